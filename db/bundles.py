"""Schedules, several to a row: each is much like the one before, so together they shrink well.

A bundle is xz-compressed JSON, one schedule a line. The table `schedules` says where each one is.
"""

import json
import lzma
from datetime import datetime
from uuid import uuid4

import sqlalchemy as sa

from db import formats
from db.tables import bundles, schedules
from pebgui.domain.records import Schedule

MOST_SCHEDULES = 16
MOST_BYTES = 2_000_000
"""Before compression. A large depot's bundles close sooner, and so stay quick to read."""


class Bundle:
    def __init__(self) -> None:
        self._id = uuid4().hex
        self._made: list[tuple[str, datetime]] = []
        self._lines: list[bytes] = []
        self._data: bytes | None = None

    @property
    def full(self) -> bool:
        return len(self._made) > len(self._lines)

    def add(self, schedule: Schedule) -> None:
        self._lines.append(formats.adapter(Schedule).dump_json(schedule))
        self._made.append((schedule.id, schedule.made))
        self._data = None
        if len(self._lines) >= MOST_SCHEDULES or sum(map(len, self._lines)) >= MOST_BYTES:
            self.compress()
            self._lines = []

    def compress(self) -> bytes:
        if self._data is None:
            self._data = lzma.compress(b"\n".join(self._lines), preset=1)
        return self._data

    def put(self, connection: sa.Connection) -> None:
        """It replaces what was written of it before."""
        last = max(made for _, made in self._made)
        row = {"id": self._id, "last": last, "data": self.compress()}
        connection.execute(bundles.insert().prefix_with("OR REPLACE"), row)
        connection.execute(
            schedules.insert().prefix_with("OR REPLACE"),
            [
                {"id": name, "made": made, "bundle": self._id, "line": line}
                for line, (name, made) in enumerate(self._made)
            ],
        )


def get_schedule(connection: sa.Connection, schedule_id: str) -> Schedule | None:
    query = sa.select(bundles.c.data, bundles.c.revision, schedules.c.line).join(schedules)
    if (row := connection.execute(query.where(schedules.c.id == schedule_id)).first()) is None:
        return None
    line = lzma.decompress(row.data).split(b"\n")[row.line]
    return formats.load(Schedule, json.loads(line), row.revision)
