"""Marks that tiles, tables and gauges share."""

from dataclasses import dataclass
from functools import cache, lru_cache

from PySide6.QtCore import QRect, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetrics, QPainter, QPen

from pebgui.ui.kit.icons import pixmap
from pebgui.ui.kit.theme import RADIUS, font, theme

LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
CENTRE = Qt.AlignmentFlag.AlignCenter
HATCH = Qt.BrushStyle.BDiagPattern
_SMOOTH, _NO_PEN = QPainter.RenderHint.Antialiasing, Qt.PenStyle.NoPen
_ONE_LINE = Qt.TextFlag.TextSingleLine.value | Qt.TextFlag.TextDontClip.value


@dataclass(frozen=True, slots=True)
class Bar:
    """A level, with a mark for the target or limit that gives it meaning. Both are 0..1."""

    level: float
    mark: float | None = None
    colour: str = "accent"


@cache
def _colour(code: str, alpha: float) -> QColor:
    colour = QColor(code)
    colour.setAlphaF(alpha)
    return colour


def ink(name: str, alpha: float = 1.0) -> QColor:
    """`theme.colour` for paint events, which ask hundreds of times. Do not change it."""
    return _colour(getattr(theme.colours, name), alpha)


@lru_cache(maxsize=8192)
def text_width(text: str, face: QFont) -> int:
    return QFontMetrics(face).horizontalAdvance(text)


def draw_bar(painter: QPainter, box: QRectF, bar: Bar) -> None:
    x, y, width, height = box.x(), box.y(), box.width(), box.height()
    radius = min(height / 2, 3)
    painter.setRenderHint(_SMOOTH)
    painter.setPen(_NO_PEN)
    painter.setBrush(ink("strong_line", 0.5))
    painter.drawRoundedRect(box, radius, radius)
    painter.setBrush(ink(bar.colour))
    painter.drawRoundedRect(QRectF(x, y, width * min(max(bar.level, 0), 1), height), radius, radius)
    if bar.mark is not None:
        mark_x = round(x + (width - 2) * min(max(bar.mark, 0), 1))
        painter.fillRect(QRectF(mark_x, y - 2, 2, height + 4), ink("text"))


def draw_text(
    painter: QPainter,
    box: QRect,
    text: str | tuple[str, ...],
    colour: str = "text",
    face: QFont | None = None,
    align: Qt.AlignmentFlag = LEFT,
) -> int:
    """One line: the first wording that fits, or the last one elided. Gives the width it took."""
    if not text:
        return 0
    face, room = face or font(), box.width()
    for wording in (text,) if isinstance(text, str) else text:
        if (width := text_width(wording, face)) <= room:
            break
    else:
        wording = QFontMetrics(face).elidedText(wording, Qt.TextElideMode.ElideRight, room)
        width = room
    if wording:
        painter.setFont(face)
        painter.setPen(ink(colour))
        painter.drawText(box, align.value | _ONE_LINE, wording)
    return width


def draw_icon(painter: QPainter, x: int, y: int, name: str, colour: str, size: int = 16) -> None:
    painter.drawPixmap(x, y, pixmap(name, colour, size, painter.device().devicePixelRatio()))


def draw_panel(
    painter: QPainter, box: QRect, fill: str, edge: str, width: int = 1, radius: int = RADIUS
) -> None:
    painter.setRenderHint(_SMOOTH)
    painter.setPen(QPen(ink(edge), width))
    painter.setBrush(ink(fill))
    inset = width / 2
    painter.drawRoundedRect(QRectF(box).adjusted(inset, inset, -inset, -inset), radius, radius)
