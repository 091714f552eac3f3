"""The one depot that is open."""

from functools import partial
from pathlib import Path

from db import Store
from pebgui.app import depots
from pebgui.app.station import DEMO_SPEED, Station
from pebgui.domain.clock import Clock, SystemClock
from pebgui.domain.depot import Depot


class OpenDepot:
    """Implements `Workspace`."""

    def __init__(
        self,
        store: Store,
        speed: float = DEMO_SPEED,
        *,
        clock: Clock | None = None,
        past_days: bool = True,
    ) -> None:
        self._run = partial(Station, speed=speed, clock=clock, past_days=past_days)
        self.desk = self._run(store)

    @property
    def default_path(self) -> Path:
        return depots.default_path()

    def open(self, path: Path) -> None:
        if path.resolve() != self.desk.path.resolve():
            self._change_to(Store.open(path))

    def open_demo(self) -> None:
        if depots.demo_path().resolve() != self.desk.path.resolve():
            self._change_to(depots.open_or_demo(depots.demo_path()))

    def create(self, path: Path, depot: Depot, by: str) -> None:
        self._change_to(Store.create(path, depot, SystemClock().now(), by))

    def close(self) -> None:
        self.desk.close()

    def _change_to(self, store: Store) -> None:
        old, self.desk = self.desk, self._run(store)
        old.close()
