"""What an outside system has posted about one bus."""

from datetime import datetime

from pebgui.domain.actions import Telemetry
from pebgui.domain.clock import DAY, MINUTE
from pebgui.domain.errors import InputError

PRESENCE_HOLDS = 10 * MINUTE
"""Telematics units report every few minutes. After this long, the timetable is the better guess."""
CLOCK_SLACK = 5 * MINUTE
"""How far the sender's clock may be ahead of ours."""


class Posts:
    """Keeps the newest word on presence, and turns away posts that are overtaken or too old."""

    def __init__(self) -> None:
        self._newest: dict[str, datetime] = {}
        self._in_depot: bool | None = None

    def in_depot(self, now: datetime) -> bool | None:
        said = self._newest.get("in_depot")
        return self._in_depot if said and abs(now - said) <= PRESENCE_HOLDS else None

    def forget_presence(self) -> None:
        """A device has said where the bus is, which is newer."""
        self._in_depot = None

    def take(self, post: Telemetry, now: datetime) -> tuple[float | None, datetime | None]:
        """Gives the SOC and the expected arrival, where they are news."""
        at = post.at or now
        if post.soc is not None and not 0 <= post.soc <= 1:
            raise InputError("A SOC is between 0 and 1.")
        if at > now + CLOCK_SLACK:
            raise InputError(f"It is dated {(at - now) / MINUTE:,.0f} min ahead of our clock.")
        if post.expected_arrival and abs(post.expected_arrival - now) > 2 * DAY:
            raise InputError("The expected arrival is more than two days from now.")

        def is_news(name: str) -> bool:
            overtaken = at < min(now, self._newest.get(name, at))
            if getattr(post, name) is None or overtaken or now - at > PRESENCE_HOLDS:
                return False
            self._newest[name] = at
            return True

        if is_news("in_depot"):
            self._in_depot = post.in_depot
        return (
            post.soc if is_news("soc") else None,
            post.expected_arrival if is_news("expected_arrival") else None,
        )
