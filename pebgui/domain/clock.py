"""Time: instants are UTC, and what people write follows the site's wall clock."""

import datetime as dt
import re
import time
from datetime import UTC, date, datetime, timedelta, tzinfo
from typing import Annotated, Protocol

from pydantic import BeforeValidator, Field, PlainSerializer

MINUTE = timedelta(minutes=1)
HOUR = timedelta(hours=1)
DAY = timedelta(days=1)
DAY_MIN = 24 * 60
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


class Clock(Protocol):
    def now(self) -> datetime:
        """In UTC. It may jump, as a PC's clock does."""


class SystemClock:
    def now(self) -> datetime:
        return datetime.fromtimestamp(time.time(), UTC)


class SteppedClock:
    """A simulation's clock: it stands still until it is moved."""

    def __init__(self, start: datetime) -> None:
        self._now = start.astimezone(UTC)

    def now(self) -> datetime:
        return self._now

    def advance(self, span: timedelta) -> datetime:
        self._now += span
        return self._now


def floor_time(when: datetime, step: timedelta) -> datetime:
    return when - (when - EPOCH) % step


def wall_time(day: date, minutes: float, zone: tzinfo) -> datetime:
    """The instant at which the site's clocks show `minutes` after that day's midnight."""
    midnight = datetime(day.year, day.month, day.day, tzinfo=zone)
    return (midnight + minutes * MINUTE).astimezone(UTC)


def day_span(day: date, zone: tzinfo) -> tuple[datetime, datetime]:
    """A calendar day's start and end: 23 or 25 hours apart when the clocks change."""
    return wall_time(day, 0, zone), wall_time(day, DAY_MIN, zone)


def format_minutes(minutes: int) -> str:
    return f"{minutes // 60:02}:{minutes % 60:02}"


def parse_minutes(text: object) -> object:
    if isinstance(text, dt.time) and not text.second:  # TOML has times of its own.
        return text.hour * 60 + text.minute
    if not isinstance(text, str):
        return text
    if not (match := re.fullmatch(r"\s*(\d{1,3}):([0-5]\d)\s*", text)):
        raise ValueError(f"{text!r} is not a time such as 06:30")
    return int(match[1]) * 60 + int(match[2])


ClockTime = Annotated[
    int, BeforeValidator(parse_minutes), Field(ge=0), PlainSerializer(format_minutes)
]
"""Minutes after midnight, written as `06:30`. `25:30` is half past one in the following night."""
