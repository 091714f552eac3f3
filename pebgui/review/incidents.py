"""What went wrong, or was done by hand, in a span of the history."""

from collections.abc import Sequence
from datetime import datetime

from pebgui.domain.alarms import Event, EventKind
from pebgui.domain.clock import DAY
from pebgui.domain.depot import Depot
from pebgui.domain.history import History
from pebgui.domain.records import Journey

_KINDS = (EventKind.ALARM, EventKind.OVERRIDE, EventKind.LOW_ARRIVAL)


def came_back_low(journey: Journey, depot: Depot) -> bool:
    floor = next((bus.min_soc for bus in depot.buses if bus.id == journey.bus), 0.0)
    return journey.soc_in is not None and journey.soc_in < floor


def incidents(history: History, start: datetime, end: datetime) -> list[Event]:
    """Alarms, overrides and arrivals below the minimum SOC, oldest first."""
    events = history.events(start, end, kinds=_KINDS)
    events += unrecorded_low_arrivals(history, start, end, events)
    return sorted(events, key=lambda event: event.at)


def unrecorded_low_arrivals(
    history: History, start: datetime, end: datetime, events: Sequence[Event]
) -> list[Event]:
    """Version 0.1.0 recorded no event for them, so they are made from its journeys."""
    journeys = [j for j in history.journeys(start - 2 * DAY, end) if j.soc_in is not None]
    if not journeys:
        return []
    told = [event for event in events if event.kind is EventKind.LOW_ARRIVAL]
    depot, untold = history.depot_at(journeys[-1].departed), []
    for journey in journeys:
        at, bus = journey.arrived, journey.bus
        if at is None or not start <= at < end or not came_back_low(journey, depot):
            continue
        if not any(event.bus == bus and event.at > journey.departed for event in told):
            text = f"{bus} came back with {journey.soc_in:.0%}, below its minimum SOC"
            untold.append(Event(at, EventKind.LOW_ARRIVAL, text, bus=bus))
    return untold
