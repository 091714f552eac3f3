"""Dialogs: a heading, a body, a place for what is wrong, and buttons that name their action."""

from pathlib import Path

from PySide6.QtCore import QEvent, QStandardPaths, Qt
from PySide6.QtWidgets import QDialog, QFileDialog, QWidget

from pebgui.ui.kit.text import tr
from pebgui.ui.kit.theme import MARGIN
from pebgui.ui.kit.widgets import Button, ButtonKind, Label, Notice, column, row


class Dialog(QDialog):
    """Fill `body`. `confirm` calls `submit`, which accepts unless it is overridden."""

    def __init__(
        self, parent: QWidget | None, title: str, confirm: str, *, kind: ButtonKind = "primary"
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.heading = Label(title, size=17, strong=True, wrap=True)
        self.body = column(gap=MARGIN)
        self.problem = Notice()
        self.cancel = Button(tr("Cancel"), self.reject)
        self.confirm = Button(confirm, self.submit, kind=kind)
        (self.cancel if kind == "danger" else self.confirm).setDefault(True)
        self.buttons = row(None, self.cancel, self.confirm)
        layout = column(self.heading, self.body, self.problem, self.buttons, gap=MARGIN)
        layout.setStretch(1, 1)
        layout.setContentsMargins(20, 16, 20, 16)
        layout.addStrut(420)
        self.setLayout(layout)

    def event(self, event: QEvent) -> bool:
        """Qt does not make a window taller when wrapped text in it grows."""
        handled = super().event(event)
        laid_out = event.type() in (QEvent.Type.LayoutRequest, QEvent.Type.Show)
        if laid_out and (layout := self.layout()):
            # A new window can still have Qt's first width, at which its text would be very tall.
            width = max(self.width(), layout.totalMinimumSize().width())
            if (needed := layout.totalMinimumHeightForWidth(width)) > self.height():
                self.resize(width, needed)
        return handled

    def submit(self) -> None:
        self.accept()

    def ask(self) -> bool:
        """Wait for the answer. The dialog is gone once the caller returns to the event loop."""
        accepted = self.exec() == QDialog.DialogCode.Accepted
        self.deleteLater()
        return accepted

    def pop_up(self) -> None:
        """Show it beside the window, which stays in use."""
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.show()
        self.activateWindow()


def confirm(
    parent: QWidget | None, title: str, text: str, action: str, *, danger: bool = False
) -> bool:
    dialog = Dialog(parent, title, action, kind="danger" if danger else "primary")
    dialog.body.addWidget(Label(text, wrap=True))
    return dialog.ask()


def save_path(parent: QWidget, title: str, name: str, kinds: str) -> Path | None:
    """Ask where to save, starting from `name` in the user's documents."""
    folder = QStandardPaths.writableLocation(QStandardPaths.StandardLocation.DocumentsLocation)
    start = Path(folder) if Path(folder).is_dir() else Path.home()
    chosen, _ = QFileDialog.getSaveFileName(parent, title, str(start / name), kinds)
    return Path(chosen) if chosen else None
