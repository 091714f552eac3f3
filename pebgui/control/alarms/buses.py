"""What can be wrong with the buses."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain

from pebgui.control.alarms.book import Condition
from pebgui.control.alarms.floods import without_floods
from pebgui.control.alarms.shortages import remedy_for
from pebgui.control.alarms.wording import MOST_NAMED, listed
from pebgui.control.plans.active_plan import Shortage
from pebgui.control.situation import BusStatus, Situation
from pebgui.domain.alarms import Priority
from pebgui.domain.clock import MINUTE
from pebgui.domain.roster import Trip
from pebgui.domain.snapshot import Quality

REPLAN_S = 3.0
"""A shortage that the very next plan mends is not announced."""
CALL_GRACE = 3 * MINUTE
OVERDUE_AFTER = 3 * MINUTE
LATE_RETURN = 15 * MINUTE
MISSING_AFTER = 5 * MINUTE


def bus_conditions(
    situation: Situation, shortages: Mapping[str, Shortage], uncovered: Sequence[Trip]
) -> Iterator[Condition]:
    yield from _short(situation, shortages)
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


def _short(situation: Situation, shortages: Mapping[str, Shortage]) -> Iterator[Condition]:
    notable = [s for s in shortages.values() if s.serious]
    notable.sort(key=lambda shortage: shortage.departs)
    for shortage in notable[:MOST_NAMED]:
        text = f"{shortage.bus} will leave {shortage.kwh:.0f} kWh short"
        text += f" at {situation.clock_text(shortage.departs)}"
        priority = _priority(shortage)
        text += " (of its reserve only)" if priority is not Priority.HIGH else ""
        remedy = remedy_for(shortage, situation)
        key, trips = f"short:{shortage.bus}", frozenset({shortage.trip})
        yield Condition(key, priority, text, remedy, shortage.bus, after_s=REPLAN_S, subjects=trips)
    if later := notable[MOST_NAMED:]:
        text = f"{listed([shortage.bus for shortage in later])} will leave short as well,"
        text += f" from {situation.clock_text(later[0].departs)}"
        yield Condition(
            "short-more",
            min(map(_priority, later)),
            text,
            remedy_for(later[0], situation),
            after_s=REPLAN_S,
            subjects=frozenset(s.trip for s in later),
        )


def _priority(shortage: Shortage) -> Priority:
    return Priority.HIGH if shortage.grave else Priority.MEDIUM


def _bus(situation: Situation, status: BusStatus) -> Iterator[Condition]:
    name, now, soc = status.bus.id, situation.now, status.soc
    if status.expected:
        remedy = "Call the driver. Delay its next trip, or swap it to another bus, if need be."
        departs = status.legs[0].trip.departs if status.legs else None
        if departs and max(status.expected, now) > departs + MISSING_AFTER:
            text = f"{name} will not be back for its trip at {situation.clock_text(departs)}"
            yield Condition(f"missing:{name}", Priority.MEDIUM, text, remedy, name)
        elif now - status.expected > status.lateness + LATE_RETURN:
            text = f"{name} was due back at {situation.clock_text(status.expected)}"
            yield Condition(f"late:{name}", Priority.LOW, text, remedy, name)
        return
    changeover = situation.depot.site.changeover_min * MINUTE
    if (call := status.call) and now - call.since > changeover + CALL_GRACE:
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
    elif soc.value is not None and soc.value < status.bus.min_soc:
        text = f"{name} is below its minimum SOC of {status.bus.min_soc:.0%}"
        remedy = "It is charged before its next trip. Find out why it used so much."
        yield Condition(f"low:{name}", Priority.LOW, text, remedy, name)
