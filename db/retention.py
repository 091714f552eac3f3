"""Deleting old history."""

import time
from datetime import datetime

import sqlalchemy as sa

from db import tables
from db.file import File
from pebgui.domain.clock import DAY

ROWS_AT_ONCE = 2000
"""Few enough that the recorder never waits long for its turn."""
TURN_S = 0.1
"""SQLite has no queue of writers: one that waits tries again this often."""


def prune(file: File, before: datetime) -> int:
    """Gives how many rows went. What a restart or a remaining snapshot needs stays."""
    chunk = tables.snapshots.c
    resumed_from = sa.select(chunk.id).where(~chunk.backfill).order_by(chunk.id.desc()).limit(1)
    old = {
        tables.snapshots: (chunk.first < before)
        & (chunk.last < before)
        & chunk.id.not_in(resumed_from.correlate(None)),
        tables.schedules: tables.schedules.c.made < before - DAY,  # A plan may hold for a day.
        tables.bundles: tables.bundles.c.last < before - DAY,
        tables.usage: tables.usage.c.start < before,
        tables.journeys: tables.journeys.c.departed < before,
        tables.commands: tables.commands.c.at < before,
        tables.overrides: tables.overrides.c.ended < before,
        tables.events: tables.events.c.at < before,
    }
    return sum(_delete(file, table, condition) for table, condition in old.items())


def _delete(file: File, table: sa.Table, condition: sa.ColumnElement[bool]) -> int:
    (key,) = table.primary_key
    batch = sa.select(key).where(condition).limit(ROWS_AT_ONCE).correlate(None)
    deleted = 0
    while True:
        with file.writing() as connection:
            count = connection.execute(table.delete().where(key.in_(batch))).rowcount
        deleted += count
        if count < ROWS_AT_ONCE:
            return deleted
        time.sleep(TURN_S)
