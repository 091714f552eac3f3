"""Whole files, made so that a kill leaves either all of one or none of it."""

import glob
import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from itertools import count
from pathlib import Path
from uuid import uuid4

from db.checks import look_at
from db.file import FAULTS, beside, cause
from pebgui.domain.errors import InputError


@contextmanager
def drafted(target: Path) -> Iterator[Path]:
    """A name to write to, which replaces `target` if all goes well."""
    draft = beside(target, f".{uuid4().hex[:8]}.part")
    try:
        for left_by_a_kill in target.parent.glob(
            f"{glob.escape(target.name)}.{'[0-9a-f]' * 8}.part*"
        ):
            left_by_a_kill.unlink()
        yield draft
        flush(draft)
        for ending in ("-wal", "-shm", "-journal"):  # SQLite would apply them to the new file.
            beside(target, ending).unlink(missing_ok=True)
        draft.replace(target)
        _flush_folder(target.parent)
    except FAULTS as error:
        raise InputError(f"{target} cannot be made: {cause(error)}.") from error
    finally:
        if draft.exists():
            draft.unlink()


def flush(path: Path) -> None:
    with path.open("r+b") as stream:
        os.fsync(stream.fileno())


def _flush_folder(folder: Path) -> None:
    if sys.platform != "win32":
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)


def copy_into(source: Path, draft: Path) -> None:
    """One consistent, compact file without a log, while others go on writing to `source`."""
    with closing(look_at(source)) as file, file.connection() as connection:
        connection.exec_driver_sql("VACUUM INTO ?", (str(draft.absolute()),))


def back_up(source: Path, target: Path) -> None:
    if target.is_dir():
        raise InputError(f"{target} is a folder. Give the backup a file name.")
    if not target.parent.is_dir():
        raise InputError(f"{target} cannot be made: there is no folder {target.parent}.")
    own = {beside(source.resolve(), ending) for ending in ("", "-wal", "-shm", ".lock")}
    if target.resolve() in own:
        raise InputError(f"{target} is the depot's own file. Give the backup another name.")
    if target.exists() and beside(target, "-wal").exists():
        raise InputError(f"{target} is a database that is in use. Give the backup another name.")
    with drafted(target) as draft:
        copy_into(source, draft)


def keep_bytes(path: Path, kept: Path) -> None:
    """Copy a file that SQLite cannot, with its log."""
    for ending in ("", "-wal"):
        if beside(path, ending).exists():
            flush(shutil.copyfile(beside(path, ending), beside(kept, ending)))


def spare_name(path: Path, occasion: str) -> Path:
    """An unused name beside `path`, such as `depot.before-restore-20270301-1405.sqlite`."""
    stem = f"{path.stem}.{occasion}-{datetime.now(UTC):%Y%m%d-%H%M}"
    names = (path.with_stem(stem if number == 1 else f"{stem}-{number}") for number in count(1))
    return next(name for name in names if not name.exists())
