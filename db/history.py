"""Reading the history. Every query goes by an index on time, so years cost no more than days."""

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from datetime import datetime, timedelta
from functools import partial
from typing import Any, TypeVar

import sqlalchemy as sa

from db import formats, rows, series, tables
from db.bundles import get_schedule
from db.chunks import CHUNK_SPAN, ChunkReader
from db.file import File
from db.settings import Settings, number_at
from pebgui.domain.actions import Override
from pebgui.domain.alarms import Event, EventKind
from pebgui.domain.clock import DAY, HOUR
from pebgui.domain.depot import Depot
from pebgui.domain.errors import InputError
from pebgui.domain.history import LONGEST_PAUSE, Digest, Span
from pebgui.domain.records import CommandRecord, Journey, OverrideRecord, Schedule, Usage
from pebgui.domain.series import Interval, Series, SeriesKind
from pebgui.domain.snapshot import Snapshot

T = TypeVar("T")
_chunks = tables.snapshots.c
_ROWID = sa.literal_column("rowid", sa.Integer)
_SCREENS = "Some of what the screens showed"

MOST_CHUNKS_TRIED = 150
"""How far back a readable snapshot is looked for: about a day. An older one tells little."""
LONGEST_TRIP = 2 * DAY
"""Arrivals have no index, so they are looked for among the departures of this long before."""


def _within(column: sa.Column[Any], start: datetime, end: datetime) -> sa.ColumnElement[bool]:
    return (column >= start) & (column < end)


