"""The control thread."""

import logging
import time
from collections.abc import Mapping
from concurrent.futures import Future
from contextlib import closing
from threading import Event, Thread

from db import Store
from pebgui.app.backends import Simulated, Wired, busy_hour
from pebgui.app.day_so_far import opening_time, with_day_so_far
from pebgui.control import Controller
from pebgui.control.futures import Inbox, flattened, forward, promised
from pebgui.control.memory import recall
from pebgui.control.plans.replanner import Planner
from pebgui.domain import alarms
from pebgui.domain.clock import Clock
from pebgui.domain.depot import Depot
from pebgui.domain.series import Series, SeriesKind

logger = logging.getLogger(__name__)


class Runner:
    """Runs a store's depot from where its history ends, until it is closed.

    Only its thread commands the devices or changes their settings, so the two never overlap.
    """

    def __init__(self, store: Store, clock: Clock, speed: float, planner: Planner) -> None:
        depot, last = store.depot(), store.last_snapshot()
        start = clock.now()
        if not depot.wiring:
            start = last.at if last else opening_time(depot, start) or busy_hour(depot, start)
        memory = recall(store, start)
        if store.is_demo:
            memory = with_day_so_far(memory, depot, start)
        self.backend = (
            Wired(depot, clock) if depot.wiring else Simulated(depot, start, memory, speed)
        )
        self._recorder = store.recorder()
        self.controller = Controller(
            depot, self.backend.clock, self.backend, self._recorder, memory, planner
        )
        self.cycled_s = time.monotonic()
        self.wake = Event()
        """Set it to have the next cycle at once."""
        self._settings = Inbox()
        self._closed_by, self._closing = "", False
        self._thread = Thread(target=self._run, name="control", daemon=True)
        self._thread.start()

    def configure(self, depot: Depot, series: Mapping[SeriesKind, Series]) -> Future[None]:
        """Any thread may call. Devices and controller take the settings before the same cycle."""

        def apply() -> Future[None]:
            done: Future[None] = promised()
            rewired = self.backend.configure(depot, series)
            taken = self.controller.configure(depot, series)
            taken.add_done_callback(
                lambda _: forward(taken if taken.exception() else rewired, done)
            )
            return done

        applied = flattened(self._settings.post(apply))
        self.wake.set()
        return applied

    def close(self, by: str = "") -> None:
        self._closed_by, self._closing = by, True
        self.wake.set()
        self._thread.join()

    def _run(self) -> None:
        last_error = ""
        with (
            closing(self._recorder),
            closing(self.backend),
            closing(self.controller),
            closing(self._settings),
        ):
            while not self._closing:
                self.wake.clear()
                self._settings.work_off()
                try:
                    shown = self.controller.scene
                    if self.controller.cycle() is not shown:  # Else it could make no new picture.
                        self.cycled_s, last_error = time.monotonic(), ""
                except Exception as error:
                    # The next cycle may well work. If none does, the window shows the cycle's age
                    # growing, and the devices fall back as their commands stop coming.
                    if repr(error) != last_error:
                        logger.exception("A control cycle failed")
                    last_error = repr(error)
                self.backend.wait(self.wake, self.controller.planning_since)
            if self._closed_by:
                self._log("End control was chosen", self._closed_by)
            self._log("Control ended")

    def _log(self, text: str, by: str = "") -> None:
        now = self.backend.clock.now()
        self._recorder.record(alarms.Event(now, alarms.EventKind.SYSTEM, text, by))
