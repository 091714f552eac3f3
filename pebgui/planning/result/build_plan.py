"""Turn a solution into the plan that is checked, carried out and stored."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from pebgui.domain.case import Strategy
from pebgui.domain.plan import Block, Move, Plan, ShortDeparture, Shortfall
from pebgui.planning.model.arrays import SHORT_KWH, Floats
from pebgui.planning.model.case_model import CaseModel
from pebgui.planning.model.previous import PreviousCharges
from pebgui.planning.model.solution import Solution
from pebgui.planning.result.numbering import number_piles
from pebgui.planning.result.smoothing import gently_filled, smoothed

DIGITS = 3
"""Watts and watt-hours. Solver noise beyond that would only swell the history."""


def build_plan(
    problem: CaseModel,
    strategy: Strategy,
    blocks: Iterable[Block],
    levels_kwh: Sequence[Sequence[float]],
    load_kw: Floats,
    storage_kw: Floats,
    moves: Sequence[Move] = (),
) -> Plan:
    """Without its bound and time. The levels are each bus's as it leaves, and at the end."""
    site, crew = problem.site, problem.case.crew
    storage_kw = smoothed(site, load_kw, storage_kw)
    if strategy in (Strategy.FAST, Strategy.OPTIMAL):  # The others are yardsticks, and stay as is.
        storage_kw = gently_filled(site, load_kw, storage_kw)
    storage_kw = _rounded(storage_kw)
    move_cost = len(moves) * crew.move_cost if crew else 0.0
    grid_kw = site.other_kw + load_kw + storage_kw
    energy, wear, capacity = site.costs(load_kw, storage_kw)
    shortfalls, departures = [], []
    for vehicle, levels in zip(problem.vehicles, levels_kwh, strict=True):
        lacking = [need - level for need, level in zip(vehicle.need_kwh, levels, strict=False)]
        departures += [
            ShortDeparture(bus=vehicle.bus.id, stay=stay, kwh=round(kwh, DIGITS))
            for stay, kwh in enumerate(lacking)
            if kwh > SHORT_KWH and vehicle.leaves[stay]
        ]
        if (worst := max([*lacking, vehicle.end_kwh - levels[-1]])) > SHORT_KWH:
            shortfalls.append(Shortfall(bus=vehicle.bus.id, kwh=round(worst, DIGITS)))
    return Plan(
        start=problem.case.start,
        strategy=strategy,
        charging=tuple(sorted(blocks, key=lambda b: (b.start, b.pile))),
        storage_kw=tuple(storage_kw.tolist()),
        grid_kw=tuple((grid_kw.round(DIGITS) + 0.0).tolist()),
        cost=energy + wear + capacity + move_cost,
        energy_cost=energy,
        wear_cost=wear,
        capacity_cost=capacity,
        peak_kw=round(site.peak_kw(grid_kw), DIGITS - 1),
        shortfalls=tuple(shortfalls),
        short_departures=tuple(departures),
        lower_bound=None,
        solve_s=0.0,
        notes=tuple(_warnings(problem, storage_kw)),
        moves=tuple(moves),
        move_cost=move_cost,
    )


def _rounded(storage_kw: Floats) -> Floats:
    """Round the running totals in and out, so that the errors do not add up in the level."""
    totals = np.cumsum([np.maximum(storage_kw, 0), np.minimum(storage_kw, 0)], axis=1).round(DIGITS)
    return np.asarray(np.diff(totals, axis=1, prepend=0).sum(axis=0).round(DIGITS) + 0.0)


def blocks_of(solution: Solution, previous: PreviousCharges) -> Iterator[Block]:
    problem = solution.problem
    piles = number_piles(problem, solution.charges, previous)
    for bus, vehicle in enumerate(problem.vehicles):
        arriving_kwh = vehicle.start_kwh
        for stay, charge in enumerate(solution.charges[bus]):
            leaving_kwh = solution.levels_kwh[bus][stay]
            if charge:
                yield Block(
                    bus=vehicle.bus.id,
                    start=charge.start,
                    end=charge.end,
                    pile=piles[bus, stay],
                    kwh=round(leaving_kwh - arriving_kwh, DIGITS),
                )
            arriving_kwh = leaving_kwh - vehicle.stays[stay].trip_kwh


def _warnings(problem: CaseModel, storage_kw: Floats) -> Iterator[str]:
    """What the plan could not put right, besides its shortfalls."""
    case, storage = problem.case, problem.site.storage
    if case.grid_limit_kw is not None and max(case.other_load_kw) > case.grid_limit_kw:
        yield "The other load alone exceeds the grid limit at times. Nothing is added to it then."
    if storage and storage.start_kwh < storage.floor_kwh - SHORT_KWH:
        yield "The storage is below its minimum SOC. It will not discharge until it is above again."
    if storage:
        end_kwh = storage.start_kwh + float(storage.gain_kwh(storage_kw).sum())
        if (missing_kwh := storage.end_kwh - end_kwh) > SHORT_KWH:
            yield f"The storage will end {missing_kwh:.1f} kWh below its target."
