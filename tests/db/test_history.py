from dataclasses import replace

import pytest

from pebgui.domain.actions import Override, OverrideKind
from pebgui.domain.alarms import Event, EventKind
from pebgui.domain.clock import DAY, HOUR, MINUTE
from pebgui.domain.history import Digest
from pebgui.domain.records import CommandRecord, OverrideRecord
from pebgui.domain.snapshot import Authority, Value
from tests.db.samples import SECOND, T0, journey, schedule, snapshot, sql, usage, write


def test_each_kind_of_record_comes_back_as_it_went_in(store):
    command = CommandRecord(T0, None, -120.5, Authority.GUARD)
    event = Event(T0 + SECOND, EventKind.ALARM, "B01 is short", bus="B01", pile=2)
    write(store, usage(0), usage(1), journey(), command, event, schedule(), snapshot(0))
    assert store.usage(T0, T0 + MINUTE) == [usage(0)]
    assert store.journeys(T0, T0 + DAY) == [journey()]
    assert store.commands(T0, T0 + DAY) == [command]
    assert store.events(T0 + SECOND, T0 + DAY) == [event]
    assert store.schedule("s1") == schedule()
    assert store.schedule("s2") is None
    assert store.last_snapshot() == snapshot(0)


def test_schedules_come_back_from_open_and_closed_bundles(store):
    recorder = store.recorder()
    made = [schedule(f"plan\n{index}", T0 + index * MINUTE) for index in range(40)]
    for index, each in enumerate(made):
        recorder.record(each)
        if index % 3 == 0:
            recorder.sync().result(60)
            assert store.schedule(each.id) == each
    assert [store.schedule(each.id) for each in made] == made
    assert sql(store.path, "SELECT count(*) FROM bundles") == [(3,)]


def test_journeys_and_overrides_replace_their_earlier_record(store):
    override = Override(OverrideKind.FORCE_OFF, "ana", T0, pile=1, reason="cable")
    write(store, journey(), OverrideRecord(override))
    assert store.open_overrides() == [override]
    ended = OverrideRecord(override, T0 + HOUR, "ben")
    write(store, journey(soc_in=0.3), ended)
    assert store.journeys(T0, T0 + DAY) == [journey(soc_in=0.3)]
    assert store.open_overrides() == []
    assert store.overrides(T0 + MINUTE, T0 + 2 * MINUTE) == [ended]
    assert store.overrides(T0 + 2 * HOUR, T0 + DAY) == store.overrides(T0 - DAY, T0) == []


@pytest.mark.parametrize(
    ("filters", "found"),
    [
        ({"containing": "100%"}, [0]),
        ({"containing": "_"}, []),
        ({"containing": "b01"}, [0, 1]),
        ({"containing": "ÖMER"}, [2]),
        ({"containing": "'; --"}, []),
        ({"limit": 2}, [1, 2]),
        ({"kinds": {EventKind.ALARM}}, [1]),
        ({"bus": "B01"}, [1]),
    ],
)
def test_events_are_searched_literally(store, filters, found):
    at = T0 + HOUR
    events = [
        Event(at, EventKind.CHARGE_END, "B01 is at 100%"),
        Event(at, EventKind.ALARM, "B01 needs 1000 kWh", bus="B01"),
        Event(at, EventKind.OVERRIDE, "Pile 1 forced off", by="ömer"),
    ]
    write(store, *events)
    assert store.events(at, at + DAY, **filters) == [events[index] for index in found]


def test_any_instant_gives_the_snapshot_that_stood_then_and_gaps_give_none(store):
    seconds = [*range(0, 1500, 7), *range(3000, 3100)]
    write(store, *map(snapshot, seconds))
    for second in range(-5, 3200, 13):
        stood = max((s for s in seconds if second - 60 <= s <= second), default=None)
        assert store.snapshot_at(T0 + second * SECOND) == (
            None if stood is None else snapshot(stood)
        )
    assert store.recorded(T0 + MINUTE, T0 + DAY) == [
        (T0 + MINUTE, T0 + 1498 * SECOND),
        (T0 + 3000 * SECOND, T0 + 3099 * SECOND),
    ]
    assert store.extent() == (T0, T0 + 3099 * SECOND)
    one_by_one = (store.snapshot_at(T0 + step * 50 * SECOND) for step in range(144))
    assert list(store.snapshots(T0, T0 + 2 * HOUR, 50 * SECOND)) == list(filter(None, one_by_one))


def test_time_that_ran_twice_replays_its_second_run(store):
    again = [replace(snapshot(second), grid_kw=Value(-1.0)) for second in range(100, 150)]
    write(store, *map(snapshot, range(300)), *again)
    assert store.last_snapshot() == again[-1]
    assert store.snapshot_at(T0 + 120 * SECOND) == again[20]
    assert store.snapshot_at(T0 + 160 * SECOND) == snapshot(160)


def test_control_does_not_resume_from_backfill(store):
    write(store, snapshot(-500), backfill=True)
    assert store.last_snapshot() is None
    write(store, snapshot(0))
    write(store, snapshot(-900), backfill=True)
    assert store.last_snapshot() == snapshot(0)
    assert store.snapshot_at(T0 - 900 * SECOND) == snapshot(-900)


def test_digest(store):
    alarm = Event(T0, EventKind.ALARM, "short")
    minutes = [usage(minute, wear_cost=1.0) for minute in range(30)]
    write(store, *minutes, alarm, alarm, journey(), journey("t2", short_kwh=3.0))
    assert store.digest(T0, T0 + DAY) == Digest(0.5, 180.0, 2, 0, 1)
    assert store.digest(T0 - DAY, T0) == Digest(0, 0, 0, 0, 0)


def test_the_digest_counts_low_arrivals_once_whichever_version_recorded_them(store):
    back = {"arrived": T0 + HOUR}
    write(store, journey("old", -90, soc_in=0.01, **back), journey("fine", soc_in=0.9, **back))
    sql(store.path, "UPDATE journeys SET revision = 1")
    low, move = (Event(T0 + HOUR, kind, "") for kind in (EventKind.LOW_ARRIVAL, EventKind.MOVE))
    write(store, journey("new", soc_in=0.01, **back), low, move, move, move)
    digest = store.digest(T0, T0 + DAY)
    assert (digest.low_arrivals, digest.moves) == (2, 3)
