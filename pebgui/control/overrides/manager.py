"""The life of an override: given, recorded, and ended by the operator, the clock or a departure."""

from collections.abc import Collection, Iterable
from dataclasses import replace
from datetime import datetime, timedelta

from pebgui.control.logbook import Logbook, clock_text
from pebgui.control.overrides.active import ActiveOverrides, describe, fault_in
from pebgui.domain.actions import Override, OverrideKind, Release
from pebgui.domain.alarms import EventKind
from pebgui.domain.depot import Depot
from pebgui.domain.errors import InputError
from pebgui.domain.records import OverrideRecord


class OverrideManager:
    """Checks, records and ends overrides, and holds those in force."""

    def __init__(self, log: Logbook, restored: Iterable[Override]) -> None:
        self.active = ActiveOverrides(restored)
        self.changed_at: datetime | None = None
        self._log = log

    def give(self, override: Override, depot: Depot, coming_trips: Collection[str]) -> None:
        if fault := fault_in(override, depot):
            raise InputError(fault)
        if override.until is not None and override.until <= self._log.now:
            raise InputError("The override would already be over.")
        if override.kind is OverrideKind.DELAY and override.trip not in coming_trips:
            raise InputError(f"{override.bus} has already left on that trip.")
        for old in self.active.replaced_by(override):
            self._end(old, "replaced", override.by)
        self.active = self.active.adding(override)
        self._log.record(OverrideRecord(override))
        text, now = describe(override), self._log.now
        for word, when in (("from", override.starts), ("until", override.until)):
            text += f" {word} {clock_text(when, now, depot.site.zone)}" if when else ""
        text += f": {override.reason}" if override.reason else ""
        self._tell(EventKind.OVERRIDE, text, override, override.by)

    def release(self, release: Release) -> None:
        """Releasing one that has just ended is no error: the operator has what they wanted."""
        for override in self.active.all:
            if override.id == release.override_id:
                self._end(override, "released", release.by)

    def expire(self) -> None:
        for override in self.active.expired(self._log.now):
            self._end(override, "expired")

    def shift(self, clock_step: timedelta) -> None:
        """The clock has been set. Each override still lasts for the time that it had left."""
        if not clock_step:
            return
        self.changed_at = self.changed_at and self.changed_at + clock_step
        shifted = [
            replace(override, until=override.until + clock_step) if override.until else override
            for override in self.active.all
        ]
        self.active = ActiveOverrides(shifted)
        for override in shifted:
            self._log.record(OverrideRecord(override))

    def departed(self, bus: str | None, trip: str) -> None:
        for override in self.active.all:
            served = override.kind is OverrideKind.PRIORITISE and override.bus == bus
            if served or (override.kind is OverrideKind.DELAY and override.trip == trip):
                self._end(override, "the bus has left")

    def fit(self, depot: Depot) -> None:
        """End those that new settings have left without a subject."""
        for override in self.active.all:
            if fault_in(override, depot):
                self._end(override, "the settings have changed")

    def _end(self, override: Override, why: str, by: str = "") -> None:
        self.active = self.active.without(override)
        self._log.record(OverrideRecord(override, self._log.now, by))
        self._tell(EventKind.RELEASED, f"Ended ({why}): {describe(override)}", override, by)

    def _tell(self, kind: EventKind, text: str, override: Override, by: str) -> None:
        self.changed_at = self._log.now
        self._log.event(kind, text, by=by, bus=override.bus, pile=override.pile, replan=True)
