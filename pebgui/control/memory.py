"""What control starts from. It is read once, so that no cycle ever waits for the database."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime

from pebgui.domain.actions import Override
from pebgui.domain.clock import DAY
from pebgui.domain.history import History
from pebgui.domain.records import Journey, Schedule, Usage
from pebgui.domain.series import Series, SeriesKind
from pebgui.domain.snapshot import Snapshot

LEARN_FROM = 15 * DAY
"""Two of each weekday, which is about what the forecasts remember."""
AHEAD = 3660 * DAY


@dataclass(frozen=True, slots=True)
class Memory:
    snapshot: Snapshot | None = None
    schedule: Schedule | None = None
    overrides: Sequence[Override] = ()
    usage: Sequence[Usage] = ()
    journeys: Sequence[Journey] = ()
    series: Mapping[SeriesKind, Series] = field(default_factory=dict)

    @property
    def meter_kwh(self) -> float:
        return (self.usage[-1].meter_kwh or 0.0) if self.usage else 0.0


def recall(history: History, now: datetime) -> Memory:
    snapshot = history.last_snapshot()
    return Memory(
        snapshot,
        history.schedule(snapshot.schedule_id) if snapshot and snapshot.schedule_id else None,
        history.open_overrides(),
        history.usage(now - LEARN_FROM, now),
        history.journeys(now - LEARN_FROM, now + DAY / 24),
        recall_series(history, now),
    )


def recall_series(history: History, now: datetime) -> dict[SeriesKind, Series]:
    return {kind: history.series(kind, now - LEARN_FROM, now + AHEAD) for kind in SeriesKind}
