"""Whether a depot's piles, circuits, grid limit and crew can serve its timetable.

This is energetic reasoning, as in scheduling: over any span of time, the energy that the buses
must take within it cannot be more than can be delivered. Each doubt is settled in the depot's
favour: buses start the week full, keep no reserve, and never taper, precondition or wait to be
plugged in. So what it reports is certain, and a depot that passes may still be too tight.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from pebgui.domain.assignment import usable_kwh
from pebgui.domain.circuit import Circuit
from pebgui.domain.clock import DAY, HOUR, wall_time
from pebgui.domain.depot import Bus, Depot, Pile
from pebgui.domain.roster import Trip, roster

DAYS = 7
"""Each weekday's service once."""
STEP_H = 0.5
"""Spans begin and end on these steps. The work grows with the square of their number."""
NOTICED_KWH = 1.0
"""A smaller lack is rounding."""
MOST_TOLD = 3
"""Eighty cabinets that are all too small need not be named one by one."""
EDGES_H = np.arange(0, 24 * (DAYS + 1) + STEP_H, STEP_H)
"""Hours into the week, and the day after it, on which its last duties end."""
Floats = NDArray[np.float64]


@dataclass(frozen=True, slots=True)
class _Week:
    depot: Depot
    start: datetime

    def hours(self, when: datetime) -> float:
        return (when - self.start) / HOUR

    def name(self, hours: float) -> str:
        return f"{(self.start + hours * HOUR).astimezone(self.depot.site.zone):%a %H:%M}"


class _Need:
    """The most and the least energy that one bus can have drawn from the grid by each time."""

    def __init__(self, week: _Week, bus: Bus, trips: Sequence[Trip]) -> None:
        self.bus = bus
        fitting = [pile for pile in week.depot.piles if bus.fits(pile)]
        self.piles = frozenset(pile.number for pile in fitting)
        self.power_kw = max(map(bus.power_kw, fitting))
        arrivals = [0.0, *(week.hours(trip.returns) for trip in trips[:-1])]
        self.stays = list(zip(arrivals, (week.hours(t.departs) for t in trips), strict=True))
        self.lack: tuple[float, float] | None = None
        """When it first leaves short even with a pile to itself, and by how many kWh."""
        battery_kwh = usable_kwh(bus) / bus.charge_efficiency
        # A duty that is too long for the battery is the roster's to report.
        uses = [min(trip.kwh / bus.charge_efficiency, battery_kwh) for trip in trips]
        self._most, used = self._at_the_earliest(uses, battery_kwh)
        self._least = self._at_the_latest(used, battery_kwh)

    def _at_the_earliest(self, uses: list[float], battery_kwh: float) -> tuple[Floats, list[float]]:
        """Its curve's corners, and the energy used by the end of each trip, less any lack."""
        corners, used, drawn = [], [0.0], 0.0
        for (arrives, leaves), use in zip(self.stays, uses, strict=True):
            added = min(used[-1] - drawn, self.power_kw * (leaves - arrives))
            corners += [(arrives, drawn), (arrives + added / self.power_kw, drawn + added)]
            drawn += added
            lack_kwh = max(used[-1] + use - drawn - battery_kwh, 0.0)
            if lack_kwh > NOTICED_KWH and not self.lack:
                self.lack = leaves, lack_kwh * self.bus.charge_efficiency
            used.append(used[-1] + use - lack_kwh)
        return np.array(corners).T, used[1:]

    def _at_the_latest(self, used: list[float], battery_kwh: float) -> Floats:
        corners, due = [], 0.0
        floors = [0.0, *(max(kwh - battery_kwh, 0.0) for kwh in used)]
        for index, (arrives, leaves) in reversed(list(enumerate(self.stays))):
            due = max(due, floors[index + 1])
            added = min(due - floors[index], self.power_kw * (leaves - arrives))
            corners += [(leaves, due), (leaves - added / self.power_kw, due - added)]
            due -= added
        return np.array(corners[::-1]).T

    def within_kwh(self, start_h: Floats | float, end_h: Floats | float) -> Floats:
        """What it must draw between these times, however it charges before and after."""
        return np.asarray(np.interp(end_h, *self._least) - np.interp(start_h, *self._most)).clip(0)

    def takes_kw(self) -> Floats:
        """The most in each step, for the share of it in which the bus is at the depot."""
        home_h = np.repeat([0, *accumulate(end - start for start, end in self.stays)], 2)[1:-1]
        by_edge_h: Floats = np.interp(EDGES_H, np.ravel(self.stays), home_h)
        return self.power_kw * np.diff(by_edge_h) / STEP_H


