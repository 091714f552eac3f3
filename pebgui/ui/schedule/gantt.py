"""The zoomable chart of who charges where and when."""

from datetime import UTC, tzinfo

from PySide6.QtCore import QEvent, QPoint, QRect, Qt, QTimer, Signal
from PySide6.QtGui import (
    QBrush,
    QHelpEvent,
    QKeyEvent,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QResizeEvent,
    QWheelEvent,
)
from PySide6.QtWidgets import QAbstractScrollArea, QToolTip

from pebgui.ui.kit.paint import CENTRE, HATCH, draw_icon, draw_text
from pebgui.ui.kit.plot import shares
from pebgui.ui.kit.text import tip, tr
from pebgui.ui.kit.theme import font, theme
from pebgui.ui.kit.timescale import tick_label, time_ticks
from pebgui.ui.schedule.lanes import Lanes, Stretch
from pebgui.ui.schedule.marks import MOVE_WIDTH, box_of, describe, paint_stretches

HEADER, ROW = 22, 22
RIGHT_MARGIN = 46
SHORTEST_S = 3600.0
ZOOM = 1.5
BAND_ROWS, BAND_MS = 10, 15
"""What changes by itself is repainted a few rows at a time, which keeps each frame short."""


class Gantt(QAbstractScrollArea):
    """The rows are painted directly, and only those in view."""

    span_changed = Signal()
    chosen = Signal()
    menu_wanted = Signal(QPoint)

    def __init__(self) -> None:
        super().__init__()
        self.lanes: Lanes | None = None
        self.zone: tzinfo = UTC
        self.key: str | int | None = None
        self.bus: str | None = None
        self.names_width = 64
        self.start_s, self.length_s = 0.0, 86_400.0
        self._bounds = 0.0, 86_400.0
        self._now_s = 0.0
        self._prices: list[tuple[float, float, float]] = []
        self._grip: tuple[float, float] | None = None
        self._band_top = 0
        self._bands = QTimer(self, interval=BAND_MS)
        self._bands.timeout.connect(self._repaint_band)
        self.setFrameShape(QAbstractScrollArea.Shape.NoFrame)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setAccessibleName(tr("Schedule"))
        self.setMinimumSize(420, HEADER + 5 * ROW)

    def show_lanes(self, lanes: Lanes, prices: list[tuple[float, float, float]]) -> None:
        """A view that starts with the plan goes on doing so. Any other stays where it is."""
        follows = self.start_s <= self._bounds[0]
        whole = self.length_s >= self._bounds[1] - self._bounds[0]
        case, self.lanes = lanes.case, lanes
        self._bounds = case.start.timestamp(), case.time_of(case.steps).timestamp()
        darkness = shares([price for _, _, price in prices])
        self._prices = [(a, b, share) for (a, b, _), share in zip(prices, darkness, strict=True)]
        self._fit_scroll_bar()
        self._set_span(0.0 if follows else self.start_s, float("inf") if whole else self.length_s)
        self._repaint_in_bands()

    def show_now(self, now_s: float) -> None:
        if self.x_of(now_s) != self.x_of(self._now_s):
            self._repaint_in_bands()
        self._now_s = now_s

    def show_span(self, start_s: float, length_s: float) -> None:
        self._set_span(start_s, length_s)
        self.viewport().update()

    def _set_span(self, start_s: float, length_s: float) -> None:
        first_s, last_s = self._bounds
        self.length_s = min(max(length_s, SHORTEST_S), last_s - first_s)
        self.start_s = min(max(start_s, first_s), last_s - self.length_s)
        self.span_changed.emit()

    def _repaint_in_bands(self) -> None:
        self._band_top = 0
        self._bands.start()

    def _repaint_band(self) -> None:
        top, self._band_top = self._band_top, self._band_top + BAND_ROWS * ROW
        self.viewport().update(0, top, self.width(), BAND_ROWS * ROW)
        if self._band_top >= self.viewport().height():
            self._bands.stop()

    def zoom(self, factor: float, share: float | None = None) -> None:
        """What lies at `share` of the width stays put: by default the plan's start, if in view."""
        if share is None:
            share = 0.0 if self.start_s <= self._bounds[0] else 0.5
        length_s = max(self.length_s / factor, SHORTEST_S)
        self.show_span(self.start_s + share * (self.length_s - length_s), length_s)

    def choose(self, key: str | int, bus: str | None = None) -> None:
        if self.lanes and key in self.lanes.keys:
            row = self.lanes.keys.index(key)
            charged = (s.bus for s in self.lanes[row].stretches if s.bus)
            self.key, self.bus = key, bus or next(charged, self.bus)
            self._reveal()
            self.viewport().update()
            self.chosen.emit()

    def _reveal(self) -> None:
        if self.lanes and self.key is not None and self.key in self.lanes.keys:
            row, bar = self.lanes.keys.index(self.key), self.verticalScrollBar()
            bar.setValue(min(max(bar.value(), row - bar.pageStep() + 1), row))

    @property
    def _chart_width(self) -> int:
        return max(self.width() - self.names_width - RIGHT_MARGIN, 1)

    def x_of(self, time_s: float) -> int:
        return round(self.names_width + (time_s - self.start_s) / self.length_s * self._chart_width)

    def y_of(self, row: int) -> int:
        return HEADER + (row - self.verticalScrollBar().value()) * ROW

    def _under(self, point: QPoint) -> tuple[str | int | None, Stretch | None]:
        row = (point.y() - HEADER) // ROW + self.verticalScrollBar().value()
        if not self.lanes or point.y() < HEADER or row >= len(self.lanes.keys):
            return None, None
        lane, x = self.lanes[row], point.x()
        hits = [s for s in lane.stretches if self._touches(s, x)]
        return lane.key, hits[-1] if hits and x >= self.names_width else None

    def _touches(self, stretch: Stretch, x: int) -> bool:
        reach = MOVE_WIDTH * (stretch.start_s == stretch.end_s)
        return self.x_of(stretch.start_s) - reach <= x <= self.x_of(stretch.end_s) + reach

    def _fit_scroll_bar(self) -> None:
        seen = max((self.viewport().height() - HEADER) // ROW, 1)
        self.verticalScrollBar().setPageStep(seen)
        self.verticalScrollBar().setMaximum(
            max(len(self.lanes.keys) - seen, 0) if self.lanes else 0
        )

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit_scroll_bar()
        self._reveal()

    def wheelEvent(self, event: QWheelEvent) -> None:
        turn = event.angleDelta()
        if event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            share = (event.position().x() - self.names_width) / self._chart_width
            self.zoom(ZOOM ** (turn.y() / 120), min(max(share, 0), 1))
        elif event.modifiers() & Qt.KeyboardModifier.ShiftModifier or abs(turn.x()) > abs(turn.y()):
            self._pan(-(turn.x() or turn.y()) / 120)
        else:
            super().wheelEvent(event)

    def _pan(self, notches: float) -> None:
        self.show_span(self.start_s + notches * self.length_s / 8, self.length_s)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        key, stretch = self._under(event.position().toPoint())
        self._grip = event.position().x(), self.start_s
        if key is not None:
            self.choose(key, stretch.bus if stretch else None)
            if event.button() == Qt.MouseButton.RightButton:
                self.menu_wanted.emit(event.globalPosition().toPoint())

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._grip and event.buttons() & Qt.MouseButton.LeftButton:
            moved = (event.position().x() - self._grip[0]) / self._chart_width
            self.show_span(self._grip[1] - moved * self.length_s, self.length_s)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        keys, key = self.lanes.keys if self.lanes else [], Qt.Key
        row = keys.index(self.key) if self.key is not None and self.key in keys else -1
        page = self.verticalScrollBar().pageStep()
        steps = {key.Key_Up: -1, key.Key_Down: 1, key.Key_PageUp: -page, key.Key_PageDown: page}
        if event.key() in steps and keys:
            self.choose(keys[min(max(row + steps[key(event.key())], 0), len(keys) - 1)])
        elif event.key() in (key.Key_Left, key.Key_Right):
            self._pan(1 if event.key() == key.Key_Right else -1)
        elif event.key() in (key.Key_Plus, key.Key_Equal, key.Key_Minus):
            self.zoom(1 / ZOOM if event.key() == key.Key_Minus else ZOOM)
        elif event.key() in (key.Key_Return, key.Key_Enter, key.Key_Menu) and row >= 0:
            self.menu_wanted.emit(self.mapToGlobal(QPoint(self.names_width, self.y_of(row + 1))))
        else:
            super().keyPressEvent(event)

    def viewportEvent(self, event: QEvent) -> bool:
        if event.type() != QEvent.Type.ToolTip or not isinstance(event, QHelpEvent):
            return super().viewportEvent(event)
        _, stretch = self._under(event.pos())
        QToolTip.showText(event.globalPos(), tip(describe(stretch, self.zone) if stretch else ""))
        return True

    def paintEvent(self, event: QPaintEvent) -> None:
        if not self.lanes:
            return
        first, height = self.verticalScrollBar().value(), self.viewport().height()
        height -= (height - HEADER) % ROW
        top, bottom = max(event.rect().top(), HEADER), min(event.rect().bottom(), height - 1)
        last = min(first + (bottom - HEADER) // ROW, len(self.lanes.keys) - 1)
        rows = range(first + (top - HEADER) // ROW, last + 1)
        chart = QRect(self.names_width, HEADER, self._chart_width, height - HEADER)
        with QPainter(self.viewport()) as painter:
            for row in rows:
                self._paint_name(painter, self.lanes, row)
            self._paint_times(painter, chart, labelled=event.rect().top() < HEADER)
            painter.setClipRect(chart)
            for start_s, end_s, share in self._prices:
                left, right = self.x_of(start_s), self.x_of(end_s)
                painter.fillRect(left, 0, right - left, height, theme.colour("price", 0.16 * share))
            hatch = QBrush(theme.colour("muted", 0.3), HATCH)
            for start_s, end_s in self.lanes.unstaffed:
                left, right = self.x_of(start_s), self.x_of(end_s)
                painter.fillRect(left, 0, right - left, height, hatch)
            self._paint_stretches(painter, self.lanes, rows)
            painter.fillRect(self.x_of(self._now_s), 0, 1, height, theme.colour("text"))

    def _paint_times(self, painter: QPainter, chart: QRect, labelled: bool) -> None:
        end_s = self.start_s + self.length_s
        for tick in time_ticks(self.start_s, end_s, chart.width(), self.zone):
            x = self.x_of(tick)
            painter.fillRect(x, HEADER - 3, 1, chart.height() + 3, theme.colour("line"))
            if labelled:
                box = QRect(x - 30, 0, 60, HEADER - 4)
                draw_text(painter, box, tick_label(tick, self.zone), "muted", font(11), CENTRE)
        painter.fillRect(0, HEADER - 1, chart.right(), 1, theme.colour("line"))

    def _paint_name(self, painter: QPainter, lanes: Lanes, row: int) -> None:
        lane, y = lanes[row], self.y_of(row)
        if current := lane.key == self.key:
            right = self.names_width + self._chart_width
            painter.fillRect(0, y, right, ROW, theme.colour("accent_soft"))
            painter.fillRect(
                0, y, 3, ROW, theme.colour("accent" if self.hasFocus() else "strong_line")
            )
        name = tr("Pile {n}").format(n=lane.key) if isinstance(lane.key, int) else lane.key
        box = QRect(8, y, self.names_width - 12 - 14 * lane.short, ROW)
        draw_text(painter, box, name, "alarm" if lane.short else "text", font(12, strong=current))
        if lane.short:
            draw_icon(painter, self.names_width - 18, y + 4, "alarm", "alarm", 14)

    def _paint_stretches(self, painter: QPainter, lanes: Lanes, rows: range) -> None:
        boxes: list[tuple[QRect, Stretch]] = []
        first_s, last_s = self.start_s, self.start_s + self.length_s
        edge, per_s = self.names_width, self._chart_width / self.length_s
        for row in rows:
            middle = self.y_of(row) + ROW // 2
            for stretch in lanes[row].stretches:
                if stretch.end_s >= first_s and stretch.start_s <= last_s:
                    left = edge + round(max(stretch.start_s - first_s, 0) * per_s)
                    right = edge + round((min(stretch.end_s, last_s) - first_s) * per_s)
                    boxes.append((box_of(stretch, left, right, middle), stretch))
        paint_stretches(painter, boxes, lanes.by_pile)
