"""Whatever the yard, every strategy makes a sound plan itself, and whole days come out well."""

import json
import runpy

import pytest

from benchmarks.planning_yards import YARDS, RollingYard, changes_per_stay
from pebgui.domain.case import Strategy
from pebgui.domain.plan import Plan
from pebgui.planning import lower_bound, read_case
from tests.planning.small import planned
from tests.planning.yard.small import wild_yard


@pytest.mark.parametrize("strategy", Strategy)
def test_every_plan_is_sound_and_above_its_bound(strategy):
    for seed in range({Strategy.OPTIMAL: 4, Strategy.NO_STORAGE: 10}.get(strategy, 30)):
        plan = planned(wild_yard(seed), strategy)
        assert plan.lower_bound is None or plan.lower_bound <= plan.cost, seed


def test_no_plan_that_serves_all_beats_the_bound_of_its_case():
    served = 0
    for seed in range(30, 130):
        case = wild_yard(seed).but(end_value_per_kwh=0)
        plan = planned(case, Strategy.HEURISTIC)
        if not plan.shortfalls:
            served += 1
            assert lower_bound(case) <= plan.cost + 0.01, seed
    assert served > 15


def test_any_previous_plan_does_no_harm_and_the_result_is_reproducible():
    for seed in range(200, 215):
        other = planned(wild_yard(seed + seed % 2), Strategy.UNCOORDINATED)
        case = wild_yard(seed)
        case, other = case.but(start=case.time_of(seed % 3)), other.but(strategy=Strategy.FAST)
        first, second = (planned(case, previous=other).but(solve_s=0) for _ in range(2))
        assert first == Plan.model_validate_json(second.model_dump_json())


@pytest.mark.parametrize(
    ("kind", "most_gap"),
    [
        ("own piles", 0.005),
        ("one outlet at a time", 0.01),
        ("winter", 0.01),
        ("shared piles", 0.05),
    ],
)
def test_fast_comes_near_the_bound_with_few_changes_of_power(kind, most_gap):
    plan = planned(YARDS[kind](1))
    assert not plan.shortfalls
    assert plan.cost <= plan.lower_bound * (1 + most_gap)
    assert changes_per_stay(plan) <= 6


def test_a_chain_of_replans_serves_every_bus_under_the_paid_peak():
    depot = RollingYard(1, buses=8, piles=4, trips=2)
    paid_kw, depot.step = 2 * depot.paid_kw, 200
    depot.paid_kw = paid_kw
    plans = [plan for _, plan in depot.run(40)]
    assert all(plan.strategy is Strategy.FAST and not plan.shortfalls for plan in plans)
    assert max(plan.peak_kw for plan in plans) <= paid_kw + 0.01


@pytest.mark.parametrize(
    ("name", "most_gap"),
    [
        ("own-piles-60", 0.005), ("own-piles-600", 0.005), ("winter-60", 0.01),
        ("sequential-45", 0.01), ("shared-piles-36", 0.03),
    ],
)  # fmt: skip
def test_outside_yards_pass_an_outside_judge(reference, monkeypatch, name, most_gap):
    monkeypatch.syspath_prepend(folder := reference / "planning")
    judge, path = (
        runpy.run_path(str(folder / "yard_judge.py"))["judge"],
        folder / f"yard/{name}.json",
    )
    bound = json.loads((folder / "yard/bounds.json").read_text("utf-8"))[name]["cost_lower_bound"]
    plan = planned(read_case(path)[0])
    verdict = judge(json.loads(path.read_text("utf-8")), plan.model_dump(mode="json"))
    assert (verdict["faults"], verdict["shortfall_kwh"]) == ([], 0)
    assert verdict["changes_per_block"] <= 6
    assert plan.lower_bound <= bound + 0.01
    assert plan.cost <= bound * (1 + most_gap)
