"""The day so far of each demo, so that it opens with something in its plots and totals.

Simulating those hours takes longer than a window may take to open, so a recording of them ships
beside each demo's settings. It is only shown: the history gets its own run, in the background.
"""

import csv
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

from pebgui.app.depots import demo_depot, demo_names
from pebgui.control.memory import Memory
from pebgui.domain.clock import HOUR, MINUTE, wall_time
from pebgui.domain.depot import Depot
from pebgui.domain.records import Usage
from pebgui.domain.series import Series
from resources import ROOT

ROW_MIN = 5
"""Each row of a recording has the mean powers of so many minutes, from midnight on."""
COLUMNS = ("other_kw", "piles_kw", "storage_kw", "storage_soc")


def recording_path(name: str) -> Path:
    return ROOT / f"{name}-so-far.csv"


def opening_time(depot: Depot, now: datetime) -> datetime | None:
    """Where a demo's recording ends, on the day of `now`. None: these are no demo's settings."""
    return _end(depot, _rows(depot), now)


def with_day_so_far(memory: Memory, depot: Depot, now: datetime) -> Memory:
    """Fill today up to its opening time with the recording, unless the history has those hours."""
    rows, zone = _rows(depot), depot.site.zone
    midnight = wall_time(now.astimezone(zone).date(), 0, zone)
    today = [minute for minute in memory.usage if minute.start >= midnight]
    begins = today[0].start if today else now
    if begins != _end(depot, rows, now):
        return memory
    minutes = [row for row in rows for _ in range(ROW_MIN)]
    first = begins - len(minutes) * MINUTE
    shown = [_usage(depot, first + n * MINUTE, MINUTE, row) for n, row in enumerate(minutes)]
    earlier = [minute for minute in memory.usage if minute.start < midnight]
    return replace(memory, usage=[*earlier, *shown, *today])


def _end(depot: Depot, rows: Sequence[dict[str, str]], now: datetime) -> datetime | None:
    zone = depot.site.zone
    return wall_time(now.astimezone(zone).date(), len(rows) * ROW_MIN, zone) if rows else None


def _rows(depot: Depot) -> list[dict[str, str]]:
    for name in demo_names():
        if demo_depot(name) == depot:
            return list(csv.DictReader(recording_path(name).read_text("utf-8").splitlines()))
    return []


def _usage(depot: Depot, start: datetime, span: timedelta, row: dict[str, str]) -> Usage:
    other_kwh, piles_kwh, storage_kwh = (float(row[name]) * (span / HOUR) for name in COLUMNS[:3])
    grid_kwh, in_kwh, storage = (
        other_kwh + piles_kwh + storage_kwh,
        max(storage_kwh, 0),
        depot.storage,
    )
    price = depot.tariff.price(start, span, depot.site.zone, Series())
    return Usage(
        start=start,
        end=start + span,
        import_kwh=max(grid_kwh, 0.0),
        export_kwh=max(-grid_kwh, 0.0),
        piles_kwh=piles_kwh,
        storage_in_kwh=in_kwh,
        storage_out_kwh=in_kwh - storage_kwh,
        price_per_kwh=price.per_kwh,
        band=price.band,
        wear_cost=in_kwh * storage.charge_efficiency * storage.wear_per_kwh if storage else 0.0,
        pile_hours=0.0,
        storage_soc=float(row["storage_soc"]) if storage else None,
        meter_kwh=None,
    )
