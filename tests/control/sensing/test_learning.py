"""Buses that are not as the settings have them."""

from dataclasses import replace

import pytest

from pebgui.domain.actions import EnterSoc
from pebgui.domain.alarms import EventKind
from pebgui.domain.devices import Connector, Readings
from pebgui.domain.snapshot import Place, Quality
from tests.loop import FLAT, Loop, as_yard, at, blind, busy_depot, duty, small_depot


def raised(loop):
    return [event.text for event in loop.log.events if event.kind is EventKind.ALARM]


def never_finished(readings):
    piles = {
        n: replace(pile, state=Connector.PLUGGED) if pile.state is Connector.FINISHED else pile
        for n, pile in readings.piles.items()
    }
    return replace(readings, piles=piles)


@pytest.mark.parametrize("tamper", [None, never_finished])
def test_a_bus_that_stops_at_90_frees_its_pile_and_raises_no_alarm(tamper):
    duties = [duty("B1", "18:00", "20:00"), duty("B2", "18:00", "20:00")]
    free = [{"name": "Paid to charge", "price_per_kwh": -0.01}]
    loop = Loop(
        small_depot(duties, piles=1, bands=free), at("12:00"), 0.8, tamper=tamper, cycle_s=15
    )
    for bus in loop.mock.fleet.buses.values():
        bus.full_soc = 0.9
    loop.until(lambda: max(map(loop.true_soc, ("B1", "B2"))) >= 0.9, within_min=300)
    first = loop.mock.piles[1].bus.settings.id
    loop.until(lambda: loop.drawing() and loop.pile(1).bus != first, within_min=300)
    assert loop.bus(first).traits.stops_at_soc == 0.9
    assert not any(block.bus == first and block.start < 12 for block in loop.plan.charging)
    assert raised(loop) == []


def test_a_worn_battery_is_noticed_in_one_charge_and_remembered(store_of):
    depot = small_depot([duty("B1", "15:00", "20:00", 130)], buses=1, bands=FLAT)
    loop = Loop(depot, at("12:00"), 0.25, store=store_of(depot), cycle_s=30)
    loop.mock.fleet.buses["B1"].capacity_share = 0.8
    loop.run(179)
    assert loop.true_soc("B1") * 240 > 0.2 * 240 + 1.3 * 130
    loop.log.sync().result()
    loop.restart()
    assert loop.bus("B1").traits.capacity == pytest.approx(0.8, abs=0.03)


def test_when_all_buses_charge_slowly_the_piles_are_kept_busy_and_not_blamed():
    duties = [duty(f"B{n}", "06:00", "18:00", 150) for n in (1, 2, 3, 4)]
    loop = Loop(small_depot(duties, buses=4), at("20:00"), 0.25, cycle_s=30)
    loop.inject("slow-charging", minutes=1440, amount=50)
    loop.until(lambda: loop.bus("B1").traits.charging_rate < 1, within_min=300)
    learnt_at, before = loop.now(), sum(map(loop.true_soc, ("B1", "B2", "B3", "B4")))
    loop.until(lambda: loop.now() >= at("05:59", "2026-03-11"), within_min=600)
    possible_kwh = 2 * 45 * (loop.now() - learnt_at).total_seconds() / 3600
    got_kwh = 300 * (sum(map(loop.true_soc, ("B1", "B2", "B3", "B4"))) - before)
    assert got_kwh > 0.9 * min(possible_kwh, 300 * (4 * 0.865 - before))
    assert [view.traits.charging_rate for view in loop.snapshot.buses] == [0.5] * 4
    assert len(raised(loop)) <= 4, raised(loop)


def test_a_slow_bus_on_a_modulating_pile_shows_when_it_has_recovered():
    loop = Loop(as_yard(busy_depot(2)), at("12:00"), 0.25, cycle_s=15)
    loop.inject("slow-charging", minutes=20, amount=50)
    loop.run(19)
    assert loop.bus("B1").traits.charging_rate == 0.5
    loop.run(30)
    assert loop.bus("B1").traits.charging_rate == 1
    assert loop.mock.piles[1].power_kw == 100


def test_the_first_cold_arrivals_warn_of_the_buses_that_are_still_out():
    duties = [duty(f"B{n}", "06:00", "08:00", 100) for n in (1, 2, 3, 4)]
    depot = small_depot([*duties, duty("B5", "06:00", "16:00", 190)], buses=5)
    loop = Loop(depot, at("05:55"), 0.95, cycle_s=30)
    loop.inject("cold", amount=45)
    loop.run(150)
    assert loop.snapshot.consumption > 1.25
    assert "low-return:B5" in loop.alarms
    loop.until(lambda: loop.bus("B5").place is not Place.AWAY, within_min=600)
    assert [e.bus for e in loop.log.events if e.kind is EventKind.LOW_ARRIVAL] == ["B5"]


def test_socs_are_believed_after_a_start_at_which_no_device_had_answered():
    depot, deaf = small_depot([duty("B1", "11:00", "12:10")], buses=1), [True]
    loop = Loop(depot, at("12:00"), 0.9, tamper=lambda readings: Readings() if deaf else readings)
    deaf.clear()
    loop.run(0.2)
    loop.controller.configure(depot)
    loop.until(lambda: loop.bus("B1").place is not Place.AWAY)
    assert loop.step().buses[0].soc.quality is Quality.GOOD


def test_new_settings_leave_an_entered_soc_entered():
    loop = Loop(small_depot(buses=1), at("12:00"), tamper=blind)
    loop.act(EnterSoc("B1", 0.9, "Operator"))
    loop.controller.configure(loop.depot)
    assert loop.step().buses[0].soc.quality is Quality.ENTERED
