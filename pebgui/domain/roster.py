"""Which bus drives which duty on a given day, and what stands in the way."""

from dataclasses import dataclass
from datetime import UTC, date, datetime
from enum import StrEnum
from functools import lru_cache
from statistics import fmean
from zoneinfo import ZoneInfo

from pebgui.domain.assignment import Outing, Rotation, assign, usable_kwh
from pebgui.domain.clock import DAY, format_minutes, wall_time
from pebgui.domain.depot import Bus, Depot, Pile
from pebgui.domain.timetable import Duty, Timetable

_MONDAY, _SUNDAY = 1, 7


@dataclass(frozen=True, slots=True)
class Trip:
    """A duty on a date, with the timetable's figures."""

    id: str
    """Unique over all days, and the same each time that the day is rostered."""
    route: str
    bus: str | None
    """None: no bus is free for it."""
    departs: datetime
    returns: datetime
    kwh: float


class ProblemKind(StrEnum):
    NO_BUS = "no-bus"
    TOO_LONG = "too-long"
    """No bus can drive it on one charge."""
    NO_TIME = "no-time"
    """Its bus cannot hold enough by the time that it leaves."""
    OVERLAP = "overlap"
    """With another duty of its block."""
    PIN = "pin"
    """The bus that it names does not exist, or is out."""


@dataclass(frozen=True, slots=True)
class Problem:
    kind: ProblemKind
    duty: str
    text: str


@dataclass(frozen=True, slots=True)
class _Yard:
    """The settings that a roster depends on."""

    timetable: Timetable
    buses: tuple[Bus, ...]
    piles: tuple[Pile, ...]
    changeover_min: float
    zone: ZoneInfo

    @classmethod
    def of(cls, depot: Depot) -> "_Yard":
        site = depot.site
        return cls(depot.timetable, depot.buses, depot.piles, site.changeover_min, site.zone)

    def outings(self, day: date) -> list[Outing]:
        outings = []
        for duty in self.timetable.duties_on(day):
            out_min = wall_time(day, duty.out, self.zone).timestamp() / 60
            back_min = out_min + duty.back - duty.out
            outings.append(Outing(duty, out_min, back_min, self.timetable.km(duty)))
        return outings


@dataclass(frozen=True, slots=True)
class _Day:
    outings: list[Outing]
    buses: dict[str, Bus]
    lines: list[Rotation]


def roster(depot: Depot, day: date) -> list[Trip]:
    """A service day's trips in order of departure. No bus is on two at once, over any days."""
    rostered = _roster(_Yard.of(depot), day)
    trips = []
    for outing in rostered.outings:
        duty, bus = outing.duty, rostered.buses.get(outing.duty.id)
        drivers = [bus] if bus else depot.buses
        trips.append(
            Trip(
                id=f"{day} {duty.id}",
                route=duty.route,
                bus=bus.id if bus else None,
                departs=datetime.fromtimestamp(outing.out_min * 60, UTC),
                returns=datetime.fromtimestamp(outing.back_min * 60, UTC),
                kwh=fmean(map(outing.kwh, drivers)) if drivers else duty.kwh or 0.0,
            )
        )
    return trips


@lru_cache(maxsize=32)
def _roster(yard: _Yard, day: date) -> _Day:
    """Where service runs through the night, a day builds on the one before.

    That chain has to start somewhere for every caller to get the same answer. It starts anew each
    Monday, and Sunday, which has the most buses to spare, fits in on both sides.
    """
    outings = yard.outings(day)
    lines = [Rotation.of(bus, yard.piles, yard.changeover_min) for bus in yard.buses]
    neighbours = []
    if day.isoweekday() != _MONDAY and _reaches(yard.outings(day - DAY), outings, lines):
        neighbours.append(_roster(yard, day - DAY))
    if day.isoweekday() == _SUNDAY and _reaches(outings, yard.outings(day + DAY), lines):
        neighbours.append(_roster(yard, day + DAY))
    by_id = {line.bus.id: line for line in lines}
    for neighbour in neighbours:
        for outing in neighbour.outings:
            if bus := neighbour.buses.get(outing.duty.id):
                by_id[bus.id].add([outing])
    return _Day(outings, assign(outings, lines), lines)


def _reaches(earlier: list[Outing], later: list[Outing], lines: list[Rotation]) -> bool:
    """Whether a bus could still be out, or charging, when the later day begins."""
    if not earlier or not later:
        return False
    night_min = min(o.out_min for o in later) - max(o.back_min for o in earlier)
    return night_min < 0 or any(
        (night_min - line.changeover_min) * line.kwh_per_min < usable_kwh(line.bus)
        for line in lines
    )


def problems(depot: Depot, day: date) -> list[Problem]:
    """What would go wrong on that day as it is written, in order of departure."""
    rostered = _roster(_Yard.of(depot), day)
    lacks = {
        outing: lack
        for line in rostered.lines
        for outing, lack in zip(line.outings, line.lacks_kwh(), strict=True)
    }
    found: list[Problem] = []
    last_of_block: dict[str, Duty] = {}
    for outing in rostered.outings:
        duty, bus = outing.duty, rostered.buses.get(outing.duty.id)
        faults = _supply_faults(outing, bus, lacks.get(outing, 0.0), depot.buses)
        if duty.bus and (bus is None or bus.id != duty.bus):
            exists = any(other.id == duty.bus for other in depot.buses)
            why = "is on another duty then" if exists else "is not in the fleet"
            faults[ProblemKind.PIN] = f"names bus {duty.bus}, which {why}"
        last = last_of_block.get(duty.block)
        if last and duty.out < last.back:
            faults[ProblemKind.OVERLAP] = (
                f"leaves at {format_minutes(duty.out)}, before duty {last.id} of its block is back"
            )
        if duty.block and (last is None or duty.back > last.back):
            last_of_block[duty.block] = duty
        found += [Problem(kind, duty.id, text) for kind, text in faults.items()]
    return found


def _supply_faults(
    outing: Outing, bus: Bus | None, lack_kwh: float, fleet: tuple[Bus, ...]
) -> dict[ProblemKind, str]:
    faults = {}
    if bus is None:
        faults[ProblemKind.NO_BUS] = f"has no free bus at {format_minutes(outing.duty.out)}"
    if fleet and all(outing.kwh(other) > usable_kwh(other) for other in fleet):
        best = max(fleet, key=lambda other: usable_kwh(other) - outing.kwh(other))
        faults[ProblemKind.TOO_LONG] = (
            f"needs {outing.kwh(best):.0f} kWh, and no bus can drive it on one charge "
            f"(at best {usable_kwh(best):.0f} kWh)"
        )
    elif bus and lack_kwh >= 0.5:
        faults[ProblemKind.NO_TIME] = f"finds bus {bus.id} {lack_kwh:.0f} kWh short when it leaves"
    return faults
