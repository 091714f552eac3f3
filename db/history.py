"""Reading the history. Every query goes by an index on time, so years cost no more than days."""

from collections.abc import Collection, Iterator
from datetime import datetime, timedelta
from typing import Any

import sqlalchemy as sa

from db import rows, series, tables
from db.bundles import get_schedule
from db.chunks import CHUNK_SPAN, ChunkReader
from db.file import File
from db.settings import Settings
from pebgui.domain.actions import Override
from pebgui.domain.alarms import Event, EventKind
from pebgui.domain.clock import HOUR
from pebgui.domain.depot import Depot
from pebgui.domain.history import LONGEST_PAUSE, Digest, Span
from pebgui.domain.records import CommandRecord, Journey, OverrideRecord, Schedule, Usage
from pebgui.domain.series import Series, SeriesKind
from pebgui.domain.snapshot import Snapshot

_chunks = tables.snapshots.c


def _within(column: sa.Column[Any], start: datetime, end: datetime) -> sa.ColumnElement[bool]:
    return (column >= start) & (column < end)


class FileHistory:
    """The `History` port, which says what each method gives."""

    def __init__(self, file: File) -> None:
        self._file = file
        self._settings = Settings(file)

    def depot_at(self, when: datetime) -> Depot:
        return self._settings.at(when)

    def schedule(self, schedule_id: str) -> Schedule | None:
        with self._file.reading() as connection:
            return get_schedule(connection, schedule_id)

    def series(self, kind: SeriesKind, start: datetime, end: datetime) -> Series:
        with self._file.reading() as connection:
            return Series(series.overlapping(connection, kind, start, end))

    def usage(self, start: datetime, end: datetime) -> list[Usage]:
        return self._between(Usage, tables.usage.c.start, start, end)

    def journeys(self, start: datetime, end: datetime) -> list[Journey]:
        return self._between(Journey, tables.journeys.c.departed, start, end)

    def commands(self, start: datetime, end: datetime) -> list[CommandRecord]:
        return self._between(CommandRecord, tables.commands.c.at, start, end)

    def _between(
        self, kind: type[rows.T], time: sa.Column[Any], start: datetime, end: datetime
    ) -> list[rows.T]:
        query = rows.select(kind).where(_within(time, start, end)).order_by(time, sa.text("rowid"))
        with self._file.reading() as connection:
            return rows.records(kind, connection.execute(query))

    def events(
        self,
        start: datetime,
        end: datetime,
        *,
        containing: str = "",
        limit: int | None = None,
        kinds: Collection[EventKind] | None = None,
        bus: str | None = None,
    ) -> list[Event]:
        event = tables.events.c
        query = rows.select(Event).where(_within(event.at, start, end))
        if containing:
            # SQLite's own `lower` is much the quicker, but knows only ASCII.
            fold = sa.func.lower if containing.isascii() else sa.func.casefold
            found = (sa.func.instr(fold(c), containing.casefold()) for c in (event.text, event.by))
            query = query.where(sa.or_(*(place > 0 for place in found)))
        if kinds is not None:
            query = query.where(event.kind.in_(kinds))
        if bus is not None:
            query = query.where(event.bus == bus)
        query = query.order_by(event.at.desc(), event.id.desc()).limit(limit)
        with self._file.reading() as connection:
            return rows.records(Event, connection.execute(query))[::-1]

    def open_overrides(self) -> list[Override]:
        return [record.override for record in self._overrides(tables.overrides.c.ended.is_(None))]

    def overrides(self, start: datetime, end: datetime) -> list[OverrideRecord]:
        row = tables.overrides.c
        return self._overrides((row.since < end) & (row.ended.is_(None) | (row.ended >= start)))

    def _overrides(self, condition: sa.ColumnElement[bool]) -> list[OverrideRecord]:
        row = tables.overrides.c
        query = rows.select(Override).add_columns(row.ended, row.ended_by).where(condition)
        with self._file.reading() as connection:
            found = connection.execute(query.order_by(row.since, sa.text("rowid")))
            return [OverrideRecord(Override(*begun), ended, by) for *begun, ended, by in found]

    def digest(self, start: datetime, end: datetime) -> Digest:
        minute, event, journey = tables.usage.c, tables.events.c, tables.journeys.c
        sums = sa.select(
            sa.func.total(sa.type_coerce(minute.end - minute.start, sa.Integer)),
            sa.func.total(minute.import_kwh * minute.price_per_kwh + minute.wear_cost),
        ).where(_within(minute.start, start, end))
        counts = sa.select(
            sa.func.count().filter(event.kind == EventKind.ALARM),
            sa.func.count().filter(event.kind == EventKind.OVERRIDE),
        ).where(_within(event.at, start, end))
        short = sa.select(sa.func.count()).where(
            _within(journey.departed, start, end), journey.short_kwh > 0
        )
        with self._file.reading() as connection:
            microseconds, cost = connection.execute(sums).one()
            alarms, overrides = connection.execute(counts).one()
            hours = microseconds * tables.MICROSECOND / HOUR
            return Digest(hours, cost, alarms, overrides, connection.execute(short).scalar_one())

    def last_snapshot(self) -> Snapshot | None:
        query = tables.snapshots.select().where(~_chunks.backfill).order_by(_chunks.id.desc())
        with self._file.reading() as connection:
            row = connection.execute(query.limit(1)).first()
            return None if row is None else ChunkReader(row.first, row.data).at(row.last)

    def snapshot_at(self, when: datetime) -> Snapshot | None:
        return next(self.snapshots(when, when + tables.MICROSECOND, tables.MICROSECOND), None)

    def snapshots(self, start: datetime, end: datetime, step: timedelta) -> Iterator[Snapshot]:
        reader, reader_id = None, None
        for batch_start in _times(start, end, max(HOUR // step, 1) * step):
            batch_end = min(end, batch_start + max(HOUR // step, 1) * step)
            found = []
            with self._file.reading() as connection:
                chunks = connection.execute(_chunks_near(batch_start, batch_end, data=True)).all()
                for when in _times(batch_start, batch_end, step):
                    if chunk := _chunk_at(chunks, when):
                        if reader is None or (chunk.id, chunk.last) != reader_id:
                            reader = ChunkReader(chunk.first, chunk.data)
                            reader_id = chunk.id, chunk.last
                        found.append(reader.at(when))
            yield from found  # Outside the transaction: the caller may take its time.

    def recorded(self, start: datetime, end: datetime) -> list[Span]:
        with self._file.reading() as connection:
            chunks = connection.execute(_chunks_near(start, end, data=False)).all()
        spans: list[Span] = []
        for chunk in chunks:
            if spans and chunk.first <= spans[-1][1] + LONGEST_PAUSE:
                spans[-1] = spans[-1][0], max(spans[-1][1], chunk.last)
            else:
                spans.append((chunk.first, chunk.last))
        return [(max(first, start), min(last, end)) for first, last in spans if last >= start]

    def extent(self) -> Span | None:
        with self._file.reading() as connection:
            first = connection.scalar(sa.select(sa.func.min(_chunks.first)))
            if first is None:
                return None
            latest = connection.execute(sa.select(sa.func.max(_chunks.first))).scalar_one()
            last = sa.select(sa.func.max(_chunks.last)).where(_chunks.first >= latest - CHUNK_SPAN)
            return first, connection.execute(last).scalar_one()


def _times(start: datetime, end: datetime, step: timedelta) -> Iterator[datetime]:
    return (start + index * step for index in range(-((start - end) // step)))


def _chunks_near(start: datetime, end: datetime, *, data: bool) -> sa.Select[Any]:
    query = sa.select(_chunks.id, _chunks.first, _chunks.last, *([_chunks.data] if data else []))
    earliest = start - CHUNK_SPAN - LONGEST_PAUSE
    return query.where(_within(_chunks.first, earliest, end)).order_by(_chunks.first)


def _chunk_at(chunks: Collection[sa.Row[Any]], when: datetime) -> sa.Row[Any] | None:
    """The one with the freshest snapshot then; of two that span `when`, the later recorded."""
    begun = (chunk for chunk in chunks if chunk.first <= when <= chunk.last + LONGEST_PAUSE)
    return max(begun, key=lambda chunk: (min(chunk.last, when), chunk.id), default=None)
