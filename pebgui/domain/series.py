"""Imported values over time: market prices, other load and solar power."""

from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum


class SeriesKind(StrEnum):
    PRICES = "prices"
    """Per kWh, before levies."""
    LOAD = "load"
    """In kW: all that the site draws besides piles and storage."""
    SOLAR = "solar"
    """In kW, positive when generating."""


@dataclass(frozen=True, slots=True)
class Interval:
    start: datetime
    end: datetime
    value: float


class Series:
    """Intervals that do not overlap. They may differ in length, and leave gaps."""

    def __init__(self, intervals: Iterable[Interval] = ()) -> None:
        self.intervals = tuple(sorted(intervals, key=lambda interval: interval.start))
        self._ends = [interval.end for interval in self.intervals]

    def mean(self, start: datetime, end: datetime) -> float | None:
        """The time-weighted mean over the part of a span that has values; None if none has."""
        total = seconds = 0.0
        for index in range(bisect_right(self._ends, start), len(self.intervals)):
            interval = self.intervals[index]
            if interval.start >= end:
                break
            overlap = (min(end, interval.end) - max(start, interval.start)).total_seconds()
            total += interval.value * overlap
            seconds += overlap
        return total / seconds if seconds else None
