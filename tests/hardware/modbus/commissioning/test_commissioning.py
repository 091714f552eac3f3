"""Set-up warnings, the probe's explanations and the guided check."""

import pytest

from hardware import sign_check
from hardware.catalogue import own_folder
from hardware.emulator import Fault
from hardware.modbus.commissioning import probe
from hardware.modbus.commissioning.validation import round_s
from hardware.modbus.profiles.spec import specify
from pebgui.domain.commissioning import Health
from pebgui.domain.errors import Cancelled
from pebgui.domain.progress import no_progress
from pebgui.domain.simulation import Disturbance, DisturbanceKind
from pebgui.domain.wiring import Device, Line, Role, Transport, Wiring
from tests.hardware.rig import commissioning, needs_pty, until


def planned(depot, pile="pebgui-pile", storage="pebgui-storage", line=None, **settings):
    devices = [
        Device(role=Role.PILE, profile=pile, line="A", unit=x.number, pile=x.number, **settings)
        for x in depot.piles
    ]
    devices.append(Device(role=Role.STORAGE, profile=storage, line="A", unit=50))
    devices.append(Device(role=Role.METER, profile="eastron-sdm630", line="A", unit=51))
    lines = [Line(name="A", port="COM1", **(line or {}))]
    return depot.but(wiring=Wiring(lines=lines, devices=devices))


def said(depot):
    return [
        (f"{found.subject}: {found.text}", found.blocking)
        for found in commissioning().review(depot)
    ]


def test_a_sound_wiring_has_no_findings(demo):
    assert said(planned(demo)) == []


def test_the_time_of_a_round_is_wire_time_gaps_and_delays(demo):
    depot = planned(demo, line={"baud": 9600})
    pile = specify(depot, depot.wiring.devices[0])
    characters = (13 + 2 * 21) + (17 + 2 * 2) + 2 * 3.5
    assert round_s(depot.wiring.lines[0], [pile]) == pytest.approx(characters * 11 / 9600 + 0.04)


@pytest.mark.parametrize(("baud", "blocking"), [(4800, False), (1200, True)])
def test_a_line_too_slow_for_a_watchdog_is_one_finding(demo, baud, blocking):
    findings = said(planned(demo, line={"baud": baud}, watchdog_s=4))
    (text,) = [text for text, blocks in findings if "watchdog of 4" in text and blocks == blocking]
    assert text.startswith("Pile 1, 2, 3, 4, 5, 6, 7, 8, 9, 10: A is polled every")


@pytest.mark.parametrize(
    ("options", "words", "blocking"),
    [
        ({"storage": "sinexcel-pws2"}, "Storage: It knows no SOC", True),
        ({"storage": "eastron-sdm630"}, "is for a meter, not a storage", True),
        ({"connector": 2}, "has no connector 2", True),
        ({"pile": "abb-terra-ac"}, "its profile ends at 22.08 kW", False),
        ({"pile": "alpitronic-hypercharger"}, "Set its watchdog to 5 s and its fallback", False),
        ({"fallback_kw": 0}, "No pile charges when control is lost", False),
    ],
)
def test_findings(demo, options, words, blocking):
    assert [blocks for text, blocks in said(planned(demo, **options)) if words in text] == [
        blocking
    ]


def test_fallbacks_that_pass_the_grid_limit_are_pointed_out(demo):
    depot = planned(demo.but(site=demo.site.but(grid_limit_kw=900)), fallback_kw=117)
    assert any("(1,170 kW)" in text and "grid limit (900 kW)" in text for text, _ in said(depot))


def test_a_broken_profile_of_the_users_is_named_and_left_out(rig):
    own_folder().mkdir()
    (own_folder() / "broken.toml").write_text("title = 3", "utf-8")
    assert "broken" not in [profile.name for profile in commissioning().profiles()]
    assert [found.subject for found in commissioning().review(rig.demo)] == ["Profile broken"]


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


def observing(rig, *profiles, depot=None, **changes):
    site = rig.site(*profiles, depot=depot)
    devices = site.connect(observe_only=True, line={"timeout_s": 5}, **changes)
    until(lambda: devices.read().meter and devices.read().storage)
    return site


def test_the_check_passes_a_sound_site_and_writes_only_to_the_storage(rig):
    site = observing(rig, "sunspec-storage")
    assert site.commissioning.check_devices(no_progress).passed
    assert site.commissioning.check_meter(True, no_progress).passed
    assert site.commissioning.check_storage(-80, no_progress).passed
    assert ("setpoint_kw", -80) in site.written("Storage")
    assert site.storage_kw == 0
    assert [name for name in site.emulator.devices if site.written(name)] == ["Storage"]


def test_the_check_names_a_device_that_does_not_answer_well(rig):
    site = observing(rig, "alpitronic-hypercharger")
    site.mock.inject(Disturbance(DisturbanceKind.PILE_BAD_SOC, pile=2))
    verdict = until(lambda: not (v := site.commissioning.check_devices(no_progress)).passed and v)
    assert verdict.text.startswith("Pile 2: Rejected: soc is 6.5")


def test_a_reversed_meter_is_caught_and_corrected(rig):
    verdict = observing(rig, meter={"invert_power": True}).commissioning.check_meter(
        True, no_progress
    )
    assert not verdict.passed
    assert not verdict.corrected.invert_power


@pytest.mark.parametrize(("power", "setpoint"), [(True, False), (False, True), (True, True)])
def test_reversed_storage_signs_are_told_apart_and_corrected(rig, power, setpoint):
    site = observing(rig, storage={"invert_power": power, "invert_setpoint": setpoint})
    verdict = site.commissioning.check_storage(80, no_progress)
    assert not verdict.passed
    assert ("its setpoint" in verdict.text, "measured power" in verdict.text) == (setpoint, power)
    assert (verdict.corrected.invert_power, verdict.corrected.invert_setpoint) == (False, False)


def test_a_jump_of_the_other_load_gives_no_verdict_on_the_signs(rig):
    site = observing(rig)

    def surge(done):
        if done >= 1 / 3:
            site.mock.inject(Disturbance(DisturbanceKind.LOAD_SURGE, amount=-160))

    verdict = site.commissioning.check_storage(80, surge)
    assert (verdict.passed, verdict.corrected) == (False, None)


def test_a_storage_that_cannot_run_fails_the_check(rig, monkeypatch):
    monkeypatch.setattr(sign_check, "PATIENCE_S", 0.2)
    site = observing(rig)
    site.mock.inject(Disturbance(DisturbanceKind.STORAGE_FAULT))
    until(lambda: site.devices.read().storage.fault)
    assert "cannot run: fault code 1" in site.commissioning.check_storage(80, no_progress).text


def test_cancelling_the_test_rests_the_storage(rig):
    site = observing(rig)

    def cancel(done):
        if site.storage_kw:
            raise Cancelled

    with pytest.raises(Cancelled):
        site.commissioning.check_storage(80, cancel)
    until(lambda: site.written("Storage")[-1] == ("setpoint_kw", 0))


def test_the_storage_is_not_tested_beyond_the_grid_limit(rig):
    site = observing(rig, depot=rig.small.but(site=rig.small.site.but(grid_limit_kw=500)))
    assert "grid limit" in site.commissioning.check_storage(-500, no_progress).text
    assert site.written("Storage") == []


def test_the_storage_is_not_tested_while_control_runs_it(rig):
    site = rig.site()
    site.connect()
    assert "Go back to observing" in site.commissioning.check_storage(80, no_progress).text
    assert site.written("Storage") == []
