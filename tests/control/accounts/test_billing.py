import pytest

from pebgui.control.accounts.billing import Billing
from pebgui.domain.actions import EnterPeak, Telemetry
from pebgui.domain.errors import InputError
from tests.loop import STORAGE, Loop, as_yard, at, duty, small_depot

DEMAND = {"price_per_kw": 12}


def wired(line="A", **meter):
    device = {"role": "meter", "profile": "eastron-sdm630", "line": line, **meter}
    wiring = {"lines": [{"name": line, "port": "COM1"}], "devices": [device]}
    return small_depot(demand=DEMAND).but(wiring=wiring)


@pytest.mark.parametrize(
    ("changed", "peak_kw"), [(wired("B"), 400), (wired(unit=7), 400), (wired(invert_power=True), 0)]
)
def test_only_a_meter_that_was_read_wrongly_loses_its_peak(changed, peak_kw):
    billing = Billing(wired(), at("12:00"))
    billing.add(at("12:00"), 0.25, 100)
    billing.configure(changed, at("13:00"))
    assert billing.peak_kw == peak_kw


def test_a_start_in_mid_interval_does_not_spend_the_minutes_that_it_did_not_see():
    night = [duty(f"B{n}", "07:00", "18:00", 200) for n in (1, 2)]
    loop = Loop(small_depot(night, storage=STORAGE, demand=DEMAND), at("04:52"), 0.55)
    grid_kw = [snapshot.grid_kw.value for snapshot in loop.run(7.9)]
    assert sum(grid_kw) / len(grid_kw) <= 1.03 * loop.snapshot.bill.target_peak_kw
    window = loop.scene.schedule.case.demand_window
    assert window.elapsed_mean_kw > 0.7 * loop.snapshot.bill.target_peak_kw


def test_a_false_peak_is_corrected_for_good(store_of):
    depot = small_depot(buses=0, demand=DEMAND, grid_limit_kw=900)
    loop = Loop(depot, at("12:00"), store=store_of(depot), cycle_s=30)
    loop.inject("load-surge", minutes=15, amount=600)
    assert loop.run(20)[-1].bill.peak_kw > 650
    loop.act(EnterPeak(250, "Supervisor"))
    loop.restart()
    assert loop.run(6)[-1].bill.peak_kw == 250
    loop.act(EnterPeak(800, "Supervisor"))
    assert loop.step().bill.target_peak_kw == 800
    assert loop.scene.schedule.case.peak_already_paid_kw == pytest.approx(800, abs=2)
    with pytest.raises(InputError, match="far above the grid limit"):
        loop.act(EnterPeak(250_000, "Supervisor"))


def test_without_a_storage_modulating_piles_hold_the_billing_peak():
    night = [duty(f"B{n}", "07:00", "18:00", 150) for n in (1, 2)]
    loop = Loop(as_yard(small_depot(night, demand=DEMAND)), at("00:00"), 0.5, cycle_s=15)
    target_kw = loop.run(30)[-1].bill.target_peak_kw
    loop.inject("load-surge", minutes=15, amount=20)
    assert loop.run(30)[-1].bill.peak_kw <= 1.02 * target_kw
    assert loop.drawing()


@pytest.mark.parametrize("change", [{"interval_min": 15}, {"billing_day": 5}])
def test_correcting_the_tariff_neither_invents_a_peak_nor_loses_it(change):
    hourly = {**DEMAND, "interval_min": 60}
    billing = Billing(small_depot(demand=hourly), at("10:00"))
    billing.add(at("10:00"), 0.9, 90)
    billing.configure(small_depot(demand=hourly | change), at("10:54"))
    billing.add(at("10:54"), 0.01, 1)
    assert billing.peak_kw == pytest.approx(90, abs=1)


def test_a_new_interval_starts_from_nothing_before_the_accounts_have_come_to_it():
    billing = Billing(small_depot(demand=DEMAND), at("10:00"))
    billing.add(at("10:00"), 0.25 - 1 / 240, 100)
    assert billing.interval(at("10:15"), 400, 15) == (at("10:15"), at("10:30"), 0)


def test_a_rise_of_the_peak_is_not_announced_hours_ahead():
    depot = small_depot([duty("B1", "06:00", "18:00", 20), duty("B1", "19:30", "22:00", 20)], 1)
    depot = as_yard(depot.but(tariff=depot.tariff.but(demand=DEMAND)))
    loop = Loop(depot, at("12:00"), 0.5, cycle_s=60)
    loop.act(Telemetry("B1", soc=0.15))
    loop.run(30)
    assert loop.plan.peak_kw > 1.05 * loop.snapshot.bill.target_peak_kw
    assert "peak" not in loop.alarms
