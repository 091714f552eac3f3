import os
import time
from contextlib import closing
from datetime import date

import psutil
import pytest

from pebgui.app.solving import SolverProcesses, solve
from pebgui.control import typical_day
from pebgui.domain.case import Strategy
from tests.loop import busy_depot


def own_pid(progress):
    return os.getpid()


def hang(progress):
    time.sleep(600)


def test_a_child_gives_the_same_plan_and_is_kept_for_the_next():
    case = typical_day(busy_depot(2), date(2026, 3, 10))
    with closing(SolverProcesses()) as planner:
        pid, plan = planner.run(own_pid), planner(case, Strategy.FAST, previous=None)
        assert planner.run(own_pid) == pid != os.getpid()
    assert plan.charging == solve(case, Strategy.FAST, previous=None).charging != ()
    assert not psutil.pid_exists(pid)


def test_a_solve_that_hangs_is_killed():
    with closing(SolverProcesses(hung_after_s=0.5)) as planner, pytest.raises(ChildProcessError):
        planner.run(hang)
