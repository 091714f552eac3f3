"""The guided check."""

import pytest

from hardware import sign_check
from pebgui.domain.errors import Cancelled
from pebgui.domain.progress import no_progress
from pebgui.domain.simulation import Disturbance, DisturbanceKind
from tests.hardware.rig import until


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
