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
from pebgui.planning.strategies import OnOffPlanner
from pebgui.planning.yard.strategies import YardPlanner, least_yard_cost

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
    planner, notes = (YardPlanner if case.is_yard else OnOffPlanner)(case, previous, budget), []
    fallbacks = BEST_FIRST[-1:] if strategy in ON_PURPOSE_SIMPLER else BEST_FIRST
    untried = [other for other in fallbacks if other != strategy]
    while True:
        try:
            plan = planner.plan(strategy)
            if faults := check_plan(case, plan):
                raise SolverError(f"its plan broke a rule: {faults[0]}")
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
    bound = plan.lower_bound
    # Rounding a plan that lies on the bound may take it a hair below.
    if bound is not None and 0 < bound - plan.cost <= _rounding(case, bound):
        bound = plan.cost
    extras = {"notes": (*notes, *plan.notes), "solve_s": round(budget.spent_s, 4)}
    return plan.model_copy(update={"lower_bound": bound, **extras})


def _rounding(case: Case, cost: float) -> float:
    """The most that a few watts of rounding can take off a cost."""
    return 1e-2 + 1e-6 * abs(cost) + 2e-3 * case.capacity_charge_per_kw


def lower_bound(case: Case) -> float:
    """A cost that no plan can beat: that of the linear relaxation, at its least shortfall."""
    bus_steps = sum(stay.depart - stay.arrive for bus in case.buses for stay in bus.stays)
    if case.is_yard:
        return least_yard_cost(case, math.ceil(4 * bus_steps / MOST_BOUND_COLUMNS))
    period_steps = max(math.ceil(bus_steps / MOST_BOUND_COLUMNS), 1)
    return Relaxation(DepotModel(case), period_steps, steers=False).least_cost()
