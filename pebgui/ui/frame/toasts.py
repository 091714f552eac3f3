"""Notes in the window's corner. They never take the focus, and never hold up anything."""

from PySide6.QtCore import QObject, QTimer
from PySide6.QtWidgets import QWidget

from pebgui.ui.kit.text import tr
from pebgui.ui.kit.theme import GAP, Tone
from pebgui.ui.kit.widgets import TONE_ICONS, Button, Notice

WIDTH = 400
MOST = 4
LONGEST = 600
SHOWN_MS = 5000


class Toasts(QObject):
    def __init__(self, over: QWidget) -> None:
        super().__init__(over)
        self._over = over
        self.shown: list[Notice] = []

    @property
    def texts(self) -> list[str]:
        return [note.label.text() for note in self.shown]

    def add(self, text: str, tone: str) -> None:
        text = text if len(text) <= LONGEST else text[:LONGEST] + "…"
        if text in self.texts:
            return
        lasting = tone in TONE_ICONS
        note = Notice(text, Tone(tone) if lasting else Tone.ACCENT)
        note.setProperty("floating", "yes")
        note.setProperty("lasting", lasting)
        note.line.addWidget(
            Button("", lambda: self.dismiss(note), kind="quiet", icon="close", hint=tr("Dismiss"))
        )
        note.line.setContentsMargins(12, 6, 4, 6)
        note.setParent(self._over)
        self.shown.append(note)
        if not lasting:
            QTimer.singleShot(SHOWN_MS, note, lambda: self.dismiss(note))
        if len(self.shown) > MOST:
            self.dismiss(min(self.shown, key=lambda old: bool(old.property("lasting"))))
        self.place()

    def dismiss(self, note: Notice) -> None:
        if note in self.shown:
            self.shown.remove(note)
            note.hide()
            note.deleteLater()
            self.place()

    def place(self) -> None:
        bottom = self._over.height() - 20
        for note in reversed(self.shown):
            note.ensurePolished()
            height = note.heightForWidth(WIDTH)
            note.setGeometry(self._over.width() - WIDTH - 20, bottom - height, WIDTH, height)
            note.show()
            note.raise_()
            bottom -= height + GAP
