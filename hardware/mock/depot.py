"""The mock depot as a whole, and what its devices say."""

from collections.abc import Iterable, Mapping
from datetime import date, datetime
from threading import RLock

from hardware.mock.disturbances import Disturbances
from hardware.mock.fleet import MockBus, MockFleet, usual_soc
from hardware.mock.load import other_load_kw
from hardware.mock.piles import Interruption, MockPile
from hardware.mock.storage import MockStorage
from hardware.mock.yard import Yard
from pebgui.domain.clock import DAY, HOUR, MINUTE
from pebgui.domain.depot import Depot
from pebgui.domain.devices import BusReading, Commands, MeterReading, Readings, StorageReading
from pebgui.domain.records import Journey
from pebgui.domain.roster import Trip, roster
from pebgui.domain.series import Series, SeriesKind
from pebgui.domain.simulation import Disturbance
from pebgui.domain.simulation import DisturbanceKind as Kind
from pebgui.domain.snapshot import PileState, Snapshot

LONGEST_TICK = MINUTE
BUSY_SHARE = 0.6


class MockDepot:
    """Implements `Devices`. Nothing happens between calls of `advance`. Any thread may call.

    Its attributes are the hidden truth: for judging a run, never for control.
    """

    def __init__(
        self,
        depot: Depot,
        start: datetime,
        seed: int = 0,
        *,
        opening: Snapshot | None = None,
        series: Mapping[SeriesKind, Series] | None = None,
        journeys: Iterable[Journey] = (),
        meter_kwh: float = 0.0,
    ) -> None:
        self._lock = RLock()
        self._now, self._seed = start, seed
        self._trouble = Disturbances()
        self.fleet = MockFleet(seed, self._trouble, journeys)
        self.interruptions: list[Interruption] = []
        self._yard = Yard(seed, self._trouble)
        self.piles: dict[int, MockPile] = {}
        self.storage: MockStorage | None = None
        self._grid_kw, self._import_kwh, self._export_kwh = 0.0, meter_kwh, 0.0
        self._board: tuple[Trip, ...] | None = None
        self._rostered: date | None = None
        self._readings = Readings()
        self.configure(depot, series or {})
        self.fleet.catch_up(start)
        if opening:
            self._resume(opening)
        for bus in self.fleet.buses.values():
            if bus.drive:  # So far its SOC is the one that it will come back with.
                bus.soc = min(1.0, bus.soc + bus.drive.trip.kwh / bus.settings.capacity_kwh)
        self._tick(start)

    def configure(self, depot: Depot, series: Mapping[SeriesKind, Series]) -> None:
        """Take new settings. What they keep of the old ones keeps its state."""
        with self._lock:
            self._depot, self._series = depot, series
            trips = self._timetable()
            old, buses = self.fleet.buses, {}
            for bus in depot.buses:
                own = [trip for trip in trips if trip.bus == bus.id]
                buses[bus.id] = old.get(bus.id) or MockBus(bus, usual_soc(bus, own, self._now))
                buses[bus.id].settings = bus
            self.fleet.buses = buses
            self.fleet.assign(trips if self._board is None else self._board)
            old_piles, self.piles = self.piles, {}
            for settings in depot.piles:
                pile = old_piles.get(settings.number) or MockPile(settings, self._now)
                pile.settings = settings
                if pile.bus and pile.bus.settings.id not in buses:
                    pile.unplug()
                self.piles[settings.number] = pile
            soc = self.storage.soc if self.storage else 0.5
            self.storage = MockStorage(depot.storage, soc) if depot.storage else None

    def start_busy(self) -> None:
        """Put the emptiest buses in the depot on charge, as if the day had been going on."""
        with self._lock:
            parked = [bus for bus in self.fleet.buses.values() if not bus.drive]
            parked.sort(key=lambda bus: bus.soc)
            for pile in list(self.piles.values())[: round(BUSY_SHARE * len(self.piles))]:
                if bus := next((b for b in parked if b.settings.fits(pile.settings)), None):
                    parked = [other for other in parked if other is not bus]
                    pile.bus, pile.limit_kw = bus, pile.settings.power_kw
            self._tick(self._now)

    def read(self) -> Readings:
        return self._readings

    def send(self, commands: Commands) -> None:
        with self._lock:
            for number, limit_kw in commands.pile_kw.items():
                if number in self.piles and not self._trouble.get(Kind.PILE_SILENT, number):
                    self.piles[number].limit_kw = limit_kw
            if self.storage and commands.storage_kw is not None:
                self.storage.setpoint_kw = commands.storage_kw
            if commands.calls is not None:
                self._yard.calls = commands.calls
            if commands.trips is not None and commands.trips is not self._board:
                self._board = commands.trips
                self.fleet.assign(commands.trips)

    def advance(self, now: datetime) -> None:
        with self._lock:
            while now - self._now > LONGEST_TICK:
                self._tick(self._now + LONGEST_TICK)
            self._tick(now)

    def inject(self, disturbance: Disturbance) -> None:
        with self._lock:
            self._trouble.add(disturbance, self._now)

    def calm(self) -> None:
        with self._lock:
            self._trouble.clear()

    def _timetable(self) -> list[Trip]:
        self._rostered = today = self._now.astimezone(self._depot.site.zone).date()
        return [trip for days in (-1, 0, 1) for trip in roster(self._depot, today + days * DAY)]

    def _resume(self, opening: Snapshot) -> None:
        for view in opening.buses:
            if view.id in self.fleet.buses and view.soc.value is not None:
                self.fleet.buses[view.id].soc = view.soc.value
        for shown in opening.piles:
            pile, bus = self.piles.get(shown.number), self.fleet.buses.get(shown.bus or "")
            if pile and bus and not bus.drive:
                pile.bus = bus
                pile.limit_kw = pile.settings.power_kw * (shown.state is PileState.CHARGING)
        if self.storage and opening.storage and opening.storage.soc.value is not None:
            self.storage.soc = opening.storage.soc.value

    def _tick(self, now: datetime) -> None:
        """Run the time up to `now` under the commands in force, then let buses and people move."""
        hours, self._now = max(0.0, (now - self._now) / HOUR), now
        site = self._depot.site
        if self._board is None and now.astimezone(site.zone).date() != self._rostered:
            self.fleet.assign(self._timetable())
        self._trouble.expire(now)
        surge = self._trouble.get(Kind.LOAD_SURGE)
        grid_kw = other_load_kw(site, self._series, self._seed, now) + (
            surge.amount if surge else 0
        )
        for pile in self.piles.values():
            if interruption := pile.run(now, hours, self._trouble):
                self.interruptions.append(interruption)
            grid_kw += pile.power_kw
        if self.storage:
            self.storage.run(hours, faulted=bool(self._trouble.get(Kind.STORAGE_FAULT)))
            grid_kw += self.storage.power_kw
        self._import_kwh += max(grid_kw, 0) * hours
        self._export_kwh += max(-grid_kw, 0) * hours
        self.fleet.run(now)
        self._yard.run(now, self.fleet.buses, self.piles, site.changeover_min)
        self._grid_kw = grid_kw - sum(p.power_kw for p in self.piles.values() if p.bus is None)
        self._readings = self._report(now)

    def _report(self, now: datetime) -> Readings:
        last, trouble = self._readings, self._trouble
        piles = {
            number: last.piles[number]
            if trouble.get(Kind.PILE_SILENT, number) and number in last.piles
            else pile.reading(now, trouble)
            for number, pile in self.piles.items()
        }
        storage = None
        if mock := self.storage:
            fault = "Inverter tripped" if trouble.get(Kind.STORAGE_FAULT) else ""
            storage = StorageReading(now, mock.power_kw, mock.soc, mock.setpoint_kw, fault)
        meter = last.meter
        if not trouble.get(Kind.METER_SILENT):
            meter = MeterReading(now, self._grid_kw, self._import_kwh, self._export_kwh)
        buses = last.buses
        if not trouble.get(Kind.YARD_SILENT):
            buses = {
                name: BusReading(now, bus.drive is None, bus.soc)
                for name, bus in self.fleet.buses.items()
            }
        return Readings(piles, storage, meter, buses)
