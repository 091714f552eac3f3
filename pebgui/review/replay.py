"""A recorded day, as the scenes that the screens were given."""

from bisect import bisect_left, bisect_right
from datetime import date, datetime, timedelta, tzinfo
from functools import lru_cache

from pebgui.domain.alarms import Event
from pebgui.domain.clock import DAY, HOUR, day_span
from pebgui.domain.depot import Depot
from pebgui.domain.desk import TREND_SPAN, Scene
from pebgui.domain.history import LONGEST_PAUSE, History
from pebgui.domain.records import Usage
from pebgui.domain.snapshot import Snapshot
from pebgui.review.incidents import incidents

_LOOK_BACK = DAY + HOUR
"""As far as control looks for its trend when it starts."""


class Replay:
    """It holds the history and nothing else, so it has no way to send a command."""

    def __init__(self, history: History, day: date, zone: tzinfo) -> None:
        self.damage: set[str] = set()
        """What could not be read so far, in sentences. It replays as a gap, or with no plan."""
        history = history.salvage(self.damage.add)
        self.day, self.zone = day, zone
        self.start, self.end = day_span(day, zone)
        self.spans = history.recorded(self.start, self.end)
        """What had been recorded when the day was opened. Between them are gaps."""
        self.incidents = incidents(history, self.start, self.end)
        self._history = history
        self._usage = _last_run(history.usage(self.start - _LOOK_BACK, self.end))
        self._ends = [minute.end for minute in self._usage]
        # Screens redraw a plan or a trend only when it is another object.
        self._schedule = lru_cache(maxsize=4)(history.schedule)
        self._trend = lru_cache(maxsize=1)(self._last_minutes)

    @property
    def usage(self) -> list[Usage]:
        return self._usage[bisect_right(self._ends, self.start) :]

    def scene(self, when: datetime) -> Scene | None:
        """None in a gap."""
        snapshot = self._history.snapshot_at(when)
        if snapshot is None:
            return None
        return Scene(
            depot=self._depot_of(snapshot),
            snapshot=snapshot,
            schedule=self._schedule(snapshot.schedule_id) if snapshot.schedule_id else None,
            trend=self._trend(bisect_right(self._ends, snapshot.at)),
        )

    def _depot_of(self, snapshot: Snapshot) -> Depot:
        """Settings reach control a cycle after they are saved, so at a change either may hold."""
        shown = [pile.number for pile in snapshot.piles], [bus.id for bus in snapshot.buses]
        for lag in (timedelta(microseconds=1), timedelta(0), LONGEST_PAUSE):
            depot = self._history.depot_at(snapshot.at - lag)
            listed = [pile.number for pile in depot.piles], [bus.id for bus in depot.buses]
            if listed == shown and bool(depot.storage) == bool(snapshot.storage):
                return depot
        return self._history.depot_at(snapshot.at)

    def _last_minutes(self, ended: int) -> tuple[Usage, ...]:
        if not ended:
            return ()
        since = self._ends[ended - 1] - TREND_SPAN
        recent = self._usage[bisect_right(self._ends, since) : ended]
        return tuple(minute for minute in recent if minute.start >= since)

    def next_incident(self, after: datetime) -> Event | None:
        index = bisect_right(self.incidents, after, key=lambda event: event.at)
        return self.incidents[index] if index < len(self.incidents) else None

    def previous_incident(self, before: datetime) -> Event | None:
        index = bisect_left(self.incidents, before, key=lambda event: event.at)
        return self.incidents[index - 1] if index else None

    def resumes(self, when: datetime) -> datetime | None:
        """`when` itself if it is recorded, else the end of its gap. None after the last record."""
        for first, last in self.spans:
            if when <= last + LONGEST_PAUSE:
                return max(first, when)
        return None


def _last_run(usage: list[Usage]) -> list[Usage]:
    """Where the clock went back and minutes overlap, a trend has room for only one of them."""
    kept: list[Usage] = []
    for minute in usage:
        while kept and kept[-1].end > minute.start:
            kept.pop()
        kept.append(minute)
    return kept
