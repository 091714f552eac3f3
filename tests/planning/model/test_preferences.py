"""What a plan prefers where cost does not decide, on piles of both kinds."""

import pytest

from pebgui.domain.case import CasePiles, Strategy
from pebgui.planning import lower_bound
from tests.planning.small import bus, case, planned, storage
from tests.planning.yard.small import with_stay, yard


def on_off(prices, *buses, count=2, **changes):
    return case(prices, *buses, piles=CasePiles(count=count, power_kw=10), **changes)


def modulated(prices, *buses, **changes):
    return yard(prices, *buses, crew=9, move_cost=0, **changes)


pytestmark = pytest.mark.parametrize("depot", [on_off, modulated])


def charged(plan):
    return [round(sum(b.kwh for b in plan.charging if b.bus == name)) for name in "ABCDEF"]


@pytest.mark.parametrize(("trip_kwh", "reserve_kwh"), [(50, 15), (70, 0)])
def test_like_buses_share_a_shortage_evenly(depot, trip_kwh, reserve_kwh):
    def needy(name):
        short = bus(name, [(0, 99, trip_kwh)], soc=0.5, min_soc=0.2 if reserve_kwh else 0.15)
        return with_stay(short, reserve_kwh=reserve_kwh)

    scarce = depot((1,) * 99, *map(needy, "ABCDEF"), count=6, step_min=5, grid_limit_kw=20)
    kwh = charged(planned(scarce))
    assert min(kwh) >= 25
    assert sum(kwh) >= 162


def test_a_trip_comes_before_a_floor_and_a_floor_before_a_reserve(depot):
    reserve = with_stay(bus("A", [(0, 5, 10)], soc=0.3), reserve_kwh=30)
    floor, trip = bus("B", [(0, 5, 30)], soc=0.3), bus("C", [(0, 5, 30)], soc=0.2, min_soc=0)
    assert charged(planned(depot((1,) * 5, reserve, floor, trip, count=1)))[:3] == [20, 20, 10]
    only_one_step = depot(
        (1, 1, 1, 1, 1), reserve, floor, trip, count=1, other_load_kw=(0, 9, 9, 9, 9)
    )
    assert charged(planned(only_one_step.but(grid_limit_kw=10)))[:3] == [0, 0, 10]


def test_a_bus_leaves_full_unless_that_is_dearer_or_raises_the_peak(depot):
    filling = with_stay(bus(stays=[(0, 6, 10)], soc=0.6), leave_full=True)
    assert charged(planned(depot((1,) * 6, filling)))[0] == 40
    assert charged(planned(depot((1, 1, 3, 3, 3, 3), filling)))[0] == 20
    assert charged(planned(depot((1,) * 6, filling, capacity_charge_per_kw=5)))[0] == 0
    assert charged(planned(depot((1,) * 6, with_stay(filling, leave_full=False))))[0] == 0


@pytest.mark.parametrize("price", [0, -1])
def test_free_hours_are_used_while_buses_have_room(depot, price):
    assert charged(planned(depot((2, price, price, price, 2), bus(stays=[(0, 5, 0)]))))[0] == 30


def test_a_charge_ends_before_the_slack_unless_that_costs(depot):
    def last_step(*prices):
        plan = planned(depot((*prices, 1), bus(stays=[(0, 6, 10)]), slack_steps=2))
        return plan.charging[0].end

    assert last_step(*(1.002,) * 4, 1, 1) <= 4
    assert last_step(*(2,) * 4, 1, 1) > 4


def test_a_brief_charge_needs_a_departure_that_depends_on_it(depot):
    def charges(trip_kwh):
        brief = bus(stays=[(1, 2, trip_kwh)])
        return charged(planned(depot((1, -1, 1), brief, shortest_charge_steps=2)))[0]

    assert (charges(0), charges(10)) == (0, 10)


def test_the_storage_fills_over_the_whole_valley(depot):
    prices, load_kw = (9,) + (1,) * 8 + (9, 9), (40,) + (0,) * 8 + (40, 40)
    plan = planned(depot(prices, storage=storage(end_soc=0.2), other_load_kw=load_kw))
    assert plan.storage_kw[1:9] == pytest.approx((10,) * 8, abs=0.01)


def test_the_bound_does_not_export_the_sun_and_buy_it_back(depot):
    away = depot((-1, -1, 2), bus(stays=[(2, 3, 10)]), other_load_kw=(-30, -30, 0))
    assert lower_bound(away) == pytest.approx(20)
    there = away.but(buses=(bus(stays=[(0, 3, 10)]),), other_load_kw=(-4, -30, 0))
    assert lower_bound(there) == pytest.approx(planned(there, Strategy.OPTIMAL).cost, abs=0.01)
