"""Charts over time as data, which the screen and the PDF each draw in their own way."""

import math
from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo

from pebgui.domain.clock import day_span
from pebgui.review.report import Report
from pebgui.ui.kit.cursor import Cursor, Lines
from pebgui.ui.kit.plot import Plot
from pebgui.ui.kit.text import number, stamp, tr

MOST_DAYS_IN_DETAIL = 7
Points = tuple[list[float], list[float]]


@dataclass(frozen=True, slots=True)
class Curve:
    name: str
    colour: str
    points: Points
    filled: bool = False
    dashed: bool = False


@dataclass(frozen=True, slots=True)
class Chart:
    title: str
    zone: tzinfo
    start: datetime
    end: datetime
    curves: tuple[Curve, ...]
    decimals: int = 0


def steps(levels: Iterable[tuple[datetime, datetime, float | None]]) -> Points:
    """A line that holds each level from its start to its end, and breaks with NaN at a gap."""
    xs: list[float] = []
    ys: list[float] = []
    for start, end, level in levels:
        if level is None:
            continue
        if xs and start.timestamp() > xs[-1]:
            xs.append(xs[-1])
            ys.append(math.nan)
        xs += start.timestamp(), end.timestamp()
        ys += level, level
    return xs, ys


def report_charts(report: Report) -> tuple[Chart, Chart]:
    site = report.depot.site
    start = day_span(report.days[0].day, site.zone)[0]
    end = day_span(report.days[-1].day, site.zone)[1]

    def both(title: str, rows: list[tuple[datetime, datetime, float, float]]) -> Chart:
        recorded = steps((begins, ends, value) for begins, ends, value, _ in rows)
        modelled = steps((begins, ends, value) for begins, ends, _, value in rows)
        curves = (
            Curve(tr("Recorded"), "grid", recorded, filled=True),
            Curve(tr("Uncoordinated"), "other", modelled),
        )
        return Chart(title, site.zone, start, end, curves)

    if (report.days[-1].day - report.days[0].day).days < MOST_DAYS_IN_DETAIL:
        powers = [(i.start, i.end, i.grid_kw, i.uncoordinated_kw) for i in report.intervals]
        prices = steps((i.start, i.end, i.price_per_kwh) for i in report.intervals)
        price_title = tr("Price, {currency}/kWh").format(currency=site.currency)
        return (
            both(tr("Grid power, kW"), powers),
            Chart(
                price_title, site.zone, start, end, (Curve("", "price", prices, filled=True),), 4
            ),
        )
    days = [(*day_span(day.day, site.zone), day) for day in report.days]
    day_costs = [(a, b, day.sums.cost, day.sums.uncoordinated_cost) for a, b, day in days]
    peaks = [(a, b, day.peak.grid_kw, day.uncoordinated_peak_kw) for a, b, day in days]
    return (
        both(tr("Cost of each day, {currency}").format(currency=site.currency), day_costs),
        both(tr("Peak of each day, kW"), peaks),
    )


def value_range(chart: Chart) -> tuple[float, float]:
    """It includes zero, so that heights can be compared."""
    values = [0.0, *(y for curve in chart.curves for y in curve.points[1] if not math.isnan(y))]
    return 1.05 * min(values), 1.05 * max(values) or 1.0


class ChartPlot(Plot):
    """A chart on the screen, with a cursor that reads its values."""

    def __init__(self) -> None:
        super().__init__("", UTC)
        self.chart: Chart | None = None
        self.readout = Cursor(self, self._read)

    def show_chart(self, chart: Chart | None) -> None:
        self.clear()
        self.chart, self.legend.unit = chart, chart.title if chart else ""
        if chart:
            for curve in chart.curves:
                line = self.line(
                    curve.colour, curve.name, dashed=curve.dashed, fill=0.15 * curve.filled
                )
                line.setData(*curve.points)
            self.set_zone(chart.zone)
            self.show_span(chart.start, chart.end)
            self.item.setYRange(*value_range(chart), padding=0)

    def _read(self, at_s: float) -> Lines:
        if self.chart is None:
            return []
        lines = [(stamp(datetime.fromtimestamp(at_s, UTC), self.chart.zone), "")]
        for curve in self.chart.curves:
            xs, ys = curve.points
            index = bisect_right(xs, at_s) - 1
            value = ys[index] if 0 <= index < len(xs) - 1 and not math.isnan(ys[index]) else None
            lines.append((curve.name or self.chart.title, number(value, self.chart.decimals)))
        return lines
