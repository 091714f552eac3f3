"""A schedule in clock time, indexed for the cycle."""

from dataclasses import dataclass, replace
from datetime import datetime
from itertools import chain

from pebgui.control.situation import RESERVE_SLACK, STEP, BusStatus
from pebgui.domain.records import Schedule

NOTABLE_KWH = 1.0
"""A smaller shortfall is within the error of any SOC."""


@dataclass(frozen=True, slots=True)
class PlannedCharge:
    bus: str
    pile: int
    start: datetime
    end: datetime
    trip: str
    """The one that ends the stay."""
    target_soc: float


@dataclass(frozen=True, slots=True)
class Shortage:
    bus: str
    trip: str
    departs: datetime
    kwh: float
    reserve_kwh: float
    """How much of `kwh` may be reserve, and not the trip's own energy."""

    @property
    def grave(self) -> bool:
        """The trip itself would take the bus below its floor."""
        return self.kwh > self.reserve_kwh

    @property
    def serious(self) -> bool:
        return self.kwh > RESERVE_SLACK * self.reserve_kwh


class ActivePlan:
    def __init__(self, schedule: Schedule) -> None:
        self.schedule = schedule
        case, plan = schedule.case, schedule.plan
        self._charges: dict[tuple[str, str], list[PlannedCharge]] = {}
        blocks = {bus.id: [b for b in plan.charging if b.bus == bus.id] for bus in case.buses}
        for bus in case.buses:
            soc = bus.soc
            for stay in bus.stays:
                for block in blocks[bus.id]:
                    if stay.arrive <= block.start < stay.depart:
                        soc += block.kwh / bus.capacity_kwh
                        times = case.time_of(block.start), case.time_of(block.end)
                        charge = PlannedCharge(bus.id, block.pile, *times, stay.trip, min(soc, 1.0))
                        self._charges.setdefault((bus.id, stay.trip), []).append(charge)
                soc -= stay.trip_kwh / bus.capacity_kwh
        self._by_pile: dict[int, list[PlannedCharge]] = {}
        for charge in sorted(chain(*self._charges.values()), key=lambda charge: charge.start):
            self._by_pile.setdefault(charge.pile, []).append(charge)
        self._shortages: dict[str, list[Shortage]] = {}
        stays = {bus.id: bus.stays for bus in case.buses}
        for short in sorted(plan.short_departures, key=lambda short: short.stay):
            if short.kwh >= NOTABLE_KWH:
                stay = stays[short.bus][short.stay]
                departs = case.time_of(stay.depart)
                shortage = Shortage(short.bus, stay.trip, departs, short.kwh, stay.reserve_kwh)
                self._shortages.setdefault(short.bus, []).append(shortage)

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

    def on_pile(self, pile: int) -> list[PlannedCharge]:
        return self._by_pile.get(pile, [])

    def shortage(self, status: BusStatus) -> Shortage | None:
        """The first of the bus's worst kind of short departure, at its exact time."""
        if (planned := self._shortages.get(status.bus.id)) is None:
            return None
        departs = {leg.trip.id: leg.trip.departs for leg in status.legs}
        ahead = (replace(s, departs=departs[s.trip]) for s in planned if s.trip in departs)
        return min(ahead, key=lambda s: (not s.grave, not s.serious), default=None)
