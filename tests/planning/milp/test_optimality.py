"""Plans against true optima, against their bounds, and against each other."""

from itertools import pairwise

import pytest

from benchmarks.planning_cases import KINDS, line_case
from pebgui.domain.case import Strategy
from pebgui.planning import lower_bound, planner
from tests.planning.brute_force import optimum, tiny_case
from tests.planning.small import planned, wild_case

TINY = [(seed, False) for seed in range(30)] + [(seed, True) for seed in range(8)]


def shorts(case, plan):
    ends = 0
    for bus in case.buses:
        charged = sum(block.kwh for block in plan.charging if block.bus == bus.id)
        used = sum(stay.trip_kwh for stay in bus.stays)
        ends += max((bus.end_soc - bus.soc) * bus.capacity_kwh + used - charged, 0)
    return sum(departure.kwh for departure in plan.short_departures), ends


@pytest.fixture(scope="module")
def tiny():
    cases = [tiny_case(seed, with_storage=with_storage) for seed, with_storage in TINY]
    return [(case, optimum(case)) for case in cases]


def test_optimal_finds_the_true_optimum(tiny):
    for case, best in tiny:
        plan = planned(case, Strategy.OPTIMAL)
        assert (*shorts(case, plan), plan.cost) == pytest.approx(best, abs=0.01)
        assert plan.lower_bound <= best[2] + 0.01


def test_fast_is_never_shorter_than_need_be_and_mostly_optimal(tiny):
    exact = 0
    for case, (*least_short, least_cost) in tiny:
        plan = planned(case)
        assert shorts(case, plan) == pytest.approx(least_short, abs=0.01)
        assert plan.lower_bound - 0.01 <= least_cost <= plan.cost + 0.01
        exact += plan.cost <= least_cost + 0.01
    assert exact >= 0.85 * len(tiny)


def test_the_bound_lies_below_the_true_optimum(tiny):
    served = [(case, cost) for case, (*short, cost) in tiny if not any(short)]
    assert len(served) > 10
    for case, cost in served:
        assert lower_bound(case) <= cost + 1e-6


@pytest.mark.parametrize(
    ("kind", "most_gap"),
    [
        ("paper", 0.01), ("15 min", 0.01), ("overnight", 0.01), ("no storage", 0.025),
        ("tight grid", 0.02), ("solar", 0.02), ("mixed piles", 0.03), ("taper", 0.045),
    ],
)  # fmt: skip
def test_fast_comes_near_its_own_bound_on_a_whole_day(kind, most_gap):
    plan = planned(KINDS[kind](1))
    assert not plan.shortfalls
    assert plan.lower_bound <= plan.cost <= plan.lower_bound * (1 + most_gap)


def test_the_strategies_rank_as_the_paper_says():
    case = line_case(2)
    ranked = (Strategy.FAST, Strategy.NO_STORAGE, Strategy.STORAGE_ONLY, Strategy.UNCOORDINATED)
    costs = [planned(case, strategy).cost for strategy in ranked]
    assert all(cheaper < dearer for cheaper, dearer in pairwise(costs))
    heuristic = planned(case, Strategy.HEURISTIC)
    assert not heuristic.shortfalls
    assert costs[0] < heuristic.cost < 1.04 * costs[0]


def test_merging_steps_for_a_long_case_barely_lowers_its_bound(monkeypatch):
    case = line_case(3)
    exact = lower_bound(case)
    monkeypatch.setattr(planner, "MOST_BOUND_COLUMNS", 1300)
    assert 0.997 * exact <= lower_bound(case) <= exact + 1e-6


@pytest.mark.parametrize("seed", [462, 489, 877])
def test_where_changeovers_cause_the_shortage_fast_serves_as_much_as_any_method(seed):
    case = wild_case(seed)
    fast, *others = (shorts(case, planned(case, strategy))[0] for strategy in Strategy)
    assert 0 < fast <= min(others) + 0.01
