"""The storage ports. Spans are `start <= t < end`, and results come oldest first."""

from collections.abc import Callable, Collection, Iterator
from concurrent.futures import Future
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Protocol

from pebgui.domain.actions import Override
from pebgui.domain.alarms import Event, EventKind
from pebgui.domain.clock import MINUTE
from pebgui.domain.depot import Depot
from pebgui.domain.records import CommandRecord, Journey, OverrideRecord, Schedule, Usage
from pebgui.domain.series import Series, SeriesKind
from pebgui.domain.snapshot import Snapshot

Record = Snapshot | Schedule | Usage | Journey | CommandRecord | OverrideRecord | Event
Span = tuple[datetime, datetime]

LONGEST_PAUSE = MINUTE
"""A snapshot stands for this long at most. After that, the history has a gap."""


@dataclass(frozen=True, slots=True)
class Digest:
    """A span at a glance."""

    hours: float
    """How much of it control ran."""
    cost: float
    """All metered energy and the storage's wear, without the demand charge."""
    alarms: int
    overrides: int
    short_departures: int
    low_arrivals: int = 0
    """Buses that came back below their minimum SOC."""
    moves: int = 0
    """How often the crew plugged a bus in or took it off its pile."""


class Recorder(Protocol):
    """The control cycle's way to the file. No call waits for it, or fails because of it."""

    def record(self, record: Record) -> None: ...

    def sync(self) -> Future[None]:
        """Done once all that was recorded before is safely on disk; failed if it cannot be yet."""

    @property
    def trouble(self) -> str | None:
        """Why nothing is being written, in the operator's words. None when all is well."""


class Past(Protocol):
    """What control reads of the history, to resume and to forecast."""

    def last_snapshot(self) -> Snapshot | None:
        """The one recorded last, whatever its time. Damaged ones are passed over."""

    def open_overrides(self) -> list[Override]:
        """Those that have not been recorded as ended."""

    def usage(self, start: datetime, end: datetime) -> list[Usage]: ...

    def journeys(self, start: datetime, end: datetime) -> list[Journey]:
        """By the time of departure."""

    def series(self, kind: SeriesKind, start: datetime, end: datetime) -> Series: ...


class History(Past, Protocol):
    """All of it, for screens and reports. Any thread may call.

    What cannot be read raises `InputError`, so that no bill is made from part of a record.
    """

    def salvage(self, note: Callable[[str], object]) -> "History":
        """The same history, but it leaves out what it cannot read and calls `note` with a sentence.

        Today's settings stand in for unreadable ones. The same sentence may come many times.
        """

    def depot_at(self, when: datetime) -> Depot:
        """The settings that control ran with then. In a gap, those saved last before it."""

    def schedule(self, schedule_id: str) -> Schedule | None: ...

    def events(
        self,
        start: datetime,
        end: datetime,
        *,
        containing: str = "",
        limit: int | None = None,
        kinds: Collection[EventKind] | None = None,
        bus: str | None = None,
    ) -> list[Event]:
        """With a limit, the newest. `containing` is looked for in the text and the operator."""

    def overrides(self, start: datetime, end: datetime) -> list[OverrideRecord]:
        """Those that were in force at some time in the span."""

    def commands(self, start: datetime, end: datetime) -> list[CommandRecord]: ...

    def snapshot_at(self, when: datetime) -> Snapshot | None:
        """The one on the screens then; None in a gap. Of a time that ran twice, the later run."""

    def snapshots(self, start: datetime, end: datetime, step: timedelta) -> Iterator[Snapshot]:
        """`snapshot_at` each step that is not in a gap, much more quickly."""

    def recorded(self, start: datetime, end: datetime) -> list[Span]:
        """The stretches that have snapshots, each from its first to its last."""

    def extent(self) -> Span | None:
        """The times of the earliest snapshot and the latest."""

    def digest(self, start: datetime, end: datetime) -> Digest: ...
