"""What each strategy does in the paper's depot, whose piles are on or off."""

from dataclasses import replace
from functools import cached_property

from pebgui.domain.case import Case, Strategy
from pebgui.domain.clock import MINUTE, floor_time
from pebgui.domain.plan import Plan
from pebgui.planning.budget import Budget
from pebgui.planning.fast.decomposition import Decomposition
from pebgui.planning.fast.search import FastSearch
from pebgui.planning.lp.program import SolverError
from pebgui.planning.lp.relaxation import Relaxation
from pebgui.planning.lp.storage import StorageDispatch, topping_up_kw
from pebgui.planning.model.allocation import Allocation
from pebgui.planning.model.previous import PreviousCharges, align_previous
from pebgui.planning.model.problem import DepotModel
from pebgui.planning.model.solution import Solution, assess
from pebgui.planning.result.build_plan import blocks_of, build_plan
from pebgui.planning.rules.uncoordinated import charge_on_arrival

PERIOD_MIN, WARM_PERIOD_MIN = 60, 180
"""The longest period of the relaxation that guides and bounds a plan, and one that only mends the
previous plan."""
ITERATE_EVERY = 40 * MINUTE
"""A chain of replans iterates so often even if none is much worse, or small slips would add up."""
SEARCH_SHARE = 0.2
"""Of the time for an optimal plan, spent on the plan that it starts from."""
SEARCHED = (Strategy.FAST, Strategy.OPTIMAL, Strategy.NO_STORAGE)
"""Their plans are good enough to start from."""


class OnOffPlanner:
    """One call of the planner. What several strategies need is made once, when first asked for."""

    def __init__(self, case: Case, previous: Plan | None, budget: Budget) -> None:
        self.case, self._previous_plan, self._budget = case, previous, budget
        self._started: Solution | None = None
        """The plan that `optimal` started from, to fall back on."""

    def plan(self, strategy: Strategy) -> Plan:
        solution = {
            Strategy.OPTIMAL: self.optimal,
            Strategy.FAST: self.fast,
            Strategy.HEURISTIC: self.heuristic,
            Strategy.NO_STORAGE: self.no_storage,
            Strategy.STORAGE_ONLY: self.storage_only,
            Strategy.UNCOORDINATED: self.uncoordinated,
        }[strategy]()
        plan = build_plan(
            solution.problem, strategy, blocks_of(solution, self.previous),
            solution.levels_kwh, solution.load_kw, solution.storage_kw,
        )  # fmt: skip
        notes = (*solution.notes, *plan.notes)
        return plan.model_copy(update={"lower_bound": self._bound(solution), "notes": notes})

    def _bound(self, solution: Solution) -> float | None:
        if not self.problem.keeps_pins(solution.charges):
            return None  # Without the storage's help, the grid limit has cut a forced charge short.
        try:
            return max(self.relaxation.bound(solution.levels_kwh), solution.bound)
        except SolverError:
            return None

    @cached_property
    def problem(self) -> DepotModel:
        return DepotModel(self.case)

    @cached_property
    def _storage_idle(self) -> DepotModel:
        return DepotModel(self.case, use_storage=False)

    @cached_property
    def previous(self) -> PreviousCharges:
        return align_previous(self.problem, self._previous_plan)

    @cached_property
    def relaxation(self) -> Relaxation:
        return self._relax(self.problem)

    def _relax(self, problem: DepotModel) -> Relaxation:
        period_min = WARM_PERIOD_MIN if self.previous else PERIOD_MIN
        return Relaxation(problem, max(round(period_min / self.case.step_min), 1))

    def _dispatched(self, problem: DepotModel, allocation: Allocation) -> Solution:
        storage_kw = StorageDispatch(problem.site).storage_kw(allocation.load_kw)
        return assess(problem, allocation, storage_kw, self.previous)

    def _search(self, problem: DepotModel, budget: Budget) -> Solution:
        if not problem.chargeable:
            return self._dispatched(problem, problem.allocation())
        whole, previous = problem is self.problem, self._previous_plan
        search = FastSearch(
            problem, self.relaxation if whole else self._relax(problem), self.previous, budget
        )
        if previous and self.previous and previous.strategy in SEARCHED:
            gap = previous.cost - previous.lower_bound if previous.lower_bound is not None else 0.0
            short_kwh = sum(short.kwh for short in previous.shortfalls)
            short_kwh += sum(short.kwh for short in previous.short_departures)
            then, now = (floor_time(at, ITERATE_EVERY) for at in (previous.start, self.case.start))
            best = search.from_previous(gap, short_kwh, due=then != now)
        else:
            best = search.from_scratch()
        return search.improve(best)

    def fast(self) -> Solution:
        return self._started or self._search(self.problem, self._budget)

    def no_storage(self) -> Solution:
        return self._search(self._storage_idle, self._budget)

    def optimal(self) -> Solution:
        from pebgui.planning.milp.optimal import MilpSearch  # PuLP is slow to import

        # However short the time, it starts from all that `fast` finds without a limit.
        self._started = self._search(self.problem, Budget(None))
        if self._budget.timed and self.problem.chargeable:
            search = FastSearch(
                self.problem, self.relaxation, self.previous, self._budget.share(SEARCH_SHARE)
            )
            self._started = search.improve(self._started)
        optimiser = MilpSearch(self.problem, self.previous, self._started)
        optimiser.run(self._budget)
        if not optimiser.solves:
            raise SolverError("the time limit is too short to build Model B")
        stopped = self._budget.timed and not optimiser.proved
        notes = ("Time ran out before this plan was proved to be the cheapest.",) * stopped
        return replace(optimiser.best, bound=optimiser.bound, notes=notes)

    def heuristic(self) -> Solution:
        from pebgui.planning.rules.heuristic import dispatch_by_laxity  # likewise

        problem = self.problem
        allocation = dispatch_by_laxity(problem, self._budget)
        if short := problem.short_buses(allocation):
            Decomposition(problem, self.relaxation.optimum(), self.previous).reinsert(
                allocation, short
            )
        return self._dispatched(problem, allocation)

    def storage_only(self) -> Solution:
        return self._dispatched(self.problem, charge_on_arrival(self._storage_idle, self.previous))

    def uncoordinated(self) -> Solution:
        """It needs no solver, so it is the last resort."""
        problem = self._storage_idle
        allocation = charge_on_arrival(problem, self.previous)
        storage_kw = topping_up_kw(problem.site, allocation.load_kw)
        return assess(problem, allocation, storage_kw, self.previous)
