"""What a report holds."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from datetime import date, datetime
from typing import Self

from pebgui.domain.alarms import Event
from pebgui.domain.depot import Depot
from pebgui.domain.records import Journey, OverrideRecord, Usage
from pebgui.review.report.meter import MeterCheck


@dataclass(slots=True)
class Sums:
    """All that adds up over minutes and days."""

    hours: float = 0.0
    estimated_hours: float = 0.0
    import_kwh: float = 0.0
    export_kwh: float = 0.0
    piles_kwh: float = 0.0
    storage_in_kwh: float = 0.0
    storage_out_kwh: float = 0.0
    other_kwh: float = 0.0
    energy_cost: float = 0.0
    price_hours: float = 0.0
    """Over `hours`, it is the mean price, also where nothing was imported."""
    wear_cost: float = 0.0
    pile_hours: float = 0.0
    uncoordinated_kwh: float = 0.0
    """What the site would have imported."""
    uncoordinated_energy_cost: float = 0.0
    # The rest are known for whole days only.
    demand_cost: float = 0.0
    uncoordinated_demand_cost: float = 0.0
    stored_value: float = 0.0
    """What the energy is worth by which buses and storage gained more than if uncoordinated."""
    pile_hours_available: float = 0.0
    storage_cycles: float = 0.0
    departures: int = 0
    short_departures: int = 0
    arrivals_below_min_soc: int = 0
    alarms: int = 0
    overrides: int = 0
    moves: int = 0
    move_cost: float = 0.0
    """No part of `cost`: it is not on the electricity bill."""

    def add_minute(self, minute: Usage, uncoordinated_piles_kwh: float) -> None:
        hours, other_kwh = minute.hours, minute.other_kwh
        uncoordinated_kwh = max(other_kwh + uncoordinated_piles_kwh, 0.0)
        self.hours += hours
        self.estimated_hours += hours * minute.estimated
        self.import_kwh += minute.import_kwh
        self.export_kwh += minute.export_kwh
        self.piles_kwh += minute.piles_kwh
        self.storage_in_kwh += minute.storage_in_kwh
        self.storage_out_kwh += minute.storage_out_kwh
        self.other_kwh += other_kwh
        self.energy_cost += minute.import_kwh * minute.price_per_kwh
        self.price_hours += minute.price_per_kwh * hours
        self.wear_cost += minute.wear_cost
        self.pile_hours += minute.pile_hours
        self.uncoordinated_kwh += uncoordinated_kwh
        self.uncoordinated_energy_cost += uncoordinated_kwh * minute.price_per_kwh

    def __add__(self, other: Self) -> Self:
        return type(self)(*(getattr(self, f.name) + getattr(other, f.name) for f in fields(self)))

    @property
    def cost(self) -> float:
        return self.energy_cost + self.wear_cost + self.demand_cost

    @property
    def uncoordinated_cost(self) -> float:
        return self.uncoordinated_energy_cost + self.uncoordinated_demand_cost

    @property
    def saving(self) -> float:
        return self.uncoordinated_cost - self.cost + self.stored_value

    @property
    def mean_price_per_kwh(self) -> float | None:
        return self.energy_cost / self.import_kwh if self.import_kwh else None

    @property
    def pile_use(self) -> float | None:
        return self.pile_hours / self.pile_hours_available if self.pile_hours_available else None


@dataclass(frozen=True, slots=True)
class MeterInterval:
    """One of the meter's averaging intervals. Its powers are means over its whole length."""

    start: datetime
    end: datetime
    import_kwh: float
    energy_cost: float
    grid_kw: float
    uncoordinated_kw: float
    price_per_kwh: float


@dataclass(frozen=True, slots=True)
class ReportDay:
    day: date
    sums: Sums
    peak: MeterInterval
    uncoordinated_peak_kw: float


@dataclass(frozen=True, slots=True)
class Period:
    """The part of a billing period that the report covers."""

    start: datetime
    peak: MeterInterval
    uncoordinated_peak_kw: float
    demand_cost: float
    billed_peak_kw: float | None
    """The whole period's so far, as control had it at the end of that part."""


@dataclass(slots=True)
class BusUse:
    departures: int = 0
    short_departures: int = 0
    driven_kwh: float = 0.0
    lowest_soc: float | None = None


@dataclass(slots=True)
class PileUse:
    charges: int = 0
    hours: float = 0.0


@dataclass(frozen=True, slots=True)
class Report:
    depot: Depot
    """The settings at its end."""
    first: date
    last: date
    simulated: bool
    total: Sums
    days: tuple[ReportDay, ...]
    """Those with a record: at least one."""
    bands: Mapping[str, Sums]
    periods: tuple[Period, ...]
    intervals: tuple[MeterInterval, ...]
    buses: Mapping[str, BusUse]
    piles: Mapping[int, PileUse]
    short_journeys: tuple[Journey, ...]
    low_journeys: tuple[Journey, ...]
    """Those that came back below the minimum SOC."""
    alarms: tuple[Event, ...]
    overrides: tuple[OverrideRecord, ...]
    meter: MeterCheck
    notes: tuple[str, ...]
    """What a reader must know before trusting the figures."""

    @property
    def has_storage(self) -> bool:
        """One that was taken away during these days counts, if it was used."""
        return bool(self.depot.storage or self.total.storage_in_kwh or self.total.storage_out_kwh)

    @property
    def peak(self) -> MeterInterval:
        return max((day.peak for day in self.days), key=lambda interval: interval.grid_kw)

    @property
    def uncoordinated_peak_kw(self) -> float:
        return max(day.uncoordinated_peak_kw for day in self.days)
