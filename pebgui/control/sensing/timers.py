"""Durations, counted cycle by cycle so that a jump of the PC's clock cannot fool them."""

import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta

from pebgui.domain.snapshot import CommandState

STALE_S = 10.0
"""A device whose readings stand still for this long is silent: it has missed about ten polls."""
LONGEST_TICK_S = 5.0
"""However long one cycle seems to have taken, a device gets three cycles to answer."""
LONGEST_CYCLE_S = 60.0
"""Any longer between two cycles is a gap, in which nothing is counted."""


def uptime_s() -> float:
    """Seconds that count the PC's sleep, and that nobody can set."""
    if sys.platform == "linux":
        return time.clock_gettime(time.CLOCK_BOOTTIME)
    return time.monotonic()


@dataclass(frozen=True, slots=True)
class Gap:
    """A break between two cycles."""

    since: datetime
    clock_step: timedelta
    """The part of it that is no real time: the clock was set by so much."""


class Pace:
    """The time from one cycle to the next."""

    def __init__(self, uptime: Callable[[], float]) -> None:
        self._uptime = uptime
        self._last: tuple[datetime, float] | None = None

    def tick(self, now: datetime) -> tuple[float, Gap | None]:
        """The seconds since the cycle before: 0 for the first, and across a gap."""
        last, self._last = self._last, (now, self._uptime())
        if last is None:
            return 0.0, None
        if 0 <= (seconds := (now - last[0]).total_seconds()) <= LONGEST_CYCLE_S:
            return seconds, None
        step_s = seconds - (self._last[1] - last[1])
        return 0.0, Gap(last[0], timedelta(seconds=round(step_s) * (abs(step_s) > STALE_S)))


class Freshness:
    """Whether a device still answers, which is whether its readings' time still moves."""

    def __init__(self) -> None:
        self.last_at: datetime | None = None
        self._silent_s = 0.0

    def check(self, at: datetime | None, seconds: float) -> bool:
        if at is None:
            return False
        if at == self.last_at:
            self._silent_s += min(seconds, LONGEST_TICK_S)
        else:
            self.last_at, self._silent_s = at, 0.0
        return self._silent_s <= STALE_S


class Confirmation:
    """Whether a device does what it was last told."""

    def __init__(self) -> None:
        self.state = CommandState.NOT_SENT
        self.waited_s = 0.0

    def sent(self) -> None:
        """A different command has gone out."""
        self.state, self.waited_s = CommandState.PENDING, 0.0

    def check(self, obeys: bool, seconds: float, patience_s: float) -> None:
        if self.state is CommandState.NOT_SENT:
            return
        if obeys:
            self.state, self.waited_s = CommandState.CONFIRMED, 0.0
            return
        self.waited_s += seconds
        self.state = CommandState.FAILED if self.waited_s > patience_s else CommandState.PENDING
