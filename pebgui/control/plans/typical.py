"""A usual day of a depot, as a case that ends as it began."""

from collections.abc import Mapping
from datetime import date

from pebgui.control.forecasts.site import SiteForecast
from pebgui.control.forecasts.trips import TripForecast
from pebgui.control.orders import Orders
from pebgui.control.plans.case_builder import Outlook, build_case
from pebgui.control.situation import STEP, STEPS, BusStatus, PileStatus, Situation, StorageStatus
from pebgui.domain.case import Case, CaseBus, DemandWindow
from pebgui.domain.clock import DAY, MINUTE, floor_time, wall_time
from pebgui.domain.costs import window_start
from pebgui.domain.depot import Depot
from pebgui.domain.devices import Connector
from pebgui.domain.roster import roster
from pebgui.domain.series import Series, SeriesKind
from pebgui.domain.snapshot import CommandState, Value

MORNING_SOC = 0.95


def typical_day(depot: Depot, day: date, series: Mapping[SeriesKind, Series] | None = None) -> Case:
    """The 24 hours from that day's first departure, with the timetable's figures and a reserve.

    The peak costs one day's share of the demand charge, so a plan's cost is a day's cost.
    """
    return usual_case(depot, day, TripForecast(depot), SiteForecast(depot, series or {}))


def busiest_day(depot: Depot, first: date) -> date:
    """The day of the week from `first` on which the buses use the most energy."""
    week = (first + days * DAY for days in range(7))
    return max(week, key=lambda day: sum(trip.kwh for trip in roster(depot, day)))


def usual_case(depot: Depot, day: date, trips: TripForecast, site: SiteForecast) -> Case:
    zone, demand, today = depot.site.zone, depot.tariff.demand, roster(depot, day)
    first = min((trip.departs for trip in today), default=wall_time(day, 0, zone))
    start = floor_time(window_start(first, demand, zone), STEP)
    legs = [trips.leg(trip) for trip in today]
    buses = {
        bus.id: BusStatus(bus, Value(MORNING_SOC), tuple(g for g in legs if g.trip.bus == bus.id))
        for bus in depot.buses
    }
    piles = {pile.number: PileStatus(pile, Connector.FREE, Value(0.0)) for pile in depot.piles}
    storage = None
    if settings := depot.storage:
        soc = Value(max(0.5, settings.min_soc))
        storage = StorageStatus(settings, soc, Value(0.0), True, True, "", CommandState.NOT_SENT)
    outlook = Outlook(
        site.prices(start),
        site.loads_kw(start, from_now=False),
        demand.daily_price_per_kw(start, zone),
        window=DemandWindow(steps=demand.interval_min * MINUTE // STEP),
    )
    situation = Situation(start, 0.0, depot, Orders(), buses, piles, storage, Value(0.0), 0.0, None)
    case = build_case(situation, outlook)
    buses_refilled = tuple(_refilled(bus, case) for bus in case.buses)
    return case.but(buses=buses_refilled, end_value_per_kwh=0.0, steady_steps=0)


def _refilled(bus: CaseBus, case: Case) -> CaseBus:
    """It ends as full as it began, unless its last stay is too short for that."""
    hours = (STEPS - bus.stays[-1].arrive) * case.step_hours
    power_kw = min(case.piles.power_kw, bus.max_power_kw or case.piles.power_kw)
    reachable = bus.min_soc + 0.7 * hours * power_kw * bus.charge_efficiency / bus.capacity_kwh
    return bus.but(end_soc=min(MORNING_SOC, reachable))
