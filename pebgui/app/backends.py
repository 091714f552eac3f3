"""What a running depot's clock and devices are: the PC's and the lines, or the mock's."""

import time
from collections.abc import Mapping
from concurrent.futures import Future
from datetime import datetime, timedelta
from threading import Event

from hardware.commissioning import SiteCommissioning
from hardware.mock import MockDepot
from pebgui.app.protocols import site_devices
from pebgui.control.futures import at_once
from pebgui.control.memory import Memory
from pebgui.domain.clock import HOUR, MINUTE, Clock, SteppedClock, wall_time
from pebgui.domain.depot import Depot
from pebgui.domain.devices import Commands, Readings
from pebgui.domain.roster import roster
from pebgui.domain.series import Series, SeriesKind
from pebgui.domain.simulation import Disturbance

CYCLE_S = 1.0
SMOOTH_S = 0.25
"""A simulation runs a cycle about this often, in real seconds."""
LONGEST_STEP_S = 15
PLANNER_PATIENCE_S = 30.0


class Wired:
    """Real time, and devices on lines. The lines can be replaced under the running controller."""

    def __init__(self, depot: Depot, clock: Clock) -> None:
        self.clock = clock
        self._due_s = time.monotonic()
        self._devices = site_devices(depot, clock)
        self.commissioning = SiteCommissioning(self._devices)
        self._devices.start()

    def read(self) -> Readings:
        return self._devices.read()

    def send(self, commands: Commands) -> None:
        self._devices.send(commands)

    def wait(self, wake: Event, planning_since: datetime | None) -> None:
        """Until the next cycle is due, or an action wants one now."""
        if not wake.wait(max(0.0, self._due_s + CYCLE_S - time.monotonic())):
            self._due_s = max(self._due_s + CYCLE_S, time.monotonic() - CYCLE_S / 2)

    def configure(self, depot: Depot, series: Mapping[SeriesKind, Series]) -> Future[None]:
        """For the control thread. Done once the lines that it changes are running."""
        return self._devices.configure(depot)

    def close(self) -> None:
        self._devices.close()


class Simulated:
    """The mock on a clock of its own. Implements `Simulation`.

    Its time moves in whole cycles and waits for a slow planner, so that a slow PC or a high speed
    changes how long a day takes and not what happens in it.
    """

    def __init__(self, depot: Depot, start: datetime, memory: Memory, speed: float) -> None:
        self.speed = speed
        self.past_days_progress: float | None = None
        self.clock = SteppedClock(start)
        self.commissioning = SiteCommissioning(site_devices(depot, self.clock))
        """It has no lines. The Devices screen sets up the first ones through it."""
        self._mock = MockDepot(
            depot,
            start,
            opening=memory.snapshot,
            series=memory.series,
            meter_kwh=memory.meter_kwh,
            exact_load=False,
        )
        if memory.snapshot is None and memory.usage:  # A demo goes on from its day so far.
            self._mock.start_busy(memory.usage[-1].storage_soc)
        self._moved_s = time.monotonic()

    def read(self) -> Readings:
        return self._mock.read()

    def send(self, commands: Commands) -> None:
        self._mock.send(commands)

    def inject(self, disturbance: Disturbance) -> None:
        self._mock.inject(disturbance)

    def calm(self) -> None:
        self._mock.calm()

    def wait(self, wake: Event, planning_since: datetime | None) -> None:
        speed, now = self.speed, self.clock.now()
        patient = time.monotonic() - self._moved_s < PLANNER_PATIENCE_S
        outrun = patient and planning_since is not None and now - planning_since >= MINUTE / 2
        if speed <= 0 or outrun:
            wake.wait(SMOOTH_S / 10 if outrun else SMOOTH_S)
        else:
            # A divisor of the minute, so that cycles meet the steps' edges.
            step_s = max(s for s in (1, 3, 5, LONGEST_STEP_S) if s <= max(1, speed * SMOOTH_S))
            step_s -= now.second % step_s
            if not wake.wait(max(0.001, self._moved_s + step_s / speed - time.monotonic())):
                self._moved_s = time.monotonic()
                now = self.clock.advance(timedelta(seconds=step_s))
        self._mock.advance(now)

    def configure(self, depot: Depot, series: Mapping[SeriesKind, Series]) -> Future[None]:
        return at_once(lambda: self._mock.configure(depot, series))

    def close(self) -> None:
        """The mock holds nothing."""


def busy_hour(depot: Depot, now: datetime) -> datetime:
    """Today, when the first buses are back from their trips and others are leaving.

    A yard whose drivers plug in stands empty then. It is busy as the last buses come home.
    """
    zone = depot.site.zone
    today = now.astimezone(zone).date()
    trips = roster(depot, today)
    if depot.crew and trips:
        return max(trip.returns for trip in trips) - HOUR
    first = min((trip.departs for trip in trips), default=wall_time(today, 360, zone))
    return first + 2.5 * HOUR
