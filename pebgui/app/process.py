"""Settings for the whole process of a running depot."""

import ctypes
import gc
import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from logging.handlers import RotatingFileHandler
from pathlib import Path

from pebgui.domain.home import home

SWITCH_INTERVAL_S = 0.0005
"""Each call from Qt into Python waits this long for the lock while the planner computes."""
M_ARENA_MAX = -8
"""The option of glibc's `mallopt` that limits the number of heaps."""


def prepare_process(log_file: Path | None = None) -> None:
    handler = RotatingFileHandler(
        log_file or home() / "pebgui.log",
        maxBytes=2_000_000,
        backupCount=5,
        encoding="utf-8",
        delay=True,
    )
    logging.basicConfig(
        format="%(asctime)s %(levelname)s %(threadName)s %(name)s: %(message)s", handlers=[handler]
    )
    logging.captureWarnings(True)
    sys.setswitchinterval(SWITCH_INTERVAL_S)
    _share_one_heap()


@contextmanager
def without_collections() -> Iterator[None]:
    """For start-up, which leaves little garbage and yet sets off collections again and again.

    What it has made is left out of later ones, which then take less time from a cycle.
    """
    gc.disable()
    try:
        yield
        gc.freeze()
    finally:
        gc.enable()


def collect_less_often() -> None:
    """For a process that only computes. At Python's own pace, collecting takes 5% of its time."""
    gc.set_threshold(20_000)


def _share_one_heap() -> None:
    """glibc gives threads heaps of their own, which it hardly shrinks. Each plan has a new thread,
    so in time every heap would grow to the size of a solve.
    """
    if sys.platform == "linux" and hasattr(libc := ctypes.CDLL(None), "mallopt"):
        libc.mallopt(M_ARENA_MAX, 1)
