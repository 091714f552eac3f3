"""The device port: what devices say and what they are told. It knows no registers.

None always means unknown, never zero. `at` is when the device last answered. A silent device keeps
its last reading, and one that has never answered has none.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum
from typing import Protocol

from pebgui.domain.roster import Trip


class Connector(StrEnum):
    FREE = "free"
    PLUGGED = "plugged"
    """A bus is there and takes no charge: it is paused, or not started yet."""
    CHARGING = "charging"
    FINISHED = "finished"
    """The bus itself ended the charge, as a full one does."""
    FAULT = "fault"
    UNKNOWN = "unknown"


@dataclass(frozen=True, slots=True)
class PileReading:
    at: datetime
    state: Connector
    power_kw: float | None
    """Grid side."""
    soc: float | None = None
    vehicle_id: str | None = None
    limit_kw: float | None = None
    """The command in force, as read back from the pile. 0 when it is paused."""
    paused_kw: float = 0.0
    """What it may still draw when paused."""
    fault: str = ""
    fallback_kw: float | None = None
    """What it gives by itself once commands stop coming. None: it goes on as last told."""
    fallback_after_s: float = 0.0
    """How long that takes, at most, for a command that was sent `on_storage`."""
    keeps_stop: bool = True
    """Whether it can be made to stay off through a loss of control."""
    lag_s: float = 0.0
    """How much later than a polled pile's its power may show a change, as over OCPP."""


@dataclass(frozen=True, slots=True)
class StorageReading:
    at: datetime
    power_kw: float | None
    """Positive charges."""
    soc: float | None
    setpoint_kw: float | None = None
    """The command in force, as read back."""
    fault: str = ""
    rests_after_s: float | None = None
    """Once commands stop coming, it comes to rest within this time. None: it has no watchdog."""


@dataclass(frozen=True, slots=True)
class MeterReading:
    at: datetime
    power_kw: float | None
    """Positive imports."""
    import_kwh: float | None = None
    """The lifetime counter."""
    export_kwh: float | None = None


@dataclass(frozen=True, slots=True)
class BusReading:
    """From a yard gateway, which sees the buses that are not on a pile. A depot may have none."""

    at: datetime
    in_depot: bool
    soc: float | None = None


@dataclass(frozen=True, slots=True)
class DeadLine:
    """A whole line that is down, and the devices that it takes with it."""

    name: str
    cause: str
    piles: tuple[int, ...] = ()
    storage: bool = False
    meter: bool = False
    yard: bool = False


@dataclass(frozen=True, slots=True)
class Readings:
    piles: Mapping[int, PileReading] = field(default_factory=dict)
    storage: StorageReading | None = None
    meter: MeterReading | None = None
    buses: Mapping[str, BusReading] = field(default_factory=dict)
    dead_lines: tuple[DeadLine, ...] = ()


@dataclass(frozen=True, slots=True)
class Commands:
    """The state wanted, whole. A device that is left out is not written to."""

    pile_kw: Mapping[int, float] = field(default_factory=dict)
    """A power limit. 0 pauses."""
    storage_kw: float | None = None
    calls: Mapping[str, int] | None = None
    """The yard's board: which bus is to go to which pile now. None: there is no board."""
    trips: tuple[Trip, ...] | None = None
    """The roster in force, delays and swaps included, which the mock's drivers follow."""
    parking: Mapping[str, int] = field(default_factory=dict)
    """With a crew: the pile at which each bus that is out is to plug in when it arrives."""
    unplug: frozenset[str] = frozenset()
    """With a crew: the buses that it is to take off their piles now."""
    stopped: frozenset[int] = frozenset()
    """The piles that the operator holds off. They are to stay off if control is lost."""
    safe_kw: float | None = None
    """What the piles' fallbacks may add up to. None: as the settings alone give it."""
    on_storage: bool = False
    """The piles' limits fit the connection only while the storage discharges."""


class Devices(Protocol):
    """Neither call waits for a device."""

    def read(self) -> Readings:
        """The newest that each device has said."""

    def send(self, commands: Commands) -> None:
        """Called in every cycle, unless the site only observes: the sign that control is alive."""
