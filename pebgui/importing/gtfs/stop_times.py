"""When and where each trip begins and ends. The largest file is kept as arrays of numbers."""

import re
from array import array
from collections.abc import Sequence
from dataclasses import dataclass
from math import nan

import numpy as np

from pebgui.importing.gtfs.feed import Feed
from pebgui.importing.gtfs.geometry import Stop, distance_along, lengths_km, sequence_number
from pebgui.importing.questions import quoted
from pebgui.importing.tables.moments import parse_clock

_UNTIMED = -1


@dataclass(frozen=True, slots=True)
class Course:
    out_s: int
    back_s: int
    origin: Stop
    destination: Stop
    straight_km: float
    along: float
    """How far it goes along its shape, in the feed's own unit. NaN where that is not given."""


class _Times(dict[str, int]):
    """Seconds by their spelling. A feed has few distinct times, and repeats each very often."""

    def __init__(self, feed: Feed) -> None:
        super().__init__({"": _UNTIMED})
        self._feed = feed

    def __missing__(self, text: str) -> int:
        self[text] = seconds_of(self._feed, text)
        return self[text]


def seconds_of(feed: Feed, text: str) -> int:
    if match := re.fullmatch(r"(\d{1,3}):([0-5]?\d)(?::([0-5]?\d))?", text):
        return int(match[1]) * 3600 + int(match[2]) * 60 + int(match[3] or 0)
    if (clock := parse_clock(text)) and clock.seconds is not None:
        return clock.seconds
    raise feed.fault(f"{quoted(text)} is not a time such as 06:30:00")


def read_courses(feed: Feed, trips: Sequence[str], stops: list[Stop]) -> dict[str, Course]:
    """Trips with fewer than two timed stops are left out. Untimed ends take the nearest time.

    A stop that `stops` lacks is added to it, without a position.
    """
    trip_index = {trip: number for number, trip in enumerate(trips)}
    stop_index = {stop.id: number for number, stop in enumerate(stops)}
    times = _Times(feed)
    owners, calls, arrivals, departures = (array("i") for _ in range(4))
    order, travelled = array("d"), array("f")
    optional = ("stop_id", "arrival_time", "departure_time", "shape_dist_traveled")
    for trip, sequence, stop, arrival, departure, distance in feed.rows(
        "stop_times", ("trip_id", "stop_sequence"), optional
    ):
        if stop and trip in trip_index:
            if stop not in stop_index:
                stop_index[stop] = len(stops)
                stops.append(Stop(stop, stop, "", nan, nan))
            owners.append(trip_index[trip])
            order.append(sequence_number(feed, sequence))
            travelled.append(distance_along(distance))
            calls.append(stop_index[stop])
            arrivals.append(times[arrival or departure])
            departures.append(times[departure or arrival])
    by = np.lexsort((order, owners))
    owner, call, arrive, depart = (np.asarray(a)[by] for a in (owners, calls, arrivals, departures))
    along = np.asarray(travelled)[by]
    north = np.array([stop.latitude for stop in stops])
    east = np.array([stop.longitude for stop in stops])
    km = lengths_km(owner, north[call], east[call], len(trips))
    timed = np.flatnonzero(arrive != _UNTIMED)
    edges = np.arange(len(trips) + 1)
    stop_edges, time_edges = np.searchsorted(owner, edges), np.searchsorted(owner[timed], edges)
    return {
        trip: Course(
            out_s=int(depart[timed[time_edges[n]]]),
            back_s=int(arrive[timed[time_edges[n + 1] - 1]]),
            origin=stops[call[stop_edges[n]]],
            destination=stops[call[stop_edges[n + 1] - 1]],
            straight_km=float(km[n]),
            along=float(along[stop_edges[n + 1] - 1] - along[stop_edges[n]]),
        )
        for n, trip in enumerate(trips)
        if time_edges[n + 1] - time_edges[n] >= 2
    }
