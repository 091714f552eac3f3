"""Measured and planned site power on one time axis, over the prices."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QTimer

from pebgui.domain.clock import HOUR, MINUTE, floor_time
from pebgui.domain.desk import Scene
from pebgui.domain.records import Schedule, Usage
from pebgui.ui.kit.cursor import Cursor, Lines
from pebgui.ui.kit.plot import Plot
from pebgui.ui.kit.text import kw, number, tr
from pebgui.ui.kit.widgets import Card, Choice
from pebgui.ui.overview.figures import peak_aim_kw, price_decimals, site_cap
from pebgui.ui.wording import at, flow

SPANS = ((1, 3, 1), (4, 8, 5), (12, 24, 5))
"""Hours before and after now, and the minutes over which measurements are averaged."""
_SUMMED = "import_kwh", "export_kwh", "piles_kwh", "storage_in_kwh", "storage_out_kwh"
_HINT = tr(
    "The darker the background, the dearer the power. The peak is billed on the mean of each of"
    " the meter's intervals, so a brief spike above its line costs nothing."
)
REDRAW_MS = 870
"""Not a multiple of the window's own tick."""
Floats = NDArray[np.float64]


def averaged(trend: Sequence[Usage], step_min: int) -> tuple[Usage, ...]:
    """Minutes joined into steps like the plan's. Nothing is joined across a gap."""
    runs: list[list[Usage]] = []
    for minute in trend:
        last = runs[-1][-1] if runs else None
        joins = last and (last.end, last.estimated) == (minute.start, minute.estimated)
        if joins and minute.start.minute % step_min:
            runs[-1].append(minute)
        else:
            runs.append([minute])
    return tuple(map(_joined, runs))


def _joined(run: list[Usage]) -> Usage:
    sums: dict[str, Any] = {name: sum(getattr(minute, name) for minute in run) for name in _SUMMED}
    return replace(run[0], end=run[-1].end, **sums) if len(run) > 1 else run[0]


def measured_steps(trend: Sequence[Usage]) -> tuple[Floats, Floats]:
    """The corners of the measured curve. It breaks where control or the meter was silent."""
    times: list[float] = []
    powers: list[float] = []
    last_end = None
    for minute in trend:
        if minute.estimated or minute.end <= minute.start:
            continue
        start_s, power_kw = minute.start.timestamp(), minute.grid_kw
        if last_end is not None and minute.start - last_end > MINUTE / 2:
            times.append(start_s)
            powers.append(math.nan)
        times += start_s, minute.end.timestamp()
        powers += power_kw, power_kw
        last_end = minute.end
    return np.array(times), np.array(powers)


def step_edges(schedule: Schedule) -> Floats:
    case = schedule.case
    return np.linspace(case.start.timestamp(), case.time_of(case.steps).timestamp(), case.steps + 1)


def planned_steps(
    schedule: Schedule, values: Sequence[float], from_s: float
) -> tuple[Floats, Floats]:
    edges = step_edges(schedule)
    ahead = np.repeat(edges[1:] > from_s, 2)
    return np.maximum(np.repeat(edges, 2)[1:-1], from_s)[ahead], np.repeat(values, 2)[ahead]


def price_runs(scene: Scene) -> list[tuple[float, float, float]]:
    """Start, end and price of each stretch of one price, paid or forecast."""
    runs = []
    for price, same in groupby(scene.trend, lambda minute: minute.price_per_kwh):
        minutes = list(same)
        runs.append((minutes[0].start.timestamp(), minutes[-1].end.timestamp(), price))
    if scene.schedule:
        edges, step = step_edges(scene.schedule), 0
        paid_s = runs[-1][1] if runs else 0.0
        for price, steps in groupby(scene.schedule.case.price_per_kwh):
            first, step = step, step + len(list(steps))
            if edges[step] > paid_s:
                runs.append((max(edges[first], paid_s), edges[step], price))
    return runs


def read_out(scene: Scene, when: datetime) -> Lines:
    unit = f"{scene.depot.site.currency}/kWh"
    if when < scene.snapshot.at:
        index = bisect_right(scene.trend, when, key=lambda minute: minute.end)
        if index == len(scene.trend) or (minute := scene.trend[index]).start > when:
            return [(at(when, scene), tr("Not measured"))]
        heading = at(minute.start, scene), tr("Estimated") if minute.estimated else tr("Measured")
        grid_kw, piles_kw = minute.grid_kw, minute.piles_kwh / minute.hours
        storage_kw = (minute.storage_in_kwh - minute.storage_out_kwh) / minute.hours
        price = minute.price_per_kwh
    elif scene.schedule and 0 <= (step := scene.schedule.case.step_at(when)) < len(
        scene.schedule.plan.grid_kw
    ):
        case, plan = scene.schedule.case, scene.schedule.plan
        heading = at(case.time_of(step), scene), tr("Planned")
        grid_kw, storage_kw = plan.grid_kw[step], plan.storage_kw[step] if case.storage else 0.0
        piles_kw, price = grid_kw - storage_kw - case.other_load_kw[step], case.price_per_kwh[step]
    else:
        return [(at(when, scene), tr("Not planned"))]
    return [
        heading,
        (tr("Site"), kw(grid_kw)),
        (tr("Piles"), kw(piles_kw)),
        *([(tr("Storage"), flow(storage_kw))] if scene.depot.storage else []),
        (tr("Other load"), kw(grid_kw - piles_kw - storage_kw)),
        (tr("Price"), number(price, price_decimals(scene), unit)),
    ]


