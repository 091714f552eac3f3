import pytest

from db import Store
from pebgui.app.headless import simulate
from pebgui.domain.case import Strategy
from pebgui.domain.clock import DAY as ONE_DAY
from pebgui.domain.errors import Cancelled, InputError
from pebgui.domain.simulation import DisturbanceKind, Stress
from pebgui.review.whatif import Changes, WhatIf
from tests.db.samples import T0, snapshot, usage, write
from tests.loop import BERLIN, FLAT, at, small_depot
from tests.review.recorded import DAY


@pytest.fixture
def what_if(history):
    return WhatIf(history, DAY, BERLIN)


def test_it_takes_the_longest_stretch_with_its_faults_and_overrides(what_if):
    scenario = what_if.scenario
    assert (scenario.start, scenario.end) == (at("04:00"), at("10:00"))
    faults = {(fault.kind, fault.pile): fault.minutes for _, fault in scenario.disturbances}
    assert faults == {
        (DisturbanceKind.METER_SILENT, None): pytest.approx(6, abs=2),
        (DisturbanceKind.PILE_FAULT, 1): pytest.approx(80, abs=2),
    }
    assert [record.override.pile for record in scenario.overrides] == [2]
    assert what_if.settings_changed


def test_an_unchanged_run_follows_the_record_and_without_the_override_does_better(morning, what_if):
    before = morning.path.read_bytes()
    recorded, unchanged = what_if.recorded, what_if.run(Changes(), simulate)
    assert unchanged.departures == recorded.departures == 6
    assert unchanged.short_departures >= 1
    assert unchanged.like_for_like == pytest.approx(recorded.cost, rel=0.05)
    assert unchanged.least_cost == pytest.approx(recorded.least_cost, rel=0.05)
    freed = what_if.run(Changes(without_overrides=True, piles=4), simulate)
    assert freed.short_departures < unchanged.short_departures
    assert morning.path.read_bytes() == before


def test_all_changes_reach_the_run(what_if):
    tariff = small_depot(bands=FLAT).tariff
    changes = Changes(Strategy.UNCOORDINATED, storage_kwh=0, piles=1, tariff=tariff)
    run = what_if.run(changes, simulate)
    assert {minute.price_per_kwh for minute in run.usage} == {0.2}
    assert max(minute.piles_kwh / minute.hours for minute in run.usage) == pytest.approx(100, abs=1)
    assert run.costs.wear == run.costs.demand == 0


def test_it_can_be_cancelled(what_if):
    def cancel(done):
        raise Cancelled

    with pytest.raises(Cancelled):
        what_if.run(Changes(), simulate, cancel)


def test_a_day_without_a_record_is_refused(history):
    with pytest.raises(InputError, match="Less than an hour of 2026-03-11"):
        WhatIf(history, DAY + ONE_DAY, BERLIN)


def test_storage_grows_with_its_power_or_is_added(demo):
    doubled = Changes(storage_kwh=1600).applied(demo).storage
    assert (doubled.charge_kw, doubled.wear_per_kwh) == (2000, demo.storage.wear_per_kwh)
    added = Changes(storage_kwh=500, storage_price_per_kwh=300).applied(small_depot()).storage
    assert (added.capacity_kwh, added.discharge_kw, added.price_per_kwh) == (500, 250, 300)


def test_a_bus_keeps_the_piles_that_remain():
    assert Changes(piles=2).applied(small_depot(piles=3, bus={"piles": [2, 3]})).buses[0].piles == (
        2,
    )
    with pytest.raises(InputError, match="B1 fits"):
        Changes(piles=1).applied(small_depot(piles=3, bus={"piles": [2, 3]}))


def test_a_cold_day_is_cold_from_its_start(what_if):
    mild, cold = (
        what_if.run(Changes(Strategy.UNCOORDINATED, stress=Stress(cold=factor)), simulate)
        for factor in (1, 1.8)
    )
    assert cold.arrivals_below_min_soc > mild.arrivals_below_min_soc


def test_two_simulations_that_touch_are_not_one_day(tmp_path):
    minutes = [usage(600 + n, meter_kwh=10.0 * (n % 90)) for n in range(120)]
    with Store.create(tmp_path / "depot.sqlite", small_depot(), T0, "") as store:
        write(store, snapshot(600 * 60), *minutes)
        scenario = WhatIf(store, minutes[0].start.date(), BERLIN).scenario
    assert (scenario.start, scenario.end) == (minutes[0].start, minutes[89].end)
