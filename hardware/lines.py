"""What a protocol provides, so that its lines can be controlled and commissioned like any other."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol, runtime_checkable

from pebgui.domain.clock import Clock
from pebgui.domain.commissioning import DeviceStatus, Finding, ProfileInfo, SerialPort, Verdict
from pebgui.domain.depot import Depot
from pebgui.domain.devices import Commands, Readings, StorageReading
from pebgui.domain.ocpp import ChargerFrame, Knock
from pebgui.domain.progress import Progress
from pebgui.domain.wiring import Device, Line, Transport, Wiring


@dataclass(frozen=True, slots=True)
class Capabilities:
    """What a device can do, by its profile and settings. The defaults are an ideal pile's."""

    least_kw: float = 0.0
    """The lowest limit at which a pile runs."""
    most_kw: float | None = None
    paused_kw: float = 0.0
    """What a paused pile may still draw."""
    switched: bool = False
    """It starts and stops, and takes no limit."""
    watchdog_s: float | None = None
    """How long it follows a command that leans on the storage and is not repeated."""
    fixed_fallback: bool = False
    """Its fallback is set by hand on the device, so control cannot move it."""


@dataclass(frozen=True, slots=True)
class LineSetup:
    """One line, and the settings that it runs under."""

    depot: Depot
    line: Line
    fallback_kw: Mapping[int, float]
    """By pile, as the settings alone give them."""

    @property
    def wiring(self) -> Wiring:
        return self.depot.wiring or Wiring()

    @property
    def devices(self) -> tuple[Device, ...]:
        return self.wiring.on(self.line)


@dataclass(frozen=True, slots=True)
class LineReadings(Readings):
    """What one line's devices have said."""

    battery: StorageReading | None = None
    """The storage's battery, which may hang on another line than its converter."""


class RunningLine(Protocol):
    """One line with its own thread. Only `start`, `join` and `reset` may wait."""

    setup: LineSetup

    def start(self) -> None:
        """Take the port. `send` and `stop` may have been called before."""

    def adopt(self, setup: LineSetup) -> bool:
        """Go on under new settings for the same `Line`. False: it has to be built anew."""

    def read(self) -> LineReadings:
        """For any thread."""

    def send(self, commands: Commands, fallback_kw: Mapping[int, float]) -> None:
        """Never called while the site observes. A stopped pile's fallback is 0."""

    def trial(self, commands: Commands | None) -> None:
        """The guided check's commands, while the site observes. None ends the trial safely."""

    def stop(self, successor: Depot | None) -> None:
        """Begin to leave the devices safe. `successor`: the settings that follow at once."""

    def join(self) -> None:
        """Wait until it has stopped and released its port."""

    def status(self) -> Iterator[DeviceStatus]:
        """For any thread."""

    def reset(self, device: Device, progress: Progress) -> Verdict:
        """Clear a device's fault and start it again."""


@runtime_checkable
class ChargerLine(Protocol):
    """What a running line adds if its chargers connect by themselves. See `Commissioning`."""

    def knocks(self) -> tuple[Knock, ...]: ...

    def frames(self, device: Device) -> tuple[ChargerFrame, ...]: ...

    def unlock(self, device: Device) -> Verdict: ...

    def release(self, device: Device) -> Verdict: ...

    def check_charger(self, device: Device, progress: Progress) -> Verdict: ...


class LineProtocol(Protocol):
    """One way of talking to devices. `pebgui.app.protocols` lists them."""

    name: str
    """The `protocol` key of its profiles."""
    transports: tuple[Transport, ...]

    def ports(self) -> tuple[SerialPort, ...]: ...

    def profile(self, path: Path) -> ProfileInfo:
        """Raises `InputError` if the file is not a valid profile."""

    def capabilities(self, depot: Depot, device: Device) -> Capabilities:
        """Raises `InputError` if the device cannot be driven as it is set up."""

    def open(self, setup: LineSetup, clock: Clock) -> RunningLine:
        """Build the line, without touching its port."""

    def review(self, setup: LineSetup) -> Iterator[Finding]:
        """What only this protocol can judge. `hardware.site_review` has the rest."""

    def probe(
        self,
        setup: LineSetup,
        devices: Sequence[Device],
        running: RunningLine | None,
        clock: Clock,
        search: bool,
        progress: Progress,
    ) -> Iterator[DeviceStatus]:
        """Read these devices once. `running` is the line that holds the same port, if any does."""
