"""How much energy and time a trip will take.

energy = timetable × the fleet's level at that temperature × route and time of day × bus
"""

from collections import defaultdict, deque
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from math import sqrt
from statistics import NormalDist

from pebgui.control.forecasts.averages import ForecastErrors, RouteDeviation, RunningMean
from pebgui.control.forecasts.fleet_level import FleetLevel, coldness
from pebgui.control.situation import Leg
from pebgui.domain.actions import Override
from pebgui.domain.clock import DAY, HOUR, MINUTE
from pebgui.domain.depot import Depot
from pebgui.domain.records import Journey
from pebgui.domain.roster import Trip
from pebgui.domain.series import Series

HOURS_PER_BAND = 3
BELIEVABLE = (0.25, 2.5)
"""A trip outside these multiples of its forecast is a detour or a misreading."""
BUS_PRIOR_TRIPS = 6
"""A bus is like the rest until it has shown otherwise on about so many trips."""
HINDSIGHT_TRIPS = 3
"""A trip is put down to its route and bus only after so many more, which show whether the whole
fleet has changed instead."""
NEWS = 0.02
"""Forecasts that have moved by this share are worth a new plan."""
REMEMBERED_TRIPS = 3000
"""These are learnt again when temperatures come in: about two weeks of a large depot."""


@dataclass(frozen=True, slots=True)
class _Observation:
    journey: Journey
    share: float
    """Of the timetable's energy."""
    cold: float
    fleet_share: float
    """As it was forecast."""
    own_share: float
    """Route, time of day and bus together, as they were forecast."""


