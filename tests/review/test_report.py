from dataclasses import replace
from datetime import date

import pytest

from db import Store
from pebgui.app.headless import simulate
from pebgui.domain.case import Strategy
from pebgui.domain.clock import DAY as ONE_DAY
from pebgui.domain.clock import HOUR, MINUTE
from pebgui.domain.costs import costs
from pebgui.domain.errors import InputError
from pebgui.domain.simulation import Scenario
from pebgui.review.report import build_report
from pebgui.review.report.meter import MeterCheck
from pebgui.review.report.uncoordinated import UncoordinatedDepot
from tests.db.samples import T0, journey, snapshot, usage, write
from tests.loop import BERLIN, at, duty, small_depot
from tests.review.recorded import DAY, MARKUP


def test_totals_reconcile_with_the_meter_and_with_each_other(morning, history):
    report = build_report(history, DAY, DAY)
    total = report.total
    assert total.import_kwh == pytest.approx(morning.meter_kwh, rel=0.001)
    assert report.meter.agrees
    assert report.meter.unrecorded_kwh > 10
    assert sum(band.import_kwh for band in report.bands.values()) == pytest.approx(total.import_kwh)
    assert sum(i.energy_cost for i in report.intervals) == pytest.approx(total.energy_cost)
    assert sum(pile.hours for pile in report.piles.values()) == pytest.approx(
        total.pile_hours, 0.03
    )
    priced = costs(history.usage(at("00:00"), at("12:00")), report.depot.tariff.demand, BERLIN)
    assert total.cost == pytest.approx(priced.charging + priced.other_energy)
    assert report.peak.grid_kw == pytest.approx(priced.peak_kw)


def test_incidents_and_caveats_are_listed(history):
    report = build_report(history, DAY, DAY)
    assert (report.total.departures, report.total.overrides) == (6, 1)
    assert report.total.alarms == len(report.alarms) >= 3
    assert MARKUP in [short.bus for short in report.short_journeys]
    assert report.buses[MARKUP].lowest_soc < 0.2
    assert report.simulated
    assert "Only 6.7 of these 24 hours were recorded." in report.notes
    assert any("meter was silent" in note for note in report.notes)


@pytest.mark.parametrize(
    ("first", "last", "message"),
    [
        (DAY + ONE_DAY, DAY + ONE_DAY, "Nothing was recorded on 2026-03-11.*from 2026-03-10"),
        (date.min, date(2026, 3, 1), "Nothing was recorded from"),
        (DAY, DAY - ONE_DAY, "before it starts"),
    ],
)
def test_a_span_without_a_record_is_refused(history, first, last, message):
    with pytest.raises(InputError, match=message):
        build_report(history, first, last)


def test_each_billing_period_pays_for_its_own_peak(tmp_path):
    """One hour on each of three days; the clocks go forward on the first."""
    depot = small_depot(demand={"price_per_kw": 31 * 30 * 24})
    hours = {"2026-03-29": 2.0, "2026-03-31": 5.0, "2026-04-01": 3.0}
    with Store.create(tmp_path / "depot.sqlite", depot, T0, "") as store:
        for day, kwh in hours.items():
            first = (at("12:00", day) - T0) // MINUTE
            minutes = [usage(first + n, import_kwh=kwh, piles_kwh=0) for n in range(60)]
            write(store, snapshot(first * 60), *minutes)
        report = build_report(store, date(2026, 3, 29), date(2026, 4, 1))
        assert build_report(store, date.min, date.max).total == report.total
    assert [period.peak.grid_kw for period in report.periods] == pytest.approx([300, 180])
    assert [day.sums.demand_cost for day in report.days] == pytest.approx(
        [9000 * 24 / 23, 9000, 180 * 31]
    )
    assert report.total.saving == pytest.approx(0, abs=1e-6)
    assert report.notes == (
        "Only 3.0 of these 95 hours were recorded.",
        "Part of a day says little of the saving, since charging moves between hours.",
    )


def test_time_that_ran_twice_adds_energy_but_no_peak(tmp_path):
    depot, minutes = small_depot(), [usage(600 + n) for n in range(30)] * 2
    with Store.create(tmp_path / "depot.sqlite", depot, T0, "") as store:
        write(store, snapshot(600 * 60), *minutes)
        report = build_report(store, date.min, date.max)
    assert (report.total.import_kwh, report.peak.grid_kw) == pytest.approx((600, 600))
    assert costs(minutes, depot.tariff.demand, BERLIN).peak_kw == pytest.approx(600)


