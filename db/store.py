"""One depot's file."""

import logging
from collections.abc import Callable, Sequence
from contextlib import closing
from datetime import datetime
from pathlib import Path
from typing import Self

import sqlalchemy as sa
from filelock import BaseFileLock

from db import retention, rows, series, settings, tables
from db.checks import check, has_damaged_pages
from db.copies import back_up, drafted, spare_name
from db.file import File, cause, damaged, take_lock
from db.history import FileHistory
from db.recorder import FileRecorder
from db.repair import rebuild
from pebgui.domain.alarms import Event, EventKind
from pebgui.domain.depot import Depot
from pebgui.domain.errors import InputError, NotSaved
from pebgui.domain.series import Interval, SeriesKind

log = logging.getLogger(__name__)


class Store(FileHistory):
    """Settings, imported series and history. Get one from `create` or `open`; any thread may call.

    What cannot be read raises `InputError`, and what cannot be written `NotSaved`.
    """

    def __init__(self, path: Path, repairs: Sequence[str] = ()) -> None:
        super().__init__(File(path.resolve()))
        self.path = path
        self._repairs = list(repairs)
        self._lock: BaseFileLock | None = None
        self._recorders: list[FileRecorder] = []

    @classmethod
    def create(cls, path: Path, depot: Depot, at: datetime, by: str, demo: bool = False) -> Self:
        """Make a new file, whole or not at all. An existing one is refused."""
        _refuse_existing(path)
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"{path} cannot be made: {cause(error)}.") from error
        lock = take_lock(path)
        try:
            _refuse_existing(path)
            with drafted(path) as draft:
                _lay_out(draft, depot, at, by, demo)
        except NotSaved as error:
            raise InputError(f"{path} cannot be made: {cause(error.__cause__ or error)}.") from None
        finally:
            lock.release()
        return cls(path)

    @classmethod
    def open(cls, path: Path) -> Self:
        """Open a file beside any other user of it. An older one is backed up, then migrated.

        One that is missing, foreign or newer, or whose settings are damaged, is refused untouched.
        """
        return cls(path, _migrate(path) if check(path) != tables.REVISION else ())

    def claim(self) -> None:
        """Become the depot's one controller, until `close`. A second one is refused.

        A file with damaged pages is rebuilt, since it could not be relied on to record a stop.
        """
        if self._lock is None:
            self._lock = take_lock(self.path)
            if has_damaged_pages(self.path):
                self._rebuild()
            self._file.use_wal()  # A restored backup comes without.
            self._file.anchor()

    def _rebuild(self) -> None:
        self._file.disconnect()
        try:
            self._repairs.append(rebuild(self._file.path))
        except InputError as error:  # On a full disk, say. Control starts all the same.
            self._repairs.append(f"The depot's file is damaged, and could not be rebuilt. {error}")
        log.warning("%s", self._repairs[-1])

    def salvage(self, note: Callable[[str], object]) -> FileHistory:
        for repair in self._repairs:
            note(repair)
        return super().salvage(note)

    def _refuse_damaged(self) -> None:
        """Writing spreads damage, and only the controller may rebuild the file."""
        if self._lock is None and has_damaged_pages(self.path):
            raise damaged(self.path, "it fails SQLite's integrity check")

    def close(self) -> None:
        for recorder in self._recorders:
            recorder.close()
        self._file.close()
        if self._lock:
            self._lock.release()
            self._lock = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    @property
    def is_demo(self) -> bool:
        with self._file.reading() as connection:
            return bool(connection.scalar(sa.select(tables.about.c.demo)))

    def depot(self) -> Depot:
        """The settings that were saved last."""
        return self._settings.newest()

    def save_depot(self, depot: Depot, at: datetime, by: str) -> None:
        """Add a version, unless nothing has changed. `at` is by the depot's clock."""
        self._refuse_damaged()
        number = self._settings.save(depot, at, by)
        for recorder in self._recorders:
            recorder.settings_saved(number)

    def add_series(
        self, kind: SeriesKind, intervals: Sequence[Interval], source: str, at: datetime, by: str
    ) -> int:
        """Store an import whole, over what it overlaps. Gives how many are new or changed."""
        ordered = series.in_order(intervals, source)
        self._refuse_damaged()
        with self._file.writing() as connection:
            if count := series.merge(connection, kind, ordered):
                text = f"Imported {kind} from {source}: {count:,} new or changed."
                rows.put(connection, Event(at, EventKind.SETTINGS, text, by))
        return count

    def recorder(self, backfill: bool = False, depot: Depot | None = None) -> FileRecorder:
        """Start a writer. Control does not resume from what a `backfill` one records.

        Its days are kept with `depot` as their settings; without one, with those saved last.
        """
        number = self._settings.number_for_run(depot)
        recorder = FileRecorder(self._file, backfill, number, follows=not (depot or backfill))
        self._recorders = [*(other for other in self._recorders if not other.closed), recorder]
        return recorder

    def backup(self, target: Path) -> None:
        """Write one consistent file while recording goes on. It replaces an earlier backup."""
        back_up(self.path, target)

    def prune(self, before: datetime) -> int:
        """Delete the history before an instant, and count the rows. Settings and series stay."""
        return retention.prune(self._file, before)

    def set_history_aside(self, target: Path) -> None:
        """Move the history to a new file, and keep only the newest settings and the series.

        Open recorders are closed first: what they hold belongs to the old history.
        """
        _refuse_existing(target)
        for recorder in self._recorders:
            recorder.close()
        self.backup(target)
        with self._file.writing() as connection:
            for table in tables.HISTORY:
                connection.execute(table.delete())
            settings.drop_old_versions(connection)


def _refuse_existing(path: Path) -> None:
    if path.exists():
        raise InputError(f"{path} already exists. Choose another name.")


def _lay_out(path: Path, depot: Depot, at: datetime, by: str, demo: bool) -> None:
    from db.migrations import upgrade  # Alembic is slow to load, and seldom needed.

    path.touch()
    with closing(File(path)) as file:
        with file.writing() as connection:
            connection.exec_driver_sql(f"PRAGMA application_id = {tables.APPLICATION_ID}")
            upgrade(connection)
            connection.execute(tables.about.insert(), {"created": at, "demo": demo})
            settings.add_version(connection, depot, at, by, "The depot was set up.")
        file.use_wal()


def _migrate(path: Path) -> list[str]:
    """Gives what had to be repaired first."""
    from db.migrations import upgrade

    lock = take_lock(path)
    try:
        repairs = [rebuild(path.resolve())] if has_damaged_pages(path, whole=True) else []
        back_up(path, spare_name(path, f"before-{tables.REVISION}"))
        with closing(File(path)) as file, file.writing() as connection:
            upgrade(connection)
        check(path)
        return repairs
    except NotSaved as error:
        raise InputError(f"The update to this version failed and was undone. {error}") from error
    finally:
        lock.release()
