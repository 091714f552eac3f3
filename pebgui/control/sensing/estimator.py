"""Readings in, one frozen situation out."""

from collections.abc import Sequence
from datetime import datetime
from math import isfinite

from pebgui.control.deciding.decision import Decision
from pebgui.control.forecasts.site import SiteForecast
from pebgui.control.forecasts.trips import TripForecast
from pebgui.control.logbook import Logbook
from pebgui.control.overrides.manager import OverrideManager
from pebgui.control.sensing.bus_tracker import BusTracker, Evidence
from pebgui.control.sensing.other_load import OtherLoad
from pebgui.control.sensing.pile_tracker import PileTracker
from pebgui.control.sensing.soc import SocEstimate
from pebgui.control.sensing.storage_tracker import StorageTracker
from pebgui.control.sensing.timers import Freshness
from pebgui.control.sensing.trip_board import TripBoard
from pebgui.control.situation import STEP, Call, Situation
from pebgui.domain.alarms import EventKind
from pebgui.domain.clock import HOUR, MINUTE, floor_time
from pebgui.domain.depot import Depot
from pebgui.domain.devices import Connector, MeterReading, Readings
from pebgui.domain.records import Journey
from pebgui.domain.snapshot import Authority, PileState, Place, Quality, Snapshot, Value

SAME_BUS_WITHIN = 10 * MINUTE
"""After a restart this quick, a pile that reports no id still has the bus that it had."""


