"""One bus's trips as they really went: recorded, and taught to the forecast."""

from dataclasses import replace
from datetime import datetime

from pebgui.control.forecasts.trips import TripForecast
from pebgui.control.logbook import Logbook
from pebgui.control.situation import Leg
from pebgui.domain.alarms import EventKind
from pebgui.domain.clock import MINUTE
from pebgui.domain.depot import Bus
from pebgui.domain.records import Journey

FALSE_START = 30 * MINUTE
"""A bus that is back within this time, and a quarter of its trip, has not made the trip."""
MOST_BLUR = 0.05
"""Of SOC. A bus that is first measured after more charging than this teaches nothing."""


class JourneyLog:
    """Holds the last trip open until the SOC after it is known."""

    def __init__(self, log: Logbook, forecast: TripForecast) -> None:
        self.open: Journey | None = None
        self._log, self._forecast = log, forecast
        self._left_measured = False
        self._charged_soc = 0.0

    def begin(
        self, bus: Bus, leg: Leg, departed: datetime, soc: float | None, measured: bool, timed: bool
    ) -> None:
        trip, soc_out = leg.trip, bus.min_soc if soc is None else soc
        short_kwh = max(0.0, leg.kwh - (soc_out - bus.min_soc) * bus.capacity_kwh)
        self._left_measured, self._charged_soc = measured, 0.0
        self.open = Journey(
            trip=trip.id,
            route=trip.route,
            bus=bus.id,
            due=trip.departs,
            timetable_kwh=trip.kwh,
            timetable_min=(trip.returns - trip.departs) / MINUTE,
            departed=departed,
            soc_out=soc_out,
            short_kwh=0.0 if soc is None else short_kwh,
            reserve_kwh=leg.reserve_kwh,
            timed=timed,
        )
        self._log.record(self.open)

    def false_start(self) -> Journey | None:
        """Drop and give the open journey, if a bus that is here now cannot have driven it."""
        if (journey := self.open) is None:
            return None
        least = min(journey.timetable_min / 4 * MINUTE, FALSE_START)
        if self._log.now >= max(journey.departed, journey.due) + least:
            return None
        self.open = None
        return journey

    def arrive(self, soc: float | None, timed: bool) -> None:
        if journey := self.open:
            timed &= journey.timed
            self.open = replace(journey, arrived=self._log.now, soc_in=soc, timed=timed)
            self._forecast.learn_time(self.open)
            self._log.record(self.open)

    def close(self, bus: Bus, measured_soc: float | None, charged_soc: float = 0.0) -> None:
        """Call it in every cycle after the arrival, with what that cycle has added."""
        self._charged_soc += charged_soc
        if (journey := self.open) is None or journey.arrived is None or measured_soc is None:
            return
        self.open = None
        if self._charged_soc > MOST_BLUR:
            return
        soc = max(0.0, measured_soc - self._charged_soc)
        kwh = (journey.soc_out - soc) * bus.capacity_kwh if self._left_measured else None
        journey = replace(journey, soc_in=soc, kwh=kwh)
        self._forecast.learn_energy(journey)
        self._log.record(journey)
        if soc < bus.min_soc:
            text = f"{bus.id} came back with {soc:.1%}, below its minimum of {bus.min_soc:.0%}"
            self._log.event(EventKind.LOW_ARRIVAL, text, bus=bus.id)
