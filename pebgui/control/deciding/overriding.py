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
        number: _pile(situation, pile) or decision.piles[number]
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
    return Decision(piles, storage, calls)


def _pile(situation: Situation, pile: PileStatus) -> Setpoint | None:
    overrides, number = situation.overrides, pile.pile.number
    on = Setpoint(pile.pile.power_kw, Authority.OPERATOR)
    if overrides.holding(number):
        return _OFF
    if overrides.forcing(number):  # A pile starts only with a bus on it.
        return on if pile.plugged and pile.state is not Connector.FAULT else _OFF
    if pile.bus and pile.bus in overrides.withdrawn:
        return _OFF
    if overrides.pause:
        return on if pile.running else _OFF
    able = pile.usable and pile.state is not Connector.FINISHED
    return on if able and pile.bus and pile.bus in overrides.prioritised else None
