"""One figure that is read from across the room, with what gives it meaning."""

from dataclasses import dataclass

from PySide6.QtCore import QRect, QRectF, QSize, Qt
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QAbstractButton, QSizePolicy

from pebgui.ui.kit.paint import RIGHT, Bar, draw_bar, draw_icon, draw_panel, draw_text
from pebgui.ui.kit.text import DASH, tip
from pebgui.ui.kit.theme import GAP, MARGIN, Tone, font
from pebgui.ui.kit.widgets import TONE_ICONS


@dataclass(frozen=True, slots=True)
class Readout:
    """What a figure shows."""

    value: str = DASH
    unit: str = ""
    note: str | tuple[str, ...] = ""
    """Of several wordings, the first that fits is shown."""
    tone: Tone = Tone.NORMAL
    bar: Bar | None = None
    aside: tuple[str, ...] = ()
    """Stands beside the title, where there is no bar."""


class Figure(QAbstractButton):
    def __init__(self, title: str, hint: str = "", *, clickable: bool = False) -> None:
        super().__init__()
        self.title, self.reading, self._hint = title, Readout(), hint
        self.setAccessibleName(title)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus if clickable else Qt.FocusPolicy.NoFocus)
        if clickable:
            self.setCursor(Qt.CursorShape.PointingHandCursor)

    def sizeHint(self) -> QSize:
        return QSize(150, 82)

    def minimumSizeHint(self) -> QSize:
        return self.sizeHint()

    def show_reading(self, reading: Readout) -> None:
        if reading != self.reading:
            self.reading = reading
            note = reading.note if isinstance(reading.note, str) else reading.note[0]
            told = "\n".join([f"{reading.value} {reading.unit}", note, *reading.aside[:1]]).strip()
            self.setAccessibleDescription(told)
            self.setToolTip(tip(f"{told}\n\n{self._hint}".strip()))
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        reading, width = self.reading, self.width() - 2 * MARGIN - 2
        urgent = reading.tone in TONE_ICONS
        fill, edge = (f"{reading.tone}_soft", reading.tone) if urgent else ("card", "line")
        left = MARGIN + 1
        with QPainter(self) as painter:
            focused = self.hasFocus()
            draw_panel(painter, self.rect(), fill, "accent" if focused else edge, 1 + focused, 8)
            taken = draw_text(painter, QRect(left, 7, width, 18), self.title, "muted", font(12))
            if reading.bar and width - taken > 50:
                span = min(width - taken - MARGIN, 160)
                draw_bar(painter, QRectF(left + width - span, 14, span, 6), reading.bar)
            beside = QRect(left + taken + GAP, 7, width - taken - GAP, 18)
            draw_text(painter, beside, reading.aside, "accent", font(12), RIGHT)
            box = QRect(left, 24, width, 32)
            if urgent:
                draw_icon(painter, left, 31, TONE_ICONS[reading.tone], reading.tone, 18)
                box.setLeft(left + 24)
            face = font(24 if width > 170 else 20, strong=True)
            taken = draw_text(painter, box, reading.value, reading.tone, face)
            units = reading.unit, reading.unit.rpartition(" ")[2]
            draw_text(painter, box.adjusted(taken + 6, face.pixelSize() - 16, 6, 0), units, "muted")
            colour = "text" if urgent else "muted"
            draw_text(painter, QRect(left, 56, width, 18), reading.note, colour, font(12))