def shortcomings(depot: Depot, first_day: date) -> list[str]:
    """Why the week from `first_day` cannot be served, in whole sentences. Empty if it may be."""
    trips = defaultdict(list)
    for offset in range(DAYS):
        for trip in roster(depot, first_day + offset * DAY):
            trips[trip.bus].append(trip)
    driven = [bus for bus in depot.buses if trips[bus.id]]
    if not driven:
        return []
    if not depot.piles:
        return ["The depot has duties, but no piles."]
    week = _Week(depot, wall_time(first_day, 0, depot.site.zone))
    needs = [_Need(week, bus, sorted(trips[bus.id], key=lambda t: t.departs)) for bus in driven]
    found = list(_slow_piles(week, needs))
    # Buses that fit only some piles must be served by those, whatever the others could give.
    every = frozenset(pile.number for pile in depot.piles)
    parts = [*(frozenset(c.piles) for c in depot.circuits), *(need.piles for need in needs)]
    for numbers in dict.fromkeys([every, *parts]):
        piles = [pile for pile in depot.piles if pile.number in numbers]
        if bound := [need for need in needs if need.piles <= numbers]:
            found += filter(None, (_energy(week, piles, bound), _moves(week, piles, bound)))
    if (more := len(found) - MOST_TOLD) > 0:
        found[MOST_TOLD:] = [f"And {more} more."]
    return found


def _slow_piles(week: _Week, needs: list[_Need]) -> Iterator[str]:
    if slow := sorted((need.lack, need.bus.id, need.power_kw) for need in needs if need.lack):
        (leaves_h, kwh), bus, power_kw = slow[0]
        others = f" {len(slow)} buses are short of time in this way." if len(slow) > 1 else ""
        yield (
            f"Charging is too slow: even with {power_kw:,.0f} kW whenever it is at the depot, "
            f"bus {bus} leaves {kwh:,.0f} kWh short on {week.name(leaves_h)}.{others}"
        )


def _energy(week: _Week, piles: list[Pile], needs: list[_Need]) -> str | None:
    """Names the first limit that leaves too little energy, and a span that shows it."""
    starts, ends = EDGES_H[:, None], EDGES_H[None, :]
    demand = np.zeros((len(EDGES_H), len(EDGES_H)))
    for need in needs:
        demand += need.within_kwh(starts, ends)
    for cause, supply_kw, stored_kwh in _supplies(week, piles, needs):
        by_edge = np.concatenate([[0], np.cumsum(supply_kw) * STEP_H])
        supply = by_edge[None, :] - by_edge[:, None] + stored_kwh
        lack = np.where(ends > starts, demand - supply, 0)
        # One night is easier to grasp than the week over which the lack adds up.
        for shown in (np.where(ends - starts <= 24, lack, 0), lack):
            if shown.max() > NOTICED_KWH:
                worst = np.where(shown > shown.max() - NOTICED_KWH / 2, ends - starts, np.inf)
                first, last = np.unravel_index(worst.argmin(), worst.shape)
                return (
                    f"{cause}: from {week.name(EDGES_H[first])} to {week.name(EDGES_H[last])} "
                    f"{_who(week, piles)} need {demand[first, last]:,.0f} kWh, "
                    f"and can get at most {supply[first, last]:,.0f}."
                )
    return None


def _supplies(
    week: _Week, piles: list[Pile], needs: list[_Need]
) -> Iterator[tuple[str, Floats, float]]:
    """Ever tighter bounds: the cause, the power in each step, and kWh that come on top."""
    depot, buses = week.depot, [need.bus for need in needs]
    draws = {pile: [bus.power_kw(pile) for bus in buses if bus.fits(pile)] for pile in piles}
    most_kw = {pile.number: max(kw) for pile, kw in draws.items() if kw}
    least_kw = {
        p.number: min(kw) if p.min_kw is None else p.min_kw for p, kw in draws.items() if kw
    }
    supply_kw = np.minimum(sum(need.takes_kw() for need in needs), sum(most_kw.values()))
    yield "There are too few piles, or they are too weak", supply_kw, 0.0
    circuits_kw, binding = _through_circuits(depot.circuits, most_kw, least_kw)
    if binding:
        supply_kw = np.minimum(supply_kw, circuits_kw)
        names = ", ".join(binding[:MOST_TOLD]) + " and others" * (len(binding) > MOST_TOLD)
        subject = f"Circuit {names} lets" if len(binding) == 1 else f"Circuits {names} let"
        yield f"{subject} too little through", supply_kw, 0.0
    if (limit_kw := depot.site.grid_limit_kw) is None or len(piles) < len(depot.piles):
        return
    loads = np.array([depot.site.usual_load_kw(week.start + h * HOUR) for h in EDGES_H.tolist()])
    free_kw = np.maximum(limit_kw - np.minimum(loads[:-1], loads[1:]), 0)
    cause = f"The grid limit of {limit_kw:,.0f} kW, less the usual other load, is too low"
    storage = depot.storage
    peak_kw = free_kw + (storage.discharge_kw if storage else 0)
    yield cause, np.minimum(supply_kw, peak_kw), 0.0
    if storage:
        yield cause, free_kw, storage.capacity_kwh * (1 - storage.min_soc)
    start_kw = min(least_kw.values())
    cause += f" for piles that give no less than {start_kw:,.0f} kW"
    yield cause, np.minimum(supply_kw, peak_kw) * (peak_kw >= start_kw), 0.0


