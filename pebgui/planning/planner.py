"""Choose the method, and check its plan."""

import time

from pebgui.domain.case import Case, Strategy
from pebgui.domain.plan import Plan
from pebgui.planning.checker import check_plan
from pebgui.planning.dispatch import Dispatcher
from pebgui.planning.outcome import assess, to_plan
from pebgui.planning.previous import recall
from pebgui.planning.problem import Problem
from pebgui.planning.program import SolverError
from pebgui.planning.uncoordinated import charge_on_arrival


def plan_case(
    case: Case,
    strategy: Strategy = Strategy.FAST,
    *,
    previous: Plan | None = None,
    time_limit_s: float | None = None,
) -> Plan:
    began = time.perf_counter()
    problem = Problem(case, use_storage=False)
    memory = recall(problem, previous)
    schedule = charge_on_arrival(problem, memory)
    if strategy != Strategy.UNCOORDINATED:
        problem, strategy = Problem(case), Strategy.STORAGE_ONLY
    storage_kw = Dispatcher(problem.site).storage_kw(schedule.load_kw)
    outcome = assess(problem, schedule.charges, schedule.load_kw, storage_kw, memory)
    plan = to_plan(problem, outcome, memory, strategy)
    if faults := check_plan(case, plan):
        raise SolverError(faults[0])
    return plan.model_copy(update={"solve_s": time.perf_counter() - began})
