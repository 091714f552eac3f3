"""Durations, counted cycle by cycle so that a jump of the PC's clock cannot fool them."""

from datetime import datetime

from pebgui.domain.snapshot import CommandState

STALE_S = 10.0
LONGEST_TICK_S = 5.0
"""However long one cycle seems to have taken, a device gets three cycles to answer."""
LONGEST_CYCLE_S = 60.0


class Pace:
    def __init__(self) -> None:
        self.last: datetime | None = None

    def seconds(self, now: datetime) -> float | None:
        """Since the cycle before. None for the first, and after sleep or a jump of the clock."""
        last, self.last = self.last, now
        seconds = (now - last).total_seconds() if last else None
        return seconds if seconds is not None and 0 <= seconds <= LONGEST_CYCLE_S else None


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
