"""Connections and transactions on one SQLite file, with its faults in the operator's words."""

import lzma
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import sqlalchemy as sa
from filelock import BaseFileLock, FileLock, Timeout

from db.anchor import Anchor
from db.formats import NewerFormat
from pebgui.domain.errors import InputError, NotSaved

BUSY_S = 3.0
"""How long a write waits for another one."""
WAL_LIMIT_BYTES = 4_000_000
"""A longer log is folded into the file and cut back to this. It is SQLite's own usual size."""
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


def newer(path: Path) -> InputError:
    return InputError(f"{path} was written by a newer pebgui. Update this one to open it.")


def beside(path: Path, ending: str) -> Path:
    return path.with_name(path.name + ending)


def connect(path: Path, mode: str = "rw") -> sqlite3.Connection:
    """Without implicit transactions: the driver's own would leave reads and migrations out."""
    # SQLite takes no host in a URI, so a Windows share becomes file:////server/share.
    uri = path.resolve().as_uri()
    uri = uri if uri.startswith("file:///") else uri.replace("file://", "file:////", 1)
    connection = sqlite3.connect(
        f"{uri}?mode={mode}",
        timeout=BUSY_S,
        uri=True,
        isolation_level=None,
        check_same_thread=False,
    )
    # One damaged letter must not cost a whole query.
    connection.text_factory = lambda text: text.decode("utf-8", "replace")
    connection.create_function("casefold", 1, str.casefold, deterministic=True)
    return connection


def take_lock(path: Path) -> BaseFileLock:
    """The right to control, migrate or replace a depot. The system frees it after a kill."""
    lock = FileLock(beside(path.resolve(), ".lock"), timeout=0, thread_local=False)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(
            f"{path} is in use by another pebgui. Close its window first, or if it runs as a"
            " service choose End control in the Control menu."
        ) from None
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
                self._engine.pool.dispose()

    @contextmanager
    def reading(self) -> Iterator[sa.Connection]:
        """One consistent view, which keeps no writer waiting."""
        with self.decoding(), self.connection() as connection:
            connection.exec_driver_sql("BEGIN")
            yield connection

    @contextmanager
    def decoding(self) -> Iterator[None]:
        """Say why what is being read cannot be."""
        try:
            yield
        except FAULTS as error:
            raise InputError(f"{self.path} cannot be read: {cause(error)}.") from error
        except NewerFormat as error:
            raise newer(self.path) from error
        except (zlib.error, lzma.LZMAError, ValueError, LookupError, TypeError) as error:
            raise damaged(self.path, "a record in it cannot be read") from error

    @contextmanager
    def writing(self) -> Iterator[sa.Connection]:
        """All or nothing, and safe from a power cut once it has ended."""
        try:
            self.path.stat()  # SQLite would go on writing to a deleted file.
            with self.connection() as connection:
                connection.exec_driver_sql("PRAGMA synchronous = FULL")
                connection.exec_driver_sql("PRAGMA wal_autocheckpoint = 0")
                connection.exec_driver_sql(f"PRAGMA journal_size_limit = {WAL_LIMIT_BYTES}")
                connection.exec_driver_sql("BEGIN IMMEDIATE")
                yield connection
                connection.commit()
        except FAULTS as error:
            raise NotSaved(f"{self.path} cannot be written: {cause(error)}.") from error
        with suppress(*FAULTS):  # All is safe in the log, and the next write tries again.
            if beside(self.path, "-wal").stat().st_size > WAL_LIMIT_BYTES:
                self._checkpoint()

    def _checkpoint(self) -> None:
        """Fold the log into the file while no thread or program can write.

        Before 3.51.3, SQLite can lose a commit that restarts the log just as another connection
        begins a checkpoint (the WAL-reset bug, sqlite.org/wal.html). Its automatic checkpoints run
        outside the write lock, so they are switched off.
        """
        with self.connection() as holder, self.connection() as connection:
            holder.exec_driver_sql("BEGIN IMMEDIATE")
            connection.exec_driver_sql("PRAGMA wal_checkpoint(PASSIVE)").all()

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

    def disconnect(self) -> None:
        """Before the file is replaced. The next transaction connects to the new one."""
        self._engine.pool.dispose()

    def close(self) -> None:
        self._closed = True
        self._anchor.let_go()
        self._engine.pool.dispose()
        self._anchor.close()
