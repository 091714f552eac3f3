"""A feed's trips as legs, with their distances and with frequencies written out."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from math import nan

from pebgui.domain.timetable import LATEST_MIN
from pebgui.importing import limits
from pebgui.importing.gtfs.feed import Feed
from pebgui.importing.gtfs.geometry import Shape, Stop, places, read_shapes, read_stops
from pebgui.importing.gtfs.stop_times import Course, read_courses, seconds_of
from pebgui.importing.questions import counted, listed, quoted
from pebgui.importing.tables.moments import DAY_S
from pebgui.importing.timetables.source import TimetableLeg, matching

DETOUR = 1.25
"""Roads are about this much longer than straight lines from stop to stop."""
_WHOLE_SHAPE = 0.9
"""A trip that covers this share of its shape drives it all: shapes run on to where buses turn."""


@dataclass(frozen=True, slots=True)
class FeedTrip:
    id: str
    route: str
    service: str
    block: str
    shape: str


def read_legs(
    feed: Feed, trips: Sequence[FeedTrip], charge_at: Sequence[str], notes: list[str]
) -> tuple[dict[str, list[TimetableLeg]], list[str]]:
    """The legs of each service id, and the stops at which trips end, the busiest first."""
    stops = read_stops(feed)
    listed_stops = len(stops)
    courses = read_courses(feed, [trip.id for trip in trips], stops)
    if unlisted := [stop.id for stop in stops[listed_stops:]]:
        notes.append(f"Trips call at stops that are not in stops.txt: {listed(unlisted)}.")
    shapes = read_shapes(feed, {trip.shape for trip in trips} - {""})
    driven_km = _driven_km(trips, courses, shapes, notes)
    starts = _frequencies(feed, set(courses))
    ends = {stop.id: stop for c in courses.values() for stop in (c.origin, c.destination)}
    place = places(ends.values())
    termini = [n for n, _ in Counter(c.destination.name for c in courses.values()).most_common()]
    chosen = matching(charge_at, _by_name(stops), feed.name, "charge_at", termini)
    piles = {place[stop] for stop in chosen if stop in place}
    if chosen and not piles:
        notes.append("No trip ends at the stops chosen for charging, so they are not used.")
    legs: defaultdict[str, list[TimetableLeg]] = defaultdict(list)
    untimed, unsound, count = [], [], 0
    for trip in trips:
        if (course := courses.get(trip.id)) is None:
            untimed.append(trip.id)
            continue
        leg = TimetableLeg(
            id=trip.id,
            out_s=course.out_s,
            # Some feeds start again at 00:00 within a trip, against the standard.
            back_s=course.back_s + DAY_S * (course.back_s < course.out_s - DAY_S / 2),
            route=trip.route,
            block=trip.block,
            km=driven_km.get(trip.id) or course.straight_km or None,
            origin=place[course.origin.id],
            destination=place[course.destination.id],
            ends_at_piles=place[course.destination.id] in piles,
            detour=1.0 if trip.id in driven_km else DETOUR,
        )
        for run in _runs(leg, starts.get(trip.id)):
            if run.out_s <= run.back_s <= LATEST_MIN * 60:
                legs[trip.service].append(run)
            else:
                unsound.append(trip.id)
            count += 1
            limits.require_count(feed.name, count, 10 * limits.TRIPS_A_DAY, "trips in a week")
    for left_out, why in ((untimed, "without stop times"), (unsound, "ending too early or late")):
        if left_out:
            notes.append(f"Left out {counted(len(left_out), 'trip')} {why}: {listed(left_out)}.")
    return legs, termini


def _driven_km(
    trips: Sequence[FeedTrip],
    courses: dict[str, Course],
    shapes: dict[str, Shape],
    notes: list[str],
) -> dict[str, float]:
    """Of the trips that have shapes. A short working often shares the whole route's shape."""
    between: dict[tuple[str, str, str], float] = {}
    found, short = {}, 0
    for trip in trips:
        if (shape := shapes.get(trip.shape)) and (course := courses.get(trip.id)):
            if shape.km < _WHOLE_SHAPE * course.straight_km:
                continue  # No road is shorter than the straight lines, so part of it is missing.
            share = course.along / shape.along if shape.along > 0 else nan
            least = _WHOLE_SHAPE * course.straight_km / shape.km
            if not share >= least:  # The feed does not say, or says it in two different units.
                key = trip.shape, course.origin.id, course.destination.id
                if key not in between:
                    between[key] = shape.share_between(course.origin, course.destination)
                share = between[key]
            is_short = 0 < share < _WHOLE_SHAPE and share >= least
            found[trip.id] = shape.km * share if is_short else shape.km
            short += is_short
    if short:
        notes.append(f"For {counted(short, 'short working')}, only that part of the shape counts.")
    return found


def _by_name(stops: Sequence[Stop]) -> dict[str, set[str]]:
    stations = {stop.id: stop.name for stop in stops}
    known = defaultdict(set)
    for stop in stops:
        for name in (stop.id, stop.name, stop.station, stations.get(stop.station, "")):
            if name:
                known[name.casefold()].add(stop.id)
    return dict(known)


def _frequencies(feed: Feed, trips: set[str]) -> dict[str, list[range]]:
    starts = defaultdict(list)
    columns = ("trip_id", "start_time", "end_time", "headway_secs")
    for trip, first, until, headway in feed.rows("frequencies", columns):
        if trip in trips:
            if not headway.isdecimal() or len(headway) > 9 or int(headway) == 0:
                raise feed.fault(f"headway_secs is {quoted(headway)}, not a number of seconds")
            first_s, until_s = seconds_of(feed, first), seconds_of(feed, until)
            starts[trip].append(range(first_s, until_s + DAY_S * (until_s < first_s), int(headway)))
    return starts


def _runs(leg: TimetableLeg, starts: list[range] | None) -> Iterator[TimetableLeg]:
    if starts is None:
        yield leg
    for start in (start for period in starts or () for start in period):
        yield replace(leg, out_s=start, back_s=start + leg.back_s - leg.out_s)


def distance_note(legs: Sequence[TimetableLeg]) -> str:
    straight = sum(leg.detour != 1 for leg in legs)
    from_stops = f"straight lines between stops; duties add {DETOUR - 1:.0%} for the road"
    if not straight:
        return "Distances are the lengths of the feed's shapes."
    if straight == len(legs):
        return f"The trips have no shapes, so distances are {from_stops}."
    return f"Distances are from shapes, but for {counted(straight, 'trip')} {from_stops}."
