"""The paper's section 4.3: Model A with charges that may be split, and then Algorithm 1.

As printed, the algorithm starts every bus whose laxity is 0, whether or not a pile is free. Here a
bus starts only where a pile and the grid allow. One that starts late stops when it leaves, and
makes up for it in its next stay.
"""

import math

import numpy as np

from pebgui.planning.budget import Budget
from pebgui.planning.lp.program import SolverError
from pebgui.planning.milp.model_b import ModelB
from pebgui.planning.milp.pulp_solver import solve
from pebgui.planning.model.allocation import Allocation
from pebgui.planning.model.arrays import TINY, Floats
from pebgui.planning.model.problem import DepotModel
from pebgui.planning.rules.greedy import GreedyPlacer

SLIVER_KWH = 1e-3
"""The solver's noise must not be rounded up to a whole step."""


def dispatch_by_laxity(problem: DepotModel, budget: Budget) -> Allocation:
    model = ModelB(DepotModel(problem.case, use_storage=False), None)
    if not solve(model.lp, budget).proved:
        raise SolverError("Model A was not solved within the time limit")
    targets_kwh = [[kwh - SLIVER_KWH for kwh in own] for own in model.levels_kwh()]
    return _Dispatch(problem, targets_kwh).run(np.array(model.load_kw()))


class _Dispatch:
    """Algorithm 1: least laxity first, as far as Model A's load leaves room."""

    def __init__(self, problem: DepotModel, targets_kwh: list[list[float]]) -> None:
        self._problem, self._targets_kwh = problem, targets_kwh
        self._allocation = problem.allocation()
        self._placer = GreedyPlacer(
            problem.pile_groups, problem.vehicles, self._allocation, problem.headroom
        )

    def run(self, guideline_kw: Floats) -> Allocation:
        problem, allocation = self._problem, self._allocation
        arrivals: dict[int, list[tuple[int, int]]] = {}
        for bus in problem.chargeable:
            if problem.pins[bus]:
                self._placer.fill(bus, 0, self._targets_kwh[bus][0])
            for index, visit in enumerate(problem.vehicles[bus].stays):
                if not allocation[bus][index]:
                    arrivals.setdefault(visit.arrive, []).append((bus, index))
        waiting: list[tuple[int, int, int, int]] = []
        for step in range(problem.site.steps):
            waiting += filter(None, (self._queue_entry(*place) for place in arrivals.get(step, ())))
            queue, waiting = sorted(waiting), []
            for entry in queue:
                latest, _, bus, stay = entry
                vehicle = problem.vehicles[bus]
                room_kw = guideline_kw[step] - allocation.load_kw[step]
                due = latest <= step or room_kw >= 0.5 * max(vehicle.power_kw.values())
                started = due and self._placer.start_now(
                    bus, stay, step, self._targets_kwh[bus][stay]
                )
                if not started and step + 1 < vehicle.stays[stay].depart:
                    waiting.append(entry)
        return allocation

    def _queue_entry(self, bus: int, stay: int) -> tuple[int, int, int, int] | None:
        """Sorts by least laxity (29), and then by the longest charge. None if it needs none."""
        vehicle = self._problem.vehicles[bus]
        energy_kwh = vehicle.leaving_kwh(self._allocation[bus])[stay]
        slowest = min(vehicle.power_kw, key=vehicle.power_kw.__getitem__)
        steps = vehicle.steps_between(energy_kwh, self._targets_kwh[bus][stay], slowest)
        if (steps := math.ceil(steps - TINY)) <= 0:
            return None
        return vehicle.stays[stay].depart - steps, -steps, bus, stay
