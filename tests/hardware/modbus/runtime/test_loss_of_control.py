"""What devices are left to do without control, and what their readings say of it."""

import math
import time

import pytest

from hardware.emulator import Fault
from pebgui.domain.devices import Commands
from pebgui.domain.progress import no_progress
from pebgui.domain.wiring import Role
from tests.hardware.rig import until


def values(site, device, name):
    return [value for key, value in site.written(device) if key == name]


def test_readings_give_the_fallback_that_the_device_holds(rig):
    site = rig.site()
    devices = site.connect()
    storage = until(lambda: devices.read().storage)
    pile = until(lambda: devices.read().piles.get(1))
    assert (pile.fallback_kw, pile.fallback_after_s, storage.rests_after_s) == (
        None,
        math.inf,
        None,
    )
    site.command({1: 100}, storage_kw=-50)
    site.polls()
    pile, storage = devices.read().piles[1], devices.read().storage
    assert (pile.fallback_kw, pile.fallback_after_s, pile.keeps_stop) == (30, 30, True)
    assert storage.rests_after_s == 30
    site.faults.add(Fault.IGNORED, unit=1)
    site.commands = Commands({1: 100}, safe_kw=30)
    site.until(lambda: site.faults.struck[Fault.IGNORED] >= 2)
    assert devices.read().piles[1].fallback_kw == 30


def test_shares_follow_the_safe_power_and_are_written_only_when_they_change(rig):
    site = rig.site()
    site.connect()
    for limit_kw, safe_kw in ((100, None), (90, 60), (80, 60), (70, 60.0001)):
        site.command({1: limit_kw}, safe_kw=safe_kw)
    assert values(site, "Pile 1", "fallback_kw") == [30, 20]


@pytest.mark.parametrize("profile", ["pebgui-pile", "pebgui-pile-switched", "abb-terra-ac"])
def test_a_stop_outlasts_a_close_and_a_start_until_control_lifts_it(rig, profile):
    site = rig.site(profile)
    settings = {"pile": {"fallback_kw": 117}, "line": {"timeout_s": 5}}
    devices = site.connect(**settings)
    site.commands = Commands({1: 117})
    site.until(lambda: site.limit_kw(1))
    devices.send(Commands({1: 0}, stopped=frozenset({1})))
    devices.close()
    devices = site.connect(**settings)
    site.commands = Commands()
    site.polls()
    pile = devices.read().piles[1]
    assert (pile.limit_kw, pile.fallback_kw, pile.keeps_stop) == (0, 0, True)
    site.commands = Commands({1: 0})
    site.until(lambda: devices.read().piles[1].fallback_kw)


def test_a_stopped_pile_stays_off_when_control_hangs_and_when_its_watchdog_runs_out(rig):
    site = rig.site()
    site.connect(control_timeout_s=0.3, pile={"watchdog_s": 1})
    site.command({1: 0, 2: 0}, stopped=frozenset({1}))
    site.until(lambda: values(site, "Pile 2", "limit_kw"))
    site.commands = None
    until(lambda: site.limit_kw(2) == 30)
    until(lambda: site.emulator.devices["Pile 1"]._fed_at is None)
    assert site.limit_kw(1) == 0


def test_a_hypercharger_is_paused_harmlessly_and_says_that_it_cannot_keep_a_stop(rig):
    site = rig.site("alpitronic-hypercharger")
    devices = site.connect()
    site.command({1: 100})
    site.command({1: 0}, stopped=frozenset({1}), safe_kw=10)
    pile = devices.read().piles[1]
    assert (pile.fallback_kw, pile.fallback_after_s, pile.keeps_stop) == (30, 5, False)
    devices.close()
    assert values(site, "Pile 1", "limit_kw")[-1] == 1.547


def test_closing_takes_piles_off_the_storage_before_it_rests(rig):
    site = rig.site()
    devices = site.connect(line={"timeout_s": 5})
    site.command({1: 117, 2: 0, 3: 20}, storage_kw=-100, on_storage=True)
    storage, limits = site.emulator.devices["Storage"], []
    write = storage.write

    def note_piles(address, words):
        if words == (0, 0):
            limits.append([pile.limit_kw for pile in site.mock.piles.values()])
        return write(address, words)

    storage.write = note_piles
    devices.close()
    assert limits == [[30, 0, 20]]


def test_a_discharging_storage_is_fed_at_every_poll(rig):
    site = rig.site()
    site.connect()
    site.command(storage_kw=50)
    site.polls(5)
    site.command(storage_kw=-50)
    site.polls(6)
    setpoints = values(site, "Storage", "setpoint_kw")
    assert setpoints.count(50) == 1 < 4 <= setpoints.count(-50)


def test_a_clean_close_disarms_a_latching_watchdog_and_the_next_start_arms_it_first(rig):
    site = rig.site("sinexcel-pws2")
    devices = site.connect(storage={"watchdog_s": 1}, line={"timeout_s": 5})
    site.command(storage_kw=-20)
    devices.close()
    assert site.written("Storage")[-2:] == [("setpoint_kw", 0), ("watchdog_s", 0)]
    time.sleep(1.2)
    site.connect()
    site.command(storage_kw=-20)
    assert site.written("Storage")[-2:] == [("watchdog_s", 30), ("setpoint_kw", -20)]


def test_a_latched_storage_stays_stopped_until_it_is_reset_and_then_starts_at_rest(rig):
    site = rig.site("sinexcel-pws2")
    site.latch_storage()
    devices = site.connect(line={"timeout_s": 5})
    site.commands = Commands(storage_kw=-25)
    site.until(lambda: ("setpoint_kw", -25) in site.written("Storage"))
    assert (site.storage_kw, "watchdog has tripped" in devices.read().storage.fault) == (0, True)
    assert not values(site, "Storage", "start")
    wiring, before = site.wired().wiring, len(site.written("Storage"))
    assert site.commissioning.reset(wiring.only(Role.STORAGE), no_progress).passed
    assert site.written("Storage")[before:][:3] == [
        ("setpoint_kw", 0),
        ("clear_fault", 1),
        ("start", 1),
    ]
    site.command(storage_kw=-25)
    assert "describes no reset" in site.commissioning.reset(wiring.devices[0], no_progress).text


def test_a_reset_that_does_not_help_says_so(rig, monkeypatch):
    monkeypatch.setattr("hardware.modbus.runtime.line.RESET_PATIENCE_S", 1)
    site = rig.site("sinexcel-pws2")
    site.latch_storage()
    site.connect(line={"timeout_s": 5})
    storage = site.emulator.devices["Storage"]
    write = storage.write
    storage.write = lambda address, words: address == 652 or write(address, words)
    verdict = site.commissioning.reset(site.wired().wiring.only(Role.STORAGE), no_progress)
    assert not verdict.passed
    assert verdict.text.startswith("Storage took the reset, but")
