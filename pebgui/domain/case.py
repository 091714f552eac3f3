"""One planning horizon, complete: all that the planner may know. Times are step numbers."""

from datetime import datetime, timedelta
from enum import StrEnum
from itertools import pairwise
from typing import Literal, Self

from pydantic import AwareDatetime, Field, NonNegativeInt, PositiveInt, model_validator

from pebgui.domain.circuit import Circuit, require_known_piles
from pebgui.domain.curve import ChargeCurve
from pebgui.domain.model import Efficiency, Fraction, Model, NonNegative, Positive, require_unique


class Strategy(StrEnum):
    """How a plan is made."""

    FAST = "fast"
    OPTIMAL = "optimal"
    HEURISTIC = "heuristic"
    NO_STORAGE = "no-storage"
    STORAGE_ONLY = "storage-only"
    UNCOORDINATED = "uncoordinated"


OPTIMAL_LIMIT_S = 20.0
"""What `optimal` is given in live control, and by default on the command line."""


class Stay(Model):
    """Steps `arrive <= k < depart` in which the bus can charge, and the trip that follows."""

    arrive: NonNegativeInt
    depart: NonNegativeInt
    trip_kwh: NonNegative
    reserve_kwh: NonNegative = 0.0
    """Kept above `min_soc` after the trip, against a trip that uses more than forecast."""
    trip: str = ""
    """The trip's id. The planner ignores it."""
    ready: NonNegativeInt = 0
    """It takes no power before this step, though it may hold a pile from `arrive`."""
    precondition_kw: NonNegative = 0.0
    precondition_steps: NonNegativeInt = 0
    """In its last steps the bus takes `precondition_kw` from its battery."""
    leave_full: bool = False
    """It leaves at `max_soc`, unless that buys dearer power or raises the billed peak."""

    @model_validator(mode="after")
    def _ends_after_it_begins(self) -> Self:
        if self.depart < self.arrive:
            raise ValueError(f"departs at step {self.depart}, before it arrives at {self.arrive}")
        return self


class CaseBus(Model):
    """A bus with its battery, its stays in the depot, and where it is at step 0."""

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
    max_soc: Fraction = 1.0
    running_kw: Positive | None = None
    """What it draws through `running_steps` on a pile that modulates. None: full power."""
    parked: bool = False
    """Its driver has gone and it is on no pile, so plugging it in for its first stay is a move."""

    @model_validator(mode="after")
    def _is_in_one_place_at_a_time(self) -> Self:
        for index, (earlier, stay) in enumerate(pairwise(self.stays), start=1):
            if stay.arrive < earlier.depart:
                raise ValueError(
                    f"stays[{index}] of bus {self.id} begins at step {stay.arrive}, "
                    f"before the stay before it ends at {earlier.depart}"
                )
        if self.running_steps and self.on_pile is None:
            raise ValueError(f"bus {self.id} has running_steps but no on_pile")
        if self.parked and self.on_pile is not None:
            raise ValueError(f"bus {self.id} is parked, but also on pile {self.on_pile}")
        return self


class PowerCap(Model):
    """A lower limit on power for the first `steps` steps."""

    kw: NonNegative
    steps: NonNegativeInt


class CasePile(Model):
    """One outlet. Its power is on the grid side."""

    number: PositiveInt
    power_kw: Positive
    blocked: tuple[tuple[int, int], ...] = ()
    """Steps `start <= k < end` in which it is failed, forced off or out of service."""
    min_kw: NonNegative | None = None
    """In each step it gives 0, or from this up to full power. None: one block at full power."""
    cap: PowerCap | None = None
    """A pile that cannot turn down to it is blocked for those steps."""

    @model_validator(mode="after")
    def _has_ranges_in_order(self) -> Self:
        if self.min_kw is not None and self.min_kw > self.power_kw:
            raise ValueError(
                f"pile {self.number} has min_kw {self.min_kw:g}, above its {self.power_kw:g} kW"
            )
        for start, end in self.blocked:
            if end < start:
                raise ValueError(f"pile {self.number} is blocked from step {start} back to {end}")
        return self


