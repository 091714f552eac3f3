import math
import sqlite3
import subprocess
import sys
import threading
import time
from contextlib import closing, contextmanager
from pathlib import Path

import pytest

from db import Store, backlog, file, recorder
from pebgui.domain.actions import Override, OverrideKind
from pebgui.domain.alarms import Event, EventKind
from pebgui.domain.clock import DAY
from pebgui.domain.errors import NotSaved
from pebgui.domain.records import OverrideRecord
from tests.db.samples import SECOND, T0, snapshot, sql, usage


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(file, "BUSY_S", 0.05)
    monkeypatch.setattr(recorder, "WRITE_EVERY_S", 0.02)


def until(condition):
    while not condition():
        time.sleep(0.005)


@contextmanager
def locked(store):
    with closing(sqlite3.connect(store.path, timeout=60, isolation_level=None)) as other:
        other.execute("BEGIN IMMEDIATE")
        yield


def pause():
    return OverrideRecord(Override(OverrideKind.PAUSE, "ana", T0))


def test_it_writes_unasked_and_rewrites_the_open_chunk(store):
    writer = store.recorder()
    for second in range(3):
        writer.record(snapshot(second))
        until(lambda second=second: store.last_snapshot() == snapshot(second))
    assert sql(store.path, "SELECT count(*) FROM snapshots") == [(1,)]


def test_closing_the_store_writes_what_is_left(store):
    writer = store.recorder()
    writer.record(usage(0))
    store.close()
    assert sql(store.path, "SELECT count(*) FROM usage") == [(1,)]
    with pytest.raises(NotSaved, match="closed"):
        writer.sync().result(60)


def test_a_locked_file_is_trouble_until_it_is_free_and_nothing_is_lost(store):
    writer, action = store.recorder(), pause()
    with locked(store):
        for record in (*map(snapshot, range(0, 1500, 10)), usage(0), action):
            writer.record(record)
        with pytest.raises(NotSaved, match="another program has locked it"):
            writer.sync().result(60)
        assert "locked" in writer.trouble
    until(lambda: writer.trouble is None)
    assert store.open_overrides() == [action.override]
    assert store.usage(T0, T0 + DAY) == [usage(0)]
    assert store.recorded(T0, T0 + DAY) == [(T0, T0 + 1490 * SECOND)]


def test_a_full_disk_is_trouble(store, monkeypatch):
    connect = file.connect

    def connect_to_full_disk(*arguments):
        connection = connect(*arguments)
        connection.execute("PRAGMA max_page_count = 1")
        return connection

    monkeypatch.setattr(file, "connect", connect_to_full_disk)
    writer = store.recorder()
    writer.record(Event(T0, EventKind.SYSTEM, "long " * 9999))
    with pytest.raises(NotSaved, match="the disk is full"):
        writer.sync().result(60)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows does not let an open file go")
def test_a_deleted_file_is_trouble(store):
    writer = store.recorder()
    store.depot()
    store.path.unlink()
    writer.record(pause())
    with pytest.raises(NotSaved, match="cannot be written"):
        writer.sync().result(60)


def test_a_long_outage_gives_up_old_snapshots_and_no_action(store, monkeypatch):
    monkeypatch.setattr(backlog, "MOST_CHUNKS", 2)
    monkeypatch.setattr(backlog, "MOST_ROWS", 5)
    writer, action = store.recorder(), pause()
    with locked(store):
        for record in (action, *map(snapshot, range(0, 6000, 30)), *map(usage, range(20))):
            writer.record(record)
        assert writer.sync().exception(60)
    writer.sync().result(60)
    assert store.open_overrides() == [action.override]
    assert store.extent() == (T0 + 4200 * SECOND, T0 + 5970 * SECOND)
    assert store.usage(T0, T0 + DAY) == [*map(usage, range(15, 20))]
    assert len(store.events(T0, T0 + DAY, containing="is missing")) == 1


def test_a_disk_that_does_not_answer_is_trouble(store, monkeypatch):
    answer, connect = threading.Event(), file.connect
    writer = store.recorder()
    store._file.disconnect()
    monkeypatch.setattr(file, "connect", lambda *args: answer.wait(60) and connect(*args))
    with monkeypatch.context() as patch:
        patch.setattr(recorder, "STUCK_AFTER_S", 0.01)
        writer.record(usage(0))
        until(lambda: writer.trouble)
        with pytest.raises(NotSaved, match="does not answer"):
            writer.sync().result(60)
    answer.set()
    writer.sync().result(60)
    assert store.usage(T0, T0 + DAY) == [usage(0)]


def test_a_faulty_record_does_not_hold_up_the_others(store, caplog):
    writer = store.recorder()
    writer.record(usage(0, import_kwh=math.nan))
    writer.record(snapshot(0, schedule_id=object()))
    writer.record(Event(T0 + SECOND, EventKind.ENTRY, "half a pair: \ud83d", by="ana"))
    writer.record(usage(1))
    writer.sync().exception(60)
    writer.record(snapshot(1))
    writer.sync().result(60)
    assert store.usage(T0, T0 + DAY) == [usage(1)]
    assert store.events(T0, T0 + DAY, containing="half a pair")
    assert store.last_snapshot() == snapshot(1)
    assert "cannot be stored" in caplog.text


_RECORD_UNTIL_KILLED = """
import sys
from itertools import count
from pathlib import Path
from db import Store
from tests.db.samples import snapshot, usage
store = Store.open(Path(sys.argv[1]))
store.claim()
recorder = store.recorder()
for step in count():
    recorder.record(snapshot(step * 30))
    recorder.record(usage(step))
    recorder.sync().result()
    print(step, flush=True)
"""


def test_what_was_confirmed_survives_a_kill_and_the_lock_does_not(store):
    store.close()
    command = [sys.executable, "-c", _RECORD_UNTIL_KILLED, store.path]
    with subprocess.Popen(command, stdout=subprocess.PIPE, cwd=Path(__file__).parents[2]) as child:
        confirmed = [int(child.stdout.readline()) for _ in range(25)]
        child.kill()
        confirmed += map(int, child.stdout)
    with Store.open(store.path) as reopened:
        reopened.claim()
        assert reopened.usage(T0, T0 + DAY)[: len(confirmed)] == [*map(usage, confirmed)]
        assert reopened.last_snapshot().at >= snapshot(confirmed[-1] * 30).at