def _through_circuits(
    circuits: Sequence[Circuit], most_kw: dict[int, float], least_kw: dict[int, float]
) -> tuple[float, list[str]]:
    """The most that these piles can give together, and the circuits that hold it down."""
    parts = {frozenset([number]): (kw, "") for number, kw in most_kw.items()}
    for circuit in sorted(circuits, key=lambda circuit: len(circuit.piles)):
        # Where two circuits cross, the piles that they share are left to the smaller one.
        numbers = set(circuit.piles)
        inside = [part for part in parts if part <= numbers]
        piles = frozenset[int]().union(*inside)
        limit_kw = np.inf if circuit.limit_kw is None else circuit.limit_kw
        able = sorted((most_kw[n] for n in piles if least_kw[n] <= limit_kw), reverse=True)
        limit_kw = min(limit_kw, sum(able[: circuit.at_once]))
        if limit_kw < sum(parts[part][0] for part in inside):
            parts = {part: bound for part, bound in parts.items() if part not in inside}
            parts[piles] = limit_kw, circuit.name
    return sum(kw for kw, _ in parts.values()), [name for _, name in parts.values() if name]


def _moves(week: _Week, piles: list[Pile], needs: list[_Need]) -> str | None:
    """Of the buses that are in together and must charge, each without a pile takes a move."""
    crew, zone = week.depot.crew, week.depot.site.zone
    if crew is None or len(needs) <= len(piles):
        return None
    minutes = range(round(60 * EDGES_H[-1]))
    rates = [crew.moves_per_hour(week.start + minute * HOUR / 60, zone) for minute in minutes]
    staffed_h = np.flatnonzero(rates) / 60
    for now in EDGES_H[:-1].tolist():
        stays = [(need, a, b) for need in needs for a, b in need.stays if a <= now < b]
        spans = [(0.0, EDGES_H[-1])]
        if not rates[round(60 * now)]:
            left = staffed_h[staffed_h < now].max(initial=-1 / 60) + 1 / 60
            spans.insert(0, (left, staffed_h[staffed_h > now].min(initial=EDGES_H[-1])))
        for first, last in spans if len(stays) > len(piles) else ():
            clipped = ((need, max(a, first), min(b, last)) for need, a, b in stays)
            due = [(a, b) for need, a, b in clipped if need.within_kwh(a, b) > NOTICED_KWH]
            start, end = min((a for a, _ in due), default=0), max((b for _, b in due), default=0)
            moves = np.ceil(sum(rates[int(60 * start) : int(60 * end)]) / 60 - 1e-9)
            if len(due) - len(piles) > moves:
                crewed = f"the crew can make only {moves:.0f} move{'s' * int(moves > 1)}"
                return (
                    f"The shifts do not suffice: from {week.name(start)} to {week.name(end)}, "
                    f"{len(due)} buses must charge on {_piles(week, piles)}, and "
                    f"{crewed if moves else 'nobody is there to move them'}."
                )
    return None


def _piles(week: _Week, piles: list[Pile]) -> str:
    if len(piles) == 1:
        return f"pile {piles[0].number}"
    if len(piles) == len(week.depot.piles) or len(piles) > 2 * MOST_TOLD:
        return f"{len(piles)} piles"
    return "piles " + ", ".join(str(pile.number) for pile in piles)


def _who(week: _Week, piles: list[Pile]) -> str:
    whole = len(piles) == len(week.depot.piles)
    return "the buses" if whole else f"the buses that fit only {_piles(week, piles)}"
