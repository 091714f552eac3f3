"""The last word before the devices. It knows no plan, and outranks the operator.

It holds the grid limit with the storage first and then by shedding the piles with most laxity,
never lets the storage export, and keeps it within its power and SOC.
"""

from math import inf

from pebgui.control.deciding.decision import Decision, Setpoint, draw_kw
from pebgui.control.deciding.fallback import laxity
from pebgui.control.situation import Situation, StorageStatus
from pebgui.domain.snapshot import Authority, CommandState

AIM_BELOW_LIMIT = 0.01
"""The storage aims this far below the limit, since the load moves between two cycles."""
EXPORT_MARGIN_KW = 3.0
RESTART_AFTER_S = 180.0
"""A pile that was shed rests for this long, so that a load near the limit does not toggle it."""
RUNNING_ADVANTAGE_MIN = 30.0
"""A running charge makes way only for a bus with this much less laxity."""
SUSTAIN_S = 300.0
"""A pile starts on the storage's help only if that can last so long."""
PATIENCE_CYCLES = 2
"""Over the limit for this many cycles, the storage is no longer taken at its word."""
_SHED = Setpoint(0.0, Authority.GUARD)


class Guard:
    def __init__(self) -> None:
        self._resting_s: dict[tuple[int, bool], float] = {}
        """By pile, and whether it was forced on: a new order does not wait for an old rest."""
        self._over_cycles = 0

    def apply(self, decision: Decision, situation: Situation) -> Decision:
        limit_kw = situation.depot.site.grid_limit_kw or inf
        over = situation.metered and (situation.grid_kw.value or 0.0) > limit_kw
        self._over_cycles = self._over_cycles + 1 if over else 0
        self._resting_s = {
            key: left_s - situation.seconds
            for key, left_s in self._resting_s.items()
            if left_s > situation.seconds
        }
        piles = self._shed(decision, situation, *self._budgets_kw(situation, limit_kw))
        storage = _storage(decision.storage, piles, situation, limit_kw)
        return Decision(piles, storage, decision.calls)

    def _budgets_kw(self, situation: Situation, limit_kw: float) -> tuple[float, float]:
        """What the piles may draw together: to go on running, and to start one more."""
        if not situation.metered:
            silent_kw = sum(p.commanded_kw for p in situation.piles.values() if not p.online)
            safe_kw = inf if situation.safe_kw is None else situation.safe_kw - silent_kw
            return safe_kw, safe_kw
        room_kw = limit_kw - situation.other_kw
        now_kw = lasting_kw = 0.0
        if (status := situation.storage) and status.usable:
            now_kw = _discharge_kw(status, _reaction_s(situation))
            lasting_kw = _discharge_kw(status, SUSTAIN_S)
            if self._over_cycles >= PATIENCE_CYCLES or status.command is CommandState.FAILED:
                now_kw = min(now_kw, -situation.storage_kw)
                lasting_kw = min(lasting_kw, now_kw)
        to_run_kw = room_kw + now_kw
        if not self._over_cycles and now_kw >= -situation.storage_kw:
            # Devices are polled one after another, so for a moment their sum can mislead. While
            # the meter is within the limit and the storage can go on, so can every charge.
            running_kw = sum(
                draw_kw(situation, number, Setpoint(pile.commanded_kw, Authority.GUARD))
                for number, pile in situation.piles.items()
            )
            to_run_kw = max(to_run_kw, running_kw)
        return to_run_kw, room_kw + lasting_kw

    def _shed(
        self, decision: Decision, situation: Situation, to_run_kw: float, to_start_kw: float
    ) -> dict[int, Setpoint]:
        piles = dict(decision.piles)
        wanted = [n for n, wish in piles.items() if wish.power_kw and situation.piles[n].online]
        rest = {**piles, **dict.fromkeys(wanted, _SHED)}
        drawn_kw = sum(draw_kw(situation, number, setpoint) for number, setpoint in rest.items())
        stopping_kw = sum(
            max(0.0, (pile.power_kw.value or 0.0) - draw_kw(situation, number, _SHED))
            for number, pile in situation.piles.items()
            if pile.online and number not in wanted
        )
        for number in sorted(wanted, key=lambda number: _rank(situation, number, piles[number])):
            running = situation.piles[number].running
            key = number, piles[number].authority is Authority.OPERATOR
            more_kw = draw_kw(situation, number, piles[number]) - draw_kw(situation, number, _SHED)
            fits = drawn_kw + more_kw <= (to_run_kw if running else to_start_kw) + 1e-6
            if fits and (running or key not in self._resting_s):
                drawn_kw += more_kw
                if not running and drawn_kw + stopping_kw > to_start_kw + 1e-6:
                    piles[number] = Setpoint(0.0, piles[number].authority)  # In a few seconds.
                continue
            piles[number] = _SHED
            if running:
                self._resting_s[key] = RESTART_AFTER_S
        return piles


def _rank(situation: Situation, number: int, wish: Setpoint) -> tuple[bool, bool, float]:
    """Sorts first the pile that is to be shed last."""
    pile = situation.piles[number]
    bus = situation.bus_on(pile)
    needy = bus is not None and bus.need_min > 0
    margin_min = laxity(bus) - RUNNING_ADVANTAGE_MIN * pile.running
    return wish.authority is not Authority.OPERATOR, not (needy or pile.running), margin_min


def _reaction_s(situation: Situation) -> float:
    """How long a setpoint may stay in force."""
    return max(10.0, 2 * situation.seconds)


def _discharge_kw(status: StorageStatus, seconds: float) -> float:
    storage = status.storage
    spare_kwh = max(0.0, (status.soc.value or 0.0) - storage.min_soc) * storage.capacity_kwh
    return min(storage.discharge_kw, spare_kwh * storage.discharge_efficiency * 3600 / seconds)


def _charge_kw(status: StorageStatus, seconds: float) -> float:
    storage = status.storage
    room_kwh = max(0.0, 1 - (status.soc.value or 0.0)) * storage.capacity_kwh
    return min(storage.charge_kw, room_kwh / storage.charge_efficiency * 3600 / seconds)


def _storage(
    wish: Setpoint, piles: dict[int, Setpoint], situation: Situation, limit_kw: float
) -> Setpoint:
    status, power_kw = situation.storage, 0.0
    if status and status.usable and situation.metered:
        # Piles take seconds to follow, so each rule assumes the worse of now and soon.
        soon_kw = sum(draw_kw(situation, number, setpoint) for number, setpoint in piles.items())
        least_kw, most_kw = (
            situation.other_kw + kw for kw in sorted((situation.piles_kw, soon_kw))
        )
        seconds = _reaction_s(situation)
        power_kw = min(wish.power_kw, limit_kw * (1 - AIM_BELOW_LIMIT) - most_kw)
        power_kw = max(power_kw, -max(0.0, least_kw - EXPORT_MARGIN_KW))
        power_kw = max(-_discharge_kw(status, seconds), min(_charge_kw(status, seconds), power_kw))
    corrected = abs(power_kw - wish.power_kw) > 2 * EXPORT_MARGIN_KW
    return Setpoint(round(power_kw, 1) + 0.0, Authority.GUARD if corrected else wish.authority)
