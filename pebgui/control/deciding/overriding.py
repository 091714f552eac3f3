"""The operator's word over the plan's."""

from pebgui.control.deciding.decision import Decision, Setpoint
from pebgui.control.situation import PileStatus, Situation
from pebgui.domain.devices import Connector
from pebgui.domain.snapshot import Authority

_OFF = Setpoint(0.0, Authority.OPERATOR)


def overridden(decision: Decision, situation: Situation) -> Decision:
    orders = situation.orders
    if not orders.overrides:
        return decision
    piles = {
        number: _pile(situation, pile) or decision.piles[number]
        for number, pile in situation.piles.items()
    }
    storage = decision.storage
    if order := orders.stop or orders.storage or orders.pause:
        storage = Setpoint(order.power_kw or 0.0, Authority.OPERATOR)
    calls = {
        bus: number
        for bus, number in decision.calls.items()
        if not (orders.pause or orders.holding(number) or bus in orders.withdrawn)
        if not (orders.forcing(number) and situation.piles[number].running)
    }
    return Decision(piles, storage, calls)


def _pile(situation: Situation, pile: PileStatus) -> Setpoint | None:
    orders, number = situation.orders, pile.pile.number
    on = Setpoint(pile.pile.power_kw, Authority.OPERATOR)
    if orders.holding(number):
        return _OFF
    if orders.forcing(number):  # A pile starts only with a bus on it.
        return on if pile.plugged and pile.state is not Connector.FAULT else _OFF
    if pile.bus and pile.bus in orders.withdrawn:
        return _OFF
    if orders.pause:
        return on if pile.running else _OFF
    able = pile.usable and pile.state is not Connector.FINISHED
    return on if able and pile.bus and pile.bus in orders.prioritised else None
