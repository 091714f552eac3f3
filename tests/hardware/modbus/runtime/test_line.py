"""The device port on running lines: commands, recovery and failing safe."""

import subprocess
import sys
from dataclasses import replace

import pytest

from hardware.emulator import Fault
from hardware.modbus.profiles.loading import load_profile
from hardware.modbus.wire.errors import ErrorKind
from pebgui.domain.clock import MINUTE
from pebgui.domain.commissioning import Health
from pebgui.domain.devices import Commands, Connector, Readings
from pebgui.domain.simulation import Disturbance, DisturbanceKind
from pebgui.domain.wiring import Role, Transport
from resources import ROOT
from tests.hardware.rig import MODBUS_PROFILES, RTU, needs_pty, until

STORAGES = ["pebgui-storage", "sunspec-storage", "sinexcel-pws2"]
PILES = ["pebgui-pile", "abb-terra-ac", "alpitronic-hypercharger"]
QUICK_WATCHDOGS = {"pile": {"watchdog_s": 1, "fallback_kw": 6.9}, "storage": {"watchdog_s": 1}}


@pytest.mark.parametrize("profile", MODBUS_PROFILES)
def test_every_profile_is_served_read_and_commanded(rig, profile):
    site = rig.site(profile, yard=profile == "pebgui-yard")
    devices, rules = site.connect(), load_profile(profile)
    limit_kw = 117 if rules.switched else 13.8
    site.command({1: limit_kw, 2: 0}, storage_kw=-25)

    def agrees():
        seen, truth = devices.read(), site.mock.read()
        if not (len(seen.piles) == 3 and seen.storage and seen.meter):
            return False
        return (
            (seen.piles[1].state, seen.piles[2].state) == (Connector.CHARGING, Connector.PLUGGED)
            and (seen.piles[1].power_kw, seen.piles[2].limit_kw) == (pytest.approx(limit_kw), 0)
            and seen.storage.power_kw == pytest.approx(-25, abs=0.02)
            and seen.storage.soc == pytest.approx(truth.storage.soc, abs=0.002)
            and seen.meter.power_kw == pytest.approx(truth.meter.power_kw, abs=0.5)
            and len(seen.buses) == 24 * (rules.role is Role.YARD)
            and all(abs(x.soc - truth.buses[bus].soc) < 0.002 for bus, x in seen.buses.items())
        )

    site.until(agrees)
    assert not any(x.errors.get(ErrorKind.REFUSED) for x in site.commissioning.status())


def test_three_kinds_of_line_run_at_once(rig):
    kinds = {Role.PILE: RTU, Role.STORAGE: Transport.TCP, Role.METER: Transport.RTU_OVER_TCP}
    sites = {role: rig.site(transport=transport) for role, transport in kinds.items()}
    wirings = {role: site.wired().wiring for role, site in sites.items()}
    wiring = wirings[Role.PILE].but(
        lines=[wiring.lines[0].but(name=role) for role, wiring in wirings.items()],
        devices=[x.but(line=x.role) for x in wirings[Role.PILE].devices],
    )
    devices = rig.devices(rig.small.but(wiring=wiring))
    devices.send(Commands({2: 50}, storage_kw=30))
    until(lambda: sites[Role.PILE].limit_kw(2) == 50 and sites[Role.STORAGE].storage_kw == 30)
    assert until(lambda: devices.read().meter)
    assert (sites[Role.METER].limit_kw(2), sites[Role.PILE].storage_kw) == (0, 0)


def test_a_call_on_the_yard_board_moves_the_bus(rig):
    site = rig.site(yard=True)
    site.connect()
    site.command(calls={"B24": 2})
    site.until(lambda: ("call[23]", 2) in site.written("Yard"))
    site.clock.offset += 20 * MINUTE
    site.until(lambda: site.devices.read().piles[2].vehicle_id == "B24")


def test_an_observing_site_writes_nothing_even_when_told_to_or_closed(rig):
    site = rig.site(yard=True)
    devices = site.connect(observe_only=True, control_timeout_s=0.1)
    site.commands = Commands({1: 117}, 100, {"B01": 1})
    site.polls(8)
    devices.close()
    assert [device.written for device in site.emulator.devices.values()] == [[]] * 6


def test_a_device_that_is_left_out_or_was_never_read_is_not_written_to(rig):
    site = rig.site()
    site.faults.add(Fault.SILENCE, unit=2, function=3)
    site.connect()
    site.commands = Commands({1: 50, 2: 50})
    site.until(lambda: site.limit_kw(1) == 50 and site.status("Pile 2").health is Health.FAILED)
    assert site.written("Pile 2") == site.written("Pile 3") == site.written("Storage") == []
    assert 2 not in site.devices.read().piles


