"""Which devices hang on which lines."""

import re
import tomllib
from collections import defaultdict
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import tomli_w
from pydantic import Field, PositiveInt, field_validator, model_validator

from pebgui.domain.charger_password import hash_password, is_hashed
from pebgui.domain.files import reading_toml, save_file
from pebgui.domain.home import home
from pebgui.domain.model import Model, Name, NonNegative, require_unique

MODBUS_TCP_PORT = 502
HIGHEST_SERIAL_UNIT = 247
LONGEST_CHARGER_ID = 48
"""OCPP's own limit."""
FileName = Annotated[str, Field(min_length=1, max_length=400, pattern=r"^[^\x00-\x1f]*$")]


class Transport(StrEnum):
    SERIAL = "serial"
    """Modbus RTU on a serial port."""
    RTU_OVER_TCP = "rtu-over-tcp"
    """Modbus RTU through a gateway that passes the bytes on unchanged."""
    TCP = "tcp"
    """Modbus TCP."""
    OCPP = "ocpp"
    """Chargers connect to this PC, as their central system."""


class Role(StrEnum):
    PILE = "pile"
    STORAGE = "storage"
    BATTERY = "battery"
    """The storage's battery management system, for a converter that does not know the SOC."""
    METER = "meter"
    YARD = "yard"


class Line(Model):
    name: Name
    transport: Transport = Transport.SERIAL
    port: FileName
    """`COM3` or `/dev/ttyUSB0`; on a network `host` or `host:port`. OCPP listens there."""
    baud: int = Field(default=19200, ge=300, le=4_000_000)
    parity: Literal["none", "even", "odd"] = "none"
    stop_bits: Literal[1, 2] = 1
    frame_gap_ms: float = Field(default=0, ge=0, le=1000)
    """Silence before each request. RTU's 3.5 characters and a profile's own gap are always kept."""
    timeout_s: float = Field(default=0.5, ge=0.01, le=10)
    """How long a device may think before it answers."""
    echo: bool = False
    """The adapter returns what is sent, as some two-wire ones do."""
    direction: Literal["automatic", "rts-high", "rts-low"] = "automatic"
    """How an RS-485 converter is switched to sending: by itself, or by this level of RTS."""
    poll_s: float = Field(default=1.0, ge=0.01, le=5)
    """How often each device is read, if the line is fast enough."""
    tls_certificate: FileName | None = None
    """A PEM file on this PC. With it, chargers connect by `wss://`."""
    tls_key: FileName | None = None
    """None: it is in the certificate's file."""

    @property
    def framing(self) -> str:
        """As in `19200 8E1`."""
        return f"{self.baud} 8{self.parity[0].upper()}{self.stop_bits}"

    @property
    def endpoint(self) -> tuple[str, int]:
        """The host and TCP port of a line on a network."""
        match = re.fullmatch(r"(?:\[([\w:.%]+)\]|([\w.-]+))(?::(\d{1,5}))?", self.port, re.ASCII)
        usual, example = (0, 9000) if self.transport is Transport.OCPP else (MODBUS_TCP_PORT,) * 2
        if not match or not 0 < (number := int(match[3] or usual)) < 65536:
            raise ValueError(f"port {self.port!r} is not an address such as 192.168.1.20:{example}")
        return match[1] or match[2], number

    @model_validator(mode="after")
    def _reachable(self) -> Self:
        if self.transport is not Transport.SERIAL:
            _ = self.endpoint
        if self.tls_certificate and self.transport is not Transport.OCPP:
            raise ValueError("tls_certificate: only an OCPP line has TLS")
        if self.tls_key and not self.tls_certificate:
            raise ValueError("tls_key: it needs a tls_certificate")
        return self


class Device(Model):
    role: Role
    profile: Name
    line: Name
    unit: int = Field(default=1, ge=0, le=255)
    """0 only on Modbus TCP. RTU would broadcast it, and write to every device of any make."""
    pile: PositiveInt | None = None
    """The number of the depot's pile that it is."""
    connector: PositiveInt = 1
    """Which outlet of a charger that has several."""
    invert_power: bool = False
    """The meter or storage measures with the opposite sign to its profile's."""
    invert_setpoint: bool = False
    """The storage takes its setpoint with the opposite sign to its profile's."""
    watchdog_s: int | None = Field(default=None, ge=1, le=3600)
    """How long it follows a command that is not repeated. None: as its profile has it."""
    fallback_kw: NonNegative | None = None
    """A pile's limit when control is lost. None: a share of the site's safe power."""
    charger: Name | None = Field(default=None, max_length=LONGEST_CHARGER_ID, pattern="^[^/]*$")
    """An OCPP charger's id, which ends the URL that it connects to."""
    password: str | None = Field(default=None, repr=False)
    """The charger's. It is given in plain, and kept only as a hash."""
    ocpp_version: Literal["1.6", "2.0.1"] | None = None
    """None: whichever the charger prefers."""

    @property
    def name(self) -> str:
        return f"Pile {self.pile}" if self.role is Role.PILE else self.role.capitalize()

    @property
    def address(self) -> str:
        """Where it is on its line, as in `unit 3` or `CP-01/2`."""
        return f"{self.charger}/{self.connector}" if self.charger else f"unit {self.unit}"

    @model_validator(mode="before")
    @classmethod
    def _hash_password(cls, given: Any) -> Any:
        password = given.get("password") if isinstance(given, dict) else None
        if not isinstance(password, str) or is_hashed(password):
            return given
        charger = str(given.get("charger")).strip()
        return given | {"password": hash_password(password.encode(), charger) if password else None}

    @model_validator(mode="after")
    def _fits_role(self) -> Self:
        if self.role is Role.PILE and self.pile is None:
            raise ValueError("pile: say which of the depot's piles this is")
        for field, is_set, roles in (
            ("pile", self.pile is not None, (Role.PILE,)),
            ("fallback_kw", self.fallback_kw is not None, (Role.PILE,)),
            ("charger", self.charger is not None, (Role.PILE,)),
            ("invert_power", self.invert_power, (Role.METER, Role.STORAGE)),
            ("invert_setpoint", self.invert_setpoint, (Role.STORAGE,)),
        ):
            if is_set and self.role not in roles:
                raise ValueError(f"{field}: a {self.role} has no such setting")
        if self.charger is None and (self.password or self.ocpp_version):
            raise ValueError("charger: give the id of the OCPP charger")
        return self


