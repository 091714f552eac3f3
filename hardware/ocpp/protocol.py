"""OCPP as one of a site's protocols."""

import math
from collections.abc import Iterator, Sequence
from ipaddress import ip_address
from pathlib import Path

from hardware.lines import Capabilities, LineSetup, RunningLine
from hardware.ocpp.spec import read_charger_profile, specify_outlet, specs_by_charger
from pebgui.domain.clock import Clock
from pebgui.domain.commissioning import DeviceStatus, Finding, Health, ProfileInfo, SerialPort
from pebgui.domain.depot import Depot
from pebgui.domain.progress import Progress
from pebgui.domain.wiring import Device, Line, Transport


class Ocpp:
    """Implements `LineProtocol`. Its libraries are slow to load, so only a line loads them."""

    name = "ocpp"
    transports: tuple[Transport, ...] = (Transport.OCPP,)

    def ports(self) -> tuple[SerialPort, ...]:
        return ()

    def profile(self, path: Path) -> ProfileInfo:
        profile = read_charger_profile(path)
        return ProfileInfo(
            path.stem,
            profile.title,
            profile.role,
            profile.connectors,
            profile.lease_s,
            profile.notes,
            profile.unverified,
            self.name,
        )

    def capabilities(self, depot: Depot, device: Device) -> Capabilities:
        spec = specify_outlet(depot, device)
        floor_kw = spec.profile.least_fallback_kw
        return Capabilities(
            least_kw=math.ceil(10 * floor_kw) / 10,
            paused_kw=floor_kw,
            watchdog_s=spec.short_lease_s,
        )

    def open(self, setup: LineSetup, clock: Clock) -> RunningLine:
        from hardware.ocpp.line import OcppLine

        return OcppLine(setup, clock)

    def review(self, setup: LineSetup) -> Iterator[Finding]:
        from hardware.ocpp.listener import tls_context

        line = setup.line
        try:
            if tls_context(line) is None and not _on_loopback(line):
                yield Finding(
                    line.name,
                    "Without TLS, passwords cross the network readable. Keep it to the chargers.",
                )
        except ValueError as error:
            yield Finding(line.name, f"TLS cannot start: {error}.", blocking=True)
        if any(x and not Path(x).is_absolute() for x in (line.tls_certificate, line.tls_key)):
            yield Finding(
                line.name,
                "Give each TLS file its full path, since the service runs in another folder.",
            )
        for specs in specs_by_charger(setup).values():
            for spec in specs:
                if spec.profile.expiry == "none":
                    yield Finding(
                        spec.device.name,
                        "Its limits cannot expire, so it never gets more than its fallback, and "
                        "if this PC fails it keeps its last limit.",
                    )

    def probe(
        self,
        setup: LineSetup,
        devices: Sequence[Device],
        running: RunningLine | None,
        clock: Clock,
        search: bool,
        progress: Progress,
    ) -> Iterator[DeviceStatus]:
        """A charger cannot be called up, so only a line that is listening knows of it."""
        heard = {status.device: status for status in running.status()} if running else {}
        for device in devices:
            yield heard.get(device) or DeviceStatus(
                device, Health.WAITING, "It can connect once these settings are saved"
            )


def _on_loopback(line: Line) -> bool:
    try:
        return ip_address(line.endpoint[0]).is_loopback
    except ValueError:
        return line.endpoint[0] == "localhost"