def test_commands_are_held_to_the_ratings(rig):
    site = rig.site()
    site.connect()
    site.command({3: 20})
    site.commands = Commands({1: 1e9, 2: -5, 3: float("nan")}, storage_kw=-1e9)
    site.until(lambda: [*map(site.limit_kw, (1, 2, 3)), site.storage_kw] == [117, 0, 0, -1000])


def test_a_dead_device_is_backed_off_while_the_others_stay_fresh(rig):
    site = rig.site()
    devices = site.connect(line={"timeout_s": 0.1})
    site.until(lambda: len(devices.read().piles) == 3)
    site.mock.inject(Disturbance(DisturbanceKind.PILE_SILENT, pile=2))
    site.until(lambda: site.status("Pile 2").health is Health.FAILED)
    last, asked = devices.read().piles[2], site.status("Pile 2").requests
    site.polls(24)
    assert site.status("Pile 2").requests - asked <= 12
    assert (devices.read().piles[2], devices.read().dead_lines) == (last, ())
    site.mock.calm()
    site.until(lambda: devices.read().piles[2].at > last.at)


def test_a_line_on_which_nothing_answers_is_reported_once(rig):
    site = rig.site()
    site.faults.add(Fault.SILENCE)
    devices = site.connect(line={"timeout_s": 0.05})
    (dead,) = until(lambda: devices.read().dead_lines)
    assert (dead.name, dead.piles, dead.storage, dead.meter) == ("Emulator", (1, 2, 3), True, True)
    site.faults.clear()
    until(lambda: not devices.read().dead_lines)


@needs_pty
def test_an_adapter_that_is_plugged_in_again_is_picked_up_and_sent_everything(rig, tmp_path):
    first, second, link = rig.site(), rig.site(), tmp_path / "by-id"
    link.symlink_to(first.emulator.server.port)
    second.devices = devices = first.connect(line={"port": str(link)})
    first.command({1: 80}, storage_kw=40)
    link.unlink()
    first.emulator.close()
    until(lambda: any("no such port" in dead.cause for dead in devices.read().dead_lines))
    link.symlink_to(second.emulator.server.port)
    second.command({1: 80}, storage_kw=40)
    assert dict(second.written("Storage")) == {"watchdog_s": 30, "setpoint_kw": 40}
    assert devices.read().dead_lines == ()


def test_a_storage_that_returns_without_its_mode_gets_mode_and_setpoint_again(rig):
    site = rig.site("sunspec-storage")
    site.connect()
    site.command(storage_kw=60)
    site.faults.add(Fault.SILENCE, unit=4)
    site.until(lambda: site.status("Storage").health is Health.FAILED)
    with site.emulator.server.lock:
        site.emulator.devices["Storage"].reboot()
        site.written("Storage").clear()
    site.until(lambda: site.storage_kw == 0)
    site.faults.clear()
    site.command(storage_kw=60)
    assert {"watchdog_s", "mode", "setpoint_kw", "enabled"} <= set(dict(site.written("Storage")))


@pytest.mark.parametrize("fault", [Fault.REFUSED, Fault.IGNORED, Fault.SILENCE])
def test_a_write_that_is_refused_or_dropped_is_not_confirmed_and_is_tried_again(rig, fault):
    site = rig.site()
    devices = site.connect()
    site.command(storage_kw=200)
    site.faults.add(fault, unit=4, function=16)
    site.commands = Commands(storage_kw=0)
    site.until(lambda: site.faults.struck[fault] >= 3)
    site.until(lambda: site.status("Storage").health is Health.DOUBTFUL)
    assert devices.read().storage.setpoint_kw == 200
    site.faults.clear()
    site.until(lambda: devices.read().storage.setpoint_kw == 0)


def test_a_storage_that_takes_no_watchdog_is_held_at_rest(rig):
    site = rig.site()
    storage = site.emulator.devices["Storage"]
    write = storage.write
    storage.write = lambda address, words: address != 4 and write(address, words)
    devices = site.connect()
    site.commands = Commands(storage_kw=200)
    site.until(lambda: (seen := devices.read().storage) and "watchdog" in seen.fault)
    site.polls()
    assert set(storage.written) == {("setpoint_kw", 0)}


def test_the_soc_of_a_silent_battery_is_unknown_while_its_converter_runs_on(rig, monkeypatch):
    monkeypatch.setattr("hardware.joining.BATTERY_SOC_LASTS_S", 0.3)
    site = rig.site("sinexcel-pws2")
    devices = site.connect()
    until(lambda: (seen := devices.read().storage) and seen.soc == 0.5)
    site.faults.add(Fault.SILENCE, unit=5)
    until(lambda: devices.read().storage.soc is None)
    site.command(storage_kw=10)


