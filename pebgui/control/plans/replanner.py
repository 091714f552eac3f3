"""Keeps a fresh plan coming, without the cycle ever waiting for one."""

import logging
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from typing import Protocol

from pebgui.control.futures import Launch, at_once
from pebgui.control.plans.active_plan import ActivePlan
from pebgui.control.plans.expected_peak import expected_peak_kw
from pebgui.control.situation import STEP
from pebgui.domain.case import Case, Strategy
from pebgui.domain.clock import MINUTE, floor_time
from pebgui.domain.plan import Plan
from pebgui.domain.records import Schedule

LATE_AFTER = 11 * MINUTE
"""Two replans have been missed: the operator is told, and a hung planner is given up on."""
SETTLE = 0.75 * MINUTE
"""A routine plan waits this long into a step, or it would not count on a pile about to start."""
USELESS_AFTER = 30 * MINUTE
"""By then too many buses have come and gone that the plan does not know of."""
MOST_HUNG = 2
"""Each hung planner keeps a thread, so no more are started after so many."""
PEAK_MARGIN = 0.002
"""Plans aim this far below the peak that is paid for, which dispatch holds only so exactly."""

logger = logging.getLogger(__name__)


class Planner(Protocol):
    """`plan_case`, or a stand-in for it."""

    def __call__(self, case: Case, strategy: Strategy, *, previous: Plan | None) -> Plan: ...


@dataclass(frozen=True, slots=True)
class PlanRequest:
    """All that the planner's thread needs, so that it touches nothing of the cycle's."""

    id: str
    made: datetime
    trigger: str
    strategy: Strategy
    case: Case
    prices_end: int | None
    billed_peak_kw: float
    expected_peak_kw: float
    usual_day: Case | None
    """If given, the expected peak is found afresh from it."""


_Made = tuple[ActivePlan, float | None]
"""A plan, and the expected peak if that was asked for."""


def quick(strategy: Strategy) -> Strategy:
    """For estimates and previews, which cannot wait for a proof."""
    return Strategy.FAST if strategy is Strategy.OPTIMAL else strategy


def paid_peak_kw(target_kw: float) -> float:
    return round(target_kw * (1 - PEAK_MARGIN), 1)


class Replanner:
    """Has one plan made at a time, and keeps the newest."""

    def __init__(self, planner: Planner, launch: Launch, restored: Schedule | None) -> None:
        self.planner, self.launch = planner, launch
        self.newest = ActivePlan(restored) if restored else None
        self.error = ""
        """Why the last attempt gave no plan."""
        self.asked: datetime | None = None
        self._running: Future[_Made] | None = None
        self._hung: list[Future[_Made]] = []

    @property
    def busy(self) -> bool:
        return self._running is not None and not self._running.done()

    @property
    def pending(self) -> bool:
        """A plan has been asked for, and not collected yet."""
        return self._running is not None

    @property
    def previous(self) -> Plan | None:
        """Where the next search starts from."""
        return self.newest.schedule.plan if self.newest else None

    def active(self, now: datetime) -> ActivePlan | None:
        """The newest plan, for as long as it is fit to follow."""
        if self.newest and -STEP < now - self.newest.schedule.made < USELESS_AFTER:
            return self.newest
        return None

    def due(self, now: datetime) -> datetime:
        """Five minutes from the minute of the last plan, whatever called for that one."""
        if self.asked is None or self.asked > now:
            return now
        return max(floor_time(self.asked, MINUTE), floor_time(self.asked, STEP) + SETTLE) + STEP

    def wants(self, now: datetime, news: bool) -> bool:
        return self._running is None and (news or self.due(now) <= now)

    def ask(self, now: datetime, build: Callable[[], PlanRequest]) -> None:
        """A case that cannot be built is the planner's failure, not the cycle's."""
        previous = self.previous
        self.asked, request = now, at_once(build)
        self._running = self.launch(lambda: self._make(request.result(), previous))

    def collect(self, now: datetime) -> tuple[Schedule, float | None] | None:
        """The plan that has come since the last call, and the expected peak if that is new."""
        if (running := self._running) is None or self.asked is None:
            return None
        if not running.done():
            self._hung = [job for job in self._hung if not job.done()]
            if abs(now - self.asked) > LATE_AFTER and len(self._hung) < MOST_HUNG:
                self._hung.append(running)
                self._running, self.error = None, "the planner does not answer"
            return None
        self._running = None
        if error := running.exception():
            if repr(error) != self.error:
                logger.error("The planner failed", exc_info=error)
            self.error = repr(error)
            return None
        (self.newest, found_kw), self.error = running.result(), ""
        return self.newest.schedule, found_kw

    def _make(self, request: PlanRequest, previous: Plan | None) -> _Made:
        strategy, found_kw = request.strategy, None
        if request.usual_day:
            plan_day = partial(self.planner, strategy=quick(strategy), previous=None)
            found_kw = expected_peak_kw(request.usual_day, request.billed_peak_kw, plan_day)
        expected_kw = request.expected_peak_kw if found_kw is None else found_kw
        paid_kw = paid_peak_kw(max(request.billed_peak_kw, expected_kw))
        case = request.case.model_copy(update={"peak_already_paid_kw": max(0.0, paid_kw)})
        plan = self.planner(case, strategy, previous=previous)
        schedule = Schedule(
            request.id, request.made, request.trigger, case, plan, request.prices_end
        )
        return ActivePlan(schedule), found_kw
