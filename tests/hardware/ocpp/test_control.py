"""Emulated chargers of both versions under control, judged by what their buses truly draw."""

import time

import pytest

from hardware.emulator.ocpp import ChargerFault as Fault
from pebgui.domain.commissioning import Health
from pebgui.domain.devices import Commands, Connector
from pebgui.domain.progress import no_progress
from pebgui.domain.simulation import Disturbance, DisturbanceKind
from tests.hardware.ocpp.rig import mac

FLOOR = pytest.approx(2 / 0.95)


def test_a_charge_is_limited_paused_and_resumed_in_one_transaction(yard):
    yard.open(chargers=2, outlets=2)
    yard.command({1: 80, 2: 40, 3: 60, 4: 0})
    charges = [x.charge for link in yard.links for x in link.charger.outlets.values()]
    for pile in (1, 3):
        yard.until(lambda pile=pile: (x := yard.pile(pile)) and x.soc and x.power_kw > 55)
        reading = yard.reads(pile, state=Connector.CHARGING, vehicle_id=mac(pile), fallback_kw=30)
        assert reading.soc == pytest.approx(0.4, abs=0.02)
        assert (reading.paused_kw, reading.fallback_after_s, reading.lag_s) == (FLOOR, 20, 3)
    yard.reads(3, power_kw=pytest.approx(60, abs=0.01), limit_kw=60)
    yard.command({1: 0, 2: 40, 3: 0, 4: 70})
    for pile in (1, 3):
        yard.reads(pile, state=Connector.PLUGGED, limit_kw=0)
    yard.command({1: 50, 2: 40, 3: 50, 4: 70})
    assert [x.charge for link in yard.links for x in link.charger.outlets.values()] == charges
    assert {yard.status(pile).health for pile in (1, 2, 3, 4)} == {Health.GOOD}
    assert not yard.violations
    # Each of these has harmed some make: a remote stop, a triggered boot, a station maximum.
    said = str([list(link.calls) for link in yard.links])
    assert not [x for x in ("Stop", "BootNotification", "MaxProfile", "Composite") if x in said]


def test_without_the_central_system_leases_end_and_a_stop_holds(yard):
    makes = [{"lease_s": 4}, {"lease_s": 4}, {"lease_s": 4, "expiry": "duration"}, {"lease_s": 4}]
    yard.open(chargers=4, profiles=makes, faults=[None, Fault.CLOCK_AHEAD, Fault.ONE_PERIOD])
    yard.command({1: 0, 2: 55, 3: 55, 4: 0}, stopped=frozenset({4}))
    yard.reads(4, fallback_kw=FLOOR, keeps_stop=True)
    renewals = len(yard.sent(2, "SetChargingProfile")) + 2
    yard.until(lambda: len(yard.sent(2, "SetChargingProfile")) >= renewals)
    yard.draws({2: 55, 3: 55})
    yard.stop()
    yard.until(lambda: yard.mock.piles[1].power_kw > 3)
    assert [round(x.power_kw) for x in yard.mock.piles.values()] == [30, 30, 30, 2]
    for number in (3, 4):  # The next bus gets the default.
        bus, yard.mock.piles[number].bus = yard.mock.piles[number].bus, None
        outlet = yard.links[number - 1].charger.outlets[1]
        yard.until(lambda outlet=outlet: outlet.status == "Available")
        yard.mock.piles[number].bus = bus
        yard.until(lambda outlet=outlet: outlet.status == "Charging")
    yard.draws({3: 30, 4: 2.1})


def test_a_charger_that_never_answers_a_clearing_gets_its_limits(bench, demo):
    peer = bench.open(demo, answer_s=0.4).peer()
    peer.charge()
    peer.mute, bench.commands = True, Commands({1: 40})
    bench.until(peer.profiles)
    peer.mute = False
    bench.reads(limit_kw=40, fallback_kw=30)


def test_others_profiles_are_cleared_from_a_charger_that_takes_no_call_until_it_boots(bench, demo):
    peer = bench.open(demo).peer(error=["SecurityError", "", {}])
    bench.commands = Commands({1: 40})
    bench.until(lambda: peer.profiles("TxDefaultProfile"))
    peer.error = None
    peer.call("BootNotification")
    clearing = ["ClearChargingProfile", {"chargingProfilePurpose": "TxDefaultProfile"}]
    bench.until(lambda: clearing in peer.calls)


def test_control_that_hangs_gives_way_to_the_fallback_at_once(yard):
    yard.open()
    yard.command({1: 80, 2: 0})
    yard.configure(control_timeout_s=0.5)
    yard.devices.send(yard.commands)
    yard.commands = None
    yard.draws({1: 30, 2: 30})


