"""A month of recorded days, each with its cost and its incidents."""

import calendar
from collections.abc import Mapping
from datetime import date, timedelta

from PySide6.QtCore import QEvent, QPoint, QRect, QSize, Qt, Signal
from PySide6.QtGui import QHelpEvent, QKeyEvent, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QToolTip, QWidget

from pebgui.domain.history import Digest
from pebgui.ui.kit.paint import RIGHT, draw_icon, draw_panel, draw_text
from pebgui.ui.kit.text import money, number, tip, tr, trn
from pebgui.ui.kit.theme import Tone, font

_HEAD = 22
_WHOLE_DAY_HOURS = 22.9
"""The day on which the clocks go forward has 23."""
_MOVES: dict[int, int] = {
    Qt.Key.Key_Left: -1,
    Qt.Key.Key_Right: 1,
    Qt.Key.Key_Up: -7,
    Qt.Key.Key_Down: 7,
}


def days_shown(day: date) -> list[date]:
    """The whole weeks of its month."""
    return list(calendar.Calendar().itermonthdates(day.year, day.month))


def describe(digest: Digest | None, currency: str) -> str:
    if digest is None or not digest.hours:
        return tr("Nothing was recorded.")
    cost = tr("{cost} in {hours}, without the demand charge.").format(
        cost=money(digest.cost, currency), hours=number(digest.hours, 1, "h")
    )
    low = digest.low_arrivals
    counts = {
        trn("{n} arrival below the minimum SOC", "{n} arrivals below the minimum SOC", low): low,
        trn(
            "{n} short departure", "{n} short departures", digest.short_departures
        ): digest.short_departures,
        trn("{n} alarm", "{n} alarms", digest.alarms): digest.alarms,
        trn("{n} override", "{n} overrides", digest.overrides): digest.overrides,
        trn("{n} move", "{n} moves", digest.moves): digest.moves,
    }
    incidents = ", ".join(text for text, count in counts.items() if count)
    return f"{cost}\n{incidents}." if incidents else cost


class MonthGrid(QWidget):
    chosen = Signal(date)
    opened = Signal()
    """A double click or Enter on `day`."""

    def __init__(self, day: date) -> None:
        super().__init__()
        self.day = day
        self.digests: Mapping[date, Digest] = {}
        self._currency = ""
        self._pressed: date | None = None
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setAccessibleName(tr("Calendar of recorded days"))

    def show_days(self, day: date, digests: Mapping[date, Digest], currency: str) -> None:
        self.day, self.digests, self._currency = day, digests, currency
        self.setAccessibleDescription(f"{day}: {describe(digests.get(day), currency)}")
        self.update()

    def minimumSizeHint(self) -> QSize:
        return QSize(7 * 66, _HEAD + 6 * 40)

    def box(self, day: date) -> QRect:
        days = days_shown(self.day)
        week, weekday = divmod(days.index(day), 7)
        width, height = self.width() // 7, (self.height() - _HEAD) // (len(days) // 7)
        return QRect(weekday * width, _HEAD + week * height, width - 4, height - 4)

    def _day_at(self, point: QPoint) -> date | None:
        return next((day for day in days_shown(self.day) if self.box(day).contains(point)), None)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._pressed = self._day_at(event.position().toPoint())
        if self._pressed:
            self.chosen.emit(self._pressed)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if self._pressed:
            self.opened.emit()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in _MOVES:
            self.chosen.emit(self.day + timedelta(days=_MOVES[event.key()]))
        elif event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self.opened.emit()
        else:
            super().keyPressEvent(event)

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QHelpEvent) and (day := self._day_at(event.pos())):
            text = tip(describe(self.digests.get(day), self._currency))
            QToolTip.showText(event.globalPos(), text, self, self.box(day))
            return True
        return super().event(event)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            for index, day in enumerate(days_shown(self.day)):
                if index < 7:
                    head = QRect(self.box(day).x() + 8, 0, 60, _HEAD - 4)
                    draw_text(painter, head, f"{day:%a}", Tone.MUTED, font(12))
                self._paint_day(painter, day, self.box(day))

    def _paint_day(self, painter: QPainter, day: date, box: QRect) -> None:
        digest = self.digests.get(day)
        recorded = digest is not None and digest.hours > 0
        if day == self.day:
            draw_panel(painter, box, "accent_soft", "accent", 2 if self.hasFocus() else 1)
        else:
            draw_panel(painter, box, "raised" if recorded else "card", "line")
        line = QRect(box.x() + 8, box.y() + 3, box.width() - 16, 17)
        name = str(day.day) if day.month == self.day.month else f"{day.day} {day:%b}"
        draw_text(
            painter, line, name, Tone.NORMAL if recorded else Tone.MUTED, font(strong=recorded)
        )
        if digest is None or not recorded:
            return
        if digest.hours < _WHOLE_DAY_HOURS:
            hours = number(digest.hours, int(digest.hours < 10), "h")
            draw_text(painter, line, hours, Tone.MUTED, font(11), RIGHT)
        line.translate(0, min(box.height() // 3 - 2, 20) if box.height() >= 54 else 16)
        draw_text(painter, line, money(digest.cost, self._currency if box.width() > 96 else ""))
        if box.height() >= 54:
            line.moveBottom(box.bottom() - 3)
            _paint_incidents(painter, line, digest)


def _paint_incidents(painter: QPainter, line: QRect, digest: Digest) -> None:
    marks = (
        ("battery", digest.low_arrivals, Tone.WARNING),
        ("bus", digest.short_departures, Tone.WARNING),
        ("alarms", digest.alarms, Tone.MUTED),
        ("user", digest.overrides, Tone.MUTED),
    )
    for icon, count, tone in marks:
        if count and line.width() >= 24:
            draw_icon(painter, line.x(), line.y() + 2, icon, tone, 13)
            line.setLeft(line.x() + 15)
            line.setLeft(line.x() + draw_text(painter, line, str(count), tone, font(12)) + 6)
