"""Plan a case: try the strategy, check its plan, and fall back until one passes."""

import logging
import math

from pebgui.domain.case import Case, Strategy
from pebgui.domain.plan import Plan
from pebgui.planning.budget import Budget
from pebgui.planning.checker import check_plan
from pebgui.planning.lp.program import SolverError
from pebgui.planning.lp.relaxation import Relaxation
from pebgui.planning.model.problem import DepotModel
from pebgui.planning.model.solution import Solution
from pebgui.planning.result.build_plan import build_plan, warnings_of
from pebgui.planning.strategies import METHODS, PlanRequest

BEST_FIRST = (Strategy.FAST, Strategy.HEURISTIC, Strategy.STORAGE_ONLY, Strategy.UNCOORDINATED)
ON_PURPOSE_SIMPLER = (Strategy.NO_STORAGE, Strategy.STORAGE_ONLY, Strategy.UNCOORDINATED)
"""Who asks for one of these does not want the buses or the storage planned, failure or not."""
MOST_BOUND_COLUMNS = 40_000
"""Beyond about this many bus-periods, `lower_bound` merges steps to stay quick."""

logger = logging.getLogger(__name__)


def plan_case(
    case: Case,
    strategy: Strategy = Strategy.FAST,
    *,
    previous: Plan | None = None,
    time_limit_s: float | None = None,
) -> Plan:
    """A plan that has passed `check_plan`. Needs that cannot be met become its shortfalls.

    `previous` is a starting point, aligned by its `start`; its case may have been different.
    Without a time limit the same arguments give the same plan. With one, `fast`, `no-storage` and
    `optimal` use all of it unless they reach the bound, and overrun it only to have a plan at all.
    """
    budget = Budget(time_limit_s)
    request, notes = PlanRequest(case, previous, budget), []
    fallbacks = BEST_FIRST[-1:] if strategy in ON_PURPOSE_SIMPLER else BEST_FIRST
    untried = [other for other in fallbacks if other != strategy]
    while True:
        try:
            solution, plan = _checked(request, strategy)
            break
        except Exception as error:  # Whatever went wrong, the depot needs a plan.
            if not untried:
                raise
            unforeseen = not isinstance(error, SolverError)
            logger.log(
                logging.ERROR if unforeseen else logging.INFO, "%s failed", strategy, exc_info=error
            )
            failed, strategy = strategy, untried.pop(0)
            notes.append(f"Planning with '{failed}' failed ({error}), so '{strategy}' was tried.")
    bound = _bound(request, solution, plan)
    notes += [*solution.notes, *warnings_of(solution.problem, plan)]
    extras = {"lower_bound": bound, "notes": tuple(notes), "solve_s": round(budget.spent_s, 4)}
    return plan.model_copy(update=extras)


def _checked(request: PlanRequest, strategy: Strategy) -> tuple[Solution, Plan]:
    solution = METHODS[strategy](request)
    plan = build_plan(solution, request.previous, strategy)
    if faults := check_plan(request.case, plan):
        raise SolverError(f"its plan broke a rule: {faults[0]}")
    return solution, plan


def _bound(request: PlanRequest, solution: Solution, plan: Plan) -> float | None:
    if not request.problem.keeps_pins(solution.charges):
        return None  # Without the storage's help, the grid limit has cut a forced charge short.
    try:
        bound = max(request.relaxation.bound(solution.levels_kwh), solution.bound)
    except SolverError:
        return None
    # Rounding a plan that lies on the bound may take it a hair below.
    rounding = max(solution.cost - plan.cost, 0) + 1e-6 * abs(bound) + 1e-2
    return plan.cost if 0 < bound - plan.cost <= rounding else bound


def lower_bound(case: Case) -> float:
    """A cost that no plan can beat: that of the linear relaxation, at its least shortfall."""
    bus_steps = sum(stay.depart - stay.arrive for bus in case.buses for stay in bus.stays)
    period_steps = max(math.ceil(bus_steps / MOST_BOUND_COLUMNS), 1)
    return Relaxation(DepotModel(case), period_steps).least_cost()
