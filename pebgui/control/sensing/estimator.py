"""Readings in, one frozen situation out."""

from collections.abc import Sequence
from datetime import datetime

from pebgui.control.forecasts.site import SiteForecast
from pebgui.control.forecasts.trips import TripForecast
from pebgui.control.logbook import Logbook
from pebgui.control.overrides.active import ActiveOverrides
from pebgui.control.roster.trip_board import TripBoard
from pebgui.control.sensing.battery import Battery
from pebgui.control.sensing.bus_status import as_learnt, bus_status, traits_of
from pebgui.control.sensing.bus_tracker import BusTracker, Evidence
from pebgui.control.sensing.charge_rates import ChargeRates
from pebgui.control.sensing.journey_log import JourneyLog
from pebgui.control.sensing.meter_tracker import MeterTracker
from pebgui.control.sensing.occupancy import PileOccupants
from pebgui.control.sensing.pile_response import PileResponse
from pebgui.control.sensing.pile_tracker import PileTracker
from pebgui.control.sensing.soc import SocEstimate
from pebgui.control.sensing.storage_tracker import StorageTracker
from pebgui.control.sensing.timers import Freshness
from pebgui.control.situation import STEP, BusStatus, Situation
from pebgui.domain.clock import MINUTE, floor_time
from pebgui.domain.depot import Bus, Depot
from pebgui.domain.devices import Connector, Readings
from pebgui.domain.records import Journey
from pebgui.domain.snapshot import PileState, Place, Snapshot, Traits
from pebgui.domain.wiring import Role

SAME_BUS_WITHIN = 10 * MINUTE
"""After a restart this quick, a pile that reports no id still has the bus that it had."""


