"""Each rule of a plan, on a case small enough to see the right answer."""

import pytest

from pebgui.domain.case import DemandWindow, Stay, Strategy
from tests.planning.small import blocks, bus, case, piles, planned, storage

COORDINATED = pytest.mark.parametrize("strategy", [Strategy.FAST, Strategy.OPTIMAL])
EVERY = pytest.mark.parametrize("strategy", Strategy)


@COORDINATED
def test_a_charge_is_one_block_though_two_would_be_cheaper(strategy):
    plan = planned(case((1, 9, 2, 2, 9, 1), bus(stays=[(0, 6, 20)])), strategy)
    assert blocks(plan) == [("A", 2, 4)]
    assert plan.cost == pytest.approx(40)


def test_uncoordinated_buses_are_served_as_they_come_until_full():
    late, early = bus("A", [(1, 9, 0)], soc=0.8), bus("B", [(0, 9, 0)], soc=0.65)
    plan = planned(
        case((9,) * 9, late, early, piles=piles(10), storage=storage()), Strategy.UNCOORDINATED
    )
    assert blocks(plan) == [("A", 3, 5), ("B", 0, 3)]
    assert not any(plan.storage_kw)


@EVERY
def test_a_changeover_parts_two_buses_on_a_pile(strategy):
    buses = (bus(name, [(0, 5, 80)], soc=0.8) for name in "AB")
    plan = planned(case((1, 1, 1, 1, 2), *buses, piles=piles(10, changeover_steps=1)), strategy)
    assert [(block.start, block.end) for block in plan.charging] == [(0, 2), (3, 5)]


@COORDINATED
def test_only_the_bus_that_is_plugged_in_can_use_its_pile_at_once(strategy):
    prices, yard = (1, 5, 6, 7, 8), piles(10, changeover_steps=2)
    needy = bus("A", [(0, 5, 10)])
    assert blocks(planned(case(prices, needy.but(on_pile=1), piles=yard), strategy)) == [
        ("A", 0, 1)
    ]
    parked = bus("B", on_pile=1)
    assert blocks(planned(case(prices, needy, parked, piles=yard), strategy)) == [("A", 2, 3)]


def test_a_bus_that_is_plugged_in_is_left_where_it_is():
    waiting, parked = bus("A", [(0, 4, 10)], on_pile=2), bus("B", on_pile=1)
    plan = planned(
        case((5, 5, 1, 5), waiting, parked, bus("C", [(0, 4, 10)]), piles=piles(10, 10, 10))
    )
    assert {block.bus: block.pile for block in plan.charging} == {"A": 2, "C": 3}


@COORDINATED
def test_the_fast_pile_goes_to_the_bus_that_needs_it_and_can_use_it(strategy):
    hurried, slow = bus("A", [(0, 2, 60)]), bus("B", [(0, 2, 16)], max_power_kw=8)
    plan = planned(case((1, 1), hurried, slow, piles=piles(10, 30)), strategy)
    assert {(b.bus, b.pile, b.kwh) for b in plan.charging} == {("A", 2, 60), ("B", 1, 16)}


@COORDINATED
def test_a_bus_waits_for_the_one_pile_that_it_fits(strategy):
    choosy = bus(stays=[(0, 4, 10)], piles=(2,))
    plan = planned(case((1, 2, 3, 4), choosy, piles=piles(10, (10, (0, 2)))), strategy)
    assert [(block.start, block.pile) for block in plan.charging] == [(2, 2)]


@EVERY
def test_a_running_charge_goes_on_even_on_a_blocked_pile(strategy):
    running = bus(on_pile=2, running_steps=2)
    plan = planned(case((9, 9, 1, 1), running, piles=piles(10, (10, (0, 4)))), strategy)
    assert [(block.start, block.end, block.pile) for block in plan.charging] == [(0, 2, 2)]


@COORDINATED
def test_a_running_charge_is_not_paused_over_a_dear_hour(strategy):
    running = bus(stays=[(0, 4, 20)], on_pile=1, running_steps=1)
    assert blocks(planned(case((1, 9, 1, 1), running), strategy)) == [("A", 0, 2)]