class FileHistory:
    """The `History` port, which says what each method gives."""

    def __init__(self, file: File, note: Callable[[str], object] | None = None) -> None:
        self._file, self._note = file, note
        self._settings = Settings(file)

    def salvage(self, note: Callable[[str], object]) -> "FileHistory":
        return FileHistory(self._file, note)

    @contextmanager
    def _losing(self, what: str) -> Iterator[None]:
        """When salvaging, a failure ends only this block, and is noted."""
        try:
            with self._file.decoding():
                yield
        except InputError:
            if self._note is None:
                raise
            self._note(f"{what} cannot be read.")

    def _records(
        self, what: str, query: sa.Select[Any], load: Callable[[sa.Row[Any]], T], *order: Any
    ) -> list[T]:
        """A damaged page ends a scan, so the rest is then read from the other end."""
        found: list[sa.Row[Any]] = []
        whole = False
        with self._losing(what), self._file.reading() as connection:
            found.extend(connection.execute(query.order_by(*order)))
            whole = True
        if not whole:
            rest: list[sa.Row[Any]] = []
            with suppress(InputError), self._file.reading() as connection:
                rest.extend(connection.execute(query.order_by(*map(sa.desc, order))))
            found = list(dict.fromkeys(found + rest[::-1]))
        records, remaining = [], iter(found)
        while True:
            with self._losing(what):
                for row in remaining:
                    records.append(load(row))
                return records

    def depot_at(self, when: datetime) -> Depot:
        with self._losing("The settings of an earlier day"), self._file.reading() as connection:
            # A minute's usage, and so a report's question, may begin just before its snapshots.
            near = self._chunks(when, when + LONGEST_PAUSE, data=False)
            chunk = _chunk_at(near, when) or next((c for c in near if c.first > when), None)
            if chunk and chunk.settings:
                return self._settings.version(chunk.settings)
            return self._settings.version(
                number_at(connection, when, chunk.revision if chunk else None)
            )
        return self._settings.newest()

    def schedule(self, schedule_id: str) -> Schedule | None:
        with self._losing("A plan"), self._file.reading() as connection:
            return get_schedule(connection, schedule_id)
        return None

    def series(self, kind: SeriesKind, start: datetime, end: datetime) -> Series:
        """Its rows carry no revision, so a change to them must be made by an Alembic module."""

        def load(row: sa.Row[Any]) -> Interval:
            return formats.load(Interval, row._asdict(), int(tables.REVISION))

        what, query = f"Some of the imported {kind}", series.overlapping(kind, start, end)
        return Series(self._records(what, query, load, tables.series.c.start))

    def usage(self, start: datetime, end: datetime) -> list[Usage]:
        return self._between("Some of the metered energy", Usage, tables.usage.c.start, start, end)

    def journeys(self, start: datetime, end: datetime) -> list[Journey]:
        return self._between("Some trips", Journey, tables.journeys.c.departed, start, end)

    def commands(self, start: datetime, end: datetime) -> list[CommandRecord]:
        return self._between("Some commands", CommandRecord, tables.commands.c.at, start, end)

    def _between(
        self, what: str, kind: type[rows.T], time: sa.Column[Any], start: datetime, end: datetime
    ) -> list[rows.T]:
        query = time.table.select().where(_within(time, start, end))
        return self._records(what, query, partial(rows.get, kind), time, _ROWID)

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
        query = tables.events.select().where(_within(event.at, start, end))
        if containing:
            # SQLite's own `lower` is much the quicker, but knows only ASCII.
            fold = sa.func.lower if containing.isascii() else sa.func.casefold
            found = (sa.func.instr(fold(c), containing.casefold()) for c in (event.text, event.by))
            query = query.where(sa.or_(*(place > 0 for place in found)))
        if kinds is not None:
            query = query.where(event.kind.in_(kinds))
        if bus is not None:
            query = query.where(event.bus == bus)
        newest_first = query.order_by(event.at.desc(), event.id.desc()).limit(limit)
        return self._records("Some events", newest_first, partial(rows.get, Event))[::-1]

    def open_overrides(self) -> list[Override]:
        return [record.override for record in self._overrides(tables.overrides.c.ended.is_(None))]

    def overrides(self, start: datetime, end: datetime) -> list[OverrideRecord]:
        row = tables.overrides.c
        return self._overrides((row.since < end) & (row.ended.is_(None) | (row.ended >= start)))

    def _overrides(self, condition: sa.ColumnElement[bool]) -> list[OverrideRecord]:
        row = tables.overrides.c
        query = tables.overrides.select().where(condition)
        return self._records("An override", query, rows.get_override, row.since, _ROWID)

    def digest(self, start: datetime, end: datetime) -> Digest:
        minute, event, journey = tables.usage.c, tables.events.c, tables.journeys.c
        sums = sa.select(
            sa.func.total(sa.type_coerce(minute.end - minute.start, sa.Integer)),
            sa.func.total(minute.import_kwh * minute.price_per_kwh + minute.wear_cost),
        ).where(_within(minute.start, start, end))
        kinds = EventKind.ALARM, EventKind.OVERRIDE, EventKind.LOW_ARRIVAL, EventKind.MOVE
        counts = sa.select(*(sa.func.count().filter(event.kind == kind) for kind in kinds)).where(
            _within(event.at, start, end)
        )
        departures = sa.select(sa.func.count()).where(
            _within(journey.departed, start, end), journey.short_kwh > 0
        )
        with self._losing("A day's totals"), self._file.reading() as connection:
            microseconds, cost = connection.execute(sums).one()
            alarms, overrides, low, moves = list(connection.execute(counts).one())
            hours = microseconds * tables.MICROSECOND / HOUR
            short = connection.execute(departures).scalar_one()
            low += self._low_arrivals_without_events(connection, start, end)
            return Digest(hours, cost, alarms, overrides, short, low, moves)
        return Digest(0, 0, 0, 0, 0)

    def _low_arrivals_without_events(
        self, connection: sa.Connection, start: datetime, end: datetime
    ) -> int:
        """The first revision recorded no such event, so its journeys are counted."""
        journey = tables.journeys.c
        query = sa.select(journey.bus, journey.soc_in, journey.arrived).where(
            _within(journey.departed, start - LONGEST_TRIP, end),
            _within(journey.arrived, start, end),
            journey.revision == 1,
            journey.soc_in.is_not(None),
        )
        if not (arrivals := connection.execute(query).all()):
            return 0
        depot = self.depot_at(max(row.arrived for row in arrivals))
        floors = {bus.id: bus.min_soc for bus in depot.buses}
        return sum(row.soc_in < floors.get(row.bus, 0.0) for row in arrivals)

    def last_snapshot(self) -> Snapshot | None:
        history = self if self._note else self.salvage(lambda _: None)
        query = tables.snapshots.select().where(~_chunks.backfill).order_by(_chunks.id.desc())
        for skipped in range(MOST_CHUNKS_TRIED):
            with history._losing("The depot's last state"), self._file.reading() as connection:
                row = connection.execute(query.offset(skipped).limit(1)).first()
                if row is None:
                    return None
                return ChunkReader(row.first, row.data, row.revision).at(row.last)
        return None

    def snapshot_at(self, when: datetime) -> Snapshot | None:
        return next(self.snapshots(when, when + tables.MICROSECOND, tables.MICROSECOND), None)

    def snapshots(self, start: datetime, end: datetime, step: timedelta) -> Iterator[Snapshot]:
        reader, reader_id = None, None
        for batch_start in _times(start, end, max(HOUR // step, 1) * step):
            batch_end = min(end, batch_start + max(HOUR // step, 1) * step)
            chunks = self._chunks(batch_start, batch_end, data=True)
            for when in _times(batch_start, batch_end, step):
                snapshot = None
                with self._losing(_SCREENS):
                    if chunk := _chunk_at(chunks, when):
                        if reader is None or (chunk.id, chunk.last) != reader_id:
                            reader = ChunkReader(chunk.first, chunk.data, chunk.revision)
                            reader_id = chunk.id, chunk.last
                        snapshot = reader.at(when)
                if snapshot:
                    yield snapshot

    def _chunks(self, start: datetime, end: datetime, *, data: bool) -> list[sa.Row[Any]]:
        def timed(row: sa.Row[Any]) -> sa.Row[Any]:
            if not isinstance(row.last, datetime):
                raise ValueError(row.last)
            return row

        return self._records(_SCREENS, _chunks_near(start, end, data=data), timed, _chunks.first)

    def recorded(self, start: datetime, end: datetime) -> list[Span]:
        spans: list[Span] = []
        for chunk in self._chunks(start, end, data=False):
            if spans and chunk.first <= spans[-1][1] + LONGEST_PAUSE:
                spans[-1] = spans[-1][0], max(spans[-1][1], chunk.last)
            else:
                spans.append((chunk.first, chunk.last))
        return [(max(first, start), min(last, end)) for first, last in spans if last >= start]

    def extent(self) -> Span | None:
        with self._losing(_SCREENS), self._file.reading() as connection:
            first = connection.scalar(sa.select(sa.func.min(_chunks.first)))
            if first is None:
                return None
            latest = connection.execute(sa.select(sa.func.max(_chunks.first))).scalar_one()
            last = sa.select(sa.func.max(_chunks.last)).where(_chunks.first >= latest - CHUNK_SPAN)
            return first, connection.execute(last).scalar_one()
        return None


def _times(start: datetime, end: datetime, step: timedelta) -> Iterator[datetime]:
    return (start + index * step for index in range(-((start - end) // step)))


def _chunks_near(start: datetime, end: datetime, *, data: bool) -> sa.Select[Any]:
    query = sa.select(*(column for column in _chunks if data or column is not _chunks.data))
    return query.where(_within(_chunks.first, start - CHUNK_SPAN - LONGEST_PAUSE, end))


def _chunk_at(chunks: Collection[sa.Row[Any]], when: datetime) -> sa.Row[Any] | None:
    """The one with the freshest snapshot then; of two that span `when`, the later recorded."""
    begun = (chunk for chunk in chunks if chunk.first <= when <= chunk.last + LONGEST_PAUSE)
    return max(begun, key=lambda chunk: (min(chunk.last, when), chunk.id), default=None)
