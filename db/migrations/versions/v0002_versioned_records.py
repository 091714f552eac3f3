"""Records say which revision wrote them, and snapshots which settings they ran with.

SQLite adds a column without rewriting a row, so years of history migrate in a moment.
"""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    plain = "usage", "journeys", "commands", "overrides", "events"
    for table in ("settings", "snapshots", "bundles", *plain):
        op.add_column(table, sa.Column("revision", sa.Integer, nullable=False, server_default="1"))
    for table in plain:
        op.add_column(table, sa.Column("extra", sa.Text))
    op.add_column("snapshots", sa.Column("settings", sa.Integer))
    op.add_column("settings", sa.Column("trial", sa.Boolean, nullable=False, server_default="0"))