def test_a_clean_end_takes_back_what_leaned_on_the_storage(yard):
    yard.open()
    yard.command({1: 80, 2: 10}, on_storage=True)
    yard.stop()
    assert yard.links[0].charger.tick(yard.mock.read().piles, 0) == {1: pytest.approx(30)}
    assert yard.links[1].charger.tick(yard.mock.read().piles, 0) == {2: pytest.approx(10)}


def test_transactions_outlive_a_restart_of_either_side(yard):
    yard.open()
    yard.command({1: 80, 2: 80})
    clearings = len(yard.sent(1, "ClearChargingProfile"))
    yard.start(yard.depot)
    yard.command({1: 40, 2: 40})
    for pile in (1, 2):
        yard.reads(pile, state=Connector.CHARGING, vehicle_id=mac(pile), limit_kw=40)
    assert len(yard.sent(1, "ClearChargingProfile")) == clearings  # It was never left unlimited.
    old = [link.charger.outlets[1].charge for link in yard.links]
    for pile in (1, 2):
        assert yard.commissioning.reset(yard.device(pile), no_progress).passed
    for link, charge in zip(yard.links, old, strict=True):
        yard.until(lambda link=link, old=charge: link.charger.outlets[1].charge not in (None, old))
    yard.command({1: 45, 2: 45})
    assert not yard.violations


def test_a_bus_that_was_swapped_during_an_outage_is_known(yard):
    yard.open()
    yard.command({1: 80, 2: 80})
    before = [yard.reads(pile, vehicle_id=mac(pile)) for pile in (1, 2)]
    for link in yard.links:
        link.plugged = False
        yard.chargers.soon(link.drop)
    yard.explains(1, "Disconnected")
    frozen = yard.pile(1).at
    one, two = yard.mock.piles.values()
    one.bus, two.bus = two.bus, one.bus
    yard.draws({1: 30, 2: 30})
    assert before[0].at <= yard.pile(1).at == frozen
    for link in yard.links:
        link.plugged = True
    yard.draws({1: 80, 2: 80})
    yard.reads(1, vehicle_id=mac(2))
    yard.reads(2, vehicle_id=mac(1))


def test_chargers_with_quirks_are_controlled_all_the_same(yard, monkeypatch):
    monkeypatch.setattr("hardware.ocpp.clock.STEADY_S", 2)
    monkeypatch.setattr("hardware.emulator.ocpp.link.DROPOUT_S", 3)
    monkeypatch.setattr("hardware.ocpp.session.CALM_SAMPLES", 1)
    faults = [
        Fault.CLOCK_SLOW,
        Fault.DROPOUTS,
        Fault.MIXED_ENERGY,
        Fault.STOP_WITHOUT_ID,
        Fault.LEVEL_ZERO_ONLY,
        Fault.FOREIGN_PROFILE,
        Fault.ZERO_ABORTS,
        Fault.DEAF_AFTER_PAUSE,
        Fault.BAD_VALUES,
        Fault.PADDED_MAC,
        Fault.BACKLOG,
        Fault.REPEATED_START,
        Fault.QUIET,
        Fault.REBOOTS,
        Fault.DEFAULT_ONLY,
    ]
    makes = [{}] * (len(faults) - 1) + [{"purpose": "TxDefaultProfile"}]
    yard.open(chargers=len(faults), faults=faults, profiles=makes, versions=["1.6"], strict=False)
    piles = range(1, len(faults) + 1)
    for kw in (50, 0):
        yard.command(dict.fromkeys(piles, kw))
    yard.until(lambda: "connections lost" in yard.status(faults.index(Fault.DROPOUTS) + 1).errors)
    yard.command(dict.fromkeys(piles, 40))
    for pile in piles:
        forty = pytest.approx(40, abs=0.1)
        yard.reads(pile, state=Connector.CHARGING, power_kw=forty, vehicle_id=mac(pile))
    yard.explains(faults.index(Fault.REBOOTS) + 1, "keeps restarting")
    assert yard.pile(faults.index(Fault.BAD_VALUES) + 1).soc is None
    yard.explains(1, "Its clock is 10 min slow")
    for pile in yard.mock.piles.values():
        pile.unplug()
    for pile in piles:
        yard.reads(pile, state=Connector.FREE, power_kw=0, vehicle_id=None)
    assert not yard.violations


