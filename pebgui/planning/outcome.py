"""A complete answer in the solvers' terms, how answers rank, and the plan that one becomes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from pebgui.domain.case import Strategy
from pebgui.domain.plan import Block, Plan, ShortDeparture, Shortfall
from pebgui.planning.arrays import SHORT_KWH, Floats
from pebgui.planning.numbering import number_piles
from pebgui.planning.previous import Memory
from pebgui.planning.problem import Problem
from pebgui.planning.vehicle import Charges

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
    cost: float
    end_value: float
    call_cost: float

    @property
    def rank(self) -> tuple[float, float, float]:
        """Less is better: departures come first, then end targets, then money."""
        money = self.cost - self.end_value + self.call_cost
        return round(self.departures_short_kwh, 3), round(self.ends_short_kwh, 3), money


def call_worth(problem: Problem) -> float:
    step_kwh = problem.case.piles.power_kw * problem.site.hours
    return CALL_WORTH_STEPS * step_kwh * problem.typical_price


def assess(
    problem: Problem,
    charges: Sequence[Charges],
    load_kw: Floats,
    storage_kw: Floats,
    memory: Memory,
) -> Outcome:
    levels = [v.leaving_kwh(own) for v, own in zip(problem.vehicles, charges, strict=True)]
    lacks = [v.lacks(own) for v, own in zip(problem.vehicles, levels, strict=True)]
    return Outcome(
        charges=tuple(charges),
        load_kw=load_kw.copy(),
        storage_kw=storage_kw,
        levels_kwh=levels,
        departures_short_kwh=sum(departures for departures, _ in lacks),
        ends_short_kwh=sum(end for _, end in lacks),
        cost=sum(problem.site.costs(load_kw, storage_kw)),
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


def to_plan(problem: Problem, outcome: Outcome, memory: Memory, strategy: Strategy) -> Plan:
    """Without its bound, time and notes."""
    site = problem.site
    grid_kw = site.other_kw + outcome.load_kw + outcome.storage_kw
    energy, wear, capacity = site.costs(outcome.load_kw, outcome.storage_kw)
    shortfalls, departures = [], []
    for vehicle, levels in zip(problem.vehicles, outcome.levels_kwh, strict=True):
        lacking = [need - level for need, level in zip(vehicle.need_kwh, levels, strict=False)]
        departures += [
            ShortDeparture(bus=vehicle.bus.id, stay=stay, kwh=kwh)
            for stay, kwh in enumerate(lacking)
            if kwh > SHORT_KWH and vehicle.leaves[stay]
        ]
        if (worst := max([*lacking, vehicle.end_kwh - levels[-1]])) > SHORT_KWH:
            shortfalls.append(Shortfall(bus=vehicle.bus.id, kwh=worst))
    return Plan(
        start=problem.case.start,
        strategy=strategy,
        charging=tuple(sorted(_blocks(problem, outcome, memory), key=lambda b: (b.start, b.pile))),
        storage_kw=tuple(outcome.storage_kw.tolist()),
        grid_kw=tuple(grid_kw.tolist()),
        cost=energy + wear + capacity,
        energy_cost=energy,
        wear_cost=wear,
        capacity_cost=capacity,
        peak_kw=site.peak_kw(grid_kw),
        shortfalls=tuple(shortfalls),
        short_departures=tuple(departures),
        lower_bound=None,
        solve_s=0.0,
    )


def _blocks(problem: Problem, outcome: Outcome, memory: Memory) -> Iterator[Block]:
    piles = number_piles(problem, outcome.charges, memory)
    for bus, vehicle in enumerate(problem.vehicles):
        arriving_kwh = vehicle.start_kwh
        for stay, charge in enumerate(outcome.charges[bus]):
            leaving_kwh = outcome.levels_kwh[bus][stay]
            if charge:
                yield Block(
                    bus=vehicle.bus.id,
                    start=charge.start,
                    end=charge.end,
                    pile=piles[bus, stay],
                    kwh=leaving_kwh - arriving_kwh,
                )
            arriving_kwh = leaving_kwh - vehicle.stays[stay].trip_kwh
