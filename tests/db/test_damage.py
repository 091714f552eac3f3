"""Damaged history never keeps control from starting, and control says what it lost."""

import shutil
import sqlite3
from contextlib import closing

import pytest

from db import Store, checks, repair
from pebgui.app.station import Station
from pebgui.control.memory import recall
from pebgui.domain.clock import DAY
from pebgui.domain.errors import InputError
from pebgui.domain.series import Interval, SeriesKind
from pebgui.domain.snapshot import Mode
from tests.app.conftest import eventually
from tests.db.samples import T0, schedule, snapshot, sql, usage, write
from tests.fixtures.make_depot import FOLDER
from tests.loop import Loop, at, duty, small_depot, steady

NOW = at("07:00")


@pytest.fixture(scope="module")
def stopped_depot(tmp_path_factory):
    """Half an hour with a row in each table, which ends with a pile forced off and Stop all."""
    path, start = tmp_path_factory.mktemp("stopped") / "depot.sqlite", at("06:30")
    depot = small_depot([duty("B1", "06:35", "06:45", 10), duty("B2", "06:40", "06:50", 10)])
    with Store.create(path, depot.but(buses=depot.buses[:1]), start - DAY, "") as store:
        store.save_depot(depot, start, "")
        for kind in (SeriesKind.PRICES, SeriesKind.LOAD):
            store.add_series(kind, steady(kind, 1, start)[kind].intervals, "file.csv", start, "")
        loop = Loop(depot, start, store=store, cycle_s=15)
        loop.run(25)
        loop.override("force-off", pile=1)
        loop.override("stop-all")
        loop.log.sync().result(60)
    return path


@pytest.fixture
def path(stopped_depot, tmp_path):
    return shutil.copyfile(stopped_depot, tmp_path / "depot.sqlite")


def spoil_page(path, number):
    with path.open("r+b") as stream:
        stream.seek((number - 1) * 4096)
        stream.write(b"\xff" * 4096)


def root_page(path, name):
    return sql(path, "SELECT rootpage FROM sqlite_master WHERE name = ?", name)[0][0]


def page_with(path, text):
    return path.read_bytes().index(text) // 4096 + 1


def remembered(path):
    with Store.open(path) as store:
        store.claim()
        return recall(store, NOW)


def counts(memory):
    return {
        "snapshot": int(memory.snapshot is not None),
        "schedule": int(memory.schedule is not None),
        "overrides": len(memory.overrides),
        "usage": len(memory.usage),
        "journeys": len(memory.journeys),
        "series": sum(len(series.intervals) for series in memory.series.values()),
    }


LAST_CHUNK = "id = (SELECT max(id) FROM snapshots)"


@pytest.mark.parametrize(
    ("statement", "said", "lost"),
    [
        ("bundles SET data = x'00'", "A plan", "schedule"),
        ("schedules SET line = 99", "A plan", "schedule"),
        (f"snapshots SET data = x'00' WHERE {LAST_CHUNK}", "last state", None),
        (f"snapshots SET last = 'x' WHERE {LAST_CHUNK}", "last state", None),
        ("overrides SET kind = 'x' WHERE kind = 'force-off'", "An override", None),
        ("overrides SET until = 'x' WHERE kind = 'stop-all'", "An override", None),
        ("overrides SET extra = '[' WHERE kind = 'stop-all'", "An override", None),
        ("usage SET import_kwh = 'x' WHERE id = 5", "metered energy", "usage"),
        ('usage SET "end" = 9e18 WHERE id = 5', "metered energy", "usage"),
        ("journeys SET soc_out = x'ff' WHERE bus = 'B1'", "trips", "journeys"),
        ("series SET value = 'x' WHERE kind = 'prices'", "imported prices", "series"),
    ],
)
def test_a_damaged_row_costs_only_itself_and_never_a_stop(path, statement, said, lost):
    whole = remembered(path)
    assert (whole.damage, all(counts(whole).values())) == ((), True)
    sql(path, f"UPDATE {statement}")
    memory = remembered(path)
    assert [said in sentence for sentence in memory.damage] == [True]
    assert counts(memory) == {part: n - (part == lost) for part, n in counts(whole).items()}
    with Store.open(path) as store:
        loop = Loop(store.depot(), NOW, store=store)
        assert (loop.step().mode, set(loop.snapshot.overrides)) == (
            Mode.STOPPED,
            {*whole.overrides},
        )


