"""What can be wrong with the buses."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain

from pebgui.control.alarms.book import Condition
from pebgui.control.alarms.floods import without_floods
from pebgui.control.alarms.wording import listed
from pebgui.control.situation import BusStatus, Situation
from pebgui.domain.alarms import Priority
from pebgui.domain.clock import HOUR, MINUTE
from pebgui.domain.roster import Trip
from pebgui.domain.snapshot import Quality

CALL_GRACE = 3 * MINUTE
OVERDUE_AFTER = 3 * MINUTE
MISSING_AFTER = 5 * MINUTE
"""How late a move, a departure and a return for the next trip may be, as on any ordinary day."""
CREW_GRACE = 15 * MINUTE
"""A crew makes its moves one after another, so a call may have to wait its turn."""
LATE_RETURN = 30 * MINUTE
"""Beyond the forecast's own allowance. Traffic seldom costs this much."""


def bus_conditions(situation: Situation, uncovered: Sequence[Trip]) -> Iterator[Condition]:
    yield from _fleet(situation)
    if uncovered := [trip for trip in uncovered if trip.departs >= situation.now]:
        text = f"No bus is free for the trip at {situation.clock_text(uncovered[0].departs)}"
        text += f", nor for {len(uncovered) - 1} more" if len(uncovered) > 1 else ""
        remedy = "Put a withdrawn bus back in service, or change the timetable."
        next_up = frozenset({uncovered[0].id})
        yield Condition("uncovered", Priority.HIGH, text, remedy, subjects=next_up)
    present = [status for status in situation.buses.values() if status.present]
    if unknown := [status.bus.id for status in present if status.soc.value is None]:
        text = f"The SOC of {listed(unknown)} is not known"
        remedy = "Plug in, or enter the SOC. Until then it counts as being at the floor."
        yield Condition("soc-unknown", Priority.LOW, text, remedy, after_s=60)
    serving = (
        s for name, s in situation.buses.items() if name not in situation.overrides.withdrawn
    )
    yield from without_floods(chain.from_iterable(_bus(situation, s) for s in serving), listed)


def _fleet(situation: Situation) -> Iterator[Condition]:
    """Troubles that a cold day brings to many buses at once. Each is one alarm."""
    low = [status for status in situation.buses.values() if _below_floor(status)]
    if out := [status for status in low if not status.present]:
        worst = min(out, key=lambda status: status.working_soc)
        text = f"{worst.bus.id} is expected back with about {worst.working_soc:.0%}"
        text += f", below its minimum of {worst.bus.min_soc:.0%}"
        remedy = "Call the driver for the SOC. Bring the bus in early, or send a relief bus."
        yield _shared("low-return", Priority.HIGH, text, remedy, worst, out)
    if back := [status for status in low if status.present]:
        text = f"{back[0].bus.id} is below its minimum SOC of {back[0].bus.min_soc:.0%}"
        remedy = "It is charged before its next trip. Find out why it used so much."
        one = _shared("low", Priority.LOW, text, remedy, back[0], back)
        yield replace(one, subjects=frozenset(), echo=12 * HOUR)  # The history has each of them.
    slow = [bus.traits.charging_rate for bus in situation.buses.values()]
    if sum(rate < 1 for rate in slow) > max(1, len(slow) / 2):
        remedy = "Plans allow for it. Check the piles' cooling, and whether the batteries are cold."
        text = "Most buses charge much more slowly than they should"
        yield Condition("slow-charging", Priority.LOW, text, remedy)


def _shared(
    kind: str,
    priority: Priority,
    text: str,
    remedy: str,
    first: BusStatus,
    hit: Sequence[BusStatus],
) -> Condition:
    name, others = first.bus.id, [status.bus.id for status in hit if status is not first]
    return Condition(
        kind if others else f"{kind}:{name}",
        priority,
        text + (f"; likewise {listed(others)}" if others else ""),
        remedy,
        None if others else name,
        subjects=frozenset({name, *others}),
        cause=kind,
    )


def _bus(situation: Situation, status: BusStatus) -> Iterator[Condition]:
    name, now, soc = status.bus.id, situation.now, status.soc
    if status.expected:
        remedy = "Call the driver. Delay its next trip, or swap it to another bus, if need be."
        departs = status.legs[0].trip.departs if status.legs else None
        if departs and max(status.expected, now) > departs + MISSING_AFTER:
            text = f"{name} will not be back for its trip at {situation.clock_text(departs)}"
            yield Condition(f"missing:{name}", Priority.MEDIUM, text, remedy, name)
        elif now - (status.due_back or now) > status.lateness + LATE_RETURN:
            text = f"{name} was due back at {situation.clock_text(status.due_back or now)}"
            yield Condition(f"late:{name}", Priority.LOW, text, remedy, name)
        return
    changeover = situation.depot.site.changeover_min * MINUTE
    grace = CREW_GRACE if situation.depot.crew else CALL_GRACE
    if (call := status.call) and now - call.since > changeover + grace:
        text = f"{name} was called to pile {call.pile} and is not plugged in"
        remedy = f"Have it moved to pile {call.pile}, or withdraw it if it cannot move."
        yield Condition(
            f"call:{name}", Priority.MEDIUM, text, remedy, name, call.pile, replans=True
        )
    if status.overdue(now - OVERDUE_AFTER):
        text = f"{name} was due out at {situation.clock_text(status.legs[0].trip.departs)}"
        remedy = "Send it out, delay its departure, or swap it with another bus."
        yield Condition(f"overdue:{name}", Priority.MEDIUM, text, remedy, name, replans=True)
    if soc.quality is Quality.INVALID:
        text = f"The SOC that {name} reports is not believable: it is estimated from metered energy"
        remedy = "Read the SOC in the bus and enter it."
        yield Condition(f"soc:{name}", Priority.LOW, text, remedy, name, status.pile, after_s=30)


def _below_floor(status: BusStatus) -> bool:
    """An estimate that was lowered for safety is no proof."""
    soc = status.soc
    sure = soc.quality in (Quality.GOOD, Quality.ENTERED) or not status.present
    return sure and soc.value is not None and soc.value < status.bus.min_soc
