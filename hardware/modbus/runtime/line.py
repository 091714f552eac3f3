"""One running Modbus line, as control and commissioning see it."""

import math
import time
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial

from hardware.lines import LineReadings, LineSetup
from hardware.modbus.commissioning.diagnosis import describe
from hardware.modbus.profiles.spec import DeviceSpec, usable_specs
from hardware.modbus.runtime.commander import Command
from hardware.modbus.runtime.device_link import DeviceLink, StandingOrder
from hardware.modbus.runtime.interpreter import Reading
from hardware.modbus.runtime.worker import LineWorker
from hardware.modbus.wire.errors import DeviceError, LineError
from pebgui.domain.clock import Clock
from pebgui.domain.commissioning import DeviceStatus, Verdict
from pebgui.domain.depot import Depot
from pebgui.domain.devices import Commands, DeadLine, MeterReading, PileReading, StorageReading
from pebgui.domain.progress import Progress
from pebgui.domain.wiring import Device, Role, Wiring

RESET_PATIENCE_S = 30.0
"""How long a device gets to clear its fault and start: a converter first synchronises."""
LOOK_EVERY_S = 0.05


class ModbusLine:
    """Implements `RunningLine`: it turns commands into each device's order, for the worker."""

    def __init__(self, setup: LineSetup, clock: Clock) -> None:
        self.setup = setup
        self.worker = LineWorker(setup.line, usable_specs(setup), clock, self._control_lost)
        self._commands = Commands()
        self._control_at = time.monotonic()

    def start(self) -> None:
        self._control_at = time.monotonic()
        self.worker.start()

    def adopt(self, setup: LineSetup) -> bool:
        specs, links = usable_specs(setup), self.worker.links
        if [(x.device, x.profile) for x in specs] != [
            (link.spec.device, link.spec.profile) for link in links
        ]:
            return False
        if setup.wiring.observe_only != self.setup.wiring.observe_only:
            self._control_at = time.monotonic()
            for link in links if setup.wiring.observe_only else ():
                self._release(link)
        self.setup = setup
        for link, spec in zip(links, specs, strict=True):
            link.spec = spec
        return True

    def read(self) -> LineReadings:
        piles: dict[int, PileReading] = {}
        others: dict[Role, Reading] = {}
        for link in self.worker.links:
            device, reading = link.spec.device, link.record.reading
            if device.pile and isinstance(reading, PileReading):
                piles[device.pile] = reading
            elif reading is not None:
                others[device.role] = reading
        storage, battery = others.get(Role.STORAGE), others.get(Role.BATTERY)
        meter, buses = others.get(Role.METER), others.get(Role.YARD)
        return LineReadings(
            piles,
            storage if isinstance(storage, StorageReading) else None,
            meter if isinstance(meter, MeterReading) else None,
            buses if isinstance(buses, Mapping) else {},
            (self._dead(cause),) if (cause := self.worker.down) else (),
            battery if isinstance(battery, StorageReading) else None,
        )

    def send(self, commands: Commands, fallback_kw: Mapping[int, float]) -> None:
        self._commands, self._control_at = commands, time.monotonic()
        for link in self.worker.links:
            device = link.spec.device
            self._order(link, _command_for(device, commands), fallback_kw.get(device.pile or 0))

    def trial(self, commands: Commands | None) -> None:
        for link in self.worker.links if self.setup.wiring.observe_only else ():
            if commands is not None:
                self._order(link, _command_for(link.spec.device, commands), None)
            elif link.order and not link.order.released:
                self._release(link)

    def stop(self, successor: Depot | None) -> None:
        self.trial(None)
        self.worker.stop(partial(self._let_go, successor))

    def _let_go(self, successor: Depot | None) -> None:
        for link in () if self.setup.wiring.observe_only else self.worker.links:
            if self._may_run_on(link, successor):
                link.order = None
            else:
                self._release(link)

    def join(self) -> None:
        self.worker.join()

    def status(self) -> Iterator[DeviceStatus]:
        records = [link.record for link in self.worker.links]
        for link, record in zip(self.worker.links, records, strict=True):
            yield describe(link.spec, self.setup.line, record, records, self.worker.port_error)

    def reset(self, device: Device, progress: Progress) -> Verdict:
        link = next((link for link in self.worker.links if link.spec.device == device), None)
        if link is None or not link.spec.profile.reset:
            return Verdict(False, f"The profile {device.profile} describes no reset.")
        try:
            with self.worker.hold():
                link.reset()
                before = link.record.poll
        except (DeviceError, LineError) as error:
            return Verdict(False, f"{device.name} did not take the reset: {error}.")
        started, fault = time.monotonic(), "it no longer answers"
        while (waited_s := time.monotonic() - started) < RESET_PATIENCE_S:
            progress(waited_s / RESET_PATIENCE_S)
            record = link.record
            if record.poll is not before and not (fault := record.fault):
                return Verdict(True, f"{device.name} is reset, and reports no fault.")
            time.sleep(LOOK_EVERY_S)
        return Verdict(False, f"{device.name} took the reset, but {fault}.")

    def _order(self, link: DeviceLink, command: Command | None, fallback_kw: float | None) -> None:
        before = link.order
        if command is None:
            link.order = before and replace(before, command=None)
            return
        lapses = time.monotonic() + self.setup.wiring.control_timeout_s
        link.order = StandingOrder(command, lapses, fallback_kw)
        if before is None or before.command != command or (before.fallback_kw and not fallback_kw):
            self.worker.hurry(link)

    def _release(self, link: DeviceLink) -> None:
        """Park it now. A storage is rested even if its setpoint is one that an earlier run left."""
        if link.order or link.spec.device.role is Role.STORAGE:
            fallback_kw = link.order.fallback_kw if link.order else None
            link.order = StandingOrder(None, time.monotonic(), fallback_kw, released=True)
            self.worker.hurry(link)

    def _may_run_on(self, link: DeviceLink, successor: Depot | None) -> bool:
        """Whether it can be left to its watchdog, so that a quick restart interrupts no charge."""
        spec, commands = link.spec, self._commands
        if spec.device.role is Role.STORAGE or spec.watchdog_s is None:
            return False
        if spec.device.pile in commands.stopped:
            return False  # Parking makes sure that its zero limit and fallback have arrived.
        if commands.on_storage and spec.device.pile and link.order:
            limit_kw = commands.pile_kw.get(spec.device.pile, math.inf)
            if limit_kw > (link.order.fallback_kw or 0.0):
                return False  # The storage is about to rest.
        return successor is None or _commands_it(successor.wiring or Wiring(), spec)

    def _control_lost(self) -> bool:
        wiring, silent_s = self.setup.wiring, time.monotonic() - self._control_at
        return not wiring.observe_only and silent_s > wiring.control_timeout_s

    def _dead(self, cause: str) -> DeadLine:
        devices = [link.spec.device for link in self.worker.links]
        roles = {device.role for device in devices}
        return DeadLine(
            self.setup.line.name,
            cause,
            tuple(device.pile for device in devices if device.pile),
            storage=Role.STORAGE in roles,
            meter=Role.METER in roles,
            yard=Role.YARD in roles,
        )


def _commands_it(wiring: Wiring, spec: DeviceSpec) -> bool:
    """Lines that only read it might keep its watchdog fed for ever."""
    return not wiring.observe_only and any(x.name == spec.device.name for x in wiring.devices)


def _command_for(device: Device, commands: Commands) -> Command | None:
    if device.role is Role.YARD:
        # One register serves both: a bus that is out finds its pile on the board when it arrives.
        return None if commands.calls is None else {**commands.parking, **commands.calls}
    if device.pile in commands.stopped:
        return 0.0
    power_kw = commands.pile_kw.get(device.pile) if device.pile else None
    if device.role is Role.STORAGE:
        power_kw = commands.storage_kw
    return power_kw if power_kw is None or math.isfinite(power_kw) else 0.0
