import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory

from db import Store, file, migrations, settings, tables
from db.file import File
from pebgui.domain.actions import Override, OverrideKind
from pebgui.domain.alarms import Event, EventKind
from pebgui.domain.clock import DAY, HOUR
from pebgui.domain.errors import InputError
from pebgui.domain.records import OverrideRecord
from pebgui.domain.series import Interval, SeriesKind
from pebgui.domain.wiring import Wiring
from tests.db.samples import SECOND, T0, journey, schedule, snapshot, sql, usage, write


def renamed(depot, name):
    return depot.but(site=depot.site.but(name=name))


def folder(path):
    return {each.name: each.read_bytes() for each in path.parent.iterdir() if each.is_file()}


def test_a_new_file_holds_the_depot_and_uses_a_write_ahead_log(tmp_path, demo):
    path = tmp_path / "new folder" / "Dépôt #1 50%.sqlite"
    Store.create(path, demo, T0, "ana", demo=True).close()
    with Store.open(path) as store:
        assert (store.depot(), store.is_demo, store.extent()) == (demo, True, None)
    assert sql(path, "PRAGMA journal_mode") == [("wal",)]


def test_create_refuses_an_existing_file(store, demo):
    with pytest.raises(InputError, match="already exists"):
        Store.create(store.path, renamed(demo, "Other"), T0, "ana")
    assert store.depot() == demo


def test_a_create_that_breaks_off_leaves_no_depot(tmp_path, demo, monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr(settings, "add_version", interrupt)
    with pytest.raises(KeyboardInterrupt):
        Store.create(tmp_path / "depot.sqlite", demo, T0, "ana")
    assert {each.suffix for each in tmp_path.iterdir()} <= {".lock"}


def test_the_migrations_make_the_tables_that_the_code_uses(store):
    assert ScriptDirectory(migrations.FOLDER).get_current_head() == tables.REVISION
    with closing(File(store.path)) as opened, opened.reading() as connection:
        assert compare_metadata(MigrationContext.configure(connection), tables.metadata) == []


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda path: path.unlink(), "does not exist"),
        (lambda path: path.write_bytes(b""), "not a depot's file"),
        (lambda path: path.write_bytes(b"bus,out,back\n" * 99), "not a depot's file"),
        (lambda path: sql(path, "PRAGMA application_id = 0"), "not a depot's file"),
        (lambda path: sql(path, "UPDATE alembic_version SET version_num = '0999'"), "newer"),
        (lambda path: path.write_bytes(path.read_bytes()[:20_000]), "damaged"),
        (lambda path: sql(path, "UPDATE timetables SET data = x'00'"), "damaged"),
        (lambda path: sql(path, "UPDATE settings SET depot = '{}'"), "settings cannot be read"),
        (lambda path: sql(path, "DELETE FROM settings"), "damaged"),
        (lambda path: sql(path, "DROP TABLE usage"), "usage"),
    ],
)
def test_a_file_that_is_not_sound_is_refused_untouched(store, spoil, message):
    store.close()
    spoil(store.path)
    before = folder(store.path)
    with pytest.raises(InputError, match=message) as refusal:
        Store.open(store.path)
    assert store.path.name in str(refusal.value)
    assert folder(store.path) == before


def test_a_newer_file_keeps_the_log_that_a_kill_left(store, tmp_path):
    store.depot()  # An open connection keeps the log from being folded in.
    sql(store.path, "UPDATE alembic_version SET version_num = '0999'")
    copies = [
        shutil.copyfile(f"{store.path}{ending}", tmp_path / f"killed.sqlite{ending}")
        for ending in ("", "-wal")
    ]
    before = [copy.read_bytes() for copy in copies]
    with pytest.raises(InputError, match="newer"):
        Store.open(copies[0])
    assert [copy.read_bytes() for copy in copies] == before


def test_a_damaged_record_is_named_as_such(store):
    write(store, snapshot(0))
    sql(store.path, "UPDATE snapshots SET data = substr(data, 1, 50)")
    with pytest.raises(InputError, match=r"damaged.*Restore a backup"):
        store.snapshot_at(T0)


def test_one_controller_at_a_time_but_any_number_of_readers(store, demo):
    store.claim()
    with Store.open(store.path) as second:
        assert second.depot() == demo
        with pytest.raises(InputError, match="in use by another"):
            second.claim()
        store.close()
        second.claim()


def minutes_seen_by_another_program(path):
    count = "print(*c.execute('SELECT count(*) FROM usage').fetchone())"
    script = f"import sqlite3, sys; c = sqlite3.connect(sys.argv[1]); {count}; c.close()"
    return int(subprocess.check_output([sys.executable, "-c", script, path]))


