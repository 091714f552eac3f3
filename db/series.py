"""Imported prices, load and solar power. The stored intervals of one kind never overlap."""

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from datetime import datetime
from itertools import pairwise
from typing import Any

import sqlalchemy as sa

from db.tables import Instant, series
from pebgui.domain.errors import InputError
from pebgui.domain.series import Interval, SeriesKind


def overlapping(kind: SeriesKind, start: datetime, end: datetime) -> sa.Select[Any]:
    of_kind = series.c.kind == kind
    begun = sa.select(sa.func.max(series.c.start)).where(of_kind, series.c.start <= start)
    first = sa.func.coalesce(begun.correlate(None).scalar_subquery(), sa.literal(start, Instant))
    query = sa.select(series.c.start, series.c.end, series.c.value)
    return query.where(of_kind, series.c.start >= first, series.c.start < end, series.c.end > start)


def in_order(intervals: Sequence[Interval], source: str) -> list[Interval]:
    """Sorted and without repeats, or refused."""
    ordered = sorted(set(intervals), key=lambda interval: interval.start)
    for interval in ordered:
        if interval.end <= interval.start or not math.isfinite(interval.value):
            raise InputError(f"{source}: the interval at {interval.start} has no length or value.")
    for earlier, later in pairwise(ordered):
        if later.start < earlier.end:
            raise InputError(f"{source}: two values overlap at {later.start}.")
    return ordered


def merge(connection: sa.Connection, kind: SeriesKind, ordered: list[Interval]) -> int:
    """Lay new intervals over the stored ones, and count those that are new or changed."""
    if not ordered:
        return 0
    query = overlapping(kind, ordered[0].start, ordered[-1].end).order_by(series.c.start)
    stored = [Interval(row.start, row.end, row.value) for row in connection.execute(query)]
    known = set(stored)
    fresh = [interval for interval in ordered if interval not in known]
    if not fresh:
        return 0
    ends = [interval.end for interval in fresh]
    kept = [part for interval in stored for part in _uncovered(interval, fresh, ends)]
    if stored:
        span = series.c.start.between(stored[0].start, stored[-1].start)
        connection.execute(series.delete().where(series.c.kind == kind, span))
    connection.execute(
        series.insert(),
        [{"kind": kind, "start": i.start, "end": i.end, "value": i.value} for i in kept + fresh],
    )
    return len(fresh)


def _uncovered(old: Interval, fresh: list[Interval], ends: list[datetime]) -> Iterator[Interval]:
    start = old.start
    for index in range(bisect_right(ends, start), len(fresh)):
        new = fresh[index]
        if new.start >= old.end:
            break
        if new.start > start:
            yield Interval(start, new.start, old.value)
        start = new.end
    if start < old.end:
        yield Interval(start, old.end, old.value)
