"""Rebuilding a file that has damaged pages, from all the rows that can still be read."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from db import tables
from db.copies import drafted, keep_bytes, spare_name
from db.file import connect

LONGEST_GAP_ROWS = 20_000
"""After so many unreadable rows in a row, a table is read from its other end. A damaged inner page
hides about that many, and trying them takes under a second."""


def rebuild(path: Path) -> str:
    """Keep the damaged file beside the new one, and say so. The caller holds the depot's lock."""
    kept = spare_name(path, "damaged")
    with drafted(path) as draft:
        with closing(connect(path, "ro")) as source, closing(connect(draft, "rwc")) as target:
            _copy(source, target)
        keep_bytes(path, kept)
    return (
        "The depot's file was damaged, and has been rebuilt from what could be read. "
        f"The damaged one is kept as {kept.name}."
    )


def _copy(source: sqlite3.Connection, target: sqlite3.Connection) -> None:
    schema = "SELECT type, name, sql FROM sqlite_master WHERE name NOT LIKE 'sqlite_%'"
    target.execute("BEGIN")
    target.execute(f"PRAGMA application_id = {tables.APPLICATION_ID}")
    for kind, name, statement in source.execute(schema).fetchall():
        target.execute(statement)
        if kind != "table":
            continue
        columns = [f'"{row[1]}"' for row in target.execute(f'PRAGMA table_info("{name}")')]
        if name == tables.series.name:  # The one table without row ids.
            rows = _from_both_ends(source, "SELECT * FROM series ORDER BY kind {0}, start {0}")
        else:
            rows, columns = _around_damage(source, name), ["rowid", *columns]
        values = f"({', '.join(columns)}) VALUES ({', '.join('?' * len(columns))})"
        target.executemany(f'INSERT OR IGNORE INTO "{name}" {values}', rows)
    newest = "SELECT max(id) FROM settings"
    if source.execute(newest).fetchall() != target.execute(newest).fetchall():
        raise sqlite3.DatabaseError("its settings are damaged")  # Older ones may not be safe.
    target.execute("COMMIT")


def _around_damage(source: sqlite3.Connection, table: str) -> Iterator[Any]:
    """Where a scan fails, rows are asked for singly until it can go on. Some may come twice."""
    select, last, misses, whole = f'SELECT rowid, * FROM "{table}"', 0, 0, True
    while misses < LONGEST_GAP_ROWS:
        with suppress(sqlite3.DatabaseError):
            for row in source.execute(f"{select} WHERE rowid > ? ORDER BY rowid", (last,)):
                if row[0] > last:  # A damaged id must not send it round in a circle.
                    last, misses = row[0], 0
                yield row
            break
        last, misses, whole = last + 1, misses + 1, False
        with suppress(sqlite3.DatabaseError):
            yield from source.execute(f"{select} WHERE rowid = ?", (last,))
    if not whole:
        yield from _from_both_ends(source, select + " ORDER BY rowid {0}")


def _from_both_ends(source: sqlite3.Connection, query: str) -> Iterator[Any]:
    for direction in ("ASC", "DESC"):
        with suppress(sqlite3.DatabaseError):
            yield from source.execute(query.format(direction))
