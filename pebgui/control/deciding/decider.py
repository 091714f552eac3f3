"""One cycle's decision: the plan or a fallback, then the operator, then the guard."""

from pebgui.control.accounts.billing import Billing
from pebgui.control.deciding import dispatch, fallback
from pebgui.control.deciding.billing_peak import hold_peak
from pebgui.control.deciding.decision import Decision
from pebgui.control.deciding.early_start import start_early
from pebgui.control.deciding.guard import Guard
from pebgui.control.deciding.overriding import overridden
from pebgui.control.plans.active_plan import ActivePlan
from pebgui.control.situation import Situation
from pebgui.control.stages import Stage, Stages

FIRST_PLAN_S = 60.0
"""How long things are held as they are for a plan, before least laxity first takes over."""


class Decider:
    """Chooses what to follow, and puts each authority's word over the one before."""

    def __init__(self, stages: Stages, billing: Billing) -> None:
        self.without_plan = False
        """Buses are being charged least laxity first."""
        self._stages, self._billing, self._guard = stages, billing, Guard()
        self._planless_s = 0.0

    def wait_for_plan(self) -> None:
        self._planless_s = 0.0

    def decide(
        self, situation: Situation, active: ActivePlan | None, planner_failed: bool
    ) -> Decision | None:
        """None if even the fallback or the guard has failed."""
        run = self._stages.run
        self._planless_s = 0.0 if active else self._planless_s + situation.seconds
        wish = run(Stage.DISPATCH, self._follow, situation, active) if active else None
        waiting = not (active or planner_failed) and self._planless_s <= FIRST_PLAN_S
        self.without_plan = wish is None and not waiting
        rule = fallback.hold if waiting else fallback.least_laxity_first
        return run(
            Stage.GUARD,
            lambda: self._guard.apply(wish or overridden(rule(situation), situation), situation),
        )

    def _follow(self, situation: Situation, active: ActivePlan) -> Decision:
        decision = start_early(dispatch.follow(situation, active), situation, active, self._billing)
        return hold_peak(overridden(decision, situation), situation, active, self._billing)
