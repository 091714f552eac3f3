"""Whatever the case, every strategy makes a sound plan itself, without falling back."""

import pytest

from pebgui.domain.case import Strategy
from pebgui.domain.plan import Plan
from tests.planning.small import planned, wild_case
from tests.planning.yard.small import wild_yard, without_yard_keys


def lacking_kwh(plan):
    return sum(departure.kwh for departure in plan.short_departures)


@pytest.mark.parametrize("strategy", Strategy)
def test_every_plan_is_sound_and_above_its_bound(strategy):
    for seed in (*range(12 if strategy is Strategy.OPTIMAL else 40), 83, 147, 195):
        plan = planned(wild_case(seed), strategy)
        assert plan.lower_bound is None or plan.lower_bound <= plan.cost, seed


@pytest.mark.parametrize("strategy", Strategy)
def test_caps_and_preferences_alone_keep_the_plain_plan_format(strategy):
    for seed in range(6 if strategy is Strategy.OPTIMAL else 15):
        plan = planned(without_yard_keys(wild_yard(seed)), strategy)
        assert plan.lower_bound is None or plan.lower_bound <= plan.cost, seed
        assert all(block.kw is None for block in plan.charging)


def test_a_previous_plan_of_quite_another_case_does_no_harm():
    for seed in range(100, 140):
        other = planned(wild_case(seed + 1), Strategy.UNCOORDINATED).but(strategy=Strategy.FAST)
        case = wild_case(seed)
        planned(case.but(start=case.time_of(seed % 3)), previous=other)


def test_optimal_leaves_no_departure_shorter_than_fast_does():
    for seed in range(200, 210):
        case = wild_case(seed)
        assert lacking_kwh(planned(case, Strategy.OPTIMAL)) <= lacking_kwh(planned(case)) + 0.03


@pytest.mark.parametrize("strategy", Strategy)
def test_without_a_time_limit_the_plan_is_reproducible_and_survives_json(strategy):
    case = next(case for case in map(wild_case, range(50)) if len(planned(case).charging) > 4)
    first, second = (planned(case, strategy).but(solve_s=0) for _ in range(2))
    assert first == Plan.model_validate_json(second.model_dump_json())
