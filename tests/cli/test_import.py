import json
from datetime import UTC, date, datetime, timedelta

import pytest

from db import Store
from pebgui.domain.home import home
from pebgui.domain.roster import problems, roster
from pebgui.domain.series import SeriesKind
from resources import ROOT

EXAMPLES = ROOT / "examples"
PRICES = EXAMPLES / "prices.csv"


@pytest.fixture
def db(tmp_path):
    return tmp_path / "new" / "depot.sqlite"


def settings(db):
    with Store.open(db) as store:
        return store.depot()


@pytest.mark.parametrize(
    ("kind", "file", "key", "count"),
    [
        ("timetable", "duties.csv", "trips", 12),
        ("timetable", "duties.xlsx", "trips", 12),
        ("timetable", "headways.csv", "trips", 43),
        ("timetable", "run-cut.csv", "trips", 11),
        ("timetable", "gtfs", "trips", 16),
        ("prices", "prices.csv", "intervals", 48),
        ("load", "load.csv", "intervals", 96),
        ("solar", "solar.csv", "intervals", 24),
        ("depot", "depot.toml", "buses", 7),
    ],
)
def test_a_dry_run_of_each_example_writes_nothing(pebgui, kind, file, key, count):
    assert pebgui("import", kind, EXAMPLES / file, "--dry-run", "--json").json[key] == count
    assert "nothing was stored" in pebgui("import", kind, EXAMPLES / file, "--dry-run").out
    assert list(home().iterdir()) == []


@pytest.mark.parametrize("order", [1, -1])
def test_a_feed_and_prices_make_a_depot_and_twice_adds_nothing(pebgui, db, order):
    steps = [("timetable", EXAMPLES / "gtfs"), ("prices", PRICES, "--move-to", "2027-02-01")]
    for step in steps[::order]:
        assert pebgui("import", *step, "--db", db).code == 0
    depot, day = settings(db), date(2027, 2, 1)
    assert (depot.site.name, depot.site.timezone) == ("Riverside Buses", "Europe/Berlin")
    assert depot.tariff.market
    assert len(roster(depot, day)) == 4
    assert problems(depot, day) == []
    again = [pebgui("import", *step, "--db", db, "--json").json for step in steps]
    assert (again[0]["changed"], again[1]["added"]) == (False, 0)
    assert again[1]["first_start"] == "2027-01-31T23:00:00Z"


def test_a_bad_file_stores_nothing(pebgui, db, tmp_path):
    bad = tmp_path / "bad.csv"
    bad.write_text(PRICES.read_text("utf-8") + "2026-03-18 00:00,2026-03-18 01:00,x\n", "utf-8")
    outcome = pebgui("import", "prices", bad, "--db", db)
    assert (outcome.code, outcome.err) == (2, "pebgui: bad.csv, line 50: 'x' is not a number\n")
    assert not db.parent.exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("prices", "missing.csv"), "missing.csv: No such file"),
        (("prices", EXAMPLES), "a folder, not a file"),
        (("prices", PRICES, "--timezone", "Mars"), "not a time zone"),
        (("prices", PRICES, "--unit", "kW"), "not a unit of prices"),
        (("prices", PRICES, "--column", "9"), "there is no column"),
        (("prices", PRICES, "--stamps", "middle"), "--stamps"),
        (("prices", PRICES, "--move-to", "soon"), "--move-to: 'soon' is not a date"),
        (("prices", EXAMPLES / "duties.csv"), "duties.csv"),
        (("timetable", EXAMPLES / "duties.csv", "--map", "size=3"), "'size' is not one of"),
        (("timetable", EXAMPLES / "depot.toml"), "depot.toml"),
    ],
)
def test_bad_input_exits_2_with_the_cause(pebgui, arguments, message):
    outcome = pebgui("import", *arguments, "--dry-run")
    assert outcome.code == 2
    assert message in outcome.err


