from datetime import date, timedelta
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pebgui.domain.depot import Bus
from pebgui.domain.roster import ProblemKind, problems, roster
from pebgui.domain.timetable import DayType, Duty, Timetable

WEDNESDAY = date(2026, 3, 25)


def depot_of(demo, duties, capacities=(300, 300)):
    buses = [Bus(id=f"B{n}", capacity_kwh=kwh) for n, kwh in enumerate(capacities, 1)]
    return demo.but(
        site=demo.site.but(timezone="Europe/Berlin"),
        buses=buses,
        timetable=Timetable(day_types=[DayType(name="All", duties=duties)]),
    )


def duty(name, out, back, kwh=20, **more):
    return Duty(id=name, out=out, back=back, kwh=kwh, **more)


def drivers(depot, day=WEDNESDAY):
    return {trip.id.split()[1]: trip.bus for trip in roster(depot, day)}


def kinds(depot):
    return [(problem.duty, problem.kind) for problem in problems(depot, WEDNESDAY)]


@pytest.mark.parametrize("offset", range(7))
def test_the_demo_runs_round_robin_every_day(demo, offset):
    day = WEDNESDAY + timedelta(offset)
    buses = [trip.bus for trip in roster(demo, day)]
    assert buses == [f"B{n % 24 + 1:02}" for n in range(147)]
    assert problems(demo, day) == []


def test_a_block_stays_on_one_bus(demo):
    duties = [duty("a", "06:00", "07:00", block="x"), duty("b", "08:00", "09:00", block="x")]
    assert drivers(depot_of(demo, duties)) == {"a": "B1", "b": "B1"}


def test_a_pinned_bus_is_kept_free_for_its_duty(demo):
    duties = [duty("a", "06:00", "10:00"), duty("b", "08:00", "09:00", bus="B1")]
    assert drivers(depot_of(demo, duties)) == {"a": "B2", "b": "B1"}


def test_the_big_battery_is_kept_for_the_long_duty(demo):
    duties = [duty("short", "06:00", "10:00"), duty("long", "07:00", "18:00", kwh=350)]
    assert drivers(depot_of(demo, duties, (600, 200))) == {"short": "B2", "long": "B1"}


def test_a_drained_bus_is_passed_over_though_it_stood_longest(demo):
    duties = [
        duty("drains", "06:00", "12:00", kwh=230),
        duty("light", "11:00", "12:10", kwh=10),
        duty("next", "12:30", "16:00", kwh=150),
    ]
    assert drivers(depot_of(demo, duties))["next"] == "B2"


@pytest.mark.parametrize("offset", range(7))
def test_the_night_bus_does_not_take_the_first_morning_duty(demo, offset):
    duties = [duty("early", "05:00", "20:00", kwh=200), duty("night", "21:00", "28:50", kwh=200)]
    depot, day = depot_of(demo, duties), WEDNESDAY + timedelta(offset)
    assert drivers(depot, day)["night"] != drivers(depot, day + timedelta(1))["early"]
    assert problems(depot, day) == []


def test_a_duty_without_distance_is_driven_at_the_mean_speed(demo):
    [trip] = roster(depot_of(demo, [Duty(id="a", out="06:00", back="09:00")]), WEDNESDAY)
    assert trip.kwh == pytest.approx(3 * 20 * 1.4)


@pytest.mark.parametrize(
    ("duties", "expected"),
    [
        ([duty("a", 60, 600, kwh=241)], [("a", ProblemKind.TOO_LONG)]),
        ([duty(n, 60, 600) for n in "abc"], [("c", ProblemKind.NO_BUS)]),
        ([duty(n, 60, 600, block="x") for n in "ab"], [("b", ProblemKind.OVERLAP)]),
        ([duty(n, 60, 600, bus="B2") for n in "ab"], [("b", ProblemKind.PIN)]),
        ([duty("a", 60, 600, bus="B9")], [("a", ProblemKind.PIN)]),
        (
            [duty("a", 60, 600, 200, block="x"), duty("b", 610, 900, 200, block="x")],
            [("b", ProblemKind.NO_TIME)],
        ),
    ],
)
def test_problems_name_the_duty(demo, duties, expected):
    assert kinds(depot_of(demo, duties)) == expected


@settings(max_examples=40)
@given(
    st.lists(
        st.tuples(
            st.integers(0, 1800),
            st.integers(1, 1000),
            st.sampled_from(["", "", "x", "y"]),
            st.sampled_from(["", "", "", "B1", "B3"]),
        ),
        max_size=12,
    )
)
def test_no_bus_is_on_two_trips_in_a_week_with_a_clock_change(demo, rows):
    duties = [
        duty(str(n), out, out + span, span / 5, block=block, bus=bus)
        for n, (out, span, block, bus) in enumerate(rows)
    ]
    depot = depot_of(demo, duties, (200, 300, 300, 500))
    trips = [trip for n in range(8) for trip in roster(depot, WEDNESDAY + timedelta(n))]
    assert len({trip.id for trip in trips}) == 8 * len(rows)
    for bus in depot.buses:
        own = sorted((t.departs, t.returns) for t in trips if t.bus == bus.id)
        assert all(first[1] <= second[0] for first, second in pairwise(own))
