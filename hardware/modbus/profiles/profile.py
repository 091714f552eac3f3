"""A profile: one kind of device's register map and habits, as data."""

from collections.abc import Mapping
from typing import Annotated, Literal, Self, get_args

from pydantic import Field, PositiveInt, field_validator, model_validator

from hardware.modbus.wire.frames import MOST_READ
from pebgui.domain.model import Model, Name, NonNegative, Positive
from pebgui.domain.wiring import Role

Address = Annotated[int, Field(ge=0, le=0xFFFF)]
RegisterTable = Literal["holding", "input"]
Source = Literal["command", "watchdog_s", "fallback_kw", "counter"]
State = Literal["free", "plugged", "charging", "suspended", "finished", "fault", "unknown"]
"""A `Connector`, or `suspended`: the bus takes no power, whether or not it is offered any."""
WordOrder = Literal["high-first", "low-first"]

SIZES = {"u16": 1, "i16": 1, "u32": 2, "i32": 2, "f32": 2, "u64": 4, "i64": 4}
ROUNDING_KW = 0.05
"""Limits that differ by less count as the same: registers hold them in steps."""
TEXT_POINTS = ("vehicle_id", "bus_id")
POINTS = {
    Role.PILE: (
        ("state", "power_kw"),
        ("soc", "vehicle_id", "plugged", "voltage_v", "current_a"),
    ),
    Role.STORAGE: (("power_kw",), ("soc",)),
    Role.BATTERY: (("soc",), ()),
    Role.METER: (("power_kw",), ("import_kwh", "export_kwh")),
    Role.YARD: (("slots", "bus_id", "in_depot"), ("soc",)),
}
"""The points that each role must have, and those that it may have."""


class Register(Model):
    table: RegisterTable = "holding"
    address: Address
    """On the wire, from 0. In a SunSpec model: the offset from the model's id."""
    type: Literal["u16", "i16", "u32", "i32", "f32", "u64", "i64", "text", "hex"] = "u16"
    length: Annotated[int, Field(ge=1, le=64)] | None = None
    """How many registers a text or hex value takes."""
    scale: float = 1.0
    """What one count is worth, in the unit that ends the name. Negative turns the sign."""
    mask: PositiveInt | None = None
    """The bits that hold the value, which is shifted down to bit 0."""
    unknown: tuple[int, ...] = ()
    """Counts by which the device says that it does not know."""
    model: Address | None = None
    scale_factor: Address | None = None
    """Where the SunSpec power of ten is."""
    optional: bool = False
    """The device may lack this SunSpec model."""

    @property
    def size(self) -> int:
        return self.length or SIZES[self.type]

    @property
    def is_text(self) -> bool:
        return self.type not in SIZES

    @model_validator(mode="after")
    def _coherent(self) -> Self:
        if self.is_text != (self.length is not None):
            raise ValueError("length is needed for the types text and hex, and only for them")
        if self.scale == 0:
            raise ValueError("scale cannot be 0")
        if self.mask and (self.type[0] != "u" or self.mask >> 16 * self.size):
            raise ValueError("mask needs an unsigned type that is at least as wide")
        if self.model is not None and self.table != "holding":
            raise ValueError("table: SunSpec models are holding registers")
        return self


class Write(Register):
    table: Literal["holding"] = "holding"
    value: float | Source
    function: Literal[6, 16] = 16
    read_back: bool | Address = True
    """True: where it is written. An address: there. False: it cannot be read."""
    refresh: bool = False
    """Write it again and again, because that feeds the watchdog."""
    on: Address | None = None
    off: Address | None = None
    """The codes of a pile that is started and stopped, and takes no limit."""

    @field_validator("value", mode="before")
    @classmethod
    def _known_value(cls, value: object) -> object:
        if isinstance(value, str) and value not in get_args(Source):
            raise ValueError(f"{value!r} is neither a number nor {', '.join(get_args(Source))}")
        return value

    @model_validator(mode="after")
    def _writable(self) -> Self:
        if self.is_text or self.mask:
            raise ValueError("only whole numeric registers can be written: no text, hex or mask")
        if self.function == 6 and self.size > 1:
            raise ValueError(f"function 6 writes one register, and a {self.type} takes more")
        if (self.on is None) != (self.off is None) or (self.on is not None and self.on == self.off):
            raise ValueError("on and off go together, and differ")
        return self


class FaultRule(Model):
    """With neither `bits` nor `equals`, it names any code but 0 that no other rule does."""

    point: str
    text: Name
    bits: PositiveInt | None = None
    """A fault if any of them is set. With `equals`: only these bits are compared."""
    equals: tuple[int, ...] = ()


class Watchdog(Model):
    default_s: int = Field(ge=1, le=3600)
    fed_by: Literal["writes", "requests"] = "writes"
    """`requests`: a read feeds it too."""
    least_s: int = Field(default=1, ge=1, le=3600)
    """The shortest that the device takes."""
    latches: bool = False
    """Running out is a fault that stays, so it is disarmed with 0 once the device is parked."""


