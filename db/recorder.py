"""The thread that writes the history, so that control never waits for a disk."""

import logging
import threading
import time
from collections import deque
from concurrent.futures import Future

from db.backlog import MOST_ROWS, Backlog, is_action
from db.file import File
from pebgui.domain.errors import NotSaved
from pebgui.domain.history import Record
from pebgui.domain.records import Schedule
from pebgui.domain.snapshot import Snapshot

log = logging.getLogger(__name__)

WRITE_EVERY_S = 2.0
"""The most that a kill loses of what nobody waited for."""
STUCK_AFTER_S = 30.0
MOST_SNAPSHOTS = 20_000
MOST_SCHEDULES = 500

_Entry = tuple[Record, int]
"""With the version of the settings that held."""


class FileRecorder:
    """A `Recorder`. Any thread may call it."""

    def __init__(self, file: File, backfill: bool, settings: int, follows: bool) -> None:
        self._settings, self._follows = settings, follows
        self._file = file
        self._backlog = Backlog(backfill)
        self._lock = threading.Lock()
        self._wake = threading.Event()
        # These fill up only while the thread is stuck in a disk that does not answer.
        self._snapshots: deque[_Entry] = deque(maxlen=MOST_SNAPSHOTS)
        self._schedules: deque[_Entry] = deque(maxlen=MOST_SCHEDULES)
        self._rows: deque[_Entry] = deque()
        self._overflowed = False
        self._waiting: list[Future[None]] = []
        self._trouble: str | None = None
        self._busy_since: float | None = None
        self.closed = False
        self._thread = threading.Thread(target=self._run, name="recorder", daemon=True)
        self._thread.start()

    def record(self, record: Record) -> None:
        with self._lock:
            if self.closed:
                return
            if isinstance(record, Snapshot | Schedule):
                queue = self._snapshots if isinstance(record, Snapshot) else self._schedules
                self._overflowed |= len(queue) == queue.maxlen
                queue.append((record, self._settings))
            elif len(self._rows) < MOST_ROWS or is_action(record):
                self._rows.append((record, self._settings))
            else:
                self._overflowed = True

    def settings_saved(self, number: int) -> None:
        """A running depot goes on with the new version. A headless run keeps its own."""
        if self._follows:
            self._settings = number

    def sync(self) -> Future[None]:
        future: Future[None] = Future()
        future.set_running_or_notify_cancel()
        with self._lock:
            refusal = "The depot's file has been closed." if self.closed else self._stuck()
            if not refusal:
                self._waiting.append(future)
        if refusal:
            future.set_exception(NotSaved(refusal))
        self._wake.set()
        return future

    @property
    def trouble(self) -> str | None:
        return self._stuck() or self._trouble

    def close(self) -> None:
        """Write what is left, if the file lets it. `trouble` then says whether it did."""
        with self._lock:
            self.closed = True
        self._wake.set()
        self._thread.join(STUCK_AFTER_S)

    def _stuck(self) -> str | None:
        since = self._busy_since
        if since is None or time.monotonic() - since < STUCK_AFTER_S:
            return None
        return f"{self._file.path} cannot be written: the disk does not answer."

    def _run(self) -> None:
        last_round = False
        while not last_round:
            self._wake.wait(WRITE_EVERY_S)
            self._wake.clear()
            with self._lock:
                last_round = self.closed
                records = [*self._snapshots, *self._schedules, *self._rows]
                for queue in (self._snapshots, self._schedules, self._rows):
                    queue.clear()
                waiting, self._waiting = self._waiting, []
                self._backlog.gave_up |= self._overflowed
                self._overflowed = False
            self._busy_since = time.monotonic()
            failure = self._write(records)
            self._busy_since = None
            for future in waiting:
                if failure:
                    future.set_exception(NotSaved(failure))
                else:
                    future.set_result(None)

    def _write(self, records: list[_Entry]) -> str | None:
        """Gives why not all is on disk."""
        whole = sum(self._take(*entry) for entry in records) == len(records)
        try:
            if self._backlog:
                whole &= self._backlog.write(self._file)
        except NotSaved as error:
            if self._trouble != str(error):
                log.warning("%s", error)
            self._trouble = str(error)
            return self._trouble
        self._trouble = None
        return None if whole else "A faulty record could not be stored. The log has the details."

    def _take(self, record: Record, settings: int) -> bool:
        try:
            self._backlog.add(record, settings)
        except (ValueError, TypeError):
            log.exception("A %s cannot be stored", type(record).__name__)
            return False
        return True
