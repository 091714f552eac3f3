"""What is stored is a format: it may grow, and changes in no other way without a migration."""

import json
import lzma
from dataclasses import dataclass, make_dataclass
from enum import StrEnum
from typing import Annotated, Literal

import pytest
from pydantic import Field

from db import formats, rows, tables
from db.formats import Migration
from pebgui.domain.actions import Override, OverrideKind
from pebgui.domain.alarms import Event, EventKind
from pebgui.domain.clock import DAY, HOUR
from pebgui.domain.errors import InputError
from pebgui.domain.records import OverrideRecord
from pebgui.domain.series import Interval, SeriesKind
from tests.db.samples import SECOND, T0, edit_chunks, schedule, snapshot, sql, usage, write
from tests.fixtures import stored_names as names


def test_no_released_name_has_changed_without_a_migration():
    today = names.stored_names(formats.RECORDS)
    assert 1 in names.released()
    for revision, then in names.released().items():
        migrated = {each.path for each in formats.MIGRATIONS if each.revision > revision}
        broken = {p: why for p, why in names.breaks(then, today).items() if p not in migrated}
        assert not broken, "Undo this, or add to MIGRATIONS in db/formats.py"


Word = Literal["on", "off"]
Small = Annotated[int, Field(ge=0, le=9)]


@pytest.mark.parametrize(
    ("fields", "broken"),
    [
        ([("word", Word), ("count", Small | None, None), ("added", int, 0)], {}),
        ([("word", Literal["on", "off", "idle"]), ("count", float | None, None)], {}),
        ([("word", Word), ("renamed", Small | None, None)], {"count": "is gone"}),
        ([("word", Word), ("count", str | None, None)], {"count": "no longer takes integer"}),
        ([("word", Word), ("count", Small, 0)], {"count": "no longer takes null"}),
        ([("word", Word), ("count", Small | None)], {"count": "has no default"}),
        (
            [("word", Literal["on", "out"]), ("added", int), ("count", Small | None, None)],
            {"word": "no longer takes 'off'", "added": "has no default"},
        ),
        (
            [("word", Word), ("count", Annotated[int, Field(gt=0, le=99)] | None, None)],
            {"count": "now has exclusiveMinimum=0"},
        ),
    ],
)
def test_that_check_lets_a_record_grow_and_notices_all_else(fields, broken):
    def nested(fields):
        parts = tuple[make_dataclass("Part", fields), ...]
        return names.stored_names({make_dataclass("Whole", [("parts", parts)]): "whole"})

    before = nested([("word", Word), ("count", Small | None, None)])
    expected = {f"whole.parts.*.{name}": why for name, why in broken.items()}
    assert names.breaks(before, nested(fields)) == expected


def test_changed_names_cannot_be_released_under_an_old_revision(monkeypatch, tmp_path):
    monkeypatch.setattr(names, "FOLDER", tmp_path)
    names.record()
    names.record()
    monkeypatch.setitem(formats.RECORDS, make_dataclass("Added", [("at", int)]), "added")
    with pytest.raises(SystemExit, match="Add a migration"):
        names.record()


def test_a_renamed_field_is_refused_until_it_has_a_migration(store, monkeypatch):
    recorded = [snapshot(second) for second in range(3)]
    write(store, *recorded)
    edit_chunks(store.path, lambda text: text.replace('"value"', '"v"').replace(".value", ".v"))
    sql(store.path, "UPDATE snapshots SET revision = 1")
    with pytest.raises(InputError):
        store.snapshot_at(T0)

    def rename(value):
        value["value"] = value.pop("v")

    holders = "grid_kw", "piles.*.power_kw", "buses.*.soc", "storage.soc", "storage.power_kw"
    migrations = [Migration(2, f"snapshot.{holder}.v", rename) for holder in holders]
    monkeypatch.setattr(formats, "MIGRATIONS", migrations)
    assert list(store.snapshots(T0, T0 + 3 * SECOND, SECOND)) == recorded
    write(store, snapshot(900))
    assert store.last_snapshot() == snapshot(900)


def test_a_name_that_this_version_does_not_know_is_newer_and_not_damage(store, demo):
    write(store, snapshot(0), schedule())
    [(data,)] = sql(store.path, "SELECT data FROM bundles")
    stored = json.loads(lzma.decompress(data))
    stored["plan"]["carbon_kg"] = 3
    sql(store.path, "UPDATE bundles SET data = ?", lzma.compress(json.dumps(stored).encode()))
    edit_chunks(store.path, lambda text: text.replace('"fault"', '"trouble"'))
    sql(store.path, "UPDATE settings SET depot = json_set(depot, '$.site.colour', 'red')")
    sql(store.path, "UPDATE events SET kind = 'inspection'")
    for read in (
        lambda: store.schedule("s1"),
        lambda: store.snapshot_at(T0),
        lambda: store.events(T0, T0 + DAY),
        lambda: store.open(store.path),
    ):
        with pytest.raises(InputError, match="written by a newer pebgui"):
            read()


def test_a_row_of_a_later_revision_is_newer_whatever_it_holds(store):
    write(store, usage(0))
    assert sql(store.path, "SELECT revision FROM usage") == [(int(tables.REVISION),)]
    sql(store.path, "UPDATE usage SET revision = revision + 1")
    with pytest.raises(InputError, match="written by a newer pebgui"):
        store.usage(T0, T0 + DAY)


def test_a_new_field_needs_no_column(store, monkeypatch):
    class Crew(StrEnum):
        NIGHT = "night"

    @dataclass(frozen=True, slots=True)
    class Later(Override):
        crews: tuple[Crew, ...] = ()

    old = Override(OverrideKind.PAUSE, "ana", T0)
    new = Later(OverrideKind.STOP_ALL, "ana", T0, crews=(Crew.NIGHT,))
    write(store, OverrideRecord(old), OverrideRecord(new))
    monkeypatch.setattr(rows, "Override", Later)
    monkeypatch.setitem(rows._COLUMNS, Later, rows._COLUMNS[Override])
    assert store.open_overrides() == [Later(old.kind, "ana", T0, id=old.id), new]


def test_every_word_of_every_kind_is_stored(store):
    at = T0 + HOUR
    events = [Event(at, kind, "") for kind in EventKind]
    overrides = [Override(kind, "ana", T0) for kind in OverrideKind]
    write(store, *events, *map(OverrideRecord, overrides))
    assert (store.events(at, at + DAY), store.open_overrides()) == (events, overrides)
    for value, kind in enumerate(SeriesKind):
        store.add_series(kind, [Interval(T0, at, value)], "file.csv", T0, "ana")
        assert store.series(kind, T0, at).mean(T0, at) == value
