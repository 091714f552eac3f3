"""Twenty ways in which energy controllers have failed their users, each put to the closed loop."""

import time
from dataclasses import replace
from datetime import UTC
from functools import partial

import pytest

from pebgui.domain.alarms import Priority
from pebgui.domain.clock import MINUTE, day_span
from pebgui.domain.devices import Connector
from pebgui.domain.series import Interval, Series, SeriesKind
from pebgui.domain.snapshot import Authority, CommandState, Mode, PileState, Place, Quality
from pebgui.planning import check_plan, plan_case
from tests.loop import (
    BERLIN,
    FLAT,
    STORAGE,
    Loop,
    at,
    busy_depot,
    duty,
    small_depot,
    steady,
    without_yard,
)

MONTHLY = {"price_per_kw": 15}


def test_01_batteries_below_their_floor_are_planned_from_where_they_are():
    depot = small_depot([duty("B1", "14:00", "16:00")], buses=1, storage=STORAGE)
    loop = Loop(depot, at("11:00"), 0.12, storage_soc=0.18)
    loop.run(1)
    case = loop.scene.schedule.case
    assert (case.buses[0].soc, case.storage.soc) == pytest.approx((0.12, 0.18), abs=0.005)
    assert {"low:B1", "storage-low"} <= set(loop.alarms)
    lowest = min(snapshot.storage.soc.value for snapshot in loop.run(178))
    assert lowest >= 0.18
    assert loop.true_soc("B1") > 0.2 + 100 / 300


def test_02_a_storage_that_cannot_be_emptied_still_gets_a_plan():
    depot = small_depot(storage=STORAGE, other_load_kw=[4] * 24)
    loop = Loop(depot, at("11:00"), 1.0, storage_soc=1.0)
    loop.run(1)
    assert loop.snapshot.mode is Mode.AUTOMATIC
    assert min(loop.plan.grid_kw) >= -0.01


def test_03_a_time_limit_that_cuts_the_solver_short_still_leaves_a_plan(demo):
    depot = demo.but(policy=demo.policy.but(strategy="optimal"))
    loop = Loop(depot, at("01:30"), 0.6, planner=partial(plan_case, time_limit_s=0.05))
    loop.step()
    assert loop.snapshot.mode is Mode.AUTOMATIC
    assert loop.plan.charging
    assert check_plan(loop.scene.schedule.case, loop.plan) == []


def test_04_the_peak_target_is_priced_and_only_the_limit_sheds():
    depot = busy_depot(2, demand=MONTHLY, grid_limit_kw=750)
    loop = Loop(depot, at("12:00"), 0.35)
    loop.until(lambda: len(loop.drawing()) == 2)
    target_kw = loop.snapshot.bill.target_peak_kw
    loop.inject("load-surge", amount=500)
    loop.run(20)
    assert loop.snapshot.bill.peak_kw > target_kw + 200
    assert len(loop.drawing()) == 1
    assert loop.snapshot.grid_kw.value <= 750
    assert any("grid limit holds back" in event.text for event in loop.log.events)


def test_05_negative_prices_never_run_a_full_storage_both_ways():
    bands = [*FLAT, {"name": "Paid", "price_per_kwh": -0.3, "start": "12:00", "end": "13:00"}]
    loop = Loop(small_depot(storage=STORAGE, bands=bands), at("12:00"), 1.0, storage_soc=1.0)
    for snapshot in loop.run(60):
        assert snapshot.grid_kw.value >= 0
    assert check_plan(loop.scene.schedule.case, loop.plan) == []
    assert "storage" not in loop.alarms


def test_06_the_storage_follows_the_load_down_when_buses_unplug():
    loop = Loop(busy_depot(3, storage=STORAGE), at("13:00"), 0.3, storage_soc=1.0, cycle_s=1)
    loop.until(lambda: len(loop.drawing()) == 3)
    loop.override("storage-power", power_kw=-380)
    assert loop.step().storage.power_kw.value == -380
    loop.inject("pile-fault", pile=1)
    loop.inject("pile-fault", pile=2)
    first, *rest = loop.run(0.5)
    assert first.storage.authority is Authority.GUARD
    assert min(snapshot.grid_kw.value for snapshot in rest) >= 0


