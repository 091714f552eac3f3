"""The one depot that a window has open: run in this process, or attached to its service."""

import logging
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from threading import RLock, Thread

from db import Store
from pebgui.app import depots
from pebgui.app.attached import AttachedDesk, run_apart
from pebgui.app.child import in_child
from pebgui.app.solving import solve
from pebgui.app.station import DEMO_SPEED, Station
from pebgui.control.plans.replanner import Planner
from pebgui.domain.clock import Clock, SystemClock
from pebgui.domain.depot import Depot
from pebgui.domain.errors import InputError, NotSaved
from pebgui.service.remote import is_served
from pebgui.service.seat import Seat

logger = logging.getLogger(__name__)


class OpenDepot:
    """Implements `Workspace`. A depot that is being served is attached to."""

    def __init__(
        self,
        store: Store,
        speed: float = DEMO_SPEED,
        *,
        clock: Clock | None = None,
        past_days: bool = True,
        planner: Planner = solve,
        serve_connected: bool = False,
    ) -> None:
        """`serve_connected`: a depot with hardware gets a service, and so outlives the window."""
        self._speed, self._serve_connected = speed, serve_connected
        self._run = partial(Station, speed=speed, clock=clock, past_days=past_days, planner=planner)
        self._changing = RLock()
        self.desk = self._desk_for(store)

    @property
    def default_path(self) -> Path:
        return depots.default_path()

    @property
    def demos(self) -> Mapping[str, str]:
        return {name: depots.demo_depot(name).site.name for name in depots.demo_names()}

    def open(self, path: Path) -> None:
        if path.resolve() != self.desk.path.resolve():
            self._change_to(Store.open(path))

    def open_demo(self, name: str = depots.DEMO) -> None:
        path = depots.demo_path(name)
        if path.resolve() == self.desk.path.resolve():
            return
        if isinstance(self.desk, AttachedDesk) and not self.desk.is_demo:
            run_apart(f"--{name}")
        else:
            self._change_to(depots.open_or_demo(path, name))

    def create(self, path: Path, depot: Depot, by: str) -> None:
        self._change_to(Store.create(path, depot, SystemClock().now(), by))

    def serve(self) -> None:
        with self._changing:
            if not isinstance(local := self.desk, AttachedDesk):
                self.desk = AttachedDesk(Store.open(local.path), starting=True)
                local.close()
            assert isinstance(self.desk, AttachedDesk)
            self.desk.start_service(self._speed)

    compute = staticmethod(in_child)

    def close(self) -> None:
        with self._changing:
            self.desk.close()

    def _change_to(self, store: Store) -> None:
        with self._changing:
            old, self.desk = self.desk, self._desk_for(store)
            old.close()

    def _desk_for(self, store: Store) -> Seat | AttachedDesk:
        if not (is_served(store.path) or (self._serve_connected and store.depot().wiring)):
            return Seat(self._run(store, on_connected=self._hand_over))
        desk = AttachedDesk(store)
        try:
            desk.start_service(self._speed)
        except BaseException:
            desk.close()
            raise
        return desk

    def _hand_over(self) -> None:
        """A depot that has just been connected only observes, so the pause costs nothing."""

        def serve() -> None:
            try:
                self.serve()
            except (InputError, NotSaved) as error:
                logger.error("The depot's service could not be started. %s", error)

        if self._serve_connected:
            Thread(target=serve, name="hand-over").start()
