"""How a long job reports, and how it is cancelled."""

from collections.abc import Callable

Progress = Callable[[float], None]
"""Called now and then with the share done, 0..1. It raises `Cancelled` to end the job."""


def no_progress(done: float) -> None:
    """For callers that do not watch."""


def part(progress: Progress, index: int, count: int) -> Progress:
    """The progress of one of `count` equal parts of a job."""
    return lambda done: progress((index + done) / count)
