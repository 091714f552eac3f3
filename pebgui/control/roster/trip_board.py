"""The trips that lie ahead, bus by bus, with their forecasts."""

from collections.abc import Callable, Iterable
from datetime import date, datetime

from pebgui.control.forecasts.trips import NEWS, TripForecast
from pebgui.control.logbook import Logbook
from pebgui.control.overrides.active import ActiveOverrides
from pebgui.control.roster.rostering import roster_in_force
from pebgui.control.situation import Leg
from pebgui.domain.clock import DAY, HOUR, MINUTE, floor_time
from pebgui.domain.depot import Depot
from pebgui.domain.records import Journey
from pebgui.domain.roster import Trip, roster

DAYS = (-1, 0, 1, 2)
"""Yesterday's buses may still be out, and the horizon's last stays end the day after tomorrow."""
EARLY_DEPARTURE = 20 * MINUTE
"""A bus that goes this long before its trip has gone on that trip."""


class TripBoard:
    """Keeps the roster in force, and which of its trips have been driven."""

    def __init__(
        self,
        depot: Depot,
        log: Logbook,
        forecast: TripForecast,
        journeys: Iterable[Journey],
        on_trip_over: Callable[[str | None, str], None],
    ) -> None:
        """`on_trip_over` is told the bus, if any, and the id of each trip that has left."""
        self.consumption = 1.0
        """What the next day's trips are forecast to use, as a share of the timetable."""
        self.trips: tuple[Trip, ...] = ()
        """The roster in force, past trips included."""
        self.uncovered: tuple[Trip, ...] = ()
        self._log, self._forecast, self._on_trip_over = log, forecast, on_trip_over
        self._driven: dict[str, str | None] = {journey.trip: journey.bus for journey in journeys}
        self.configure(depot)

    def configure(self, depot: Depot) -> None:
        self._depot = depot
        self._day: date | None = None
        self._timetabled: list[Trip] = []
        self._made_for: object = None

    @property
    def coming(self) -> set[str]:
        return {trip.id for trip in self.trips if trip.id not in self._driven}

    def over(self, trip: str, driver: str | None) -> None:
        self._driven[trip] = driver
        self._on_trip_over(driver, trip)

    def undo(self, trip: str) -> None:
        """It was taken for driven, but its bus is still here."""
        self._driven.pop(trip, None)
        self._made_for = None

    def rewind(self, now: datetime) -> None:
        """The clock has gone back: trips that now lie ahead have yet to be driven."""
        self._made_for = None
        for trip in self._timetabled:
            if trip.departs > now + EARLY_DEPARTURE:
                self._driven.pop(trip.id, None)

    def update(self, now: datetime, overrides: ActiveOverrides) -> dict[str, tuple[Leg, ...]]:
        """Each bus's legs after a change of roster or forecast, and once an hour. Else nothing."""
        self._forecast.expect(overrides.expectation)
        made_for = floor_time(now, HOUR), overrides.roster, self._forecast.revision
        if made_for == self._made_for:
            return {}
        self._made_for = made_for
        today = now.astimezone(self._depot.site.zone).date()
        if today != self._day:
            trips = [trip for days in DAYS for trip in roster(self._depot, today + days * DAY)]
            self._day, self._timetabled = today, sorted(trips, key=lambda trip: trip.departs)
            known = {trip.id for trip in trips}
            self._driven = {trip: bus for trip, bus in self._driven.items() if trip in known}
        for trip in self.trips:
            if trip.bus is None and trip.departs < now:
                self._driven[trip.id] = None
        self.trips = self.under(overrides)
        self.uncovered = self.without_bus(self.trips, now)
        legs = self.legs(self.trips)
        soon = [leg for own in legs.values() for leg in own if leg.trip.departs < now + DAY]
        timetabled_kwh = sum(leg.trip.kwh for leg in soon)
        consumption = sum(leg.kwh for leg in soon) / timetabled_kwh if timetabled_kwh else 1.0
        if abs(consumption - self.consumption) > NEWS:
            self._log.news.append(f"Trips are now forecast at {consumption:.0%} of the timetable")
        self.consumption = consumption
        return legs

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
