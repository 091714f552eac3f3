"""What has been recorded and is not on disk yet."""

import heapq
import logging
from collections import deque
from dataclasses import asdict, dataclass
from datetime import datetime
from itertools import count
from typing import TypeVar

import sqlalchemy as sa

from db import rows, tables
from db.bundles import Bundle
from db.chunks import ChunkWriter
from db.file import File
from pebgui.domain.alarms import Event, EventKind
from pebgui.domain.history import Record
from pebgui.domain.records import OverrideRecord, Schedule
from pebgui.domain.snapshot import Snapshot

log = logging.getLogger(__name__)
T = TypeVar("T")

MOST_CHUNKS = 150
MOST_BUNDLES = 30
"""Each is about a day's, in a few MB."""
MOST_ROWS = 50_000
"""Some weeks' worth. Operators' actions have as many places again, to themselves."""


def is_action(record: Record) -> bool:
    """An operator did it."""
    return isinstance(record, OverrideRecord) or (isinstance(record, Event) and bool(record.by))


@dataclass(slots=True)
class _Chunk:
    first: datetime
    last: datetime
    data: bytes
    id: int | None
    settings: int


class Backlog:
    """The writer thread's own. When one kind of record overflows, its oldest are given up."""

    def __init__(self, backfill: bool) -> None:
        self._backfill = backfill
        self._open: ChunkWriter | None = None
        self._open_id: int | None = None
        self._settings = 0
        self._written: Snapshot | None = None
        self._chunks: deque[_Chunk] = deque(maxlen=MOST_CHUNKS)
        self._bundle = Bundle()
        self._bundles: deque[Bundle] = deque(maxlen=MOST_BUNDLES)
        self._routine: deque[tuple[int, rows.PlainRecord]] = deque(maxlen=MOST_ROWS)
        self._actions: deque[tuple[int, rows.PlainRecord]] = deque(maxlen=MOST_ROWS)
        self._order = count()
        self.gave_up = False

    def __bool__(self) -> bool:
        queues = self._chunks, self._bundles, self._routine, self._actions
        return any(queues) or (self._open is not None and self._open.last is not self._written)

    def add(self, record: Record, settings: int) -> None:
        """`settings` is the version that held when it was recorded."""
        if isinstance(record, Snapshot):
            self._add_snapshot(record, settings)
        elif isinstance(record, Schedule):
            self._add_schedule(record)
        else:
            queue = self._actions if is_action(record) else self._routine
            self._queue(queue, (next(self._order), record))

    def _queue(self, queue: deque[T], entry: T) -> None:
        self.gave_up |= len(queue) == queue.maxlen
        queue.append(entry)

    def _add_schedule(self, schedule: Schedule) -> None:
        if self._bundle.full:
            self._bundle = Bundle()
        self._bundle.add(schedule)
        if self._bundle not in self._bundles:
            self._queue(self._bundles, self._bundle)

    def _add_snapshot(self, snapshot: Snapshot, settings: int) -> None:
        if self._open and settings == self._settings and self._open.takes(snapshot):
            self._open.add(snapshot)
            return
        full = self._take_open()
        self._open, self._open_id, self._written = ChunkWriter(snapshot), None, None
        self._settings = settings
        if full:
            self._queue(self._chunks, full)

    def _take_open(self) -> _Chunk | None:
        """The open chunk, if it has changed. One that cannot be encoded is given up."""
        chunk = self._open
        if chunk is None or chunk.last is self._written:
            return None
        try:
            return _Chunk(
                chunk.first.at, chunk.last.at, chunk.data(), self._open_id, self._settings
            )
        except ValueError:
            log.exception("The snapshots from %s cannot be stored", chunk.first.at)
            self._open, self.gave_up = None, True
            return None

    def write(self, file: File) -> bool:
        """Write all of it, or keep all of it. False if the file refused a faulty record."""
        open_chunk = self._take_open()
        with file.writing() as connection:
            plain = heapq.merge(self._actions, self._routine, key=lambda entry: entry[0])
            accepted = [_put(connection, record) for _, record in plain]
            for bundle in self._bundles:
                bundle.put(connection)
            for chunk in self._chunks:
                self._put_chunk(connection, chunk)
            open_id = self._put_chunk(connection, open_chunk) if open_chunk else self._open_id
            if self.gave_up and self._open:
                text = "Some history before this could not be written, and is missing."
                rows.put(connection, Event(self._open.last.at, EventKind.SYSTEM, text))
        for queue in (self._chunks, self._bundles, self._routine, self._actions):
            queue.clear()
        self._open_id, self.gave_up = open_id, False
        self._written = self._open.last if self._open else None
        return all(accepted)

    def _put_chunk(self, connection: sa.Connection, chunk: _Chunk) -> int | None:
        upsert = tables.snapshots.insert().prefix_with("OR REPLACE")
        return connection.execute(upsert, asdict(chunk) | {"backfill": self._backfill}).lastrowid


def _put(connection: sa.Connection, record: rows.PlainRecord) -> bool:
    """A record that no retry could store must not hold up all that follow it."""
    try:
        rows.put(connection, record)
    except (sa.exc.StatementError, OverflowError) as error:
        if isinstance(error, sa.exc.OperationalError) or type(error) is sa.exc.DatabaseError:
            raise  # The file's fault, not the record's.
        log.exception("This record cannot be stored: %r", record)
        return False
    return True
