"""Gateways that queue and wait, connections that go mute, and converters keyed by RTS."""

from concurrent.futures import ThreadPoolExecutor

import pytest
import serial

from hardware.emulator import Fault
from hardware.modbus.wire import client
from hardware.modbus.wire.errors import LineError
from pebgui.domain.commissioning import Health
from pebgui.domain.progress import no_progress
from pebgui.domain.wiring import Transport
from tests.hardware.rig import Table, commissioning, needs_pty, until

DEAD = (2, 3, 4, 7, 9)
WAIT_S = 0.3


@pytest.fixture
def half_dead(rig, monkeypatch):
    """Two sites. Five of ten piles are dead behind a gateway that waits twice our time-out for
    each. Then one gateway says so, and the other stays silent.
    """
    monkeypatch.setattr(client, "GATEWAY_WAIT_S", WAIT_S)
    sites = [rig.site(depot=rig.demo, transport=Transport.TCP) for _ in range(2)]
    for site, reports in zip(sites, (True, False), strict=True):
        server = site.emulator.server
        server.gateway_wait_s, server.gateway_reports = WAIT_S, reports
        for unit in DEAD:
            site.faults.add(Fault.SILENCE, unit=unit)
    return sites


def test_dead_units_behind_a_gateway_take_no_healthy_one_offline(half_dead):
    for site in half_dead:
        site.connect(line={"timeout_s": WAIT_S / 2})
    for site in half_dead:
        until(lambda site=site: all(x.requests >= 3 for x in site.commissioning.status()))
        healthy = [x for x in site.commissioning.status() if x.device.unit not in DEAD]
        assert len(healthy) == 7
        # The machine may stall once.
        assert sum(x.errors.get("no reply", 0) for x in healthy) <= 1


def test_a_probe_through_a_gateway_blames_only_the_dead(half_dead):
    def blamed(site):
        statuses = commissioning().probe(site.wired(line={"timeout_s": WAIT_S / 2}), no_progress)
        return tuple(x.device.unit for x in statuses if x.health is Health.FAILED)

    with ThreadPoolExecutor() as pool:
        assert list(pool.map(blamed, half_dead)) == [DEAD, DEAD]


@pytest.mark.parametrize("transport", [Transport.TCP, Transport.RTU_OVER_TCP])
def test_a_mute_connection_is_replaced(rig, monkeypatch, transport):
    monkeypatch.setattr(client, "GATEWAY_WAIT_S", 0.1)
    site = rig.site(transport=transport)
    site.connect()
    site.command({1: 50})
    site.faults.add(Fault.MUTE, times=1)
    site.until(lambda: site.faults.struck[Fault.MUTE])
    site.command({1: 70})
    assert site.written("Pile 1")[-1] == ("limit_kw", 70)


@needs_pty
@pytest.mark.parametrize(
    ("direction", "levels"), [("rts-high", (True, False)), ("rts-low", (False, True))]
)
def test_the_driver_is_told_the_level_of_rts(rig, monkeypatch, direction, levels):
    told = []
    monkeypatch.setattr(serial.Serial, "_set_rs485_mode", lambda _, mode: told.append(mode))
    assert rig.client(rig.line({1: Table({0: "7"})}, direction=direction)).read(1, 3, 0, 1) == (7,)
    assert [(mode.rts_level_for_tx, mode.rts_level_for_rx) for mode in told] == [levels]


@needs_pty
def test_a_port_that_cannot_switch_with_rts_says_so_and_is_released(rig):
    line = rig.line({1: Table({0: "7"})})
    with pytest.raises(LineError, match="cannot switch the direction with RTS"):
        rig.client(line.but(direction="rts-high")).read(1, 3, 0, 1)
    assert rig.client(line).read(1, 3, 0, 1) == (7,)
