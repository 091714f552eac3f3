"""A depot's settings, every version of them."""

import hashlib
import json
import zlib
from datetime import datetime
from functools import lru_cache

import sqlalchemy as sa
from pydantic import ValidationError

from db import formats, rows
from db.file import File, damaged
from db.tables import events, settings, timetables
from pebgui.domain.alarms import Event, EventKind
from pebgui.domain.clock import SystemClock
from pebgui.domain.depot import Depot
from pebgui.domain.errors import explain

_NEWEST = sa.select(sa.func.max(settings.c.id)).where(~settings.c.trial)


class Settings:
    """Versions count in the order in which they were saved, since a clock may jump back.

    A trial is a version that one simulated run used and the depot never adopted.
    """

    def __init__(self, file: File) -> None:
        self._file = file
        self.version = lru_cache(maxsize=8)(self._load)

    def newest_number(self) -> int:
        with self._file.reading() as connection:
            return connection.scalar(_NEWEST) or 0

    def newest(self) -> Depot:
        return self.version(self.newest_number())

    def save(self, depot: Depot, at: datetime, by: str) -> int:
        """Gives the number of the version that now holds."""
        before = self.newest()
        if not (changed := [name for name, value in depot if value != getattr(before, name)]):
            return self.newest_number()
        text = f"Settings changed: {', '.join(changed)}."
        if (
            depot.wiring
            and before.wiring
            and depot.wiring.observe_only != before.wiring.observe_only
        ):
            state = "only observed" if depot.wiring.observe_only else "controlled"
            text += f" The devices are now {state}."
        with self._file.writing() as connection:
            return add_version(connection, depot, at, by, text)

    def number_for_run(self, depot: Depot | None) -> int:
        """The newest version's, or that of a new trial if `depot` differs from it."""
        number = self.newest_number()
        if depot is None or depot == self.version(number):
            return number
        with self._file.writing() as connection:
            return _insert(connection, depot, SystemClock().now(), "", trial=True)

    def _load(self, number: int) -> Depot:
        query = sa.select(settings.c.depot, settings.c.revision, timetables.c.data).join(timetables)
        with self._file.reading() as connection:
            row = connection.execute(query.where(settings.c.id == number)).all()[0]
            parts = json.loads(row.depot) | {"timetable": json.loads(zlib.decompress(row.data))}
            try:
                return formats.load(Depot, parts, row.revision)
            except ValidationError as error:
                detail = f"its settings cannot be read ({explain(error)})"
                raise damaged(self._file.path, detail) from error


def number_at(connection: sa.Connection, when: datetime, revision: int | None) -> int:
    """The version for a time whose snapshots name none, among those that `revision` wrote."""
    adopted = ~settings.c.trial
    if revision is not None:
        adopted &= settings.c.revision == revision
    newest = sa.select(sa.func.max(settings.c.id)).where(adopted)
    # Days can be simulated from before the depot was set up. The order of the events then tells.
    ran = sa.select(events.c.id).where(events.c.at <= when, events.c.kind != EventKind.SETTINGS)
    saved_before = sa.exists().where(
        events.c.at == settings.c.at,
        events.c.kind == EventKind.SETTINGS,
        events.c.id < ran.order_by(events.c.at.desc()).limit(1).correlate(None).scalar_subquery(),
    )
    return (
        connection.scalar(newest.where(settings.c.at <= when))
        or connection.scalar(newest.where(saved_before))
        or connection.scalar(sa.select(sa.func.min(settings.c.id)))
        or 0
    )


def add_version(connection: sa.Connection, depot: Depot, at: datetime, by: str, why: str) -> int:
    rows.put(connection, Event(at, EventKind.SETTINGS, why, by))
    return _insert(connection, depot, at, by, trial=False)


def _insert(connection: sa.Connection, depot: Depot, at: datetime, by: str, *, trial: bool) -> int:
    """The timetable is most of the size and seldom changes, so versions share it."""
    timetable = depot.timetable.model_dump_json().encode("utf-8")
    sha256 = hashlib.sha256(timetable).hexdigest()
    connection.execute(
        timetables.insert().prefix_with("OR REPLACE"),  # The stored one may be damaged.
        {"sha256": sha256, "data": zlib.compress(timetable)},
    )
    rest = depot.model_dump_json(exclude={"timetable"})
    row = {"at": at, "by": by, "timetable": sha256, "depot": rest, "trial": trial}
    return connection.execute(settings.insert(), row).lastrowid


def drop_old_versions(connection: sa.Connection) -> None:
    connection.execute(settings.delete().where(settings.c.id != connection.scalar(_NEWEST)))
    in_use = sa.select(settings.c.timetable)
    connection.execute(timetables.delete().where(timetables.c.sha256.not_in(in_use)))
