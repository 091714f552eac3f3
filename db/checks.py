"""Whether a file is a sound depot that this version understands. Nothing here changes it."""

from contextlib import closing
from pathlib import Path

import sqlalchemy as sa

from db import tables
from db.file import File, beside, damaged
from db.settings import Settings
from pebgui.domain.errors import InputError

CHECKED_WHOLE_BYTES = 64_000_000
"""A larger file would keep control waiting at start-up: only the ends of its tables are read."""


def look_at(path: Path) -> File:
    """The file, for reading only."""
    if not path.is_file():
        raise InputError(f"{path} is not a file." if path.exists() else f"{path} does not exist.")
    # The last writable connection to close folds a log that a kill left into the file, and a
    # read-only one leaves an empty log behind where there was none.
    return File(path, "ro" if beside(path, "-wal").exists() else "rw")


def check(path: Path, *, whole: bool = False) -> str:
    """Give the file's revision, or refuse it."""
    with closing(look_at(path)) as file, file.reading() as connection:
        if connection.exec_driver_sql("PRAGMA application_id").scalar() != tables.APPLICATION_ID:
            raise InputError(f"{path} is not a depot's file.")
        revision = str(connection.scalar(sa.text("SELECT version_num FROM alembic_version")))
        if not revision.isdecimal():
            raise damaged(path, "it does not say which version wrote it")
        if int(revision) > int(tables.REVISION):
            raise InputError(f"{path} was written by a newer pebgui. Update this one to open it.")
        if whole or path.stat().st_size <= CHECKED_WHOLE_BYTES:
            pragma = "integrity_check" if whole else "quick_check"
            if connection.exec_driver_sql(f"PRAGMA {pragma}(1)").scalar() != "ok":
                raise damaged(path, "it fails SQLite's integrity check")
        if revision == tables.REVISION:
            _read_ends(connection)
            Settings(file).newest()
        return revision


def _read_ends(connection: sa.Connection) -> None:
    """Walk each table and index down to its oldest and its newest row."""
    for table in tables.metadata.sorted_tables:
        for columns in (table.primary_key.columns, *(index.columns for index in table.indexes)):
            for order in (sa.asc, sa.desc):
                connection.execute(table.select().order_by(*map(order, columns)).limit(1)).all()
