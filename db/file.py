"""Connections and transactions on one SQLite file, with its faults in the operator's words."""

import lzma
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import sqlalchemy as sa
from filelock import BaseFileLock, FileLock, Timeout

from db.anchor import Anchor
from pebgui.domain.errors import InputError, NotSaved

BUSY_S = 3.0
"""How long a write waits for another one."""
_CAUSES = {
    sqlite3.SQLITE_BUSY: "another program has locked it",
    sqlite3.SQLITE_LOCKED: "another program has locked it",
    sqlite3.SQLITE_FULL: "the disk is full",
    sqlite3.SQLITE_READONLY: "it or its folder is read-only",
    sqlite3.SQLITE_CANTOPEN: "it is missing, or access to it is denied",
    sqlite3.SQLITE_IOERR: "the disk reports an error, or is full",
    sqlite3.SQLITE_CORRUPT: "it is damaged. Restore a backup with `pebgui restore`",
    sqlite3.SQLITE_NOTADB: "it is not a depot's file, or it is damaged",
}
FAULTS = (sa.exc.DBAPIError, sqlite3.Error, OSError)


def cause(error: BaseException) -> str:
    if isinstance(error, sa.exc.DBAPIError) and error.orig:
        error = error.orig
    if isinstance(error, OSError):
        return error.strerror or str(error)
    return _CAUSES.get(getattr(error, "sqlite_errorcode", 0) & 0xFF, str(error))


def damaged(path: Path, detail: str) -> InputError:
    return InputError(f"{path} is damaged: {detail}. Restore a backup with `pebgui restore`.")


def beside(path: Path, ending: str) -> Path:
    return path.with_name(path.name + ending)


def connect(path: Path, mode: str = "rw") -> sqlite3.Connection:
    """Without implicit transactions: the driver's own would leave reads and migrations out."""
    # SQLite takes no host in a URI, so a Windows share becomes file:////server/share.
    uri = path.resolve().as_uri()
    uri = uri if uri.startswith("file:///") else uri.replace("file://", "file:////", 1)
    connection = sqlite3.connect(
        f"{uri}?mode={mode}", BUSY_S, uri=True, isolation_level=None, check_same_thread=False
    )
    connection.create_function("casefold", 1, str.casefold, deterministic=True)
    return connection


def take_lock(path: Path) -> BaseFileLock:
    """The right to control, migrate or replace a depot. The system frees it after a kill."""
    lock = FileLock(beside(path.resolve(), ".lock"), timeout=0, thread_local=False)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(f"{path} is in use by another pebgui. Close that one first.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be used: {cause(error)}.") from error
    return lock


class File:
    """Any thread may use it: each transaction gets a connection of its own."""

    def __init__(self, path: Path, mode: str = "rw") -> None:
        self.path = path
        self._closed = False
        self._anchor = Anchor()
        self._engine = sa.create_engine(
            "sqlite://",
            creator=lambda: connect(path, mode),
            poolclass=sa.QueuePool,
            max_overflow=-1,
        )

    @contextmanager
    def connection(self) -> Iterator[sa.Connection]:
        """Outside any transaction, as some pragmas need."""
        try:
            with self._engine.connect() as connection:
                yield connection
        finally:
            if self._closed:  # A job that outlives its depot must not keep the file open.
                self._engine.dispose()

    @contextmanager
    def reading(self) -> Iterator[sa.Connection]:
        """One consistent view, which keeps no writer waiting."""
        try:
            with self.connection() as connection:
                connection.exec_driver_sql("BEGIN")
                yield connection
        except FAULTS as error:
            raise InputError(f"{self.path} cannot be read: {cause(error)}.") from error
        except (zlib.error, lzma.LZMAError, ValueError, LookupError) as error:
            raise damaged(self.path, "a record in it cannot be read") from error

    @contextmanager
    def writing(self) -> Iterator[sa.Connection]:
        """All or nothing, and safe from a power cut once it has ended."""
        try:
            self.path.stat()  # SQLite would go on writing to a deleted file.
            with self.connection() as connection:
                connection.exec_driver_sql("PRAGMA synchronous = FULL")
                connection.exec_driver_sql("BEGIN IMMEDIATE")
                yield connection
                connection.commit()
        except FAULTS as error:
            raise NotSaved(f"{self.path} cannot be written: {cause(error)}.") from error

    def use_wal(self) -> None:
        """Let readers and the writer work side by side. The file remembers it."""
        try:
            with self.connection() as connection:
                connection.exec_driver_sql("PRAGMA journal_mode = WAL")
        except FAULTS as error:
            raise InputError(f"{self.path} cannot be written: {cause(error)}.") from error

    def anchor(self) -> None:
        """Have other programs see that it is in use until `close`, whatever this one opens."""
        with self.reading() as connection:
            connection.exec_driver_sql("PRAGMA schema_version").all()  # A read opens the log.
            self._anchor.hold(self.path)

    def close(self) -> None:
        self._closed = True
        self._anchor.let_go()
        self._engine.dispose()
        self._anchor.close()