def test_07_the_peak_is_the_meters_mean_and_lasts_as_long_as_the_period(store_of):
    start = at("23:15", "2026-03-31")
    depot = small_depot(buses=0, piles=0, demand=MONTHLY)
    loads = [1200, 600, 600] + [100] * 2400
    steps = [start + index * 5 * MINUTE for index in range(len(loads) + 1)]
    load = Series(map(Interval, steps, steps[1:], loads))
    store = store_of(depot)
    store.add_series(SeriesKind.LOAD, load.intervals, "test", start, "")
    loop = Loop(depot, start, store=store, series={SeriesKind.LOAD: load})
    assert loop.run(20)[-1].bill.peak_kw == pytest.approx(800, abs=1)
    assert loop.scene.schedule.case.peak_already_paid_kw >= 795
    loop.log.sync().result()
    loop.restart()
    assert loop.snapshot.bill.peak_kw == pytest.approx(800, abs=1)
    bill = loop.run(26)[-1].bill
    assert bill.period_start == at("00:00", "2026-04-01")
    assert bill.peak_kw < 20
    assert 90 < bill.target_peak_kw < 200


@pytest.mark.parametrize(
    ("eve", "day", "steps"), [("2026-03-28", "2026-03-29", 276), ("2026-10-24", "2026-10-25", 300)]
)
def test_08_bands_and_departures_follow_the_wall_clock_through_a_change(
    eve, day, steps, monkeypatch
):
    monkeypatch.setenv("TZ", "Pacific/Auckland")
    getattr(time, "tzset", lambda: None)()
    try:
        depot = small_depot([duty("B1", "06:00", "09:00", 150)], buses=1)
        loop = Loop(depot, at("22:00", eve), 0.3, cycle_s=60)
        loop.step()
        case = loop.scene.schedule.case
        seven = case.step_at(at("07:00", day).astimezone(UTC))
        assert case.price_per_kwh[seven - 1 : seven + 1] == (0.10, 0.30)
        start, end = day_span(at("12:00", day).date(), BERLIN)
        assert (end - start) / (5 * MINUTE) == steps
        left = loop.until(lambda: loop.bus("B1").place is Place.AWAY, within_min=600)
        assert left.at == at("06:00", day)
        assert loop.true_soc("B1") > 0.8
    finally:
        monkeypatch.undo()
        getattr(time, "tzset", lambda: None)()


def test_09_a_bus_that_is_back_at_25_30_is_kept_across_midnight():
    depot = small_depot([duty("B1", "22:00", "25:30"), duty("B1", "05:00", "08:00")], buses=1)
    loop = Loop(depot, at("00:30"), 0.6, cycle_s=15)
    assert loop.bus("B1").place is Place.AWAY
    assert loop.bus("B1").arrives == at("01:30")
    assert loop.snapshot.bill.band == "Night"
    loop.run(269)
    assert loop.true_soc("B1") > 0.2 + 100 / 300


def test_10_where_prices_end_the_bands_stand_in_and_say_so():
    depot = small_depot()
    depot = depot.but(tariff=depot.tariff.but(market=True))
    series = steady(SeriesKind.PRICES, 0.07, at("23:00"), hours=1)
    loop = Loop(depot, at("23:50"), series=series)
    loop.step()
    schedule = loop.scene.schedule
    assert schedule.case.price_per_kwh[:3] == pytest.approx((0.07, 0.07, 0.10))
    assert schedule.prices_end == 2
    assert min(schedule.case.price_per_kwh) > 0
    assert "prices" not in loop.alarms
    assert loop.run(11)[-1].bill.price_estimated
    assert "prices" in loop.alarms


