"""What the depot does not do as planned."""

import pytest

from pebgui.domain.actions import EnterSoc, IdentifyBus
from pebgui.domain.errors import InputError
from pebgui.domain.snapshot import Place, Quality
from tests.loop import Loop, at, blind, busy_depot, duty, small_depot, without_yard

TWO_TRIPS = [duty("B1", "12:00", "13:00"), duty("B1", "14:15", "15:00")]


def test_an_arrival_is_planned_for_at_once():
    loop = Loop(small_depot(TWO_TRIPS, buses=1), at("12:30"), 0.7)
    arrived = loop.until(lambda: loop.bus("B1").place is not Place.AWAY).at
    schedule = loop.step() and loop.scene.schedule
    assert schedule.made == arrived
    assert schedule.trigger.startswith("B1 arrived")
    assert schedule.case.buses[0].soc == pytest.approx(loop.true_soc("B1"), abs=0.001)


def test_a_late_bus_is_announced_short_before_it_is_back():
    loop = Loop(small_depot(TWO_TRIPS, buses=1), at("12:30"), 0.6, cycle_s=15)
    loop.inject("bus-late", minutes=65, bus="B1")
    loop.until(lambda: "short:B1" in loop.alarms, within_min=90)
    assert loop.bus("B1").place is Place.AWAY
    assert loop.alarms["short:B1"].text.startswith("B1 will leave ")
    assert " kWh short at 14:15" in loop.alarms["short:B1"].text


def test_the_wrong_bus_on_a_pile_is_seen_and_the_right_one_still_charged():
    depot = small_depot([duty("B1", "14:00", "18:00", 130)], piles=1)
    loop = Loop(depot, at("12:00"), [0.38, 1.0], cycle_s=15)
    loop.inject("wrong-bus")
    loop.until(lambda: loop.pile(1).bus == "B2")
    loop.step()
    assert loop.scene.schedule.trigger == "B2 was plugged in at pile 1"
    loop.until(lambda: loop.bus("B1").place is Place.AWAY, within_min=120)
    assert loop.true_soc("B1") >= 0.2 + 1.3 * 130 / 300


def test_a_call_that_nobody_follows_raises_an_alarm_and_later_a_short_one():
    loop = Loop(busy_depot(1), at("12:00"), 0.45, cycle_s=15)
    loop.inject("call-ignored", bus="B1")
    loop.until(lambda: "call:B1" in loop.alarms)
    assert loop.until(lambda: "short:B1" in loop.alarms).at < at("12:50")


def test_the_bus_on_a_failed_pile_is_called_to_another():
    loop = Loop(small_depot([duty("B1", "13:45", "18:00", 130)], buses=1), at("12:00"), 0.38)
    loop.until(loop.drawing)
    (failed,) = loop.drawing()
    loop.inject("pile-fault", minutes=20, pile=failed)
    loop.step()
    assert loop.pile(failed).bus == "B1"
    assert "Overheated" in loop.alarms[f"pile-fault:{failed}"].text
    loop.until(lambda: loop.drawing() == {3 - failed}, within_min=30)
    loop.run(21)
    assert not loop.alarms


def test_a_pile_that_does_not_start_is_given_up_on():
    loop = Loop(small_depot([duty("B1", "13:45", "18:00", 130)], buses=1), at("12:00"), 0.38)
    loop.until(lambda: loop.bus("B1").pile)
    deaf = loop.mock.piles[loop.bus("B1").pile]
    deaf.run = lambda *_: None
    loop.until(lambda: f"pile-refused:{deaf.settings.number}" in loop.alarms)
    loop.until(loop.drawing, within_min=15)


def test_a_changed_timetable_is_planned_for_at_once():
    loop = Loop(small_depot([duty("B1", "07:00", "12:00")], buses=1), at("12:30"), 0.3)
    loop.run(1)
    loop.controller.configure(small_depot([duty("B1", "14:00", "18:00")], buses=1))
    loop.run(0.25)
    assert loop.bus("B1").departs == at("14:00")
    assert loop.bus("B1").starts < at("13:15")


