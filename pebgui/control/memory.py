"""What control starts from. It is read once, so that no cycle ever waits for the database."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime

from pebgui.domain.actions import Override
from pebgui.domain.clock import DAY, HOUR
from pebgui.domain.history import History
from pebgui.domain.records import Journey, Schedule, Usage
from pebgui.domain.series import Series, SeriesKind
from pebgui.domain.snapshot import Snapshot

log = logging.getLogger(__name__)

LEARN_FROM = 15 * DAY
"""Two of each weekday, which is about what the forecasts remember."""
AHEAD = 3660 * DAY
"""In effect, all that has been imported for the future."""


@dataclass(frozen=True, slots=True)
class Memory:
    """The part of the history that control resumes from and learns from."""

    snapshot: Snapshot | None = None
    schedule: Schedule | None = None
    overrides: Sequence[Override] = ()
    usage: Sequence[Usage] = ()
    journeys: Sequence[Journey] = ()
    series: Mapping[SeriesKind, Series] = field(default_factory=dict)
    damage: tuple[str, ...] = ()
    """What could not be read, as sentences in the operator's words."""

    @property
    def meter_kwh(self) -> float:
        return (self.usage[-1].meter_kwh or 0.0) if self.usage else 0.0


def recall(history: History, now: datetime) -> Memory:
    """All that can be read. Damaged history never keeps control from starting."""
    damage: list[str] = []
    history = history.salvage(damage.append)
    snapshot = history.last_snapshot()
    return Memory(
        snapshot,
        history.schedule(snapshot.schedule_id) if snapshot and snapshot.schedule_id else None,
        [*history.open_overrides(), *_overrides_without_record(history, snapshot)],
        [minute for minute in history.usage(now - LEARN_FROM, now) if minute.end > minute.start],
        history.journeys(now - LEARN_FROM, now + HOUR),
        _series(history, now),
        tuple(dict.fromkeys(damage)),
    )


def recall_series(history: History, now: datetime) -> dict[SeriesKind, Series]:
    return _series(history.salvage(log.warning), now)


def _series(history: History, now: datetime) -> dict[SeriesKind, Series]:
    return {kind: history.series(kind, now - LEARN_FROM, now + AHEAD) for kind in SeriesKind}


def _overrides_without_record(history: History, snapshot: Snapshot | None) -> list[Override]:
    """The last snapshot also lists those in force, so a stop outlives damage to its own record."""
    if snapshot is None or not snapshot.overrides:
        return []
    begun = [override.since for override in snapshot.overrides]
    known = {record.override.id for record in history.overrides(min(begun), max(begun) + HOUR)}
    return [override for override in snapshot.overrides if override.id not in known]