def test_chargers_that_cannot_be_limited_count_at_full_power(yard):
    faults = [Fault.NO_SMART_CHARGING, Fault.IGNORES_LIMITS, Fault.HANGS, None]
    yard.open(chargers=8, faults=faults * 2, versions=["1.6"] * 4 + ["2.0.1"] * 4)
    yard.commands = Commands(dict.fromkeys(range(1, 9), 40))
    yard.draws({4: 40, 8: 40})
    for refusing, ignoring in ((1, 2), (5, 6)):
        assert yard.explains(refusing, "smart charging is off").health is Health.DOUBTFUL
        assert yard.explains(ignoring, "draws more").health is Health.DOUBTFUL
        for pile in (refusing, ignoring):
            yard.reads(pile, limit_kw=None, fallback_kw=100, keeps_stop=False)
        assert len(yard.sent(refusing, "SetChargingProfile")) < 12


def test_the_others_fallbacks_make_room_while_an_outlet_refuses_limits(yard):
    yard.open(chargers=3, faults=[Fault.NO_SMART_CHARGING])
    yard.commands = Commands({1: 40, 2: 40, 3: 40}, safe_kw=150)
    for pile, fallback_kw in enumerate((100, 25, 25), 1):
        yard.reads(pile, fallback_kw=fallback_kw)
    yard.links[0].charger.faults.clear()
    yard.chargers.soon(yard.links[0].drop)
    for pile in (1, 2, 3):
        yard.reads(pile, fallback_kw=50, keeps_stop=True)


def test_a_fault_comes_in_the_chargers_own_words_and_a_full_bus_is_finished(yard):
    yard.open(chargers=4, faults=[Fault.ODD_ERROR_CODE])
    yard.command(dict.fromkeys((1, 2, 3, 4), 50))
    for pile in (1, 2):
        yard.mock.inject(Disturbance(DisturbanceKind.PILE_FAULT, pile=pile))
    for pile in (3, 4):
        yard.reads(pile, state=Connector.CHARGING, limit_kw=50)
        yard.mock.piles[pile].bus.soc = 1.0
    yard.reads(1, state=Connector.FAULT, fault="Overheat, Overheated")
    yard.reads(2, state=Connector.FAULT, fault="EVSE Problem, Overheated")
    yard.mock.calm()
    for pile, state in enumerate([Connector.CHARGING] * 2 + [Connector.FINISHED] * 2, 1):
        yard.reads(pile, state=state, fault="")


def test_observing_sends_no_profile_and_no_setting(yard):
    yard.open(observe_only=True)
    yard.commands = Commands({1: 0, 2: 0})
    for pile in (1, 2):
        yard.reads(pile, power_kw=pytest.approx(100), limit_kw=None, fallback_kw=None)
        yard.until(lambda pile=pile: {"GetConfiguration", "GetVariables"} & {*yard.sent(pile)})
    yard.stop()
    assert {*yard.sent(1), *yard.sent(2)} == {"TriggerMessage", "GetConfiguration", "GetVariables"}


def test_release_removes_our_profiles_and_unlock_frees_the_cable(yard):
    yard.open()
    yard.command({1: 50, 2: 50})
    assert not yard.commissioning.release(yard.device(1), no_progress).passed
    yard.configure(observe_only=True)
    yard.explains(1, "Release removes that")
    for pile in (1, 2):
        assert yard.commissioning.release(yard.device(pile), no_progress).passed
        assert not yard.links[pile - 1].charger.store.profiles
        assert "connections lost" not in yard.status(pile).errors
    yard.draws({1: 100, 2: 100})
    assert yard.commissioning.unlock(yard.device(1), no_progress).passed
    assert "UnlockCommand" in yard.reads(1, state=Connector.FAULT).fault
    refused = yard.commissioning.unlock(yard.device(2), no_progress)
    assert (refused.passed, "OngoingAuthorizedTransaction" in refused.text) == (False, True)
    assert not yard.violations


def test_an_idle_charger_stays_live_and_a_silent_one_does_not(bench, demo, monkeypatch):
    """This one neither boots nor sends heartbeats, but it answers."""
    monkeypatch.setattr("hardware.ocpp.session.QUIET_HEARTBEATS", 0.5)
    peer = bench.open(demo, heartbeat_s=1, answer_s=1).peer()
    peer.call("StatusNotification", connectorId=1, status="Available", errorCode="NoError")
    first = bench.reads(state=Connector.FREE, power_kw=0)
    bench.until(lambda: ["TriggerMessage", {"requestedMessage": "Heartbeat"}] in peer.calls)
    bench.until(lambda: bench.pile().at > first.at)
    peer.mute = True
    bench.explains(1, "fell silent")
    last = bench.pile()
    time.sleep(0.6)
    assert bench.pile() == last
