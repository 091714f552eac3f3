"""The buses and their trips."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from random import Random

from hardware.mock.disturbances import Disturbances
from hardware.mock.weather import consumption_factor
from pebgui.domain.clock import HOUR, MINUTE
from pebgui.domain.depot import Bus
from pebgui.domain.records import Journey
from pebgui.domain.roster import Trip
from pebgui.domain.series import Series
from pebgui.domain.simulation import DisturbanceKind

SPREAD = 0.1
"""Of speed and of energy: the paper's N(50, 5²) km/h and N(70, 7²) kWh."""
DELAY_SCALE, DELAY_TAIL, LONGEST_DELAY = 5 * MINUTE, 1.5, 3 * HOUR
"""Heavy-tailed delays are Lomax: half are under 3 minutes, a tenth over 18, one in 47 an hour."""


@dataclass(frozen=True, slots=True)
class Drive:
    """A trip as it truly goes."""

    trip: Trip
    back: datetime
    kwh: float


@dataclass(frozen=True, slots=True)
class MockArrival:
    bus: str
    at: datetime
    soc: float
    below_min_soc: bool


@dataclass(eq=False)
class MockBus:
    """A bus as it truly is, which may not be as its settings say."""

    settings: Bus
    soc: float
    """While it is away: what it left with."""
    full_soc: float = 1.0
    """Its own controller ends a charge here."""
    capacity_share: float = 1.0
    """What is left of its rated capacity."""
    consumption: float = 1.0
    """Multiplies the energy of each of its trips."""
    power_share: float = 1.0
    """Of the charging power that its settings promise."""
    drive: Drive | None = None
    trips: list[Trip] = field(default_factory=list)
    held_until: datetime | None = None
    stopped: tuple[int, datetime] | None = None
    """Where and when a command ended its charge in this stay."""
    heating_kw: float = 0.0
    """What its preconditioning takes at present."""

    @property
    def capacity_kwh(self) -> float:
        return self.settings.capacity_kwh * self.capacity_share

    @property
    def satisfied(self) -> bool:
        return self.soc >= self.full_soc and not self.heating_kw

    def drain(self, kwh: float) -> None:
        self.soc = max(0.0, self.soc - kwh / self.capacity_kwh)

    def precondition(self, now: datetime, hours: float) -> None:
        """From `now` on. It always draws on the battery, and a pile may make up for that."""
        self.heating_kw = 0.0
        if self.settings.precondition_kw and self.trips and not self.drive:
            left_min = (self.trips[0].departs - now) / MINUTE
            if 0 < left_min <= self.settings.precondition_min:
                self.heating_kw = self.settings.precondition_kw
                self.drain(self.heating_kw * hours)


