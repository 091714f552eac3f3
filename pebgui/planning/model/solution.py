"""A complete solution in the solvers' terms, and how solutions rank."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from pebgui.planning.model.allocation import Allocation
from pebgui.planning.model.arrays import Floats
from pebgui.planning.model.previous import PreviousCharges
from pebgui.planning.model.problem import DepotModel
from pebgui.planning.model.vehicle import Charges
from pebgui.planning.result.numbering import number_piles

CALL_WORTH_STEPS = 0.5
"""Changing a call must gain more than this many steps of a pile's energy at a typical price."""


@dataclass(frozen=True)
class Solution:
    """Feasible blocks with the storage's power, and what they lack and cost."""

    problem: DepotModel
    charges: tuple[Charges, ...]
    load_kw: Floats
    storage_kw: Floats
    levels_kwh: list[list[float]]
    """By bus: as it leaves each stay, and at the end."""
    departures_short_kwh: float
    """Weighted by severity."""
    ends_short_kwh: float
    peak_kw: float
    cost: float
    end_value: float
    call_cost: float
    bound: float = -math.inf
    """On the cost, if the method has proved one itself."""
    notes: tuple[str, ...] = ()

    @property
    def short_kwh(self) -> float:
        return self.departures_short_kwh + self.ends_short_kwh

    @property
    def rank(self) -> tuple[float, float, float]:
        """Less is better: departures come first, then end targets, then money."""
        money = self.cost - self.end_value + self.call_cost
        return round(self.departures_short_kwh, 3), round(self.ends_short_kwh, 3), money

    def __lt__(self, other: "Solution") -> bool:
        return self.rank < other.rank


def call_worth(problem: DepotModel) -> float:
    step_kwh = problem.case.piles.power_kw * problem.site.hours
    return CALL_WORTH_STEPS * step_kwh * problem.typical_price


def assess(
    problem: DepotModel, allocation: Allocation, storage_kw: Floats, previous: PreviousCharges
) -> Solution:
    site, charges, load_kw = problem.site, allocation.charges, allocation.load_kw
    levels = [v.leaving_kwh(own) for v, own in zip(problem.vehicles, charges, strict=True)]
    lacks = [v.lacks(own) for v, own in zip(problem.vehicles, levels, strict=True)]
    return Solution(
        problem=problem,
        charges=charges,
        load_kw=load_kw,
        storage_kw=storage_kw,
        levels_kwh=levels,
        departures_short_kwh=sum(departures for departures, _ in lacks),
        ends_short_kwh=sum(end for _, end in lacks),
        peak_kw=site.peak_kw(site.other_kw + load_kw + storage_kw),
        cost=sum(site.costs(load_kw, storage_kw)),
        end_value=problem.case.end_value_per_kwh * sum(own[-1] for own in levels)
        + problem.fill_value(levels),
        call_cost=call_worth(problem) * _calls_changed(problem, charges, previous),
    )


def _calls_changed(
    problem: DepotModel, charges: Sequence[Charges], previous: PreviousCharges
) -> int:
    calls = {place: earlier for place, earlier in previous.items() if earlier.called}
    if not calls:
        return 0
    # Later charges get their piles afterwards, so they cannot take one from a call.
    soon = problem.case.steady_steps
    first = [tuple(c if c and c.start < soon else None for c in own) for own in charges]
    piles = number_piles(problem, first, previous)
    return sum(
        (charge := first[bus][stay]) is None
        or (charge.start, piles[bus, stay]) != (earlier.charge.start, earlier.pile)
        for (bus, stay), earlier in calls.items()
    )
