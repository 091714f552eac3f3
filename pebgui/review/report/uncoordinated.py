"""The yardstick for savings: the recorded trips, charged on arrival and without the storage.

Planning has this rule too, for one horizon in steps. A report needs it carried through months,
minute by minute, across gaps and changes of fleet, and in milliseconds a day.
"""

import heapq
import math
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import takewhile

from pebgui.domain.clock import DAY_MIN, HOUR, MINUTE
from pebgui.domain.curve import power_share
from pebgui.domain.depot import Bus, Depot, Pile
from pebgui.domain.records import Journey, Usage
from pebgui.review.report.load_manager import share_power


@dataclass(frozen=True, slots=True)
class _Plug:
    bus: Bus
    pile: Pile
    ready: datetime


class UncoordinatedDepot:
    """Each bus charges from its arrival to its `max_soc`, under a simple load manager.

    Buses start full. With a crew, a bus that found no pile gets one only during a shift.
    """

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
        heats_for = max((bus.precondition_min for bus in depot.buses), default=0.0) * MINUTE

        def step(start: datetime, hours: float, other_kwh: float) -> float:
            while leaving and leaving[0].departed <= start:
                self._leave(leaving.popleft())
            waiting = len(self._queue)
            while self._returns and self._returns[0][0] <= start:
                _, bus, trip = heapq.heappop(self._returns)
                if self._away.get(bus) == trip and bus in fleet:
                    del self._away[bus]
                    self._queue.append(bus)
            if self._queue:
                staffed = not depot.crew or depot.crew.moves_per_hour(start, depot.site.zone) > 0
                names = self._queue if staffed else self._queue[waiting:]
                self._call(depot, [fleet[n] for n in names if n in fleet], start, staffed)
            for journey in takewhile(lambda j: j.departed - start <= heats_for, leaving):
                if journey.bus in fleet and journey.bus not in self._away:
                    self._precondition(fleet[journey.bus], journey.departed - start, hours)
            limit_kw = depot.site.grid_limit_kw or math.inf
            return self._charge(depot, start, hours, limit_kw - other_kwh / hours)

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

    def _call(self, depot: Depot, buses: list[Bus], now: datetime, staffed: bool) -> None:
        """Where there are people to move it, a full bus makes way once no pile is free."""
        held = {plug.pile.number: name for name, plug in self._plugs.items()}
        taken = {n for n, name in held.items() if self._lacks_kwh[name] or not staffed}
        free = [pile for pile in depot.piles if pile.number not in taken]
        for bus in buses if free else ():
            offers = {p: (bus.power_kw(p), p.number not in held) for p in free if bus.fits(p)}
            if pile := max(offers, key=offers.__getitem__, default=None):
                free.remove(pile)
                self._queue.remove(bus.id)
                self._plugs.pop(held.get(pile.number, ""), None)
                self._plugs[bus.id] = _Plug(bus, pile, now + depot.site.changeover_min * MINUTE)

    def _precondition(self, bus: Bus, leaves_in: timedelta, hours: float) -> None:
        if leaves_in <= bus.precondition_min * MINUTE:
            self._lacks_kwh[bus.id] = self._lacks_kwh.get(bus.id, 0.0) + bus.precondition_kw * hours

    def _charge(self, depot: Depot, start: datetime, hours: float, room_kw: float) -> float:
        buses, wanted_kw = {}, {}
        for name, plug in self._plugs.items():
            if (lacks_kwh := self._lacks_kwh[name]) and plug.ready <= start:
                bus = buses[plug.pile.number] = plug.bus
                share = power_share(bus.curve, bus.max_soc - lacks_kwh / bus.capacity_kwh)
                to_full_kw = lacks_kwh / bus.charge_efficiency / hours
                wanted_kw[plug.pile.number] = min(bus.power_kw(plug.pile) * share, to_full_kw)
        given_kw = share_power(depot, wanted_kw, room_kw) if wanted_kw else {}
        for pile, bus in buses.items():
            lacks_kwh = self._lacks_kwh[bus.id] - given_kw[pile] * hours * bus.charge_efficiency
            self._lacks_kwh[bus.id] = round(lacks_kwh, 9)
        return sum(given_kw.values()) * hours
