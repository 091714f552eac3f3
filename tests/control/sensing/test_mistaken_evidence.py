"""Things that look like a departure or a full battery, and are not."""

from dataclasses import replace

from pebgui.domain.actions import EnterSoc, IdentifyBus
from pebgui.domain.clock import HOUR
from pebgui.domain.devices import Connector
from pebgui.domain.snapshot import Place
from tests.loop import (
    Loop,
    as_yard,
    at,
    blind,
    broken_planner,
    busy_depot,
    duty,
    small_depot,
    without_yard,
)


def test_plugging_in_again_just_before_the_trip_is_no_departure():
    loop = Loop(as_yard(busy_depot(1)), at("13:10"), 0.4, tamper=without_yard)
    loop.run(2)
    loop.mock.piles[1].unplug()
    assert loop.run(0.3)[-1].buses[0].place is Place.AWAY
    loop.mock.piles[1].plug_in(loop.mock.fleet.buses["B1"], loop.now())
    loop.run(4)
    assert (loop.bus("B1").place, loop.bus("B1").departs) == (Place.CHARGING, at("13:30"))
    assert "short:B1" in loop.alarms


def one_pile_for_two():
    """Without ids. B1 leaves at 13:30. B2 is told its pile, and is in from 14:00 to 15:00."""

    def nameless(readings):
        piles = {n: replace(pile, vehicle_id=None) for n, pile in readings.piles.items()}
        return replace(readings, buses={}, piles=piles)

    duties = [duty("B1", "13:30", "18:00", 100), duty("B2", "12:35", "14:00", 100)]
    depot = as_yard(small_depot([*duties, duty("B2", "15:00", "18:00", 150)], piles=1))
    loop = Loop(depot, at("12:30"), 0.8, tamper=nameless, cycle_s=15)
    loop.act(IdentifyBus(1, "B1", "Night shift"))
    return loop


def pile_reads(state, soc):
    def tamper(readings):
        pile = replace(readings.piles[1], state=state, soc=soc, vehicle_id=None)
        return replace(readings, buses={}, piles={1: pile})

    return tamper


def test_a_bus_that_takes_a_pile_between_two_readings_is_not_taken_for_the_last():
    loop = one_pile_for_two()
    loop.run(59.5)
    assert (loop.bus("B1").pile, loop.bus("B2").call_pile) == (1, 1)
    loop.tamper = pile_reads(Connector.PLUGGED, soc=0.45)
    loop.step()
    assert (loop.bus("B1").place, loop.bus("B2").pile) == (Place.AWAY, 1)


def test_a_soc_that_falls_long_before_the_departure_is_no_other_bus():
    loop = one_pile_for_two()
    loop.run(45)
    loop.mock.fleet.buses["B1"].soc = 0.45
    loop.run(2)
    assert (loop.bus("B1").pile, loop.bus("B2").call_pile) == (1, 1)


def test_a_bus_that_was_not_plugged_in_is_looked_for_early_in_a_short_stay():
    loop = one_pile_for_two()
    loop.run(70)
    loop.tamper = pile_reads(Connector.FREE, soc=None)
    called = loop.until(lambda: loop.bus("B2").place is not Place.AWAY)
    assert at("14:10") < called.at < at("14:20")


def test_a_charge_that_is_ended_after_a_restart_does_not_make_the_bus_full(store_of):
    def ended(readings):
        piles = {n: replace(p, state=Connector.FINISHED) for n, p in blind(readings).piles.items()}
        return replace(blind(readings), piles=piles)

    depot = as_yard(busy_depot(1))
    loop = Loop(depot, at("12:04"), 0.3, store=store_of(depot), tamper=blind)
    loop.act(EnterSoc("B1", 0.3, "Operator"))
    loop.until(loop.drawing)
    loop.log.sync().result()
    loop.restart()
    loop.tamper = ended
    assert loop.run(1)[-1].buses[0].soc.value < 0.35
    assert "short:B1" in loop.alarms


def test_a_bus_that_pauses_above_80_percent_can_go_on():
    depot = busy_depot(1)
    (day,) = depot.timetable.day_types
    long_trip = day.but(duties=[day.duties[0].but(kwh=175)])
    depot = as_yard(depot.but(timetable=depot.timetable.but(day_types=[long_trip])))
    loop = Loop(depot, at("12:45"), 0.8)
    loop.until(lambda: loop.true_soc("B1") > 0.82)
    loop.mock.fleet.buses["B1"].power_share = 0
    loop.run(1)
    loop.mock.fleet.buses["B1"].power_share = 1
    loop.run(30)
    assert loop.true_soc("B1") > 0.93
    assert loop.bus("B1").traits.stops_at_soc is None


def test_a_pile_that_was_never_heard_does_not_starve_its_cabinet():
    def without_pile_3(readings):
        return replace(readings, piles={n: p for n, p in readings.piles.items() if n != 3})

    depot = as_yard(busy_depot(3), circuits=[{"name": "A", "piles": [1, 2, 3], "limit_kw": 90}])
    loop = Loop(depot, at("12:00"), 0.3, tamper=without_pile_3, planner=broken_planner)
    assert sum(view.commanded_kw for view in loop.run(1)[-1].piles[:2]) == 60
    loop.override("out-of-service", pile=3)
    assert sum(view.commanded_kw for view in loop.run(1)[-1].piles[:2]) == 90


def test_shortages_are_announced_after_the_clock_is_set_back():
    loop = Loop(busy_depot(1), at("12:00"), 0.8)
    loop.override("site-cap", power_kw=900)
    loop.clock_error = -HOUR
    loop.inject("pile-fault", pile=1)
    loop.inject("bus-drained", bus="B1", amount=150)
    loop.run(3)
    assert "short:B1" in loop.alarms
