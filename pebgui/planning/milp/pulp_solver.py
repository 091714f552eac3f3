"""Solve a PuLP model with HiGHS. All that depends on PuLP's version is here."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import highspy
import numpy as np
import pulp

from pebgui.planning.budget import Budget
from pebgui.planning.lp.program import SolverError, run

NODE_LIMIT = 30
"""Takes the place of a time limit where there is none."""


class SolveStatus(NamedTuple):
    """How a solve ended."""

    found: bool
    """The variables hold a solution."""
    proved: bool
    bound: float
    """On the objective of a MILP."""


def solve(
    lp: Any, budget: Budget, start: Sequence[tuple[Any, float]] = (), gap: float = 0.0
) -> SolveStatus:
    """PuLP's own `solve` takes no starting point, and calls a time-out "Optimal"."""
    translator = pulp.HiGHS(msg=False, gapRel=0.0, gapAbs=gap)
    translator.createAndConfigureSolver(lp)
    translator.buildSolverModel(lp)
    highs, variables = lp.solverModel, lp.variables()
    if budget.timed:
        highs.setOptionValue("time_limit", max(budget.left_s, 0.0))
    else:
        highs.setOptionValue("mip_max_nodes", NODE_LIMIT)
    if start:
        columns = np.array([variable.index for variable, _ in start], dtype=np.int32)
        highs.setSolution(len(start), columns, np.array([value for _, value in start]))
    run(highs)
    status, statuses, info = highs.getModelStatus(), highspy.HighsModelStatus, highs.getInfo()
    if status not in (statuses.kOptimal, statuses.kTimeLimit, statuses.kSolutionLimit):
        raise SolverError(f"HiGHS ended with: {highs.modelStatusToString(status)}")
    found = info.primal_solution_status == highspy.kSolutionStatusFeasible
    if found:
        for variable, value in zip(variables, highs.getSolution().col_value, strict=True):
            variable.varValue = value
    proved = status == statuses.kOptimal
    bound = (
        info.mip_dual_bound if lp.isMIP() else info.objective_function_value if proved else -np.inf
    )
    return SolveStatus(found, proved, bound + lp.objective.constant)
