"""The probe's explanations."""

import pytest

from hardware.emulator import Fault
from hardware.modbus.commissioning import probe
from pebgui.domain.commissioning import Health
from pebgui.domain.progress import no_progress
from pebgui.domain.wiring import Transport
from tests.hardware.rig import commissioning, needs_pty, until


def probed(rig, depot, name, **options):
    device = next(device for device in depot.wiring.devices if device.name == name)
    (status,) = commissioning().probe(depot, no_progress, device, **options)
    return status


def test_settings_can_be_probed_before_they_are_applied_and_nothing_is_written(rig):
    site = rig.site("eastron-sdm630")
    status = probed(rig, site.wired(line={"timeout_s": 5}), "Meter")
    values = {value.name: value for value in status.values}
    assert (status.health, status.causes) == (Health.GOOD, ())
    assert (values["voltage_l1_v"].words, values["voltage_l1_v"].value) == ((0x4366, 0), 230)
    assert not any(device.written for device in site.emulator.devices.values())


@pytest.mark.parametrize("baud", [115200, 38400])
def test_a_running_line_lends_its_port_and_carries_on(rig, baud):
    site = rig.site()
    site.connect(line={"timeout_s": 5})
    site.command({1: 50})
    draft = site.wired(line={"timeout_s": 5, "baud": baud})
    assert {x.health for x in site.commissioning.probe(draft, no_progress)} == {Health.GOOD}
    site.command({1: 70})


@pytest.mark.parametrize(
    ("fault", "line", "cause"),
    [
        (Fault.ECHO, {}, "The adapter echoes"),
        (None, {"echo": True}, "The adapter does not echo"),
        (Fault.BAD_CRC, {}, "Wrong baud rate or parity: the line is set to 115200 8N1"),
        (Fault.SILENCE, {}, "Wires A and B may be swapped"),
        (Fault.FOREIGN, {}, "Another master"),
    ],
)
@needs_pty
def test_likely_causes(rig, fault, line, cause):
    site = rig.site()
    if fault:
        site.faults.add(fault)
    depot = site.wired(line={"timeout_s": 0.1} | line)
    assert until(lambda: cause in " ".join(probed(rig, depot, "Pile 1").causes))


def test_the_wrong_profile_is_suspected(rig):
    depot = rig.site().wired(meter={"profile": "eastron-sdm630"}, line={"timeout_s": 5})
    status = probed(rig, depot, "Meter")
    assert "no such register" in status.summary
    assert "Is eastron-sdm630 the right profile" in status.causes[0]


def test_a_silent_device_among_answering_ones_has_the_wrong_unit_id(rig):
    site = rig.site()
    site.connect(meter={"unit": 99})
    assert until(lambda: "Others on the line answer. Wrong unit id" in str(site.status("Meter")))


@pytest.mark.parametrize(
    ("transport", "mistake", "found"),
    [
        pytest.param(Transport.SERIAL, {"line": {"baud": 9600}}, "at 115200 8N1", marks=needs_pty),
        (Transport.TCP, {"meter": {"unit": 99}}, "no device is set up for unit 5,"),
        (Transport.RTU_OVER_TCP, {"line": {"transport": "tcp"}}, "transport rtu-over-tcp"),
    ],
)
def test_a_search_finds_the_setting_that_works(rig, monkeypatch, transport, mistake, found):
    monkeypatch.setattr(probe, "USUAL_UNITS", range(1, 7))
    monkeypatch.setattr(probe, "USUAL_BAUDS", (19200, 115200))
    site = rig.site(transport=transport)
    site.emulator.server.strict_baud = True
    depot = site.wired(**mistake | {"line": {"timeout_s": 0.1} | mistake.get("line", {})})
    assert until(lambda: found in probed(rig, depot, "Meter", search=True).found)
