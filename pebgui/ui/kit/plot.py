"""pyqtgraph in the theme's colours. On a time axis, x is `datetime.timestamp()`."""

import math
from collections.abc import Callable, Sequence
from datetime import datetime, tzinfo
from html import escape
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRect, QSize, Qt
from PySide6.QtGui import QBrush, QFontMetrics, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QWidget

from pebgui.ui.kit.paint import HATCH, draw_text
from pebgui.ui.kit.text import number
from pebgui.ui.kit.theme import font, theme
from pebgui.ui.kit.timescale import tick_label, time_ticks
from pebgui.ui.kit.widgets import column

AXIS_WIDTH = 48


class _Axis(pg.AxisItem):  # type: ignore[misc]  # pyqtgraph has no types
    """Figures with thousands marks, or with a zone the site's wall clock."""

    zone: tzinfo | None = None

    def boundingRect(self) -> Any:
        """With room for the labels at its very ends, which would be left out."""
        return super().boundingRect().adjusted(0, -8, 0, 8)

    def tickValues(self, low: float, high: float, size: float) -> Any:
        if self.zone:
            return [(1, time_ticks(low, high, size, self.zone))]
        return super().tickValues(low, high, size)[:1]

    def tickSpacing(self, low: float, high: float, size: float) -> Any:
        most = math.sqrt(size) / 2.4 if self.orientation in ("left", "right") else size / 70
        least = abs(high - low) / max(most, 2)
        if not 0 < least < math.inf:
            return []
        power = 10 ** math.floor(math.log10(least))
        return [(next(n * power for n in (1, 2, 5, 10) if n * power >= least), 0)]

    def tickStrings(self, values: Sequence[float], scale: float, spacing: float) -> list[str]:
        if self.zone:
            return [tick_label(value, self.zone) for value in values]
        decimals = max(0, math.ceil(-math.log10(spacing) - 1e-9))
        return [number(value, decimals) for value in values]


