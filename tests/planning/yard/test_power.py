"""Modulation, circuits and batteries, on yards small enough to see the right answer."""

import pytest

from pebgui.domain.case import DemandWindow, PowerCap, Strategy
from pebgui.domain.circuit import Circuit
from tests.planning.small import bus, planned, storage
from tests.planning.yard.small import powers, with_pile, with_stay, yard

EVERY = pytest.mark.parametrize("strategy", Strategy)
TAPER = ((0.8, 0.6), (0.9, 0.3))


def test_a_charge_pauses_for_dear_steps_and_takes_no_more_than_it_needs():
    case = yard((1, 9, 2, 9), bus(stays=[(0, 4, 15)]))
    assert powers(case, planned(case)) == [10, 0, 5, 0]


@EVERY
def test_a_pile_turns_down_to_what_the_grid_leaves(strategy):
    case = yard((1,) * 4, bus(stays=[(0, 4, 36)]), grid_limit_kw=9)
    assert powers(case, planned(case, strategy)) == [9] * 4


def test_a_small_need_is_met_at_the_least_power():
    case = yard((1, 2, 3), bus(stays=[(0, 3, 3)]), min_kw=4)
    assert powers(case, planned(case)) == [4, 0, 0]


@EVERY
def test_nested_circuits_are_all_kept_and_all_used(strategy):
    buses = (bus(name, [(0, 2, 40)], piles=(n,)) for n, name in enumerate("ABC", 1))
    cabinet = Circuit(name="Cabinet", piles=(1, 2), limit_kw=8)
    feeder = Circuit(name="Feeder", piles=(1, 2, 3), limit_kw=17)
    case = yard((1, 1), *buses, count=3, circuits=(cabinet, feeder))
    assert planned(case, strategy).grid_kw == pytest.approx((17, 17), abs=0.01)


def test_a_cabinet_that_feeds_one_outlet_serves_the_first_to_leave_first():
    late, soon = bus("A", [(0, 4, 20)], piles=(1,)), bus("B", [(0, 2, 20)], piles=(2,))
    case = yard((1,) * 4, late, soon, circuits=(Circuit(name="C", piles=(1, 2), at_once=1),))
    plan = planned(case)
    assert (powers(case, plan), powers(case, plan, "B")) == ([0, 0, 10, 10], [10, 10, 0, 0])


def test_an_on_off_pile_keeps_its_block_and_a_modulating_one_fills_in_beside_it():
    fixed, flexible = bus("A", [(0, 4, 20)], piles=(1,)), bus("B", [(0, 4, 28)], piles=(2,))
    case = with_pile(yard((1, 1, 2, 2), fixed, flexible, grid_limit_kw=14), 1, min_kw=None)
    plan = planned(case)
    assert not plan.shortfalls
    assert sorted(powers(case, plan)) == [0, 0, 10, 10]


def test_caps_on_a_pile_and_on_the_site_hold_for_their_steps():
    case = yard((1,) * 4, bus(stays=[(0, 4, 50)]), count=1, site_cap=PowerCap(kw=3, steps=1))
    case = with_pile(case, 1, cap=PowerCap(kw=6, steps=3))
    assert powers(case, planned(case)) == [3, 6, 6, 10]


@EVERY
def test_no_bus_is_charged_past_max_soc(strategy):
    case = yard((-1,) * 4, bus(soc=0.5, max_soc=0.75))
    assert sum(powers(case, planned(case, strategy))) == pytest.approx(25, abs=0.02)


def test_preconditioning_that_a_full_battery_cannot_spare_comes_from_the_pile():
    heated = with_stay(bus(stays=[(0, 4, 80)], soc=1), precondition_kw=3, precondition_steps=2)
    case = yard((1, 1, 5, 5), heated)
    assert powers(case, planned(case)) == [0, 0, 3, 3]


def test_the_slow_top_of_a_charge_begins_in_time():
    case = yard((3,) * 4 + (1,) * 4, bus(stays=[(0, 8, 80)], soc=0.7, curve=TAPER))
    plan = planned(case)
    assert not plan.shortfalls
    assert sum(powers(case, plan)[4:]) >= 11


def test_a_bus_just_under_its_knee_does_not_wait_from_replan_to_replan():
    def at(step, soc):
        filling = with_stay(bus(stays=[(0, 30 - step, 10)], soc=soc, curve=TAPER), leave_full=True)
        case = yard((1,) * 40, filling, step_min=20)
        return case.but(start=case.time_of(step))

    plan, soc = None, 0.7999
    for step in range(4):
        plan = planned(case := at(step, soc), previous=plan)
        soc += powers(case, plan)[0] / 3 / 100
    assert soc > 0.87


def test_a_running_charge_keeps_its_power_and_the_rest_of_its_window_is_not_held_down():
    running = bus(stays=[(0, 6, 50)], on_pile=1, running_steps=1, running_kw=6)
    terms = {"capacity_charge_per_kw": 99, "peak_already_paid_kw": 6, "step_min": 20}
    case = yard((1,) * 6, running.but(soc=0.58), demand_window=DemandWindow(steps=3), **terms)
    assert powers(case, planned(case)) == [6] * 6


def test_a_bus_with_priority_is_filled_at_once_and_at_any_price():
    case = yard((9, 9, 1, 1), bus(soc=0.85, priority=True))
    assert powers(case, planned(case)) == [10, 5, 0, 0]


def test_uncoordinated_buses_share_the_power_equally_until_they_are_full():
    case = yard((1,) * 3, bus("A", [(0, 3, 0)], soc=0.94), bus("B", [(0, 3, 0)]), grid_limit_kw=12)
    plan = planned(case, Strategy.UNCOORDINATED)
    assert (powers(case, plan), powers(case, plan, "B")) == ([6, 0, 0], [6, 10, 10])


def test_a_replan_keeps_what_is_about_to_charge_though_another_order_is_as_cheap():
    def pair(departs):
        buses = (bus(name, [(0, depart, 5)]) for name, depart in zip("AB", departs, strict=True))
        return yard((1,) * 24, *buses, step_min=5, grid_limit_kw=10)

    first, swapped = pair((20, 22)), pair((22, 20))
    plan = planned(swapped, previous=(before := planned(first)))
    assert powers(swapped, plan)[:12] == powers(first, before)[:12]


def test_the_buses_leave_the_storage_room_to_fill_all_through_the_night():
    night, store = (1,) * 8 + (5,) * 4, storage(capacity_kwh=24, soc=0.25, end_soc=1)
    case = yard(night, bus(stays=[(0, 8, 60)]), storage=store, grid_limit_kw=10)
    assert max(planned(case).storage_kw) <= 4.001
