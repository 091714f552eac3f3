"""The commissioning port over Modbus lines."""

import threading
from contextlib import AbstractContextManager, closing, suppress
from pathlib import Path

from hardware.modbus.commissioning import diagnosis, sign_check
from hardware.modbus.commissioning.probe import Prober
from hardware.modbus.commissioning.validation import review
from hardware.modbus.devices import ModbusDevices
from hardware.modbus.profiles import catalogue
from hardware.modbus.wire.client import Client, client_for
from hardware.modbus.wire.ports import serial_ports
from pebgui.domain.commissioning import (
    DeviceStatus,
    Finding,
    Health,
    ProfileInfo,
    SerialPort,
    Verdict,
)
from pebgui.domain.depot import Depot
from pebgui.domain.errors import InputError
from pebgui.domain.progress import Progress
from pebgui.domain.wiring import Device, Line, Role

MOST_NAMED = 3


class ModbusCommissioning:
    """Implements `Commissioning`. For a depot without a wiring, give it devices that have none."""

    def __init__(self, devices: ModbusDevices) -> None:
        self._devices = devices
        self._trial = threading.Lock()

    def ports(self) -> tuple[SerialPort, ...]:
        return serial_ports()

    def profiles(self) -> tuple[ProfileInfo, ...]:
        found = []
        for name in catalogue.profile_files():
            with suppress(InputError):  # `review` says what is wrong with it.
                found.append(_info(name))
        return tuple(found)

    def add_profile(self, path: Path) -> ProfileInfo:
        return _info(catalogue.install_profile(path))

    def review(self, depot: Depot) -> tuple[Finding, ...]:
        return review(depot)

    def status(self) -> tuple[DeviceStatus, ...]:
        found = {
            device: diagnosis.failed(device, why) for device, why in self._devices.unusable.items()
        }
        for worker in self._devices.workers:
            records = [link.record for link in worker.links]
            for link, record in zip(worker.links, records, strict=True):
                device = link.spec.device
                found[device] = diagnosis.describe(
                    device, worker.line, record, records, worker.port_error
                )
        return tuple(found[device] for device in self._devices.wiring.devices)

    def probe(
        self, depot: Depot, progress: Progress, only: Device | None = None, search: bool = False
    ) -> tuple[DeviceStatus, ...]:
        return Prober(depot, self._devices.clock, self._borrow).run(progress, only, search)

    def check_devices(self, progress: Progress) -> Verdict:
        depot = self._devices.depot
        if not self._devices.wiring.devices:
            return Verdict(False, "No device is set up.")
        flaws = [f"{found.subject}: {found.text}" for found in review(depot) if found.blocking]
        statuses = () if flaws else self.probe(depot, progress)
        for status in statuses:
            if status.health is not Health.GOOD:
                why = status.causes[0] if status.health is Health.DOUBTFUL else f"{status.summary}."
                flaws.append(f"{status.device.name}: {why}")
        storage = self._devices.read().storage
        if (
            not flaws
            and self._devices.wiring.only(Role.STORAGE)
            and storage
            and storage.soc is None
        ):
            flaws.append("Storage: its SOC is unknown. Add its battery as a device.")
        if not flaws:
            return Verdict(True, f"All {len(statuses)} devices answer with plausible values.")
        more = [f"And {len(flaws) - MOST_NAMED} more."] * (len(flaws) > MOST_NAMED)
        return Verdict(False, " ".join(flaws[:MOST_NAMED] + more))

    def check_meter(self, importing: bool, progress: Progress) -> Verdict:
        return sign_check.check_meter(self._devices, importing, progress)

    def check_storage(self, power_kw: float, progress: Progress) -> Verdict:
        with self._trial:
            return sign_check.check_storage(self._devices, power_kw, progress)

    def _borrow(self, line: Line) -> AbstractContextManager[Client]:
        """A port has one master, so a line that is running lends its own."""
        for worker in self._devices.workers:
            if worker.line.port == line.port:
                return worker.lend(line)
        return closing(client_for(line))


def _info(name: str) -> ProfileInfo:
    profile = catalogue.load_profile(name)
    return ProfileInfo(
        name,
        profile.title,
        profile.role,
        profile.connectors,
        profile.watchdog.default_s if profile.watchdog else None,
        profile.notes,
        profile.unverified,
    )
