"""A cursor on a time plot, with the values under it. Mouse and arrow keys move it."""

from collections.abc import Callable

from PySide6.QtCore import QEvent, QPointF, QRect, Qt
from PySide6.QtGui import QFocusEvent, QKeyEvent, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from pebgui.ui.kit.paint import RIGHT, draw_panel, draw_text
from pebgui.ui.kit.plot import Plot
from pebgui.ui.kit.theme import font, theme
from pebgui.ui.kit.widgets import column

Lines = list[tuple[str, str]]
"""Names and values. The first is the heading."""
_LINE = 17


class Cursor(QWidget):
    def __init__(self, plot: Plot, read: Callable[[float], Lines]) -> None:
        super().__init__()
        self._plot, self._read = plot, read
        self.at_s: float | None = None
        self.setMouseTracking(True)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        plot.view.setLayout(column(self))

    @property
    def lines(self) -> Lines:
        return [] if self.at_s is None else self._read(self.at_s)

    def _move(self, at_s: float | None) -> None:
        start_s, end_s = self._plot.item.viewRange()[0]
        self.at_s = None if at_s is None else min(max(at_s, start_s), end_s)
        self.update()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self._move(self._plot.item.vb.mapSceneToView(event.position()).x())

    def leaveEvent(self, event: QEvent) -> None:
        self._move(None)

    def focusInEvent(self, event: QFocusEvent) -> None:
        self._move(sum(self._plot.item.viewRange()[0]) / 2)

    def focusOutEvent(self, event: QFocusEvent) -> None:
        self._move(None)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Left, Qt.Key.Key_Right) and self.at_s is not None:
            self._move(self.at_s + (300 if event.key() == Qt.Key.Key_Right else -300))
        else:
            super().keyPressEvent(event)

    def paintEvent(self, event: QPaintEvent) -> None:
        if self.at_s is None or not (lines := self.lines):
            return
        frame = self._plot.item.vb.sceneBoundingRect().toRect()
        x = round(self._plot.item.vb.mapViewToScene(QPointF(self.at_s, 0)).x())
        with QPainter(self) as painter:
            painter.fillRect(x, frame.y(), 1, frame.height(), theme.colour("muted"))
            painter.setFont(font(12, strong=True))
            measure = painter.fontMetrics().horizontalAdvance
            width = max(measure(name) + measure(value) for name, value in lines) + 32
            left = x + 8 if x + 8 + width < self.width() else max(x - 8 - width, 0)
            box = QRect(left, 2, width, _LINE * len(lines) + 10)
            draw_panel(painter, box, "card", "strong_line")
            for index, (name, value) in enumerate(lines):
                line = QRect(left + 8, 7 + index * _LINE, width - 16, _LINE)
                face = font(12, strong=index == 0)
                draw_text(painter, line, name, "muted" if index else "text", face)
                draw_text(painter, line, value, "text", face, RIGHT)
