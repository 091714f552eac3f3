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
_STREET_KM = 0.05
"""A shape that comes this much less near to a stop than at its nearest still passes it."""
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


def distance_along(text: str) -> float:
    """Of `shape_dist_traveled`, which only refines a distance, and so is never a fault."""
    try:
        return float(text) if text else nan
    except ValueError:
        return nan


@dataclass(frozen=True, slots=True)
class Shape:
    km: float
    along: float
    """Its length in the feed's own unit. NaN where that is not given."""
    north: NDArray[np.float64]
    east: NDArray[np.float64]

    def share_between(self, origin: Stop, destination: Stop) -> float:
        """From where it first passes one stop to where it last passes the other; else NaN."""
        shrink = cos(radians(self.north[0]))
        points = (self.east * shrink + 1j * self.north) * _KM_PER_DEGREE
        steps = np.diff(points)
        lengths = np.abs(steps)
        passes = []
        for stop, which in ((origin, 0), (destination, -1)):
            offsets = complex(stop.longitude * shrink, stop.latitude) * _KM_PER_DEGREE - points[:-1]
            shares = np.clip((offsets * steps.conj()).real / np.maximum(lengths**2, 1e-12), 0, 1)
            gaps = np.abs(offsets - shares * steps)
            if not gaps.min() <= SAME_PLACE_KM:
                return nan
            at = np.flatnonzero(gaps <= gaps.min() + _STREET_KM)[which]
            passes.append(lengths[:at].sum() + shares[at] * lengths[at])
        return float((passes[1] - passes[0]) / lengths.sum())


def read_shapes(feed: Feed, wanted: set[str]) -> dict[str, Shape]:
    index = {shape: number for number, shape in enumerate(wanted)}
    owners, order, north, east, travelled = array("i"), *(array("d") for _ in range(4))
    columns = ("shape_id", "shape_pt_sequence", "shape_pt_lat", "shape_pt_lon")
    rows = feed.rows("shapes", columns, ["shape_dist_traveled"]) if wanted else ()
    for shape, sequence, latitude, longitude, distance in rows:
        if shape in index:
            owners.append(index[shape])
            order.append(sequence_number(feed, sequence))
            north.append(_degrees(feed, latitude, 90))
            east.append(_degrees(feed, longitude, 180))
            travelled.append(distance_along(distance))
    by = np.lexsort((order, owners))
    owner, y, x, along = (np.asarray(values)[by] for values in (owners, north, east, travelled))
    km, edges = lengths_km(owner, y, x, len(index)), np.searchsorted(owner, range(len(index) + 1))
    return {
        shape: Shape(
            float(km[n]), float(along[last - 1] - along[first]), y[first:last], x[first:last]
        )
        for shape, n in index.items()
        for first, last in [edges[n : n + 2]]
        if km[n] > 0
    }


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
