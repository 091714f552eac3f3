"""What control knows in one cycle. Every decision is made from one of these, and nothing else."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta
from math import inf
from typing import NamedTuple

from pebgui.control.logbook import clock_text
from pebgui.control.overrides.active import ActiveOverrides
from pebgui.domain.clock import MINUTE
from pebgui.domain.depot import Bus, Depot, Pile, Storage
from pebgui.domain.devices import Connector, DeadLine, PileReading
from pebgui.domain.roster import Trip
from pebgui.domain.snapshot import CommandState, Quality, Traits, Value

STEP = timedelta(minutes=5)
STEPS = 288
"""A plan's step, and how many make its 24 hours."""
IDLE_KW = 2.0
"""A device that moves less than this is at rest."""
FULL_MARGIN = 0.003
"""Of SOC. Plans end a charge at `max_soc`, so it is cut off only once it has gone beyond."""


def precondition_kwh(bus: Bus, departs: datetime, since: datetime) -> float:
    """What heating or cooling the bus for a departure takes from `since` on."""
    if not bus.precondition_kw:
        return 0.0
    minutes = max(0.0, min(bus.precondition_min, (departs - since) / MINUTE))
    return bus.precondition_kw * minutes / 60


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
    """A standing request to bring a bus to a pile."""

    pile: int
    since: datetime


class BusStatus(NamedTuple):
    """One bus in one cycle. A tuple, since those are made several times as fast as dataclasses."""

    bus: Bus
    """With the capacity, power and ceiling that it has turned out to have."""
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
    due_back: datetime | None = None
    """As `expected`, but it may lie in the past."""
    arrived: datetime | None = None
    """When its stay began, if that was seen."""
    parking: int | None = None
    """Where its driver has been told to plug in."""
    parked: bool = False
    """It is in the depot, on no pile, and without its driver."""
    traits: Traits = Traits()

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

    @property
    def is_full(self) -> bool:
        """A bus that may be filled to the top says so itself."""
        return self.bus.max_soc < 1 and self.working_soc >= self.bus.max_soc + FULL_MARGIN

    def leg(self, trip_id: str) -> Leg:
        return next(leg for leg in self.legs if leg.trip.id == trip_id)

    def overdue(self, now: datetime) -> bool:
        return self.present and bool(self.legs) and self.legs[0].trip.departs <= now


def laxity(bus: BusStatus | None) -> float:
    """In minutes. With no bus, or no trip, there is no hurry."""
    return inf if bus is None or bus.laxity_min is None else bus.laxity_min


class PileStatus(NamedTuple):
    """One pile in one cycle."""

    pile: Pile
    state: Connector
    """Unknown while it is silent."""
    power_kw: Value
    last_reading: PileReading | None = None
    plugged: bool = False
    bus: str | None = None
    bus_quality: Quality = Quality.GOOD
    plugged_s: float = 0.0
    paused_kw: float = 0.0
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
    ignores_limit: bool = False
    """It should modulate, but draws more than it is told. `pile` then has it as on or off."""
    refused: bool = False
    """It lately did not start when told to."""
    drawn_kw: float = 0.0
    """As measured, or else as commanded. 0 while it is silent."""
    held_at: datetime | None = None
    """When the operator last held it off, or it was last only observed."""
    unheard_kw: float = 0.0
    """The highest command since it last answered. It may be following any of them."""

    @property
    def heard(self) -> bool:
        """It has answered since the program started, and so may be written to."""
        return self.last_reading is not None

    @property
    def delivers(self) -> bool:
        power_kw = self.power_kw.value
        least_kw = min(self.paused_kw + IDLE_KW, self.commanded_kw / 2 or inf)
        flowing = self.state is Connector.CHARGING if power_kw is None else power_kw > least_kw
        return self.online and self.plugged and flowing

    @property
    def fault(self) -> str:
        return self.last_reading.fault if self.last_reading and self.online else ""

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
    """The storage in one cycle."""

    storage: Storage
    soc: Value
    power_kw: Value
    heard: bool
    online: bool
    fault: str
    command: CommandState
    commanded_kw: float = 0.0
    trusted: bool = True
    """False: it lately did not discharge when it had to. It is still asked, but not relied on."""
    rests_after_s: float | None = None

    @property
    def usable(self) -> bool:
        return self.online and not self.fault and self.soc.value is not None


@dataclass(frozen=True, slots=True)
class Situation:
    """The whole depot in one cycle."""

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
    highest_load_kw: float
    """The most other load that is forecast for the next day."""
    dead_lines: tuple[DeadLine, ...] = ()
    yard_silent: bool = False

    @property
    def metered(self) -> bool:
        return self.grid_kw.quality is Quality.GOOD

    @property
    def limit_kw(self) -> float:
        """The grid limit, or the operator's cap if that is lower. Infinite with neither."""
        cap = self.overrides.site_cap
        return min(self.depot.site.grid_limit_kw or inf, (cap and cap.power_kw) or inf)

    @property
    def observing(self) -> bool:
        return self.depot.wiring is not None and self.depot.wiring.observe_only

    @property
    def over_limit(self) -> bool:
        return self.metered and (self.grid_kw.value or 0.0) > self.limit_kw

    @property
    def all_heard(self) -> bool:
        storage_heard = self.storage is None or self.storage.online
        return self.metered and storage_heard and all(pile.online for pile in self.piles.values())

    @property
    def safe_kw(self) -> float | None:
        """What the piles may draw together with no meter to go by, or with control lost."""
        return self.depot.safe_power_kw(self.highest_load_kw)

    @property
    def crew_is_there(self) -> bool:
        crew = self.depot.crew
        return crew is None or crew.moves_per_hour(self.now, self.depot.site.zone) > 0

    @property
    def piles_kw(self) -> float:
        return sum(status.drawn_kw for status in self.piles.values())

    @property
    def import_kw(self) -> float:
        """By the meter, or else by the forecast and the devices. Negative exports."""
        if self.metered and self.grid_kw.value is not None:
            return self.grid_kw.value
        return self.other_kw + self.piles_kw + self.storage_kw

    @property
    def storage_kw(self) -> float:
        storage = self.storage
        return (storage.power_kw.value or 0.0) if storage and storage.online else 0.0

    def bus_on(self, status: PileStatus) -> BusStatus | None:
        return self.buses[status.bus] if status.bus else None

    def can_be_moved(self, status: BusStatus) -> bool:
        """It is in the depot, and not in the middle of a charge."""
        own = self.piles[status.pile] if status.pile else None
        return status.present and not (own and own.online and own.running)

    def circuits_have_room(self, number: int, power_kw: float) -> bool:
        """Whether a pile can have that power without taking any from the others on its circuits."""
        for circuit in self.depot.circuits:
            if number in circuit.piles:
                others = (self.piles[other] for other in circuit.piles if other != number)
                running_kw = [other.commanded_kw for other in others if other.running]
                too_much = sum(running_kw) + power_kw > (circuit.limit_kw or inf)
                if running_kw and (too_much or len(running_kw) >= (circuit.at_once or inf)):
                    return False
        return True

    def kwh_per_hour(self, status: BusStatus) -> float:
        """What the strongest pile that it fits puts into its battery. 0 if none does."""
        bus = status.bus
        powers_kw = (bus.power_kw(pile) for pile in self.depot.piles if bus.fits(pile))
        return max(powers_kw, default=0.0) * bus.charge_efficiency

    def clock_text(self, when: datetime) -> str:
        return clock_text(when, self.now, self.depot.site.zone)
