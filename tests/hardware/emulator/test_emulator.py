"""The emulator as an outside master, mbpoll, finds it."""

import re
import shutil
import socket
import subprocess

import pytest

from hardware.emulator import Emulator
from hardware.mock import MockDepot
from hardware.modbus.wire.errors import DeviceError
from pebgui.domain.clock import MINUTE
from pebgui.domain.errors import InputError
from pebgui.domain.wiring import Transport
from tests.hardware.rig import NIGHT, RTU, needs_pty, until

needs_mbpoll = pytest.mark.skipif(not shutil.which("mbpoll"), reason="mbpoll is not installed")
BOTH = pytest.mark.parametrize(
    "transport", [pytest.param(Transport.SERIAL, marks=needs_pty), Transport.TCP]
)


def mbpoll(site, unit, options, *values):
    line = site.emulator.wiring.lines[0]
    if line.transport is Transport.TCP:
        where = ["-m", "tcp", "-p", str(line.endpoint[1]), line.endpoint[0]]
    else:
        where = ["-m", "rtu", "-b", str(line.baud), "-P", "none", line.port]
    command = ["mbpoll", "-0", "-1", "-B", "-o", "10", "-a", str(unit), *options.split(), *where]
    done = subprocess.run([*command, "--", *map(str, values)], capture_output=True, text=True)
    if done.returncode:
        return done.stderr
    return [float(value) for value in re.findall(r"^\[\d+\]:\s+(\S+)", done.stdout, re.MULTILINE)]


@needs_mbpoll
@BOTH
def test_mbpoll_reads_the_meter(rig, transport):
    site = rig.site("eastron-sdm630", transport=transport)
    assert mbpoll(site, 5, "-t 3:float -r 0 -c 3") == [230, 230, 230]
    (watts,) = mbpoll(site, 5, "-t 3:float -r 52")
    assert watts == pytest.approx(1000 * site.mock.read().meter.power_kw, rel=0.02)
    assert "Illegal data address" in mbpoll(site, 5, "-t 3 -r 900")
    assert "Illegal function" in mbpoll(site, 5, "-t 0 -r 0")


@needs_mbpoll
@BOTH
def test_mbpoll_commands_a_pile_and_the_storage(rig, transport):
    site = rig.site(transport=transport)
    assert mbpoll(site, 2, "-t 4:int -r 19", 64000) == []
    assert mbpoll(site, 4, "-t 4:int -r 5", -150000) == []
    until(lambda: (site.limit_kw(2), site.storage_kw) == (64, -150))
    assert mbpoll(site, 2, "-t 4 -r 0") == [2]
    assert mbpoll(site, 2, "-t 4:int -r 2") == mbpoll(site, 2, "-t 4:int -r 19") == [64000]
    assert mbpoll(site, 4, "-t 4:int -r 2") == [-150000]
    assert "Illegal data address" in mbpoll(site, 2, "-t 4 -r 0", 1)


@needs_mbpoll
def test_a_watchdog_programmed_by_mbpoll_runs_out(rig):
    site = rig.site()
    mbpoll(site, 1, "-t 4 -r 16", 1)
    mbpoll(site, 1, "-t 4:int -r 17", 20000, 90000)
    assert site.written("Pile 1")[-1] == ("limit_kw", 90)
    until(lambda: site.limit_kw(1) == 20)


def test_half_of_a_value_cannot_be_written(rig):
    site = rig.site()
    client = rig.client(site.wired(line={"timeout_s": 10}).wiring.lines[0])
    with pytest.raises(DeviceError, match="no such register"):
        client.write(1, 6, 20, (5,))


@pytest.mark.parametrize("transport", [Transport.TCP, Transport.RTU_OVER_TCP])
def test_it_outlives_a_client_that_talks_nonsense(rig, transport):
    line = rig.site(transport=transport).wired(line={"timeout_s": 10}).wiring.lines[0]
    for nonsense in (
        b"GET / HTTP/1.1\r\n\r\n",
        bytes.fromhex("0001 0000 0002 01 10"),
        b"\xff" * 900,
    ):
        with socket.create_connection(line.endpoint) as connection:
            connection.sendall(nonsense)
    assert rig.client(line).read(1, 3, 0, 1) == (1,)


def test_connectors_share_a_unit_and_a_converter_without_soc_gets_a_battery(rig):
    site = rig.site("alpitronic-hypercharger", "sinexcel-pws2", depot=rig.demo, transport=RTU)
    places = [(x.name, x.unit, x.connector) for x in site.emulator.wiring.devices]
    assert places[3:5] == [("Pile 4", 1, 4), ("Pile 5", 2, 1)]
    assert places[10:] == [("Storage", 4, 1), ("Battery", 5, 1), ("Meter", 6, 1)]


def test_two_profiles_for_one_role_are_refused(demo):
    with pytest.raises(InputError, match="both for the meter"):
        Emulator(demo, MockDepot(demo, NIGHT), profiles=["eastron-sdm630", "sunspec-meter"])


def test_piles_can_be_left_to_another_protocol(rig):
    devices = rig.site(piles=False).emulator.wiring.devices
    assert [(x.name, x.unit) for x in devices] == [("Storage", 1), ("Meter", 2)]


def test_a_command_reads_back_at_once_and_is_obeyed_later(rig):
    site = rig.site(delay_s=600)
    devices = site.connect()
    site.command(storage_kw=-50)
    site.polls()
    assert (devices.read().storage.setpoint_kw, devices.read().storage.power_kw) == (-50, 0)
    site.clock.offset += 11 * MINUTE
    site.until(lambda: devices.read().storage.power_kw == -50)
