"""What electricity costs: time-of-use bands or market prices, and the charge on peak demand."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta, tzinfo
from enum import StrEnum
from itertools import product
from typing import Annotated, Literal, Self

from pydantic import Field, PositiveInt, model_validator

from pebgui.domain.clock import DAY, DAY_MIN, ClockTime, format_minutes, wall_time
from pebgui.domain.model import Fraction, Model, Name, NonNegative
from pebgui.domain.series import Series, SeriesMapping

MARKET_BAND = "Market"
Weekday = Annotated[int, Field(ge=1, le=7)]
"""Monday is 1."""
EVERY_DAY = (1, 2, 3, 4, 5, 6, 7)
EVERY_MONTH = tuple(range(1, 13))
WEEKDAY_NAMES = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
MONTH_NAMES = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


class Band(Model):
    """A price from `start` to `end` on the wall clock. An earlier `end` runs across midnight.

    `weekdays` and `months` go by the calendar: Saturday 02:00 is not part of Friday's night band.
    """

    name: Name
    price_per_kwh: float
    start: ClockTime = Field(default=0, lt=DAY_MIN)
    end: ClockTime = Field(default=DAY_MIN, le=DAY_MIN)
    weekdays: tuple[Weekday, ...] = Field(default=EVERY_DAY, min_length=1)
    months: tuple[Annotated[int, Field(ge=1, le=12)], ...] = Field(
        default=EVERY_MONTH, min_length=1
    )

    @property
    def minutes(self) -> int:
        return (self.end - self.start) % DAY_MIN or DAY_MIN

    @property
    def extent(self) -> int:
        """Ranks bands by how much of the year they cover."""
        return self.minutes * len(set(self.weekdays)) * len(set(self.months))

    def covers(self, month: int, weekday: int, minute: int) -> bool:
        inside = (minute - self.start) % DAY_MIN < self.minutes
        return inside and month in self.months and weekday in self.weekdays


class DemandKind(StrEnum):
    MONTHLY = "monthly"
    """`price_per_kw` is billed on each month's peak."""
    CAPACITY = "capacity"
    """`price_per_kw` buys the connection once. Its annuity is billed on each year's peak."""


class DemandCharge(Model):
    kind: DemandKind = DemandKind.MONTHLY
    price_per_kw: NonNegative = 0.0
    interval_min: Literal[5, 10, 15, 30, 60] = 15
    """The meter's averaging interval."""
    billing_day: int = Field(default=1, ge=1, le=28)
    """The day of the month on which a monthly period starts."""
    discount_rate: Fraction = 0.05
    life_years: PositiveInt = 50

    @property
    def period_price_per_kw(self) -> float:
        if self.kind is DemandKind.MONTHLY:
            return self.price_per_kw
        if not self.discount_rate:
            return self.price_per_kw / self.life_years
        recovery = self.discount_rate / (1 - (1 + self.discount_rate) ** -self.life_years)
        return self.price_per_kw * recovery

    def period(self, when: datetime, zone: tzinfo) -> tuple[datetime, datetime]:
        """The start and end of the billing period that holds `when`."""
        day = when.astimezone(zone).date()
        if self.kind is DemandKind.CAPACITY:
            first, following = date(day.year, 1, 1), date(day.year + 1, 1, 1)
        else:
            month = day.year * 12 + day.month - 1 - (day.day < self.billing_day)
            first, following = (
                date(index // 12, index % 12 + 1, self.billing_day) for index in (month, month + 1)
            )
        return wall_time(first, 0, zone), wall_time(following, 0, zone)

    def daily_price_per_kw(self, when: datetime, zone: tzinfo) -> float:
        start, end = self.period(when, zone)
        return self.period_price_per_kw / round((end - start) / DAY)


@dataclass(frozen=True, slots=True)
class Price:
    per_kwh: float
    band: str
    estimated: bool = False
    """The market has no price here, and a band stands in."""


class PriceFolder(Model):
    """A folder into which each day's prices or temperatures are saved, and how they are read."""

    folder: str = Field(min_length=1)
    pattern: str = Field(default="*", min_length=1)
    """Which names to read, as in `prices-*.csv`."""
    mapping: SeriesMapping = SeriesMapping()


class Tariff(Model):
    bands: tuple[Band, ...] = Field(min_length=1)
    """They cover every minute. Where they overlap, the one that covers the least time holds."""
    holidays: tuple[date, ...] = ()
    holiday_weekday: Weekday = 7
    """Holidays take this weekday's bands."""
    market: bool = False
    """Pay imported prices plus `levy_per_kwh`, and the bands only where those run out."""
    levy_per_kwh: float = 0.0
    watch: PriceFolder | None = None
    temperature_watch: PriceFolder | None = None
    """It may be the same folder as that of the prices."""
    demand: DemandCharge = DemandCharge()

    @model_validator(mode="after")
    def _one_price_at_every_minute(self) -> Self:
        edges = sorted({0, *(edge % DAY_MIN for b in self.bands for edge in (b.start, b.end))})
        spans = list(zip(edges, [*edges[1:], DAY_MIN], strict=True))
        by_weekday = any(set(band.weekdays) != set(EVERY_DAY) for band in self.bands)
        by_month = any(set(band.months) != set(EVERY_MONTH) for band in self.bands)
        months, weekdays = EVERY_MONTH if by_month else [1], EVERY_DAY if by_weekday else [1]
        for month, weekday, (start, end) in product(months, weekdays, spans):
            if fault := _fault([b for b in self.bands if b.covers(month, weekday, start)]):
                place = f"{format_minutes(start)} to {format_minutes(end)}"
                if by_weekday:
                    place += f" on {WEEKDAY_NAMES[weekday - 1]}"
                if by_month:
                    place += f" in {MONTH_NAMES[month - 1]}"
                raise ValueError(f"{fault} {place}")
        return self

    def band_at(self, when: datetime, zone: tzinfo) -> Band:
        local = when.astimezone(zone)
        weekday = self.holiday_weekday if local.date() in self.holidays else local.isoweekday()
        at = local.month, weekday, local.hour * 60 + local.minute
        return min((band for band in self.bands if band.covers(*at)), key=lambda band: band.extent)

    def price(self, start: datetime, span: timedelta, zone: tzinfo, market: Series) -> Price:
        if self.market and (price := market.mean(start, start + span)) is not None:
            return Price(price + self.levy_per_kwh, MARKET_BAND)
        band = self.band_at(start, zone)
        return Price(band.price_per_kwh, band.name, estimated=self.market)


def _fault(covering: list[Band]) -> str | None:
    """Why the bands that cover a minute do not give it one price."""
    if not covering:
        return "no band covers"
    first, *others = sorted(covering, key=lambda band: band.extent)
    for other in others:
        if other.extent == first.extent and other.price_per_kwh != first.price_per_kwh:
            return f"the bands {first.name} and {other.name} are equally long and both cover"
    return None
