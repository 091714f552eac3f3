from concurrent.futures import ThreadPoolExecutor

import pytest

from hardware.emulator.ocpp import ChargerFault as Fault
from pebgui.domain.errors import Cancelled
from pebgui.domain.progress import no_progress


def check(yard, pile, progress=no_progress):
    def done():
        yard.links[pile - 1].charger.outlets[1].sampled_at = 0  # So no step waits for a sample.
        return running.done()

    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(yard.commissioning.check_charger, yard.device(pile), progress)
        yard.until(done)
    return running.result()


def charging(yard, faults, **profile):
    yard.open(len(faults), faults=faults, profiles=[profile] * len(faults), observe_only=True)
    for pile, link in enumerate(yard.links, 1):
        link.charger.settings["measurands"] = "Energy.Active.Import.Register"
        yard.reads(pile, state="charging")


def test_a_good_charger_passes_and_is_left_as_it_was(yard):
    charging(yard, [None, None], storage_lease_s=4)
    verdict = check(yard, 2)
    assert verdict.passed, verdict.text
    assert "down to 50 kW, paused at 2 kW and resumed at 100 kW" in verdict.text
    assert "fell back to 50 kW" in verdict.text
    assert not yard.links[1].charger.store.profiles
    assert not yard.sent(1, "SetChargingProfile")
    yard.draws({2: 100})


def test_it_names_the_step_that_fails(yard):
    charging(yard, [Fault.ZERO_ABORTS, Fault.NO_SMART_CHARGING], pause_kw=0)
    assert "The charge ended when it was to pause" in check(yard, 1).text
    assert "Start a charge" in check(yard, 1).text
    assert "did not take the limit: NotSupported" in check(yard, 2).text


def test_a_cancelled_check_leaves_no_limit_behind(yard):
    def cancel_once_lowered(done):
        if done > 0.3:
            raise Cancelled

    charging(yard, [None])
    with pytest.raises(Cancelled):
        check(yard, 1, cancel_once_lowered)
    yard.draws({1: 100})
    assert not yard.links[0].charger.store.profiles
