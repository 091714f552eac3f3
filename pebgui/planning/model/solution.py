"""A complete answer in the solvers' terms, and how answers rank."""

from collections.abc import Sequence
from dataclasses import dataclass

from pebgui.planning.model.allocation import Schedule
from pebgui.planning.model.arrays import Floats
from pebgui.planning.model.previous import Memory
from pebgui.planning.model.problem import Problem
from pebgui.planning.model.vehicle import Charges
from pebgui.planning.result.numbering import number_piles

CALL_WORTH_STEPS = 0.5
"""Changing a call must gain more than this many steps of a pile's energy at a typical price."""


@dataclass(frozen=True)
class Outcome:
    charges: tuple[Charges, ...]
    load_kw: Floats
    storage_kw: Floats
    levels_kwh: list[list[float]]
    """By bus: as it leaves each stay, and at the end."""
    departures_short_kwh: float
    ends_short_kwh: float
    peak_kw: float
    cost: float
    end_value: float
    call_cost: float

    @property
    def short_kwh(self) -> float:
        return self.departures_short_kwh + self.ends_short_kwh

    @property
    def rank(self) -> tuple[float, float, float]:
        """Less is better: departures come first, then end targets, then money."""
        money = self.cost - self.end_value + self.call_cost
        return round(self.departures_short_kwh, 3), round(self.ends_short_kwh, 3), money

    def __lt__(self, other: "Outcome") -> bool:
        return self.rank < other.rank


def call_worth(problem: Problem) -> float:
    step_kwh = problem.case.piles.power_kw * problem.site.hours
    return CALL_WORTH_STEPS * step_kwh * problem.typical_price


def assess(problem: Problem, schedule: Schedule, storage_kw: Floats, memory: Memory) -> Outcome:
    site, charges, load_kw = problem.site, schedule.charges, schedule.load_kw
    levels = [v.leaving_kwh(own) for v, own in zip(problem.vehicles, charges, strict=True)]
    lacks = [v.lacks(own) for v, own in zip(problem.vehicles, levels, strict=True)]
    return Outcome(
        charges=charges,
        load_kw=load_kw,
        storage_kw=storage_kw,
        levels_kwh=levels,
        departures_short_kwh=sum(departures for departures, _ in lacks),
        ends_short_kwh=sum(end for _, end in lacks),
        peak_kw=site.peak_kw(site.other_kw + load_kw + storage_kw),
        cost=sum(site.costs(load_kw, storage_kw)),
        end_value=problem.case.end_value_per_kwh * sum(own[-1] for own in levels),
        call_cost=call_worth(problem) * _calls_changed(problem, charges, memory),
    )


def _calls_changed(problem: Problem, charges: Sequence[Charges], memory: Memory) -> int:
    calls = {place: earlier for place, earlier in memory.items() if earlier.called}
    if not calls:
        return 0
    # Later charges get their piles afterwards, so they cannot take one from a call.
    soon = problem.case.steady_steps
    first = [tuple(c if c and c.start < soon else None for c in own) for own in charges]
    piles = number_piles(problem, first, memory)
    return sum(
        (charge := first[bus][stay]) is None
        or (charge.start, piles[bus, stay]) != (earlier.charge.start, earlier.pile)
        for (bus, stay), earlier in calls.items()
    )
