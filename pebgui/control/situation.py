"""What control knows in one cycle. Every decision is made from one of these, and nothing else."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta

from pebgui.control.overrides.active import ActiveOverrides
from pebgui.domain.depot import Bus, Depot, Pile, Storage
from pebgui.domain.devices import Connector, DeadLine
from pebgui.domain.roster import Trip
from pebgui.domain.snapshot import CommandState, Quality, Value

STEP = timedelta(minutes=5)
STEPS = 288
IDLE_KW = 2.0
"""A device that moves less than this is at rest."""
RESERVE_SLACK = 0.25
"""A bus may lack this share of its reserve without an alarm or a second charge."""


@dataclass(frozen=True, slots=True)
class Leg:
    """A trip with its forecast."""

    trip: Trip
    kwh: float
    reserve_kwh: float
    length: timedelta
    lateness: timedelta
    """How much later than `length` a plan should allow for."""

    def need_soc(self, bus: Bus) -> float:
        return bus.min_soc + (self.kwh + self.reserve_kwh) / bus.capacity_kwh


@dataclass(frozen=True, slots=True)
class Call:
    pile: int
    since: datetime


@dataclass(frozen=True, slots=True)
class BusStatus:
    bus: Bus
    soc: Value
    legs: tuple[Leg, ...]
    """Its coming trips."""
    expected: datetime | None = None
    """When it is due back. None: it is in the depot."""
    lateness: timedelta = timedelta(0)
    pile: int | None = None
    call: Call | None = None
    charged: datetime | None = None
    """When its charge in this stay ended for good."""
    need_min: float = 0.0
    laxity_min: float | None = None

    @property
    def present(self) -> bool:
        return self.expected is None

    @property
    def working_soc(self) -> float:
        """An unknown SOC counts as the floor, so that the bus is called and measured early."""
        return self.bus.min_soc if self.soc.value is None else self.soc.value

    @property
    def trip_id(self) -> str:
        return self.legs[0].trip.id if self.legs else ""

    def overdue(self, now: datetime) -> bool:
        return self.present and bool(self.legs) and self.legs[0].trip.departs <= now


@dataclass(frozen=True, slots=True)
class PileStatus:
    pile: Pile
    state: Connector
    """Unknown while it is silent."""
    power_kw: Value
    heard: bool = True
    """It has answered since the program started, and so may be written to."""
    plugged: bool = False
    bus: str | None = None
    bus_quality: Quality = Quality.GOOD
    vehicle_id: str | None = None
    plugged_s: float = 0.0
    paused_kw: float = 0.0
    fault: str = ""
    commanded_kw: float = 0.0
    command: CommandState = CommandState.NOT_SENT
    running_since: datetime | None = None
    """Since when it has been told to charge the bus on it. Whether it does is `power_kw`."""
    borrowed: bool = False
    """The running charge is not as the plan meant it, so the stay may have another."""
    steady: bool = False
    """It has been drawing for long enough to have reached its power."""
    weak_kw: float | None = None
    """The rating that its measured power amounts to, if that is well below its own."""
    derated: bool = False
    """It is weak, and not because the bus is nearly full."""
    stuck_on: bool = False
    """It draws although it was told to stop."""
    refused: bool = False
    """It lately did not start when told to."""

    @property
    def online(self) -> bool:
        return self.state is not Connector.UNKNOWN

    @property
    def usable(self) -> bool:
        return self.online and self.state is not Connector.FAULT and not self.refused

    @property
    def running(self) -> bool:
        return self.running_since is not None


@dataclass(frozen=True, slots=True)
class StorageStatus:
    storage: Storage
    soc: Value
    power_kw: Value
    heard: bool
    online: bool
    fault: str
    command: CommandState

    @property
    def usable(self) -> bool:
        return self.online and not self.fault and self.soc.value is not None


@dataclass(frozen=True, slots=True)
class Situation:
    now: datetime
    seconds: float
    """Since the cycle before; 0 after a gap."""
    depot: Depot
    overrides: ActiveOverrides
    buses: Mapping[str, BusStatus]
    piles: Mapping[int, PileStatus]
    storage: StorageStatus | None
    grid_kw: Value
    other_kw: float
    """The meter less piles and storage, or the forecast while the meter is of no use."""
    safe_kw: float | None
    """What the piles may draw together, while the meter is of no use."""
    dead_lines: tuple[DeadLine, ...] = ()
    yard_silent: bool = False

    @property
    def metered(self) -> bool:
        return self.grid_kw.quality is Quality.GOOD

    @property
    def piles_kw(self) -> float:
        return sum(status.power_kw.value or 0.0 for status in self.piles.values() if status.online)

    @property
    def storage_kw(self) -> float:
        storage = self.storage
        return (storage.power_kw.value or 0.0) if storage and storage.online else 0.0

    def bus_on(self, status: PileStatus) -> BusStatus | None:
        return self.buses[status.bus] if status.bus else None

    def clock_text(self, when: datetime) -> str:
        """The site's wall clock, with the weekday if that is not today."""
        zone = self.depot.site.zone
        local = when.astimezone(zone)
        today = local.date() == self.now.astimezone(zone).date()
        return f"{local:%H:%M}" if today else f"{local:%H:%M on %A}"