def test_watchdogs_are_fed_without_any_new_command(rig):
    site = rig.site("sunspec-storage", "alpitronic-hypercharger")
    site.connect(**QUICK_WATCHDOGS).send(Commands({1: 100}, storage_kw=50))
    until(lambda: site.written("Pile 1").count(("limit_kw", 100)) >= 4)
    until(lambda: site.written("Storage").count(("setpoint_kw", 50)) >= 4)


@pytest.mark.parametrize(("pile", "storage"), list(zip(PILES, STORAGES, strict=True)))
def test_a_hung_control_cycle_leaves_the_storage_at_zero_and_piles_at_fallback(rig, pile, storage):
    site = rig.site(pile, storage)
    site.connect(control_timeout_s=0.3, pile={"fallback_kw": 6.9})
    site.command({1: 13.8, 2: 0}, storage_kw=-20)
    site.until(lambda: site.written("Pile 2"))
    site.commands = None
    until(lambda: (site.limit_kw(1), site.limit_kw(2), site.storage_kw) == (6.9, 6.9, 0))
    site.command({1: 13.8, 2: 0}, storage_kw=-20)


def test_reads_do_not_feed_a_watchdog_while_control_hangs(rig):
    site = rig.site("sinexcel-pws2")
    site.connect(control_timeout_s=0.3, **QUICK_WATCHDOGS)
    site.command(storage_kw=-20)
    site.faults.add(Fault.IGNORED)  # So only the converter's own watchdog can stop it.
    site.commands = None
    until(lambda: site.storage_kw == 0)


CONTROLLER = """
import sys, time
from pebgui.app.protocols import site_devices
from pebgui.domain.clock import SystemClock
from pebgui.domain.depot import Depot
from pebgui.domain.devices import Commands
devices = site_devices(Depot.model_validate_json(sys.stdin.read()), SystemClock())
devices.start()
while True:
    devices.send(Commands({1: 13.8}, storage_kw=-20))
    time.sleep(0.1)
"""


@pytest.mark.parametrize(("pile", "storage"), list(zip(PILES[::2], STORAGES[1:], strict=True)))
def test_a_killed_program_leaves_the_storage_at_zero_and_piles_at_fallback(rig, pile, storage):
    site = rig.site(pile, storage)
    on_device = site.emulator.devices["Pile 1"]  # A Hypercharger's are set by hand.
    on_device.spec = replace(
        on_device.spec, fallback_kw=6.9, device=on_device.spec.device.but(watchdog_s=1)
    )
    command = [sys.executable, "-c", CONTROLLER]
    with subprocess.Popen(command, stdin=subprocess.PIPE, cwd=ROOT.parent) as program:
        try:
            program.stdin.write(site.wired(**QUICK_WATCHDOGS).model_dump_json().encode())
            program.stdin.close()
            until(lambda: (site.limit_kw(1), site.storage_kw) == (13.8, -20))
        finally:
            program.kill()
    until(lambda: (site.limit_kw(1), site.storage_kw) == (6.9, 0))


def test_closing_rests_the_storage_and_reopening_interrupts_no_charge(rig):
    site = rig.site()
    site.connect(line={"timeout_s": 5})
    site.command({1: 117}, storage_kw=-100)
    site.devices.close()
    assert site.written("Storage")[-1] == ("setpoint_kw", 0)
    devices = site.connect()
    assert until(lambda: devices.read().piles.get(1)).limit_kw == 117
    site.command({1: 117}, storage_kw=-100)
    assert {value for name, value in site.written("Pile 1") if name == "limit_kw"} == {117}


def test_piles_fall_back_when_observing_takes_over_and_its_reads_feed_their_watchdogs(rig):
    site = rig.site("abb-terra-ac")
    site.connect(line={"timeout_s": 5}, pile={"fallback_kw": 6.9})
    site.command({1: 13.8})
    site.devices.configure(site.wired(observe_only=True)).result()
    assert site.written("Pile 1")[-1] == ("limit_kw", 6.9)


def test_one_unusable_device_does_not_stop_the_others(rig):
    site = rig.site()
    depot = site.wired(storage={"profile": "deleted"})
    site.connect(depot.but(piles=depot.piles[:2]))
    site.command({1: 40})
    assert "no profile 'deleted'" in site.status("Storage").summary
    assert "no pile 3" in site.status("Pile 3").summary


def test_without_a_wiring_there_is_nothing_to_read(rig):
    assert rig.devices(rig.demo).read() == Readings()
