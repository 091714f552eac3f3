"""What each strategy does, given a case."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

from pebgui.domain.case import Case, Strategy
from pebgui.domain.plan import Plan
from pebgui.planning.budget import Budget
from pebgui.planning.fast.decomposition import Negotiation
from pebgui.planning.fast.search import Search
from pebgui.planning.lp.program import SolverError
from pebgui.planning.lp.relaxation import Relaxation
from pebgui.planning.lp.storage import Dispatcher, topping_up_kw
from pebgui.planning.model.allocation import Schedule
from pebgui.planning.model.previous import Memory, recall
from pebgui.planning.model.problem import Problem
from pebgui.planning.model.solution import Outcome, assess
from pebgui.planning.rules.uncoordinated import charge_on_arrival

PERIOD_MIN = 60
"""The longest period of the relaxation that guides and bounds a plan."""
SEARCH_SHARE = 0.2
"""Of the time for an optimal plan, spent on the plan that it starts from."""


@dataclass
class Answer:
    problem: Problem
    outcome: Outcome
    bound: float = -math.inf
    """One that the method has proved itself."""
    notes: list[str] = field(default_factory=list)


class Job:
    """One call of the planner. What several strategies need is made once, when first asked for."""

    def __init__(self, case: Case, previous: Plan | None, budget: Budget) -> None:
        self.case, self._previous, self._budget = case, previous, budget
        self._started: Answer | None = None
        """The plan that `optimal` started from, to fall back on."""

    @cached_property
    def problem(self) -> Problem:
        return Problem(self.case)

    @cached_property
    def _storage_idle(self) -> Problem:
        return Problem(self.case, use_storage=False)

    @cached_property
    def memory(self) -> Memory:
        return recall(self.problem, self._previous)

    @cached_property
    def relaxation(self) -> Relaxation:
        return self._relax(self.problem)

    def _relax(self, problem: Problem) -> Relaxation:
        return Relaxation(problem, max(round(PERIOD_MIN / self.case.step_min), 1))

    def _dispatched(self, problem: Problem, schedule: Schedule) -> Answer:
        storage_kw = Dispatcher(problem.site).storage_kw(schedule.load_kw)
        return Answer(problem, assess(problem, schedule, storage_kw, self.memory))

    def _search(self, problem: Problem, budget: Budget) -> Answer:
        if not problem.chargeable:
            return self._dispatched(problem, problem.schedule())
        whole, previous = problem is self.problem, self._previous
        search = Search(
            problem, self.relaxation if whole else self._relax(problem), self.memory, budget
        )
        if previous and self.memory and previous.strategy in _SEARCHED:
            gap = previous.cost - previous.lower_bound if previous.lower_bound is not None else 0.0
            short_kwh = sum(short.kwh for short in previous.shortfalls)
            short_kwh += sum(short.kwh for short in previous.short_departures)
            best = search.from_previous(gap, short_kwh)
        else:
            best = search.from_scratch()
        return Answer(problem, search.improve(best))

    def fast(self) -> Answer:
        return self._started or self._search(self.problem, self._budget)

    def no_storage(self) -> Answer:
        return self._search(self._storage_idle, self._budget)

    def optimal(self) -> Answer:
        from pebgui.planning.milp.optimal import Optimiser  # PuLP is slow to import

        # However short the time, it starts from all that `fast` finds without a limit.
        self._started = self._search(self.problem, Budget(None))
        if self._budget.timed and self.problem.chargeable:
            search = Search(
                self.problem, self.relaxation, self.memory, self._budget.share(SEARCH_SHARE)
            )
            self._started.outcome = search.improve(self._started.outcome)
        optimiser = Optimiser(self.problem, self.memory, self._started.outcome)
        optimiser.run(self._budget)
        if not optimiser.solves:
            raise SolverError("the time limit is too short to build Model B")
        stopped = self._budget.timed and not optimiser.proved
        notes = ["Time ran out before this plan was proved to be the cheapest."] * stopped
        return Answer(self.problem, optimiser.best, optimiser.bound, notes)

    def heuristic(self) -> Answer:
        from pebgui.planning.rules.heuristic import dispatch_by_laxity  # likewise

        problem = self.problem
        schedule = dispatch_by_laxity(problem, self._budget)
        if short := problem.short_buses(schedule):
            Negotiation(problem, self.relaxation.guide(), self.memory).rescue(schedule, short)
        return self._dispatched(problem, schedule)

    def storage_only(self) -> Answer:
        return self._dispatched(self.problem, charge_on_arrival(self._storage_idle, self.memory))

    def uncoordinated(self) -> Answer:
        """It needs no solver, so it is the last resort."""
        problem = self._storage_idle
        schedule = charge_on_arrival(problem, self.memory)
        storage_kw = topping_up_kw(problem.site, schedule.load_kw)
        return Answer(problem, assess(problem, schedule, storage_kw, self.memory))


_SEARCHED = (Strategy.FAST, Strategy.OPTIMAL, Strategy.NO_STORAGE)
METHODS: dict[Strategy, Callable[[Job], Answer]] = {
    Strategy.OPTIMAL: Job.optimal,
    Strategy.FAST: Job.fast,
    Strategy.HEURISTIC: Job.heuristic,
    Strategy.NO_STORAGE: Job.no_storage,
    Strategy.STORAGE_ONLY: Job.storage_only,
    Strategy.UNCOORDINATED: Job.uncoordinated,
}