class PowerCard(Card):
    """It redraws on a timer of its own, so that it never shares a frame with tiles and queue."""

    def __init__(self) -> None:
        super().__init__(tr("Site power"), _HINT)
        self._scene: Scene | None = None
        self._drawn: Scene | None = None
        self._averaged: Scene | None = None
        self.span = Choice(*(f"{before + after} h" for before, after, _ in SPANS))
        self.span.buttons[1].setChecked(True)
        self.tools.addWidget(self.span)
        self.plot = Plot("kW")
        self.plot.setMinimumSize(300, 140)
        self.measured = self.plot.line("grid", tr("Measured"), fill=0.28, antialias=False)
        self.planned = self.plot.line(
            "grid", tr("Planned"), dashed=True, fill=0.07, antialias=False
        )
        self.peak = self.plot.level("muted", tr("Peak"))
        self.limit = self.plot.level("text", tr("Limit"), solid=True)
        self.cap = self.plot.line("text", tr("Cap"), dashed=True, antialias=False)
        self.now = self.plot.level("muted", vertical=True)
        self.prices = self.plot.shading("price", tr("Price"))
        self.cursor_line = Cursor(self.plot, self._read)
        self.cursor_line.setAccessibleName(tr("Site power"))
        self.body.addWidget(self.plot)
        self._timer = QTimer(self, singleShot=True)
        self._timer.timeout.connect(self._redraw)
        self.span.changed.connect(self._redraw)

    def draw(self, scene: Scene) -> None:
        self._scene, drawn = scene, self._drawn
        if drawn is None or abs(scene.snapshot.at - drawn.snapshot.at) > HOUR:
            self._timer.start(0)
        elif not self._timer.isActive() and (
            scene.schedule is not drawn.schedule
            or scene.depot is not drawn.depot
            or site_cap(scene) != site_cap(drawn)
            or floor_time(scene.snapshot.at, MINUTE) != floor_time(drawn.snapshot.at, MINUTE)
            or scene.trend is not drawn.trend
        ):
            self._timer.start(REDRAW_MS)

    def _read(self, at_s: float) -> Lines:
        scene = self._averaged
        return read_out(scene, datetime.fromtimestamp(at_s, UTC)) if scene else []

    def _redraw(self) -> None:
        if (scene := self._scene) is None:
            return
        self._drawn, now = scene, scene.snapshot.at
        before_h, after_h, mean_min = SPANS[self.span.index]
        start, end = now - before_h * HOUR, now + after_h * HOUR
        first = bisect_right(scene.trend, start, key=lambda minute: minute.end)
        scene = self._averaged = replace(scene, trend=averaged(scene.trend[first:], mean_min))
        measured = measured_steps(scene.trend)
        planned: tuple[Floats, Floats] = np.empty(0), np.empty(0)
        if scene.schedule:
            planned = planned_steps(scene.schedule, scene.schedule.plan.grid_kw, now.timestamp())
        self.measured.setData(*measured)
        self.planned.setData(*planned)
        limit_kw, peak_kw = scene.depot.site.grid_limit_kw, peak_aim_kw(scene)
        self.limit.setVisible(limit_kw is not None)
        self.peak.setVisible(peak_kw is not None)
        cap = site_cap(scene)
        capped = [cap.since.timestamp(), (cap.until or end).timestamp()] if cap else []
        cap_kw = cap.power_kw if cap else None
        self.cap.setData(capped, [cap_kw] * len(capped))
        levels = {tr("Limit"): limit_kw, tr("Peak"): peak_kw, tr("Cap"): cap_kw}
        self.plot.legend.left_out = {name for name, level in levels.items() if level is None}
        self.plot.legend.update()
        self.limit.setValue(limit_kw or 0)
        self.peak.setValue(peak_kw or 0)
        self.now.setValue(now.timestamp())
        powers = np.concatenate([measured[1], planned[1], [0, 10, *filter(None, levels.values())]])
        high_kw = 1.06 * np.nanmax(powers)
        low_kw = np.nanmin(powers) - 0.02 * high_kw
        self.prices.set_runs(price_runs(scene))
        self.plot.set_zone(scene.depot.site.zone)
        self.plot.item.setRange(
            xRange=(start.timestamp(), end.timestamp()), yRange=(low_kw, high_kw), padding=0
        )
