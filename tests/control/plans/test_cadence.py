"""When plans are made."""

from itertools import pairwise

import pytest

from hardware.mock.fleet import Drive
from pebgui.domain.clock import MINUTE
from pebgui.domain.snapshot import Place
from tests.loop import Loop, at, duty, small_depot


def plans_around_an_arrival(late_min, kwh):
    """The bus is due at 13:00 with 100 kWh used, and truly comes as given."""
    depot = small_depot([duty("B1", "12:00", "13:00"), duty("B1", "16:00", "17:00")], buses=1)
    loop = Loop(depot, at("11:57"), 0.9, cycle_s=15)
    loop.until(lambda: loop.bus("B1").place is Place.AWAY)
    bus = loop.mock.fleet.buses["B1"]
    bus.drive = Drive(bus.drive.trip, at("13:00") + late_min * MINUTE, kwh)
    plans = {}
    while loop.now() < at("13:25"):
        loop.step()
        plans[loop.scene.schedule.made] = loop.scene.schedule.trigger
    assert max(later - earlier for earlier, later in pairwise(plans)) == 5 * MINUTE
    return {made: trigger for made, trigger in plans.items() if made >= at("12:45")}


def test_an_arrival_as_forecast_waits_for_the_next_plan():
    assert set(plans_around_an_arrival(1, 100).values()) == {"Every five minutes"}


@pytest.mark.parametrize(("late_min", "kwh"), [(-7, 100), (8, 100), (1, 115)])
def test_an_early_late_or_emptier_bus_is_planned_for_at_once_and_the_five_minutes_begin_anew(
    late_min, kwh
):
    plans, arrived = plans_around_an_arrival(late_min, kwh), at("13:00") + late_min * MINUTE
    assert plans[arrived].startswith("B1 arrived")
    assert min(made for made in plans if made > arrived) == arrived + 5 * MINUTE
