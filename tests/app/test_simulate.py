from datetime import UTC, date, datetime

import pytest

from db import Store
from pebgui.app.headless import HeadlessRun, simulate
from pebgui.domain.alarms import EventKind
from pebgui.domain.clock import HOUR, day_span
from pebgui.domain.simulation import Scenario, Stress
from pebgui.domain.wiring import Wiring
from tests.loop import FLAT, STORAGE, Log, at, busy_depot, duty, small_depot


def test_a_whole_day_of_the_demo_is_run_recorded_and_judged(pebgui, tmp_path, demo):
    path = tmp_path / "new.sqlite"
    result = pebgui("--db", path, "simulate", "--days", 1, "--start", "2026-01-05", "--json").json
    assert result["trips"] == 147
    assert result["arrivals_below_min_soc"] <= 1
    assert result["interrupted_charges"] == 0
    assert (result["moves"], result["move_cost"], result["unannounced_low_arrivals"]) == (0, 0, 0)
    assert 1 < result["cost"] / result["hindsight_cost"] < 1.08
    assert result["peak_kw"] < demo.site.grid_limit_kw
    start, end = day_span(date(2026, 1, 5), demo.site.zone)
    with Store.open(path) as store:
        usage = store.usage(start, end)
        assert (len(usage), len(store.journeys(start, end))) == (24 * 60, 147)
        assert store.schedule(store.snapshot_at(start + 12 * HOUR).schedule_id).plan.charging
        assert store.commands(start, end)
    assert sum(minute.import_kwh for minute in usage) == pytest.approx(usage[-1].meter_kwh)
    again = pebgui("simulate", "--db", path, "--start", "2026-01-05")
    assert (again.code, "already recorded" in again.err) == (2, True)


def test_a_run_is_reproducible_from_its_seed():
    def run(seed):
        return simulate(Scenario(busy_depot(3, storage=STORAGE), at("12:00"), at("14:00"), seed))

    assert run(1) == run(1) != run(2)


def test_a_connected_depot_is_not_simulated_into(pebgui, tmp_path):
    path = tmp_path / "real.sqlite"
    Store.create(path, small_depot().but(wiring=Wiring()), datetime.now(UTC), "").close()
    outcome = pebgui("simulate", "--db", path)
    assert (outcome.code, "connected to hardware" in outcome.err) == (2, True)


def test_hindsight_is_a_bound_where_control_did_not_know_an_opening_soc():
    """B2 is on no pile and there is no gateway, so control takes it to be at its floor."""
    depot = small_depot([duty("B1", "13:00", "14:00")], piles=1, bands=FLAT)
    outcome = simulate(Scenario(depot, at("12:00"), at("16:00"), stress=Stress(blind=True)))
    assert 0.8 * outcome.costs.charging <= outcome.hindsight_cost <= outcome.costs.charging + 0.01


@pytest.mark.parametrize(("kwh", "cold", "unannounced"), [(150, 2, 1), (290, 1, 0)])
def test_a_low_arrival_is_unannounced_unless_an_alarm_stood_as_it_left(kwh, cold, unannounced):
    depot = small_depot([duty("B1", "13:00", "14:00", kwh)], buses=1, piles=1)
    stress = Stress(cold=cold, mild_days=0)
    outcome = simulate(Scenario(depot, at("12:30"), at("14:30"), 1, stress=stress))
    assert (outcome.arrivals_below_min_soc, len(outcome.low_arrivals)) == (1, 1)
    assert outcome.unannounced_low_arrivals == unannounced
    assert outcome.alarms >= 1 - unannounced
    assert outcome.hindsight_cost <= outcome.costs.charging + 0.01


def test_the_cold_begins_on_the_second_day():
    stress = Stress.parse(["cold=1.35", "Slow = 0.5", "late"])
    found = stress.disturbances(at("00:00"), at("00:00") + 48 * HOUR)
    assert [((when - at("00:00")) / HOUR, d.kind, round(d.amount)) for when, d in found] == [
        (24, "cold", 35),
        (0, "slow-charging", 50),
        (0, "delays", 1),
    ]


@pytest.mark.parametrize(
    ("stresses", "message"),
    [
        (["rain"], "'rain' is not a stress"),
        (["cold"], "cold needs a factor from 0.5 to 5"),
        (["cold=35"], "not '35'"),
        (["slow=nan"], "slow needs a factor"),
        (["blind=1"], "not a stress"),
        (["late", "late"], "given twice"),
    ],
)
def test_a_bad_stress_is_named_and_makes_no_file(pebgui, tmp_path, stresses, message):
    arguments = [part for stress in stresses for part in ("--stress", stress)]
    outcome = pebgui("simulate", "--db", tmp_path / "new.sqlite", *arguments)
    assert (outcome.code, message in outcome.err) == (2, True)
    assert not (tmp_path / "new.sqlite").exists()


@pytest.mark.parametrize("arguments", [["--days", 0], ["--strategy", "best"], ["--start", "x"]])
def test_bad_options_exit_with_2_and_make_no_file(pebgui, tmp_path, arguments):
    outcome = pebgui("simulate", "--db", tmp_path / "new.sqlite", *arguments)
    assert (outcome.code, arguments[0] in outcome.err) == (2, True)
    assert not (tmp_path / "new.sqlite").exists()


def test_simulated_days_keep_the_strategy_that_they_ran_with(pebgui, tmp_path, monkeypatch):
    monkeypatch.setattr("pebgui.app.recorded_run.DAY", HOUR)
    path = tmp_path / "own.sqlite"
    Store.create(path, small_depot(buses=0, piles=1), at("12:00", "2030-01-01"), "").close()
    pebgui("simulate", "--db", path, "--start", "2026-03-10", "--strategy", "uncoordinated")
    with Store.open(path) as store:
        strategies = store.depot_at(at("00:30")).policy.strategy, store.depot().policy.strategy
    assert strategies == ("uncoordinated", "fast")


def test_on_a_yard_control_counts_the_moves_that_the_crew_made_and_hindsight_is_a_bound():
    duties = [duty(f"B{n}", "15:00", "18:00", 170) for n in (1, 2)]
    heating = {"precondition_kw": 12, "precondition_min": 20, "max_soc": 0.98}
    depot = small_depot(duties, piles=1, bus=heating)
    depot = depot.but(
        piles=[depot.piles[0].but(min_kw=10)],
        circuits=[{"name": "Cable", "piles": [1], "limit_kw": 80}],
        crew={"move_cost": 4, "shifts": [{"start": "05:00", "end": "23:00", "moves_per_hour": 12}]},
    )
    log = Log()
    run = HeadlessRun(Scenario(depot, at("12:00"), at("15:05")), log)
    for bus in run.mock.fleet.buses.values():
        bus.soc = 0.7
    run.run()
    outcome = run.outcome()
    assert outcome.moves == sum(event.kind is EventKind.MOVE for event in log.events) >= 2
    assert (outcome.move_cost, outcome.overloaded_s) == (4 * outcome.moves, 0)
    assert outcome.hindsight_cost == pytest.approx(outcome.costs.charging, abs=0.1)