def test_a_running_depot_takes_series_but_not_settings(pebgui, db):
    pebgui("import", "depot", EXAMPLES / "depot.toml", "--db", db)
    with Store.open(db) as running:
        running.claim()
        assert pebgui("import", "load", EXAMPLES / "load.csv", "--db", db).code == 0
        assert pebgui("import", "timetable", EXAMPLES / "duties.csv", "--db", db).code == 2
        start = datetime(2026, 3, 1, tzinfo=UTC)
        assert len(running.series(SeriesKind.LOAD, start, start + timedelta(30)).intervals) == 96


def test_the_watched_folder_and_its_mapping_are_saved_and_exported(pebgui, db, tmp_path):
    pebgui("import", "prices", PRICES, "--db", db, "--watch", tmp_path)
    assert settings(db).tariff.watch.mapping.column == "Price (EUR/MWh)"
    assert pebgui("export", "depot", tmp_path / "depot.toml", "--db", db).code == 0
    pebgui("import", "depot", tmp_path / "depot.toml", "--db", tmp_path / "copy.sqlite")
    assert settings(tmp_path / "copy.sqlite") == settings(db)
    assert "is a depot's database" in pebgui("export", "depot", db, "--db", db).err


def test_a_forgotten_passphrase_is_removed_only_on_request(pebgui, demo, db, tmp_path):
    locked = demo.but(policy=demo.policy.but(supervisor_hash="forgotten"))
    Store.create(db, locked, datetime.now(UTC), "test").close()
    pebgui("export", "depot", tmp_path / "depot.toml", "--db", db)
    pebgui("import", "depot", tmp_path / "depot.toml", "--db", db)
    assert settings(db) == locked
    pebgui("import", "depot", tmp_path / "depot.toml", "--db", db, "--forget-passphrase")
    assert settings(db) == demo


def samples(reference, *folders):
    manifest = json.loads((reference / "samples" / "MANIFEST.json").read_text("utf-8"))
    found = [entry for entry in manifest if entry["file"].startswith(folders)]
    assert found
    return [(reference / "samples" / entry["file"], entry["facts"]) for entry in found]


def test_published_series_give_their_known_figures(pebgui, reference):
    per_unit = {"EUR/MWh": 1e-3, "CNY/MWh": 1e-3, "p/kWh": 1e-2, "W": 1e-3, "kW": 1}
    for path, facts in samples(reference, "prices", "load"):
        unit, column = facts["unit"].split()[0], facts["column"].replace("5th (no header)", "5")
        flags = ["--timezone", facts["timezone"], "--column", column, "--unit", unit]
        found = pebgui("import", path.parent.name, path, *flags, "--dry-run", "--json").json
        assert found["intervals"] == facts["rows_with_value"], path
        assert found["first_start"] == facts["first_start_utc"].replace("Z", ":00Z"), path
        for key in ("min", "max", "mean"):
            assert found[key] / per_unit[unit] == pytest.approx(facts[key], abs=1e-4), path


def test_published_feeds_give_their_known_figures(pebgui, reference):
    for path, facts in samples(reference, "gtfs"):
        flags = ["--date", facts["service_date"], "--dry-run", "--json"]
        found = pebgui("import", "timetable", path, *flags).json
        assert found["trips"] == facts["trips_after_frequency_expansion"], path
        assert found["blocks"] == facts["blocks"], path
        assert round(found["km"], 1) == (facts["km_shapes"] or facts["km_stop_to_stop"]), path


def test_published_run_cuts_give_their_known_figures(pebgui, reference):
    for path, facts in samples(reference, "timetables"):
        found = pebgui("import", "timetable", path, "--dry-run", "--json").json
        by_name = {kind["name"]: kind for kind in found["day_types"]}
        pairs = [(found, facts)] if "rows" in facts else [(by_name[n], facts[n]) for n in facts]
        for own, known in pairs:
            assert (own["trips"], own["blocks"], own["km"]) == (
                known["rows"],
                known["rotations"],
                known["total_km"],
            ), path
