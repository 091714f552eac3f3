"""Stops and shapes: where they are, and how long the way along them is."""

from array import array
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import product
from math import cos, isfinite, isnan, nan, radians

import numpy as np
from numpy.typing import NDArray

from pebgui.importing.gtfs.feed import Feed
from pebgui.importing.questions import quoted

EARTH_RADIUS_KM = 6371.0
SAME_PLACE_KM = 0.3
_KM_PER_DEGREE = radians(EARTH_RADIUS_KM)


@dataclass(frozen=True, slots=True)
class Stop:
    id: str
    name: str
    station: str
    latitude: float
    longitude: float
    """NaN where the feed gives no position."""


def read_stops(feed: Feed) -> list[Stop]:
    optional = ("stop_name", "parent_station", "stop_lat", "stop_lon")
    return [
        Stop(id_, name or id_, station, _degrees(feed, north, 90), _degrees(feed, east, 180))
        for id_, name, station, north, east in feed.rows("stops", ["stop_id"], optional)
    ]


def _degrees(feed: Feed, text: str, most: int) -> float:
    if not text:
        return nan
    try:
        if abs(value := float(text.replace(",", "."))) <= most:
            return value
    except ValueError:
        pass
    raise feed.fault(f"{quoted(text)} is not a coordinate")


def sequence_number(feed: Feed, text: str) -> float:
    try:
        if isfinite(number := float(text)):
            return number
    except ValueError:
        pass
    raise feed.fault(f"{quoted(text)} is not a sequence number")


def lengths_km(
    paths: NDArray[np.int32], north: NDArray[np.float64], east: NDArray[np.float64], count: int
) -> NDArray[np.float64]:
    """Each path's great-circle length. Points are in order, and `paths` says whose each is."""
    known = ~(np.isnan(north) | np.isnan(east)) & ((north != 0) | (east != 0))
    paths, north, east = paths[known], np.radians(north[known]), np.radians(east[known])
    haversine = np.sin(np.diff(north) / 2) ** 2
    haversine += np.cos(north[:-1]) * np.cos(north[1:]) * np.sin(np.diff(east) / 2) ** 2
    steps_km = 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.clip(haversine, 0, 1)))
    within = paths[1:] == paths[:-1]
    return np.bincount(paths[1:][within], steps_km[within], count).astype(np.float64)


def shape_lengths_km(feed: Feed, wanted: set[str]) -> dict[str, float]:
    index = {shape: number for number, shape in enumerate(wanted)}
    shapes, order, north, east = array("i"), array("d"), array("d"), array("d")
    columns = ("shape_id", "shape_pt_sequence", "shape_pt_lat", "shape_pt_lon")
    for shape, sequence, latitude, longitude in feed.rows("shapes", columns) if wanted else ():
        if shape in index:
            shapes.append(index[shape])
            order.append(sequence_number(feed, sequence))
            north.append(_degrees(feed, latitude, 90))
            east.append(_degrees(feed, longitude, 180))
    by = np.lexsort((order, shapes))
    km = lengths_km(np.asarray(shapes)[by], np.asarray(north)[by], np.asarray(east)[by], len(index))
    return {shape: float(km[number]) for shape, number in index.items() if km[number] > 0}


def places(stops: Iterable[Stop]) -> dict[str, str]:
    """Each stop's place. The bays of a station, and both sides of a street, are one."""
    grid: dict[tuple[int, int], list[tuple[float, float, str]]] = {}
    found = {}
    for stop in sorted(stops, key=lambda stop: stop.id):
        if isnan(stop.latitude + stop.longitude):
            found[stop.id] = stop.station or stop.id
            continue
        y = stop.latitude * _KM_PER_DEGREE / SAME_PLACE_KM
        x = stop.longitude * _KM_PER_DEGREE / SAME_PLACE_KM
        shrink = cos(radians(stop.latitude))
        cell = int(y), int(x * cos(radians(round(stop.latitude))))
        around = product(range(cell[0] - 1, cell[0] + 2), range(cell[1] - 1, cell[1] + 2))
        near = (
            place
            for key in around
            for other_y, other_x, place in grid.get(key, ())
            if (other_y - y) ** 2 + ((other_x - x) * shrink) ** 2 <= 1
        )
        found[stop.id] = next(near, stop.id)
        if found[stop.id] == stop.id:
            grid.setdefault(cell, []).append((y, x, stop.id))
    return found