class MockFleet:
    """Drivers leave on time whatever their SOC, so a failure of control shows."""

    def __init__(self, seed: int, disturbances: Disturbances, journeys: Iterable[Journey]) -> None:
        self.buses: dict[str, MockBus] = {}
        self.arrivals: list[MockArrival] = []
        self.journeys: list[Journey] = []
        """The trips as they truly went, in order of departure."""
        self.temperatures = Series()
        self._seed = seed
        self._disturbances = disturbances
        self._recorded = {journey.trip: journey for journey in journeys}
        self._driven: set[str] = set()
        self._under_way: dict[str, int] = {}

    def assign(self, trips: Iterable[Trip]) -> None:
        for bus in self.buses.values():
            bus.trips = []
        trips = sorted(trips, key=lambda trip: trip.departs)
        self._driven &= {trip.id for trip in trips}
        for trip in trips:
            if trip.bus in self.buses and trip.id not in self._driven:
                self.buses[trip.bus].trips.append(trip)

    def catch_up(self, now: datetime) -> None:
        """Put the buses where the trips before `now` have left them."""
        for bus in self.buses.values():
            while bus.trips and bus.trips[0].departs < now:
                trip = bus.trips.pop(0)
                self._driven.add(trip.id)
                drive = self._draw(trip, trip.departs)
                bus.drive = drive if drive.back > now else None

    def run(self, now: datetime) -> None:
        for bus in self.buses.values():
            if drained := self._disturbances.take(DisturbanceKind.BUS_DRAINED, bus.settings.id):
                bus.drain(drained.amount)
            if bus.drive:
                self._drive(bus, bus.drive, now)
            elif bus.trips and bus.trips[0].departs <= now:
                self._leave(bus, now)

    def _drive(self, bus: MockBus, drive: Drive, now: datetime) -> None:
        if late := self._disturbances.take(DisturbanceKind.BUS_LATE, bus.settings.id):
            bus.drive = Drive(drive.trip, drive.back + late.minutes * MINUTE, drive.kwh)
        elif drive.back <= now:
            bus.drive = None
            bus.drain(drive.kwh * bus.consumption)
            below = bus.soc < bus.settings.min_soc
            self.arrivals.append(MockArrival(bus.settings.id, now, bus.soc, below))
            if (index := self._under_way.pop(bus.settings.id, None)) is not None:
                journey = self.journeys[index]
                kwh = (journey.soc_out - bus.soc) * bus.capacity_kwh
                self.journeys[index] = replace(journey, arrived=now, soc_in=bus.soc, kwh=kwh)

    def _leave(self, bus: MockBus, now: datetime) -> None:
        if overstay := self._disturbances.take(DisturbanceKind.BUS_OVERSTAYS, bus.settings.id):
            bus.held_until = now + overstay.minutes * MINUTE
        if bus.held_until and now < bus.held_until:
            return
        due = [trip for trip in bus.trips if trip.departs <= now]
        del bus.trips[: len(due)]
        self._driven.update(trip.id for trip in due)
        if now < due[-1].returns:
            bus.drive, bus.stopped = self._draw(due[-1], now), None
            self.log_departure(bus, due[-1], now)

    def log_departure(self, bus: MockBus, trip: Trip, at: datetime) -> None:
        name, minutes = bus.settings.id, (trip.returns - trip.departs) / MINUTE
        self._under_way[name] = len(self.journeys)
        self.journeys.append(
            Journey(trip.id, trip.route, name, trip.departs, trip.kwh, minutes, at, bus.soc, 0.0)
        )

    def _draw(self, trip: Trip, departed: datetime) -> Drive:
        """Seeded by the trip alone, so that every strategy meets the same day."""
        random = Random(f"{self._seed} {trip.id}")
        speed, energy = (max(0.5, random.gauss(1, SPREAD)) for _ in range(2))
        length = trip.returns - trip.departs
        # A long duty has layovers that absorb delay: only its last hour decides when it is back.
        delay: timedelta = min(length, HOUR) * (1 / speed - 1)
        back, kwh = max(trip.returns, departed + 0.9 * length) + delay, trip.kwh * energy
        if (celsius := self.temperatures.mean(departed, back)) is not None:
            kwh *= consumption_factor(celsius)
        if journey := self._recorded.get(trip.id):
            back = departed + (journey.arrived - journey.departed) if journey.arrived else back
            kwh = trip.kwh if journey.kwh is None else journey.kwh
        kwh *= 1 + self._disturbances.amount(DisturbanceKind.COLD) / 100
        if self._disturbances.get(DisturbanceKind.DELAYS):
            back += min(LONGEST_DELAY, DELAY_SCALE * (random.paretovariate(DELAY_TAIL) - 1))
        return Drive(trip, back, kwh)


def usual_soc(bus: Bus, trips: list[Trip], now: datetime) -> float:
    """A likely SOC for a run that starts at `now`: filling at night, running down by day."""
    rest, full = 4 * HOUR, min(0.95, bus.max_soc)
    used_kwh, back = 0.0, None
    for trip in (trip for trip in trips if trip.departs < now):
        used_kwh = trip.kwh + (used_kwh if back and trip.departs - back < rest else 0.0)
        back = trip.returns
    coming = next((trip for trip in trips if trip.departs >= now), None)
    if back is None or coming is None:
        return full
    used_kwh *= Random(bus.id).uniform(0.7, 1.7)
    soc = max(full - used_kwh / bus.capacity_kwh, bus.min_soc + 0.2)
    if coming.departs - back >= rest:
        soc += (full - soc) * max(0.0, (now - back) / (coming.departs - back))
    if coming.departs - now < HOUR:
        soc = max(soc, bus.min_soc + 1.4 * coming.kwh / bus.capacity_kwh)
    return min(soc, bus.max_soc)
