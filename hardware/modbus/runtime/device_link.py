"""One device on a running line: its orders, its newest poll and its record."""

import math
import time
from collections import Counter
from dataclasses import dataclass, field, replace

from hardware.modbus.profiles.spec import DeviceSpec
from hardware.modbus.runtime.commander import Command, Commander
from hardware.modbus.runtime.driver import Driver
from hardware.modbus.runtime.interpreter import Interpreter, Poll, Reading
from hardware.modbus.wire.client import Client
from hardware.modbus.wire.errors import DeviceError, ErrorKind
from pebgui.domain.clock import Clock
from pebgui.domain.devices import PileReading, StorageReading

FAILURES_UNTIL_OFFLINE = 2
"""One lost frame is usual on RS-485. Two in a row are not."""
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

    @property
    def reading(self) -> Reading | None:
        reading = self.poll.reading if self.poll else None
        if self.unguarded and isinstance(reading, StorageReading):
            held = "it does not take its watchdog or mode, so it is held at rest"
            return replace(reading, fault=", ".join(filter(None, (reading.fault, held))))
        return reading

    @property
    def fault(self) -> str:
        reading = self.reading
        return reading.fault if isinstance(reading, PileReading | StorageReading) else ""


@dataclass(frozen=True, slots=True)
class StandingOrder:
    """What a device is to do until `lapses`, on the monotonic clock. Then it is parked."""

    command: Command | None
    """None: it was left out of the last cycle, and is not written to until the order lapses."""
    lapses: float
    fallback_kw: float | None = None
    """None: as the settings give it."""
    released: bool = False
    """Control has let go while reads go on. They may feed the watchdog, so parking never ends."""


class DeviceLink:
    """One device's turns. The control thread sets `order` and `spec`. All else is the line's."""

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
        self._parked: float | None = None
        """The `lapses` of the order whose parking is over."""
        self._parking_attempts = 0
        self._patient_at = -math.inf

    @property
    def must_park(self) -> bool:
        """It holds a command of ours that nobody stands behind any more."""
        order = self.order
        return (
            order is not None and order.lapses <= time.monotonic() and order.lapses != self._parked
        )

    def reconnected(self) -> None:
        self._driver.forget()
        self._commander.forget()

    def take_turn(self, extras: bool = False, others_wait: bool = False) -> None:
        """Read, and only then write. Raises `LineError` if the whole line is down."""
        self._commander.spec = self._interpreter.spec = self.spec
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
            if self.order and self.must_park and self.spec.profile.fed_by_reads:
                self._count_parking(self.order, done=False)
        finally:
            self._client.hasty = False
            self.record = replace(
                self.record,
                requests=self.record.requests + self._client.requests - requests,
                error_counts=self.record.error_counts + self._client.oddities,
            )

    def reset(self) -> None:
        """Raises `DeviceError` or `LineError` if it does not take the profile's reset."""
        self._poll(extras=False)
        self._commander.reset()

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
        if (order := self.order) is None:
            return
        fallback_kw = self.spec.fallback_kw if order.fallback_kw is None else order.fallback_kw
        if time.monotonic() < order.lapses:
            if order.command is not None:
                self._parking_attempts = 0
                self._note(self._commander.enforce(order.command, fallback_kw))
        elif self._parked != order.lapses:
            self._note(self._commander.park(fallback_kw))
            self._count_parking(order, self._commander.obeyed)

    def _count_parking(self, order: StandingOrder, done: bool) -> None:
        self._parking_attempts += 1
        if done or (self._parking_attempts >= PARKING_ATTEMPTS and not order.released):
            self._parked, self._parking_attempts = order.lapses, 0

    def _note(self, objections: list[DeviceError]) -> None:
        self._client.oddities.update(objection.kind for objection in objections)
        assert self.record.poll is not None
        self.record = replace(
            self.record,
            poll=self._interpreter.interpret(self._driver.values, self.record.poll.at),
            objections=tuple(objections),
            unguarded=self._commander.unguarded,
        )
