"""When buses leave and come back, as the depot writes it down."""

from datetime import date

from pydantic import PositiveInt

from pebgui.domain.clock import ClockTime, format_minutes
from pebgui.domain.model import Model, Name, NonNegative
from pebgui.domain.tariff import EVERY_DAY, Weekday


class Duty(Model):
    """One outing, from leaving the piles to being back at them."""

    id: Name
    out: ClockTime
    back: ClockTime
    route: str = ""
    km: NonNegative | None = None
    kwh: NonNegative | None = None
    """Outranks `km`."""
    block: str = ""
    """Duties of one block are driven by one bus."""
    bus: str = ""
    """Empty: assigned automatically."""


class Headway(Model):
    """Like outings every few minutes, from `first` to just before `until`."""

    first: ClockTime
    until: ClockTime
    every_min: PositiveInt
    duration_min: PositiveInt
    route: str = ""
    km: NonNegative | None = None
    kwh: NonNegative | None = None

    def duties(self) -> list[Duty]:
        return [
            Duty(
                id=f"{self.route} {format_minutes(out)}",
                out=out,
                back=out + self.duration_min,
                route=self.route,
                km=self.km,
                kwh=self.kwh,
            )
            for out in range(self.first, self.until, self.every_min)
        ]


class DayType(Model):
    name: Name
    weekdays: tuple[Weekday, ...] = EVERY_DAY
    dates: tuple[date, ...] = ()
    """Holidays and other days that run this service, whatever their weekday."""
    duties: tuple[Duty, ...] = ()
    headways: tuple[Headway, ...] = ()


class Timetable(Model):
    day_types: tuple[DayType, ...] = ()

    def duties_on(self, day: date) -> list[Duty]:
        by_date = (kind for kind in self.day_types if day in kind.dates)
        by_weekday = (kind for kind in self.day_types if day.isoweekday() in kind.weekdays)
        if (kind := next(by_date, None) or next(by_weekday, None)) is None:
            return []
        duties = [*kind.duties, *(duty for headway in kind.headways for duty in headway.duties())]
        return sorted(duties, key=lambda duty: duty.out)
