"""The commissioning port over all of a site's lines."""

import threading
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from hardware import catalogue, sign_check, site_review
from hardware.lines import ChargerLine, RunningLine
from hardware.site import SiteDevices, SiteSetup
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
from pebgui.domain.ocpp import ChargerFrame, Knock
from pebgui.domain.progress import Progress, part
from pebgui.domain.wiring import Device, Role

MOST_NAMED = 3
"""A verdict names so many flaws, and counts the rest, to stay readable."""


class SiteCommissioning:
    """Implements `Commissioning`. For a depot without a wiring, give it devices that have none."""

    def __init__(self, devices: SiteDevices) -> None:
        self._devices = devices
        self._trial = threading.Lock()

    def ports(self) -> tuple[SerialPort, ...]:
        return tuple(port for protocol in self._devices.protocols for port in protocol.ports())

    def profiles(self) -> tuple[ProfileInfo, ...]:
        found = []
        for path in catalogue.profile_files().values():
            with suppress(InputError):  # `review` says what is wrong with it.
                found.append(self._profile(path))
        return tuple(found)

    def add_profile(self, path: Path) -> ProfileInfo:
        profile = self._profile(path)
        catalogue.install_profile(path)
        return profile

    def review(self, depot: Depot) -> tuple[Finding, ...]:
        setup, unreadable = SiteSetup(depot, self._devices.protocols), []
        used = {device.profile for device in setup.wiring.devices}
        for name, path in catalogue.profile_files().items():
            if name not in used:
                try:
                    self._profile(path)
                except InputError as error:
                    unreadable.append(Finding(f"Profile {name}", str(error)))
        return site_review.merged([*unreadable, *site_review.findings(setup)])

    def status(self) -> tuple[DeviceStatus, ...]:
        setup = self._devices.setup
        heard = [status for line in self._devices.lines for status in line.status()]
        return _in_order(setup, setup.wiring.devices, heard)

    def probe(
        self, depot: Depot, progress: Progress, only: Device | None = None, search: bool = False
    ) -> tuple[DeviceStatus, ...]:
        setup, heard = SiteSetup(depot, self._devices.protocols), list[DeviceStatus]()
        running = {line.setup.line.port: line for line in self._devices.lines}
        for index, line in enumerate(setup.lines):
            devices = [x for x in line.devices if only in (None, x) and x in setup.able]
            heard += setup.protocol(line.line).probe(
                line,
                devices,
                running.get(line.line.port),
                self._devices.clock,
                search,
                part(progress, index, len(setup.lines)),
            )
        return _in_order(setup, [x for x in setup.wiring.devices if only in (None, x)], heard)

    def check_devices(self, progress: Progress) -> Verdict:
        depot, wiring = self._devices.setup.depot, self._devices.setup.wiring
        if not wiring.devices:
            return Verdict(False, "No device is set up.")
        flaws = [f"{found.subject}: {found.text}" for found in self.review(depot) if found.blocking]
        statuses = () if flaws else self.probe(depot, progress)
        for status in statuses:
            if status.health is not Health.GOOD:
                why = status.causes[0] if status.health is Health.DOUBTFUL else f"{status.summary}."
                flaws.append(f"{status.device.name}: {why}")
        storage = self._devices.read().storage
        if not flaws and wiring.only(Role.STORAGE) and storage and storage.soc is None:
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

    def reset(self, device: Device, progress: Progress) -> Verdict:
        line = self._line(device)
        return line.reset(device, progress) if line else _not_connected(device)

    def knocks(self) -> tuple[Knock, ...]:
        lines = (line for line in self._devices.lines if isinstance(line, ChargerLine))
        return tuple(knock for line in lines for knock in line.knocks())

    def frames(self, device: Device) -> tuple[ChargerFrame, ...]:
        line = self._line(device)
        return line.frames(device) if isinstance(line, ChargerLine) else ()

    def unlock(self, device: Device, progress: Progress) -> Verdict:
        line = self._line(device)
        return line.unlock(device) if isinstance(line, ChargerLine) else _not_connected(device)

    def release(self, device: Device, progress: Progress) -> Verdict:
        line = self._line(device)
        return line.release(device) if isinstance(line, ChargerLine) else _not_connected(device)

    def check_charger(self, device: Device, progress: Progress) -> Verdict:
        if not isinstance(line := self._line(device), ChargerLine):
            return _not_connected(device)
        with self._trial:
            return line.check_charger(device, progress)

    def _line(self, device: Device) -> RunningLine | None:
        return next((line for line in self._devices.lines if device in line.setup.devices), None)

    def _profile(self, path: Path) -> ProfileInfo:
        name = catalogue.protocol_of(path)
        for protocol in self._devices.protocols:
            if protocol.name == name:
                return protocol.profile(path)
        known = " or ".join(protocol.name for protocol in self._devices.protocols)
        raise InputError(f"{path}: protocol: {name!r} is not {known}")


def _not_connected(device: Device) -> Verdict:
    return Verdict(False, f"{device.name} is not connected with these settings. Save them.")


def _in_order(
    setup: SiteSetup, devices: Iterable[Device], heard: Iterable[DeviceStatus]
) -> tuple[DeviceStatus, ...]:
    found = {status.device: status for status in heard}
    found |= {x: DeviceStatus(x, Health.FAILED, why) for x, why in setup.unusable.items()}
    return tuple(found[device] for device in devices if device in found)
