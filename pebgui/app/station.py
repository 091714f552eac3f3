"""A running depot, behind the `RunningDepot` port."""

import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import TypeVar

from db import Store
from pebgui.app.backends import Simulated
from pebgui.app.child import in_child
from pebgui.app.housekeeping import Housekeeping
from pebgui.app.runner import Runner
from pebgui.app.saving import settings_to_save
from pebgui.app.solving import solve
from pebgui.control.memory import recall_series
from pebgui.control.plans.replanner import Planner
from pebgui.domain.actions import Action, Override, Preview
from pebgui.domain.clock import Clock, SystemClock
from pebgui.domain.commissioning import Commissioning
from pebgui.domain.depot import Depot
from pebgui.domain.desk import Scene
from pebgui.domain.errors import InputError
from pebgui.domain.progress import Progress
from pebgui.domain.series import Interval, SeriesKind
from pebgui.domain.simulation import Outcome, Scenario

T = TypeVar("T")
DEMO_SPEED = 30.0
APPLY_WITHIN_S = 30.0


class Station:
    """It takes over the store, and closes it when it is closed itself or cannot start."""

    def __init__(
        self,
        store: Store,
        speed: float = DEMO_SPEED,
        *,
        clock: Clock | None = None,
        past_days: bool = True,
        planner: Planner = solve,
        on_connected: Callable[[], None] = lambda: None,
    ) -> None:
        self.history, self.path, self._planner = store, store.path, planner
        self._clock, self._on_connected = clock or SystemClock(), on_connected
        self.ended_by = ""
        """The operator whom the log is to name when it is closed."""
        with ExitStack() as unless_started:
            unless_started.callback(store.close)
            store.claim()
            self.depot, self.is_demo = store.depot(), store.is_demo
            self._runner = Runner(store, self._clock, speed, planner)
            unless_started.pop_all()
        self._changes = ThreadPoolExecutor(1, "settings")
        self._housekeeping = Housekeeping(
            self, store, self._reload, self.simulation if self.is_demo and past_days else None
        )

    @property
    def simulation(self) -> Simulated | None:
        backend = self._runner.backend
        return backend if isinstance(backend, Simulated) else None

    @property
    def commissioning(self) -> Commissioning:
        return self._runner.backend.commissioning

    def now(self) -> datetime:
        return self._runner.backend.clock.now()

    def scene(self) -> Scene | None:
        return self._runner.controller.scene

    def cycle_age_s(self) -> float:
        return time.monotonic() - self._runner.cycled_s

    def act(self, action: Action) -> Future[None]:
        return self._woken(self._runner.controller.act(action))

    def preview(self, override: Override) -> Future[Preview]:
        return self._woken(self._runner.controller.preview(override))

    def configure(self, depot: Depot, by: str, base: Depot | None = None) -> Future[None]:
        return self._changes.submit(self._configure, depot, by, base)

    def add_series(
        self, kind: SeriesKind, intervals: Sequence[Interval], source: str, by: str
    ) -> Future[int]:
        def add() -> int:
            if count := self.history.add_series(kind, intervals, source, self.now(), by):
                self._apply()
            return count

        return self._changes.submit(add)

    def simulate(self, scenario: Scenario, progress: Progress) -> Outcome:
        from pebgui.app.headless import simulate

        return in_child(partial(simulate, scenario), progress)

    def backup(self, target: Path) -> None:
        self.history.backup(target)

    def close(self) -> None:
        self._housekeeping.close()
        self._changes.shutdown()
        self._runner.close(self.ended_by)
        self.history.close()

    def _reload(self) -> None:
        self._changes.submit(self._apply).result()

    def _woken(self, future: Future[T]) -> Future[T]:
        self._runner.wake.set()
        return future

    def _configure(self, depot: Depot, by: str, base: Depot | None) -> None:
        depot = settings_to_save(depot, base or self.depot, self.depot)
        if depot.wiring and not self.depot.wiring:
            self._connect(depot, by)
            self._on_connected()
            return
        self.history.save_depot(depot, self.now(), by)
        self.depot = depot
        self._apply()

    def _apply(self) -> None:
        series = recall_series(self.history, self.now())
        self._runner.configure(self.depot, series).result(APPLY_WITHIN_S)

    def _connect(self, depot: Depot, by: str) -> None:
        """Simulated days must not feed real forecasts and bills, so they move to a file beside."""
        if self.is_demo:
            raise InputError("The demo cannot be connected to hardware. Make a depot of your own.")
        now = self._clock.now()
        aside = self.path.with_name(f"{self.path.stem}-simulated-{now:%Y%m%d-%H%M%S}.sqlite")
        self._runner.close()
        try:
            self.history.set_history_aside(aside)
            self.history.save_depot(depot, now, by)
            self.depot = depot
        finally:
            self._runner = Runner(self.history, self._clock, DEMO_SPEED, self._planner)
