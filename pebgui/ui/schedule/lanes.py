"""A plan as rows of stretches and as SOC curves. Times are timestamps."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from enum import StrEnum
from itertools import groupby, zip_longest
from typing import NamedTuple

from pebgui.domain.case import Case, CaseBus
from pebgui.domain.plan import Block, Plan
from pebgui.domain.records import Schedule
from pebgui.domain.snapshot import Place, Snapshot


class StretchKind(StrEnum):
    STAY = "stay"
    TRIP = "trip"
    SHORT_TRIP = "short-trip"
    THIN_TRIP = "thin-trip"
    """The bus has enough for it, but not all of its reserve."""
    BLOCKED = "blocked"
    CHARGE = "charge"
    """At full power, by a bus that is called to its pile for it."""
    PLUGGED = "plugged"
    POWER = "power"
    """In a yard the bus holds its pile for longer, and takes power at some times within that."""
    PRECONDITIONING = "preconditioning"
    PLUG_IN = "plug-in"
    UNPLUG = "unplug"
    """These two are the crew's moves, and take no time."""


class Stretch(NamedTuple):
    kind: StretchKind
    start_s: float
    end_s: float
    bus: str | None = None
    pile: int | None = None
    kwh: float = 0.0
    short_kwh: float = 0.0
    power_kw: float = 0.0
    share: float = 1.0
    """`power_kw` as a share of the pile's rating."""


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
        self._piles = {pile.number: pile for pile in self.case.piles.listed()}
        self._short = {(short.bus, short.stay): short.kwh for short in plan.short_departures}
        self._blocks: defaultdict[str | int, list[Block]] = defaultdict(list)
        for block in (*plan.charging, *_idle_holds(self.case, plan)):
            self._blocks[block.pile if by_pile else block.bus].append(block)
        self._moves: defaultdict[str | int, list[Stretch]] = defaultdict(list)
        for move in plan.moves:
            kind = StretchKind.PLUG_IN if move.plugs_in else StretchKind.UNPLUG
            at_s = self._time(move.step)
            stretch = Stretch(kind, at_s, at_s, move.bus, move.pile)
            self._moves[move.pile if by_pile else move.bus].append(stretch)
        staffed = map(bool, self.case.crew.moves_per_step if self.case.crew else ())
        idle = ((self._time(a), self._time(b)) for a, b, on in _runs(staffed) if not on)
        # A shift that makes few moves an hour has steps without one, too.
        self.unstaffed = [(start_s, end_s) for start_s, end_s in idle if end_s - start_s >= 3600]
        self.keys: list[str | int] = list(self._piles if by_pile else self._buses)
        self._made: dict[int, Lane] = {}

    def __getitem__(self, row: int) -> Lane:
        if row not in self._made:
            key = self.keys[row]
            under = self._outages(key) if isinstance(key, int) else self._duties(self._buses[key])
            charges = (stretch for block in self._blocks[key] for stretch in self._charge(block))
            over = [] if isinstance(key, int) else self._preconditioning(self._buses[key])
            short = any(stretch.kind is StretchKind.SHORT_TRIP for stretch in under)
            self._made[row] = Lane(key, (*under, *charges, *over, *self._moves[key]), short)
        return self._made[row]

    def _charge(self, block: Block) -> Iterator[Stretch]:
        def stretch(kind: StretchKind, start: int, end: int) -> Stretch:
            return Stretch(
                kind, self._time(start), self._time(end), block.bus, block.pile, block.kwh
            )

        if block.kw is None or block.plug_in is None or block.unplug is None:
            yield stretch(StretchKind.CHARGE, block.start, block.end)
            return
        yield stretch(StretchKind.PLUGGED, block.plug_in, block.unplug)
        for start, end, power_kw in _runs(map(round, block.kw), block.start):
            if power_kw:
                share = min(power_kw / self._piles[block.pile].power_kw, 1)
                yield stretch(StretchKind.POWER, start, end)._replace(
                    power_kw=power_kw, share=share
                )

    def _preconditioning(self, bus: CaseBus) -> list[Stretch]:
        return [
            Stretch(
                StretchKind.PRECONDITIONING,
                self._time(max(stay.depart - stay.precondition_steps, stay.arrive)),
                self._time(stay.depart),
                bus.id,
                power_kw=stay.precondition_kw,
            )
            for stay in bus.stays
            if stay.precondition_steps and stay.precondition_kw
        ]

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
            for start, end in self._piles[pile].blocked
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
            kind = StretchKind.THIN_TRIP if short_kwh else StretchKind.TRIP
            if short_kwh > stay.reserve_kwh:
                kind = StretchKind.SHORT_TRIP
            if back_s > leaves_s or short_kwh:
                stretches.append(
                    Stretch(kind, leaves_s, back_s, bus.id, None, stay.trip_kwh, short_kwh)
                )
        return stretches


def _runs(values: Iterable[int], first: int = 0) -> Iterator[tuple[int, int, int]]:
    """The first step, the end and the value of each run of equal values."""
    for value, run in groupby(values):
        end = first + len(list(run))
        yield first, end, value
        first = end


def _idle_holds(case: Case, plan: Plan) -> Iterator[Block]:
    """In a yard, a bus that is to take nothing more still holds the pile that it is on."""
    if case.crew is None:
        return
    held = {(block.bus, block.pile) for block in plan.charging if block.plug_in == 0}
    taken_off = {(m.bus, m.pile): m.step for m in reversed(plan.moves) if not m.plugs_in}
    for bus in case.buses:
        if bus.on_pile is not None and bus.stays and (bus.id, bus.on_pile) not in held:
            until = min(taken_off.get((bus.id, bus.on_pile), case.steps), bus.stays[0].depart)
            yield Block(
                bus=bus.id, pile=bus.on_pile, start=0, end=0, kwh=0, plug_in=0, unplug=until, kw=()
            )


def bus_soc(case: Case, plan: Plan, bus: CaseBus, *, away: bool = False) -> list[tuple[int, float]]:
    """The corners of its planned SOC, by step. A block without `kw` is drawn without its taper."""
    gains_kwh: defaultdict[int, float] = defaultdict(float)
    for block in plan.charging:
        if block.bus == bus.id:
            weights = block.kw or [1.0] * (block.end - block.start)
            for step, weight in enumerate(weights, block.start):
                gains_kwh[step] += block.kwh * weight / (sum(weights) or 1)
    soc = bus.soc
    corners = [] if away else [(0, soc)]
    for stay in bus.stays:
        corners.append((stay.arrive, soc))
        for step in range(stay.arrive, stay.depart):
            warms = step >= stay.depart - stay.precondition_steps
            soc += (
                gains_kwh[step] - warms * stay.precondition_kw * case.step_hours
            ) / bus.capacity_kwh
            corners.append((step + 1, soc))
        soc -= stay.trip_kwh / bus.capacity_kwh
    if corners and corners[-1][0] < case.steps:
        corners.append((case.steps, soc))
    return corners
