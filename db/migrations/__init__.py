"""Alembic migrations. Revisions are numbered `0001`, `0002`, ..., so that a newer file is known."""

from pathlib import Path

from alembic import command
from alembic.config import Config
from sqlalchemy import Connection

from db import tables

FOLDER = Path(__file__).parent


def upgrade(connection: Connection) -> None:
    """Bring a file up to date, inside the caller's transaction."""
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(FOLDER).replace("%", "%%"))
    command.upgrade(config, tables.REVISION)