class Profile(Model):
    title: Name
    role: Role
    notes: str = ""
    unverified: tuple[str, ...] = ()
    word_order: WordOrder = "high-first"
    max_read: int = Field(default=MOST_READ, ge=1, le=MOST_READ)
    max_gap: int = Field(default=0, ge=0, le=MOST_READ)
    """How many unwanted registers a read may cross to save a request."""
    frame_gap_ms: float = Field(default=0, ge=0, le=1000)
    connectors: int = Field(default=1, ge=1, le=64)
    connector_stride: Address = 0
    """Addresses are connector 1's. Each further connector's lie this much higher."""
    pause_kw: NonNegative = 0.0
    """The limit that pauses a pile without ending its session."""
    least_kw: NonNegative = 0.0
    """A pile is paused rather than given a limit below this."""
    most_kw: Positive | None = None
    watchdog: Watchdog | None = None
    points: Mapping[str, Register]
    extras: Mapping[str, Register] = {}
    """Read only in a test, for the integrator's eyes."""
    states: Mapping[int, State] = {}
    faults: tuple[FaultRule, ...] = ()
    writes: Mapping[str, Write] = {}
    """Made in this order."""
    reset: Mapping[str, Write] = {}
    """The writes that clear a fault and start the device, made when the operator asks."""

    def write_of(self, value: str) -> str | None:
        """The name of the write that carries, for instance, the `command`."""
        return next((name for name, write in self.writes.items() if write.value == value), None)

    @property
    def switched(self) -> bool:
        return any(w.value == "command" and w.on is not None for w in self.writes.values())

    @property
    def lowest_limit_kw(self) -> float:
        """The lowest at which a pile runs."""
        return max(self.least_kw, round(self.pause_kw + ROUNDING_KW, 1) if self.pause_kw else 0.0)

    @property
    def fixed_fallback(self) -> bool:
        """It falls back by itself, to a power that cannot be written."""
        return self.watchdog is not None and not self.write_of("fallback_kw")

    @property
    def fed_by_reads(self) -> bool:
        return self.watchdog is not None and self.watchdog.fed_by == "requests"

    @model_validator(mode="after")
    def _points_fit_role(self) -> Self:
        needed, allowed = POINTS[self.role]
        for name in needed:
            if name not in self.points:
                raise ValueError(f"points.{name}: a {self.role} must have it")
        for number, rule in enumerate(self.faults):
            if rule.point not in self.points:
                raise ValueError(f"faults[{number}].point: there is no point {rule.point!r}")
        known = (*needed, *allowed, *(rule.point for rule in self.faults))
        for name, register in self.points.items():
            if name not in known:
                raise ValueError(
                    f"points.{name}: a {self.role} has only {', '.join(needed + allowed)} and "
                    "the points that its faults name. Others belong under extras"
                )
            if register.is_text and name not in TEXT_POINTS:
                raise ValueError(f"points.{name}.type: it must be a number")
        if (self.role is Role.PILE) != bool(self.states):
            raise ValueError("states: a pile needs this table, and no other device has one")
        return self

    @model_validator(mode="after")
    def _writes_fit_role(self) -> Self:
        commands = sum(write.value == "command" for write in self.writes.values())
        if self.role in (Role.METER, Role.BATTERY) and self.writes:
            raise ValueError(f"writes: a {self.role} is only read")
        if commands > 1 or (not commands and self.role in (Role.PILE, Role.STORAGE)):
            raise ValueError('writes: exactly one must have value = "command"')
        for name, write in self.writes.items():
            if self.role is not Role.PILE and write.on is not None:
                raise ValueError(f"writes.{name}.on: only a pile is switched")
        if self.write_of("watchdog_s") and self.watchdog is None:
            raise ValueError("watchdog: it is needed, since a write carries watchdog_s")
        if self.watchdog and self.watchdog.latches and not self.write_of("watchdog_s"):
            raise ValueError("watchdog.latches: no write carries watchdog_s to disarm it")
        for name, write in self.reset.items():
            if isinstance(write.value, str) or write.scale_factor is not None:
                raise ValueError(f"reset.{name}.value: it must be a number, with no scale factor")
        refreshed = any(write.refresh for write in self.writes.values())
        if self.watchdog and not self.fed_by_reads and not refreshed:
            raise ValueError("watchdog: no write has refresh = true, so nothing would feed it")
        return self

    @model_validator(mode="after")
    def _registers_fit_reads(self) -> Self:
        if self.connectors > 1 and not self.connector_stride:
            raise ValueError("connector_stride: it is needed with several connectors")
        seen: set[str] = set()
        for group in ("points", "extras", "writes", "reset"):
            for name, register in getattr(self, group).items():
                if name in seen:
                    raise ValueError(f"{group}.{name}: the name is used twice")
                seen.add(name)
                ends = [register.address, register.address + register.size - 1]
                ends += [] if register.scale_factor is None else [register.scale_factor]
                if max(ends) - min(ends) >= self.max_read:
                    raise ValueError(f"{group}.{name}: it does not fit in one read of max_read")
                if isinstance(register, Write):
                    ends.append(register.read_back + register.size - 1)
                if max(ends) + self.connector_stride * (self.connectors - 1) > 0xFFFF:
                    raise ValueError(f"{group}.{name}.address: it ends beyond 65535")
        return self
