"""A splitter that keeps its proportions, and remembers where the user left it."""

from PySide6.QtCore import QSettings, Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QSplitter, QWidget

from pebgui.ui.kit.theme import MARGIN


class Splitter(QSplitter):
    def __init__(self, preferences: QSettings, key: str, orientation: Qt.Orientation) -> None:
        super().__init__(orientation)
        self._preferences, self._key = preferences, f"layout/{key}"
        self._shares: list[int] = []
        self.setHandleWidth(MARGIN)
        self.setChildrenCollapsible(False)
        self.splitterMoved.connect(self._remember)

    def share(self, *parts: tuple[QWidget, int]) -> None:
        """Add widgets, each with its usual share of the room."""
        for widget, share in parts:
            self.addWidget(widget)
            self._shares.append(share)
        saved = str(self._preferences.value(self._key, "")).split()
        if len(saved) == len(parts) and all(size.isdecimal() and int(size) for size in saved):
            self._shares = [int(size) for size in saved]

    def turn(self, orientation: Qt.Orientation) -> None:
        if orientation != self.orientation():
            self.setOrientation(orientation)
            self._divide()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._divide()

    def _divide(self) -> None:
        room = self.width() if self.orientation() == Qt.Orientation.Horizontal else self.height()
        self.setSizes([room * share // sum(self._shares) for share in self._shares])

    def _remember(self) -> None:
        self._shares = self.sizes()
        self._preferences.setValue(self._key, " ".join(map(str, self._shares)))
