"""The yardstick for savings: the recorded trips, charged on arrival and without the storage.

Planning has this rule too, for one horizon in steps. A report needs it carried through months,
minute by minute, across gaps and changes of fleet, and in milliseconds a day.
"""

import heapq
import math
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime

from pebgui.domain.clock import DAY_MIN, HOUR, MINUTE
from pebgui.domain.curve import power_share
from pebgui.domain.depot import Bus, Depot, Pile
from pebgui.domain.records import Journey, Usage


@dataclass(frozen=True, slots=True)
class _Plug:
    bus: Bus
    pile: Pile
    ready: datetime


class UncoordinatedDepot:
    """First come, first served, until full or due out, within the grid limit. Buses start full."""

    def __init__(self) -> None:
        self._now: datetime | None = None
        self._lacks_kwh: dict[str, float] = {}
        self._away: dict[str, str] = {}
        self._returns: list[tuple[datetime, str, str]] = []
        self._queue: list[str] = []
        self._plugs: dict[str, _Plug] = {}

    def run(self, depot: Depot, usage: Iterable[Usage], journeys: Iterable[Journey]) -> list[float]:
        """What its piles draw in each of these minutes, in kWh. The next call carries on."""
        fleet = {bus.id: bus for bus in depot.buses}
        leaving = deque(journeys)

        def step(start: datetime, hours: float, other_kwh: float) -> float:
            while leaving and leaving[0].departed <= start:
                self._leave(leaving.popleft())
            while self._returns and self._returns[0][0] <= start:
                _, bus, trip = heapq.heappop(self._returns)
                if self._away.get(bus) == trip and bus in fleet:
                    self._queue.append(bus)
            if self._queue and len(self._plugs) < len(depot.piles):
                self._call(depot, fleet, start)
            limit_kw = depot.site.grid_limit_kw
            return self._charge(
                start, hours, limit_kw * hours - other_kwh if limit_kw else math.inf
            )

        drawn_kwh = []
        for minute in usage:
            # It charges through a gap, uncounted: catching up after it would inflate the saving.
            gap_min = (minute.start - (self._now or minute.start)) // MINUTE
            for ago in range(min(gap_min, DAY_MIN), 0, -1):
                step(minute.start - ago * MINUTE, MINUTE / HOUR, 0.0)
            drawn_kwh.append(step(minute.start, minute.hours, minute.other_kwh))
            self._now = minute.end
        for journey in leaving:
            self._leave(journey)
        return drawn_kwh

    def _leave(self, journey: Journey) -> None:
        bus = journey.bus
        used_kwh = journey.timetable_kwh if journey.kwh is None else journey.kwh
        self._lacks_kwh[bus] = max(self._lacks_kwh.get(bus, 0.0) + used_kwh, 0.0)
        self._plugs.pop(bus, None)
        if bus in self._queue:
            self._queue.remove(bus)
        self._away[bus] = journey.trip
        back = journey.arrived or journey.departed + journey.timetable_min * MINUTE
        heapq.heappush(self._returns, (back, bus, journey.trip))

    def _call(self, depot: Depot, fleet: dict[str, Bus], now: datetime) -> None:
        taken = {plug.pile.number for plug in self._plugs.values()}
        free = [pile for pile in depot.piles if pile.number not in taken]
        for bus in [fleet[name] for name in self._queue if name in fleet]:
            if pile := max(filter(bus.fits, free), key=bus.power_kw, default=None):
                free.remove(pile)
                self._queue.remove(bus.id)
                self._plugs[bus.id] = _Plug(bus, pile, now + depot.site.changeover_min * MINUTE)

    def _charge(self, start: datetime, hours: float, room_kwh: float) -> float:
        drawn_kwh = 0.0
        for plug in [plug for plug in self._plugs.values() if plug.ready <= start]:
            bus, lacks_kwh = plug.bus, self._lacks_kwh[plug.bus.id]
            share = power_share(bus.curve, 1 - lacks_kwh / bus.capacity_kwh)
            kwh = min(bus.power_kw(plug.pile) * share * hours, max(room_kwh - drawn_kwh, 0.0))
            if kwh * bus.charge_efficiency >= lacks_kwh:
                kwh = lacks_kwh / bus.charge_efficiency
                del self._plugs[bus.id]
            self._lacks_kwh[bus.id] -= kwh * bus.charge_efficiency
            drawn_kwh += kwh
        return drawn_kwh
