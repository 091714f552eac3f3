"""Snapshots, some minutes of them to a row: the first one whole, then only the fields that change.

A chunk is zlib-compressed JSON:

    {"first": {...},
     "ticks": [1000000, ...],
     "changes": {"piles.2.power_kw.value": [[4, 1, 30], [58.0, 117.0, 0.0]], ...}}

`ticks` are the microseconds from each snapshot to the next. For each field, `changes` has how many
snapshots passed between its changes, and the values that it took. Keeping one field's values
together is what makes them compress.
"""

import json
import zlib
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from itertools import accumulate
from typing import Any

from pydantic_core import to_json

from db import formats
from db.tables import MICROSECOND
from pebgui.domain.clock import MINUTE
from pebgui.domain.history import LONGEST_PAUSE
from pebgui.domain.snapshot import Snapshot

CHUNK_SPAN = 10 * MINUTE
"""Part of the format: a reader looks no further back than this for the chunk of an instant."""
MOST_SNAPSHOTS = 1200


def _differences(old: Any, new: Any, path: str) -> Iterator[tuple[str, Any]]:
    """The smallest parts of `new` that differ from `old`, which it does not equal."""
    names = getattr(new, "__dataclass_fields__", None)
    if names and type(old) is type(new):
        for name in names:
            before, after = getattr(old, name), getattr(new, name)
            if before is not after and before != after:
                yield from _differences(before, after, f"{path}.{name}" if path else name)
    elif isinstance(old, tuple) and isinstance(new, tuple) and len(old) == len(new):
        for index, (before, after) in enumerate(zip(old, new, strict=True)):
            if before is not after and before != after:
                yield from _differences(before, after, f"{path}.{index}")
    else:
        yield path, new


@dataclass(slots=True)
class _Column:
    steps: list[int]
    values: list[Any]
    changed_in: int = 0


class ChunkWriter:
    def __init__(self, first: Snapshot) -> None:
        self.first = self.last = first
        self._ticks: list[int] = []
        self._columns: dict[str, _Column] = {}

    def takes(self, snapshot: Snapshot) -> bool:
        """Time runs forward within a chunk, without a gap."""
        return (
            self.last.at <= snapshot.at <= self.last.at + LONGEST_PAUSE
            and snapshot.at < self.first.at + CHUNK_SPAN
            and len(self._ticks) + 1 < MOST_SNAPSHOTS
        )

    def add(self, snapshot: Snapshot) -> None:
        changes = list(_differences(self.last, snapshot, ""))
        if not changes:  # A simulation's clock is being held.
            return
        self._ticks.append((snapshot.at - self.last.at) // MICROSECOND)
        self.last = snapshot
        for path, value in changes:
            if path != "at":
                column = self._columns.get(path) or self._columns.setdefault(path, _Column([], []))
                column.steps.append(len(self._ticks) - column.changed_in)
                column.values.append(value)
                column.changed_in = len(self._ticks)

    def data(self) -> bytes:
        # The same field of all piles, or of all buses, side by side: they resemble each other.
        paths = sorted(self._columns, key=lambda path: path.split(".")[::-1])
        changes = {path: (self._columns[path].steps, self._columns[path].values) for path in paths}
        return zlib.compress(
            to_json({"first": self.first, "ticks": self._ticks, "changes": changes})
        )


class ChunkReader:
    """It winds forward only."""

    def __init__(self, first: datetime, data: bytes, revision: int) -> None:
        chunk = json.loads(zlib.decompress(data))
        self._first, self._revision = first, revision
        self._state = chunk["first"]
        self._offsets_us = list(accumulate(chunk["ticks"], initial=0))
        self._changes: list[list[tuple[list[Any], Any]]] = [[] for _ in self._offsets_us]
        self._index = 0
        for path, (steps, values) in chunk["changes"].items():
            keys = [int(key) if key.isdecimal() else key for key in path.split(".")]
            for index, value in zip(accumulate(steps), values, strict=True):
                self._changes[index].append((keys, value))

    def at(self, when: datetime) -> Snapshot:
        """The last one that is not after `when`."""
        index = bisect_right(self._offsets_us, (when - self._first) // MICROSECOND) - 1
        for changes in self._changes[self._index + 1 : index + 1]:
            for keys, value in changes:
                parent = self._state
                for key in keys[:-1]:
                    parent = parent[key]
                parent[keys[-1]] = value
        self._index = index
        self._state["at"] = self._first + self._offsets_us[index] * MICROSECOND
        return formats.load(Snapshot, self._state, self._revision)
