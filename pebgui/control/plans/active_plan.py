"""The plan in force, in clock time and indexed for the cycle."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import chain, groupby

from pebgui.control.situation import STEP, BusStatus
from pebgui.domain.actions import ShortBus
from pebgui.domain.case import Case, CaseBus, Stay
from pebgui.domain.plan import Block, Plan
from pebgui.domain.records import Schedule

NOTABLE_KWH = 1.0
"""A smaller shortfall is within the error of any SOC."""


@dataclass(frozen=True, slots=True)
class PlannedCharge:
    """An unbroken stretch of charging. A pile that modulates may have several in one stay."""

    bus: str
    pile: int
    start: datetime
    end: datetime
    trip: str
    """The one that ends the stay."""
    target_soc: float
    done: datetime
    """When the stay's last stretch ends, at `target_soc`."""
    kw: tuple[float, ...] | None
    """By step. None: full power."""


@dataclass(frozen=True, slots=True)
class PileHold:
    """The time for which a bus is plugged in, in a yard with a crew."""

    pile: int
    plug_in: datetime
    unplug: datetime
    on_arrival: bool
    """Plugging in is no move."""


def short_departures(case: Case, plan: Plan) -> list[ShortBus]:
    """In order of time."""
    stays = {bus.id: bus.stays for bus in case.buses}
    found = [
        ShortBus(short.bus, short.kwh, case.time_of(stay.depart), stay.trip, stay.reserve_kwh)
        for short in plan.short_departures
        for stay in [stays[short.bus][short.stay]]
        if short.kwh >= NOTABLE_KWH
    ]
    return sorted(found, key=lambda short: short.departs)


class ActivePlan:
    """Answers what the plan has for a bus or a pile at a given time."""

    def __init__(self, schedule: Schedule) -> None:
        self.schedule = schedule
        case, plan = schedule.case, schedule.plan
        self._charges: dict[tuple[str, str], list[PlannedCharge]] = {}
        self._holds: dict[tuple[str, str], PileHold] = {}
        self._plugs_in = {(move.bus, move.step) for move in plan.moves if move.plugs_in}
        self._unplugs = {
            (move.bus, move.pile): case.time_of(move.step)
            for move in reversed(plan.moves)
            if not move.plugs_in
        }
        blocks: dict[str, list[Block]] = {}
        for block in plan.charging:
            blocks.setdefault(block.bus, []).append(block)
        for bus in case.buses:
            self._index(bus, blocks.get(bus.id, []))
        self._by_pile: dict[int, list[PlannedCharge]] = {}
        for charge in sorted(chain(*self._charges.values()), key=lambda charge: charge.start):
            self._by_pile.setdefault(charge.pile, []).append(charge)
        self._shortages: dict[str, list[ShortBus]] = {}
        for short in short_departures(case, plan):
            self._shortages.setdefault(short.bus, []).append(short)

    @property
    def short_buses(self) -> list[str]:
        return [bus for bus, own in self._shortages.items() if any(s.serious for s in own)]

    def step(self, when: datetime) -> int:
        """The step that holds `when`, or the nearest that the plan has."""
        case = self.schedule.case
        return max(0, min(case.steps - 1, (when - case.start) // STEP))

    def charge(self, status: BusStatus, now: datetime) -> PlannedCharge | None:
        """The running or coming one before the bus's next trip; else the one that has ended."""
        charges = self._charges.get((status.bus.id, status.trip_id))
        return next((c for c in charges if c.end > now), charges[-1]) if charges else None

    def hold(self, status: BusStatus) -> PileHold | None:
        """The pile that it is to be on before its next trip."""
        return self._holds.get((status.bus.id, status.trip_id))

    def is_to_unplug(self, status: BusStatus, now: datetime) -> bool:
        due = self._unplugs.get((status.bus.id, status.pile or 0))
        same_stay = status.arrived is None or due is None or status.arrived < due + STEP
        return due is not None and due <= now and same_stay

    def on_pile(self, pile: int) -> list[PlannedCharge]:
        return self._by_pile.get(pile, [])

    def shortage(self, status: BusStatus) -> ShortBus | None:
        """The first of the bus's worst kind of short departure, at its exact time."""
        if (planned := self._shortages.get(status.bus.id)) is None:
            return None
        departs = {leg.trip.id: leg.trip.departs for leg in status.legs}
        ahead = (replace(s, departs=departs[s.trip]) for s in planned if s.trip in departs)
        return min(ahead, key=lambda s: (not s.grave, not s.serious), default=None)

    def _index(self, bus: CaseBus, blocks: list[Block]) -> None:
        case, soc = self.schedule.case, bus.soc
        for stay in bus.stays:
            heating_kwh = stay.precondition_kw * stay.precondition_steps * case.step_hours
            for block in blocks:
                if stay.arrive <= block.start < stay.depart:
                    soc += block.kwh / bus.capacity_kwh
                    self._add(block, stay, min(soc, bus.max_soc))
            soc -= (stay.trip_kwh + heating_kwh) / bus.capacity_kwh

    def _add(self, block: Block, stay: Stay, target_soc: float) -> None:
        time_of, key = self.schedule.case.time_of, (block.bus, stay.trip)
        stretches = [(time_of(start), time_of(end), kw) for start, end, kw in _stretches(block)]
        for start, end, kw in stretches:
            charge = PlannedCharge(
                block.bus, block.pile, start, end, stay.trip, target_soc, stretches[-1][1], kw
            )
            self._charges.setdefault(key, []).append(charge)
        if block.plug_in is not None and block.unplug is not None:
            by_driver = (block.bus, block.plug_in) not in self._plugs_in
            hold = PileHold(block.pile, time_of(block.plug_in), time_of(block.unplug), by_driver)
            self._holds[key] = hold


def _stretches(block: Block) -> Iterator[tuple[int, int, tuple[float, ...] | None]]:
    if block.kw is None:
        yield block.start, block.end, None
        return
    start = block.start
    for charging, steps in groupby(block.kw, key=lambda kw: kw > 0):
        kw = tuple(steps)
        if charging:
            yield start, start + len(kw), kw
        start += len(kw)
