"""Control without a plan: least laxity first. The guard keeps it within the limit."""

from dataclasses import replace

from pebgui.control.deciding.crew import parking_without_plan
from pebgui.control.deciding.decision import Decision, Setpoint
from pebgui.control.deciding.dispatch import cannot_wait
from pebgui.control.situation import BusStatus, PileStatus, Situation, laxity
from pebgui.domain.devices import Connector
from pebgui.domain.snapshot import Authority

NEARLY_FULL = 0.03
"""Of SOC. A bus this close to its `max_soc` is not worth fetching."""
PRESSING_MIN = 20.0
"""A bus with less laxity than this takes the pile of one that already has what it needs."""
_REST = Setpoint(0.0, Authority.LAXITY)


def hold(situation: Situation) -> Decision:
    """While the first plan is being made: what runs goes on, and only the urgent starts."""

    def setpoint(pile: PileStatus) -> Setpoint:
        bus = situation.bus_on(pile)
        if pile.usable and bus is not None and cannot_wait(pile, bus):
            return _setpoint(pile, True)
        return Setpoint(pile.commanded_kw, Authority.LAXITY) if pile.running else _REST

    piles = {number: setpoint(pile) for number, pile in situation.piles.items()}
    return Decision(piles, _REST, {}, parking_without_plan(situation, {}))


def least_laxity_first(situation: Situation) -> Decision:
    calls = _calls(situation) if situation.crew_is_there else {}

    def runs(number: int, pile: PileStatus) -> bool:
        if (bus := situation.bus_on(pile)) and bus.is_full:
            return False
        takes = pile.usable and pile.plugged and pile.state is not Connector.FINISHED
        return takes and number not in calls.values()

    piles = {
        n: _setpoint(pile, runs(n, pile))
        if pile.online
        else replace(_REST, power_kw=pile.commanded_kw)
        for n, pile in situation.piles.items()
    }
    return Decision(piles, _REST, calls, parking_without_plan(situation, calls))


def nearly_full(bus: BusStatus) -> bool:
    return bus.working_soc >= bus.bus.max_soc - NEARLY_FULL


def _setpoint(pile: PileStatus, runs: bool) -> Setpoint:
    return Setpoint(pile.pile.power_kw, Authority.LAXITY) if runs else _REST


def _calls(situation: Situation) -> dict[str, int]:
    overrides = situation.overrides
    piles = {n: p for n, p in situation.piles.items() if p.usable and not overrides.holding(n)}
    waiting = [
        bus
        for name, bus in situation.buses.items()
        if bus.present and bus.pile not in piles and not nearly_full(bus)
        if name not in overrides.withdrawn and (bus.parked or bus.pile)
    ]
    calls = {bus.bus.id: bus.call.pile for bus in waiting if bus.call and bus.call.pile in piles}
    waiting.sort(
        key=lambda bus: (bus.bus.id not in overrides.prioritised, not bus.need_min, laxity(bus))
    )
    for bus in waiting:
        offered = [
            pile
            for number, pile in piles.items()
            if number not in calls.values() and bus.bus.fits(pile.pile)
            if _gives_way(situation, pile, bus)
        ]
        if offered and bus.bus.id not in calls:
            best = min(offered, key=lambda p: (p.running, p.plugged, -laxity(situation.bus_on(p))))
            calls[bus.bus.id] = best.pile.number
    return calls


def _gives_way(situation: Situation, pile: PileStatus, bus: BusStatus) -> bool:
    if not pile.plugged or pile.state is Connector.FINISHED:
        return True
    occupant = situation.bus_on(pile)
    if occupant and occupant.is_full:
        return True
    if occupant is None or situation.overrides.forcing(pile.pile.number):
        return False
    return bus.need_min > 0 and laxity(bus) < PRESSING_MIN and not occupant.need_min