class TripForecast:
    """Learns from each journey, and gives each coming trip its energy, length and reserve."""

    def __init__(
        self, depot: Depot, temperatures: Series | None = None, journeys: Iterable[Journey] = ()
    ) -> None:
        self.revision = 0
        """It rises whenever the forecasts already given are out of date."""
        self._delays, self._delay_errors = RouteDeviation(), ForecastErrors()
        self._journeys: deque[Journey] = deque(maxlen=REMEMBERED_TRIPS)
        self._expectation: tuple[Override, float] | None = None
        self._temperatures = temperatures or Series()
        self._announced = 1.0
        self._forget_energy()
        self.configure(depot, self._temperatures)
        for journey in sorted(journeys, key=lambda journey: journey.arrived or journey.departed):
            self.learn_energy(journey)
            self.learn_time(journey)

    def configure(self, depot: Depot, temperatures: Series | None) -> None:
        self._zone = depot.site.zone
        self._sigmas = NormalDist().inv_cdf(1 - 1 / depot.policy.risk_one_in)
        if temperatures and temperatures.intervals != self._temperatures.intervals:
            # What was put down to the fleet may turn out to have been the weather.
            self._temperatures, journeys = temperatures, list(self._journeys)
            self._forget_energy()
            for journey in journeys:
                self.learn_energy(journey)
        self.revision += 1

    def expect(self, override: Override | None) -> None:
        """The operator's percentage is a floor over what the fleet used when it was entered.

        It is no factor, or the cold would count twice once the first buses had shown it.
        """
        if override is None or self._expectation is None or override != self._expectation[0]:
            self.revision += override is not None or self._expectation is not None
            self._expectation = None
            if override:
                earlier = (share for at, share in reversed(self._levels) if at <= override.since)
                usual = next(earlier, 1.0)
                self._expectation = override, usual * (1 + (override.percent or 0) / 100)

    def learn_energy(self, journey: Journey) -> None:
        if journey.kwh is None or journey.timetable_kwh <= 0:
            return
        share, at = journey.kwh / journey.timetable_kwh, journey.arrived or journey.departed
        cold = self._coldness(journey.departed, at)
        own = self._route_share(journey.route, journey.due) * self.bus_share(journey.bus)
        seen = _Observation(journey, share, cold, self._fleet.share(cold), own)
        if not BELIEVABLE[0] < share / (seen.fleet_share * own) < BELIEVABLE[1]:
            return
        self._journeys.append(journey)
        self._fleet.learn(share / own, cold, self._errors.spread(journey.route), at)
        self._levels.append((at, self._fleet.share(cold)))
        self._pending.append(seen)
        if len(self._pending) > HINDSIGHT_TRIPS:
            self._attribute(self._pending.popleft())
        margin = self._fleet.share(0.0) + self._fleet.extra_variance(0.0) ** 0.5
        if abs(margin - self._announced) > NEWS:
            self._announced, self.revision = margin, self.revision + 1

    def learn_time(self, journey: Journey) -> None:
        if journey.timed and journey.arrived and journey.timetable_min > 0:
            delay_min = (journey.arrived - journey.departed) / MINUTE - journey.timetable_min
            share, band = delay_min / _exposed_min(journey.timetable_min), self._band(journey.due)
            if abs(share) < 1:  # An hour off is a breakdown, and says nothing of the next trip.
                error = share - self._delays.mean(journey.route, band)
                self._delay_errors.learn(journey.route, error)
                self._delays.learn(journey.route, band, share)

    def bus_share(self, bus: str | None) -> float:
        """What this bus uses, as a share of what the fleet would on the same trips."""
        return 1 + self._buses[bus].mean(0.0, BUS_PRIOR_TRIPS)

    def leg(self, trip: Trip) -> Leg:
        route, length = trip.route, trip.returns - trip.departs
        cold = self._coldness(trip.departs, trip.departs + length)
        share = max(self._fleet.share(cold), self._expected_share(trip))
        kwh = trip.kwh * share * self._route_share(route, trip.departs) * self.bus_share(trip.bus)
        spread = sqrt(self._errors.spread(route) ** 2 + self._fleet.extra_variance(cold))
        exposed = _exposed_min(length / MINUTE) * MINUTE
        return Leg(
            trip,
            kwh,
            reserve_kwh=kwh * spread * self._errors.quantile(self._sigmas),
            length=length + exposed * self._delays.mean(route, self._band(trip.departs)),
            lateness=exposed * self._delay_errors.spread(route),
        )

    def _forget_energy(self) -> None:
        self._fleet, self._routes, self._errors = FleetLevel(), RouteDeviation(), ForecastErrors()
        self._buses: defaultdict[str | None, RunningMean] = defaultdict(RunningMean)
        self._pending: deque[_Observation] = deque()
        self._levels: deque[tuple[datetime, float]] = deque(maxlen=REMEMBERED_TRIPS)
        self._journeys.clear()

    def _attribute(self, seen: _Observation) -> None:
        """Share out what the fleet's level does not explain, between route and bus."""
        journey, route = seen.journey, seen.journey.route
        fleet_share, since = seen.fleet_share, self._fleet.share(seen.cold)
        if abs(since / fleet_share - 1) > self._errors.spread(route):
            wanted = seen.share / seen.own_share
            fleet_share = min(fleet_share, since, key=lambda share: abs(share - wanted))
        rest = seen.share / fleet_share
        self._errors.learn(route, rest / seen.own_share - 1)
        self._routes.learn(route, self._band(journey.due), rest / self.bus_share(journey.bus) - 1)
        self._buses[journey.bus].add(rest / self._route_share(route, journey.due) - 1)

    def _route_share(self, route: str, departs: datetime) -> float:
        return 1 + self._routes.mean(route, self._band(departs))

    def _expected_share(self, trip: Trip) -> float:
        if self._expectation is None:
            return 0.0
        override, share = self._expectation
        begun = override.starts is None or trip.departs >= override.starts
        return share if begun and (override.until is None or trip.departs < override.until) else 0

    def _coldness(self, start: datetime, end: datetime) -> float:
        """Where the temperatures have a gap or have run out, their last day stands in."""
        known = self._temperatures
        if not known.intervals:
            return 0.0
        celsius = known.mean(start, max(end, start + HOUR))
        if celsius is None:
            last = min(start, known.intervals[-1].end)
            celsius = known.mean(last - DAY, last)
        return coldness(celsius)

    def _band(self, when: datetime) -> int:
        return when.astimezone(self._zone).hour // HOURS_PER_BAND


def _exposed_min(length_min: float) -> float:
    """Layovers absorb a long duty's delays: its last hour decides when it is back."""
    return min(length_min, 60.0)
