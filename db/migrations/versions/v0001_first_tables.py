"""The first tables."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "about",
        sa.Column("created", sa.BigInteger, nullable=False),
        sa.Column("demo", sa.Boolean, nullable=False),
    )
    op.create_table(
        "timetables",
        sa.Column("sha256", sa.Text, primary_key=True),
        sa.Column("data", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "settings",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("at", sa.BigInteger, nullable=False),
        sa.Column("by", sa.Text, nullable=False),
        sa.Column("timetable", sa.Text, sa.ForeignKey("timetables.sha256"), nullable=False),
        sa.Column("depot", sa.Text, nullable=False),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "series",
        sa.Column("kind", sa.String(32), primary_key=True),
        sa.Column("start", sa.BigInteger, primary_key=True),
        sa.Column("end", sa.BigInteger, nullable=False),
        sa.Column("value", sa.Float, nullable=False),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "snapshots",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("first", sa.BigInteger, nullable=False, index=True),
        sa.Column("last", sa.BigInteger, nullable=False),
        sa.Column("backfill", sa.Boolean, nullable=False),
        sa.Column("data", sa.LargeBinary, nullable=False),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "bundles",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("last", sa.BigInteger, nullable=False, index=True),
        sa.Column("data", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "schedules",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("made", sa.BigInteger, nullable=False, index=True),
        sa.Column("bundle", sa.Text, sa.ForeignKey("bundles.id"), nullable=False),
        sa.Column("line", sa.Integer, nullable=False),
    )
    op.create_table(
        "usage",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("start", sa.BigInteger, nullable=False, index=True),
        sa.Column("end", sa.BigInteger, nullable=False),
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
    )
    op.create_table(
        "journeys",
        sa.Column("trip", sa.Text, primary_key=True),
        sa.Column("route", sa.Text, nullable=False),
        sa.Column("bus", sa.Text, nullable=False),
        sa.Column("due", sa.BigInteger, nullable=False),
        sa.Column("timetable_kwh", sa.Float, nullable=False),
        sa.Column("timetable_min", sa.Float, nullable=False),
        sa.Column("departed", sa.BigInteger, nullable=False, index=True),
        sa.Column("soc_out", sa.Float, nullable=False),
        sa.Column("short_kwh", sa.Float, nullable=False),
        sa.Column("arrived", sa.BigInteger),
        sa.Column("soc_in", sa.Float),
        sa.Column("kwh", sa.Float),
        sa.Column("timed", sa.Boolean, nullable=False),
        sa.Column("reserve_kwh", sa.Float, nullable=False),
    )
    op.create_table(
        "commands",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("at", sa.BigInteger, nullable=False, index=True),
        sa.Column("pile", sa.Integer),
        sa.Column("power_kw", sa.Float, nullable=False),
        sa.Column("authority", sa.String(32), nullable=False),
    )
    op.create_table(
        "overrides",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("kind", sa.String(32), nullable=False),
        sa.Column("by", sa.Text, nullable=False),
        sa.Column("since", sa.BigInteger, nullable=False),
        sa.Column("until", sa.BigInteger),
        sa.Column("reason", sa.Text, nullable=False),
        sa.Column("pile", sa.Integer),
        sa.Column("bus", sa.Text),
        sa.Column("other_bus", sa.Text),
        sa.Column("trip", sa.Text),
        sa.Column("minutes", sa.Integer),
        sa.Column("power_kw", sa.Float),
        sa.Column("ended", sa.BigInteger, index=True),
        sa.Column("ended_by", sa.Text, nullable=False),
    )
    op.create_table(
        "events",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("at", sa.BigInteger, nullable=False, index=True),
        sa.Column("kind", sa.String(32), nullable=False),
        sa.Column("text", sa.Text, nullable=False),
        sa.Column("by", sa.Text, nullable=False),
        sa.Column("bus", sa.Text),
        sa.Column("pile", sa.Integer),
    )
