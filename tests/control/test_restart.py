"""Kills, clock jumps and a file that cannot be written."""

import sqlite3
import time
from contextlib import closing

import pytest

from pebgui.control import Controller
from pebgui.control.memory import Memory
from pebgui.domain.actions import Acknowledge, EnterSoc
from pebgui.domain.clock import DAY, HOUR, MINUTE
from pebgui.domain.devices import Commands
from pebgui.domain.errors import NotSaved
from pebgui.domain.snapshot import Mode, Place
from tests.loop import Loop, at, blind, busy_depot, duty, small_depot


def test_entries_and_acknowledgements_survive_a_restart(store_of):
    depot = busy_depot(2)
    loop = Loop(depot, at("12:00"), 0.38, store=store_of(depot), tamper=blind)
    loop.act(EnterSoc("B1", 0.38, "Operator"))
    loop.until(lambda: loop.bus("B1").place is Place.CHARGING)
    loop.act(Acknowledge("soc-unknown", "Operator"))
    before = loop.bus("B1")
    loop.restart()
    assert (loop.bus("B1").pile, loop.bus("B1").soc.value) == (before.pile, before.soc.value)
    assert loop.alarms["soc-unknown"].acknowledged_by == "Operator"


def test_a_trip_made_while_the_program_was_down_is_counted(store_of):
    depot = small_depot([duty("B1", "13:00", "14:00", 90), duty("B1", "20:00", "21:00")], buses=1)
    loop = Loop(depot, at("12:00"), 0.9, store=store_of(depot), tamper=blind)
    loop.act(EnterSoc("B1", 0.9, "Operator"))
    loop.mock.send(Commands(calls={}))
    loop.mock.advance(loop.clock.advance(3 * HOUR))
    loop.restart()
    assert loop.bus("B1").soc.value == pytest.approx(0.9 - 1.33 * 0.3, abs=0.002)
    assert (loop.bus("B1").place, loop.bus("B1").departs) == (Place.PARKED, at("20:00"))


def test_a_bus_on_the_road_is_still_on_the_same_trip_after_a_restart(store_of):
    depot = small_depot([duty("B1", "12:05", "13:00", 90)], buses=1)
    loop = Loop(depot, at("12:00"), 0.9, store=store_of(depot), cycle_s=15)
    loop.run(20)
    loop.log.sync().result()
    loop.restart()
    assert loop.bus("B1").soc.value == pytest.approx(0.6)
    loop.until(lambda: loop.bus("B1").place is not Place.AWAY)
    loop.log.sync().result()
    (journey,) = loop.store.journeys(at("00:00"), at("23:00"))
    assert (journey.departed, journey.soc_out) == (at("12:05"), 0.9)
    assert journey.soc_in == pytest.approx(loop.true_soc("B1"))


@pytest.mark.parametrize("error", [3 * MINUTE, -HOUR, 40 * DAY, -400 * DAY])
def test_a_clock_that_is_wrong_for_a_while_does_no_harm(error):
    loop = Loop(busy_depot(2, demand={"price_per_kw": 15}), at("12:00"), 0.38, cycle_s=15)
    loop.run(20)
    bill = loop.snapshot.bill
    loop.clock_error = error
    loop.run(2)
    loop.clock_error = 0 * MINUTE
    after = loop.run(1)[-1].bill
    assert bill.peak_kw <= after.peak_kw <= 320
    assert after.cost_today - bill.cost_today < 5 * 300 / 60 * 0.3
    assert loop.bus("B1").departs == at("13:30")
    loop.until(lambda: loop.bus("B1").place is Place.AWAY, within_min=90)
    assert min(loop.true_soc("B1"), loop.true_soc("B2")) > 0.2 + 1.25 * 130 / 300


def test_sleep_is_a_gap_in_the_accounts_and_control_goes_on():
    loop = Loop(busy_depot(1), at("09:00"), 0.38)
    loop.run(5)
    loop.step(2 * HOUR)
    assert loop.run(1)[-1].mode is Mode.AUTOMATIC
    assert sum(usage.hours for usage in loop.log.usage) == pytest.approx(0.1)
    assert any("+120 min" in event.text for event in loop.log.events)


def test_a_locked_file_raises_an_alarm_while_control_goes_on(store_of):
    depot = busy_depot(1)
    loop = Loop(depot, at("12:00"), 0.38, store=store_of(depot))
    loop.until(loop.drawing)
    with closing(sqlite3.connect(loop.store.path, isolation_level=None)) as other:
        other.execute("BEGIN IMMEDIATE")
        with pytest.raises(NotSaved):
            loop.override("force-off", pile=1)
        loop.step()
        assert loop.drawing() == set()
        assert "history" in loop.alarms
    while loop.log.trouble:
        time.sleep(0.05)
    loop.run(0.5)
    assert "history" not in loop.alarms
    assert [override.pile for override in loop.store.open_overrides()] == [1]


def test_a_pile_found_on_its_fallback_does_not_cost_the_bus_its_cheap_charge():
    loop = Loop(small_depot([duty("B1", "07:00", "12:00")], buses=1), at("20:00"), 0.3)
    loop.mock.piles[1].bus, loop.mock.piles[1].limit_kw = loop.mock.fleet.buses["B1"], 30
    loop.mock.advance(loop.clock.advance(MINUTE))
    loop.restart()
    loop.run(10)
    assert loop.drawing() == set()
    assert (loop.bus("B1").starts >= at("23:00"), loop.bus("B1").target_soc > 0.9) == (True, True)


def test_a_finished_charge_is_still_finished_after_a_restart(store_of):
    depot = small_depot([duty("B1", "12:00", "14:00")], buses=1)
    loop = Loop(depot, at("06:00"), 0.5, store=store_of(depot), cycle_s=30)
    loop.until(lambda: any(pile.state == "finished" for pile in loop.snapshot.piles), 90)
    loop.log.sync().result()
    loop.restart()
    assert loop.pile(loop.bus("B1").pile).state == "finished"


@pytest.mark.parametrize("jump", [3 * HOUR, -3 * HOUR])
def test_an_override_lasts_its_time_through_a_jump_of_the_clock(store_of, jump):
    depot = small_depot(buses=0)
    loop = Loop(depot, at("12:00"), store=store_of(depot), cycle_s=30)
    loop.override("force-off", 30, pile=1)
    loop.clock_error = jump
    loop.run(10)
    loop.log.sync().result()
    loop.restart()
    assert loop.run(18)[-1].overrides
    assert not loop.run(3)[-1].overrides


def test_an_override_ends_while_the_pc_sleeps():
    loop = Loop(small_depot(buses=0), at("12:00"))
    loop.override("force-off", 30, pile=1)
    assert not loop.step(HOUR).overrides


def test_a_start_on_damaged_history_says_so():
    loop = Loop(small_depot(buses=0), at("12:00"))
    memory = Memory(damage=("A plan cannot be read.",))
    controller = Controller(loop.depot, loop, loop, loop.log, memory, **loop.options)
    (alarm,) = controller.cycle().snapshot.alarms
    assert alarm.needs_attention
    assert alarm.text.endswith("A plan cannot be read.")
