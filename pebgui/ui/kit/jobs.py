"""Work on other threads, with its outcome brought back to the GUI's."""

import logging
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

from PySide6.QtCore import QObject, QTimer
from PySide6.QtWidgets import QProgressBar, QWidget

from pebgui.domain.errors import Cancelled, InputError, NotSaved
from pebgui.domain.progress import Progress
from pebgui.ui.kit.text import tr
from pebgui.ui.kit.theme import Tone
from pebgui.ui.kit.widgets import Button, ElidedLabel, Notice, column, row

T = TypeVar("T")
POLL_MS = 25
log = logging.getLogger(__name__)


def explain(error: BaseException) -> str:
    """The user's words for a failure. One that nobody foresaw is logged with its traceback."""
    if isinstance(error, InputError | NotSaved | OSError):
        return str(error)
    log.error("A task failed", exc_info=error)
    return tr("An unexpected error occurred: {error}").format(error=repr(error))


class _Watch(QTimer):
    """It polls, so that no other thread ever touches a Qt object that may be gone by then."""

    def __init__(self, owner: QObject, future: Future[Any], finish: Callable[[], None]) -> None:
        super().__init__(owner)
        self._future, self._finish = future, finish
        self.timeout.connect(self._look)
        self.start(POLL_MS)

    def _look(self) -> None:
        if self._future.done():
            self.stop()
            self.deleteLater()
            self._finish()


def when_done(
    owner: QObject,
    future: Future[T],
    then: Callable[[T], object],
    failed: Callable[[str], object],
) -> None:
    """Call one of the two on the GUI's thread, unless `owner` is gone or the work was cancelled."""

    def finish() -> None:
        if future.cancelled() or isinstance(error := future.exception(), Cancelled):
            return
        if error:
            failed(explain(error))
        else:
            then(future.result())

    _Watch(owner, future, finish)


def in_background(work: Callable[[], T]) -> Future[T]:
    """Run `work` on a thread of its own, which does not keep the program from ending."""
    future: Future[T] = Future()

    def run() -> None:
        if future.set_running_or_notify_cancel():
            try:
                future.set_result(work())
            except Exception as error:  # noqa: BLE001 - it is handed to whoever waits
                future.set_exception(error)

    threading.Thread(target=run, name="job", daemon=True).start()
    return future


class _Run:
    """All that a job's thread shares with its bar."""

    done = 0.0
    cancelled = False

    def progress(self, done: float) -> None:
        if self.cancelled:
            raise Cancelled
        self.done = done

    def cancel(self) -> None:
        self.cancelled = True


class JobBar(QWidget):
    """Runs one job at a time, with progress and Cancel. Hidden when idle, unless the job failed."""

    def __init__(self) -> None:
        super().__init__()
        self._run: _Run | None = None
        self._ended: Callable[[], object] | None = None
        self._title = ElidedLabel(tone=Tone.MUTED)
        self._bar = QProgressBar()
        self._bar.setMinimumWidth(120)
        self.cancel_button = Button(tr("Cancel"), self.cancel)
        self.problem = Notice()
        self._line = QWidget()
        self._line.setLayout(row(self._title, self._bar, self.cancel_button))
        self.setLayout(column(self._line, self.problem))
        self._timer = QTimer(self, interval=100)
        self._timer.timeout.connect(self._show_progress)
        self.hide()

    @property
    def running(self) -> bool:
        return self._run is not None

    def start(
        self,
        title: str,
        work: Callable[[Progress], T],
        then: Callable[[T], object],
        *,
        ended: Callable[[], object] | None = None,
    ) -> None:
        """Cancels the job before. `ended` is called first, however this one ends."""
        self.cancel()
        run = self._run = _Run()
        self._ended = ended
        self.destroyed.connect(run.cancel)

        def succeed(result: T) -> None:
            if run is self._run:
                self._end()
                then(result)

        def fail(message: str) -> None:
            if run is self._run:
                self._end()
                self.problem.say(message)
                self.show()

        when_done(self, in_background(lambda: work(run.progress)), succeed, fail)
        self._title.setText(title)
        self.problem.say("")
        self._show_progress()
        self._timer.start()
        self._line.show()
        self.show()

    def cancel(self) -> None:
        if self._run:
            self._run.cancel()
            self._end()

    def _end(self) -> None:
        self._run = None
        self._timer.stop()
        self._line.hide()
        self.hide()
        if self._ended:
            self._ended()

    def _show_progress(self) -> None:
        if self._run:
            self._bar.setRange(0, 1000 if self._run.done else 0)
            self._bar.setValue(round(1000 * self._run.done))
