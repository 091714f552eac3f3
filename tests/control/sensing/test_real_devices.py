"""Devices that are slow, weak, blind or out of step, which the plain mock's are not."""

from collections import deque
from dataclasses import replace

import pytest

from pebgui.domain.actions import EnterSoc
from pebgui.domain.snapshot import Place
from tests.loop import FLAT, STORAGE, Loop, at, blind, busy_depot, duty, small_depot


def lagging(device, cycles):
    queue = deque(maxlen=cycles + 1)

    def tamper(readings):
        queue.append(getattr(readings, device))
        return replace(readings, **{device: queue[0]})

    return tamper


def rewire(loop, change):
    """Change the piles' commands on their way to the mock."""
    send = loop.mock.send
    loop.mock.send = lambda commands: send(replace(commands, pile_kw=change(commands.pile_kw)))


def true_grid_kw(loop, minutes):
    return [loop.step() and loop.mock.read().meter.power_kw for _ in range(minutes * 60)]


@pytest.mark.parametrize("device", ["meter", "storage"])
@pytest.mark.parametrize("lag_s", [1, 3])
def test_readings_out_of_step_do_not_make_the_storage_export(device, lag_s):
    depot = small_depot(buses=0, storage=STORAGE)
    loop = Loop(depot, at("10:00"), cycle_s=1, tamper=lagging(device, lag_s), storage_soc=0.9)
    loop.run(0.3)
    loop.override("storage-power", power_kw=-300)
    assert all(0 <= kw < 10 for kw in true_grid_kw(loop, 2))


def test_a_late_meter_sheds_nothing_that_the_storage_can_carry():
    depot = busy_depot(3, storage=STORAGE, grid_limit_kw=450)
    loop = Loop(depot, at("12:05"), 0.3, cycle_s=1, tamper=lagging("meter", 2), storage_soc=0.9)
    loop.until(lambda: len(loop.drawing()) == 3)
    loop.run(0.6)
    loop.inject("load-surge", amount=150)
    assert sum(kw > 450 for kw in true_grid_kw(loop, 2)) <= 3
    assert len(loop.drawing()) == 3


def test_piles_that_stop_slowly_hand_over_within_the_limit():
    duties = [duty(f"B{n}", "11:00", "18:00") for n in (1, 2)]
    depot = small_depot(duties, bands=FLAT, grid_limit_kw=220)
    loop, recent = Loop(depot, at("10:00"), 0.53, cycle_s=1), deque(maxlen=9)

    def slowly(pile_kw):
        recent.append(pile_kw)
        return {number: max(sent.get(number, 0) for sent in recent) for number in pile_kw}

    rewire(loop, slowly)
    assert max(true_grid_kw(loop, 59)) <= 220
    assert min(loop.true_soc("B1"), loop.true_soc("B2")) > 0.64
    assert loop.mock.interruptions == []


def test_tapered_charges_leave_their_power_to_others():
    duties = [duty(f"B{n}", "13:00", "18:00", 170) for n in (1, 2, 3)]
    bus = {"curve": [(0.7, 0.4)]}
    depot = small_depot(duties, buses=3, piles=3, bands=FLAT, grid_limit_kw=290, bus=bus)
    loop = Loop(depot, at("09:00"), 0.6, cycle_s=30)
    loop.run(239)
    assert min(bus.soc for bus in loop.mock.fleet.buses.values()) > 0.94


def test_a_bus_is_called_away_from_a_pile_that_dies_mid_charge():
    depot = small_depot([duty("B1", "14:00", "18:00", 170)], buses=1)
    loop = Loop(depot, at("11:00"), 0.25, cycle_s=15)
    loop.until(loop.drawing)
    (dead,) = loop.drawing()
    loop.inject("pile-silent", pile=dead)
    loop.inject("pile-fault", pile=dead)
    loop.until(lambda: loop.bus("B1").place is Place.AWAY, within_min=180)
    assert loop.true_soc("B1") > 0.94


def test_a_weak_pile_is_reported_and_its_bus_moved():
    depot = small_depot([duty("B1", "14:00", "18:00", 150)], buses=1)
    loop = Loop(depot, at("11:30"), 0.3, cycle_s=15)
    loop.until(loop.drawing)
    (weak,) = loop.drawing()
    rewire(loop, lambda pile_kw: {**pile_kw, weak: min(pile_kw[weak], 30)})
    loop.until(lambda: f"pile-weak:{weak}" in loop.alarms, within_min=4)
    loop.until(lambda: loop.bus("B1").place is Place.AWAY, within_min=180)
    assert loop.true_soc("B1") > 0.2 + 1.25 * 150 / 300


def test_plugging_in_again_gives_a_pile_that_would_not_start_another_try():
    depot = small_depot([duty("B1", "10:50", "12:00")], buses=1, piles=1)
    loop, deaf = Loop(depot, at("10:00"), 0.45), [True]
    rewire(loop, lambda pile_kw: {1: 0} if deaf else pile_kw)
    loop.until(lambda: "pile-refused:1" in loop.alarms)
    loop.mock.piles[1].unplug()
    loop.step()
    loop.mock.piles[1].bus = loop.mock.fleet.buses["B1"]
    deaf.clear()
    loop.until(loop.drawing, within_min=6)


def test_with_no_soc_at_all_heavy_trips_do_not_run_a_bus_down_day_by_day():
    depot = small_depot([duty("B1", "07:00", "19:00", 140)], buses=1, piles=1)
    loop = Loop(depot, at("06:00"), 1.0, cycle_s=60, tamper=blind)
    draw = loop.mock.fleet._draw
    loop.mock.fleet._draw = lambda trip, departed: replace(draw(trip, departed), kwh=170)
    loop.act(EnterSoc("B1", 1.0, "Operator"))
    loop.run(86 * 60)
    assert [arrival.below_min_soc for arrival in loop.mock.fleet.arrivals] == [False] * 4


def test_a_soc_that_stands_still_through_a_trip_is_not_believed():
    def frozen(readings):
        piles = {n: replace(pile, soc=None) for n, pile in readings.piles.items()}
        return replace(readings, piles=piles, buses={"B1": replace(readings.buses["B1"], soc=0.95)})

    duties = [duty("B1", "07:00", "10:00", 130), duty("B1", "14:00", "18:00", 130)]
    loop = Loop(small_depot(duties, buses=1), at("06:55"), 0.95, cycle_s=60, tamper=frozen)
    loop.run(420)
    assert "soc:B1" in loop.alarms
    assert loop.true_soc("B1") > 0.77


@pytest.mark.parametrize("fits", [None, [4]])
def test_with_no_meter_the_safe_power_is_planned_for_the_whole_night(fits):
    duties = [duty(f"B{n}", "06:00", "18:00", 110) for n in (1, 2, 3)]
    late = [*FLAT, {"name": "Late", "price_per_kwh": 0.1, "start": "04:00", "end": "07:00"}]
    depot = small_depot(duties, 3, 4, bands=late, safe_power_kw=100, bus={"piles": fits})
    loop = Loop(depot, at("00:00"), 0.3, cycle_s=30, tamper=lambda r: replace(r, meter=None))
    for _ in range(2 * 359):
        loop.step()
        assert len(loop.drawing()) <= 1
    assert min(bus.soc for bus in loop.mock.fleet.buses.values()) > 0.68
