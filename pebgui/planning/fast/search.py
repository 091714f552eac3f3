"""The default strategy: price iterations, from scratch or from the previous plan."""

from collections.abc import Iterator
from itertools import takewhile

import numpy as np

from pebgui.planning.budget import Budget
from pebgui.planning.fast.decomposition import Decomposition
from pebgui.planning.lp.relaxation import Relaxation
from pebgui.planning.model.allocation import Allocation
from pebgui.planning.model.previous import PreviousCharges, carry_over
from pebgui.planning.model.problem import DepotModel
from pebgui.planning.model.solution import Solution

COLD_ROUNDS = 18
"""Price iterations from scratch. On the benchmark's cases more gain little."""
LEAST_PENALTY, MOST_PENALTY = 0.05, 1.0
"""The penalty rises between these: low lets buses change places, high ends overbooking."""
FEASIBLE_EVERY = 2
"""Iterations between repairs, each of which costs a storage dispatch."""
WARM_ROUNDS, WARM_PENALTY = 1, 0.3
"""A warm start is nearly right, and a low penalty would undo it."""
COLD_TRIES, WARM_TRIES = 100, 12
"""Trials of ruin and recreate for a bus that is short. A chain of replans adds them up."""
FAR = 1e-2
"""A gap of this share of `cost_scale`, or one that has grown by it, is worth many more rounds."""
NEGLIGIBLE = 1e-5
"""A gap of this share counts as none."""


class FastSearch:
    """Decides how many price iterations to make, and keeps the best feasible solution."""

    def __init__(
        self, problem: DepotModel, relaxation: Relaxation, previous: PreviousCharges, budget: Budget
    ) -> None:
        self._problem, self._relaxation, self._previous = problem, relaxation, previous
        self._budget = budget
        self._relaxed = relaxation.optimum()
        self._decomposition = Decomposition(problem, self._relaxed, previous)
        self._round_s = 0.0

    def from_scratch(self) -> Solution:
        allocation = self._problem.allocation()
        best = min(self._iterate(allocation, LEAST_PENALTY, COLD_ROUNDS))
        hard = self._avoidably_short(best) or self._gap(best) > FAR * self._problem.cost_scale
        if hard and not self._out_of_time():
            best = min(
                best, *self._iterate(allocation, LEAST_PENALTY, 2 * COLD_ROUNDS, 3 * MOST_PENALTY)
            )
        return self._serve_more(best, COLD_TRIES)

    def _serve_more(self, best: Solution, tries: int) -> Solution:
        if self._avoidably_short(best) and not self._out_of_time():
            in_time = takewhile(lambda _: not self._out_of_time(), range(tries))
            return min(best, self._decomposition.ruin_and_recreate(best, in_time))
        return best

    def from_previous(self, previous_gap: float, previous_short_kwh: float, due: bool) -> Solution:
        """Mend the remembered plan, and work harder only as far as it has become worse.

        A bus whose blocks still fit is left alone: planned by itself, it may push out another.
        When it is `due`, all have a turn anyway.
        """
        problem, decomposition = self._problem, self._decomposition
        charges, changed = carry_over(problem, self._previous)
        best = decomposition.make_feasible(problem.allocation(charges), changed)

        def slipped() -> bool:
            if self._avoidably_short(best) and best.short_kwh > previous_short_kwh + 1.0:
                return True
            return self._gap(best) > previous_gap + FAR * problem.cost_scale

        if due or slipped() or self._avoidably_short(best):
            decomposition.learn(best)
            best = min(
                best, *self._iterate(problem.allocation(best.charges), WARM_PENALTY, WARM_ROUNDS)
            )
        if slipped() and not self._out_of_time():
            best = min(
                best,
                *self._iterate(problem.allocation(best.charges), LEAST_PENALTY, COLD_ROUNDS // 2),
            )
        return self._serve_more(best, WARM_TRIES)

    def improve(self, best: Solution) -> Solution:
        """Until the time limit, if there is one: iterated local search from the best plan."""
        random = self._decomposition.random
        while self._budget.timed and not self._out_of_time():
            if self._gap(
                best
            ) <= NEGLIGIBLE * self._problem.cost_scale and not self._avoidably_short(best):
                break
            self._decomposition.perturb(best)
            least = float(np.exp(random.uniform(np.log(LEAST_PENALTY / 3), np.log(MOST_PENALTY))))
            rounds = int(random.integers(COLD_ROUNDS // 2, 2 * COLD_ROUNDS))
            best = min(best, *self._iterate(self._problem.allocation(best.charges), least, rounds))
            best = self._serve_more(best, WARM_TRIES)
        return best

    def _iterate(
        self, allocation: Allocation, least: float, rounds: int, most: float = MOST_PENALTY
    ) -> Iterator[Solution]:
        """Iterate with a rising penalty, and repair now and then: once at least, however late."""
        for left, penalty in zip(
            reversed(range(rounds)), np.geomspace(least, most, rounds), strict=True
        ):
            began_s = self._budget.spent_s
            self._decomposition.price_iteration(allocation, float(penalty))
            self._round_s = self._budget.spent_s - began_s
            if not left or self._out_of_time():
                yield self._decomposition.make_feasible(
                    allocation, self._problem.chargeable if rounds > 2 else []
                )
                return
            if left % FEASIBLE_EVERY == 0 and left < 0.8 * rounds:
                yield (solution := self._decomposition.make_feasible(allocation, []))
                self._decomposition.learn(solution)

    def _out_of_time(self) -> bool:
        """One more round must leave time to repair it and to check the plan."""
        return self._budget.left_s < 4 * self._round_s

    def _gap(self, solution: Solution) -> float:
        return solution.cost - self._relaxation.bound(solution.levels_kwh)

    def _avoidably_short(self, solution: Solution) -> bool:
        """The relaxation splits charges, so it may serve a bus that no whole blocks can."""
        if self._relaxation.missing_kwh(solution.levels_kwh) <= self._relaxed.missing_kwh + 1e-3:
            return False
        is_crowded_out = self._decomposition.is_crowded_out
        return any(is_crowded_out(bus, solution) for bus in self._problem.chargeable)
