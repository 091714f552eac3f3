"""Whether a file is a sound depot that this version understands. Nothing here changes it."""

from contextlib import closing
from pathlib import Path

import sqlalchemy as sa

from db import tables
from db.file import FAULTS, File, beside, damaged, newer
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


def check(path: Path) -> str:
    """Give the file's revision. Refuse one that is foreign or newer, or has no settings to run."""
    with closing(look_at(path)) as file, file.reading() as connection:
        if connection.exec_driver_sql("PRAGMA application_id").scalar() != tables.APPLICATION_ID:
            raise InputError(f"{path} is not a depot's file.")
        revision = str(connection.scalar(sa.text("SELECT version_num FROM alembic_version")))
        if not revision.isdecimal():
            raise damaged(path, "it does not say which version wrote it")
        if int(revision) > int(tables.REVISION):
            raise newer(path)
        if revision == tables.REVISION:
            for table in tables.metadata.sorted_tables:
                connection.execute(table.select().limit(0))  # It has its columns.
            Settings(file).newest()
        return revision


def has_damaged_pages(path: Path, *, whole: bool = False) -> bool:
    """Without `whole`, the file must be up to date."""
    with closing(look_at(path)) as file, file.reading() as connection:
        try:
            if whole or path.stat().st_size <= CHECKED_WHOLE_BYTES:
                return connection.exec_driver_sql("PRAGMA integrity_check(1)").scalar() != "ok"
            _read_ends(connection)
        except FAULTS:
            return True
        return False


def require_sound(path: Path) -> None:
    check(path)
    if has_damaged_pages(path, whole=True):
        raise damaged(path, "it fails SQLite's integrity check")


def _read_ends(connection: sa.Connection) -> None:
    """Walk each table and index down to its oldest and its newest row."""
    for table in tables.metadata.sorted_tables:
        for columns in (table.primary_key.columns, *(index.columns for index in table.indexes)):
            for order in (sa.asc, sa.desc):
                connection.execute(table.select().order_by(*map(order, columns)).limit(1)).all()
