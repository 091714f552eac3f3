"""One bus's day: each stay in the depot, what became of its time, and how it left."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, tzinfo
from itertools import groupby
from typing import NamedTuple

from pebgui.domain.actions import Override
from pebgui.domain.alarms import Alarm, Event, EventKind
from pebgui.domain.clock import HOUR, MINUTE, day_span
from pebgui.domain.depot import Depot
from pebgui.domain.history import History
from pebgui.domain.progress import Progress, no_progress
from pebgui.domain.records import Journey
from pebgui.domain.snapshot import BusView, Place, Wait
from pebgui.review.incidents import came_back_low, unrecorded_low_arrivals

LOOK_BACK = 12 * HOUR
"""The morning's first departure is explained by the night before."""
_NOTICED_WITHIN = MINUTE / 2
_SITE_EVENTS = (EventKind.ALARM, EventKind.OVERRIDE, EventKind.RELEASED, EventKind.GUARD)


class BusSample(NamedTuple):
    at: datetime
    view: BusView
    overrides: tuple[Override, ...]
    alarms: tuple[Alarm, ...]


@dataclass(frozen=True, slots=True)
class BusStay:
    """A stay in the depot, to the minute. Minutes that were not recorded count nowhere."""

    start: datetime
    end: datetime
    on_arrival: BusView
    on_leaving: BusView
    charging_min: int
    waits_min: Mapping[Wait, int]
    """The longest first."""
    piles: tuple[int, ...]
    """Those that it was on or called to."""
    journey: Journey | None
    """The trip on which it left. None if it had not by the end of the day's record."""
    overrides: tuple[Override, ...]
    """All that were in force during it."""
    alarms: tuple[Alarm, ...]
    """Those of the site and its devices that were active during it."""
    came_back_low: bool = False
    """The trip on which it left ended below its minimum SOC."""

    @property
    def short_kwh(self) -> float:
        return self.journey.short_kwh if self.journey else 0.0

    @property
    def lacked_reserve(self) -> bool:
        """It counts as ready, though the overview showed it short. Under a point is rounding."""
        need_soc = self.on_leaving.need_soc or 0.0
        return self.journey is not None and self.journey.soc_out < need_soc - 0.01

    @property
    def went_wrong(self) -> bool:
        return self.short_kwh > 0 or self.came_back_low


@dataclass(frozen=True, slots=True)
class Story:
    bus: str
    samples: tuple[BusSample, ...]
    """One for each recorded minute."""
    visits: tuple[BusStay, ...]
    events: tuple[Event, ...]
    """Its own, and those of the site that bore on it."""

    def events_of(self, visit: BusStay) -> list[Event]:
        """From the departure before: a warning often comes while the bus is still away."""
        left = max((other.end for other in self.visits if other.end < visit.end), default=None)
        until = visit.end + _NOTICED_WITHIN
        since = visit.start - MINUTE if left is None else left + _NOTICED_WITHIN
        return [event for event in self.events if since < event.at <= until]


def stories(
    history: History, day: date, zone: tzinfo, progress: Progress = no_progress
) -> dict[str, Story]:
    """Every bus's, in the fleet's order: reading the day once serves them all."""
    start, end = day_span(day, zone)
    samples: dict[str, list[BusSample]] = {}
    for snapshot in history.snapshots(start - LOOK_BACK, end, MINUTE):
        progress(max(snapshot.at - start + LOOK_BACK, 0 * MINUTE) / (end - start + LOOK_BACK))
        alarms = tuple(alarm for alarm in snapshot.alarms if alarm.active and alarm.bus is None)
        for view in snapshot.buses:
            own = samples.setdefault(view.id, [])
            shared = own[-1].view if own and own[-1].view == view else view  # Saves memory.
            own.append(BusSample(snapshot.at, shared, snapshot.overrides, alarms))
    journeys = history.journeys(start - LOOK_BACK, end)
    events = history.events(start - LOOK_BACK, end)
    events += unrecorded_low_arrivals(history, start - LOOK_BACK, end, events)
    events.sort(key=lambda event: event.at)
    depot = history.depot_at(journeys[-1].departed if journeys else start)
    return {
        bus: _story(bus, own, [j for j in journeys if j.bus == bus], events, start, depot)
        for bus, own in samples.items()
        if own[-1].at >= start
    }


def _story(
    bus: str,
    samples: list[BusSample],
    journeys: list[Journey],
    events: list[Event],
    start: datetime,
    depot: Depot,
) -> Story:
    visits = tuple(
        replace(visit, came_back_low=bool(visit.journey and came_back_low(visit.journey, depot)))
        for visit in _visits(samples, journeys)
        if visit.end >= start
    )
    since = min(start, visits[0].start) if visits else start
    return Story(
        bus,
        tuple(sample for sample in samples if sample.at >= since),
        visits,
        tuple(e for e in events if e.at >= since - MINUTE and _bears_on(e, bus, visits)),
    )


def _visits(samples: list[BusSample], journeys: Sequence[Journey]) -> Iterator[BusStay]:
    """Departures part them, so that even a stay too brief for any sample is told."""
    rest = samples
    for journey in journeys:
        before = [sample for sample in rest if sample.at < journey.departed]
        rest = rest[len(before) :]
        if stay := _last_stay(before) or before[-1:] or rest[:1]:
            yield _visit(stay, journey)
    if stay := _last_stay(rest):
        yield _visit(stay, None)


def _last_stay(samples: list[BusSample]) -> list[BusSample]:
    runs = groupby(samples, key=lambda sample: sample.view.place is Place.AWAY)
    stays = [list(run) for away, run in runs if not away]
    return stays[-1] if stays else []


def _visit(stay: list[BusSample], journey: Journey | None) -> BusStay:
    views = [sample.view for sample in stay if sample.view.place is not Place.AWAY]
    waits = Counter(view.wait for view in views if view.wait and view.place is not Place.CHARGING)
    end = journey.departed if journey else stay[-1].at
    return BusStay(
        start=min(stay[0].at, end),
        end=end,
        on_arrival=stay[0].view,
        on_leaving=stay[-1].view,
        charging_min=sum(view.place is Place.CHARGING for view in views),
        waits_min=dict(waits.most_common()),
        piles=tuple(dict.fromkeys(pile for v in views if (pile := v.pile or v.call_pile))),
        journey=journey,
        overrides=tuple({o.id: o for sample in stay for o in sample.overrides}.values()),
        alarms=tuple({a.key: a for sample in stay for a in sample.alarms}.values()),
    )


def _bears_on(event: Event, bus: str, visits: Iterable[BusStay]) -> bool:
    """Where it left short or came back low, trouble on any pile may be why."""
    if event.bus is not None:
        return event.bus == bus
    return event.kind in _SITE_EVENTS and any(
        visit.start <= event.at <= visit.end
        and (event.pile is None or event.pile in visit.piles or visit.went_wrong)
        for visit in visits
    )