class Wiring(Model):
    observe_only: bool = True
    """Plan and record, but write nothing. It holds until the commissioning check is passed."""
    control_timeout_s: float = Field(default=10, ge=0.1, le=120)
    """A command that control has not repeated for this long gives way to the safe state."""
    lines: tuple[Line, ...] = ()
    devices: tuple[Device, ...] = ()

    def on(self, line: Line) -> tuple[Device, ...]:
        return tuple(device for device in self.devices if device.line == line.name)

    def only(self, role: Role) -> Device | None:
        """The site's storage, battery, meter or yard gateway."""
        return next((device for device in self.devices if device.role is role), None)

    def replacing(self, old: "Wiring | None") -> Self:
        """It keeps control only if what the commissioning check vouched for is unchanged."""
        same_site = old is not None and any(a.port == b.port for a in old.lines for b in self.lines)
        checked = old is not None and not old.observe_only and old._signs() == self._signs()
        return self.but(observe_only=not (same_site and checked))

    def _signs(self) -> set[tuple[object, ...]]:
        ports = {line.name: line.port for line in self.lines}
        return {
            (x.profile, ports[x.line], x.unit, x.invert_power, x.invert_setpoint)
            for x in self.devices
            if x.role in (Role.METER, Role.STORAGE)
        }

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        require_unique("line", (line.name for line in self.lines))
        require_unique("port", (x.port for x in self.lines if x.transport is not Transport.TCP))
        require_unique("device", (device.name for device in self.devices))
        lines = {line.name: line for line in self.lines}
        taken: dict[tuple[object, ...], Device] = {}
        for device in self.devices:
            if (line := lines.get(device.line)) is None:
                raise ValueError(f"{device.name} is on line {device.line!r}, which does not exist")
            if line.transport is not Transport.TCP and not 0 < device.unit <= HIGHEST_SERIAL_UNIT:
                raise ValueError(
                    f"{device.name}: RTU unit ids start at 1 and end at {HIGHEST_SERIAL_UNIT}"
                )
            if (line.transport is Transport.OCPP) != (device.charger is not None):
                raise ValueError(
                    f"{device.name}: an OCPP line takes only piles with a charger id, "
                    "and no other line takes one"
                )
            # One unit may well be a storage and its meter, but it cannot be two piles.
            place = (device.line, device.address, device.role, device.connector)
            if (other := taken.setdefault(place, device)) is not device:
                raise ValueError(
                    f"{other.name} and {device.name} are both {device.address} on {line.name}"
                )
        return self

    @field_validator("devices")
    @classmethod
    def _outlets_agree(cls, devices: tuple[Device, ...]) -> tuple[Device, ...]:
        """A charger's password and version need be given for only one of its outlets."""
        shared: dict[str | None, dict[str, object]] = defaultdict(dict)
        for device in devices:
            for field in ("line", "password", "ocpp_version") if device.charger else ():
                value = getattr(device, field)
                if value and shared[device.charger].setdefault(field, value) != value:
                    raise ValueError(f"the outlets of charger {device.charger} differ in {field}")
        return tuple(device.model_copy(update=shared[device.charger]) for device in devices)

    def without_passwords(self) -> Self:
        return self.but(devices=tuple(device.but(password=None) for device in self.devices))


def emulator_wiring_path() -> Path:
    """Where a running `pebgui emulate` leaves the wiring that connects to it."""
    return home() / "emulator-wiring.toml"


def load_wiring(path: Path) -> Wiring:
    """A file cannot vouch for a site, so what it holds only observes."""
    with reading_toml(path, "wiring") as text:
        return Wiring.model_validate(tomllib.loads(text)).but(observe_only=True)


def save_wiring(wiring: Wiring, path: Path) -> None:
    settings = wiring.model_dump(mode="json", exclude_defaults=True, exclude={"observe_only"})
    save_file(path, tomli_w.dumps(settings).encode("utf-8"))
