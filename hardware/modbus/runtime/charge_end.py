"""Telling a full bus from a paused one, on piles that have no code for a finished charge."""

from datetime import datetime, timedelta

WAKING = timedelta(seconds=60)
"""How long a bus may take to draw what it is offered, before it counts as wanting none."""
RETRY_AFTER = timedelta(minutes=30)
"""A bus may only have stopped to warm or cool its battery, so it is not given up for longer."""


class ChargeEnd:
    """Follows one bus's stay on a pile.

    A bus that takes nothing has ended its charge only if it is offered power. Control then pauses
    the pile, which hides the bus's own state, so the end is remembered for a while.
    """

    def __init__(self) -> None:
        self._offered_since: datetime | None = None
        self._has_drawn = False
        self._ended_at: datetime | None = None

    def observe(self, at: datetime, offered: bool, charging: bool, suspended: bool) -> bool:
        """Whether the bus has ended its charge itself."""
        if not offered:
            self._offered_since, self._has_drawn = None, False
        else:
            self._offered_since = self._offered_since or at
            if charging:
                self._has_drawn, self._ended_at = True, None
            elif suspended and (self._has_drawn or at - self._offered_since >= WAKING):
                self._ended_at = at
        return self._ended_at is not None and abs(at - self._ended_at) < RETRY_AFTER
