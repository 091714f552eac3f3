"""Marks that tiles, tables and gauges share."""

from dataclasses import dataclass

from PySide6.QtCore import QRect, QRectF, Qt
from PySide6.QtGui import QFont, QPainter, QPen

from pebgui.ui.kit.icons import pixmap
from pebgui.ui.kit.theme import RADIUS, font, theme

LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
CENTRE = Qt.AlignmentFlag.AlignCenter
_ONE_LINE = Qt.TextFlag.TextSingleLine.value | Qt.TextFlag.TextDontClip.value


@dataclass(frozen=True, slots=True)
class Bar:
    """A level, with a mark for the target or limit that gives it meaning. Both are 0..1."""

    level: float
    mark: float | None = None
    colour: str = "accent"


def draw_bar(painter: QPainter, box: QRectF, bar: Bar) -> None:
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(theme.colour("strong_line", 0.5))
    radius = min(box.height() / 2, 3)
    painter.drawRoundedRect(box, radius, radius)
    painter.setBrush(theme.colour(bar.colour))
    filled = QRectF(box.x(), box.y(), box.width() * min(max(bar.level, 0), 1), box.height())
    painter.drawRoundedRect(filled, radius, radius)
    if bar.mark is not None:
        x = round(box.x() + (box.width() - 2) * min(max(bar.mark, 0), 1))
        painter.fillRect(QRectF(x, box.y() - 2, 2, box.height() + 4), theme.colour("text"))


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
    painter.setFont(face or font())
    painter.setPen(theme.colour(colour))
    metrics, room = painter.fontMetrics(), box.width()
    for wording in (text,) if isinstance(text, str) else text:
        if (width := metrics.horizontalAdvance(wording)) <= room:
            break
    else:
        wording, width = metrics.elidedText(wording, Qt.TextElideMode.ElideRight, room), room
    painter.drawText(box, align.value | _ONE_LINE, wording)
    return width


def draw_icon(painter: QPainter, x: int, y: int, name: str, colour: str, size: int = 16) -> None:
    painter.drawPixmap(x, y, pixmap(name, colour, size, painter.device().devicePixelRatio()))


def draw_panel(
    painter: QPainter, box: QRect, fill: str, edge: str, width: int = 1, radius: int = RADIUS
) -> None:
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.setPen(QPen(theme.colour(edge), width))
    painter.setBrush(theme.colour(fill))
    inset = width / 2
    painter.drawRoundedRect(QRectF(box).adjusted(inset, inset, -inset, -inset), radius, radius)
