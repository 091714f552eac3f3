"""The default strategy: how long the buses negotiate, from scratch or from the last plan."""

from collections.abc import Iterator
from itertools import takewhile

import numpy as np

from pebgui.planning.budget import Budget
from pebgui.planning.fast.decomposition import Negotiation
from pebgui.planning.lp.relaxation import Relaxation
from pebgui.planning.model.allocation import Schedule
from pebgui.planning.model.previous import Memory, carry_over
from pebgui.planning.model.problem import Problem
from pebgui.planning.model.solution import Outcome

COLD_ROUNDS = 18
SOFTEST, STIFFEST = 0.05, 1.0
SETTLE_EVERY = 2
WARM_ROUNDS, WARM_SOFTEST = 1, 0.3
COLD_TRIES, WARM_TRIES = 100, 12
"""At making way for a bus that is short."""
REVISITED_BUSES = 8
"""In a warm start, besides the buses that have changed."""
SLIP = 1e-3
"""A warm start haggles again if its gap has grown by this share of the turnover."""
FAR = 1e-2
"""A gap of this share, or one that has grown by it, is worth many more rounds."""
HAGGLE_ODDS = 8
"""A warm start also haggles once in so many replans, or small slips would add up."""
NEGLIGIBLE = 1e-5


class Search:
    def __init__(
        self, problem: Problem, relaxation: Relaxation, memory: Memory, budget: Budget
    ) -> None:
        self._problem, self._relaxation, self._memory = problem, relaxation, memory
        self._budget = budget
        self._guide = relaxation.guide()
        self._talks = Negotiation(problem, self._guide, memory)
        self._round_s = 0.0

    def from_scratch(self) -> Outcome:
        schedule = self._problem.schedule()
        best = min(self._anneal(schedule, SOFTEST, COLD_ROUNDS))
        hard = self._avoidably_short(best) or self._gap(best) > FAR * self._problem.turnover
        if hard and not self._out_of_time():
            best = min(best, *self._anneal(schedule, SOFTEST, 2 * COLD_ROUNDS, 3 * STIFFEST))
        return self._serve_more(best, COLD_TRIES)

    def _serve_more(self, best: Outcome, tries: int) -> Outcome:
        if self._avoidably_short(best) and not self._out_of_time():
            in_time = takewhile(lambda _: not self._out_of_time(), range(tries))
            return min(best, self._talks.make_way(best, in_time))
        return best

    def from_previous(self, previous_gap: float | None, previous_short_kwh: float) -> Outcome:
        """Mend the remembered plan, and work harder only as far as it has become worse."""
        problem, talks = self._problem, self._talks
        charges, changed = carry_over(problem, self._memory)
        some = talks.random.permutation(problem.chargeable)[:REVISITED_BUSES].tolist()
        best = talks.settle(problem.schedule(charges), sorted({*changed, *some}))

        def slipped(share: float) -> bool:
            if self._avoidably_short(best) and best.short_kwh > previous_short_kwh + 1.0:
                return True
            return self._gap(best) > (previous_gap or 0.0) + share * problem.turnover

        if slipped(SLIP) or self._avoidably_short(best) or not talks.random.integers(HAGGLE_ODDS):
            talks.learn(best)
            best = min(
                best, *self._anneal(problem.schedule(best.charges), WARM_SOFTEST, WARM_ROUNDS)
            )
        if slipped(FAR) and not self._out_of_time():
            best = min(
                best, *self._anneal(problem.schedule(best.charges), SOFTEST, COLD_ROUNDS // 2)
            )
        return self._serve_more(best, WARM_TRIES)

    def improve(self, best: Outcome) -> Outcome:
        """Until the time limit, if there is one: shake the best plan up and settle it again."""
        random = self._talks.random
        while self._budget.timed and not self._out_of_time():
            if self._gap(best) <= NEGLIGIBLE * self._problem.turnover and not self._avoidably_short(
                best
            ):
                break
            self._talks.reopen(best)
            softest = float(np.exp(random.uniform(np.log(SOFTEST / 3), np.log(STIFFEST))))
            rounds = int(random.integers(COLD_ROUNDS // 2, 2 * COLD_ROUNDS))
            best = min(best, *self._anneal(self._problem.schedule(best.charges), softest, rounds))
            best = self._serve_more(best, WARM_TRIES)
        return best

    def _anneal(
        self, schedule: Schedule, softest: float, rounds: int, stiffest: float = STIFFEST
    ) -> Iterator[Outcome]:
        """Haggle ever more stiffly, and settle now and then: at least once, however late it is."""
        for left, stiffness in zip(
            reversed(range(rounds)), np.geomspace(softest, stiffest, rounds), strict=True
        ):
            began_s = self._budget.spent_s
            self._talks.haggle(schedule, float(stiffness))
            self._round_s = self._budget.spent_s - began_s
            if not left or self._out_of_time():
                yield self._talks.settle(schedule, self._problem.chargeable if rounds > 2 else [])
                return
            if left % SETTLE_EVERY == 0 and left < 0.8 * rounds:
                yield (outcome := self._talks.settle(schedule, []))
                self._talks.learn(outcome)

    def _out_of_time(self) -> bool:
        """One more round must leave time to settle it and to check the plan."""
        return self._budget.left_s < 4 * self._round_s

    def _gap(self, outcome: Outcome) -> float:
        return outcome.cost - self._relaxation.bound(outcome.levels_kwh)

    def _avoidably_short(self, outcome: Outcome) -> bool:
        return self._relaxation.missing_kwh(outcome.levels_kwh) > self._guide.missing_kwh + 1e-3
