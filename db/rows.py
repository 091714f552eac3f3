"""Plain records as rows, and back."""

from collections.abc import Iterable
from dataclasses import fields
from typing import Any, TypeVar

import sqlalchemy as sa

from db import tables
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
    connection.execute(_UPSERTS[type(record)], row)


def select(kind: type[T]) -> sa.Select[Any]:
    """The columns of a record, in the order of its fields."""
    return sa.select(*(_TABLES[kind].c[field.name] for field in fields(kind)))


def records(kind: type[T], rows: Iterable[Iterable[Any]]) -> list[T]:
    return [kind(*row) for row in rows]
