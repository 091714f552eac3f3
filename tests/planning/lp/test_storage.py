import pytest

from pebgui.domain.case import Strategy
from tests.planning.small import bus, case, planned, storage


def test_it_buys_cheap_and_covers_the_load_but_never_exports():
    plan = planned(case((1, 5), other_load_kw=(0, 12), storage=storage()))
    assert plan.storage_kw == (12, -12)


def test_it_rests_where_wear_costs_more_than_it_gains():
    plan = planned(case((1, 2), other_load_kw=(0, 12), storage=storage(wear_per_kwh=1.1)))
    assert plan.storage_kw == (0, 0)


def test_below_its_floor_it_recovers_before_it_discharges():
    low = storage(soc=0.18, end_soc=0.2)
    plan = planned(case((9, 1, 9), other_load_kw=(10, 0, 10), storage=low))
    assert plan.storage_kw == (0, 12, -10)
    assert "below its minimum SOC" in plan.notes[0]


def test_it_may_end_above_a_target_that_the_load_is_too_small_to_reach():
    full = storage(soc=1, end_soc=0.2)
    assert planned(case((1, 1), other_load_kw=(5, 5), storage=full)).storage_kw == (-5, -5)


@pytest.mark.parametrize("strategy", Strategy)
def test_an_end_target_out_of_reach_is_approached_and_reported(strategy):
    plan = planned(case((1, 1), storage=storage(end_soc=0.9), grid_limit_kw=10), strategy)
    assert plan.storage_kw == (10, 10)
    assert plan.notes == ("The storage will end 20.0 kWh below its target.",)


def test_full_at_a_negative_price_it_does_not_burn_energy_both_ways_at_once():
    lossy = storage(soc=1, end_soc=1, charge_efficiency=0.5, wear_per_kwh=0)
    plan = planned(case((-0.3,), other_load_kw=(30,), storage=lossy))
    assert (plan.storage_kw, plan.cost) == ((0,), 0)


def test_surplus_solar_is_stored_for_nothing_and_export_earns_nothing():
    plan = planned(case((1, 1), other_load_kw=(-40, 10), storage=storage(wear_per_kwh=0.1)))
    assert plan.grid_kw == (-30, 0)
    assert plan.cost == pytest.approx(-10 + 1)


def test_it_lets_a_bus_charge_where_the_grid_alone_could_not():
    weak = case((1,) * 4, bus(stays=[(0, 1, 10)]), grid_limit_kw=4, storage=storage())
    assert not planned(weak).shortfalls
    assert planned(weak, Strategy.NO_STORAGE).shortfalls


def test_other_load_past_the_limit_is_reported_and_not_added_to():
    plan = planned(case((1, 5), bus(stays=[(0, 2, 10)]), other_load_kw=(60, 0), grid_limit_kw=50))
    assert plan.grid_kw == (60, 10)
    assert "exceeds the grid limit" in plan.notes[0]


@pytest.mark.parametrize("strategy", Strategy)
def test_forced_power_is_kept_as_far_as_the_storage_and_the_load_allow(strategy):
    forced = storage(forced_kw=(40, 40, -25))
    plan = planned(case((9, 9, 1), other_load_kw=(0, 0, 15), storage=forced), strategy)
    assert plan.storage_kw == (40, 10, -15)


def test_at_one_price_it_evens_out_the_import():
    uneven = case((1, 1, 1, 5, 5), other_load_kw=(20, 0, 5, 40, 20), storage=storage(soc=0.75))
    assert planned(uneven).grid_kw == (20, 15, 15, 5, 5)
