"""Prices and other load over the coming steps."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from math import exp

from pebgui.control.situation import STEP, STEPS
from pebgui.domain.clock import MINUTE, floor_time
from pebgui.domain.depot import Depot
from pebgui.domain.records import Usage
from pebgui.domain.series import Series, SeriesKind
from pebgui.domain.tariff import Price

SLOT_MIN = 15
MEMORY_MIN = 8 * SLOT_MIN
"""A slot follows about its last eight days."""
SURPRISE_STEPS = 18
"""Today's departure from the forecast fades over this many steps."""
_FADE = tuple(exp(-step / SURPRISE_STEPS) for step in range(STEPS))
_ANY_DAY = 0


@dataclass(frozen=True, slots=True)
class _Step:
    price: Price
    day_type: int
    slot: int
    usual_kw: float
    imported_kw: float | None


class SiteForecast:
    """Load comes from an import, else from like days, else from any day, else from the settings.

    Like days are working days, Saturdays and Sundays.
    """

    def __init__(self, depot: Depot, series: Mapping[SeriesKind, Series]) -> None:
        self._learnt: dict[tuple[int, int], tuple[int, float]] = {}
        """By day type and slot: minutes seen, and their mean difference from the usual day."""
        self._surprise_kw = 0.0
        self.configure(depot, series)

    def configure(self, depot: Depot, series: Mapping[SeriesKind, Series]) -> None:
        self._depot = depot
        self._series = {kind: series.get(kind, Series()) for kind in SeriesKind}
        self._steps: dict[datetime, _Step] = {}

    def learn(self, usage: Usage) -> None:
        if usage.estimated or usage.end - usage.start < MINUTE / 2:
            return
        step, load_kw = self._step(floor_time(usage.start, STEP)), usage.other_kwh / usage.hours
        self._surprise_kw += (load_kw - self._load_kw(step) - self._surprise_kw) / 3
        for key in (step.day_type, step.slot), (_ANY_DAY, step.slot):
            minutes, mean_kw = self._learnt.get(key, (0, 0.0))
            minutes = min(minutes + 1, MEMORY_MIN)
            self._learnt[key] = minutes, mean_kw + (load_kw - step.usual_kw - mean_kw) / minutes

    def price(self, when: datetime) -> Price:
        return self._step(floor_time(when, STEP)).price

    def load_kw(self, when: datetime) -> float:
        return self._load_kw(self._step(floor_time(when, STEP))) + self._surprise_kw

    def prices(self, start: datetime) -> list[Price]:
        return [step.price for step in self._horizon(start)]

    def loads_kw(self, start: datetime, *, from_now: bool = True) -> list[float]:
        surprise_kw = self._surprise_kw if from_now else 0.0
        steps = zip(self._horizon(start), _FADE, strict=True)
        return [round(self._load_kw(step) + surprise_kw * fade, 1) for step, fade in steps]

    def _horizon(self, start: datetime) -> list[_Step]:
        return [self._step(start + index * STEP) for index in range(STEPS)]

    def _load_kw(self, step: _Step) -> float:
        if step.imported_kw is not None:
            return step.imported_kw
        for day_type in step.day_type, _ANY_DAY:
            minutes, mean_kw = self._learnt.get((day_type, step.slot), (0, 0.0))
            if minutes >= SLOT_MIN * 2 // 3:
                return step.usual_kw + mean_kw
        return step.usual_kw

    def _step(self, start: datetime) -> _Step:
        if step := self._steps.get(start):
            return step
        if len(self._steps) > 10 * STEPS:
            self._steps.clear()
        site, series, end = self._depot.site, self._series, start + STEP
        local = start.astimezone(site.zone)
        solar_kw = series[SeriesKind.SOLAR].mean(start, end) or 0.0
        load_kw = series[SeriesKind.LOAD].mean(start, end)
        step = self._steps[start] = _Step(
            price=self._depot.tariff.price(start, STEP, site.zone, series[SeriesKind.PRICES]),
            day_type=max(local.isoweekday(), 5),
            slot=(local.hour * 60 + local.minute) // SLOT_MIN,
            usual_kw=site.usual_load_kw(start + STEP / 2) - solar_kw,
            imported_kw=None if load_kw is None else load_kw - solar_kw,
        )
        return step