@pytest.mark.parametrize("restored", [False, True])
def test_a_file_dialog_and_then_a_report_do_not_cost_a_running_depot_its_log(store, restored):
    path = store.path.with_stem("restored") if restored else store.path
    store.backup(store.path.with_stem("restored"))
    store.close()
    with Store.open(path) as running:
        running.claim()
        write(running, usage(0))
        for ending in ("", "-wal", "-shm"):
            path.with_name(path.name + ending).open("rb").close()
        assert minutes_seen_by_another_program(path) == 1
        write(running, usage(1))
        assert minutes_seen_by_another_program(path) == 2
    assert not path.with_name(f"{path.name}-wal").exists()


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux needs a second lock")
def test_a_system_without_locks_per_handle_still_runs_its_depot(store, monkeypatch, caplog):
    monkeypatch.setattr("fcntl.F_OFD_SETLK", 9999)
    store.claim()
    write(store, usage(0))
    assert minutes_seen_by_another_program(store.path) == 1
    assert "only SQLite's own locks" in caplog.text


def test_settings_are_versioned_in_the_order_of_saving(store, demo):
    second, third = renamed(demo, "Second"), renamed(demo, "Third").but(storage=None)
    store.save_depot(second, T0 + 2 * HOUR, "ben")
    store.save_depot(second, T0 + 3 * HOUR, "ben")
    assert store.depot_at(T0 - DAY) == store.depot_at(T0 + HOUR) == demo
    assert store.depot_at(T0 + 2 * HOUR) is store.depot_at(T0 + DAY)
    assert store.depot_at(T0 + 2 * HOUR) == second
    store.save_depot(third, T0 + HOUR, "cy")  # The clock has jumped back.
    assert store.depot() == store.depot_at(T0 + DAY) == third
    assert [(event.text, event.by) for event in store.events(T0 + SECOND, T0 + DAY)] == [
        ("Settings changed: site, storage.", "cy"),
        ("Settings changed: site.", "ben"),
    ]
    assert sql(store.path, "SELECT count(*) FROM timetables") == [(1,)]


def test_the_log_says_when_the_devices_come_under_control_or_leave_it(store, demo):
    for hour, observe_only in enumerate((True, False, True), 1):
        store.save_depot(demo.but(wiring=Wiring(observe_only=observe_only)), T0 + hour * HOUR, "cy")
    assert [event.text for event in store.events(T0 + 2 * HOUR, T0 + DAY)] == [
        "Settings changed: wiring. The devices are now controlled.",
        "Settings changed: wiring. The devices are now only observed.",
    ]


def test_recorded_days_keep_the_settings_that_they_ran_with(store, demo):
    """A simulation's clock is not the PC's, by which the command line stamps what it imports."""
    imported, tried, live, later = (renamed(demo, name) for name in "abcd")
    store.save_depot(imported, T0 + 9 * DAY, "ana")
    write(store, snapshot(-900))
    running, trial = store.recorder(), store.recorder(depot=tried)
    assert store.depot() == imported
    running.record(snapshot(0))
    store.save_depot(live, T0 + SECOND, "ana")
    running.record(snapshot(2))
    trial.record(snapshot(900))
    running.close()
    trial.close()
    store.save_depot(later, T0 - DAY, "ana")
    ran_with = [store.depot_at(T0 + second * SECOND) for second in (-901, -900, 1, 2, 900)]
    assert (ran_with, store.depot()) == ([imported, imported, imported, live, tried], later)


def test_days_that_the_first_release_simulated_before_the_set_up_find_their_settings(store, demo):
    imported, then = renamed(demo, "Imported"), T0 - 900 * SECOND
    store.save_depot(imported, T0 + HOUR, "ana")
    write(store, Event(then, EventKind.SYSTEM, "Control started"), snapshot(-900))
    store.save_depot(renamed(demo, "Afterwards"), T0 + DAY, "ana")
    sql(store.path, "UPDATE snapshots SET settings = NULL, revision = 1")
    sql(store.path, "UPDATE settings SET revision = 1")
    store.save_depot(renamed(demo, "After the update"), T0 - DAY, "ana")
    assert store.depot_at(then) == imported


