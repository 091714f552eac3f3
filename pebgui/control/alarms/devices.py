"""What can be wrong with the lines, the devices and the connection."""

from collections.abc import Iterator
from dataclasses import replace
from math import inf

from pebgui.control.alarms.book import Condition
from pebgui.control.alarms.floods import without_floods
from pebgui.control.alarms.wording import listed, piles_named
from pebgui.control.deciding.decision import Decision, Setpoint
from pebgui.control.deciding.dispatch import NAMELESS_GRACE_S
from pebgui.control.deciding.limits import unmetered_kw
from pebgui.control.situation import PileStatus, Situation
from pebgui.domain.actions import OverrideKind
from pebgui.domain.alarms import Priority
from pebgui.domain.devices import Connector
from pebgui.domain.snapshot import Authority, CommandState, Quality

CHECK_THE_WIRE = "Check its power and its cable, then test it on the Devices screen."
SOC_SLACK = 0.005
"""A storage that stands at its floor drifts this far below it by itself."""
WEAK_PILE_S = 45.0
"""Long enough for other charges to show whether it is the buses that are slow."""
_SHED_FOR_THE_SITE = Setpoint(0.0, Authority.GUARD)


def device_conditions(situation: Situation, decision: Decision) -> Iterator[Condition]:
    """A dead line is one alarm: the devices on it raise none of their own."""
    lines = situation.dead_lines
    for line in lines:
        lost = ["the meter"] * line.meter + ["the storage"] * line.storage
        lost += [piles_named(line.piles)] if line.piles else []
        lost += ["the yard gateway"] * line.yard
        yield Condition(
            f"line:{line.name}",
            Priority.HIGH,
            f"Line {line.name} is down" + (f", and with it {listed(lost)}" if lost else ""),
            f"{line.cause[:1].upper()}{line.cause[1:].rstrip('.')}.",
            replans=True,
        )
    if not any(line.meter for line in lines):
        yield from _meter(situation)
    if not any(line.storage for line in lines):
        yield from _storage(situation)
    if situation.yard_silent and not any(line.yard for line in lines):
        text = "The yard gateway does not answer: arrivals are taken from the timetable"
        yield Condition("yard", Priority.LOW, text, CHECK_THE_WIRE)
    on_dead_lines = {number for line in lines for number in line.piles}
    yield from without_floods(_piles(situation, on_dead_lines), piles_named)
    yield from _grid(situation, decision)


def _meter(situation: Situation) -> Iterator[Condition]:
    if situation.metered:
        return
    invalid = situation.grid_kw.quality is Quality.INVALID
    text = "The meter gives no usable power" if invalid else "The meter does not answer"
    if unmetered_kw(situation) < inf:
        text += ": charging is held to the safe power"
    yield Condition("meter", Priority.HIGH, text, CHECK_THE_WIRE, replans=True)


def _storage(situation: Situation) -> Iterator[Condition]:
    if (status := situation.storage) is None:
        return
    service = "Check its own panel, and call its service if it does not reset."
    trouble = None
    if not status.online:
        trouble = "The storage does not answer", CHECK_THE_WIRE
    elif status.fault:
        trouble = f"The storage has a fault: {status.fault}", service
    elif status.soc.value is None:
        trouble = "The storage reports no SOC, so it is not used", CHECK_THE_WIRE
    elif not status.trusted:
        trouble = "The storage did not discharge when it had to hold the grid limit", service
    elif status.command is CommandState.FAILED:
        trouble = "The storage does not follow its setpoint", service
    if trouble:
        yield Condition("storage", Priority.MEDIUM, *trouble, replans=True)
    elif status.soc.quality is Quality.INVALID:
        text = "The storage's SOC is not believable: it is estimated from metered energy"
        yield Condition("storage-soc", Priority.LOW, text, service, after_s=30)
    elif (status.soc.value or 0.0) < status.storage.min_soc - SOC_SLACK:
        text = f"The storage is below its floor of {status.storage.min_soc:.0%}"
        remedy = (
            "It will not discharge, and the plan refills it. If it keeps falling, call service."
        )
        yield Condition("storage-low", Priority.LOW, text, remedy)