class Estimator:
    """Hands each reading to the tracker of its device or bus, and joins what they conclude."""

    def __init__(
        self,
        depot: Depot,
        log: Logbook,
        board: TripBoard,
        trips: TripForecast,
        site: SiteForecast,
    ) -> None:
        self.buses: dict[str, BusTracker] = {}
        self.piles: dict[int, PileResponse] = {}
        self.storage: StorageTracker | None = None
        self.meter, self.occupancy = MeterTracker(), PileOccupants(log)
        self._log, self._board, self._trips, self._site = log, board, trips, site
        self._rates = ChargeRates()
        self._readings = Readings()
        self._yard: dict[str, Freshness] = {}
        self._traits: dict[str, Traits] = {}
        self._yard_silent = False
        self._answering: set[int | None] = set()
        self._traits_checked: object = None
        self._seconds = 0.0
        self._unwatched_since: datetime | None = None
        self.configure(depot)

    def configure(self, depot: Depot) -> None:
        """Take new settings. Whatever they keep of the old ones keeps its state."""
        self._depot = depot
        self.buses = {bus.id: self.buses.get(bus.id) or self._new(bus) for bus in depot.buses}
        self.piles = {
            pile.number: self.piles.get(pile.number) or PileResponse(PileTracker(pile))
            for pile in depot.piles
        }
        self._yard = {bus: self._yard.get(bus) or Freshness() for bus in self.buses}
        for bus in depot.buses:
            tracker = self.buses[bus.id]
            tracker.rated, tracker.bus, tracker.has_crew = bus, bus, depot.crew is not None
        for pile in depot.piles:
            self.piles[pile.number].tracker.pile = pile
        trackers = {number: pile.tracker for number, pile in self.piles.items()}
        self.occupancy.configure(depot, trackers, self.buses)
        self._traits = {name: self._traits.get(name, Traits()) for name in self.buses}
        self._rates.fleet = tuple(self.buses)
        self.storage = (self.storage or StorageTracker(depot.storage)) if depot.storage else None
        if self.storage and depot.storage:
            self.storage.storage = depot.storage
        self._best_pile = {
            bus.id: max(filter(bus.fits, depot.piles), key=bus.power_kw, default=None)
            for bus in depot.buses
        }
        self._has_gateway = depot.wiring is None or depot.wiring.only(Role.YARD) is not None
        self.lose_track(None)

    def resume(self, last: Snapshot, journeys: Sequence[Journey], now: datetime) -> None:
        """Start from what was known when the program last ran."""
        on_the_road = {journey.bus: journey for journey in journeys}
        recent = abs(now - last.at) < SAME_BUS_WITHIN
        for view in last.buses:
            if tracker := self.buses.get(view.id):
                tracker.soc, tracker.battery = SocEstimate(view.soc), Battery(view.traits)
                if view.traits.charging_rate < 1:
                    self._rates.slow_buses[view.id] = view.traits.charging_rate
                journey = on_the_road.get(view.id)
                if view.place is Place.AWAY and journey and journey.arrived is None:
                    tracker.journeys.open, tracker.expected = journey, view.arrives
                    tracker.parking = view.call_pile if tracker.has_crew else None
                elif journey and journey.trip == view.trip:
                    self._board.undo(journey.trip)
        for pile in last.piles:
            # With a crew, a bus stays on its pile until it leaves.
            departs = next((view.departs for view in last.buses if view.id == pile.bus), None)
            stays = self._depot.crew is not None and (departs is None or now < departs)
            if (recent or stays) and pile.number in self.piles and pile.bus in self.buses:
                self.occupancy.name(pile.number, pile.bus, pile.bus_quality)
                finished = recent and pile.state is PileState.FINISHED
                self.buses[pile.bus].charged = last.at if finished else None
        if self.storage and last.storage:
            self.storage = StorageTracker(self.storage.storage, last.storage.soc)
        self.lose_track(last.at)

    def lose_track(self, since: datetime | None) -> None:
        """Buses may have come and gone unseen since then, or the timetable is another."""
        self._catching_up, self._unwatched_since = True, self._unwatched_since or since

    def observe(self, readings: Readings, now: datetime, seconds: float) -> None:
        self._readings, self._seconds = readings, seconds
        for number, pile in self.piles.items():
            pile.tracker.observe(readings.piles.get(number), now, seconds)
        placed = self.occupancy.observe(now)
        self._observe_charges(now, seconds)
        devices_kw = sum(pile.drawn_kw for pile in self.piles.values())
        if self.storage:
            self.storage.observe(readings.storage, now, seconds)
            devices_kw += self.storage.power_kw
        answered, self._answering = self._answering, self._answering_devices()
        if answered != self._answering:
            self.meter.forget_devices()
        self.meter.observe(readings.meter, devices_kw, now, seconds)
        self._yard_silent, learnt = False, (floor_time(now, STEP), len(self._rates.slow_buses))
        all_traits, self._traits_checked = (
            self._catching_up or learnt != self._traits_checked,
            learnt,
        )
        for name, tracker in self.buses.items():
            evidence = self._evidence(name, placed.get(name), answered, seconds)
            if self._catching_up:
                tracker.catch_up(evidence, now, self._unwatched_since)
            tracker.observe(evidence, now, seconds)
            if tracker.pile or all_traits:
                self._learn_traits(name, tracker)
        self._catching_up, self._unwatched_since = False, None

    def follow_roster(self, now: datetime, overrides: ActiveOverrides) -> None:
        """Give each bus its coming trips, if they or their forecasts have changed."""
        for name, legs in self._board.update(now, overrides).items():
            tracker = self.buses[name]
            if legs and tracker.legs and legs[0].trip != tracker.legs[0].trip:
                tracker.charged = None  # Its charge was meant for another departure.
            tracker.legs = legs
            if tracker.driving:
                tracker.revise(self._trips.leg(tracker.driving.trip))

    def situation(self, now: datetime, overrides: ActiveOverrides) -> Situation:
        rates, other_kw = self._rates, self.meter.other_kw
        piles = {
            number: pile.status(
                *self.occupancy.on(number), rates.weak_kw(number), rates.blames(number)
            )
            for number, pile in self.piles.items()
        }
        return Situation(
            now,
            self._seconds,
            self._depot,
            overrides,
            {name: self._bus_status(name, tracker, now) for name, tracker in self.buses.items()},
            piles,
            self.storage.status() if self.storage else None,
            self.meter.grid_kw,
            self._site.load_kw(now) if other_kw is None else other_kw,
            self._site.highest_kw(now),
            self._readings.dead_lines,
            self._yard_silent,
        )

    def _new(self, bus: Bus) -> BusTracker:
        return BusTracker(bus, self._log, JourneyLog(self._log, self._trips), self._board)

    def _bus_status(self, name: str, tracker: BusTracker, now: datetime) -> BusStatus:
        on = self.piles.get(tracker.pile or 0)
        pile = on.tracker.pile if on else self._best_pile[name]
        return bus_status(tracker, self._traits[name], pile, now)

    def _answering_devices(self) -> set[int | None]:
        """The piles' numbers, and None for the storage."""
        piles = (number for number, pile in self.piles.items() if pile.tracker.reading)
        return {*piles, None} if self.storage and self.storage.online else set(piles)

    def _observe_charges(self, now: datetime, seconds: float) -> None:
        self._rates.pass_time(seconds)
        for number, pile in self.piles.items():
            bus = self.buses.get(self.occupancy.on(number)[0] or "")
            soc = bus.soc.value if bus else None
            pile.observe(soc, now, seconds)
            self._rates.observe(pile, bus.rated if bus else None, soc, seconds)

    def _evidence(
        self, name: str, number: int | None, answered: set[int | None], seconds: float
    ) -> Evidence:
        yard = self._readings.buses.get(name) if self._has_gateway else None
        if yard and not self._yard[name].check(yard.at, seconds):
            yard, self._yard_silent = None, True
        present, yard_soc = (yard.in_depot, yard.soc) if yard else (None, None)
        pile = self.piles[number] if number else None
        if pile is None or pile.tracker.reading is None or not pile.tracker.sees:
            return Evidence(present, number, yard_soc=yard_soc)  # It proves nothing either way.
        finished = pile.state is Connector.FINISHED and pile.commanded_kw > 0
        soc = pile.tracker.reading.soc
        return Evidence(True, number, pile.drawn_kw, soc, yard_soc, finished, number in answered)

    def _learn_traits(self, name: str, tracker: BusTracker) -> None:
        rate = self._rates.slow_buses.get(name, 1.0)
        traits = traits_of(tracker, self._trips.bus_share(name), rate)
        if traits != self._traits[name] and not self._catching_up:
            self._log.news.append(f"More has been learnt of {name}")
        self._traits[name], tracker.bus = traits, as_learnt(tracker, traits, self._depot.piles)
