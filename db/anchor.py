"""Keeps other programs from deleting the log of a depot that is running.

SQLite tells them that a file is in use by POSIX locks, and a process loses all of those as soon as
it closes any handle on that file. A file dialog that shows the depot's folder is enough, since it
looks into each file for its type. The next report or backup would take itself for the last user and
delete the log, and control would go on writing to a file that a kill leaves no trace of.

Linux also has locks that belong to one handle, so we take the same ones again in that way. On
Windows all locks do.
"""

import logging
import struct
import sys
from io import FileIO
from pathlib import Path

log = logging.getLogger(__name__)

_IN_USE = {"": (0x4000_0002, 510), "-shm": (128, 1)}
"""By the file's ending: the first byte and the length of what SQLite locks while it is open."""
_FLOCK = struct.Struct("hhqqi0q")


class Anchor:
    def __init__(self) -> None:
        self._handles: list[FileIO] = []

    def hold(self, path: Path) -> None:
        """Call it while a connection is reading in WAL mode, so that both files exist."""
        if sys.platform == "linux":
            for ending, (start, length) in _IN_USE.items():
                self._handles.append(handle := FileIO(f"{path}{ending}"))
                _lock(handle, start, length, held=True)

    def let_go(self) -> None:
        """Before the connections close, or the last of them could not fold the log in."""
        for handle in self._handles:
            _lock(handle, 0, 0, held=False)

    def close(self) -> None:
        """After them, since this too costs the process its POSIX locks."""
        while self._handles:
            self._handles.pop().close()


def _lock(handle: FileIO, start: int, length: int, *, held: bool) -> None:
    if sys.platform == "linux":
        import fcntl

        kind = fcntl.F_RDLCK if held else fcntl.F_UNLCK
        try:
            fcntl.fcntl(handle, fcntl.F_OFD_SETLK, _FLOCK.pack(kind, 0, start, length, 0))
        except OSError as error:  # A system without such locks must still run its depot.
            log.warning("%s has only SQLite's own locks: %s", handle.name, error)
