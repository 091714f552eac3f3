"""Putting a backup in a depot's place."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import sqlalchemy as sa

from db import tables
from db.checks import check, look_at, require_sound
from db.copies import back_up, copy_into, drafted, keep_bytes, spare_name
from db.file import FAULTS, cause, connect, take_lock
from pebgui.domain.errors import InputError


def demo_site(backup: Path) -> str | None:
    """The name that its site was made with, if it is a demo. It is read without migrating."""
    check(backup)
    with closing(look_at(backup)) as file, file.reading() as connection:
        if not connection.scalar(sa.select(tables.about.c.demo)):
            return None
        first = sa.select(tables.settings.c.depot).order_by(tables.settings.c.id).limit(1)
        return str(json.loads(connection.execute(first).all()[0].depot)["site"]["name"])


def restore_backup(backup: Path, path: Path) -> Path | None:
    """Replace the depot at `path`, and give the name under which what was there is kept.

    The backup is checked whole first. The depot may be missing or damaged, but not running.
    """
    path = path.resolve()
    if backup.resolve() == path:
        raise InputError(f"{backup} is the depot's own file. Name a backup of it.")
    require_sound(backup)
    lock = take_lock(path)
    try:
        kept = spare_name(path, "before-restore") if path.exists() else None
        if kept and _is_sound(path):
            back_up(path, kept)
            _overwrite(backup, path)
        else:
            with drafted(path) as draft:
                copy_into(backup, draft)
                if kept:
                    keep_bytes(path, kept)
        return kept
    finally:
        lock.release()


def _is_sound(path: Path) -> bool:
    try:
        require_sound(path)
    except InputError:
        return False
    return True


def _overwrite(backup: Path, path: Path) -> None:
    """In one transaction, so that a report that is reading the depot meanwhile stays right."""

    def give_up_if_locked(status: int, remaining: int, total: int) -> None:
        if status in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED):  # Python would retry for ever.
            raise InputError(f"{path} cannot be written: another program has locked it.")

    try:
        with closing(connect(backup)) as source, closing(connect(path)) as target:
            source.backup(target, progress=give_up_if_locked)
    except FAULTS as error:
        raise InputError(f"{path} cannot be written: {cause(error)}.") from error
