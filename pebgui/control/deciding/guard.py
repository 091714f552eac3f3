"""The last word before the devices. It knows no plan, and outranks the operator.

It holds the site's limit with the storage first. Then, for that and for each circuit, it turns
piles down and at last sheds them, most laxity first.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from math import floor, inf

from pebgui.control.deciding.decision import Decision, Setpoint, draw_kw
from pebgui.control.deciding.limits import Limit, limits, until_followed
from pebgui.control.deciding.storage_limits import guarded_storage
from pebgui.control.situation import IDLE_KW, Situation, laxity
from pebgui.domain.snapshot import Authority

RESTART_AFTER_S = 180.0
"""A pile that was shed rests for this long, so that a load near the limit does not toggle it."""
TURN_UP_AFTER_S = 30.0
"""One that was turned down stays down for this long, so that it does not follow the noise."""
RUNNING_ADVANTAGE_MIN = 30.0
"""A running charge makes way only for a bus with this much less laxity. So does, in proportion,
the power that a modulating pile has."""
STORAGE_PATIENCE_S = 2.0
"""Over the limit for this long, the storage counts only for what it is measured to give."""
_ROUNDING_KW = 1e-6


@dataclass(frozen=True, slots=True)
class _Ceiling:
    setpoint: Setpoint
    left_s: float


class _Budget:
    """What is left of each limit, as piles are given their power one after another."""

    def __init__(self, all_limits: Sequence[Limit], drawn_kw: Callable[[int], float]) -> None:
        self._limits = all_limits
        self._drawn_kw = [sum(map(drawn_kw, limit.piles)) for limit in all_limits]
        self._delivering = [0] * len(all_limits)
        self._over: dict[int, list[int]] = {}
        for index, limit in enumerate(all_limits):
            for number in limit.piles:
                self._over.setdefault(number, []).append(index)

    def room(self, number: int, to_run: bool) -> tuple[float, Limit]:
        """How much more the pile may draw, and the limit that says so."""
        rooms = (
            ((limit.run_kw if to_run else limit.start_kw) - self._drawn_kw[index], limit)
            for index in self._over[number]
            for limit in [self._limits[index]]
        )
        return min(rooms, key=lambda room: room[0])

    def full_cabinet(self, number: int) -> Limit | None:
        over = self._over[number]
        full = (i for i in over if self._delivering[i] >= self._limits[i].at_once)
        return next((self._limits[index] for index in full), None)

    def take(self, number: int, more_kw: float, outlet: bool = False) -> None:
        for index in self._over[number]:
            self._drawn_kw[index] += more_kw
            self._delivering[index] += outlet


class Guard:
    """Lowers a decision until it keeps every limit, and remembers enough not to chatter."""

    def __init__(self) -> None:
        self._ceilings: dict[tuple[int, bool], _Ceiling] = {}
        """By pile, and whether it was forced on: a new order does not wait for an old rest."""
        self._over_s: float | None = None

    def apply(self, decision: Decision, situation: Situation) -> Decision:
        seconds = situation.seconds
        over_s = 0.0 if self._over_s is None else self._over_s + seconds
        self._over_s = over_s if situation.over_limit else None
        self._ceilings = {
            key: _Ceiling(ceiling.setpoint, ceiling.left_s - seconds)
            for key, ceiling in self._ceilings.items()
            if ceiling.left_s > seconds
        }
        piles = dict(decision.piles)
        wanted = [n for n, wish in piles.items() if wish.power_kw and situation.piles[n].online]
        if not wanted:
            return replace(decision, storage=guarded_storage(decision.storage, piles, situation))
        wanted.sort(key=lambda number: _rank(situation, number, piles[number]))
        site, *others = limits(situation, (self._over_s or 0.0) >= STORAGE_PATIENCE_S)
        piles |= self._share_out(situation, {n: piles[n] for n in wanted}, [site, *others])
        storage = guarded_storage(decision.storage, piles, situation)
        piles |= _hand_over(
            situation, piles, wanted, [until_followed(site, storage, situation), *others]
        )
        return replace(decision, piles=piles, storage=storage)

    def _share_out(
        self, situation: Situation, wishes: Mapping[int, Setpoint], kept: Sequence[Limit]
    ) -> dict[int, Setpoint]:
        """First each pile gets the least that it can run on, and then the rest of its wish."""
        budget = _Budget(kept, lambda number: draw_kw(situation, number, 0.0))
        granted = {number: self._under_ceiling(number, wish) for number, wish in wishes.items()}
        least_kw = {n: _least_kw(situation, n, wish) for n, wish in granted.items()}
        for number, wish in wishes.items():
            if not granted[number].power_kw:
                continue
            running = situation.piles[number].running
            more_kw = draw_kw(situation, number, least_kw[number]) - draw_kw(situation, number, 0.0)
            room_kw, limit = budget.room(number, running)
            cabinet = budget.full_cabinet(number)
            if cabinet is None and more_kw <= room_kw + _ROUNDING_KW:
                budget.take(number, more_kw, outlet=True)
                continue
            granted[number] = Setpoint(0.0, Authority.GUARD, (cabinet or limit).circuit)
            if running:
                self._ceilings[_key(number, wish)] = _Ceiling(granted[number], RESTART_AFTER_S)
        for number, wish in wishes.items():
            if granted[number].power_kw > least_kw[number]:
                raised = _turned_up(situation, number, least_kw[number], granted[number], budget)
                if raised != granted[number]:
                    self._ceilings[_key(number, wish)] = _Ceiling(raised, TURN_UP_AFTER_S)
                granted[number] = raised
        return granted

    def _under_ceiling(self, number: int, wish: Setpoint) -> Setpoint:
        ceiling = self._ceilings.get(_key(number, wish))
        return ceiling.setpoint if ceiling and ceiling.setpoint.power_kw < wish.power_kw else wish


def _key(number: int, wish: Setpoint) -> tuple[int, bool]:
    return number, wish.authority is Authority.OPERATOR


def _rank(situation: Situation, number: int, wish: Setpoint) -> tuple[bool, bool, float]:
    """Sorts first the pile that is to be shed last."""
    pile = situation.piles[number]
    bus = situation.bus_on(pile)
    needy = bus is not None and bus.need_min > 0
    share = pile.commanded_kw / pile.pile.power_kw if pile.pile.modulates else 0.0
    margin_min = laxity(bus) - RUNNING_ADVANTAGE_MIN * pile.running * (1 + share)
    return wish.authority is not Authority.OPERATOR, not (needy or pile.running), margin_min


def _least_kw(situation: Situation, number: int, wish: Setpoint) -> float:
    min_kw = situation.piles[number].pile.min_kw
    return min(wish.power_kw, inf if min_kw is None else max(min_kw, IDLE_KW))


def _turned_up(
    situation: Situation, number: int, least_kw: float, wish: Setpoint, budget: _Budget
) -> Setpoint:
    """As much of a modulating pile's wish as there is room for."""
    pile, base_kw = situation.piles[number], draw_kw(situation, number, least_kw)
    (run_kw, _), (start_kw, limit) = budget.room(number, True), budget.room(number, False)
    present_kw = draw_kw(situation, number, pile.commanded_kw) if pile.running else 0.0
    kept_kw = min(present_kw, base_kw + run_kw)
    if draw_kw(situation, number, wish.power_kw) > max(kept_kw, base_kw + start_kw) + _ROUNDING_KW:
        kept_kw -= limit.margin_kw * (kept_kw < present_kw)
        power_kw = max(least_kw, floor(max(kept_kw, base_kw + start_kw - limit.margin_kw)))
        wish = Setpoint(float(power_kw), Authority.GUARD, limit.circuit)
    budget.take(number, draw_kw(situation, number, wish.power_kw) - base_kw)
    return wish