class CasePiles(Model):
    """All piles of the depot."""

    count: int = Field(ge=0, le=10_000)
    power_kw: Positive
    each: tuple[CasePile, ...] | None = None
    """The piles one by one. None: `count` alike, numbered from 1."""
    changeover_steps: NonNegativeInt = 0
    """Idle steps between two buses on one pile."""

    @model_validator(mode="after")
    def _lists_each_pile_once(self) -> Self:
        if self.each is not None:
            if len(self.each) != self.count:
                raise ValueError(f"count is {self.count}, but each lists {len(self.each)} piles")
            require_unique("pile", (pile.number for pile in self.each))
        return self

    def listed(self) -> tuple[CasePile, ...]:
        """The piles one by one, whether or not the case lists them."""
        if self.each is not None:
            return self.each
        return tuple(CasePile(number=n + 1, power_kw=self.power_kw) for n in range(self.count))


class CaseStorage(Model):
    """The stationary battery, with its SOC at step 0 and its target at the end."""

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


class CaseCrew(Model):
    """A move is any plugging or unplugging other than the driver's, on arrival and to leave."""

    move_cost: NonNegative
    moves_per_step: tuple[NonNegativeInt, ...]
    """How many can be made in each step."""


class DemandWindow(Model):
    """The meter bills the highest mean import over fixed windows of `steps` steps."""

    steps: PositiveInt = 1
    elapsed_steps: NonNegativeInt = 0
    """How much of the first window lies before step 0."""
    elapsed_mean_kw: NonNegative = 0.0

    @model_validator(mode="after")
    def _first_window_is_still_open(self) -> Self:
        if self.elapsed_steps >= self.steps:
            raise ValueError(f"elapsed_steps must be less than the window's {self.steps} steps")
        return self


class Case(Model):
    """The planner's input. docs/planning.md describes its keys."""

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
    circuits: tuple[Circuit, ...] = ()
    crew: CaseCrew | None = None
    """None: buses are moved at any time, for nothing."""
    site_cap: PowerCap | None = None
    """On import, like the grid limit."""
    shortest_charge_steps: NonNegativeInt = 0
    """A shorter charge is planned only for a departure or an end target that depends on it."""
    slack_steps: NonNegativeInt = 0
    """Charges end this long before their departure, where that costs next to nothing."""

    @model_validator(mode="after")
    def _fits_the_horizon(self) -> Self:
        if len(self.other_load_kw) != self.steps:
            raise ValueError(
                f"other_load_kw has {len(self.other_load_kw)} values, "
                f"but price_per_kwh has {self.steps}"
            )
        if self.crew and len(self.crew.moves_per_step) != self.steps:
            raise ValueError(
                f"crew.moves_per_step has {len(self.crew.moves_per_step)} values, "
                f"but price_per_kwh has {self.steps}"
            )
        for index, bus in enumerate(self.buses):
            if bus.stays and bus.stays[-1].depart > self.steps:
                raise ValueError(
                    f"buses[{index}].stays[{len(bus.stays) - 1}]: bus {bus.id} departs at step "
                    f"{bus.stays[-1].depart}, but the horizon has {self.steps} steps"
                )
        return self

    @model_validator(mode="after")
    def _names_what_exists(self) -> Self:
        require_unique("buses: id", (bus.id for bus in self.buses))
        require_unique("buses: on_pile", (b.on_pile for b in self.buses if b.on_pile is not None))
        numbers = {pile.number for pile in self.piles.listed()}
        require_known_piles(self.circuits, numbers)
        for index, bus in enumerate(self.buses):
            for number in (*(bus.piles or ()), bus.on_pile):
                if number is not None and number not in numbers:
                    raise ValueError(
                        f"buses[{index}]: bus {bus.id} names pile {number}, which does not exist"
                    )
        return self

    @property
    def is_yard(self) -> bool:
        """Whether its plans say when each bus holds its pile, and with what power in each step."""
        return (
            self.crew is not None
            or bool(self.circuits)
            or any(pile.min_kw is not None for pile in self.piles.each or ())
            or any(s.precondition_kw and s.precondition_steps for b in self.buses for s in b.stays)
        )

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
