"""Check a plan against its case, step by step.

It imports nothing from the solvers, and uses none of their arithmetic, so that a mistake of theirs
is not repeated here.
"""

from pebgui.domain.case import Case
from pebgui.domain.plan import Plan
from pebgui.planning.checker.blocks import BlockAudit
from pebgui.planning.checker.yard import YardAudit


def check_plan(case: Case, plan: Plan) -> list[str]:
    """Every rule that the plan breaks and every figure that it misstates. Empty if it is sound."""
    audit = (YardAudit if case.is_yard else BlockAudit)(case, plan)
    audit.check_shape()
    if not audit.faults:
        audit.check_buses()
        audit.check_piles()
        audit.check_grid()
        audit.check_costs(audit.check_storage())
    return audit.faults
