"""Imported values over time: market prices, other load, solar power and temperature."""

from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum
from typing import Literal

from pebgui.domain.model import Model, Positive

Readings = Literal["interval", "total", "daily"]
"""An energy is that of its interval, a meter's running total, or the sum of its day so far."""


class SeriesKind(StrEnum):
    PRICES = "prices"
    """Per kWh, before levies."""
    LOAD = "load"
    """In kW: all that the site draws besides piles and storage."""
    SOLAR = "solar"
    """In kW, positive when generating."""
    TEMPERATURE = "temperature"
    """Outside, in degrees Celsius, measured or forecast."""

    def unit(self, currency: str) -> str:
        if self is SeriesKind.PRICES:
            return f"{currency}/kWh"
        return "°C" if self is SeriesKind.TEMPERATURE else "kW"


class Spelling(Model):
    """How a table's file is written. What is None is recognised from the file, or asked."""

    sheet: str | None = None
    encoding: str | None = None
    separator: Literal["comma", "semicolon", "tab", "bar"] | None = None
    decimal: Literal["point", "comma"] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None


class SeriesMapping(Spelling):
    """How a table becomes a series."""

    column: str | None = None
    """The values' column: its name, or its number from 1. `2+3` adds two up."""
    time_column: str | None = None
    unit: str | None = None
    timezone: str | None = None
    """The clock that the file's times follow, where they carry no offset."""
    stamps: Literal["start", "end"] | None = None
    only: str | None = None
    """Where a file holds several series one below the other: a cell that marks the wanted rows."""
    rate: Positive = 1.0
    """Multiplies every value, as an exchange rate does."""
    readings: Readings | None = None
    ratio: Positive | None = None
    """Of a meter's transformers. It multiplies every value, and outranks the file's own."""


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
