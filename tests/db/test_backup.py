import sqlite3
import threading
from contextlib import closing

import pytest

from db import Store, file
from db.restore import restore_backup
from pebgui.domain.clock import DAY
from pebgui.domain.errors import InputError
from tests.db.samples import T0, sql, usage, write


def minutes_in(path):
    with Store.open(path) as store:
        return len(store.usage(T0, T0 + 99 * DAY))


@pytest.fixture
def backup(store, tmp_path):
    """It has one minute of history, and the depot has since gained another."""
    write(store, usage(0))
    store.backup(tmp_path / "backup.sqlite")
    write(store, usage(1))
    return tmp_path / "backup.sqlite"


def test_a_backup_while_recording_is_one_file_with_all_that_was_confirmed(store, tmp_path):
    store.claim()
    recorder, stop, confirmed = store.recorder(), threading.Event(), []

    def record():
        while not stop.is_set():
            recorder.record(usage(len(confirmed)))
            confirmed.append(recorder.sync().result(60))

    thread = threading.Thread(target=record)
    thread.start()
    (tmp_path / "stick").mkdir()
    target, at_least = tmp_path / "stick" / "backup.sqlite", 0
    (target.parent / "backup.sqlite.0123abcd.part").write_bytes(b"left by a kill")
    try:
        while at_least < 10:
            at_least = len(confirmed)
            store.backup(target)
            assert minutes_in(target) >= at_least
    finally:
        stop.set()
        thread.join()
    assert list(target.parent.iterdir()) == [target]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("depot.sqlite", "own file"),
        ("depot.sqlite-wal", "own file"),
        (".", "folder"),
        ("a/b", "no folder"),
    ],
)
def test_a_backup_is_refused_a_bad_place(store, tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        store.backup(tmp_path / name)


def test_a_backup_does_not_replace_a_running_depot(store, tmp_path, demo):
    with Store.create(tmp_path / "other.sqlite", demo, T0, "ana") as other:
        write(other, usage(0))
        with pytest.raises(InputError, match="in use"):
            store.backup(other.path)


def test_restore_keeps_what_it_replaces_and_a_reader_follows(store, backup):
    before = backup.read_bytes()
    kept = restore_backup(backup, store.path)
    assert (len(store.usage(T0, T0 + DAY)), minutes_in(kept)) == (1, 2)
    assert restore_backup(backup, store.path) != kept
    assert backup.read_bytes() == before


def test_restore_over_a_damaged_depot_keeps_its_bytes(store, backup):
    store.close()
    store.path.write_bytes(b"wreck" * 999)
    assert restore_backup(backup, store.path).read_bytes() == b"wreck" * 999
    with Store.open(store.path) as restored:
        restored.claim()
        write(restored, usage(5))
        assert file.beside(store.path, "-wal").exists()
    assert minutes_in(store.path) == 2


def test_restore_where_there_is_no_depot(backup, tmp_path):
    assert restore_backup(backup, tmp_path / "new.sqlite") is None
    assert minutes_in(tmp_path / "new.sqlite") == 1


def test_restore_refuses_a_running_depot(store, backup):
    store.claim()
    with pytest.raises(InputError, match="in use by another"):
        restore_backup(backup, store.path)
    assert minutes_in(store.path) == 2


def test_restore_gives_up_on_a_locked_depot(store, backup, monkeypatch):
    monkeypatch.setattr(file, "BUSY_S", 0.05)
    with closing(sqlite3.connect(store.path, isolation_level=None)) as other:
        other.execute("BEGIN IMMEDIATE")
        with pytest.raises(InputError, match="locked"):
            restore_backup(backup, store.path)
    assert minutes_in(store.path) == 2


@pytest.mark.parametrize(
    "spoil",
    [
        lambda path: path.write_bytes(path.read_bytes()[:30_000]),
        lambda path: sql(path, "UPDATE timetables SET data = x'00'"),
    ],
)
def test_restore_refuses_a_damaged_backup(store, backup, spoil):
    spoil(backup)
    with pytest.raises(InputError, match=r"backup\.sqlite.*damaged"):
        restore_backup(backup, store.path)
    assert minutes_in(store.path) == 2
