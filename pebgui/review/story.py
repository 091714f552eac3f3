"""One bus's day: each stay in the depot, what became of its time, and how it left."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, tzinfo
from itertools import groupby

from pebgui.domain.alarms import Event, EventKind
from pebgui.domain.clock import HOUR, MINUTE, day_span
from pebgui.domain.history import History
from pebgui.domain.progress import Progress, no_progress
from pebgui.domain.records import Journey
from pebgui.domain.snapshot import BusView, Place, Wait

LOOK_BACK = 12 * HOUR
"""The morning's first departure is explained by the night before."""
_NOTICED_WITHIN = MINUTE / 2
_SITE_EVENTS = (EventKind.ALARM, EventKind.OVERRIDE, EventKind.RELEASED, EventKind.GUARD)

Sample = tuple[datetime, BusView]


@dataclass(frozen=True, slots=True)
class Visit:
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

    @property
    def short_kwh(self) -> float:
        return self.journey.short_kwh if self.journey else 0.0


@dataclass(frozen=True, slots=True)
class Story:
    bus: str
    samples: tuple[Sample, ...]
    """One for each recorded minute."""
    visits: tuple[Visit, ...]
    events: tuple[Event, ...]
    """Its own, and those of the site that bore on it."""

    def events_of(self, visit: Visit) -> list[Event]:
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
    samples: dict[str, list[Sample]] = {}
    for snapshot in history.snapshots(start - LOOK_BACK, end, MINUTE):
        progress(max(snapshot.at - start + LOOK_BACK, 0 * MINUTE) / (end - start + LOOK_BACK))
        for view in snapshot.buses:
            own = samples.setdefault(view.id, [])
            own.append((snapshot.at, own[-1][1] if own and own[-1][1] == view else view))
    journeys = history.journeys(start - LOOK_BACK, end)
    events = history.events(start - LOOK_BACK, end)
    return {
        bus: _story(bus, own, [j for j in journeys if j.bus == bus], events, start)
        for bus, own in samples.items()
        if own[-1][0] >= start
    }


def _story(
    bus: str, samples: list[Sample], journeys: list[Journey], events: list[Event], start: datetime
) -> Story:
    visits = tuple(visit for visit in _visits(samples, journeys) if visit.end >= start)
    since = min(start, visits[0].start) if visits else start
    return Story(
        bus,
        tuple(sample for sample in samples if sample[0] >= since),
        visits,
        tuple(e for e in events if e.at >= since - MINUTE and _bears_on(e, bus, visits)),
    )


def _visits(samples: list[Sample], journeys: Sequence[Journey]) -> Iterator[Visit]:
    """Departures part them, so that even a stay too brief for any sample is told."""
    rest = samples
    for journey in journeys:
        before = [sample for sample in rest if sample[0] < journey.departed]
        rest = rest[len(before) :]
        if stay := _last_stay(before) or before[-1:] or rest[:1]:
            yield _visit(stay, journey)
    if stay := _last_stay(rest):
        yield _visit(stay, None)


def _last_stay(samples: list[Sample]) -> list[Sample]:
    runs = groupby(samples, key=lambda sample: sample[1].place is Place.AWAY)
    stays = [list(run) for away, run in runs if not away]
    return stays[-1] if stays else []


def _visit(stay: list[Sample], journey: Journey | None) -> Visit:
    views = [view for _, view in stay if view.place is not Place.AWAY]
    waits = Counter(view.wait for view in views if view.wait and view.place is not Place.CHARGING)
    end = journey.departed if journey else stay[-1][0]
    return Visit(
        start=min(stay[0][0], end),
        end=end,
        on_arrival=stay[0][1],
        on_leaving=stay[-1][1],
        charging_min=sum(view.place is Place.CHARGING for view in views),
        waits_min=dict(waits.most_common()),
        piles=tuple(dict.fromkeys(pile for v in views if (pile := v.pile or v.call_pile))),
        journey=journey,
    )


def _bears_on(event: Event, bus: str, visits: Iterable[Visit]) -> bool:
    """Where it left short, trouble on any pile may be why."""
    if event.bus is not None:
        return event.bus == bus
    return event.kind in _SITE_EVENTS and any(
        visit.start <= event.at <= visit.end
        and (event.pile is None or event.pile in visit.piles or visit.short_kwh > 0)
        for visit in visits
    )
