"""The mock depot as a whole, and what its devices say."""

from collections.abc import Iterable, Mapping
from datetime import date, datetime
from threading import RLock

from hardware.fallback import fallback_shares
from hardware.mock.circuits import MockCircuits, exceeds
from hardware.mock.crew import MockCrew, MockMove
from hardware.mock.device import MockDevice
from hardware.mock.disturbances import Disturbances
from hardware.mock.fleet import MockBus, MockFleet, usual_soc
from hardware.mock.load import other_load_kw
from hardware.mock.piles import Interruption, MockPile
from hardware.mock.storage import MockStorage
from hardware.mock.yard import MockYard
from pebgui.domain.clock import DAY, HOUR, MINUTE
from pebgui.domain.depot import Depot
from pebgui.domain.devices import BusReading, Commands, MeterReading, Readings
from pebgui.domain.records import Journey
from pebgui.domain.roster import Trip, roster
from pebgui.domain.series import Series, SeriesKind
from pebgui.domain.simulation import Disturbance
from pebgui.domain.simulation import DisturbanceKind as Kind
from pebgui.domain.snapshot import PileState, Snapshot

LONGEST_TICK = MINUTE
"""Power is constant within a tick, and a longer one would miss a battery's taper."""
BUSY_SHARE = 0.6
"""Of the piles at a busy hour, or of the safe power where drivers have plugged all buses in."""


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
        exact_load: bool = True,
    ) -> None:
        """Without `exact_load`, imported load and solar are only forecasts, with errors."""
        self._lock = RLock()
        self._now, self._seed, self._exact_load = start, seed, exact_load
        self._disturbances = Disturbances()
        self.fleet = MockFleet(seed, self._disturbances, journeys)
        self.interruptions: list[Interruption] = []
        self.piles: dict[int, MockPile] = {}
        self.storage: MockStorage | None = None
        self.circuits = MockCircuits()
        self.grid_kw = 0.0
        self.over_limit_s = 0.0
        """How long the site has been over its grid limit."""
        self._yard = MockYard(depot, self.fleet, self.piles, self._disturbances, seed)
        self._import_kwh, self._export_kwh = meter_kwh, 0.0
        self._board: tuple[Trip, ...] | None = None
        self._rostered: date | None = None
        self._readings = Readings()
        self.configure(depot, series or {})
        self.fleet.catch_up(start)
        if opening:
            self._resume(opening)
        elif isinstance(self._yard, MockCrew):
            self._yard.park_all(start)
        for bus in self.fleet.buses.values():
            if bus.drive:  # So far its SOC is the one that it will come back with.
                bus.soc = min(1.0, bus.soc + bus.drive.trip.kwh / bus.settings.capacity_kwh)
                self.fleet.log_departure(bus, bus.drive.trip, bus.drive.trip.departs)
        self._tick(start)

    @property
    def moves(self) -> list[MockMove]:
        """What the crew has done. A depot without one counts none."""
        return self._yard.moves if isinstance(self._yard, MockCrew) else []

    def configure(self, depot: Depot, series: Mapping[SeriesKind, Series]) -> None:
        """Take new settings. What they keep of the old ones keeps its state."""
        with self._lock:
            self._depot, self._series = depot, series
            self._fallbacks: dict[float | None, Mapping[int, float]] = {}
            self.fleet.temperatures = series.get(SeriesKind.TEMPERATURE, Series())
            self.circuits.settings = depot.circuits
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
            if self.storage and depot.storage:
                self.storage.settings = depot.storage
            else:
                self.storage = MockStorage(depot.storage) if depot.storage else None
            people = MockCrew if depot.crew else MockYard
            if type(self._yard) is not people:
                self._yard = people(
                    depot, self.fleet, self.piles, self._disturbances, self._seed, self._yard.calls
                )
            self._yard.depot, self._yard.piles = depot, self.piles

    def start_busy(self, storage_soc: float | None = None) -> None:
        """Put buses on charge, as if the day had been going on."""
        with self._lock:
            if self.storage and storage_soc is not None:
                self.storage.soc = storage_soc
            if self._depot.crew:
                shares = self.busy_shares()
                for number, pile in self.piles.items():
                    pile.limit_kw = shares[number] if pile.bus else 0.0
            else:
                self._plug_in_the_emptiest()
            self._tick(self._now)

    def busy_shares(self) -> dict[int, float]:
        """A limit for each pile that keeps the site and its circuits well within theirs."""
        safe_kw = self._depot.safe_power_kw()
        return fallback_shares(self._depot, safe_kw and BUSY_SHARE * safe_kw)

    def read(self) -> Readings:
        return self._readings

    def send(self, commands: Commands) -> None:
        with self._lock:
            heard = {
                n: p
                for n, p in self.piles.items()
                if not self._disturbances.get(Kind.PILE_SILENT, n)
            }
            storage = None if self._disturbances.get(Kind.STORAGE_SILENT) else self.storage
            for number, limit_kw in commands.pile_kw.items():
                if number in heard:
                    heard[number].command(limit_kw, self._now)
            if storage and commands.storage_kw is not None:
                storage.command(commands.storage_kw, self._now)
            self._yard.show(commands)
            # Only control sends the roster. An emulator does not, and has watchdogs of its own.
            if commands.trips is not None:
                self._feed_watchdogs(commands, heard, storage)
                if commands.trips is not self._board:
                    self._board = commands.trips
                    self.fleet.assign(commands.trips)

    def advance(self, now: datetime) -> None:
        with self._lock:
            self._tick(now)
            while self._now < now:
                self._tick(now)

    def inject(self, disturbance: Disturbance) -> None:
        with self._lock:
            self._disturbances.add(disturbance, self._now)

    def calm(self) -> None:
        with self._lock:
            self._disturbances.clear()

    def _plug_in_the_emptiest(self) -> None:
        parked = [bus for bus in self.fleet.buses.values() if not bus.drive]
        parked.sort(key=lambda bus: bus.soc)
        for pile in list(self.piles.values())[: round(BUSY_SHARE * len(self.piles))]:
            if bus := next((b for b in parked if b.settings.fits(pile.settings)), None):
                parked.remove(bus)
                pile.bus, pile.limit_kw = bus, pile.settings.power_kw

    def _feed_watchdogs(
        self, commands: Commands, piles: Mapping[int, MockPile], storage: MockStorage | None
    ) -> None:
        """As on real lines, a device that the commands leave out is left to fall back."""
        safe_kw = commands.safe_kw
        if safe_kw not in self._fallbacks:
            self._fallbacks = {safe_kw: fallback_shares(self._depot, safe_kw)}
        for number, pile in piles.items():
            if number in commands.pile_kw:
                pile.feed(self._now)
            stopped = number in commands.stopped
            pile.written_fallback_kw = 0.0 if stopped else self._fallbacks[safe_kw][number]
        if storage and commands.storage_kw is not None:
            storage.feed(self._now)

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

    def _tick(self, until: datetime) -> None:
        """Run towards `until`, for as long as no device changes its power. Then people move."""
        began = self._now
        now = min(until, began + LONGEST_TICK)
        for device in self._wake(began):
            now = device.next_change(now)
        self._now = now
        if self._board is None and now.astimezone(self._depot.site.zone).date() != self._rostered:
            self.fleet.assign(self._timetable())
        self._disturbances.expire(now)
        hours = max(0.0, (now - began) / HOUR)
        for bus in self.fleet.buses.values():
            bus.precondition(began, hours)
        self._come_and_go(now)
        self._flow(now, hours)
        drawn_kw = sum(pile.power_kw for pile in self.piles.values())
        self._yard.run(now)
        self.grid_kw -= drawn_kw - sum(pile.power_kw for pile in self.piles.values())
        self._readings = self._report(now)

    def _wake(self, now: datetime) -> list[MockDevice]:
        """Let each device restart, fall back or take up a late command."""
        for number, pile in self.piles.items():
            if self._disturbances.take(Kind.PILE_RESTART, number):
                pile.restart()
            pile.catch_up(now)
        if self.storage is None:
            return [*self.piles.values()]
        if self._disturbances.take(Kind.STORAGE_RESTART):
            self.storage.restart()
        self.storage.catch_up(now)
        return [*self.piles.values(), self.storage]

    def _come_and_go(self, now: datetime) -> None:
        """Before power flows, so that a leaving bus takes no energy that no reading shows."""
        known = len(self.fleet.arrivals)
        self.fleet.run(now)
        for arrival in self.fleet.arrivals[known:]:
            self._yard.arrive(arrival.bus, now)
        for pile in self.piles.values():
            if pile.bus and pile.bus.drive:
                pile.unplug()

    def _flow(self, now: datetime, hours: float) -> None:
        disturbances, site = self._disturbances, self._depot.site
        for pile in self.piles.values():
            pile.offer(disturbances)
        self.circuits.admit(self.piles)
        grid_kw = other_load_kw(site, self._series, self._seed, now, self._exact_load)
        grid_kw += disturbances.amount(Kind.LOAD_SURGE)
        speed = 1 - disturbances.amount(Kind.SLOW_CHARGING) / 100
        for pile in self.piles.values():
            if interruption := pile.run(now, hours, speed):
                self.interruptions.append(interruption)
            grid_kw += pile.power_kw
        if self.storage:
            self.storage.run(hours, faulted=bool(disturbances.get(Kind.STORAGE_FAULT)))
            grid_kw += self.storage.power_kw
        self.grid_kw = grid_kw
        self._import_kwh += max(grid_kw, 0) * hours
        self._export_kwh += max(-grid_kw, 0) * hours
        self.over_limit_s += hours * 3600 * exceeds(grid_kw, site.grid_limit_kw)
        self.circuits.measure(self.piles, hours * 3600)

    def _report(self, now: datetime) -> Readings:
        last, disturbances = self._readings, self._disturbances
        piles = {
            number: last.piles[number]
            if disturbances.get(Kind.PILE_SILENT, number) and number in last.piles
            else pile.reading(now, disturbances)
            for number, pile in self.piles.items()
        }
        storage = last.storage if self.storage else None
        if self.storage and not disturbances.get(Kind.STORAGE_SILENT):
            storage = self.storage.reading(now, bool(disturbances.get(Kind.STORAGE_FAULT)))
        meter = last.meter
        if not disturbances.get(Kind.METER_SILENT):
            meter = MeterReading(now, self.grid_kw, self._import_kwh, self._export_kwh)
        buses = last.buses
        if disturbances.get(Kind.BLIND):
            buses = {}
        elif not disturbances.get(Kind.YARD_SILENT):
            buses = {
                name: BusReading(now, bus.drive is None, bus.soc)
                for name, bus in self.fleet.buses.items()
            }
        return Readings(piles, storage, meter, buses)