class Legend(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.unit = ""
        self.left_out: set[str] = set()
        self._entries: list[tuple[str, str, Qt.PenStyle | None, float, bool]] = []
        self.setFixedHeight(18)

    def add(
        self,
        name: str,
        colour: str,
        line: Qt.PenStyle | None = None,
        alpha: float = 1,
        *,
        hatched: bool = False,
    ) -> None:
        """Without a line, its mark is a patch."""
        self._entries.append((name, colour, line, alpha, hatched))
        self.update()

    def clear(self) -> None:
        self._entries.clear()
        self.update()

    def sizeHint(self) -> QSize:
        metrics = QFontMetrics(font(12))
        width = sum(metrics.horizontalAdvance(name) + 32 for name, *_ in self._entries)
        return QSize(AXIS_WIDTH + width, 18)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            x = draw_text(painter, self.rect(), self.unit, "muted", font(12))
            x = max(x + 14, AXIS_WIDTH) if self.unit else 0
            for name, colour, line, alpha, hatched in self._entries:
                if name in self.left_out:
                    continue
                if hatched:
                    painter.fillRect(x, 2, 14, 14, QBrush(theme.colour(colour, alpha), HATCH))
                elif line is None:
                    painter.fillRect(x + 2, 4, 10, 10, theme.colour(colour, alpha))
                else:
                    pen = QPen(theme.colour(colour), 2, line, Qt.PenCapStyle.FlatCap)
                    if line is Qt.PenStyle.DashLine:
                        pen.setDashPattern([3, 1])
                    painter.setPen(pen)
                    painter.drawLine(QPointF(x, 9), QPointF(x + 14, 9))
                box = QRect(x + 19, 0, self.width() - x - 19, 18)
                x += draw_text(painter, box, name, "muted", font(12)) + 29


class Shading:
    """Stretches of x behind the curves, the darker the higher their value."""

    def __init__(self, item: Any, colour: str) -> None:
        self._colour = colour
        self._runs: Sequence[tuple[float, float, float]] = ()
        self._bars = pg.BarGraphItem(x0=[], x1=[], y0=-1e6, y1=1e6, pen=pg.mkPen(None))
        self._bars.setZValue(-100)
        item.addItem(self._bars, ignoreBounds=True)

    def set_runs(self, runs: Sequence[tuple[float, float, float]]) -> None:
        """Each is start, end and value."""
        self._runs = runs
        self.tint()

    def tint(self) -> None:
        self._bars.setVisible(bool(self._runs))
        if self._runs:
            starts, ends, values = zip(*self._runs, strict=True)
            brushes = [theme.colour(self._colour, 0.16 * share) for share in shares(values)]
            self._bars.setOpts(x0=starts, x1=ends, brushes=brushes)


def shares(values: Sequence[float]) -> list[float]:
    """Each value's place between the least and the greatest, 0..1."""
    low, high = min(values), max(values)
    return [(value - low) / (high - low) if high > low else 0.0 for value in values]


class Plot(QWidget):
    """`item` is pyqtgraph's `PlotItem`. Colours are the names of the theme's, and follow it."""

    def __init__(self, unit: str, zone: tzinfo | None = None, *, x_title: str = "") -> None:
        super().__init__()
        self._axes = {side: _Axis(side) for side in ("left", "bottom")}
        self._tints: list[Callable[[], object]] = []
        self._x_title = x_title
        self.view = pg.PlotWidget(axisItems=self._axes, enableMenu=False)
        self.view.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.item = self.view.getPlotItem()
        self.item.hideButtons()
        self.item.setMouseEnabled(x=False, y=False)
        self.item.showGrid(y=True, alpha=1.0)
        self.item.layout.setContentsMargins(0, 6, 6, 0)
        self.legend = Legend()
        self.legend.unit = unit
        for axis in self._axes.values():
            axis.setStyle(tickFont=font(11), tickLength=0, tickTextOffset=6)
            axis.enableAutoSIPrefix(False)
            axis.setZValue(-1000)
        self._axes["left"].setWidth(AXIS_WIDTH)
        self.set_zone(zone)
        self.setLayout(column(self.legend, self.view, gap=0))
        self.setMinimumHeight(110)
        self._tint()
        theme.changed.connect(self._tint)

    def set_zone(self, zone: tzinfo | None) -> None:
        axis = self._axes["bottom"]
        axis.zone, axis.picture = zone, None
        axis.update()

    def show_span(self, start: datetime, end: datetime) -> None:
        self.item.setXRange(start.timestamp(), end.timestamp(), padding=0)

    def line(
        self,
        colour: str,
        name: str = "",
        *,
        dashed: bool = False,
        fill: float = 0.0,
        **options: Any,
    ) -> Any:
        """A `PlotDataItem` to `setData` on. It breaks at NaN; `fill` is the opacity beneath it."""
        style = Qt.PenStyle.DashLine if dashed else Qt.PenStyle.SolidLine
        curve = self.item.plot(**{"connect": "finite", "antialias": True, **options})

        def tint() -> None:
            # Qt draws a pen wider than one pixel many times more slowly.
            curve.setPen(
                pg.mkPen(theme.colour(colour), width=round(self.devicePixelRatio()), style=style)
            )
            if fill:
                curve.setFillLevel(0)
                curve.setFillBrush(theme.colour(colour, fill))

        self._keep(tint, name, colour, style)
        return curve

    def level(
        self, colour: str, name: str = "", *, vertical: bool = False, solid: bool = False
    ) -> Any:
        """An `InfiniteLine` to `setValue` on: a limit, a floor, now."""
        line = pg.InfiniteLine(angle=90 if vertical else 0)
        self.item.addItem(line, ignoreBounds=True)
        style = Qt.PenStyle.SolidLine if vertical or solid else Qt.PenStyle.DotLine
        width = round(self.devicePixelRatio())
        self._keep(
            lambda: line.setPen(theme.colour(colour), width=width, style=style), name, colour, style
        )
        return line

    def bars(self, colour: str, name: str = "", **options: Any) -> Any:
        """A `BarGraphItem`, made from `x`, `height`, `width` and the like."""
        bars = pg.BarGraphItem(pen=pg.mkPen(None), **options)
        self.item.addItem(bars)
        self._keep(lambda: bars.setOpts(brush=theme.colour(colour)), name, colour, None)
        return bars

    def shading(self, colour: str, name: str = "") -> Shading:
        shading = Shading(self.item, colour)
        self._keep(shading.tint, "", colour, None)
        if name:
            self.legend.add(name, colour, alpha=0.35)
        return shading

    def right_axis(self, width: int) -> Any:
        """An `AxisItem` to `setRange` on, for values that the caller scales onto the left one."""
        axis = self._axes["right"] = _Axis("right")
        self.item.setAxisItems({"right": axis})
        axis.unlinkFromView()
        axis.setGrid(False)
        axis.setStyle(tickFont=font(11), tickLength=0, tickTextOffset=6)
        axis.setWidth(width)
        self._tint()
        return axis

    def clear(self) -> None:
        self.item.clear()
        self.legend.clear()
        self._tints.clear()

    def _keep(
        self, tint: Callable[[], object], name: str, colour: str, style: Qt.PenStyle | None
    ) -> None:
        tint()
        self._tints.append(tint)
        if name:
            self.legend.add(name, colour, style)

    def _tint(self) -> None:
        self.view.setBackground(theme.colour("card"))
        for axis in self._axes.values():
            axis.setPen(theme.colour("line"))
            axis.setTickPen(theme.colour("line"))
            axis.setTextPen(theme.colour("muted"))
            if axis.orientation != "bottom":
                axis.setPen(pg.mkPen(None))
        if self._x_title:
            self._axes["bottom"].setLabel(escape(self._x_title), color=theme.colours.muted)
        for tint in self._tints:
            tint()
