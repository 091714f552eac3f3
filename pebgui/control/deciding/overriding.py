"""The operator's word over the plan's."""

from pebgui.control.deciding.decision import Decision, Setpoint
from pebgui.control.situation import PileStatus, Situation
from pebgui.domain.devices import Connector
from pebgui.domain.snapshot import Authority

_OFF = Setpoint(0.0, Authority.OPERATOR)


def overridden(decision: Decision, situation: Situation) -> Decision:
    overrides = situation.overrides
    if not overrides.all:
        return decision
    piles = {
        number: _capped(situation, number, _pile(situation, pile) or decision.piles[number])
        for number, pile in situation.piles.items()
    }
    storage = decision.storage
    if order := overrides.stop or overrides.storage or overrides.pause:
        storage = Setpoint(order.power_kw or 0.0, Authority.OPERATOR)
    calls = {
        bus: number
        for bus, number in decision.calls.items()
        if not (overrides.pause or overrides.holding(number) or bus in overrides.withdrawn)
        if not (overrides.forcing(number) and situation.piles[number].running)
    }
    unplug = frozenset() if overrides.pause or overrides.stop else decision.unplug
    return Decision(piles, storage, calls, decision.parking, unplug)


def _pile(situation: Situation, pile: PileStatus) -> Setpoint | None:
    overrides, number, bus = situation.overrides, pile.pile.number, situation.bus_on(pile)
    on = Setpoint(pile.pile.power_kw, Authority.OPERATOR)
    if overrides.holding(number):
        return _OFF
    if overrides.forcing(number):  # A pile starts only with a bus on it.
        return on if pile.plugged and pile.state is not Connector.FAULT else _OFF
    if pile.bus and pile.bus in overrides.withdrawn:
        return _OFF
    full = bus is not None and bus.is_full
    if overrides.pause:
        return Setpoint(pile.commanded_kw, on.authority) if pile.running and not full else _OFF
    able = pile.usable and pile.state is not Connector.FINISHED and not full
    return on if able and pile.bus and pile.bus in overrides.prioritised else None


def _capped(situation: Situation, number: int, setpoint: Setpoint) -> Setpoint:
    """A pile that turns out not to follow its limit keeps its cap only by being off."""
    cap = situation.overrides.pile_caps.get(number)
    if cap is None or setpoint.power_kw <= (cap_kw := cap.power_kw or 0.0):
        return setpoint
    return Setpoint(cap_kw, setpoint.authority) if situation.piles[number].pile.modulates else _OFF
