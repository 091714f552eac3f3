"""A yard: drivers plug in on arrival, and a crew that goes home makes any other move."""

from dataclasses import replace

import pytest

from pebgui.domain.alarms import EventKind
from pebgui.domain.snapshot import Place, Quality, Wait
from tests.loop import Loop, as_yard, at, duty, small_depot

NEXT_DAY = "2026-03-11"


def day_shift(buses, piles, kwh=120, shift=("05:00", "23:00"), bus=None, **settings):
    """All are out from 06:00 until the evening, ten minutes apart."""
    duties = [duty(f"B{n + 1}", "06:00", f"20:{n}0", kwh) for n in range(buses)]
    return as_yard(small_depot(duties, buses, piles, bus=bus), shift, **settings)


def events(loop, kind):
    return [event for event in loop.log.events if event.kind is kind]


def run_to(loop, clock, day=NEXT_DAY):
    loop.until(lambda: loop.now() >= at(clock, day), within_min=1440)


def no_ids(readings):
    piles = {n: replace(pile, vehicle_id=None) for n, pile in readings.piles.items()}
    return replace(readings, buses={}, piles=piles)


@pytest.mark.parametrize("tamper", [None, no_ids])
def test_drivers_plug_in_where_they_are_told_and_the_buses_wait_for_the_night(tamper):
    loop = Loop(day_shift(3, 3), at("19:00"), 0.8, cycle_s=60, tamper=tamper)
    told = {view.id: view.call_pile for view in loop.run(30)[-1].buses}
    assert sorted(told.values()) == [1, 2, 3]
    run_to(loop, "22:50", "2026-03-10")
    assert {pile.bus.settings.id: n for n, pile in loop.mock.piles.items()} == told
    assert {view.id: view.pile for view in loop.snapshot.buses} == told
    assert {view.wait for view in loop.snapshot.buses} == {Wait.CHEAPER_LATER}
    assert sum(minute.piles_kwh for minute in loop.log.usage) == 0
    run_to(loop, "05:59")
    assert min(map(loop.true_soc, told)) > 0.99
    assert loop.mock.moves == events(loop, EventKind.ALARM) == []


def test_a_bus_that_fits_one_pile_is_known_there_without_an_id():
    depot = day_shift(2, 2)
    depot = depot.but(buses=[bus.but(piles=[2 - n]) for n, bus in enumerate(depot.buses)])
    loop = Loop(depot, at("22:00"), 0.5, tamper=no_ids)
    shown = [(view.bus, view.bus_quality) for view in loop.run(1)[-1].piles]
    assert shown == [("B2", Quality.ESTIMATED), ("B1", Quality.ESTIMATED)]
    assert loop.drawing() == set()


def test_shared_piles_are_handed_over_only_while_the_crew_is_there():
    depot = day_shift(3, 2, shift=("04:00", "01:00"))
    loop = Loop(depot, at("19:30"), 0.75, cycle_s=60)
    run_to(loop, "05:59")
    assert min(bus.soc for bus in loop.mock.fleet.buses.values()) > 0.7
    assert 2 <= len(loop.mock.moves) == len(events(loop, EventKind.MOVE)) <= 4
    assert all(depot.crew.moves_per_hour(move.at, depot.site.zone) for move in loop.mock.moves)
    assert events(loop, EventKind.ALARM) == []


def test_a_bus_left_unplugged_at_night_is_announced_and_nobody_is_called():
    loop = Loop(day_shift(1, 1, shift=("07:00", "23:00")), at("00:30"), 0.3, cycle_s=30)
    loop.mock.piles[1].unplug()
    loop.run(3)
    assert (loop.bus("B1").place, loop.bus("B1").wait) == (Place.PARKED, Wait.NO_CREW)
    assert "have someone plug it in" in loop.alarms["short:B1"].remedy
    assert not any(commands.calls for commands in loop.sent)


def test_preconditioning_comes_from_the_grid_and_max_soc_is_kept():
    bus = {"max_soc": 0.9, "precondition_kw": 30, "precondition_min": 40}
    loop = Loop(day_shift(1, 1, bus=bus), at("03:00"), 0.5, cycle_s=30)
    socs = [loop.true_soc("B1") for _ in range(358) if loop.step()]
    assert max(socs) < 0.905
    assert socs[-1] > 0.89


def test_under_scarcity_every_trip_is_served_before_any_reserve():
    duties = [duty(f"B{n + 1}", "04:00", "18:00", 150) for n in range(6)]
    depot = as_yard(small_depot(duties, 6, 6, grid_limit_kw=290))
    loop = Loop(depot, at("01:00"), 0.47, cycle_s=60)
    loop.run(179)
    assert min(bus.soc for bus in loop.mock.fleet.buses.values()) > 0.7
    assert len(events(loop, EventKind.ALARM)) == 1


def test_no_delay_is_offered_for_a_trip_that_a_full_battery_cannot_make():
    depot = as_yard(small_depot([duty("B1", "06:00", "18:00", 260)], buses=2))
    loop = Loop(depot, at("04:00"), 0.9, cycle_s=30)
    loop.run(2)
    assert loop.alarms["short:B1"].offer is None
    assert loop.alarms["short:B1"].remedy.startswith("A full battery is not enough")
    larger = depot.but(buses=[depot.buses[0], depot.buses[1].but(capacity_kwh=500)])
    loop = Loop(larger, at("04:00"), 0.9, cycle_s=30)
    loop.run(2)
    loop.act(loop.alarms["short:B1"].offer)
    loop.run(1)
    assert not loop.alarms


def test_a_pile_that_answers_late_after_a_start_is_no_move():
    deaf = [True]
    loop = Loop(day_shift(1, 1), at("22:00"), tamper=lambda r: replace(r, piles={}) if deaf else r)
    loop.step()
    deaf.clear()
    assert loop.step().buses[0].pile == 1
    assert events(loop, EventKind.MOVE) == []
