"""One line's thread: it takes the devices in turn, and lets no dead one hold up the rest."""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress

from hardware.modbus.profiles.spec import DeviceSpec
from hardware.modbus.runtime.device_link import FAILURES_UNTIL_OFFLINE, PARKING_ATTEMPTS, DeviceLink
from hardware.modbus.wire.client import Client, client_for
from hardware.modbus.wire.errors import UNHEARD, LineError
from pebgui.domain.clock import Clock
from pebgui.domain.wiring import Line, Role

DEAD_SHARE = 0.08
"""The part of a line's time that goes to asking after dead devices."""
LONGEST_BACK_OFF_S = 60.0
"""A device that comes back is found within this time."""
FIRST_REOPEN_S = 0.1
LONGEST_REOPEN_S = 2.0
"""The wait before a lost port is tried again doubles up to this, well within any watchdog."""
URGENT_ROLES = (Role.METER, Role.STORAGE)
URGENT_SHARE = 0.2
"""On a crowded line the meter and the storage go first, for up to this part of the time each."""


class LineWorker:
    """Owns a line's port, and gives each device its turn when that is due."""

    def __init__(
        self,
        line: Line,
        specs: Sequence[DeviceSpec],
        clock: Clock,
        control_lost: Callable[[], bool],
    ) -> None:
        self.line = line
        self._client = client_for(line)
        self.links = [DeviceLink(spec, self._client, clock) for spec in specs]
        self.port_error: str | None = None
        self._control_lost = control_lost
        self._let_go: Callable[[], None] = lambda: None
        self._reopen_s = FIRST_REOPEN_S
        self._turnstile = threading.Lock()
        self._port_lock = threading.Lock()
        self._wake = threading.Event()
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, name=f"line {line.name}", daemon=True)

    def start(self) -> None:
        if self.links:
            self._thread.start()

    def stop(self, let_go: Callable[[], None]) -> None:
        """`let_go` gives the last orders after the last turn, or the storage might rest first."""
        self._let_go = let_go
        self._stop.set()
        self._wake.set()

    def join(self) -> None:
        if self._thread.ident is not None:
            self._thread.join()

    def hurry(self, link: DeviceLink) -> None:
        """A changed command does not wait for the next poll."""
        if not link.record.offline:
            link.due = min(link.due, time.monotonic() - self.line.poll_s)
            self._wake.set()

    @property
    def down(self) -> str | None:
        """Why nothing on this line can be reached."""
        if self._thread.ident and not self._thread.is_alive() and not self._stop.is_set():
            return "its thread has failed. Restart pebgui"
        records = [link.record for link in self.links]
        mute = all(r.offline and r.error and r.error.kind in UNHEARD for r in records)
        if self.port_error is None and len(records) > 1 and mute:
            return "no device on it answers. Check its cable, power and settings"
        return self.port_error

    @contextmanager
    def lend(self, line: Line) -> Iterator[Client]:
        """Hold the line between two turns, to use its port with these settings."""
        with self.hold():
            if line == self.line and self._thread.is_alive() and not self._stop.is_set():
                yield self._client
                return
            with closing(self._client.stand_in(line)) as client:
                yield client

    @contextmanager
    def hold(self) -> Iterator[None]:
        """The turnstile makes it fair: neither a busy line nor a long search starves the other."""
        with self._turnstile:
            self._port_lock.acquire()
        try:
            yield
        finally:
            self._port_lock.release()

    def _run(self) -> None:
        try:
            while not self._stop.is_set():
                self._wake.clear()
                if link := self._next():
                    self._serve(link)
                elif not self._stop.is_set():
                    soonest = min(link.due for link in self.links)
                    self._wake.wait(max(0.0, soonest - time.monotonic()))
            self._let_go()
            self._park()
        finally:
            with self.hold():
                self._client.close()

    def _next(self) -> DeviceLink | None:
        now = time.monotonic()

        def rank(link: DeviceLink) -> tuple[bool, float]:
            urgent = link.spec.device.role in URGENT_ROLES and not link.record.offline
            return not (urgent and now - link.started >= link.cost_s / URGENT_SHARE), link.due

        return min((link for link in self.links if link.due <= now), key=rank, default=None)

    def _serve(self, link: DeviceLink) -> None:
        link.started = time.monotonic()
        link.due = link.started + self.line.poll_s
        if link.spec.profile.fed_by_reads and self._control_lost() and not link.must_park:
            return  # Even a read would tell its watchdog that all is well.
        try:
            with self.hold():
                link.started = time.monotonic()
                link.take_turn(others_wait=not all(x.record.offline for x in self.links))
        except LineError as error:
            self._lose_port(str(error))
            return
        finally:
            link.cost_s = time.monotonic() - link.started
        self.port_error, self._reopen_s = None, FIRST_REOPEN_S
        if link.record.offline:
            link.due = time.monotonic() + self._back_off_s(link)

    def _back_off_s(self, link: DeviceLink) -> float:
        """It doubles, so that a hiccup costs little, up to the dead devices' share of the line."""
        dead = sum(other.record.offline for other in self.links)
        if dead == len(self.links):
            return self.line.poll_s
        doublings = min(link.record.failures - FAILURES_UNTIL_OFFLINE, 16)
        ramp_s = max(self.line.poll_s, link.cost_s) * 2.0**doublings
        fair_s = max(self.line.poll_s, dead * link.cost_s / DEAD_SHARE)
        return min(ramp_s, fair_s, LONGEST_BACK_OFF_S)

    def _lose_port(self, cause: str) -> None:
        # Gateways drop connections now and then: that is no news if the next one holds.
        if self._reopen_s > FIRST_REOPEN_S:
            self.port_error = cause
        for link in self.links:
            link.reconnected()
            link.due = min(link.due, time.monotonic())
        self._stop.wait(self._reopen_s)
        self._reopen_s = min(2 * self._reopen_s, LONGEST_REOPEN_S)

    def _park(self) -> None:
        with self.hold(), suppress(LineError):  # Without a line, the watchdogs do it.
            # The storage rests last, since piles may be drawing on its discharge.
            for link in sorted(self.links, key=lambda link: link.spec.device.role is Role.STORAGE):
                is_storage = link.spec.device.role is Role.STORAGE
                for _ in range(PARKING_ATTEMPTS):
                    if link.must_park and (is_storage or not link.record.offline):
                        link.take_turn()
