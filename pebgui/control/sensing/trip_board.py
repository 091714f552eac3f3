"""The trips that lie ahead, bus by bus, with their forecasts."""

from collections.abc import Iterable
from datetime import date, datetime

from pebgui.control.forecasts.trips import TripForecast
from pebgui.control.overrides.active import ActiveOverrides
from pebgui.control.sensing.bus_tracker import EARLY_DEPARTURE
from pebgui.control.sensing.rostering import roster_in_force
from pebgui.control.situation import Leg
from pebgui.domain.clock import DAY
from pebgui.domain.depot import Depot
from pebgui.domain.records import Journey
from pebgui.domain.roster import Trip, roster

DAYS = (-1, 0, 1, 2)
"""Yesterday's buses may still be out, and the horizon's last stays end the day after tomorrow."""


class TripBoard:
    def __init__(self, depot: Depot, forecast: TripForecast, journeys: Iterable[Journey]) -> None:
        self.trips: tuple[Trip, ...] = ()
        """The roster in force, past trips included."""
        self.uncovered: tuple[Trip, ...] = ()
        self._forecast = forecast
        self._driven: dict[str, str | None] = {journey.trip: journey.bus for journey in journeys}
        self.configure(depot)

    def configure(self, depot: Depot) -> None:
        self._depot = depot
        self._day: date | None = None
        self._timetabled: list[Trip] = []

    @property
    def coming(self) -> set[str]:
        return {trip.id for trip in self.trips if trip.id not in self._driven}

    def over(self, trip: str, driver: str | None) -> None:
        self._driven[trip] = driver

    def rewind(self, now: datetime) -> None:
        """The clock has gone back: trips that now lie ahead have yet to be driven."""
        for trip in self._timetabled:
            if trip.departs > now + EARLY_DEPARTURE:
                self._driven.pop(trip.id, None)

    def update(self, now: datetime, overrides: ActiveOverrides) -> dict[str, tuple[Leg, ...]]:
        today = now.astimezone(self._depot.site.zone).date()
        if today != self._day:
            trips = [trip for days in DAYS for trip in roster(self._depot, today + days * DAY)]
            self._day, self._timetabled = today, sorted(trips, key=lambda trip: trip.departs)
            known = {trip.id for trip in trips}
            self._driven = {trip: bus for trip, bus in self._driven.items() if trip in known}
        for trip in self.trips:
            if trip.bus is None and trip.departs < now:
                self.over(trip.id, None)
        self.trips = self.under(overrides)
        self.uncovered = self.without_bus(self.trips, now)
        return self.legs(self.trips)

    def under(self, overrides: ActiveOverrides) -> tuple[Trip, ...]:
        return roster_in_force(self._timetabled, self._depot.buses, overrides.roster, self._driven)

    def without_bus(self, trips: Iterable[Trip], now: datetime) -> tuple[Trip, ...]:
        return tuple(t for t in trips if t.bus is None and now <= t.departs < now + DAY)

    def legs(self, trips: Iterable[Trip]) -> dict[str, tuple[Leg, ...]]:
        legs: dict[str, list[Leg]] = {bus.id: [] for bus in self._depot.buses}
        for trip in trips:
            if trip.bus and trip.id not in self._driven:
                legs[trip.bus].append(self._forecast.leg(trip))
        return {bus: tuple(own) for bus, own in legs.items()}
