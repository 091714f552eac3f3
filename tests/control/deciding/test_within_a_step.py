"""Plans have whole steps. An on/off pile may start and stop between their edges."""

import pytest

from pebgui.domain.actions import EnterPeak
from pebgui.domain.clock import MINUTE
from pebgui.domain.snapshot import Place
from tests.loop import CHEAP_NIGHTS, FLAT, Loop, at, duty, small_depot


@pytest.mark.parametrize("max_soc", [1.0, 0.9])
def test_a_night_charge_goes_on_to_the_top(max_soc):
    """Whole steps of 2.5% would leave it 2% below."""
    depot = small_depot([duty("B1", "03:00", "18:00", 150)], buses=1, bus={"max_soc": max_soc})
    loop = Loop(depot, at("00:00"), 0.505, cycle_s=30)
    loop.until(lambda: loop.bus("B1").place is Place.AWAY, within_min=190)
    assert loop.true_soc("B1") == pytest.approx(max_soc, abs=0.006)
    assert loop.mock.interruptions == []
    assert loop.log.alarms_raised == 0


def test_a_bus_without_time_for_the_top_does_not_seem_short():
    """It needs 97.7%, and its whole steps reach 98.5%."""
    depot = small_depot([duty("B1", "01:40", "18:00", 176)], buses=1, bands=FLAT)
    loop = Loop(depot, at("00:00"), 0.505, cycle_s=30)
    assert max(snapshot.buses[0].short_kwh for snapshot in loop.run(99)) == 0
    assert 0.97 < loop.bus("B1").need_soc < loop.true_soc("B1") < 0.99


def longest_wait_on_a_pile(loop, minutes):
    """From plugging in until the charge begins."""
    plugged, started = {}, {}
    for snapshot in loop.run(minutes):
        for bus in snapshot.buses:
            if bus.pile:
                plugged.setdefault(bus.id, snapshot.at)
            if bus.place is Place.CHARGING:
                started.setdefault(bus.id, snapshot.at)
    assert len(started) == len(loop.depot.buses)
    return max(started[bus] - plugged[bus] for bus in started)


def leaving_at(clock, buses=1, **settings):
    """From 60%, each needs 11 steps."""
    return small_depot(
        [duty(f"B{n + 1}", clock, "30:00", 150) for n in range(buses)], buses, **settings
    )


def test_a_bus_that_is_plugged_in_for_the_next_step_starts_at_once():
    loop = Loop(leaving_at("11:00", bands=FLAT), at("10:00"), 0.6)
    assert longest_wait_on_a_pile(loop, 10) < MINUTE / 2


def test_it_waits_where_the_next_step_is_cheaper():
    loop = Loop(leaving_at("23:55", bands=CHEAP_NIGHTS), at("22:55"), 0.6)
    assert longest_wait_on_a_pile(loop, 10) > 2 * MINUTE


@pytest.mark.parametrize("limit", [{"demand": {"price_per_kw": 12}}, {"grid_limit_kw": 230}])
def test_it_waits_for_the_power_that_another_bus_still_has(limit):
    loop = Loop(leaving_at("11:55", buses=2, bands=FLAT, **limit), at("10:00"), 0.6, cycle_s=15)
    loop.act(EnterPeak(215, "Supervisor"))
    assert longest_wait_on_a_pile(loop, 70) > 2 * MINUTE
    assert loop.snapshot.bill.peak_kw == 215
    assert loop.mock.over_limit_s == 0


def test_without_a_storage_room_in_the_intervals_mean_is_not_enough():
    """The mean would allow both for three minutes, but the first bus may have to go on."""
    depot = leaving_at("11:55", buses=2, bands=FLAT, demand={"price_per_kw": 12})
    loop = Loop(depot, at("10:00"), 0.6, cycle_s=15)
    loop.act(EnterPeak(230, "Supervisor"))
    assert max(snapshot.grid_kw.value for snapshot in loop.run(70)) < 230
    assert loop.true_soc("B1") > 0.6 < loop.true_soc("B2")
