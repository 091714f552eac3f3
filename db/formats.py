"""How a stored record is read, whichever version wrote it.

Fields are stored by name, and each row says which revision of the file wrote it. A record may gain
a field with a default, or an enum a word, with no change here. Any other change to a stored name
needs an entry in `MIGRATIONS`, which `tests/db/test_formats.py` enforces.
"""

from collections.abc import Callable, Iterator, Mapping
from copy import deepcopy
from dataclasses import dataclass
from typing import Any, TypeVar

from pydantic import TypeAdapter, ValidationError

from db import tables
from pebgui.domain.actions import Override
from pebgui.domain.alarms import Event
from pebgui.domain.depot import Depot
from pebgui.domain.records import CommandRecord, Journey, Schedule, Usage
from pebgui.domain.series import Interval
from pebgui.domain.snapshot import Snapshot

T = TypeVar("T")

RECORDS: Mapping[type, str] = {
    Snapshot: "snapshot",
    Schedule: "schedule",
    Depot: "settings",
    Override: "override",
    Event: "event",
    Journey: "journey",
    Usage: "usage",
    CommandRecord: "command",
    Interval: "series",
}
"""All that is stored, and the word with which the paths to its fields begin."""


@dataclass(frozen=True, slots=True)
class Migration:
    """A change to one stored field. It is applied whenever an older record is read."""

    revision: int
    """The first that stores the field in the new way."""
    path: str
    """The field under its old name, as in `snapshot.piles.*.fault`."""
    rewrite: Callable[[dict[str, Any]], object]
    """Changes, in place, each object that holds the field."""


MIGRATIONS: tuple[Migration, ...] = ()
"""Oldest first. No stored name has changed yet."""

_ADAPTERS: dict[type, TypeAdapter[Any]] = {}
_UNKNOWN_NAME = {"extra_forbidden", "unexpected_keyword_argument", "enum", "literal_error"}
"""Pydantic's error types for a field or a word that it does not know."""


class NewerFormat(Exception):
    """The record is sound, but a newer version wrote it."""


def load(kind: type[T], stored: dict[str, Any], revision: int) -> T:
    """The record in today's form. An unknown name is refused, never dropped."""
    if revision > int(tables.REVISION):
        raise NewerFormat
    for migration in MIGRATIONS:
        record, *parents, _ = migration.path.split(".")
        if migration.revision > revision and record == RECORDS[kind]:
            stored = deepcopy(stored)  # A chunk's reader goes on winding the original.
            for holder in _objects_at(stored, parents):
                migration.rewrite(holder)
    try:
        return adapter(kind).validate_python(stored, extra="forbid")
    except ValidationError as error:
        if all(fault["type"] in _UNKNOWN_NAME for fault in error.errors()):
            raise NewerFormat from error
        raise


def adapter(kind: type[T]) -> TypeAdapter[T]:
    if kind not in _ADAPTERS:
        _ADAPTERS[kind] = TypeAdapter(kind)
    return _ADAPTERS[kind]


def _objects_at(node: Any, path: list[str]) -> Iterator[dict[str, Any]]:
    if node is None:
        return
    if not path:
        yield node
    elif path[0] == "*":
        for child in node.values() if isinstance(node, dict) else node:
            yield from _objects_at(child, path[1:])
    else:
        yield from _objects_at(node.get(path[0]), path[1:])