def _piles(situation: Situation, on_dead_lines: set[int]) -> Iterator[Condition]:
    for number, pile in situation.piles.items():
        order = situation.overrides.piles.get(number)
        known_bad = order is not None and order.kind is OverrideKind.OUT_OF_SERVICE
        if pile.online and (pile.stuck_on or not known_bad):
            yield from _pile(pile)
        elif not known_bad and number not in on_dead_lines:
            key, text = f"pile-silent:{number}", f"Pile {number} does not answer"
            yield Condition(key, Priority.MEDIUM, text, CHECK_THE_WIRE, pile=number, replans=True)


def _pile(pile: PileStatus) -> Iterator[Condition]:
    number = pile.pile.number

    def alarm(kind: str, priority: Priority, text: str, remedy: str) -> Condition:
        return Condition(f"{kind}:{number}", priority, text, remedy, pile.bus, number, replans=True)

    if pile.state is Connector.FAULT:
        text = f"Pile {number} reports a fault" + (f": {pile.fault}" if pile.fault else "")
        remedy = "Reset it at the pile, or take it out of service. The plan does without it."
        yield alarm("pile-fault", Priority.MEDIUM, text, remedy)
    elif pile.stuck_on and pile.command is CommandState.FAILED:
        text = f"Pile {number} goes on charging although it was told to stop"
        remedy = "Stop it at the pile. Until then it counts as fixed load."
        yield alarm("pile-stuck", Priority.HIGH, text, remedy)
    elif pile.refused:
        text = f"Pile {number} did not charge when it was told to"
        remedy = "Plug the bus in again, or follow its call to another pile."
        yield alarm("pile-refused", Priority.MEDIUM, text, remedy)
    elif pile.derated:
        text = f"Pile {number} gives much less than its {pile.pile.power_kw:,.0f} kW"
        remedy = "Check its cooling and the cable. The plan counts on the lower power."
        yield replace(alarm("pile-weak", Priority.MEDIUM, text, remedy), after_s=WEAK_PILE_S)
    elif pile.ignores_limit:
        text = f"Pile {number} draws more than the limit that it is given"
        remedy = "Check its power limiting. Until this bus leaves, it is run as on or off."
        yield alarm("pile-unlimited", Priority.MEDIUM, text, remedy)
    elif pile.plugged and pile.bus is None and pile.plugged_s >= NAMELESS_GRACE_S:
        text = f"An unknown bus is on pile {number}"
        vehicle_id = pile.last_reading and pile.last_reading.vehicle_id
        text += f" (vehicle id {vehicle_id})" if vehicle_id else ""
        yield alarm("pile-nameless", Priority.MEDIUM, text, "Say which bus it is.")


def _grid(situation: Situation, decision: Decision) -> Iterator[Condition]:
    """Turning piles down, and keeping a circuit or the operator's own cap, are ordinary work."""
    limit_kw = situation.limit_kw
    if not situation.metered:
        return
    shed = [n for n, setpoint in decision.piles.items() if setpoint == _SHED_FOR_THE_SITE]
    remedy = "Switch off other loads if you can."
    if situation.observing:
        shed, remedy = [], "The site is only observed: turn chargers down there, or start control."
    if situation.over_limit:
        text = f"The site draws more than its limit of {limit_kw:,.0f} kW"
        yield Condition("over-limit", Priority.HIGH, text, remedy, after_s=30)
    if shed and limit_kw == situation.depot.site.grid_limit_kw:
        text = f"The grid limit holds back {piles_named(shed)}"
        yield Condition("shedding", Priority.MEDIUM, text, remedy, replans=True)