def test_the_saving_is_the_price_difference_and_no_gain_comes_of_draining_a_bus(tmp_path):
    """Back at noon 90 kWh down, a bus takes 100 kWh: at once for 0.5, or at night for 0.1."""
    depot, noon = small_depot(changeover_min=0), (at("12:00") - T0) // MINUTE

    def saving(night_kwh):
        minutes = [
            usage(noon + n, import_kwh=kwh, piles_kwh=kwh, price_per_kwh=0.5 if n < 300 else 0.1)
            for n in range(600)
            for kwh in [night_kwh / 100 if n >= 500 else 0]
        ]
        trip = journey(minute=noon - 60, bus="B1", kwh=90.0)
        with Store.create(tmp_path / f"{night_kwh}.sqlite", depot, T0, "") as store:
            write(store, snapshot(noon * 60), trip, *minutes)
            return build_report(store, DAY, DAY).total.saving

    assert [saving(kwh) for kwh in (100, 0, 200)] == pytest.approx([40, 40, 40])


def test_the_uncoordinated_model_agrees_with_the_closed_loop():
    duties = [duty(f"B{n}", f"06:{n}0", f"07:{n}0") for n in (1, 2, 3, 4)]
    depot = small_depot(duties, buses=4, bus={"curve": [[0.9, 0.5]]})
    depot = depot.but(policy={"strategy": Strategy.UNCOORDINATED})
    run = simulate(Scenario(depot, at("05:00"), at("11:00")))
    assert all(trip.soc_out > 0.9 for trip in run.journeys)
    # The model's buses leave full, so it is given all that each lacked on its return.
    trips = [replace(trip, kwh=(1 - trip.soc_in) * 300) for trip in run.journeys]
    later = [minute for minute in run.usage if minute.start >= at("07:00")]
    modelled = UncoordinatedDepot().run(depot, later, trips)
    for count in (60, 120, 240):
        real_kwh = sum(minute.piles_kwh for minute in later[:count])
        assert sum(modelled[:count]) == pytest.approx(real_kwh, abs=25)
    assert sum(modelled) > 400


def test_the_uncoordinated_model_charges_on_through_a_gap():
    trip = journey(minute=-60, bus="B1", kwh=90.0)
    minutes = [*map(usage, range(30)), *map(usage, range(120, 180))]
    drawn = UncoordinatedDepot().run(small_depot(changeover_min=0), minutes, [trip])
    assert (sum(drawn[:30]), sum(drawn[30:])) == pytest.approx((50, 0))


def test_the_uncoordinated_model_keeps_the_grid_limit():
    depot = small_depot(grid_limit_kw=390, changeover_min=0)
    trips = [journey(bus, -60, bus=bus, kwh=90.0) for bus in ("B1", "B2")]
    drawn = UncoordinatedDepot().run(depot, map(usage, range(3 * HOUR // MINUTE)), trips)
    assert (max(drawn) * 60, sum(drawn)) == pytest.approx((390 - 240, 200))


@pytest.mark.parametrize(
    ("counters", "agrees", "unrecorded_kwh", "resets"),
    [
        ({0: 100, 1: 110, 2: 120}, True, 0, 0),
        ({0: 100, 1: None, 2: 120}, True, 0, 0),
        ({0: 100, 1: 110, 2: 120.2}, False, 0, 0),
        ({0: 100, 1: 110, 9: 500, 10: 510}, True, 380, 0),
        ({0: 100, 1: 110, 2: 3, 3: 13}, True, 0, 1),
        ({0: 100, 1: 9e6, 2: 9e6 + 10}, True, 0, 1),
        ({0: None, 1: None}, None, 0, 0),
    ],
)
def test_the_meter_check(counters, agrees, unrecorded_kwh, resets):
    check = MeterCheck()
    for minute, counter_kwh in counters.items():
        check.add(usage(minute, meter_kwh=counter_kwh))
    assert (check.agrees, check.unrecorded_kwh, check.resets) == (agrees, unrecorded_kwh, resets)
