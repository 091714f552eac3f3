"""New settings on running lines."""

import time

import pytest

from hardware.emulator import Fault
from pebgui.domain.commissioning import Health
from pebgui.domain.devices import Commands
from pebgui.domain.wiring import Role, Transport
from tests.hardware.rig import until


def two_lines(site, **options):
    """The piles on A, and all else on B."""
    depot = site.wired(**options)
    wiring = depot.wiring
    return depot.but(
        wiring=wiring.but(
            lines=[wiring.lines[0].but(name=name) for name in "AB"],
            devices=[x.but(line="A" if x.pile else "B") for x in wiring.devices],
        )
    )


def test_a_setting_rebuilds_only_the_lines_that_it_changes(rig):
    site = rig.site(transport=Transport.TCP)
    depot = two_lines(site)
    devices = site.connect(depot)
    site.command({1: 50}, storage_kw=-40)
    piles, others = devices.lines
    depot = depot.but(site=depot.site.but(safe_power_kw=60), buses=depot.buses[:5])
    devices.configure(depot).result()
    assert devices.lines == [piles, others]
    site.until(lambda: ("fallback_kw", 20) in site.written("Pile 1"))
    a, b = depot.wiring.lines
    devices.configure(depot.but(wiring=depot.wiring.but(lines=(a.but(poll_s=0.03), b)))).result()
    assert (others in devices.lines, piles in devices.lines) == (True, False)
    site.command({1: 70}, storage_kw=-40)
    assert {kw for name, kw in site.written("Storage") if name == "setpoint_kw"} == {-40}
    assert {kw for name, kw in site.written("Pile 1") if name == "limit_kw"} == {50, 70}


def test_control_does_not_wait_for_the_old_line_and_keeps_its_readings(rig):
    site = rig.site()
    devices = site.connect()
    until(lambda: devices.read().meter)
    with devices.lines[0].worker.hold():
        rewired = devices.configure(site.wired(line={"poll_s": 0.03}))
        devices.send(Commands({1: 50}))
        assert not rewired.done()
        assert devices.read().meter
    until(lambda: site.limit_kw(1) == 50)


def test_devices_that_are_removed_leave_no_reading_behind(rig):
    site = rig.site(yard=True)
    devices, depot = site.connect(), site.wired()
    until(lambda: devices.read().buses and len(devices.read().piles) == 3)
    kept = [x for x in depot.wiring.devices if x.role is not Role.YARD and x.pile != 2]
    devices.configure(depot.but(wiring=depot.wiring.but(devices=kept))).result()
    assert (devices.read().buses, set(devices.read().piles)) == ({}, {1, 3})


@pytest.mark.parametrize("line", [{}, {"poll_s": 0.03}], ids=["adopted", "rebuilt"])
def test_observing_rests_the_storage_whenever_it_comes(rig, line):
    site = rig.site("sinexcel-pws2")
    devices = site.connect()
    for attempt in range(10):
        devices.configure(site.wired()).result()
        site.command(storage_kw=-20)
        devices.send(Commands(storage_kw=-25))
        time.sleep(attempt / 1000)
        devices.configure(site.wired(observe_only=True, line=line)).result()
        site.until(lambda: site.storage_kw == 0)


@pytest.mark.parametrize("line", [{}, {"poll_s": 0.03}], ids=["adopted", "rebuilt"])
def test_observing_rests_a_storage_that_was_away_and_whose_watchdog_our_reads_feed(rig, line):
    site = rig.site("sinexcel-pws2")
    devices = site.connect()
    site.command(storage_kw=-20)
    site.faults.add(Fault.SILENCE, unit=4)
    site.until(lambda: site.status("Storage").health is Health.FAILED)
    devices.configure(site.wired(observe_only=True, line=line)).result()
    site.until(lambda: site.status("Storage").health is Health.FAILED)
    site.faults.clear()
    until(lambda: site.storage_kw == 0)
    assert ("setpoint_kw", 0) in site.written("Storage")  # And not its watchdog's doing.
