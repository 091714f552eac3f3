"""The tables as they are today. Columns that hold a record's field carry that field's name."""

from datetime import datetime, timedelta
from typing import Any

import sqlalchemy as sa

from pebgui.domain.clock import EPOCH

APPLICATION_ID = int.from_bytes(b"PEBG")
"""In SQLite's header: it tells a depot from any other database."""
REVISION = "0002"
"""The newest migration. Known here so that opening an up-to-date file need not load Alembic."""

MICROSECOND = timedelta(microseconds=1)


class Instant(sa.TypeDecorator[datetime]):
    """Microseconds since 1970 in UTC: exact, and a quarter of the size of text."""

    impl = sa.BigInteger
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: sa.Dialect) -> int | None:
        return None if value is None else (value - EPOCH) // MICROSECOND

    def process_result_value(self, value: int | None, dialect: sa.Dialect) -> Any:
        try:
            return None if value is None else EPOCH + value * MICROSECOND
        except (TypeError, OverflowError):
            return "no time"  # Its record is refused, and the rows after it can still be read.


def _revision() -> sa.Column[int]:
    """The revision that wrote the row, by which `formats` knows how to read it."""
    return sa.Column(
        "revision", sa.Integer, nullable=False, default=lambda: int(REVISION), server_default="1"
    )


_WORD = sa.String(32)
"""An enum's word. The file takes any, and the record checks it when it is read."""

metadata = sa.MetaData()

about = sa.Table(
    "about",
    metadata,
    sa.Column("created", Instant, nullable=False),
    sa.Column("demo", sa.Boolean, nullable=False),
)

timetables = sa.Table(
    "timetables",
    metadata,
    sa.Column("sha256", sa.Text, primary_key=True),
    sa.Column("data", sa.LargeBinary, nullable=False),
)

settings = sa.Table(
    "settings",
    metadata,
    sa.Column("id", sa.Integer, primary_key=True),
    sa.Column("at", Instant, nullable=False),
    sa.Column("by", sa.Text, nullable=False),
    sa.Column("timetable", sa.Text, sa.ForeignKey("timetables.sha256"), nullable=False),
    sa.Column("depot", sa.Text, nullable=False),
    _revision(),
    sa.Column("trial", sa.Boolean, nullable=False, server_default="0"),
    sqlite_autoincrement=True,
)

series = sa.Table(
    "series",
    metadata,
    sa.Column("kind", _WORD, primary_key=True),
    sa.Column("start", Instant, primary_key=True),
    sa.Column("end", Instant, nullable=False),
    sa.Column("value", sa.Float, nullable=False),
    sqlite_with_rowid=False,
)

snapshots = sa.Table(
    "snapshots",
    metadata,
    sa.Column("id", sa.Integer, primary_key=True),
    sa.Column("first", Instant, nullable=False, index=True),
    sa.Column("last", Instant, nullable=False),
    sa.Column("backfill", sa.Boolean, nullable=False),
    sa.Column("data", sa.LargeBinary, nullable=False),
    _revision(),
    sa.Column("settings", sa.Integer),
    sqlite_autoincrement=True,
)

bundles = sa.Table(
    "bundles",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("last", Instant, nullable=False, index=True),
    sa.Column("data", sa.LargeBinary, nullable=False),
    _revision(),
)

schedules = sa.Table(
    "schedules",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("made", Instant, nullable=False, index=True),
    sa.Column("bundle", sa.Text, sa.ForeignKey("bundles.id"), nullable=False),
    sa.Column("line", sa.Integer, nullable=False),
)

usage = sa.Table(
    "usage",
    metadata,
    sa.Column("id", sa.Integer, primary_key=True),
    sa.Column("start", Instant, nullable=False, index=True),
    sa.Column("end", Instant, nullable=False),
    sa.Column("import_kwh", sa.Float, nullable=False),
    sa.Column("export_kwh", sa.Float, nullable=False),
    sa.Column("piles_kwh", sa.Float, nullable=False),
    sa.Column("storage_in_kwh", sa.Float, nullable=False),
    sa.Column("storage_out_kwh", sa.Float, nullable=False),
    sa.Column("price_per_kwh", sa.Float, nullable=False),
    sa.Column("band", sa.Text, nullable=False),
    sa.Column("wear_cost", sa.Float, nullable=False),
    sa.Column("pile_hours", sa.Float, nullable=False),
    sa.Column("storage_soc", sa.Float),
    sa.Column("meter_kwh", sa.Float),
    sa.Column("estimated", sa.Boolean, nullable=False),
    _revision(),
    sa.Column("extra", sa.Text),
)

journeys = sa.Table(
    "journeys",
    metadata,
    sa.Column("trip", sa.Text, primary_key=True),
    sa.Column("route", sa.Text, nullable=False),
    sa.Column("bus", sa.Text, nullable=False),
    sa.Column("due", Instant, nullable=False),
    sa.Column("timetable_kwh", sa.Float, nullable=False),
    sa.Column("timetable_min", sa.Float, nullable=False),
    sa.Column("departed", Instant, nullable=False, index=True),
    sa.Column("soc_out", sa.Float, nullable=False),
    sa.Column("short_kwh", sa.Float, nullable=False),
    sa.Column("arrived", Instant),
    sa.Column("soc_in", sa.Float),
    sa.Column("kwh", sa.Float),
    sa.Column("timed", sa.Boolean, nullable=False),
    sa.Column("reserve_kwh", sa.Float, nullable=False),
    _revision(),
    sa.Column("extra", sa.Text),
)

commands = sa.Table(
    "commands",
    metadata,
    sa.Column("id", sa.Integer, primary_key=True),
    sa.Column("at", Instant, nullable=False, index=True),
    sa.Column("pile", sa.Integer),
    sa.Column("power_kw", sa.Float, nullable=False),
    sa.Column("authority", _WORD, nullable=False),
    _revision(),
    sa.Column("extra", sa.Text),
)

overrides = sa.Table(
    "overrides",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("kind", _WORD, nullable=False),
    sa.Column("by", sa.Text, nullable=False),
    sa.Column("since", Instant, nullable=False),
    sa.Column("until", Instant),
    sa.Column("reason", sa.Text, nullable=False),
    sa.Column("pile", sa.Integer),
    sa.Column("bus", sa.Text),
    sa.Column("other_bus", sa.Text),
    sa.Column("trip", sa.Text),
    sa.Column("minutes", sa.Integer),
    sa.Column("power_kw", sa.Float),
    sa.Column("ended", Instant, index=True),
    sa.Column("ended_by", sa.Text, nullable=False),
    _revision(),
    sa.Column("extra", sa.Text),
)

events = sa.Table(
    "events",
    metadata,
    sa.Column("id", sa.Integer, primary_key=True),
    sa.Column("at", Instant, nullable=False, index=True),
    sa.Column("kind", _WORD, nullable=False),
    sa.Column("text", sa.Text, nullable=False),
    sa.Column("by", sa.Text, nullable=False),
    sa.Column("bus", sa.Text),
    sa.Column("pile", sa.Integer),
    _revision(),
    sa.Column("extra", sa.Text),
)

HISTORY = (snapshots, schedules, bundles, usage, journeys, commands, overrides, events)
