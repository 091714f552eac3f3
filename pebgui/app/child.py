"""Runs jobs in a process of its own, so that the window and control keep their pace.

It is started as a module and not by `multiprocessing`, which would import the parent's main script.
"""

import os
import pickle
import subprocess
import sys
import time
import traceback
from collections.abc import Callable
from contextlib import closing, suppress
from typing import IO, Any, TypeVar

from pebgui.app.process import collect_less_often
from pebgui.domain.errors import Cancelled
from pebgui.domain.progress import Progress

T = TypeVar("T")
PROGRESS_EVERY_S = 0.1
"""Also how soon the child notices that it is no longer wanted."""
WIND_DOWN_S = 10.0
"""How long a cancelled child gets to close its files before it is killed."""
NICENESS = 10
"""A long job takes only the processor time that the running depot leaves."""


class Child:
    """A process that runs one picklable job after another. It ends when its parent does."""

    def __init__(self, niceness: int = 0) -> None:
        windows_flags = getattr(subprocess, "CREATE_NO_WINDOW", 0)
        if niceness:
            windows_flags |= getattr(subprocess, "BELOW_NORMAL_PRIORITY_CLASS", 0)
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, str(niceness)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            creationflags=windows_flags,
        )
        assert self._process.stdin
        assert self._process.stdout
        self._jobs, self._answers = self._process.stdin, self._process.stdout

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def call(self, job: Callable[[Progress], T], progress: Progress) -> T:
        """Waits. Raises what the job raises, or `ChildProcessError` if the process has died."""
        with suppress(OSError):  # A child that died is reported below.
            self._jobs.write(pickle.dumps(job))
            self._jobs.flush()
        return _listen(self._answers, progress)  # type: ignore[no-any-return]

    def kill(self) -> None:
        """Any thread may call."""
        self._process.kill()

    def close(self) -> None:
        """A job under way is cancelled at its next report of progress."""
        with suppress(OSError):
            self._jobs.close()
        self._answers.close()
        try:
            self._process.wait(WIND_DOWN_S)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()


def in_child(job: Callable[[Progress], T], progress: Progress) -> T:
    """Call `job` in a process of its own, and wait. If `progress` raises, the job is cancelled."""
    with closing(Child(NICENESS)) as child:
        return child.call(job, progress)


def _listen(pipe: IO[bytes], progress: Progress) -> Any:
    while True:
        try:
            kind, value = pickle.load(pipe)
        except (EOFError, pickle.UnpicklingError):
            raise ChildProcessError(
                "The process that was working on it ended without a result."
            ) from None
        if kind == "result":
            return value
        if kind == "error":
            raise value
        progress(value)


def _work() -> None:
    pipe = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # A solver may print.
    if sys.platform != "win32":
        os.nice(int(sys.argv[1]))
    collect_less_often()
    due_s = 0.0

    def say(kind: str, value: object) -> None:
        try:
            pipe.write(pickle.dumps((kind, value)))
            pipe.flush()
        except OSError:  # The parent has cancelled the job, or is gone.
            raise Cancelled from None

    def progress(done: float) -> None:
        nonlocal due_s
        if time.monotonic() >= due_s:
            due_s = time.monotonic() + PROGRESS_EVERY_S
            say("progress", done)

    with suppress(Cancelled, KeyboardInterrupt):
        while sys.stdin.buffer.peek(1):  # type: ignore[union-attr]
            try:
                say("result", pickle.load(sys.stdin.buffer)(progress))
            except Exception as error:  # noqa: BLE001 - the parent raises it
                error.add_note(f"In the child process:\n{traceback.format_exc()}")
                say("error", error)
    with suppress(OSError):
        pipe.close()


if __name__ == "__main__":
    _work()
