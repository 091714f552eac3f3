"""The planner of a running depot: in the planner's thread, or handed on to a child process."""

from collections.abc import Callable
from functools import partial
from threading import Lock, Timer

from pebgui.app.child import Child
from pebgui.domain.case import OPTIMAL_LIMIT_S, Case, Strategy
from pebgui.domain.plan import Plan
from pebgui.domain.progress import Progress, no_progress

HUNG_AFTER_S = 240.0
"""Far beyond any real solve, and soon enough for the next five-minute plan to be on time."""


def solve(case: Case, strategy: Strategy, *, previous: Plan | None) -> Plan:
    from pebgui.planning import plan_case  # The solvers load with the first plan, not at start.

    limit_s = OPTIMAL_LIMIT_S if strategy is Strategy.OPTIMAL else None
    return plan_case(case, strategy, previous=previous, time_limit_s=limit_s)


def _job(case: Case, strategy: Strategy, previous: Plan | None, _: Progress) -> Plan:
    return solve(case, strategy, previous=previous)


class SolverProcesses:
    """A planner whose solves cannot slow or crash this process, and are killed if they hang.

    One child is kept. A preview that comes while it is busy gets a second for as long as it takes.
    """

    def __init__(self, hung_after_s: float = HUNG_AFTER_S) -> None:
        self._hung_after_s, self._lock = hung_after_s, Lock()
        self._idle: list[Child] = []
        self._busy: set[Child] = set()
        self._closed = False

    def __call__(self, case: Case, strategy: Strategy, *, previous: Plan | None) -> Plan:
        return self.run(partial(_job, case, strategy, previous))

    def run(self, job: Callable[[Progress], Plan]) -> Plan:
        with self._lock:
            if self._idle and not self._idle[0].is_alive:
                self._idle.pop().close()
            child = self._idle.pop() if self._idle else Child()
            self._busy.add(child)
        watchdog, sound = Timer(self._hung_after_s, child.kill), False
        watchdog.daemon = True
        watchdog.start()
        try:
            plan = child.call(job, no_progress)
            sound = True
            return plan
        finally:
            watchdog.cancel()
            with self._lock:
                self._busy.discard(child)
                if keep := sound and not self._idle and not self._closed:
                    self._idle.append(child)
            if not keep:
                child.close()

    def close(self) -> None:
        with self._lock:
            self._closed, idle, self._idle = True, self._idle, []
            for child in self._busy:
                child.kill()
        for child in idle:
            child.close()