def test_a_depot_with_no_gateway_and_blind_piles_runs_on_entries_and_metered_energy():
    loop = Loop(busy_depot(2), at("11:00"), [0.4, 0.5], tamper=blind, cycle_s=15)
    assert loop.bus("B1").soc.value is None
    loop.act(EnterSoc("B1", 0.4, "Operator"))
    loop.act(EnterSoc("B2", 0.5, "Operator"))
    loop.until(lambda: loop.snapshot.at >= at("13:29"), within_min=150)
    for name in "B1", "B2":
        assert loop.bus(name).soc.quality is Quality.ENTERED
        assert loop.bus(name).soc.value == pytest.approx(loop.true_soc(name), abs=0.005)
        assert loop.true_soc(name) >= loop.bus(name).need_soc - 0.005
    assert [bus.place for bus in loop.run(2)[-1].buses] == [Place.AWAY] * 2


def test_a_nameless_bus_is_charged_and_asked_about():
    loop = Loop(small_depot(), at("12:00"), 0.4, tamper=blind)
    loop.mock.piles[2].bus = loop.mock.fleet.buses["B2"]
    loop.run(1)
    assert loop.drawing() == {2}
    assert "pile-nameless:2" in loop.alarms
    loop.act(IdentifyBus(2, "B2", "Operator"))
    loop.run(0.25)
    assert (loop.pile(2).bus, loop.pile(2).bus_quality) == ("B2", Quality.ENTERED)
    assert "pile-nameless:2" not in loop.alarms
    with pytest.raises(InputError, match="No bus is plugged in at pile 1"):
        loop.act(IdentifyBus(1, "B1", "Operator"))


def test_an_entry_cannot_contradict_the_piles_own_word():
    loop = Loop(busy_depot(2), at("12:00"), 0.38)
    loop.until(lambda: len(loop.drawing()) == 2)
    with pytest.raises(InputError, match="itself reports"):
        loop.act(IdentifyBus(1, loop.pile(2).bus, "Operator"))


def test_without_a_gateway_a_trips_energy_is_learnt_at_the_next_plug():
    loop = Loop(small_depot(TWO_TRIPS, buses=1), at("11:00"), 0.45, tamper=without_yard, cycle_s=15)
    loop.until(lambda: loop.snapshot.at > at("13:40"), within_min=170)
    (journey,) = loop.log.journeys.values()
    (arrival,) = loop.mock.fleet.arrivals
    assert journey.kwh == pytest.approx((journey.soc_out - arrival.soc) * 300, abs=0.5)
    assert not journey.timed


def test_calls_stay_steady_through_a_busy_morning(demo):
    loop = Loop(demo, at("00:30"), 0.7, cycle_s=15)
    loop.run(90)
    calls = [event for event in loop.log.events if event.kind == "call"]
    charges = [event for event in loop.log.events if event.kind == "charge-start"]
    assert len(charges) > 10
    assert len(calls) <= 1.15 * len(charges) + 3
    assert loop.mock.interruptions == []


def test_a_short_bus_charges_to_the_last_minute_of_a_short_layover():
    loop = Loop(small_depot([duty("B1", "10:09", "12:00")], buses=1), at("10:00:30"), 0.5)
    loop.mock.piles[1].bus = loop.mock.fleet.buses["B1"]
    loop.run(0.5)
    assert all(snapshot.piles[0].power_kw.value for snapshot in loop.run(7.9))


def test_a_slight_shortage_does_not_hide_a_grave_one_behind_it():
    duties = [duty("B1", "06:00", "12:00", 184), duty("B1", "12:30", "18:00", 170)]
    loop = Loop(small_depot(duties, buses=1), at("00:00"), 1.0)
    loop.run(1)
    assert loop.alarms["short:B1"].text.endswith("short at 12:30")


def test_a_bus_that_cannot_be_back_for_its_next_trip_is_announced():
    loop = Loop(small_depot(TWO_TRIPS, buses=1), at("12:30"), 0.9, cycle_s=30)
    loop.inject("bus-late", minutes=120, bus="B1")
    loop.until(lambda: "missing:B1" in loop.alarms, within_min=115)