def test_the_log_is_folded_in_under_the_write_lock_and_cut_back(store, monkeypatch):
    connect, locked = file.connect, []

    def try_to_write(statement):
        if "wal_checkpoint" in statement:
            with closing(sqlite3.connect(store.path, timeout=0)) as other:
                try:
                    other.execute("BEGIN IMMEDIATE")
                except sqlite3.OperationalError:
                    locked.append(statement)

    def watched(*arguments):
        connection = connect(*arguments)
        connection.set_trace_callback(try_to_write)
        return connection

    monkeypatch.setattr(file, "connect", watched)
    store.claim()
    write(store, Event(T0, EventKind.SYSTEM, "x" * 2 * file.WAL_LIMIT_BYTES))
    write(store, usage(0))
    assert len(locked) == 1
    assert file.beside(store.path, "-wal").stat().st_size <= file.WAL_LIMIT_BYTES


@pytest.fixture
def next_version(tmp_path, monkeypatch):
    """Become a version with a second migration, whose last statement is given."""

    def become(last_statement):
        scripts = shutil.copytree(migrations.FOLDER, tmp_path / "scripts")
        (scripts / "versions" / "next.py").write_text(
            f"from alembic import op\nrevision, down_revision = '0999', {tables.REVISION!r}\n"
            "def upgrade():\n    op.execute('ALTER TABLE usage ADD note TEXT')\n"
            f"    op.execute({last_statement!r})\n",
            "utf-8",
        )
        monkeypatch.setattr(migrations, "FOLDER", scripts)
        monkeypatch.setattr(tables, "REVISION", "0999")

    return become


def test_an_older_file_is_backed_up_and_then_migrated(store, next_version):
    write(store, usage(0))
    store.claim()
    old = sql(store.path, "SELECT * FROM alembic_version")
    next_version("UPDATE usage SET note = 'new'")
    with pytest.raises(InputError, match="in use by another"):
        Store.open(store.path)
    store.close()
    with Store.open(store.path) as migrated:
        assert migrated.usage(T0, T0 + DAY) == [usage(0)]
    assert sql(store.path, "SELECT note FROM usage") == [("new",)]
    [backup] = store.path.parent.glob("depot.before-0999-*.sqlite")
    assert sql(backup, "SELECT * FROM alembic_version") == old


def test_a_migration_that_fails_is_undone_whole(store, next_version):
    store.close()
    next_version("DROP TABLE absent")
    with pytest.raises(InputError, match="was undone"):
        Store.open(store.path)
    with pytest.raises(sqlite3.OperationalError, match="no such column"):
        sql(store.path, "SELECT note FROM usage")


def test_pruning_keeps_what_is_recent_or_still_needed(store, demo, monkeypatch):
    monkeypatch.setattr("db.retention.ROWS_AT_ONCE", 2)
    held = Override(OverrideKind.OUT_OF_SERVICE, "ana", T0, pile=1)
    over = OverrideRecord(Override(OverrideKind.PAUSE, "ana", T0), T0 + HOUR)
    cut = T0 + 2 * DAY
    old = [snapshot(0), *map(usage, range(5)), journey(), schedule("old"), over]
    recent = [snapshot(2 * 86400), usage(2 * 1440), schedule("in force", cut - HOUR)]
    write(store, *old, *recent, OverrideRecord(held))
    assert store.prune(cut) == len(old) + 1  # And the event of the set-up.
    assert store.extent() == (cut, cut)
    assert store.usage(T0, cut + DAY) == [usage(2 * 1440)]
    assert store.schedule("in force")
    assert store.overrides(T0, cut) == [OverrideRecord(held)]
    store.prune(cut + 9 * DAY)
    assert (store.last_snapshot(), store.depot()) == (recent[0], demo)


def test_history_set_aside_is_whole_there_and_gone_here(store, demo, tmp_path):
    prices = (Interval(T0, T0 + HOUR, 0.3),)
    store.add_series(SeriesKind.PRICES, prices, "prices.csv", T0, "ana")
    store.save_depot(renamed(demo, "Real"), T0 + DAY, "ana")
    recorder = store.recorder()
    for record in (snapshot(0), usage(0), OverrideRecord(Override(OverrideKind.PAUSE, "ana", T0))):
        recorder.record(record)
    store.set_history_aside(tmp_path / "simulated.sqlite")
    assert (store.last_snapshot(), store.open_overrides()) == (None, [])
    assert store.usage(T0, T0 + DAY) == store.events(T0, T0 + DAY, kinds=list(EventKind)) == []
    assert store.depot_at(T0).site.name == "Real"
    assert store.series(SeriesKind.PRICES, T0, T0 + DAY).intervals == prices
    with Store.open(tmp_path / "simulated.sqlite") as aside:
        assert (aside.last_snapshot(), aside.depot_at(T0 - HOUR)) == (snapshot(0), demo)
    with pytest.raises(InputError, match="already exists"):
        store.set_history_aside(tmp_path / "simulated.sqlite")
