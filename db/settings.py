"""A depot's settings, every version of them."""

import hashlib
import json
import zlib
from datetime import datetime
from functools import lru_cache

import sqlalchemy as sa
from pydantic import ValidationError

from db import rows
from db.file import File
from db.tables import settings, timetables
from pebgui.domain.alarms import Event, EventKind
from pebgui.domain.depot import Depot
from pebgui.domain.errors import InputError, explain


class Settings:
    """Versions count in the order in which they were saved, since a clock may jump back."""

    def __init__(self, file: File) -> None:
        self._file = file
        self._version = lru_cache(maxsize=8)(self._load)

    def newest(self) -> Depot:
        with self._file.reading() as connection:
            number = connection.scalar(sa.select(sa.func.max(settings.c.id)))
        return self._version(number)

    def at(self, when: datetime) -> Depot:
        with self._file.reading() as connection:
            number = connection.scalar(
                sa.select(sa.func.max(settings.c.id)).where(settings.c.at <= when)
            ) or connection.scalar(sa.select(sa.func.min(settings.c.id)))
        return self._version(number)

    def save(self, depot: Depot, at: datetime, by: str) -> None:
        before = self.newest()
        if changed := [name for name, value in depot if value != getattr(before, name)]:
            with self._file.writing() as connection:
                add_version(connection, depot, at, by, f"Settings changed: {', '.join(changed)}.")

    def _load(self, number: int | None) -> Depot:
        query = sa.select(settings.c.depot, timetables.c.data).join(timetables)
        with self._file.reading() as connection:
            text, timetable = connection.execute(query.where(settings.c.id == number)).all()[0]
            parts = json.loads(text) | {"timetable": json.loads(zlib.decompress(timetable))}
        try:
            return Depot.model_validate(parts)
        except ValidationError as error:
            raise InputError(
                f"{self._file.path} is damaged, or was written by a newer pebgui: "
                f"its settings cannot be read ({explain(error)})."
            ) from error


def add_version(connection: sa.Connection, depot: Depot, at: datetime, by: str, why: str) -> None:
    """The timetable is most of the size and seldom changes, so versions share it."""
    timetable = depot.timetable.model_dump_json().encode("utf-8")
    sha256 = hashlib.sha256(timetable).hexdigest()
    connection.execute(
        timetables.insert().prefix_with("OR IGNORE"),
        {"sha256": sha256, "data": zlib.compress(timetable)},
    )
    rest = depot.model_dump_json(exclude={"timetable"})
    connection.execute(settings.insert(), {"at": at, "by": by, "timetable": sha256, "depot": rest})
    rows.put(connection, Event(at, EventKind.SETTINGS, why, by))


def drop_old_versions(connection: sa.Connection) -> None:
    newest = sa.select(sa.func.max(settings.c.id)).scalar_subquery()
    connection.execute(settings.delete().where(settings.c.id < newest))
    in_use = sa.select(settings.c.timetable)
    connection.execute(timetables.delete().where(timetables.c.sha256.not_in(in_use)))
