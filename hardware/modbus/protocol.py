"""Modbus as one of a site's protocols."""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, closing
from pathlib import Path

from hardware.lines import Capabilities, LineSetup, RunningLine
from hardware.modbus.commissioning.probe import Prober
from hardware.modbus.commissioning.validation import review_line
from hardware.modbus.profiles.loading import read_profile
from hardware.modbus.profiles.spec import specify
from hardware.modbus.runtime.line import ModbusLine
from hardware.modbus.wire.client import Client, client_for
from hardware.modbus.wire.ports import serial_ports
from pebgui.domain.clock import Clock
from pebgui.domain.commissioning import DeviceStatus, Finding, ProfileInfo, SerialPort
from pebgui.domain.depot import Depot
from pebgui.domain.progress import Progress
from pebgui.domain.wiring import Device, Line, Transport


class Modbus:
    """Implements `LineProtocol`."""

    name = "modbus"
    transports: tuple[Transport, ...] = (Transport.SERIAL, Transport.RTU_OVER_TCP, Transport.TCP)

    def ports(self) -> tuple[SerialPort, ...]:
        return serial_ports()

    def profile(self, path: Path) -> ProfileInfo:
        profile = read_profile(path)
        return ProfileInfo(
            path.stem,
            profile.title,
            profile.role,
            profile.connectors,
            profile.watchdog.default_s if profile.watchdog else None,
            profile.notes,
            profile.unverified,
        )

    def capabilities(self, depot: Depot, device: Device) -> Capabilities:
        spec = specify(depot, device)
        profile = spec.profile
        return Capabilities(
            least_kw=profile.lowest_limit_kw,
            most_kw=spec.most_kw,
            paused_kw=profile.pause_kw,
            switched=profile.switched,
            watchdog_s=spec.watchdog_s,
            fixed_fallback=profile.fixed_fallback,
        )

    def open(self, setup: LineSetup, clock: Clock) -> ModbusLine:
        return ModbusLine(setup, clock)

    def review(self, setup: LineSetup) -> Iterator[Finding]:
        return review_line(setup)

    def probe(
        self,
        setup: LineSetup,
        devices: Sequence[Device],
        running: RunningLine | None,
        clock: Clock,
        search: bool,
        progress: Progress,
    ) -> Iterator[DeviceStatus]:
        idle = client_for(setup.line)  # It remembers what one device's turn leaves to the next.

        def borrow(line: Line) -> AbstractContextManager[Client]:
            """A port has one master, so a line that is running lends its own."""
            if isinstance(running, ModbusLine):
                return running.worker.lend(line)
            return closing(idle.stand_in(line))

        return Prober(setup, clock, borrow).run(devices, search, progress)
