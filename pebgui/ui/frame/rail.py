"""The column of buttons that switches screens."""

from collections.abc import Sequence

from PySide6.QtCore import QRect, QSize, Qt, Signal
from PySide6.QtGui import QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QFrame, QSizePolicy, QToolButton

from pebgui.ui.kit.icons import icon
from pebgui.ui.kit.paint import CENTRE, draw_panel, draw_text
from pebgui.ui.kit.text import tip
from pebgui.ui.kit.theme import font, theme
from pebgui.ui.kit.widgets import column
from pebgui.ui.registry import LazyPart


class RailButton(QToolButton):
    def __init__(self, entry: LazyPart, place: int) -> None:
        super().__init__()
        self._key = entry.key
        self.badge = 0, "alarm"
        self.setText(entry.title)
        self.setToolTip(tip(f"{entry.title} (Ctrl+{place})"))
        self.setFont(font(11))
        self.setCheckable(True)
        self.setAutoExclusive(True)
        self.setIconSize(QSize(20, 20))
        self.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextUnderIcon)
        self.setSizePolicy(QSizePolicy.Policy.Minimum, QSizePolicy.Policy.Expanding)
        self.setMinimumWidth(68)
        self.setMaximumHeight(54)
        self._tint()
        self.toggled.connect(self._tint)
        theme.changed.connect(self._tint)

    def show_badge(self, count: int, colour: str) -> None:
        if (count, colour) != self.badge:
            self.badge = count, colour
            self.update()

    def _tint(self) -> None:
        self.setIcon(icon(self._key, "accent" if self.isChecked() else "muted", 20))

    def minimumSizeHint(self) -> QSize:
        return QSize(self.sizeHint().width(), 28)

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        count, colour = self.badge
        if count:
            box = QRect(self.width() // 2 + 5, 2, 16 if count < 10 else 23, 16)
            with QPainter(self) as painter:
                draw_panel(painter, box, colour, colour, radius=8)
                draw_text(
                    painter, box, str(min(count, 99)), "on_accent", font(11, strong=True), CENTRE
                )


class Rail(QFrame):
    chosen = Signal(str)

    def __init__(self, entries: Sequence[LazyPart]) -> None:
        super().__init__()
        self.setObjectName("rail")
        self.buttons = {entry.key: RailButton(entry, n) for n, entry in enumerate(entries, 1)}
        layout = column(gap=3)
        for key, button in self.buttons.items():
            button.clicked.connect(lambda _=False, key=key: self.chosen.emit(key))
            layout.addWidget(button, 100)
        layout.addStretch(1)
        layout.setContentsMargins(5, 8, 6, 4)
        self.setLayout(layout)
        self.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Ignored)

    def resizeEvent(self, event: QResizeEvent) -> None:
        style, low = Qt.ToolButtonStyle, self.height() < 47 * len(self.buttons) + 9
        for button in self.buttons.values():
            button.setToolButtonStyle(
                style.ToolButtonIconOnly if low else style.ToolButtonTextUnderIcon
            )
