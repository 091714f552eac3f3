from datetime import UTC, date, datetime

import pytest

from db import Store
from pebgui.app.headless import simulate
from pebgui.domain.clock import HOUR, day_span
from pebgui.domain.simulation import Scenario
from pebgui.domain.wiring import Wiring
from tests.loop import STORAGE, at, busy_depot, small_depot


def test_a_whole_day_of_the_demo_is_run_recorded_and_judged(pebgui, tmp_path, demo):
    path = tmp_path / "new.sqlite"
    result = pebgui("--db", path, "simulate", "--days", 1, "--start", "2026-01-05", "--json").json
    assert result["trips"] == 147
    assert result["arrivals_below_min_soc"] <= 1
    assert result["interrupted_charges"] == 0
    assert 1 < result["cost"] / result["hindsight_cost"] < 1.06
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


@pytest.mark.parametrize("arguments", [["--days", 0], ["--strategy", "best"], ["--start", "x"]])
def test_bad_options_exit_with_2_and_make_no_file(pebgui, tmp_path, arguments):
    outcome = pebgui("simulate", "--db", tmp_path / "new.sqlite", *arguments)
    assert (outcome.code, arguments[0] in outcome.err) == (2, True)
    assert not (tmp_path / "new.sqlite").exists()
