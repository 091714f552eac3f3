"""When buses leave and come back, as the depot writes it down."""

from datetime import date
from typing import Self

from pydantic import Field, PositiveInt, model_validator

from pebgui.domain.clock import DAY_MIN, ClockTime, format_minutes
from pebgui.domain.model import Model, Name, NonNegative, Positive, require_unique
from pebgui.domain.tariff import EVERY_DAY, WEEKDAY_NAMES, Weekday

LATEST_MIN = 2 * DAY_MIN
"""A service day's last bus is back by the end of the next calendar day."""


class Duty(Model):
    """One outing, from leaving the piles to being back at them."""

    id: Name
    out: ClockTime
    back: ClockTime
    route: str = ""
    km: NonNegative | None = None
    kwh: NonNegative | None = None
    """Outranks `km`. With neither, the timetable's `speed_kmh` gives a distance."""
    block: str = ""
    """Duties of one block are driven by one bus."""
    bus: str = ""
    """Empty: assigned automatically."""

    @model_validator(mode="after")
    def _ends_after_it_starts(self) -> Self:
        out, back = format_minutes(self.out), format_minutes(self.back)
        if self.back <= self.out:
            raise ValueError(
                f"duty {self.id} is back at {back}, which is not after it leaves at {out} "
                f"(after midnight, write {format_minutes(self.back + DAY_MIN)})"
            )
        if self.back > LATEST_MIN:
            raise ValueError(f"duty {self.id} is back at {back}, and the latest is 48:00")
        return self


class Headway(Model):
    """Like outings every few minutes, from `first` to just before `until`."""

    first: ClockTime
    until: ClockTime
    every_min: PositiveInt
    duration_min: PositiveInt
    route: str = Field(default="", max_length=100)
    km: NonNegative | None = None
    kwh: NonNegative | None = None

    @model_validator(mode="after")
    def _runs(self) -> Self:
        first, until = format_minutes(self.first), format_minutes(self.until)
        if self.until <= self.first:
            raise ValueError(
                f"the headway from {first} ends at {until}, which is not later "
                f"(after midnight, write {format_minutes(self.until + DAY_MIN)})"
            )
        if self.until + self.duration_min > LATEST_MIN:
            raise ValueError(f"the headway from {first} has buses out after 48:00")
        return self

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

    @model_validator(mode="after")
    def _duties_are_distinct(self) -> Self:
        require_unique("duty", (duty.id for duty in self.all_duties()))
        return self

    def all_duties(self) -> list[Duty]:
        return [*self.duties, *(duty for headway in self.headways for duty in headway.duties())]


class DayChange(Model):
    """What differs on one date from its day type."""

    day: date
    cancelled: tuple[Name, ...] = ()
    """The ids of duties that do not run."""
    duties: tuple[Duty, ...] = ()
    """Each replaces the duty that has its id, or is an extra one."""

    @model_validator(mode="after")
    def _duties_are_distinct(self) -> Self:
        require_unique("duty", (duty.id for duty in self.duties))
        return self


class Timetable(Model):
    day_types: tuple[DayType, ...] = ()
    changes: tuple[DayChange, ...] = ()
    speed_kmh: Positive = 20.0
    """The mean speed, stops included, of duties that give neither km nor kWh."""
    max_km: Positive | None = None
    """Imports hand a block over to a fresh bus before it has driven further on one charge."""

    @model_validator(mode="after")
    def _one_service_a_day(self) -> Self:
        require_unique("day type", (kind.name for kind in self.day_types))
        require_unique("the change for", (change.day for change in self.changes))
        owners: dict[str, str] = {}
        for kind in self.day_types:
            for day in (*(WEEKDAY_NAMES[n - 1] for n in kind.weekdays), *map(str, kind.dates)):
                if owners.setdefault(day, kind.name) != kind.name:
                    raise ValueError(f"{day} belongs to both {owners[day]} and {kind.name}")
        return self

    def day_type_on(self, day: date) -> DayType | None:
        by_date = (kind for kind in self.day_types if day in kind.dates)
        by_weekday = (kind for kind in self.day_types if day.isoweekday() in kind.weekdays)
        return next(by_date, None) or next(by_weekday, None)

    def duties_on(self, day: date) -> list[Duty]:
        """That day's duties with its changes made, in order of departure."""
        kind = self.day_type_on(day)
        duties = {duty.id: duty for duty in kind.all_duties()} if kind else {}
        for change in self.changes:
            if change.day == day:
                duties = {id_: duty for id_, duty in duties.items() if id_ not in change.cancelled}
                duties |= {duty.id: duty for duty in change.duties}
        return sorted(duties.values(), key=lambda duty: duty.out)

    def with_day(self, day: date, duties: list[Duty]) -> Self:
        """A copy in which exactly these duties run on one date, and other days are as before."""
        require_unique("duty", (duty.id for duty in duties))
        kind = self.day_type_on(day)
        usual = {duty.id: duty for duty in kind.all_duties()} if kind else {}
        running = {duty.id for duty in duties}
        change = DayChange(
            day=day,
            cancelled=tuple(id_ for id_ in usual if id_ not in running),
            duties=tuple(duty for duty in duties if usual.get(duty.id) != duty),
        )
        changes = [other for other in self.changes if other.day != day]
        if change.cancelled or change.duties:
            changes.append(change)
        return self.but(changes=sorted(changes, key=lambda other: other.day))

    def km(self, duty: Duty) -> float:
        return duty.km if duty.km is not None else (duty.back - duty.out) / 60 * self.speed_kmh

    def kwh(self, duty: Duty, kwh_per_km: float) -> float:
        return duty.kwh if duty.kwh is not None else self.km(duty) * kwh_per_km