@EVERY
def test_the_grid_limit_cuts_the_fuller_of_two_running_charges(strategy):
    buses = bus("A", soc=0.6, on_pile=1, running_steps=1), bus("B", on_pile=2, running_steps=1)
    plan = planned(case((1,) * 4, *buses, grid_limit_kw=15), strategy)
    assert [block.bus for block in plan.charging if block.start == 0] == ["B"]


@EVERY
def test_a_bus_with_priority_is_filled_first_at_any_price(strategy):
    other, urgent = bus("A", [(0, 6, 10)]), bus("B", [(0, 6, 0)], soc=0.7, priority=True)
    plan = planned(case((9, 9, 9, 1, 1, 1), other, urgent, piles=piles(10)), strategy)
    assert ("B", 0, 3) in blocks(plan)


@COORDINATED
def test_a_taper_lengthens_the_charge_and_lowers_its_power(strategy):
    tapering = bus(stays=[(0, 6, 0)], soc=0.65, end_soc=0.95, curve=((0.8, 0.5),))
    plan = planned(case((1, 1, 1, 1, 1, 2), tapering), strategy)
    assert plan.grid_kw == pytest.approx((10, 7.5, 5, 5, 5, 0))
    assert plan.charging[0].kwh == pytest.approx(32.5)


@COORDINATED
def test_two_buses_share_one_cheap_hour_under_the_grid_limit(strategy):
    buses = (bus(name, [(0, 3, 10)]) for name in "AB")
    assert planned(case((5, 1, 4), *buses, grid_limit_kw=10), strategy).grid_kw == (0, 10, 10)


@COORDINATED
def test_a_peak_that_is_paid_for_is_used_and_not_exceeded(strategy):
    buses = (bus(name, [(0, 3, 10)]) for name in "ABC")
    dear = case((5, 1, 4), *buses, piles=piles(10, 10, 10), capacity_charge_per_kw=800)
    assert planned(dear, strategy).grid_kw == (10, 10, 10)
    assert planned(dear.but(peak_already_paid_kw=25), strategy).grid_kw == (0, 20, 10)


def test_the_peak_is_the_mean_of_a_demand_window_with_its_past():
    spiky = case((1,) * 3, other_load_kw=(1200, 600, 600), capacity_charge_per_kw=1)
    assert planned(spiky.but(demand_window=DemandWindow(steps=3))).peak_kw == 800
    begun = DemandWindow(steps=3, elapsed_steps=2, elapsed_mean_kw=900)
    assert planned(spiky.but(demand_window=begun)).peak_kw == 1000


def test_the_end_value_fills_a_bus_only_where_energy_is_cheaper():
    plan = planned(case((3, 1, 1, 3), bus(), end_value_per_kwh=2))
    assert (blocks(plan), plan.cost) == ([("A", 1, 3)], pytest.approx(20))


@COORDINATED
def test_a_departure_outranks_an_end_target_which_outranks_cost(strategy):
    staying, leaving = bus("A", [(0, 3, 0)], end_soc=0.5), bus("B", [(0, 2, 0.5)])
    plan = planned(case((1, 1, 1e4), staying, leaving, piles=piles(10)), strategy)
    assert [(short.bus, short.kwh) for short in plan.shortfalls] == [("A", 10)]
    assert not plan.short_departures


@EVERY
def test_a_trip_that_needs_more_than_a_full_battery_is_a_shortfall(strategy):
    stays = (Stay(arrive=0, depart=9, trip_kwh=75, reserve_kwh=10),)
    plan = planned(case((1,) * 10, bus().but(stays=stays)), strategy)
    assert [(short.bus, short.stay, short.kwh) for short in plan.short_departures] == [("A", 0, 5)]


@COORDINATED
def test_one_short_departure_does_not_excuse_the_next(strategy):
    plan = planned(case((1,) * 6, bus(stays=[(0, 0, 10), (1, 5, 10)], soc=0.12)), strategy)
    assert [(short.stay, short.kwh) for short in plan.short_departures] == [(0, 18)]


@EVERY
def test_nothing_to_plan_is_still_a_plan(strategy):
    stayless = bus(stays=[], end_soc=0.5)
    assert planned(case((1, 2)), strategy).cost == 0
    plan = planned(case((1,) * 4, stayless, bus("B", end_soc=0.3), piles=piles()), strategy)
    assert {short.bus: short.kwh for short in plan.shortfalls} == {"A": 30, "B": 10}
