"""What electricity costs: time-of-use bands or market prices, and the charge on peak demand."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta, tzinfo
from enum import StrEnum
from typing import Annotated, Literal

from pydantic import Field, PositiveInt

from pebgui.domain.clock import DAY, DAY_MIN, ClockTime, wall_time
from pebgui.domain.model import Fraction, Model, Name, NonNegative
from pebgui.domain.series import Series

MARKET_BAND = "Market"
Weekday = Annotated[int, Field(ge=1, le=7)]
"""Monday is 1."""
EVERY_DAY = (1, 2, 3, 4, 5, 6, 7)


class Band(Model):
    """A price from `start` to `end` on the wall clock. An earlier `end` runs across midnight."""

    name: Name
    price_per_kwh: float
    start: ClockTime = Field(default=0, lt=DAY_MIN)
    end: ClockTime = Field(default=DAY_MIN, le=DAY_MIN)
    weekdays: tuple[Weekday, ...] = EVERY_DAY
    months: tuple[Annotated[int, Field(ge=1, le=12)], ...] = tuple(range(1, 13))

    @property
    def minutes(self) -> int:
        return (self.end - self.start) % DAY_MIN or DAY_MIN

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


class Tariff(Model):
    bands: tuple[Band, ...] = Field(min_length=1)
    """Where bands overlap, the one that covers the least time holds."""
    market: bool = False
    """Pay imported prices plus `levy_per_kwh`, and the bands only where those run out."""
    levy_per_kwh: float = 0.0
    demand: DemandCharge = DemandCharge()

    def band_at(self, when: datetime, zone: tzinfo) -> Band:
        local = when.astimezone(zone)
        at = local.month, local.isoweekday(), local.hour * 60 + local.minute
        return min(
            (band for band in self.bands if band.covers(*at)),
            key=lambda band: band.minutes * len(band.weekdays) * len(band.months),
        )

    def price(self, start: datetime, span: timedelta, zone: tzinfo, market: Series) -> Price:
        if self.market and (price := market.mean(start, start + span)) is not None:
            return Price(price + self.levy_per_kwh, MARKET_BAND)
        band = self.band_at(start, zone)
        return Price(band.price_per_kwh, band.name, estimated=self.market)
