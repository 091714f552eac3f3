"""Plain records as rows, and back. Fields that have no column go into `extra`, as JSON."""

import json
from typing import Any, TypeVar

import sqlalchemy as sa
from pydantic_core import to_json

from db import formats, tables
from pebgui.domain.actions import Override
from pebgui.domain.alarms import Event
from pebgui.domain.records import CommandRecord, Journey, OverrideRecord, Usage

PlainRecord = Usage | Journey | CommandRecord | OverrideRecord | Event
T = TypeVar("T", Usage, Journey, CommandRecord, Event, Override)

_TABLES: dict[type, sa.Table] = {
    Usage: tables.usage,
    Journey: tables.journeys,
    CommandRecord: tables.commands,
    Event: tables.events,
    Override: tables.overrides,
    OverrideRecord: tables.overrides,
}
_UPSERTS = {kind: table.insert().prefix_with("OR REPLACE") for kind, table in _TABLES.items()}
_COLUMNS = {kind: tuple(table.c.keys()) for kind, table in _TABLES.items()}


def _fields_of(record: Any) -> dict[str, Any]:
    return {name: _storable(getattr(record, name)) for name in record.__dataclass_fields__}


def _storable(value: Any) -> Any:
    """Half a surrogate pair, as a bad paste or file name can hold, must not cost the record."""
    if isinstance(value, str) and not value.isascii():
        return value.encode("utf-8", "replace").decode("utf-8")
    return value


def put(connection: sa.Connection, record: PlainRecord) -> None:
    """A journey or an override replaces what was recorded of it before."""
    row = _fields_of(record)
    if isinstance(record, OverrideRecord):
        row |= _fields_of(row.pop("override"))
    extra = {name: row.pop(name) for name in list(row) if name not in _COLUMNS[type(record)]}
    row["extra"] = to_json(extra).decode("utf-8") if extra else None
    connection.execute(_UPSERTS[type(record)], row)


def get(kind: type[T], row: sa.Row[Any]) -> T:
    """The record in a whole row of its table."""
    stored = dict(zip(_COLUMNS[kind], row, strict=True))
    revision, extra = stored.pop("revision"), stored.pop("extra")
    for name in ("ended", "ended_by") if kind is Override else ("id",):
        stored.pop(name, None)
    return formats.load(kind, stored | json.loads(extra) if extra else stored, revision)


def get_override(row: sa.Row[Any]) -> OverrideRecord:
    return OverrideRecord(get(Override, row), row.ended, row.ended_by)
