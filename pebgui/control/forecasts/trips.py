"""How much energy and time a trip will take, learnt by route and time of day."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime
from math import sqrt
from statistics import NormalDist

from pebgui.control.situation import Leg
from pebgui.domain.clock import MINUTE
from pebgui.domain.depot import Depot
from pebgui.domain.records import Journey
from pebgui.domain.roster import Trip

PRIOR_SPREAD = 0.1
"""Assumed for energy and for time until trips have been seen."""
PRIOR_TRIPS = 10
"""A wider estimate counts as this many trips in a narrower one."""
KEEP = 1 - 1 / 200
"""The weight that old trips keep with each new one, so that seasons are followed."""
HOURS_PER_BAND = 3
OUTLIER = 1.0
"""A trip this far from the timetable is a detour or a misreading, and teaches nothing."""


@dataclass
class _Moments:
    weight: float = 0.0
    total: float = 0.0

    def add(self, value: float) -> None:
        self.weight, self.total = self.weight * KEEP + 1, self.total * KEEP + value

    def mean(self, prior: float) -> float:
        return (self.total + prior * PRIOR_TRIPS) / (self.weight + PRIOR_TRIPS)


class _Deviation:
    """How far trips lie from the timetable's figure, as a share."""

    def __init__(self) -> None:
        self._by_route: defaultdict[str, _Moments] = defaultdict(_Moments)
        self._by_band: defaultdict[tuple[str, int], _Moments] = defaultdict(_Moments)
        self._squared_errors: defaultdict[str, _Moments] = defaultdict(_Moments)

    def learn(self, route: str, band: int, share: float) -> None:
        if abs(share) < OUTLIER:
            self._squared_errors[route].add((share - self.mean(route, band)) ** 2)
            self._by_route[route].add(share)
            self._by_band[route, band].add(share)

    def mean(self, route: str, band: int) -> float:
        return self._by_band[route, band].mean(prior=self._by_route[route].mean(prior=0.0))

    def spread(self, route: str) -> float:
        """Of the forecast's own errors, so it includes the doubt about the mean."""
        return sqrt(self._squared_errors[route].mean(prior=PRIOR_SPREAD**2))


class TripForecast:
    def __init__(self, depot: Depot) -> None:
        self._energy, self._delay = _Deviation(), _Deviation()
        self.configure(depot)

    def configure(self, depot: Depot) -> None:
        self._zone = depot.site.zone
        self._sigmas = NormalDist().inv_cdf(1 - 1 / depot.policy.risk_one_in)

    def learn_energy(self, journey: Journey) -> None:
        if journey.kwh is not None and journey.timetable_kwh > 0:
            share = journey.kwh / journey.timetable_kwh - 1
            self._energy.learn(journey.route, self._band(journey.due), share)

    def learn_time(self, journey: Journey) -> None:
        if journey.timed and journey.arrived and journey.timetable_min > 0:
            delay_min = (journey.arrived - journey.departed) / MINUTE - journey.timetable_min
            share = delay_min / _exposed_min(journey.timetable_min)
            self._delay.learn(journey.route, self._band(journey.due), share)

    def leg(self, trip: Trip) -> Leg:
        route, band, length = trip.route, self._band(trip.departs), trip.returns - trip.departs
        exposed = _exposed_min(length / MINUTE) * MINUTE
        return Leg(
            trip,
            kwh=trip.kwh * (1 + self._energy.mean(route, band)),
            reserve_kwh=trip.kwh * self._energy.spread(route) * self._sigmas,
            length=length + exposed * self._delay.mean(route, band),
            lateness=exposed * self._delay.spread(route),
        )

    def _band(self, when: datetime) -> int:
        return when.astimezone(self._zone).hour // HOURS_PER_BAND


def _exposed_min(length_min: float) -> float:
    """Layovers absorb a long duty's delays: its last hour decides when it is back."""
    return min(length_min, 60.0)
