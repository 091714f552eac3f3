"""A plan as rows of stretches and as SOC curves. Times are timestamps."""

from collections import defaultdict
from dataclasses import dataclass
from enum import StrEnum
from itertools import zip_longest
from typing import NamedTuple

from pebgui.domain.case import Case, CaseBus
from pebgui.domain.plan import Block, Plan
from pebgui.domain.records import Schedule
from pebgui.domain.snapshot import Place, Snapshot


class StretchKind(StrEnum):
    STAY = "stay"
    TRIP = "trip"
    SHORT_TRIP = "short-trip"
    BLOCKED = "blocked"
    CHARGE = "charge"


class Stretch(NamedTuple):
    kind: StretchKind
    start_s: float
    end_s: float
    bus: str | None = None
    pile: int | None = None
    kwh: float = 0.0
    short_kwh: float = 0.0


@dataclass(frozen=True, slots=True)
class Lane:
    key: str | int
    """A bus's id or a pile's number."""
    stretches: tuple[Stretch, ...]
    """Later ones are drawn over earlier ones."""
    short: bool = False


class Lanes:
    """Rows are made when they are first looked at: few of a large fleet's ever are."""

    def __init__(self, schedule: Schedule, snapshot: Snapshot, by_pile: bool) -> None:
        self._away = {bus.id: bus.arrives for bus in snapshot.buses if bus.place is Place.AWAY}
        self.case, plan, self.by_pile = schedule.case, schedule.plan, by_pile
        self._start_s, self._step_s = self.case.start.timestamp(), self.case.step_min * 60
        self._buses = {bus.id: bus for bus in self.case.buses}
        self._blocked = {pile.number: pile.blocked for pile in self.case.piles.each or ()}
        self._short = {(short.bus, short.stay): short.kwh for short in plan.short_departures}
        self._blocks: defaultdict[str | int, list[Block]] = defaultdict(list)
        for block in plan.charging:
            self._blocks[block.pile if by_pile else block.bus].append(block)
        piles = list(self._blocked) or range(1, self.case.piles.count + 1)
        self.keys: list[str | int] = list(piles if by_pile else self._buses)
        self._made: dict[int, Lane] = {}

    def __getitem__(self, row: int) -> Lane:
        if row not in self._made:
            key = self.keys[row]
            under = self._outages(key) if isinstance(key, int) else self._duties(self._buses[key])
            charges = (
                Stretch(
                    StretchKind.CHARGE, self._time(b.start), self._time(b.end), b.bus, b.pile, b.kwh
                )
                for b in self._blocks[key]
            )
            short = any(stretch.kind is StretchKind.SHORT_TRIP for stretch in under)
            self._made[row] = Lane(key, (*under, *charges), short)
        return self._made[row]

    def _time(self, step: int) -> float:
        return self._start_s + step * self._step_s

    def _outages(self, pile: int) -> list[Stretch]:
        return [
            Stretch(
                StretchKind.BLOCKED,
                self._time(start),
                self._time(min(end, self.case.steps)),
                pile=pile,
            )
            for start, end in self._blocked.get(pile, ())
        ]

    def _duties(self, bus: CaseBus) -> list[Stretch]:
        """A first stay begins when the bus may charge. Only the snapshot says where it is."""
        stretches, back_s = [], self._start_s
        if bus.id in self._away:
            free_s = self._time(bus.stays[0].arrive if bus.stays else self.case.steps)
            due = self._away[bus.id]
            back_s = min(due.timestamp(), free_s) if due and due.timestamp() > back_s else free_s
            stretches.append(Stretch(StretchKind.TRIP, self._start_s, back_s, bus.id))
        for index, (stay, following) in enumerate(zip_longest(bus.stays, bus.stays[1:])):
            leaves_s = self._time(stay.depart)
            stretches.append(Stretch(StretchKind.STAY, back_s, leaves_s, bus.id))
            back_s = self._time(following.arrive if following else self.case.steps)
            short_kwh = self._short.get((bus.id, index), 0.0)
            kind = StretchKind.SHORT_TRIP if short_kwh else StretchKind.TRIP
            if back_s > leaves_s or short_kwh:
                stretches.append(
                    Stretch(kind, leaves_s, back_s, bus.id, None, stay.trip_kwh, short_kwh)
                )
        return stretches


def bus_soc(case: Case, plan: Plan, bus: CaseBus, *, away: bool = False) -> list[tuple[int, float]]:
    """The corners of its planned SOC, by step. A taper within one charge is not drawn."""
    blocks = sorted((b for b in plan.charging if b.bus == bus.id), key=lambda b: b.start)
    soc = bus.soc
    corners = [] if away else [(0, soc)]
    for stay in bus.stays:
        corners.append((stay.arrive, soc))
        for block in blocks:
            if stay.arrive <= block.start < stay.depart:
                corners.append((block.start, soc))
                soc += block.kwh / bus.capacity_kwh
                corners.append((block.end, soc))
        corners.append((stay.depart, soc))
        soc -= stay.trip_kwh / bus.capacity_kwh
    if corners and corners[-1][0] < case.steps:
        corners.append((case.steps, soc))
    return corners
