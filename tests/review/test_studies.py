"""The studies, and those of the paper's findings that can be reproduced."""

from datetime import date
from itertools import pairwise

import pytest

from benchmarks.planning_cases import line_case
from pebgui.domain.case import Strategy
from pebgui.domain.errors import Cancelled, InputError
from pebgui.domain.series import Series
from pebgui.planning import read_case
from pebgui.review.studies import StudyDay, default_prices, study_day, study_prices, study_sizing
from pebgui.review.studies.day import run
from tests.planning.small import bus, case, storage

MONDAY = date(2026, 1, 5)


class NoImports:
    def series(self, kind, start, end):
        return Series(())


@pytest.fixture(scope="module")
def day(demo):
    return study_day(demo, MONDAY, NoImports())


def storage_only(day, price):
    return run(day.with_storage(price), Strategy.STORAGE_ONLY)


def test_on_arrival_a_second_daily_cycle_pays_below_6197_a_kwh(day):
    usable_kwh = 800 * 0.8
    assert storage_only(day, 8000).stored_kwh_per_day == pytest.approx(usable_kwh, rel=0.05)
    assert storage_only(day, 6210).stored_kwh_per_day < 1.5 * usable_kwh  # some shaves the peak
    assert storage_only(day, 6185).stored_kwh_per_day == pytest.approx(2 * usable_kwh, rel=0.02)


def test_below_that_the_schedule_stays_and_the_cost_falls_as_in_table_4(day):
    runs = [storage_only(day, price) for price in (6000, 4000, 2000)]
    for dearer, cheaper in pairwise(runs):
        assert cheaper.plan.peak_kw == pytest.approx(dearer.plan.peak_kw, rel=0.01)
        assert dearer.annual_cost - cheaper.annual_cost == pytest.approx(62_250, rel=0.02)


def test_on_the_outside_case_it_falls_by_about_67000(reference):
    day = StudyDay(read_case(reference / "planning/cases/chongqing.json")[0], 4000, 15000)
    fall = storage_only(day, 4000).annual_cost - storage_only(day, 2000).annual_cost
    assert fall == pytest.approx(67_000, rel=0.03)


def test_coordinating_the_buses_is_worth_more_than_the_storage_and_both_are_best(day):
    assert default_prices(day) == [8000, 6000, 4000, 2000]
    rows = {row.strategy: row for row in study_prices(day, [4000])}
    ranked = (Strategy.FAST, Strategy.NO_STORAGE, Strategy.STORAGE_ONLY, Strategy.UNCOORDINATED)
    costs = [rows[strategy].run.annual_cost for strategy in ranked]
    assert costs == sorted(costs)
    assert rows[Strategy.FAST].saving == costs[1] - costs[0]
    assert rows[Strategy.STORAGE_ONLY].saving == costs[3] - costs[2]
    assert costs[0] < rows[Strategy.HEURISTIC].run.annual_cost
    assert not any(row.run.plan.shortfalls for row in rows.values())


def test_every_strategy_buys_the_day_s_energy_and_no_more(day):
    used_kwh = sum(stay.trip_kwh for each in day.case.buses for stay in each.stays)
    for strategy in (Strategy.UNCOORDINATED, Strategy.FAST):
        charged_kwh = sum(block.kwh for block in run(day.case, strategy).plan.charging)
        assert charged_kwh == pytest.approx(used_kwh, rel=0.015)


def test_cost_falls_with_capacity_and_flattens():
    day = StudyDay(line_case(1, step_min=10), 4000, 15000)
    (curve,) = study_sizing(day, [4000], [400, 800, 3200, 12_800, 25_600])
    costs = [row.run.annual_cost for row in curve.rows]
    assert all(larger < smaller for smaller, larger in pairwise(costs[:5]))
    assert costs[-1] == pytest.approx(costs[-2], rel=0.003)
    assert curve.enough_kwh == 12_800


def arbitrage():
    """A kWh that is moved to the dear hour gains 4, and 60 kWh are used in it."""
    store = storage(capacity_kwh=20, charge_kw=500, discharge_kw=500, min_soc=0, soc=0, end_soc=0)
    return StudyDay(case((1, 5), other_load_kw=(0, 60), storage=store), 1000, 1000)


def test_sizing_finds_where_more_stops_paying_and_the_payback():
    pays, too_dear = study_sizing(arbitrage(), [1000, 5000])
    assert pays.enough_kwh == pytest.approx(60, rel=0.03)
    own = next(row for row in pays.rows if row.capacity_kwh == 20)
    assert own.saving == pytest.approx(365 * 20 * (4 - 1))
    assert own.payback_years == pytest.approx(1000 / (365 * 4))
    assert (too_dear.enough_kwh, too_dear.rows[1].payback_years) == (0, None)
    assert study_sizing(arbitrage(), [1000], [10, 20])[0].enough_kwh is None


def test_a_size_that_is_cheap_because_a_bus_leaves_short_is_not_enough():
    store = storage(capacity_kwh=4, min_soc=0, soc=1, end_soc=1)
    weak = case((1,) * 4, bus(stays=[(0, 1, 10)]), grid_limit_kw=4, storage=store)
    (curve,) = study_sizing(StudyDay(weak, 10, 1000), [10], [4, 8, 16])
    assert curve.enough_kwh == 8


@pytest.mark.parametrize("study", [study_prices, study_sizing])
def test_a_study_reports_progress_and_can_be_cancelled(study):
    seen = []
    study(arbitrage(), progress=seen.append)
    assert seen == sorted(seen)
    assert 0.8 < seen[-1] <= 1

    def cancel(done):
        if done > 0.3:
            raise Cancelled

    with pytest.raises(Cancelled):
        study(arbitrage(), progress=cancel)


def test_a_depot_without_storage_is_lent_one_and_told_so(demo):
    day = study_day(demo.but(storage=None), MONDAY, NoImports())
    assert (day.case.storage.capacity_kwh, day.storage_price) == (790, 1600)
    assert "no storage, so one of 790 kWh" in day.notes[0]


def test_a_day_without_trips_is_refused(demo):
    with pytest.raises(InputError, match="no trips on 2026-01-05"):
        study_day(demo.but(timetable=type(demo.timetable)()), MONDAY, NoImports())


def test_a_flat_tariff_is_named_as_the_reason_for_no_saving(demo):
    tariff = demo.tariff
    flat = tariff.but(bands=[band.but(price_per_kwh=1) for band in tariff.bands])
    assert study_day(demo.but(tariff=flat), MONDAY, NoImports()).notes == ()
    free = flat.but(demand=tariff.demand.but(price_per_kw=0))
    assert "one price all day" in study_day(demo.but(tariff=free), MONDAY, NoImports()).notes[0]
