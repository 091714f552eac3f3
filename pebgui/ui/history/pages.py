"""Text and tables flowing down pages. All is drawn as plain text, so none can act as markup."""

from collections.abc import Sequence

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QPagedPaintDevice, QPainter, QPen

from pebgui.review.report.tables import Sheet, shown
from pebgui.ui.kit.paint import LEFT, RIGHT
from pebgui.ui.kit.theme import LIGHT, font

_FOOT = 30
_PAD = 6
_ROW = 20
_LONGEST_TEXT = 600
"""Characters of one cell: a row has to fit on a page."""


class Pages:
    """A row is never split, a table repeats its head, and a heading stays with what follows."""

    def __init__(self, writer: QPagedPaintDevice, painter: QPainter, footer: str) -> None:
        self._writer, self._painter, self._footer = writer, painter, footer
        self._width, self._height = writer.width(), writer.height() - _FOOT
        self._page, self._y = 1, 0.0
        self._draw_footer()

    def take(self, height: float) -> QRectF:
        """Room for something of that height, on this page or the next."""
        self._make_room(height)
        self._y += height
        return QRectF(0, self._y - height, self._width, height)

    def text(self, text: str, face: QFont, colour: str = LIGHT.text) -> None:
        box = self.take(self._text_height(text, face, self._width) + 4)
        self._draw(box, text, face, colour)

    def note(self, text: str) -> None:
        self.text(text, font(11), LIGHT.muted)

    def table(self, sheet: Sheet) -> None:
        self._y += 14
        self._make_room(5 * _ROW if sheet.rows else 3 * _ROW)
        self.text(sheet.title, font(14, strong=True))
        if not sheet.rows:
            self.note(sheet.empty)
            return
        rows = [[_cut(shown(entry)) for entry in row] for row in sheet.rows]
        widths = self._widths(sheet.columns, rows)
        self._row(sheet, sheet.columns, widths, head=True)
        for row in rows:
            if self._make_room(self._row_height(row, widths)):
                self._row(sheet, sheet.columns, widths, head=True)
            self._row(sheet, row, widths, head=False)
        self._y += 4

    def _widths(self, head: Sequence[str], rows: list[list[str]]) -> list[float]:
        """Where room is short, heads wrap first, and then the widest columns."""
        measure = QFontMetricsF(font(11), self._writer).horizontalAdvance
        for heads in ([[name] for name in head], [name.split() for name in head]):
            columns = zip(heads, zip(*rows, strict=True), strict=True)
            widths = [max(map(measure, (*top, *cells))) + 2 * _PAD + 2 for top, cells in columns]
            if sum(widths) <= self._width:
                break
        most = float(self._width)
        while sum(min(width, most) for width in widths) > self._width:
            most -= 1
        widths = [min(width, most) for width in widths]
        return [width * self._width / sum(widths) for width in widths]

    def _row_height(self, cells: Sequence[str], widths: list[float]) -> float:
        pairs = zip(cells, widths, strict=True)
        heights = (self._text_height(cell, font(11), width - 2 * _PAD) for cell, width in pairs)
        return max(max(heights) + 4, _ROW)

    def _row(self, sheet: Sheet, cells: Sequence[str], widths: list[float], *, head: bool) -> None:
        box = self.take(self._row_height(cells, widths))
        if head:
            self._painter.fillRect(box, QColor(LIGHT.window))
        self._painter.setPen(QPen(QColor(LIGHT.line), 0.7))
        self._painter.drawLine(box.bottomLeft(), box.bottomRight())
        for index, (cell, width) in enumerate(zip(cells, widths, strict=True)):
            inside = QRectF(sum(widths[:index]) + _PAD, box.y(), width - 2 * _PAD, box.height())
            align = RIGHT if sheet.is_numeric(index) else LEFT
            self._draw(inside, cell, font(11), LIGHT.muted if head else LIGHT.text, align)

    def _flags(self, text: str, face: QFont, width: float) -> int:
        """Words wrap whole, unless one alone is too long for the line."""
        measure = QFontMetricsF(face, self._writer).horizontalAdvance
        if any(measure(word) > width for word in text.split()):
            return Qt.TextFlag.TextWrapAnywhere
        return Qt.TextFlag.TextWordWrap

    def _text_height(self, text: str, face: QFont, width: float) -> float:
        metrics, room = QFontMetricsF(face, self._writer), QRectF(0, 0, width, self._height)
        return metrics.boundingRect(room, self._flags(text, face, width), text).height()

    def _draw(
        self, box: QRectF, text: str, face: QFont, colour: str, align: Qt.AlignmentFlag = LEFT
    ) -> None:
        self._painter.setFont(face)
        self._painter.setPen(QColor(colour))
        self._painter.drawText(box, align | self._flags(text, face, box.width()), text)

    def _make_room(self, height: float) -> bool:
        """Whether that took a new page."""
        if self._y + height <= self._height:
            return False
        self._writer.newPage()
        self._page, self._y = self._page + 1, 0.0
        self._draw_footer()
        return True

    def _draw_footer(self) -> None:
        box = QRectF(0, self._height + _FOOT / 2, self._width, _FOOT / 2)
        metrics = QFontMetricsF(font(10), self._writer)
        footer = metrics.elidedText(self._footer, Qt.TextElideMode.ElideMiddle, self._width - 60)
        self._draw(box, footer, font(10), LIGHT.muted)
        self._draw(box, str(self._page), font(10), LIGHT.muted, RIGHT)


def _cut(text: str) -> str:
    return text if len(text) <= _LONGEST_TEXT else f"{text[:_LONGEST_TEXT]}…"
