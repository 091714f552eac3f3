from datetime import date
from itertools import pairwise

from hypothesis import given, settings
from hypothesis import strategies as st

from pebgui.control.roster.rostering import roster_in_force
from pebgui.domain.actions import Override, OverrideKind
from pebgui.domain.roster import roster
from tests.loop import at

DAY = date(2026, 3, 10)


def withdrawn(*buses):
    return [Override(OverrideKind.WITHDRAW, "Operator", at("00:00"), bus=bus) for bus in buses]


def assert_drivable(trips):
    assert all(trip.bus for trip in trips)
    for bus in {trip.bus for trip in trips}:
        own = [trip for trip in trips if trip.bus == bus]
        assert all(one.returns <= two.departs for one, two in pairwise(own))


def test_with_no_override_the_timetable_stands(demo):
    trips = roster(demo, DAY)
    assert roster_in_force(trips, demo.buses, [], {}) == tuple(trips)


@settings(max_examples=20)
@given(out=st.sets(st.integers(1, 24), min_size=1, max_size=4), back_after=st.integers(0, 147))
def test_the_rotation_closes_over_withdrawn_buses_and_opens_again(demo, out, back_after):
    names = [f"B{number:02}" for number in out]
    timetabled = roster(demo, DAY)
    trips = roster_in_force(timetabled, demo.buses, withdrawn(*names), {})
    assert_drivable(trips)
    assert not {trip.bus for trip in trips} & set(names)
    driven = {trip.id: trip.bus for trip in trips[:back_after]}
    assert roster_in_force(timetabled, demo.buses, withdrawn(*names), driven) == trips
    assert_drivable(roster_in_force(timetabled, demo.buses, [], driven))
