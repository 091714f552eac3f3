"""What the mock's piles and storage have in common: they obey late, and have a watchdog."""

from abc import ABC, abstractmethod
from collections import deque
from dataclasses import dataclass, field
from datetime import datetime, timedelta

WATCHDOG_S = 90.0
"""Longer than the minute that control allows between two cycles, so that no cycle trips it."""


@dataclass(kw_only=True)
class MockDevice(ABC):
    """A device that takes a power command. It reads the command back at once, and obeys later."""

    delay_s: float = 0.0
    watchdog_s: float | None = WATCHDOG_S
    """After so long without a word from control it falls back. None: it goes on as last told."""
    _runs_out: datetime | None = None
    _lagging: deque[tuple[datetime, float]] = field(default_factory=deque)
    """Earlier commands, each with the time until which it is still obeyed."""

    def feed(self, now: datetime) -> None:
        self._runs_out = now + timedelta(seconds=self.watchdog_s) if self.watchdog_s else None

    def restart(self) -> None:
        self._runs_out = None
        self._lagging.clear()
        self._fall_back()

    def catch_up(self, now: datetime) -> None:
        """Take up the commands that are due, or fall back if the watchdog has run out."""
        while self._lagging and self._lagging[0][0] <= now:
            self._lagging.popleft()
        if self._runs_out and self._runs_out <= now:
            self.restart()

    def next_change(self, before: datetime) -> datetime:
        """When it next changes its power unasked, if that is sooner than `before`."""
        if self._lagging:
            before = min(before, self._lagging[0][0])
        return min(before, self._runs_out) if self._runs_out else before

    def _replace(self, old_kw: float, new_kw: float, now: datetime) -> float:
        if self.delay_s and new_kw != old_kw:
            self._lagging.append((now + timedelta(seconds=self.delay_s), old_kw))
        return new_kw

    def _obeyed_kw(self, command_kw: float) -> float:
        return self._lagging[0][1] if self._lagging else command_kw

    @abstractmethod
    def _fall_back(self) -> None:
        """Do as it does with no command."""
