"""Improve on a plan with Model B as a MILP: near the plan first, and then as a whole.

A free solver gets nowhere with the whole model of a real depot in the time there is, but it is
quick to move all blocks' edges at once, which the search cannot do.
"""

import math
from dataclasses import dataclass

import numpy as np

from pebgui.planning.budget import Budget
from pebgui.planning.lp.storage import StorageDispatch
from pebgui.planning.milp.model_b import Freedom, ModelB
from pebgui.planning.milp.pulp_solver import SolveStatus, solve
from pebgui.planning.model.previous import PreviousCharges
from pebgui.planning.model.problem import DepotModel
from pebgui.planning.model.solution import Solution, assess

SMALL_STEPS = 600
"""With no more bus-steps than this, the whole model is solved straight away."""
BUILD_S_PER_STEP = 2e-4
"""About what PuLP needs for each bus-step, before the solver's clock starts."""
CLOSE_ENOUGH = 1e-5
"""The MILP stops at a gap of this share of `cost_scale`, which no bill would show."""
NEARBY_SHARE, NEARBY_SIZE = 0.5, 0.3
"""The time for models near the plan, and how large one is beside the whole."""


@dataclass
class MilpSearch:
    """Large-neighbourhood search with Model B, and then branch and bound on all of it."""

    problem: DepotModel
    previous: PreviousCharges
    best: Solution
    bound: float = -math.inf
    proved: bool = False
    solves: int = 0

    def run(self, budget: Budget) -> None:
        vehicles = self.problem.vehicles
        size = sum((s.depart - s.arrive) * len(v.power_kw) for v in vehicles for s in v.stays)
        build_s = size * BUILD_S_PER_STEP
        if size > SMALL_STEPS:
            self._look_nearby(budget.share(NEARBY_SHARE), NEARBY_SIZE * build_s)
        if (budget.timed or size <= SMALL_STEPS) and budget.left_s > 2 * build_s:
            solved = self._solve(lambda *_: True, budget.share(0.9))
            if not any(vehicle.tapers for vehicle in vehicles):
                self.proved, self.bound = solved.proved, solved.bound + self._steering()

    def _look_nearby(self, budget: Budget, build_s: float) -> None:
        random = np.random.default_rng(0)
        while budget.left_s > build_s and (budget.timed or not self.solves):
            part = budget.share(min(1.0, max(0.35, 4 * build_s / budget.left_s)))
            buses = random.permutation(len(self.problem.vehicles))[: 2 * (self.solves % 2)]
            self._solve(_near(self.best, 1 + self.solves % 3 // 2, set(buses.tolist())), part)

    def _solve(self, free: Freedom, budget: Budget) -> SolveStatus:
        problem, model = self.problem, ModelB(self.problem, self.best, free)
        solved = solve(model.lp, budget, model.start, CLOSE_ENOUGH * problem.cost_scale)
        self.solves += 1
        if solved.found:
            allocation = problem.allocation(model.charges(self.best))
            # The model is lenient with a storage that is forced, or that starts below its floor.
            if problem.headroom.carries(allocation.load_kw):
                storage_kw = StorageDispatch(problem.site).storage_kw(allocation.load_kw)
                self.best = min(self.best, assess(problem, allocation, storage_kw, self.previous))
        return solved

    def _steering(self) -> float:
        """Turns a bound on the objective into one on cost, for plans as good as the best."""
        problem, total = self.problem, self.problem.fill_value(self.best.levels_kwh)
        for vehicle, levels in zip(problem.vehicles, self.best.levels_kwh, strict=True):
            for need, level, leaves in zip(vehicle.need_kwh, levels, vehicle.leaves, strict=False):
                weight = problem.departure_weight if leaves else problem.end_weight
                total -= weight * max(need - level, 0)
            if vehicle.stays:
                total -= problem.end_weight * max(vehicle.end_kwh - levels[-1], 0)
                total += problem.case.end_value_per_kwh * levels[-1]
        return total


def _near(solution: Solution, reach: int, buses: set[int]) -> Freedom:
    """Steps within reach of a block's edges, and all steps of some buses."""

    def free(bus: int, stay: int, step: int) -> bool:
        charge = solution.charges[bus][stay]
        edges = (charge.start, charge.end) if charge else ()
        return bus in buses or any(edge - reach <= step < edge + reach for edge in edges)

    return free
