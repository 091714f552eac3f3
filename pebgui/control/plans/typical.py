"""A usual day of a depot, as a case that ends as it began."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date, datetime
from statistics import median_high

from pebgui.control.forecasts.site import SiteForecast
from pebgui.control.forecasts.trips import TripForecast
from pebgui.control.overrides.active import ActiveOverrides
from pebgui.control.plans.case_builder import Outlook, build_case
from pebgui.control.situation import STEP, BusStatus, Leg, PileStatus, Situation, StorageStatus
from pebgui.domain.case import Case, CaseBus, DemandWindow
from pebgui.domain.clock import DAY, HOUR, MINUTE, wall_time
from pebgui.domain.costs import window_start
from pebgui.domain.depot import Bus, Depot
from pebgui.domain.devices import Connector
from pebgui.domain.roster import roster
from pebgui.domain.series import Series, SeriesKind
from pebgui.domain.snapshot import CommandState, Value

MORNING_SOC = 0.95
"""Of each bus at its first departure, and of the storage when half of them have left."""
LATE_START = 2 * HOUR
"""A bus that leaves this long after the day's start takes some of its energy in the morning: up to
half, and what a quarter of its pile's time gives."""


def typical_day(depot: Depot, day: date, series: Mapping[SeriesKind, Series] | None = None) -> Case:
    """That day's service over 24 hours, with the timetable's figures and a reserve.

    It starts when half of the fleet has left, so that the night's charging lies inside it whole.
    The peak costs one day's share of the demand charge, so a plan's cost is a day's cost.
    """
    series = series or {}
    trips = TripForecast(depot, series.get(SeriesKind.TEMPERATURE))
    return usual_case(depot, day, trips, SiteForecast(depot, series), MORNING_SOC)


def busiest_day(depot: Depot, first: date) -> date:
    """The day of the week from `first` on which the buses use the most energy."""
    week = (first + days * DAY for days in range(7))
    return max(week, key=lambda day: sum(trip.kwh for trip in roster(depot, day)))


def usual_case(
    depot: Depot, day: date, trips: TripForecast, site: SiteForecast, morning_soc: float
) -> Case:
    zone, demand = depot.site.zone, depot.tariff.demand
    today = [trips.leg(trip) for trip in roster(depot, day)]
    legs = {bus.id: [leg for leg in today if leg.trip.bus == bus.id] for bus in depot.buses}
    firsts = [own[0].trip.departs for own in legs.values() if own] or [wall_time(day, 0, zone)]
    start = window_start(median_high(firsts), demand, zone)
    buses = {bus.id: _status(depot, bus, legs[bus.id], start, morning_soc) for bus in depot.buses}
    piles = {pile.number: PileStatus(pile, Connector.FREE, Value(0.0)) for pile in depot.piles}
    storage = None
    if settings := depot.storage:
        soc = Value(morning_soc)
        storage = StorageStatus(settings, soc, Value(0.0), True, True, "", CommandState.NOT_SENT)
    outlook = Outlook(
        site.prices(start),
        site.loads_kw(start, from_now=False),
        demand.daily_price_per_kw(start, zone),
        window=DemandWindow(steps=demand.interval_min * MINUTE // STEP),
    )
    situation = Situation(
        start, 0.0, depot, ActiveOverrides(), buses, piles, storage, Value(0.0), 0.0, 0.0
    )
    case = build_case(situation, outlook)
    return case.but(
        buses=tuple(_refilled(bus, case, morning_soc) for bus in case.buses),
        storage=case.storage and case.storage.but(end_soc=morning_soc),
        end_value_per_kwh=0.0,
        steady_steps=0,
        shortest_charge_steps=0,
        slack_steps=0,
    )


def _status(
    depot: Depot, bus: Bus, legs: Sequence[Leg], start: datetime, morning_soc: float
) -> BusStatus:
    """The trips that it has made by the start come round again at the end."""
    made = [leg for leg in legs if leg.trip.departs < start]
    again = [replace(leg, trip=replace(leg.trip, departs=leg.trip.departs + DAY)) for leg in made]
    # A shared cabinet cannot make up for the preconditioning of all its buses at once.
    heated = bus.precondition_kw * bus.precondition_min / 60 / bus.capacity_kwh
    morning_soc = min(morning_soc, bus.max_soc - heated)
    lacks_kwh = sum(leg.kwh for leg in made)
    power_kw = min((bus.power_kw(pile) for pile in depot.piles if bus.fits(pile)), default=0.0)
    if legs and not made:  # One that leaves late in the day need not be filled in the night.
        hours = max(0.0, (legs[0].trip.departs - start - LATE_START) / HOUR)
        lacks_kwh = min(sum(leg.kwh for leg in legs) / 2, hours * power_kw / 4)
    soc = max(bus.min_soc, morning_soc - lacks_kwh / bus.capacity_kwh)
    back = max((leg.trip.departs + leg.length for leg in made), default=start)
    return BusStatus(bus, Value(soc), (*legs[len(made) :], *again), back if back > start else None)


def _refilled(bus: CaseBus, case: Case, morning_soc: float) -> CaseBus:
    """It ends as full as it began, unless its night is too short for that."""
    hours = max(stay.depart - stay.arrive for stay in bus.stays) * case.step_hours
    power_kw = min(case.piles.power_kw, bus.max_power_kw or case.piles.power_kw)
    reachable = bus.min_soc + 0.7 * hours * power_kw * bus.charge_efficiency / bus.capacity_kwh
    morning_soc = min(morning_soc, bus.max_soc)
    stays = [stay.but(leave_full=False) for stay in bus.stays]
    return bus.but(end_soc=max(0.0, bus.soc - max(0.0, morning_soc - reachable)), stays=stays)