def test_11_a_silent_meter_means_the_safe_power():
    depot = busy_depot(8, grid_limit_kw=1500, safe_power_kw=300, storage=STORAGE)
    loop = Loop(depot, at("13:00"), 0.3, cycle_s=1)
    loop.until(lambda: len(loop.drawing()) == 8)
    silent_from = loop.now()
    loop.inject("meter-silent")
    snapshot = loop.run(0.25)[-1]
    assert (snapshot.grid_kw.quality, snapshot.grid_kw.since) == (Quality.STALE, silent_from)
    assert len(loop.drawing()) == 3
    assert snapshot.storage.power_kw.value == 0
    assert loop.alarms["meter"].priority is Priority.HIGH


def test_12_a_dead_meter_does_not_lock_the_operator_out():
    loop = Loop(busy_depot(3, grid_limit_kw=900, safe_power_kw=100), at("13:00"), 0.3)
    loop.until(lambda: len(loop.drawing()) == 3)
    loop.inject("meter-silent")
    loop.run(0.5)
    idle = min({1, 2, 3} - loop.drawing())
    loop.override("force-on", pile=idle)
    before = loop.bus(loop.pile(idle).bus).soc.value
    loop.run(2)
    assert loop.drawing() == {idle}
    assert loop.bus(loop.pile(idle).bus).soc.value > before


def test_13_one_mute_pile_leaves_the_others_fresh_and_its_bus_is_moved():
    depot = small_depot([duty("B1", "14:00", "16:00", 150)], buses=1, piles=12)
    loop = Loop(depot, at("12:00"), 0.3)
    loop.until(lambda: loop.bus("B1").call_pile and loop.bus("B1").wait == "called")
    mute = loop.bus("B1").call_pile
    loop.inject("pile-silent", pile=mute)
    loop.until(loop.drawing, within_min=15)
    assert [p.number for p in loop.snapshot.piles if p.power_kw.quality != "good"] == [mute]
    assert f"pile-silent:{mute}" in loop.alarms
    assert mute not in loop.drawing()


def test_14_a_garbage_soc_is_not_believed():
    loop = Loop(busy_depot(1), at("13:00"), 0.62, tamper=without_yard)
    loop.until(loop.drawing)
    for garbage in 655.35, 0.0:
        loop.tamper = lambda r, soc=garbage: replace(
            r, buses={}, piles={1: replace(r.piles[1], soc=soc)}
        )
        loop.run(2)
        soc = loop.bus("B1").soc
        assert soc.quality is Quality.INVALID
        assert soc.value == pytest.approx(loop.true_soc("B1"), abs=0.002)
    assert "soc:B1" in loop.alarms
    loop.tamper = without_yard
    assert loop.step().buses[0].soc.quality is Quality.GOOD


def test_15_a_restart_changes_nothing(store_of):
    depot = busy_depot(3, demand=MONTHLY)
    loop = Loop(depot, at("12:30"), 0.3, store=store_of(depot))
    loop.until(lambda: len(loop.drawing()) == 3)
    loop.run(10)
    forced = loop.override("force-off", pile=2)
    peak_kw, loop.sent = loop.snapshot.bill.peak_kw, []
    loop.tamper = lambda readings: replace(readings, piles={})
    loop.restart()
    assert loop.sent[0].pile_kw == {2: 0}
    loop.tamper = None
    for snapshot in loop.run(6):
        assert snapshot.overrides == (forced,)
        assert loop.drawing() == {1, 3}
    assert loop.snapshot.bill.peak_kw >= peak_kw
    assert loop.mock.interruptions == []