class Estimator:
    def __init__(
        self,
        depot: Depot,
        log: Logbook,
        book: OverrideManager,
        site_forecast: SiteForecast,
        journeys: Sequence[Journey],
    ) -> None:
        self.trip_forecast = TripForecast(depot, None, journeys)
        self.board = TripBoard(depot, self.trip_forecast, journeys)
        self.buses: dict[str, BusTracker] = {}
        self.piles: dict[int, PileTracker] = {}
        self.storage: StorageTracker | None = None
        self._log, self._book, self._site_forecast = log, book, site_forecast
        self._meter, self._other = Freshness(), OtherLoad()
        self._grid_kw = Value(None, Quality.STALE)
        self._readings = Readings()
        self._yard: dict[str, Freshness] = {}
        self._yard_silent = False
        self._seconds = 0.0
        self._blind_since: datetime | None = None
        self.configure(depot)

    def configure(self, depot: Depot) -> None:
        """Take new settings. Whatever they keep of the old ones keeps its state."""
        self._depot = depot
        self.trip_forecast.configure(depot, None)
        self.board.configure(depot)
        self.buses = {bus.id: self.buses.get(bus.id) or self._new(bus.id) for bus in depot.buses}
        self.piles = {p.number: self.piles.get(p.number) or PileTracker(p) for p in depot.piles}
        self._yard = {bus: self._yard.get(bus) or Freshness() for bus in self.buses}
        for bus in depot.buses:
            self.buses[bus.id].bus = bus
        for pile in depot.piles:
            self.piles[pile.number].pile = pile
            if self.piles[pile.number].bus not in self.buses:
                self.piles[pile.number].name(None, Quality.GOOD)
        self.storage = (self.storage or StorageTracker(depot.storage)) if depot.storage else None
        if self.storage and depot.storage:
            self.storage.storage = depot.storage
        self._by_vehicle_id = {
            name.upper(): bus.id for bus in depot.buses for name in (bus.id, *bus.vehicle_ids)
        }
        self._best_pile = {
            bus.id: max(filter(bus.fits, depot.piles), key=bus.power_kw, default=None)
            for bus in depot.buses
        }
        self.lose_track(None)

    def resume(self, last: Snapshot, journeys: Sequence[Journey], now: datetime) -> None:
        """Start from what was known when the program last ran."""
        on_the_road = {journey.bus: journey for journey in journeys}
        for view in last.buses:
            if tracker := self.buses.get(view.id):
                tracker.soc = SocEstimate(view.soc)
                journey = on_the_road.get(view.id)
                if view.place is Place.AWAY and journey and journey.arrived is None:
                    tracker.journey, tracker.expected = journey, view.arrives
        for pile in last.piles:
            recent = abs(now - last.at) < SAME_BUS_WITHIN
            if recent and pile.number in self.piles and pile.bus in self.buses:
                self.piles[pile.number].name(pile.bus, pile.bus_quality)
                self.buses[pile.bus].charged = last.at if pile.state is PileState.FINISHED else None
        if self.storage and last.storage:
            self.storage = StorageTracker(self.storage.storage, last.storage.soc)
        self.lose_track(last.at)

    def lose_track(self, since: datetime | None) -> None:
        """Buses may have come and gone unseen since then, or the timetable is another."""
        self._blind, self._blind_since = True, self._blind_since or since
        self._boarded: object = None

    def observe(self, readings: Readings, now: datetime, seconds: float) -> None:
        self._readings, self._seconds = readings, seconds
        self._refresh_board(now)
        self._observe_meter(readings.meter, now, seconds)
        if self.storage:
            self.storage.observe(readings.storage, now, seconds)
        plugged = self._observe_piles(readings, now, seconds)
        devices_kw = sum(pile.drawn_kw for pile in self.piles.values())
        devices_kw += self.storage.power_kw if self.storage else 0.0
        metered = self._grid_kw.quality is Quality.GOOD
        self._other.observe(self._grid_kw.value if metered else None, devices_kw, seconds)
        self._yard_silent = False
        for name, tracker in self.buses.items():
            evidence = self._evidence(name, plugged.get(name), seconds)
            if self._blind:
                tracker.catch_up(evidence, now, self._blind_since)
            tracker.observe(evidence, now, seconds)
        self._blind, self._blind_since = False, None

    def commanded(self, decision: Decision, now: datetime) -> bool:
        """Note what has been sent. Gives whether it changed a pile or a call."""
        changed = False
        for number, setpoint in decision.piles.items():
            pile = self.piles[number]
            planned = pile.running_since is not None and not pile.borrowed
            changed |= setpoint.power_kw != pile.commanded_kw
            if self.storage and pile.running_since and setpoint.authority is Authority.GUARD:
                self.storage.note_shedding()
            pile.command(setpoint.power_kw, now, setpoint.authority is Authority.OPERATOR)
            if pile.bus and pile.running_since:
                self.buses[pile.bus].charged = None
            elif pile.bus and planned and setpoint.authority is Authority.PLAN:
                self.buses[pile.bus].charged = now
        if self.storage:
            self._other.expect(decision.storage.power_kw - self.storage.commanded_kw)
            self.storage.command(decision.storage.power_kw)
        for name, bus in self.buses.items():
            if (called := decision.calls.get(name)) != (bus.call and bus.call.pile):
                bus.call, changed = Call(called, now) if called else None, True
                if called:
                    text = f"{name} is called to pile {called}"
                    self._log.event(EventKind.CALL, text, bus=name, pile=called)
        return changed

    def let_go(self) -> None:
        """Nothing is being sent, so each device's own state is taken for its command."""
        for pile in self.piles.values():
            pile.let_go()
        if self.storage:
            self.storage.let_go()

    def situation(self, now: datetime) -> Situation:
        piles = {number: tracker.status() for number, tracker in self.piles.items()}
        buses = {
            name: bus.status(now, piles[bus.pile].pile if bus.pile else self._best_pile[name])
            for name, bus in self.buses.items()
        }
        storage = self.storage.status() if self.storage else None
        other_kw, safe_kw = self._other.kw, None
        if other_kw is None:
            other_kw, safe_kw = self._site_forecast.load_kw(now), self._safe_kw(now)
        return Situation(
            now,
            self._seconds,
            self._depot,
            self._book.overrides,
            buses,
            piles,
            storage,
            self._grid_kw,
            other_kw,
            safe_kw,
            self._readings.dead_lines,
            self._yard_silent,
        )

    def _new(self, name: str) -> BusTracker:
        def trip_over(trip: str, driver: str | None) -> None:
            self.board.over(trip, driver)
            self._book.departed(driver or "", trip)

        bus = next(bus for bus in self._depot.buses if bus.id == name)
        return BusTracker(bus, self._log, self.trip_forecast, trip_over)

    def _refresh_board(self, now: datetime) -> None:
        """Roster again when an override changes it, and each hour for the newest forecasts."""
        boarded = floor_time(now, HOUR), self._book.overrides.roster
        if boarded == self._boarded:
            return
        self._boarded = boarded
        for name, legs in self.board.update(now, self._book.overrides).items():
            tracker = self.buses[name]
            if legs and tracker.legs and legs[0].trip != tracker.legs[0].trip:
                tracker.charged = None  # Its charge was meant for another departure.
            tracker.legs = legs

    def _observe_meter(self, reading: MeterReading | None, now: datetime, seconds: float) -> None:
        last = self._grid_kw
        if not self._meter.check(reading.at if reading else None, seconds) or reading is None:
            self._grid_kw = Value(last.value, Quality.STALE, self._meter.last_at)
        elif reading.power_kw is None or not isfinite(reading.power_kw):
            self._grid_kw = Value(None, Quality.INVALID, last.since or now)
        else:
            self._grid_kw = Value(reading.power_kw)

    def _observe_piles(
        self, readings: Readings, now: datetime, seconds: float
    ) -> dict[str, PileTracker]:
        called = {bus.call.pile: name for name, bus in self.buses.items() if bus.call}
        plugged: dict[str, PileTracker] = {}
        for number, pile in self.piles.items():
            before = pile.bus
            pile.observe(readings.piles.get(number), now, seconds)
            pile.identify(self._by_vehicle_id, called.get(number))
            if pile.bus is None:
                continue
            if pile.bus != before and pile.bus != called.get(number):
                self._log.news.append(f"{pile.bus} was plugged in at pile {number}")
            if rival := plugged.get(pile.bus):  # One bus cannot be on two piles.
                pile, rival = sorted((pile, rival), key=_doubt)
                rival.lose_bus()
            plugged[pile.bus or ""] = pile
        return plugged

    def _evidence(self, name: str, pile: PileTracker | None, seconds: float) -> Evidence:
        yard = self._readings.buses.get(name)
        if yard and not self._yard[name].check(yard.at, seconds):
            yard, self._yard_silent = None, True
        yard_soc = yard.soc if yard else None
        present = yard.in_depot if yard else None
        if pile is None:
            return Evidence(present, yard_soc=yard_soc)
        if pile.reading is None or not pile.sees:  # It proves nothing either way.
            if self.buses[name].expected is not None:
                pile.lose_bus()
                return Evidence(present, yard_soc=yard_soc)
            return Evidence(present, pile.pile.number, yard_soc=yard_soc)
        bus = self.buses[name]
        pile.weigh(bus.bus, bus.soc.value, seconds)
        finished = pile.reading.state is Connector.FINISHED and pile.commanded_kw > 0
        return Evidence(True, pile.pile.number, pile.drawn_kw, pile.reading.soc, yard_soc, finished)

    def _safe_kw(self, now: datetime) -> float | None:
        site = self._depot.site
        if site.safe_power_kw is not None or site.grid_limit_kw is None:
            return site.safe_power_kw
        highest_kw = max(self._site_forecast.loads_kw(floor_time(now, STEP)))
        return max(0.0, site.grid_limit_kw - max(highest_kw, 0.0))


def _doubt(pile: PileTracker) -> tuple[bool, int]:
    """Sorts the better claim to a bus first."""
    order = (Quality.GOOD, Quality.ENTERED, Quality.ESTIMATED)
    return not pile.sees, order.index(pile.bus_quality)
