"""A running depot's slow background work: the demo's past, the watched folder, retention."""

import logging
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from threading import Event, Thread
from typing import TYPE_CHECKING

from db import Store
from pebgui.app.backends import Simulated
from pebgui.domain.actions import EnterPeak
from pebgui.domain.clock import DAY, floor_time
from pebgui.domain.costs import billed_peak_kw
from pebgui.domain.desk import RunningDepot
from pebgui.domain.errors import Cancelled, InputError, NotSaved
from pebgui.domain.series import Interval, SeriesKind

if TYPE_CHECKING:
    from pebgui.importing.watch import FolderWatch

SETTLE_S = 3.0
"""The window and the first plan come first."""
EVERY_S = 60.0
STEADY_MIN = 600

logger = logging.getLogger(__name__)


class Housekeeping:
    def __init__(
        self, desk: RunningDepot, store: Store, reload: Callable[[], None], demo: Simulated | None
    ) -> None:
        """`reload` has control read the imported series again."""
        self._desk, self._store, self._reload = desk, store, reload
        self._coming: list[tuple[Interval, ...]] = [()] * len(SeriesKind)
        self._watch: FolderWatch | None = None
        self._pruned: datetime | None = None
        self._closing = Event()
        jobs: list[Callable[[], None]] = [self._routine]
        if demo:
            jobs.append(lambda: self._fill_past(demo))
        self._threads = [Thread(target=job, name="housekeeping", daemon=True) for job in jobs]
        for thread in self._threads:
            thread.start()

    def close(self) -> None:
        self._closing.set()
        for thread in self._threads:
            thread.join()

    def _routine(self) -> None:
        pause_s = SETTLE_S
        while not self._closing.wait(pause_s):
            pause_s = EVERY_S
            try:
                self._take_watched_files()
                self._notice_imports()
                self._prune()
            except (InputError, NotSaved, TimeoutError) as error:
                # The history alarm or the cycle's age tells the operator.
                logger.warning("Housekeeping will be tried again: %s", error)
            except Exception:  # The window shows it. Tomorrow's prices still have to come in.
                logger.exception("Housekeeping failed")

    def _notice_imports(self) -> None:
        """The command line can import beside the running window."""
        if scene := self._desk.scene():
            start = floor_time(scene.snapshot.at, DAY)
            past = self._store.salvage(logger.warning)
            coming = [past.series(kind, start, start + 3 * DAY).intervals for kind in SeriesKind]
            if coming != self._coming:
                self._reload()
                self._coming = coming

    def _take_watched_files(self) -> None:
        tariff = self._desk.depot.tariff
        if tariff.watch is None and tariff.temperature_watch is None:
            return
        from pebgui.importing.watch import FolderWatch  # Most depots never need the readers.

        self._watch = self._watch or FolderWatch()
        for found in self._watch.poll(self._desk.depot):
            if found.error:
                logger.error("A watched file was not imported. %s", found.error)
                continue
            try:
                self._desk.add_series(found.kind, found.intervals, found.source, "").result()
            except (InputError, NotSaved) as error:
                self._watch.forget(found)
                logger.warning("%s will be tried again: %s", found.source, error)

    def _prune(self) -> None:
        """Only after hours on a steady clock: one that has just jumped deletes nothing."""
        days, scene = self._desk.depot.policy.retention_days, self._desk.scene()
        if days is None or scene is None or len(scene.trend) < STEADY_MIN:
            return
        now = scene.trend[0].start
        if self._pruned is None or abs(now - self._pruned) > DAY:
            self._store.prune(now - days * DAY)
            self._pruned = now

    def _fill_past(self, demo: Simulated) -> None:
        def progress(done: float) -> None:
            if self._closing.is_set():
                raise Cancelled
            demo.past_days_progress = done

        if self._closing.wait(SETTLE_S):
            return
        from pebgui.app.recorded_run import fill_past, missing_past

        try:
            if scenario := missing_past(self._store, demo.clock.now()):
                with suppress(Cancelled):
                    fill_past(self._store, scenario, progress)
                    self._enter_past_peak()
        finally:
            demo.past_days_progress = None

    def _enter_past_peak(self) -> None:
        """Control began before those days were there, and must not show less than a replay."""
        if scene := self._desk.scene():
            bill, depot = scene.snapshot.bill, scene.depot
            usage = self._store.salvage(logger.warning).usage(bill.period_start, scene.snapshot.at)
            peak_kw = billed_peak_kw(usage, depot.tariff.demand, depot.site.zone)
            if peak_kw > bill.peak_kw:
                self._desk.act(EnterPeak(peak_kw, "Demo"))
