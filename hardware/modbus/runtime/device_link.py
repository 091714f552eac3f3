"""One device on a running line: its orders, its newest poll and its record."""

import math
import time
from collections import Counter
from dataclasses import dataclass, field, replace

from hardware.modbus.profiles.spec import DeviceSpec
from hardware.modbus.runtime.commander import Command, Commander, safe_command
from hardware.modbus.runtime.driver import Driver
from hardware.modbus.runtime.interpreter import Interpreter, Poll
from hardware.modbus.wire.client import Client
from hardware.modbus.wire.errors import DeviceError, ErrorKind
from pebgui.domain.clock import Clock

FAILURES_UNTIL_OFFLINE = 2
PARKING_ATTEMPTS = 3
"""After these the device is left to its watchdog, which more attempts would only feed."""
PATIENT_EVERY_S = 30.0
"""A dead device is mostly asked in haste, but now and then with the line's whole time-out."""


@dataclass(frozen=True, slots=True)
class LinkRecord:
    """All that is known of a device. It is replaced whole, so any thread may read it."""

    poll: Poll | None = None
    error: DeviceError | None = None
    """Why the last turn failed."""
    failures: int = 0
    """In a row."""
    objections: tuple[DeviceError, ...] = ()
    unguarded: bool = False
    requests: int = 0
    error_counts: Counter[ErrorKind] = field(default_factory=Counter)

    @property
    def offline(self) -> bool:
        return self.failures >= FAILURES_UNTIL_OFFLINE


@dataclass(frozen=True, slots=True)
class StandingOrder:
    command: Command | None
    """None: it was left out of the last cycle, and is not written to until the order lapses."""
    lapses: float


class DeviceLink:
    """`order` belongs to the control thread, and all else to the line's."""

    def __init__(self, spec: DeviceSpec, client: Client, clock: Clock) -> None:
        self.spec = spec
        self.record = LinkRecord()
        self.order: StandingOrder | None = None
        self.due = 0.0
        self.started = -math.inf
        self.cost_s = 0.0
        self._client = client
        self._clock = clock
        self._driver = Driver(spec, client)
        self._commander = Commander(spec, self._driver)
        self._interpreter = Interpreter(spec)
        self._parking_attempts = 0
        self._patient_at = -math.inf

    @property
    def must_park(self) -> bool:
        """It holds a command of ours that nobody stands behind any more."""
        order = self.order
        lapsed = order is not None and time.monotonic() >= order.lapses
        return lapsed and self._parking_attempts > 0

    def reconnected(self) -> None:
        self._driver.forget()
        self._commander.forget()

    def take_turn(self, extras: bool = False, others_wait: bool = False) -> None:
        """Read, and only then write. Raises `LineError` if the whole line is down."""
        requests = self._client.requests
        self._client.oddities.clear()
        recently = time.monotonic() - self._patient_at < PATIENT_EVERY_S
        self._client.hasty = others_wait and self.record.offline and recently
        if not self._client.hasty:
            self._patient_at = time.monotonic()
        try:
            self._poll(extras)
            self._obey()
        except DeviceError as error:
            self._client.oddities[error.kind] += 1
            self.record = replace(self.record, error=error, failures=self.record.failures + 1)
            if self.record.offline:
                self.reconnected()
            if self.must_park and self.spec.profile.fed_by_reads:
                self._parking_attempts -= 1
        finally:
            self._client.hasty = False
            self.record = replace(
                self.record,
                requests=self.record.requests + self._client.requests - requests,
                error_counts=self.record.error_counts + self._client.oddities,
            )

    def _poll(self, extras: bool) -> None:
        self._driver.poll()
        for extra in self._driver.layout.extras if extras else ():
            try:
                self._driver.read([extra])
            except DeviceError as error:
                if error.kind is not ErrorKind.REFUSED:  # Not every firmware has every extra.
                    raise
        poll = self._interpreter.interpret(self._driver.values, self._clock.now())
        self._client.oddities.update(ErrorKind.IMPLAUSIBLE for _ in poll.doubts)
        self.record = replace(self.record, poll=poll, error=None, failures=0)

    def _obey(self) -> None:
        order = self.order
        if self.must_park:
            self._parking_attempts -= 1
            if self._enforce(safe_command(self.spec)):
                self._parking_attempts = 0
            self._commander.forget()
        elif order and order.command is not None and time.monotonic() < order.lapses:
            self._parking_attempts = PARKING_ATTEMPTS
            self._enforce(order.command)

    def _enforce(self, command: Command) -> bool:
        objections = self._commander.enforce(command)
        self._client.oddities.update(objection.kind for objection in objections)
        assert self.record.poll is not None
        self.record = replace(
            self.record,
            poll=self._interpreter.interpret(self._driver.values, self.record.poll.at),
            objections=tuple(objections),
            unguarded=self._commander.unguarded,
        )
        return not objections
