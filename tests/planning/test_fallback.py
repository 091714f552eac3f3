"""There is always a plan, and it says when it is not from the method asked for."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from benchmarks.planning_cases import line_case
from pebgui.domain.case import Strategy
from pebgui.planning import check_plan, plan_case, strategies
from pebgui.planning.fast.search import FastSearch
from pebgui.planning.lp import program
from pebgui.planning.lp.program import LinearProgram, SolverError
from tests.planning.small import bus, case, planned, storage

SMALL = case((3, 1, 2), bus(stays=[(0, 3, 10)]), storage=storage())


def raising(error):
    def fail(*_):
        raise error

    return fail


def test_an_unforeseen_error_falls_back_to_the_next_best_and_is_logged(monkeypatch, caplog):
    monkeypatch.setattr(FastSearch, "from_scratch", raising(ZeroDivisionError("oops")))
    plan = plan_case(SMALL)
    assert plan.strategy is Strategy.HEURISTIC
    assert plan.notes == ("Planning with 'fast' failed (oops), so 'heuristic' was tried.",)
    assert "ZeroDivisionError" in caplog.text


@pytest.mark.parametrize("strategy", Strategy)
def test_with_no_solver_at_all_the_buses_are_still_charged(monkeypatch, strategy):
    monkeypatch.setattr(LinearProgram, "solve", raising(SolverError("no solver")))
    plan = plan_case(SMALL, strategy)
    assert (plan.strategy, plan.lower_bound, plan.shortfalls) == (Strategy.UNCOORDINATED, None, ())
    assert check_plan(SMALL, plan) == []


def test_a_plan_that_breaks_a_rule_is_never_returned(monkeypatch):
    monkeypatch.setattr(
        strategies.StorageDispatch, "storage_kw", lambda _, load_kw: load_kw * 0 - 5
    )
    plan = plan_case(SMALL, Strategy.STORAGE_ONLY)
    assert plan.strategy is Strategy.UNCOORDINATED
    assert "broke a rule: storage" in plan.notes[0]


def test_with_no_time_to_speak_of_fast_still_serves_every_bus():
    assert not planned(line_case(1, scale=2, step_min=3), time_limit_s=1e-3).shortfalls


def test_with_no_time_for_the_milp_optimal_returns_the_fast_plan_and_says_so():
    day = line_case(1, step_min=10)
    plan = plan_case(day, Strategy.OPTIMAL, time_limit_s=1e-3)
    assert (plan.strategy, plan.cost) == (Strategy.FAST, planned(day).cost)
    assert "time limit" in plan.notes[0]


def test_given_time_fast_goes_on_until_it_is_up_or_the_bound_is_reached(monkeypatch):
    day = line_case(1, step_min=10).but(storage=None)
    rounds = iter(range(70, -1000, -1))
    monkeypatch.setattr(FastSearch, "_out_of_time", lambda _: next(rounds) < 0)
    longer = planned(day, time_limit_s=1e6)
    assert next(rounds) < 0
    monkeypatch.undo()
    assert longer.cost <= planned(day).cost
    assert planned(SMALL, time_limit_s=1e6).cost == pytest.approx(10)


def test_with_no_time_for_its_programme_the_heuristic_hands_over_to_fast():
    plan = plan_case(line_case(1, step_min=10), Strategy.HEURISTIC, time_limit_s=1e-6)
    assert plan.strategy is Strategy.FAST
    assert "within the time limit" in plan.notes[0]


@pytest.mark.parametrize("strategy", [Strategy.HEURISTIC, Strategy.OPTIMAL])
@pytest.mark.parametrize("threads_before", [1, 3])
def test_one_solver_thread_as_on_windows_needs_no_fallback(monkeypatch, strategy, threads_before):
    def cost(threads):
        monkeypatch.setattr(program, "THREADS", threads)
        return planned(SMALL, strategy).cost

    with ThreadPoolExecutor(1) as thread:  # HiGHS keeps the first number for each calling thread.
        before, after = thread.map(cost, (threads_before, 1))
    assert after == pytest.approx(before)
