"""Menus whose disabled items say why."""

from collections.abc import Callable

from PySide6.QtCore import QPoint
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QMenu, QWidget, QWidgetAction

from pebgui.ui.kit.text import literal, tip
from pebgui.ui.kit.widgets import Label


class Menu(QMenu):
    def __init__(self, parent: QWidget, title: str = "") -> None:
        super().__init__(title, parent)
        self.setToolTipsVisible(True)

    def add(
        self,
        text: str,
        do: Callable[[], object],
        *,
        keys: str = "",
        refusal: str | None = None,
        hint: str = "",
    ) -> QAction:
        action = QAction(literal(text) + (f"\t{literal(refusal)}" if refusal else ""), self)
        action.triggered.connect(lambda: do())
        action.setEnabled(not refusal)
        action.setShortcut(QKeySequence(keys))
        action.setAutoRepeat(False)
        action.setToolTip(tip(hint))
        self.addAction(action)
        return action

    def add_heading(self, text: str) -> None:
        label = Label(text, strong=True)
        label.setContentsMargins(12, 4, 12, 4)
        heading = QWidgetAction(self)
        heading.setDefaultWidget(label)
        heading.setEnabled(False)
        label.setEnabled(True)
        self.addAction(heading)
        self.addSeparator()

    def pop_up(self, where: QPoint) -> None:
        """Show it once, without waiting."""
        self.aboutToHide.connect(self.deleteLater)
        self.popup(where)
