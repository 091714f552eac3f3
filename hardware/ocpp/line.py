"""An OCPP line as the device port and commissioning see it, from outside its thread."""

import asyncio
import threading
import time
from collections.abc import Awaitable, Callable, Coroutine, Iterator, Mapping
from concurrent.futures import CancelledError
from contextlib import suppress
from dataclasses import replace
from typing import TypeVar

from hardware.lines import LineReadings, LineSetup
from hardware.ocpp import diagnosis
from hardware.ocpp.central_system import CentralSystem, LineOrders
from hardware.ocpp.connection import CallFailed
from hardware.ocpp.guided_check import OutletCheck
from hardware.ocpp.session import ChargerSession
from pebgui.domain.clock import Clock
from pebgui.domain.commissioning import DeviceStatus, Verdict
from pebgui.domain.depot import Depot
from pebgui.domain.devices import Commands, DeadLine
from pebgui.domain.ocpp import ChargerFrame, Knock
from pebgui.domain.progress import Progress
from pebgui.domain.wiring import Device

T = TypeVar("T")
WATCH_S = 0.1
"""How often a caller that waits reports its progress."""
_RESETS = {"Accepted": "is restarting", "Scheduled": "will restart once its charges have ended"}


class OcppLine:
    """Implements `RunningLine` and `ChargerLine`."""

    def __init__(self, setup: LineSetup, clock: Clock) -> None:
        self.setup = setup
        self._system = CentralSystem(setup, clock)
        self._loop: asyncio.AbstractEventLoop | None = None
        self._handing_in = threading.Lock()
        """Held to give the loop work, so that none is given to one that is ending."""
        self._running = threading.Event()
        self._thread = threading.Thread(
            target=lambda: asyncio.run(self._run()), name=f"line {setup.line.name}", daemon=True
        )

    def start(self) -> None:
        self._thread.start()
        self._running.wait()

    def adopt(self, setup: LineSetup) -> bool:
        self.setup = self._system.setup = setup
        if setup.wiring.observe_only:
            self._part()
        self._wake()
        return True

    def read(self) -> LineReadings:
        line, cause = self.setup.line, self._system.listener.down
        piles = tuple(device.pile or 0 for device in self.setup.devices) if cause else ()
        dead = (DeadLine(line.name, cause, piles),) if cause else ()
        return LineReadings(self._system.readings, dead_lines=dead)

    def send(self, commands: Commands, fallback_kw: Mapping[int, float]) -> None:
        lapses_at = time.monotonic() + self.setup.wiring.control_timeout_s
        self._system.orders = LineOrders(commands, fallback_kw, lapses_at)
        self._wake()

    def trial(self, commands: Commands | None) -> None:
        """It has no storage to try, and `check_charger` needs more than commands can say."""

    def stop(self, successor: Depot | None) -> None:
        """Leases run on and then fall back, so a restart within one interrupts no charge."""
        self._part()
        self._system.ending = True
        self._wake()

    def join(self) -> None:
        if self._thread.is_alive():
            self._thread.join()

    def status(self) -> Iterator[DeviceStatus]:
        async def describe() -> list[DeviceStatus]:
            return list(diagnosis.describe(self._system))

        return iter(self._ask(describe, list[DeviceStatus]()))

    def knocks(self) -> tuple[Knock, ...]:
        return self._system.listener.knocks

    def frames(self, device: Device) -> tuple[ChargerFrame, ...]:
        async def recent() -> tuple[ChargerFrame, ...]:
            charger = self._system.chargers.get(device.charger or "")
            return tuple(charger.frames) if charger else ()

        return self._ask(recent, ())

    def reset(self, device: Device, progress: Progress) -> Verdict:
        async def reset(session: ChargerSession) -> Verdict:
            status = (await session.call(session.dialect.reset())).text("status")
            outcome = _RESETS.get(status, f"refuses to restart ({status})")
            return Verdict(status in _RESETS, f"Charger {device.charger} {outcome}.")

        return self._operate(device, reset)

    def unlock(self, device: Device) -> Verdict:
        async def unlock(session: ChargerSession) -> Verdict:
            status = (await session.call(session.dialect.unlock(device.connector))).text("status")
            if status == "Unlocked":
                return Verdict(True, f"The cable of {device.name} is unlocked.")
            return Verdict(False, f"{device.name} did not unlock its cable ({status}).")

        return self._operate(device, unlock)

    def release(self, device: Device) -> Verdict:
        async def release(session: ChargerSession) -> Verdict:
            await session.release()
            return Verdict(True, f"Charger {device.charger} holds no limit of pebgui's any more.")

        if not self.setup.wiring.observe_only:
            return Verdict(False, "Control would limit it again. Go back to observing first.")
        return self._operate(device, release)

    def check_charger(self, device: Device, progress: Progress) -> Verdict:
        if not self.setup.wiring.observe_only:
            return Verdict(False, "Control is running the chargers. Go back to observing first.")
        check = OutletCheck(self._system, device)
        return self._operate(device, check.run, lambda: progress(check.done))

    async def _run(self) -> None:
        try:
            await self._system.turn()
            self._loop = asyncio.get_running_loop()
            self._running.set()
            await self._system.run()
        finally:
            with self._handing_in:
                self._loop = None
            self._running.set()

    def _part(self) -> None:
        if (orders := self._system.orders) and orders.parting_at is None:
            self._system.orders = replace(orders, parting_at=time.monotonic())

    def _wake(self) -> None:
        with self._handing_in:
            if self._loop:
                self._loop.call_soon_threadsafe(self._system.wake.set)

    def _ask(
        self,
        work: Callable[[], Coroutine[None, None, T]],
        otherwise: T,
        watch: Callable[[], None] | None = None,
    ) -> T:
        """Do `work` on the loop. `otherwise` is for a line that is not running."""
        with self._handing_in:
            if self._loop is None:
                return otherwise
            future = asyncio.run_coroutine_threadsafe(work(), self._loop)
        try:
            while self._thread.is_alive():
                with suppress(TimeoutError):
                    return future.result(WATCH_S)
                if watch:
                    watch()
        except CancelledError:
            pass
        finally:
            with self._handing_in:
                if self._loop:
                    future.cancel()  # `watch` may have been told to give up.
        return otherwise

    def _operate(
        self,
        device: Device,
        work: Callable[[ChargerSession], Awaitable[Verdict]],
        watch: Callable[[], None] | None = None,
    ) -> Verdict:
        absent = Verdict(False, f"Charger {device.charger} is not connected.")

        async def operate() -> Verdict:
            session = self._system.sessions.get(device.charger or "")
            if session is None or device.connector not in session.charger.specs:
                return absent
            try:
                return await work(session)
            except CallFailed as failure:
                return Verdict(False, f"Charger {device.charger}: {failure}.")

        return self._ask(operate, absent, watch)