def _hand_over(
    situation: Situation,
    piles: Mapping[int, Setpoint],
    wanted: Sequence[int],
    kept: Sequence[Limit],
) -> dict[int, Setpoint]:
    """A pile starts or is turned up only once those that make way for it have really done so."""

    def before_kw(number: int) -> float:
        pile = situation.piles[number]
        return min(piles[number].power_kw, pile.commanded_kw if pile.running else 0.0)

    def busy_kw(number: int) -> float:
        pile = situation.piles[number]
        measured_kw = (pile.power_kw.value or 0.0) if pile.online else 0.0
        lowered = piles[number].power_kw < measured_kw - IDLE_KW
        return max(measured_kw * lowered, draw_kw(situation, number, before_kw(number)))

    if not (rising := [n for n in wanted if piles[n].power_kw > before_kw(n)]):
        return {}
    budget, waiting = _Budget(kept, busy_kw), {}
    for number, pile in situation.piles.items():
        budget.take(number, 0.0, outlet=pile.online and (pile.delivers or before_kw(number) > 0))
    for number in rising:
        more_kw = draw_kw(situation, number, piles[number].power_kw) - busy_kw(number)
        starts = not before_kw(number) and not situation.piles[number].delivers
        fits = more_kw <= max(0.0, budget.room(number, False)[0]) + _ROUNDING_KW
        if fits and not (starts and budget.full_cabinet(number)):
            budget.take(number, max(0.0, more_kw), outlet=starts)
        else:
            waiting[number] = Setpoint(before_kw(number), piles[number].authority)
    return waiting
