"""One planning horizon, complete: all that the planner may know. Times are step numbers."""

from datetime import datetime, timedelta
from enum import StrEnum
from typing import Literal

from pydantic import AwareDatetime, Field, NonNegativeInt, PositiveInt

from pebgui.domain.curve import ChargeCurve
from pebgui.domain.model import Efficiency, Fraction, Model, NonNegative, Positive


class Strategy(StrEnum):
    FAST = "fast"
    OPTIMAL = "optimal"
    HEURISTIC = "heuristic"
    NO_STORAGE = "no-storage"
    STORAGE_ONLY = "storage-only"
    UNCOORDINATED = "uncoordinated"


class Stay(Model):
    """Steps `arrive <= k < depart` in which the bus can charge, and the trip that follows."""

    arrive: NonNegativeInt
    depart: NonNegativeInt
    trip_kwh: NonNegative
    reserve_kwh: NonNegative = 0.0
    """Kept above `min_soc` after the trip, against a trip that uses more than forecast."""
    trip: str = ""
    """The trip's id. The planner ignores it."""


class CaseBus(Model):
    id: str
    capacity_kwh: Positive
    charge_efficiency: Efficiency
    min_soc: Fraction
    soc: Fraction
    """At the start of its first stay."""
    end_soc: Fraction
    stays: tuple[Stay, ...]
    max_power_kw: Positive | None = None
    """The most it takes, grid side. None: whatever the pile gives."""
    curve: ChargeCurve = ()
    piles: tuple[int, ...] | None = None
    """The piles that it fits. None: all."""
    on_pile: int | None = None
    """Where it is plugged in at step 0. It needs no changeover there, and is best left there."""
    running_steps: NonNegativeInt = 0
    """It charges on `on_pile` from step 0 for at least this long, or until it is full or leaves.

    The block may go on. It outranks a blocked pile, but not the grid limit.
    """
    priority: bool = False
    """Its first stay is served before any other: as soon and as full as can be."""


class CasePile(Model):
    number: PositiveInt
    power_kw: Positive
    blocked: tuple[tuple[int, int], ...] = ()
    """Steps `start <= k < end` in which it is failed, forced off or out of service."""


class CasePiles(Model):
    count: NonNegativeInt
    power_kw: Positive
    each: tuple[CasePile, ...] | None = None
    """The piles one by one. None: `count` alike, numbered from 1."""
    changeover_steps: NonNegativeInt = 0
    """Idle steps between two buses on one pile."""


class CaseStorage(Model):
    capacity_kwh: Positive
    charge_kw: NonNegative
    discharge_kw: NonNegative
    charge_efficiency: Efficiency
    discharge_efficiency: Efficiency
    min_soc: Fraction
    soc: Fraction
    end_soc: Fraction
    wear_per_kwh: NonNegative
    forced_kw: tuple[float, ...] = ()
    """Its power in the first steps, as far as its own limits and the grid's allow."""


class DemandWindow(Model):
    """The meter bills the highest mean import over fixed windows of `steps` steps."""

    steps: PositiveInt = 1
    elapsed_steps: NonNegativeInt = 0
    """How much of the first window lies before step 0."""
    elapsed_mean_kw: NonNegative = 0.0


class Case(Model):
    format: Literal[1] = 1
    start: AwareDatetime
    step_min: Positive
    currency: str
    price_per_kwh: tuple[float, ...] = Field(min_length=1)
    other_load_kw: tuple[float, ...]
    capacity_charge_per_kw: NonNegative
    peak_already_paid_kw: NonNegative
    grid_limit_kw: NonNegative | None
    piles: CasePiles
    storage: CaseStorage | None
    buses: tuple[CaseBus, ...]
    demand_window: DemandWindow = DemandWindow()
    end_value_per_kwh: float = 0.0
    """What a kWh left in a bus at the end is worth. It steers the plan and is no part of `cost`."""
    steady_steps: NonNegativeInt = 0
    """Blocks of the previous plan that start this soon keep their start and pile, unless a change
    clearly pays: people have been called to them."""

    @property
    def steps(self) -> int:
        return len(self.price_per_kwh)

    @property
    def step_hours(self) -> float:
        return self.step_min / 60

    def time_of(self, step: float) -> datetime:
        return self.start + timedelta(minutes=step * self.step_min)

    def step_at(self, when: datetime) -> int:
        """The step that holds `when`. It may lie outside the horizon."""
        return (when - self.start) // timedelta(minutes=self.step_min)
