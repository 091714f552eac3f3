"""The device port over Modbus lines."""

import math
import time
from collections.abc import Mapping
from dataclasses import replace

from hardware.modbus.profiles.spec import DeviceSpec, specify
from hardware.modbus.runtime.commander import Command
from hardware.modbus.runtime.device_link import DeviceLink, StandingOrder
from hardware.modbus.runtime.interpreter import Reading
from hardware.modbus.runtime.line import LineWorker
from pebgui.domain.clock import Clock
from pebgui.domain.depot import Depot
from pebgui.domain.devices import (
    Commands,
    DeadLine,
    MeterReading,
    PileReading,
    Readings,
    StorageReading,
)
from pebgui.domain.errors import InputError
from pebgui.domain.wiring import Device, Role, Wiring

BATTERY_SOC_LASTS_S = 10.0
_LAPSED = StandingOrder(None, lapses=-math.inf)


class ModbusDevices:
    """A depot's devices, one thread to a line. Without a wiring it has none, and does nothing."""

    def __init__(self, depot: Depot, clock: Clock) -> None:
        self.depot = depot
        self.clock = clock
        self.wiring = depot.wiring or Wiring()
        self.unusable: dict[Device, str] = {}
        """Devices whose settings cannot work, and why. They stay silent, and the rest run."""
        self.workers = [
            LineWorker(line, specs, clock, self._control_lost)
            for line in self.wiring.lines
            if (specs := self._specify(self.wiring.on(line)))
        ]
        self._control_at = time.monotonic()

    def _specify(self, devices: tuple[Device, ...]) -> list[DeviceSpec]:
        specs = []
        for device in devices:
            try:
                specs.append(specify(self.depot, device))
            except InputError as error:
                self.unusable[device] = str(error)
        return specs

    def start(self) -> None:
        self._control_at = time.monotonic()
        for worker in self.workers:
            worker.start()

    def close(self, successor: Depot | None = None) -> None:
        """Rest the storage and release the ports.

        Piles fall back when their watchdogs run out, so lines that start before then interrupt no
        charge. A pile is given its fallback now if it has no watchdog, or if the settings that
        follow will not command it: their reads might keep its watchdog fed.
        """
        for worker in self.workers:
            for link in worker.links:
                link.order = None if _may_run_on(link.spec, successor) else _LAPSED
            worker.stop()
        for worker in self.workers:
            worker.join()

    def read(self) -> Readings:
        piles: dict[int, PileReading] = {}
        for worker in self.workers:
            for link in worker.links:
                poll, number = link.record.poll, link.spec.device.pile
                if number and poll and isinstance(poll.reading, PileReading):
                    piles[number] = poll.reading
        meter, buses = self._reading(Role.METER), self._reading(Role.YARD)
        return Readings(
            piles,
            self._storage(),
            meter if isinstance(meter, MeterReading) else None,
            buses if isinstance(buses, Mapping) else {},
            tuple(_dead_line(worker, cause) for worker in self.workers if (cause := worker.down)),
        )

    def send(self, commands: Commands) -> None:
        if self.wiring.observe_only:
            return
        self._control_at = time.monotonic()
        for worker in self.workers:
            for link in worker.links:
                self._order(worker, link, _command_for(link.spec.device, commands))

    def try_storage(self, power_kw: float | None) -> None:
        """The commissioning check's way past observe-only. It lapses like any command.

        None ends the trial: the storage is rested, and written to no more.
        """
        if found := self.find(Role.STORAGE):
            worker, link = found
            self._order(worker, link, power_kw)
            if power_kw is None:
                link.order = _LAPSED
                worker.hurry(link)

    def find(self, role: Role) -> tuple[LineWorker, DeviceLink] | None:
        pairs = ((worker, link) for worker in self.workers for link in worker.links)
        return next((pair for pair in pairs if pair[1].spec.device.role is role), None)

    def _order(self, worker: LineWorker, link: DeviceLink, command: Command | None) -> None:
        before = link.order
        if command is None:
            link.order = before and replace(before, command=None)
            return
        link.order = StandingOrder(command, time.monotonic() + self.wiring.control_timeout_s)
        if before is None or before.command != command:
            worker.hurry(link)

    def _control_lost(self) -> bool:
        silent_s = time.monotonic() - self._control_at
        return not self.wiring.observe_only and silent_s > self.wiring.control_timeout_s

    def _reading(self, role: Role) -> Reading | None:
        poll = found[1].record.poll if (found := self.find(role)) else None
        return poll.reading if poll else None

    def _storage(self) -> StorageReading | None:
        storage, found = self._reading(Role.STORAGE), self.find(Role.STORAGE)
        if not isinstance(storage, StorageReading) or found is None:
            return None
        faults = [storage.fault]
        if found[1].record.unguarded:
            faults.append("it does not take its watchdog or mode, so it is held at rest")
        soc = storage.soc
        if self.wiring.only(Role.BATTERY):
            battery, soc = self._reading(Role.BATTERY), None
            if isinstance(battery, StorageReading):
                faults.append(battery.fault)
                if (storage.at - battery.at).total_seconds() <= BATTERY_SOC_LASTS_S:
                    soc = battery.soc
        return replace(storage, soc=soc, fault=", ".join(filter(None, faults)))


def _may_run_on(spec: DeviceSpec, successor: Depot | None) -> bool:
    if spec.device.role is Role.STORAGE or spec.watchdog_s is None:
        return False
    if successor is None:
        return True
    wiring = successor.wiring or Wiring()
    return not wiring.observe_only and any(x.name == spec.device.name for x in wiring.devices)


def _command_for(device: Device, commands: Commands) -> Command | None:
    if device.role is Role.YARD:
        return None if commands.calls is None else dict(commands.calls)
    power_kw = commands.pile_kw.get(device.pile) if device.pile else None
    if device.role is Role.STORAGE:
        power_kw = commands.storage_kw
    return power_kw if power_kw is None or math.isfinite(power_kw) else 0.0


def _dead_line(worker: LineWorker, cause: str) -> DeadLine:
    devices = [link.spec.device for link in worker.links]
    roles = {device.role for device in devices}
    return DeadLine(
        worker.line.name,
        cause,
        tuple(device.pile for device in devices if device.pile),
        storage=Role.STORAGE in roles,
        meter=Role.METER in roles,
        yard=Role.YARD in roles,
    )
