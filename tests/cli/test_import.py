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


@pytest.mark.parametrize(
    ("kind", "text", "cause"),
    [
        ("load", "Time,kW\n{0},48210\n{1},48246", "running total"),
        ("solar", "Time,kW\n{0},80000\n{1},70000", "far above the connection's"),
        ("prices", "Time,EUR/kWh\n{0},92\n{1},95", "against the tariff's"),
        ("prices", "Time,EUR/MWh\n{0},0.092\n{1},0.095", "Check the unit"),
        ("temperature", "Time,°C\n{0},271\n{1},272", "272 °C"),
        ("timetable", "Out,Back,km\n06:00,07:00,900", "900.0 km/h"),
    ],
)
def test_what_cannot_be_true_is_stored_only_if_the_user_insists(pebgui, db, kind, text, cause):
    pebgui("import", "depot", EXAMPLES / "depot.toml", "--db", db)
    path, before = db.with_name("odd.csv"), db.read_bytes()
    path.write_text(text.format("2026-01-14 00:00", "2026-01-14 01:00"), "utf-8")
    outcome = pebgui("import", kind, path, "--db", db)
    assert (outcome.code, cause in outcome.err, "--insist" in outcome.err) == (2, True, True)
    assert db.read_bytes() == before
    assert (
        cause in pebgui("import", kind, path, "--db", db, "--insist", "--json").json["warnings"][0]
    )


def test_later_temperatures_replace_a_forecast(pebgui, db, tmp_path):
    for unit, values in (("°F", (50, 50, 50)), ("K", (270.15, 271.15))):
        rows = "".join(f"\n2026-01-14T0{hour}:00Z,{value}" for hour, value in enumerate(values))
        (path := tmp_path / "air.csv").write_text(f"Time,Temperature ({unit}){rows}", "utf-8")
        report = pebgui("import", "temperature", path, "--db", db, "--watch", tmp_path, "--json")
    assert (report.json["unit"], report.json["min"]) == ("°C", -3)
    with Store.open(db) as store:
        start = datetime(2026, 1, 14, tzinfo=UTC)
        stored = store.series(SeriesKind.TEMPERATURE, start, start + timedelta(1))
        assert store.depot().tariff.temperature_watch.folder == str(tmp_path)
    assert [interval.value for interval in stored.intervals] == [-3, -2, 10]
