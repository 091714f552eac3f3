"""The people who move buses between piles, and the hours in which they are there."""

from datetime import datetime, tzinfo
from typing import Self

from pydantic import Field, model_validator

from pebgui.domain.clock import DAY, DAY_MIN, ClockTime
from pebgui.domain.model import Model, NonNegative, Positive
from pebgui.domain.tariff import EVERY_DAY, Weekday


class Shift(Model):
    """From `start` to `end` on the wall clock. An earlier `end` lies on the next day."""

    start: ClockTime = Field(le=DAY_MIN)
    end: ClockTime = Field(le=2 * DAY_MIN)
    moves_per_hour: Positive
    weekdays: tuple[Weekday, ...] = Field(default=EVERY_DAY, min_length=1)
    """The days on which it begins."""

    @model_validator(mode="after")
    def _is_not_in_bare_hours(self) -> Self:
        """A bare number counts minutes, so `start = 7` would be seven past midnight."""
        if max(self.start, self.end) <= 24 and self.start != self.end:
            raise ValueError(f'write the times in quotes, as in start = "{self.start:02}:00"')
        return self

    @property
    def minutes(self) -> int:
        return (self.end - self.start) % DAY_MIN or DAY_MIN

    def covers(self, local: datetime) -> bool:
        minute = local.hour * 60 + local.minute
        begun = local if minute >= self.start else local - DAY
        inside = (minute - self.start) % DAY_MIN < self.minutes
        return inside and begun.isoweekday() in self.weekdays


class Crew(Model):
    """Drivers plug in on arrival and unplug to leave. Any other plugging is a move, by a shift."""

    move_cost: NonNegative = 0.0
    shifts: tuple[Shift, ...] = ()

    def moves_per_hour(self, when: datetime, zone: tzinfo) -> float:
        """0 while nobody is there. Shifts that overlap add up."""
        local = when.astimezone(zone)
        return sum(shift.moves_per_hour for shift in self.shifts if shift.covers(local))
