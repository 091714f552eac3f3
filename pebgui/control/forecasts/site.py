"""Prices and other load over the coming steps."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from math import ceil
from statistics import fmean, median

import numpy as np
from numpy.typing import NDArray

from pebgui.control.situation import STEP, STEPS
from pebgui.domain.clock import EPOCH, MINUTE, floor_time
from pebgui.domain.depot import Depot
from pebgui.domain.records import Usage
from pebgui.domain.series import Series, SeriesKind
from pebgui.domain.tariff import Price

SLOT_MIN = 15
LIKE_DAYS = 7
"""A slot follows the median of so many days, so that one odd day does not move it."""
SURPRISE_STEPS = 18
"""Today's departure from the forecast fades over this many steps."""
NOISE = 1.05
"""The load at a moment may lie this far above its step's mean."""
HIGHEST_HOLDS = 0.9
"""The piles' fallbacks follow the highest load, and devices keep those in flash memory that wears.
So it is lowered only to less than this share of itself."""
_FADE = np.exp(-np.arange(STEPS) / SURPRISE_STEPS)
_ANY_DAY = 0
_Slot = tuple[int, int]
"""A day type, and a quarter-hour of the day."""
_Measured = tuple[datetime, float]
"""A minute's other load in kW, with the start of its step."""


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
        self._seen: dict[_Slot, list[list[_Measured]]] = {}
        """Each of the last like days' minutes."""
        self._learnt_kw: dict[_Slot, float] = {}
        """How far the median of those days lies from the settings' usual day."""
        self._open: _Slot = _ANY_DAY, 0
        self._open_minutes: list[_Measured] = []
        self._surprise_kw = 0.0
        self._learnt_until: datetime | None = None
        self._highest: tuple[datetime | None, float] = None, 0.0
        self.configure(depot, series)

    def configure(self, depot: Depot, series: Mapping[SeriesKind, Series]) -> None:
        """New settings or solar change the baseline, but not what has been measured."""
        last = self._learnt_until
        measured_kw = self.load_kw(last) if last else 0.0
        self._depot = depot
        self._series = {kind: series.get(kind, Series()) for kind in SeriesKind}
        self._steps: dict[datetime, _Step] = {}
        self._last_horizon: tuple[datetime, list[_Step]] = EPOCH, []
        self._last_loads: tuple[datetime, NDArray[np.float64]] | None = None
        self._learnt_kw = {slot: self._offset_kw(days) for slot, days in self._seen.items()}
        self._surprise_kw = measured_kw - self._load_kw(self._step(last)) if last else 0.0
        self._highest = None, 0.0

    def learn(self, usage: Usage) -> None:
        if usage.estimated or usage.end - usage.start < MINUTE / 2:
            return
        start, self._learnt_until = floor_time(usage.start, STEP), floor_time(usage.end, STEP)
        step, load_kw = self._step(start), usage.other_kwh / usage.hours
        self._surprise_kw += (load_kw - self._load_kw(step) - self._surprise_kw) / 3
        if (slot := (step.day_type, step.slot)) != self._open:
            self._close_slot()
            self._open = slot
        self._open_minutes.append((start, load_kw))
        if usage.end.minute % SLOT_MIN == 0:
            self._close_slot()

    def price(self, when: datetime) -> Price:
        return self._step(floor_time(when, STEP)).price

    def load_kw(self, when: datetime) -> float:
        return self._load_kw(self._step(floor_time(when, STEP))) + self._surprise_kw

    def prices(self, start: datetime) -> list[Price]:
        return [step.price for step in self._horizon(start)]

    def loads_kw(self, start: datetime, *, from_now: bool = True) -> list[float]:
        if self._last_loads is None or self._last_loads[0] != start:
            self._last_loads = start, np.array(list(map(self._load_kw, self._horizon(start))))
        return list((self._last_loads[1] + self._surprise_kw * from_now * _FADE).round(1).tolist())

    def highest_kw(self, now: datetime) -> float:
        """The most load of the next day. It rises at once, but falls only by a good step."""
        found_at, highest_kw = self._highest
        if (start := floor_time(now, STEP)) != found_at:
            coming_kw = max(self.loads_kw(start)) * NOISE
            if not highest_kw * HIGHEST_HOLDS <= coming_kw <= highest_kw:
                highest_kw = float(ceil(coming_kw))
            self._highest = start, highest_kw
        return highest_kw

    def _horizon(self, start: datetime) -> list[_Step]:
        """Most of it is the same as in the last call."""
        first, steps = self._last_horizon
        kept = (
            steps[(start - first) // STEP :]
            if first <= start and not (start - first) % STEP
            else []
        )
        steps = [*kept, *(self._step(start + index * STEP) for index in range(len(kept), STEPS))]
        self._last_horizon = start, steps
        return steps

    def _load_kw(self, step: _Step) -> float:
        if step.imported_kw is not None:
            return step.imported_kw
        any_day_kw = self._learnt_kw.get((_ANY_DAY, step.slot), 0.0)
        return step.usual_kw + self._learnt_kw.get((step.day_type, step.slot), any_day_kw)

    def _close_slot(self) -> None:
        """A slot is learnt only once it is over, or its surprise would count twice."""
        if len(self._open_minutes) >= SLOT_MIN * 2 // 3:
            for slot in self._open, (_ANY_DAY, self._open[1]):
                days = [*self._seen.get(slot, ()), self._open_minutes][-LIKE_DAYS:]
                self._seen[slot], self._learnt_kw[slot] = days, self._offset_kw(days)
            self._last_loads = None
        self._open_minutes = []

    def _offset_kw(self, days: list[list[_Measured]]) -> float:
        return median(fmean(kw - self._step(start).usual_kw for start, kw in day) for day in days)

    def _step(self, start: datetime) -> _Step:
        if step := self._steps.get(start):
            return step
        if len(self._steps) > 30 * STEPS:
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