@pytest.mark.parametrize("large", [False, True])
@pytest.mark.parametrize("name", ["overrides", "snapshots", "series", "events", "ix_usage_start"])
def test_a_depot_with_a_damaged_page_is_rebuilt_and_runs(path, name, large, monkeypatch):
    monkeypatch.setattr(repair, "LONGEST_GAP_ROWS", 50)
    if large:
        monkeypatch.setattr(checks, "CHECKED_WHOLE_BYTES", 0)
    spoil_page(path, root_page(path, name))
    before = path.read_bytes()
    with closing(Station(Store.open(path), speed=0)) as station:
        assert eventually(station.scene).snapshot.mode is Mode.STOPPED
        memory = recall(station.history, NOW)
    [kept] = path.parent.glob("depot.damaged-*.sqlite")
    assert (kept.name in memory.damage[0], kept.read_bytes()) == (True, before)
    assert len(memory.usage) >= 25
    checks.require_sound(path)
    assert (len(remembered(path).overrides), remembered(path).damage) == (2, ())


@pytest.mark.parametrize("rebuilt", [False, True])
def test_rows_on_both_sides_of_a_damaged_page_are_kept(store, rebuilt, monkeypatch):
    minutes = [usage(n, band=f"band {n:03}") for n in range(600)]
    write(store, *minutes)
    store.close()
    page = page_with(store.path, b"band 300")
    on_it = store.path.read_bytes()[(page - 1) * 4096 : page * 4096].count(b"band ")
    spoil_page(store.path, page)
    if not rebuilt:  # In a large file, damage in the middle shows only when it is read.
        monkeypatch.setattr(checks, "CHECKED_WHOLE_BYTES", 0)
    with Store.open(store.path) as damaged:
        with pytest.raises(InputError, match="damaged"):
            damaged.usage(T0, T0 + DAY)
        damaged.claim()
        memory = recall(damaged, T0 + DAY)
    assert memory.damage
    assert memory.usage == [minute for minute in minutes if minute in memory.usage]
    # A scan also drops the row at which it meets the damage.
    assert 600 - on_it - (0 if rebuilt else 2) <= len(memory.usage) < 600


def test_only_control_touches_a_damaged_file(path):
    spoil_page(path, root_page(path, "commands"))
    before = path.read_bytes()
    with Store.open(path) as store:
        assert store.usage(NOW - DAY, NOW)
        with pytest.raises(InputError, match="damaged"):
            store.add_series(SeriesKind.PRICES, [Interval(NOW, NOW + DAY, 1)], "", NOW, "")
    assert path.read_bytes() == before


def test_control_starts_on_a_file_that_cannot_be_rebuilt(path, monkeypatch):
    def full_disk(*paths):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(repair, "keep_bytes", full_disk)
    spoil_page(path, root_page(path, "overrides"))
    memory = remembered(path)
    assert "No space left" in memory.damage[0]
    assert len(memory.overrides) == 2


def test_a_damaged_file_of_the_first_release_is_rebuilt_and_migrated(tmp_path):
    path = shutil.copyfile(FOLDER / "depot-0.1.0.sqlite", tmp_path / "depot.sqlite")
    spoil_page(path, root_page(path, "commands"))
    memory = remembered(path)
    assert ("rebuilt" in memory.damage[0], len(memory.overrides)) == (True, 1)


def test_older_settings_never_stand_in_for_the_newest(path):
    sql(path, "UPDATE settings SET depot = '{' WHERE id = 1")
    assert remembered(path).damage == ()
    spoil_page(path, root_page(path, "settings"))
    with pytest.raises(InputError, match="damaged"):
        Store.open(path)
    with pytest.raises(InputError, match="cannot be made"):
        repair.rebuild(path)


def test_screens_can_read_around_damage_and_are_told_of_it(store, demo):
    write(store, snapshot(0), snapshot(900), schedule())
    store.save_depot(demo.but(storage=None), T0 + DAY, "ana")
    with closing(sqlite3.connect(store.path)) as file:
        file.executescript(
            "UPDATE settings SET depot = '{' WHERE id = 1; UPDATE bundles SET data = 7;"
            "UPDATE snapshots SET data = 'x' WHERE id = 1; UPDATE events SET pile = 'x'"
        )
    notes = set()
    history = store.salvage(notes.add)
    assert list(history.snapshots(T0, T0 + DAY, DAY / 96)) == [snapshot(900)]
    assert (history.schedule("s1"), history.events(T0, T0 + DAY)) == (None, [])
    assert history.depot_at(T0) == store.depot()
    assert len(notes) == 4
