"""What we send over one connection: limits, set-up, and questions when the charger is quiet."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable, Iterator
from functools import partial
from math import inf

from websockets.asyncio.connection import Connection as WebSocket

from hardware.ocpp.charger import Charger
from hardware.ocpp.connection import CallFailed, Connection, NoAnswer
from hardware.ocpp.dialect import PROFILE_IDS, PURPOSES, ChargerSettings, Dialect, Request
from hardware.ocpp.fields import Fields, Payload
from hardware.ocpp.limiter import LONGEST_RETRY_S, Lease, Urgency
from hardware.ocpp.outlet import OutletStatus
from hardware.ocpp.samples import SOC

GREETING_S = 0.5
"""Left to the charger to boot and say what is new. One that only reconnects need not boot."""
QUIET_HEARTBEATS = 1.5
"""After so long a silence we ask, and any answer shows life. Not all answer WebSocket pings."""
BREATH_S = 0.05
"""After a failed call, since on a closing connection every call fails at once."""
CALM_SAMPLES = 6
"""A charger that keeps restarting is asked for no sample until it has stayed for so many."""

Job = Callable[[], Awaitable[object]]
Question = Callable[[int], Request]
log = logging.getLogger(__name__)


class ChargerSession:
    """Each call is chosen when the last is answered, so the newest limit never queues."""

    def __init__(self, charger: Charger, socket: WebSocket, dialect: type[Dialect]) -> None:
        self.charger, self.dialect = charger, dialect(charger)
        self.connection = Connection(socket, self._handle, charger.record)
        self._wake = asyncio.Event()
        self.opened_at = time.monotonic()
        self.settings: ChargerSettings | None = None
        self._answered = asyncio.Event()
        self._answered.set()
        self._boots = 0
        self._taken_over = charger.file.has_profiles
        self._ahead_s = charger.clock.ahead_s
        self._asked: dict[tuple[Question, int], tuple[float, float]] = {}
        """For each question and outlet: when it may be asked again, and the wait after that."""
        self._reading_settings: list[Job] = [self._read_settings]
        self._writing_settings: list[Job] | None = None

    @property
    def settled(self) -> bool:
        return time.monotonic() - self.opened_at >= 2 * GREETING_S

    @property
    def dead(self) -> bool:
        """It has not even answered the question that its silence prompted."""
        quiet_s = time.monotonic() - self.connection.heard_at
        return quiet_s > self._patience_s + self.charger.profile.answer_s

    @property
    def writing(self) -> bool:
        """Whether a limit is on its way or due."""
        return bool(self._due(time.monotonic()))

    def look(self) -> None:
        """Called regularly, and when orders change."""
        if self.dead:
            self.connection.abort()
        else:
            self._wake.set()

    async def run(self) -> None:
        """Until the connection closes."""
        self.charger.started()
        calling = asyncio.create_task(self._make_calls())
        try:
            await self.connection.receive()
        finally:
            calling.cancel()

    async def call(self, request: Request) -> Fields:
        try:
            return await self.connection.call(*request, self.charger.profile.answer_s)
        except CallFailed as failure:
            self.charger.troubles["no answer" if isinstance(failure, NoAnswer) else "errors"] += 1
            raise

    async def release(self) -> None:
        for connector, limiter in list(self.charger.limiters.items()):
            await self.clear(connector, *PURPOSES)
            limiter.forget()
        self._taken_over = self.charger.file.has_profiles = False
        await self.charger.file.save()

    async def clear(self, connector: int, *purposes: str) -> None:
        for purpose in purposes:
            await self.call(self.dialect.clear_profile(PROFILE_IDS[purpose] + connector))

    @property
    def _patience_s(self) -> float:
        return QUIET_HEARTBEATS * self.charger.profile.heartbeat_s

    async def _handle(self, action: str, message: Fields) -> Payload:
        self._answered.clear()
        try:
            return await self.dialect.handle(action, message)
        finally:
            self._answered.set()
            self._wake.set()

    async def _make_calls(self) -> None:
        await asyncio.sleep(GREETING_S)
        while True:
            # A charger would refuse a limit for a transaction whose id it has yet to be told.
            await self._answered.wait()
            self._wake.clear()
            try:
                self._notice_changes()
                job = next(self._jobs(time.monotonic()), self._wake.wait)
                await job()
            except CallFailed:  # Any step may fail, and the rest go on.
                await asyncio.sleep(BREATH_S)
            except Exception:
                log.exception("A call to %s failed", self.charger.id)
                await asyncio.sleep(GREETING_S)

    def _notice_changes(self) -> None:
        if self.dialect.boots != self._boots:
            if self._boots or self.settings:
                self.charger.started()
            self._boots, self._asked = self.dialect.boots, {}
            self._taken_over = self.charger.file.has_profiles  # Before a boot it need take no call.
            self._reading_settings, self._writing_settings = [self._read_settings], None
        if self.charger.clock.ahead_s < self._ahead_s:
            self.dialect.reported.clear()  # A status may have been taken for a replay.
        self._ahead_s = self.charger.clock.ahead_s

    def _due(self, now: float) -> list[tuple[Urgency, int, Lease]]:
        return [
            (write[0], connector, write[1])
            for connector, limiter in self.charger.limiters.items()
            if (write := limiter.due(self.charger.outlets[connector].charge, now))
        ]

    def _jobs(self, now: float) -> Iterator[Job]:
        """The most urgent first."""
        charger = self.charger
        orders = [limiter.order for limiter in charger.limiters.values() if limiter.order]
        if any(not order.trial for order in orders) and not self._taken_over:
            yield self._take_over
        if due := self._due(now):
            yield partial(self._write, *min(due)[1:])
        if now - self.connection.heard_at > self._patience_s:
            yield partial(self.call, ("TriggerMessage", {"requestedMessage": "Heartbeat"}))
        for connector in charger.specs.keys() - self.dialect.reported:
            yield from self._question(self.dialect.ask_status, connector, now)
        if charger.loops:  # Some crash on being asked or set up. They still get their limits.
            self._reading_settings, self._writing_settings = [], []
            if now - self.opened_at < CALM_SAMPLES * charger.profile.sample_s:
                return
        if self._reading_settings:
            yield self._reading_settings.pop()
        if orders and self._writing_settings is None:
            self._writing_settings = self._settings_to_write()
        if self._writing_settings:
            yield self._writing_settings.pop(0)
        yield from self._samples_to_ask_for(now)

    def _samples_to_ask_for(self, now: float) -> Iterator[Job]:
        """For a charger that reports seldom, as most do until they are set up."""
        overdue_s = QUIET_HEARTBEATS * self.charger.profile.sample_s
        for connector in self.charger.specs:
            outlet = self.charger.outlets[connector]
            unexplained = outlet.status is OutletStatus.OCCUPIED
            overdue = outlet.power is None or now - outlet.power.at > overdue_s
            if outlet.may_draw and (overdue or unexplained):
                yield from self._question(self.dialect.ask_sample, connector, now)
            else:
                self._asked.pop((self.dialect.ask_sample, connector), None)

    def _question(self, ask: Question, connector: int, now: float) -> Iterator[Job]:
        """One that brings nothing is repeated ever more seldom."""
        again_at, wait_s = self._asked.get((ask, connector), (-inf, self.charger.profile.sample_s))
        if now >= again_at:
            self._asked[ask, connector] = now + wait_s, min(2 * wait_s, LONGEST_RETRY_S)
            yield partial(self.call, ask(connector))

    async def _take_over(self) -> None:
        """Clear others' profiles. It has no fallback until the next write, so this is done once.

        If it fails, limits are written all the same, and the next boot or connection tries again.
        """
        self._taken_over = True
        for limiter in self.charger.limiters.values():
            limiter.forget()
        for purpose in PURPOSES:
            await self.call(self.dialect.clear_purpose(purpose))
        self.charger.file.has_profiles = True
        await self.charger.file.save()

    async def _write(self, connector: int, lease: Lease) -> None:
        limiter, answered = self.charger.limiters[connector], True
        try:
            answer = await self.call(self.dialect.set_limit(connector, lease))
            status = answer.text("status") or "an answer without a status"
            if status != "Accepted":
                self.charger.troubles["limits rejected"] += 1
        except CallFailed as failure:
            status, answered = str(failure), not isinstance(failure, NoAnswer)
        except asyncio.CancelledError:
            limiter.failed(lease, "no answer", False, time.monotonic())
            raise
        if status == "Accepted":
            limiter.accepted(lease, time.monotonic())
        else:
            limiter.failed(lease, status, answered, time.monotonic())

    async def _read_settings(self) -> None:
        self.settings = self.dialect.settings(await self.call(self.dialect.ask_settings()))
        sample_s = self.settings.sample_s
        self.charger.sample_s = sample_s if sample_s and sample_s > 0 else None
        self.charger.smart_charging = self.settings.smart_charging

    def _settings_to_write(self) -> list[Job]:
        profile, found = self.charger.profile, self.settings or ChargerSettings(None, None, None)
        jobs: list[Job] = []
        if set(profile.measurands) - {name.strip() for name in (found.measurands or "").split(",")}:
            jobs.append(self._write_measurands)
        if found.sample_s != profile.sample_s:
            jobs.append(partial(self.call, self.dialect.set_sample_s(profile.sample_s)))
        return [*jobs, self._read_settings] if jobs else []

    async def _write_measurands(self) -> None:
        """A charger that knows no SOC refuses the whole list."""
        wanted = self.charger.profile.measurands
        for names in dict.fromkeys((wanted, tuple(name for name in wanted if name != SOC))):
            answer = await self.call(self.dialect.set_measurands(",".join(names)))
            results = [
                item.text("attributeStatus") for item in answer.children("setVariableResult")
            ]
            if "Rejected" not in (answer.text("status"), *results):
                return
