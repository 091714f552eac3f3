"""What an integrator sees and does while connecting devices."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum
from pathlib import Path
from typing import Protocol

from pebgui.domain.depot import Depot
from pebgui.domain.ocpp import ChargerFrame, Knock
from pebgui.domain.progress import Progress
from pebgui.domain.wiring import Device, Role


@dataclass(frozen=True, slots=True)
class SerialPort:
    path: str
    """The name that survives replugging, where the system has one."""
    description: str


@dataclass(frozen=True, slots=True)
class ProfileInfo:
    name: str
    title: str
    role: Role
    connectors: int
    watchdog_s: int | None
    notes: str
    unverified: tuple[str, ...]
    """What the profile assumes without a vendor's word for it."""
    protocol: str = "modbus"


@dataclass(frozen=True, slots=True)
class Finding:
    """Something in the settings that will not work, or not safely."""

    subject: str
    text: str
    blocking: bool = False
    """The site may not be controlled until it is mended."""


class Health(StrEnum):
    WAITING = "waiting"
    """It has not been asked yet."""
    GOOD = "good"
    DOUBTFUL = "doubtful"
    """It answers, but with an implausible value, or it does not take what is written."""
    FAILED = "failed"


@dataclass(frozen=True, slots=True)
class RegisterValue:
    """One value of a device. An OCPP charger's has an age, and no table, address or words."""

    name: str
    table: str
    address: int
    words: tuple[int, ...]
    value: float | str | None
    """In the unit that ends its name, before any inversion. None: the device does not know."""
    age_s: float | None = None

    @property
    def raw(self) -> str:
        """In hexadecimal, without the padding of a long text."""
        raw = " ".join(f"{word:04X}" for word in self.words)
        return re.sub("( 0000)+$", "", raw) if len(self.words) > 4 else raw


@dataclass(frozen=True, slots=True)
class DeviceStatus:
    device: Device
    health: Health
    summary: str
    """What it reads, or why it does not."""
    causes: tuple[str, ...] = ()
    """What to check, likeliest first."""
    values: tuple[RegisterValue, ...] = ()
    at: datetime | None = None
    """When it last answered."""
    requests: int = 0
    errors: Mapping[str, int] = field(default_factory=dict)
    """How often each kind of trouble has been seen."""
    vehicle_id: str | None = None
    found: str = ""
    """What a search for it came to."""
    can_reset: bool = False


@dataclass(frozen=True, slots=True)
class Verdict:
    """The outcome of one step of the guided check, or of a reset."""

    passed: bool
    text: str
    corrected: Device | None = None
    """The device with the signs that would make the step pass."""


class Commissioning(Protocol):
    """The Devices screen's way to the lines. Calls that take `progress` wait: run them as jobs.

    A site that observes is written to only by the last five, each at a person's request.
    """

    def ports(self) -> tuple[SerialPort, ...]: ...

    def profiles(self) -> tuple[ProfileInfo, ...]:
        """The shipped ones and the user's own, less any that is invalid."""

    def add_profile(self, path: Path) -> ProfileInfo:
        """Validate a file and copy it among the user's own."""

    def review(self, depot: Depot) -> tuple[Finding, ...]:
        """Judge settings, applied or not, without asking any device."""

    def status(self) -> tuple[DeviceStatus, ...]:
        """The devices of the wiring in force."""

    def knocks(self) -> tuple[Knock, ...]:
        """The OCPP chargers that were turned away, the latest last."""

    def frames(self, device: Device) -> tuple[ChargerFrame, ...]:
        """An OCPP charger's recent messages, the latest last."""

    def probe(
        self, depot: Depot, progress: Progress, only: Device | None = None, search: bool = False
    ) -> tuple[DeviceStatus, ...]:
        """Read each device of any settings once, and write nothing.

        With `search`, look for silent devices at other baud rates, parities and unit ids.
        """

    def check_devices(self, progress: Progress) -> Verdict:
        """Nothing blocks in the settings, and every device answers plausibly."""

    def check_meter(self, importing: bool, progress: Progress) -> Verdict:
        """The meter's sign agrees with what the engineer knows the site to be doing."""

    def check_storage(self, power_kw: float, progress: Progress) -> Verdict:
        """Run the storage briefly, and see that its own and the meter's power follow."""

    def check_charger(self, device: Device, progress: Progress) -> Verdict:
        """Lower, pause and resume the charge on an OCPP outlet, and let a lease lapse."""

    def reset(self, device: Device, progress: Progress) -> Verdict:
        """Clear the fault of a device of the wiring in force, and start it again."""

    def unlock(self, device: Device, progress: Progress) -> Verdict:
        """Free the cable of an OCPP outlet, which ends its charge."""

    def release(self, device: Device, progress: Progress) -> Verdict:
        """Remove pebgui's limits from an OCPP charger, which would otherwise keep them for good."""
