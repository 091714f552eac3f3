"""The replayed day as a strip to scrub: what was recorded, its gaps, and its incidents."""

from datetime import datetime, timedelta

from PySide6.QtCore import QEvent, QPointF, QRect, QRectF, Qt, Signal
from PySide6.QtGui import QBrush, QHelpEvent, QKeyEvent, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QSizePolicy, QToolTip, QWidget

from pebgui.domain.alarms import EventKind
from pebgui.domain.clock import HOUR, MINUTE
from pebgui.review.replay import Replay
from pebgui.ui.kit.paint import CENTRE, draw_text
from pebgui.ui.kit.text import clock, tip, tr
from pebgui.ui.kit.theme import font, theme
from pebgui.ui.kit.timescale import time_ticks

_SIDE = 18
_MOVES: dict[int, timedelta] = {
    Qt.Key.Key_Left: -MINUTE,
    Qt.Key.Key_Right: MINUTE,
    Qt.Key.Key_PageUp: -HOUR,
    Qt.Key.Key_PageDown: HOUR,
    Qt.Key.Key_Home: -25 * HOUR,
    Qt.Key.Key_End: 25 * HOUR,
}


class Timeline(QWidget):
    sought = Signal(datetime)

    def __init__(self, replay: Replay) -> None:
        super().__init__()
        self._replay, self._position = replay, replay.start
        self.setFixedHeight(38)
        self.setMinimumWidth(240)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setAccessibleName(tr("Time of the replay"))

    def move_to(self, position: datetime) -> None:
        self._position = position
        self.update()

    def x_of(self, when: datetime) -> float:
        start, end = self._replay.start, self._replay.end
        return _SIDE + (when - start) / (end - start) * (self.width() - 2 * _SIDE)

    def _time_at(self, x: float) -> datetime:
        start, end = self._replay.start, self._replay.end
        return start + (end - start) * ((x - _SIDE) / (self.width() - 2 * _SIDE))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.sought.emit(self._time_at(event.position().x()))

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self.sought.emit(self._time_at(event.position().x()))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in _MOVES:
            self.sought.emit(self._position + _MOVES[event.key()])
        else:
            super().keyPressEvent(event)

    def event(self, event: QEvent) -> bool:
        if not isinstance(event, QHelpEvent):
            return super().event(event)
        zone, x = self._replay.zone, event.pos().x()
        near = [e for e in self._replay.incidents if abs(self.x_of(e.at) - x) <= 4][:6]
        lines = [f"{clock(e.at, zone)} {e.text}" for e in near] or [clock(self._time_at(x), zone)]
        QToolTip.showText(event.globalPos(), tip("\n".join(lines)), self)
        return True

    def paintEvent(self, event: QPaintEvent) -> None:
        replay = self._replay
        track = QRectF(_SIDE, 12, self.width() - 2 * _SIDE, 8)
        with QPainter(self) as painter:
            painter.fillRect(track, QBrush(theme.colour("strong_line"), Qt.BrushStyle.BDiagPattern))
            for first, last in replay.spans:
                span = QRectF(self.x_of(first), 12, max(self.x_of(last) - self.x_of(first), 1), 8)
                painter.fillRect(span, theme.colour("card"))
                painter.fillRect(span, theme.colour("replay", 0.45))
            start_s, end_s = replay.start.timestamp(), replay.end.timestamp()
            for tick in time_ticks(start_s, end_s, track.width(), replay.zone):
                when = datetime.fromtimestamp(tick, replay.zone)
                label = QRect(round(self.x_of(when)) - 20, 24, 40, 14)
                draw_text(painter, label, clock(when, replay.zone), "muted", font(11), CENTRE)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(Qt.PenStyle.NoPen)
            for incident in replay.incidents:
                x = self.x_of(incident.at)
                if incident.kind is not EventKind.OVERRIDE:
                    painter.setBrush(theme.colour("warning"))
                    painter.drawPolygon([QPointF(x - 4, 9), QPointF(x + 4, 9), QPointF(x, 1)])
                else:
                    painter.fillRect(QRectF(x - 3, 3, 6, 6), theme.colour("accent"))
            painter.setBrush(theme.colour("text" if self.hasFocus() else "replay"))
            painter.drawEllipse(QPointF(self.x_of(self._position), 16), 7, 7)
