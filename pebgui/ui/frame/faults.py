"""Errors that nobody foresaw: each is logged and shown, and control goes on."""

import logging
import sys
import threading
import time
import traceback
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import TracebackType

from pebgui.domain.errors import InputError
from pebgui.ui.kit.text import tr

QUIET_S = 60
log = logging.getLogger(__name__)


def log_file() -> Path | None:
    handlers = [*logging.getLogger().handlers, *logging.getLogger("pebgui").handlers]
    files = (Path(each.baseFilename) for each in handlers if isinstance(each, logging.FileHandler))
    return next((file for file in files if file.is_file()), None)


class ErrorCollector(logging.Handler):
    """Collects errors from any thread. The window takes them on its timer."""

    def __init__(self) -> None:
        super().__init__(logging.ERROR)
        self._waiting: deque[str] = deque(maxlen=8)
        self._last_s: dict[object, float] = {}

    def _is_repeat(self, key: object) -> bool:
        """An error in a paint event or in the cycle comes many times a second."""
        now_s = time.monotonic()
        if now_s < self._last_s.get(key, -QUIET_S) + QUIET_S:
            return True
        self._last_s[key] = now_s
        return False

    def emit(self, record: logging.LogRecord) -> None:
        error = record.exc_info[1] if record.exc_info else None
        if not self._is_repeat((record.pathname, record.lineno, _origin(error))):
            lines = [record.getMessage()]
            if error:
                lines = [
                    tr("An unexpected error occurred."),
                    *lines,
                    f"{type(error).__name__}: {error}",
                ]
            self._waiting.append("\n".join(lines))

    def take(self) -> Iterator[str]:
        while self._waiting:
            file = log_file()
            where = tr("Details are in {file}").format(file=file) if file else ""
            yield f"{self._waiting.popleft()}\n{where}".strip()

    @contextmanager
    def installed(self) -> Iterator[None]:
        hooks = sys.excepthook, threading.excepthook
        sys.excepthook, threading.excepthook = self._in_window, self._in_thread
        logging.getLogger().addHandler(self)
        try:
            yield
        finally:
            logging.getLogger().removeHandler(self)
            sys.excepthook, threading.excepthook = hooks

    def _in_window(
        self, kind: type[BaseException], error: BaseException, trace: TracebackType | None
    ) -> None:
        if isinstance(error, InputError):  # As from a call to a service that has just been lost.
            self._waiting.append(str(error))
        elif not self._is_repeat(_origin(error)):
            log.error(tr("It was in the window. Control goes on."), exc_info=error)

    def _in_thread(self, failure: threading.ExceptHookArgs) -> None:
        name = failure.thread.name if failure.thread else ""
        log.error(tr("The task %s ended with an error."), name, exc_info=failure.exc_value)


def _origin(error: BaseException | None) -> object:
    steps = list(traceback.walk_tb(error.__traceback__)) if error else []
    return type(error), (steps[-1][0].f_code, steps[-1][1]) if steps else None
