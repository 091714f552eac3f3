"""What an operator can do."""

from dataclasses import dataclass, field
from datetime import datetime, timedelta
from enum import StrEnum
from uuid import uuid4


class OverrideKind(StrEnum):
    FORCE_ON = "force-on"
    FORCE_OFF = "force-off"
    OUT_OF_SERVICE = "out-of-service"
    """These three take `pile`."""
    PRIORITISE = "prioritise"
    """Takes `bus`, and ends when that bus leaves."""
    WITHDRAW = "withdraw"
    """Takes `bus`. Its trips go to buses that are free, and it is not charged."""
    SWAP = "swap"
    """`bus` and `other_bus` drive each other's trips."""
    DELAY = "delay"
    """`trip`, driven by `bus`, leaves `minutes` later. It ends when the trip has left."""
    STORAGE_POWER = "storage-power"
    """Takes `power_kw`; positive charges."""
    PAUSE = "pause"
    """The plan starts and stops nothing: running charges go on, and the storage rests."""
    STOP_ALL = "stop-all"


@dataclass(frozen=True, slots=True)
class Override:
    """It holds until it expires or is released, and replaces an earlier one on the same thing."""

    kind: OverrideKind
    by: str
    since: datetime
    until: datetime | None = None
    reason: str = ""
    pile: int | None = None
    bus: str | None = None
    other_bus: str | None = None
    trip: str | None = None
    minutes: int | None = None
    power_kw: float | None = None
    id: str = field(default_factory=lambda: uuid4().hex)


@dataclass(frozen=True, slots=True)
class Release:
    """Back to automatic."""

    override_id: str
    by: str


@dataclass(frozen=True, slots=True)
class EnterSoc:
    """The SOC on a bus's own display. It holds until a device measures one."""

    bus: str
    soc: float
    by: str


@dataclass(frozen=True, slots=True)
class IdentifyBus:
    """Say which bus is on a pile that cannot tell."""

    pile: int
    bus: str
    by: str


@dataclass(frozen=True, slots=True)
class Telemetry:
    """What a telematics or dispatch system knows of a bus. None says nothing."""

    bus: str
    soc: float | None = None
    in_depot: bool | None = None
    expected_arrival: datetime | None = None
    at: datetime | None = None
    """When it was so. None: now."""
    by: str = ""


@dataclass(frozen=True, slots=True)
class Acknowledge:
    alarm_key: str
    by: str


@dataclass(frozen=True, slots=True)
class Shelve:
    """Keep an alarm off the banner for a while. A span of zero takes it off the shelf."""

    alarm_key: str
    by: str
    reason: str
    span: timedelta


Action = Override | Release | EnterSoc | IdentifyBus | Acknowledge | Shelve


@dataclass(frozen=True, slots=True)
class ShortBus:
    bus: str
    kwh: float
    departs: datetime


@dataclass(frozen=True, slots=True)
class Preview:
    """What an override would do to the next 24 hours."""

    extra_cost: float
    """Negative when it saves. A higher billing peak counts at its full price."""
    peak_kw: float
    short: tuple[ShortBus, ...]
    """Each bus's first short departure with the override."""
    short_before: tuple[ShortBus, ...]
    """The same without it."""
    uncovered_trips: int = 0
    """How many more trips would have no bus."""
