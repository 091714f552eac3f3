"""A chart for paper. The screen's plots follow the theme, and may be drawn only on its thread."""

import math
from collections.abc import Iterator
from itertools import groupby

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPen

from pebgui.ui.history.charts import Chart, value_range
from pebgui.ui.kit.paint import CENTRE, RIGHT
from pebgui.ui.kit.text import number
from pebgui.ui.kit.theme import LIGHT, font
from pebgui.ui.kit.timescale import tick_label, time_ticks


def draw_chart(painter: QPainter, room: QRectF, chart: Chart) -> None:
    box = QRectF(48, 26, room.width() - 68, room.height() - 46)
    (low, high), start, end = value_range(chart), chart.start.timestamp(), chart.end.timestamp()

    def place(x: float, y: float) -> QPointF:
        across, up = (x - start) / (end - start), (y - low) / (high - low)
        return QPointF(box.left() + across * box.width(), box.bottom() - up * box.height())

    painter.save()
    painter.translate(room.topLeft())
    _draw_legend(painter, chart)
    for value, label in _levels(low, high):
        painter.setPen(QPen(QColor(LIGHT.line), 0.7))
        painter.drawLine(place(start, value), place(end, value))
        painter.setPen(QColor(LIGHT.muted))
        painter.drawText(QRectF(0, place(start, value).y() - 8, 43, 16), RIGHT, label)
    for tick in time_ticks(start, end, box.width(), chart.zone):
        label_box = QRectF(place(tick, 0).x() - 30, box.bottom() + 3, 60, 14)
        painter.drawText(label_box, CENTRE, tick_label(tick, chart.zone))
    for curve in reversed(chart.curves):
        colour = QColor(getattr(LIGHT, curve.colour))
        points = zip(*curve.points, strict=True)
        for gap, run in groupby(points, key=lambda point: math.isnan(point[1])):
            if not gap:
                line = [place(x, y) for x, y in run]
                _draw_line(painter, line, colour, place(start, 0).y() if curve.filled else None)
    painter.restore()


def _draw_line(painter: QPainter, line: list[QPointF], colour: QColor, floor: float | None) -> None:
    if floor is not None:
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(colour.red(), colour.green(), colour.blue(), 38))
        painter.drawPolygon([QPointF(line[0].x(), floor), *line, QPointF(line[-1].x(), floor)])
    painter.setPen(QPen(colour, 1.1))
    painter.drawPolyline(line)


def _draw_legend(painter: QPainter, chart: Chart) -> None:
    painter.setFont(font(12, strong=True))
    painter.setPen(QColor(LIGHT.text))
    painter.drawText(QPointF(0, 14), chart.title)
    x = painter.fontMetrics().horizontalAdvance(chart.title) + 20
    painter.setFont(font(10))
    for curve in (curve for curve in chart.curves if curve.name):
        painter.fillRect(QRectF(x, 10, 14, 2), QColor(getattr(LIGHT, curve.colour)))
        painter.drawText(QPointF(x + 19, 14), curve.name)
        x += painter.fontMetrics().horizontalAdvance(curve.name) + 36


def _levels(low: float, high: float) -> Iterator[tuple[float, str]]:
    power = math.floor(math.log10((high - low) / 5))
    step = next(n * 10**power for n in (1, 2, 5, 10) if n * 10**power >= (high - low) / 5)
    for index in range(math.ceil(low / step), math.floor(high / step) + 1):
        yield index * step, number(index * step, max(0, -power))