def test_16_flat_prices_cause_no_chatter_and_the_plan_shown_is_the_plan_run():
    duties = [duty(f"B{n}", f"{13 + n}:00", "20:00", 130) for n in (1, 2, 3, 4)]
    loop = Loop(small_depot(duties, buses=4, bands=FLAT), at("11:00"), 0.3, cycle_s=15)
    for _ in range(4 * 360):
        snapshot = loop.step()
        step = loop.scene.schedule.case.step_at(snapshot.at)
        planned = {block.pile for block in loop.plan.charging if block.start <= step < block.end}
        next_up = {block.pile for block in loop.plan.charging if block.start == step + 1}
        running = {pile.number for pile in snapshot.piles if pile.commanded_kw}
        full = {pile.number for pile in snapshot.piles if pile.state is PileState.FINISHED}
        assert planned - full <= running <= planned | next_up
    starts = [event.bus for event in loop.log.events if event.kind == "charge-start"]
    assert sorted(starts) == ["B1", "B2", "B3", "B4"]


@pytest.mark.parametrize(("start", "in_time"), [("11:00", True), ("12:50", False)])
def test_17_taper_is_planned_for_or_announced(start, in_time):
    depot = small_depot([duty("B1", "14:00", "20:00", 169)], buses=1, bus={"curve": [(0.8, 0.5)]})
    loop = Loop(depot, at(start), 0.62, cycle_s=15)
    loop.run(1)
    assert ("short:B1" not in loop.alarms) is in_time
    loop.until(lambda: loop.bus("B1").place is Place.AWAY, within_min=200)
    assert (loop.true_soc("B1") >= 0.945) is in_time
    assert loop.mock.interruptions == []


def test_18_a_short_bus_that_overstays_goes_on_charging_until_it_leaves():
    loop = Loop(small_depot([duty("B1", "08:00", "12:00", 150)], buses=1), at("07:45"), 0.5)
    loop.inject("bus-overstays", minutes=18, bus="B1")
    loop.run(10)
    for _ in range(22):
        loop.run(1)
        assert loop.drawing()
    assert loop.scene.schedule.case.buses[0].priority
    assert "overdue:B1" in loop.alarms
    loop.run(2)
    assert loop.bus("B1").place is Place.AWAY
    assert not any(pile.commanded_kw for pile in loop.snapshot.piles)
    assert not {"overdue:B1", "short:B1"} & set(loop.alarms)


def test_19_two_buses_do_not_overbook_one_cheap_hour():
    bands = [*FLAT, {"name": "Cheap", "price_per_kwh": 0.01, "start": "12:00", "end": "13:00"}]
    depot = busy_depot(2, bands=bands, grid_limit_kw=117, other_load_kw=[0] * 24)
    loop = Loop(depot, at("11:55"), 0.4, cycle_s=15)
    loop.run(1)
    named = {bus for alarm in loop.alarms.values() for bus in alarm.buses}
    assert max(snapshot.grid_kw.value for snapshot in loop.run(95)) <= 117
    short = {journey.bus for journey in loop.log.journeys.values() if journey.short_kwh}
    assert short
    assert short <= named
    assert not any(event.kind == "guard" for event in loop.log.events)


def test_20_a_pile_that_ignores_off_is_reported_and_counted_as_load():
    loop = Loop(busy_depot(2, grid_limit_kw=330), at("13:00"), 0.3)
    loop.until(lambda: len(loop.drawing()) == 2)
    loop.inject("pile-stuck-on", pile=1)
    loop.override("force-off", pile=1)
    assert loop.pile(1).command is CommandState.PENDING
    loop.run(1)
    assert loop.pile(1).command is CommandState.FAILED
    assert "pile-stuck:1" in loop.alarms
    assert loop.scene.schedule.case.other_load_kw[1] > 190
    loop.inject("load-surge", amount=60)
    loop.run(0.25)
    assert loop.drawing() == {1}


def test_20_a_bus_that_stops_when_it_is_full_is_no_fault():
    loop = Loop(busy_depot(1), at("12:00"), 0.7)
    loop.until(loop.drawing, within_min=90)
    loop.override("force-on", pile=1)
    loop.mock.fleet.buses["B1"].soc = 0.999
    loop.run(3)
    assert loop.read().piles[1].state is Connector.FINISHED
    assert loop.pile(1).command is CommandState.CONFIRMED
    assert not any(key.startswith("pile") for key in loop.alarms)
