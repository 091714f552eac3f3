"""A charger's clock, which tells live messages from replayed ones and dates its schedules."""

import time

TOLERANCE_S = 3.0
"""Timestamps are cut to whole seconds and take a moment to arrive."""
STEADY_S = 30.0
"""Timestamps that trail ours evenly for this long are a slow clock's: a backlog catches up."""
FARTHEST_S = 100 * 365 * 86400
"""A timestamp further off than this is nonsense, and no clock's."""


class ChargerClock:
    def __init__(self) -> None:
        self.ahead_s = 0.0
        self._trailing: tuple[float, float] | None = None
        """By how much its timestamps have been behind, and since when."""

    def date(self, stamp: float | None, now: float) -> float:
        """When that happened, on the monotonic clock that shows `now`. It is never later."""
        if stamp is None or abs(lead_s := stamp - time.time()) > FARTHEST_S:
            return now
        if abs(lead_s) <= TOLERANCE_S < abs(lead_s - self.ahead_s):
            self.ahead_s = 0.0  # It has been set right.
        elif lead_s > self.ahead_s + TOLERANCE_S or self._trails_steadily(lead_s, now):
            self.ahead_s = lead_s
        if lead_s < self.ahead_s - TOLERANCE_S:
            return now - (self.ahead_s - lead_s)
        self._trailing = None
        return now

    def _trails_steadily(self, lead_s: float, now: float) -> bool:
        if self._trailing is None or abs(lead_s - self._trailing[0]) > TOLERANCE_S:
            self._trailing = lead_s, now
        return now - self._trailing[1] >= STEADY_S
