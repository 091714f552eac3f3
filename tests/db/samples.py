"""Records for tests of the file."""

import sqlite3
import zlib
from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime, timedelta

from pebgui.domain.case import Case, CasePiles, Strategy
from pebgui.domain.clock import MINUTE
from pebgui.domain.plan import Block, Plan
from pebgui.domain.records import Journey, Schedule, Usage
from pebgui.domain.snapshot import (
    Authority,
    BillView,
    BusView,
    CommandState,
    Mode,
    PileState,
    PileView,
    Place,
    Snapshot,
    Source,
    StorageView,
    Value,
)

T0 = datetime(2027, 3, 1, 16, tzinfo=UTC)
"""Midnight before 2 March at the demo depot."""
SECOND = timedelta(seconds=1)

_COMMAND = 0.0, CommandState.CONFIRMED, Authority.PLAN
_FIRST = Snapshot(
    at=T0,
    source=Source.LIVE,
    mode=Mode.AUTOMATIC,
    grid_kw=Value(0.0),
    bill=BillView(0.38, "Valley", False, None, None, 0.0, T0, 0.0, 900.0),
    piles=tuple(PileView(n, PileState.FREE, Value(0.0), *_COMMAND) for n in (1, 2)),
    buses=tuple(BusView(name, Place.PARKED, Value(0.5)) for name in ("B01", "B02")),
    storage=StorageView(Value(0.5), Value(0.0), *_COMMAND),
    schedule_id=None,
)


def snapshot(second, **changes):
    changes = {"grid_kw": Value(second / 10), **changes}
    return replace(_FIRST, at=T0 + second * SECOND, **changes)


def usage(minute, **changes):
    start = T0 + minute * MINUTE
    plain = Usage(start, start + MINUTE, 10.0, 0, 6.0, 0, 0, 0.5, "Valley", 0, 0.05, 0.5, None)
    return replace(plain, **changes)


def journey(trip="t1", minute=0, **changes):
    at = T0 + minute * MINUTE
    return replace(Journey(trip, "Loop", "B01", at, 70, 60, at, 0.6, 0.0), **changes)


def schedule(name="s1", made=T0):
    case = Case(
        start=made,
        step_min=5,
        currency="CNY",
        price_per_kwh=(0.1 + 0.2, 1 / 3),
        other_load_kw=(100, 120.5),
        capacity_charge_per_kw=2,
        peak_already_paid_kw=0,
        grid_limit_kw=None,
        piles=CasePiles(count=2, power_kw=117),
        storage=None,
        buses=(),
    )
    plan = Plan(
        start=made,
        strategy=Strategy.FAST,
        charging=(Block(bus="B01", start=0, end=2, pile=1, kwh=17.94),),
        storage_kw=(0, 0),
        grid_kw=(217, 237.5),
        cost=12,
        energy_cost=12,
        wear_cost=0,
        capacity_cost=0,
        peak_kw=237.5,
        shortfalls=(),
        short_departures=(),
        lower_bound=None,
        solve_s=0.1,
    )
    return Schedule(name, made, "B01 arrived", case, plan)


def write(store, *records, backfill=False):
    recorder = store.recorder(backfill)
    for record in records:
        recorder.record(record)
    recorder.sync().result(60)
    recorder.close()


def sql(path, statement, *values):
    """Run one statement as another program would."""
    with closing(sqlite3.connect(path, isolation_level=None)) as connection:
        return connection.execute(statement, values).fetchall()


def edit_chunks(path, edit):
    """Change the JSON text of the stored snapshots."""
    for number, data in sql(path, "SELECT id, data FROM snapshots"):
        edited = zlib.compress(edit(zlib.decompress(data).decode()).encode())
        sql(path, "UPDATE snapshots SET data = ? WHERE id = ?", edited, number)
