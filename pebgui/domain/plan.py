"""The planner's answer to a case."""

from itertools import accumulate

from pydantic import AwareDatetime, Field

from pebgui.domain.case import Case, Strategy
from pebgui.domain.model import Model


def _unset(value: object) -> bool:
    return value is None


class Block(Model):
    """A stay's charge, over steps `start <= k < end`. Only a pile that modulates pauses in it."""

    bus: str
    start: int
    end: int
    pile: int
    kwh: float
    """Into the battery."""
    plug_in: int | None = Field(default=None, exclude_if=_unset)
    unplug: int | None = Field(default=None, exclude_if=_unset)
    """The bus holds the pile in steps `plug_in <= k < unplug`."""
    kw: tuple[float, ...] | None = Field(default=None, exclude_if=_unset)
    """Grid side, in each step from `start` to `end`. These three are for yard cases only."""


class Move(Model):
    """The crew plugs a bus in, or takes it off its pile."""

    step: int
    bus: str
    pile: int
    plugs_in: bool


class Shortfall(Model):
    """The most that a bus falls below its floor after any trip, or below its end target."""

    bus: str
    kwh: float


class ShortDeparture(Model):
    """A bus leaves stay number `stay` without the trip's energy, reserve and floor."""

    bus: str
    stay: int
    kwh: float


class Plan(Model):
    """Which bus charges where and when, the storage's power, and what that costs."""

    start: AwareDatetime
    strategy: Strategy
    """The method that made it: not the one asked for after a fallback."""
    charging: tuple[Block, ...]
    storage_kw: tuple[float, ...]
    """Positive charges."""
    grid_kw: tuple[float, ...]
    """Negative when solar is exported."""
    cost: float
    energy_cost: float
    wear_cost: float
    capacity_cost: float
    peak_kw: float
    shortfalls: tuple[Shortfall, ...]
    short_departures: tuple[ShortDeparture, ...]
    lower_bound: float | None
    """No plan that is as little short, and leaves the buses as full, costs less."""
    solve_s: float
    notes: tuple[str, ...] = ()
    """Fallbacks and warnings, in the operator's words."""
    moves: tuple[Move, ...] = ()
    """In order of time."""
    move_cost: float = 0.0


def storage_gains_kwh(case: Case, plan: Plan) -> list[float]:
    """What each step adds to the storage, after losses. Empty without one."""
    if (storage := case.storage) is None:
        return []
    factors = 1 / storage.discharge_efficiency, storage.charge_efficiency
    return [kw * case.step_hours * factors[kw > 0] for kw in plan.storage_kw]


def storage_soc(case: Case, plan: Plan) -> list[float]:
    """At the start of each step, and at the end of the last. Empty without a storage."""
    if (storage := case.storage) is None:
        return []
    changes = (gain / storage.capacity_kwh for gain in storage_gains_kwh(case, plan))
    return list(accumulate(changes, initial=storage.soc))
