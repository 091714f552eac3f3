"""What an operator can do."""

from dataclasses import dataclass, field
from datetime import datetime, timedelta
from enum import StrEnum
from uuid import uuid4

RESERVE_SLACK = 0.25
"""A bus may lack this share of its reserve without an alarm or a second charge. Forecast and SOC
both move by about that much after a charge has ended."""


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
    PILE_CAP = "pile-cap"
    """`pile`, which must modulate, gives at most `power_kw`."""
    SITE_CAP = "site-cap"
    """The site imports at most `power_kw`."""
    EXPECT = "expect"
    """Trips that leave from `starts` on take at least `percent` more energy than usual."""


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
    percent: int | None = None
    starts: datetime | None = None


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
class EnterPeak:
    """The billing period's peak so far, as the supplier has it. It replaces what was measured."""

    peak_kw: float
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


Action = Override | Release | EnterSoc | IdentifyBus | EnterPeak | Telemetry | Acknowledge | Shelve


@dataclass(frozen=True, slots=True)
class ShortBus:
    """A departure for which a bus will lack `kwh` of floor, trip and reserve."""

    bus: str
    kwh: float
    departs: datetime
    trip: str = ""
    reserve_kwh: float = 0.0
    """How much of `kwh` may be reserve, and not the trip's own energy."""

    @property
    def grave(self) -> bool:
        """The trip itself would take the bus below its floor."""
        return self.kwh > self.reserve_kwh

    @property
    def serious(self) -> bool:
        """It is worth an alarm."""
        return self.kwh > RESERVE_SLACK * self.reserve_kwh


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
