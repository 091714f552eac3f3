"""What a stretch of recorded use cost."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, tzinfo
from statistics import fmean

from pebgui.domain.clock import MINUTE, floor_time
from pebgui.domain.depot import Storage
from pebgui.domain.records import Usage
from pebgui.domain.tariff import DemandCharge


@dataclass(frozen=True, slots=True)
class Costs:
    energy: float
    """Of all that the meter imported."""
    other_energy: float
    """The part of `energy` that the other load would have cost without buses and storage."""
    wear: float
    demand: float
    """The stretch's own peak at the demand price, for the stretch's share of each period."""
    peak_kw: float

    @property
    def charging(self) -> float:
        """The cost as plans count it: without the other load's own energy."""
        return self.energy - self.other_energy + self.wear + self.demand


def window_start(when: datetime, demand: DemandCharge, zone: tzinfo) -> datetime:
    """The start of the meter's averaging interval. They follow the site's clock, not UTC's."""
    offset = when.astimezone(zone).utcoffset() or 0 * MINUTE
    return floor_time(when + offset, demand.interval_min * MINUTE) - offset


def billed_peak_kw(usage: Iterable[Usage], demand: DemandCharge, zone: tzinfo) -> float:
    kwh: defaultdict[datetime, float] = defaultdict(float)
    hours: defaultdict[datetime, float] = defaultdict(float)
    for minute in usage:
        window = window_start(minute.start, demand, zone)
        kwh[window] += minute.import_kwh
        hours[window] += minute.hours
    # A window holds more than its length where the clock went back and ran it twice.
    return max((kwh[w] / max(hours[w], demand.interval_min / 60) for w in kwh), default=0.0)


def put_by_kwh(usage: Sequence[Usage], storage: Storage | None) -> float:
    """What went into the buses and stayed in the storage, in kWh as the meter counts them.

    Two runs of the same trips that differ in this end with different energy in store.
    """
    round_trip = storage.charge_efficiency * storage.discharge_efficiency if storage else 1.0
    return sum(m.piles_kwh + m.storage_in_kwh - m.storage_out_kwh / round_trip for m in usage)


def stored_kwh_price(usage: Sequence[Usage]) -> float:
    """What a kWh bought for later is worth: the mean price of the cheapest quarter of the time."""
    prices = sorted(minute.price_per_kwh for minute in usage)
    return fmean(prices[: len(prices) // 4 + 1]) if prices else 0.0


def costs(usage: Sequence[Usage], demand: DemandCharge, zone: tzinfo) -> Costs:
    """Price `usage`, which is in order of time."""
    periods: dict[datetime, list[Usage]] = {}
    period_end = None
    for minute in usage:
        if period_end is None or minute.start >= period_end:
            _, period_end = demand.period(minute.start, zone)
        periods.setdefault(period_end, []).append(minute)
    demand_cost = peak_kw = 0.0
    for minutes in periods.values():
        period_peak_kw = billed_peak_kw(minutes, demand, zone)
        days = sum(minute.hours for minute in minutes) / 24
        demand_cost += period_peak_kw * demand.daily_price_per_kw(minutes[0].start, zone) * days
        peak_kw = max(peak_kw, period_peak_kw)
    return Costs(
        energy=sum(minute.price_per_kwh * minute.import_kwh for minute in usage),
        other_energy=sum(minute.price_per_kwh * max(minute.other_kwh, 0) for minute in usage),
        wear=sum(minute.wear_cost for minute in usage),
        demand=demand_cost,
        peak_kw=peak_kw,
    )
