"""What really happened, as one case: the yardstick for a recorded stretch."""

from collections.abc import Sequence
from datetime import datetime
from math import ceil

from pebgui.control.plans.case_builder import case_piles, case_storage
from pebgui.control.plans.case_buses import case_bus
from pebgui.control.situation import STEP
from pebgui.domain.case import Case, CaseBus, CasePile, DemandWindow, Stay
from pebgui.domain.clock import HOUR, MINUTE, floor_time
from pebgui.domain.costs import window_start
from pebgui.domain.depot import Bus, Depot
from pebgui.domain.records import Journey, Usage
from pebgui.domain.snapshot import Snapshot, Value

LATEST_RETURN = 4 * HOUR
"""Past twice its trip's length and this, a bus is back and nobody recorded it."""


def hindsight_case(
    depot: Depot,
    usage: Sequence[Usage],
    journeys: Sequence[Journey],
    opening: Snapshot,
    closing: Snapshot,
) -> Case:
    """The stretch that `usage` covers, with its real trips, loads and prices.

    What really happened is one of its plans, so its bound is one on the real cost. Buses keep as
    much of floor and reserve as they did, and all batteries start and end as they did. Nothing
    needs a changeover or a crew. `journeys` includes those that were under way at the start.
    """
    start, zone, demand = floor_time(usage[0].start, STEP), depot.site.zone, depot.tariff.demand
    steps = -((start - usage[-1].end) // STEP)
    prices: list[float | None] = [None] * steps
    loads_kw = [0.0] * steps
    for minute in usage:
        if 0 <= (step := (minute.start - start) // STEP) < steps:
            prices[step] = minute.price_per_kwh
            loads_kw[step] += minute.other_kwh / (STEP / HOUR)
    dearest = max(minute.price_per_kwh for minute in usage)  # Where nothing was recorded.
    storage = None
    if depot.storage:
        socs = (_soc(s.storage.soc if s.storage else None, 0.5) for s in (opening, closing))
        storage = case_storage(depot.storage, *socs)
    # Even an on/off pile can stop within a step, so whole steps at full power would be no bound.
    piles = (CasePile(number=p.number, power_kw=p.power_kw, min_kw=0.0) for p in depot.piles)
    days = sum(minute.hours for minute in usage) / 24
    return Case(
        start=start,
        step_min=STEP / MINUTE,
        currency=depot.site.currency,
        price_per_kwh=tuple(dearest if price is None else price for price in prices),
        other_load_kw=tuple(loads_kw),
        capacity_charge_per_kw=demand.daily_price_per_kw(start, zone) * days,
        peak_already_paid_kw=0.0,
        grid_limit_kw=depot.site.grid_limit_kw,
        piles=case_piles(depot, piles).but(changeover_steps=0),
        circuits=depot.circuits,
        storage=storage,
        buses=tuple(_bus(bus, journeys, opening, closing, start, steps) for bus in depot.buses),
        demand_window=DemandWindow(
            steps=demand.interval_min * MINUTE // STEP,
            elapsed_steps=(start - window_start(start, demand, zone)) // STEP,
        ),
    )


def _soc(shown: Value | None, otherwise: float) -> float:
    return otherwise if shown is None or shown.value is None else shown.value


def _bus(
    bus: Bus,
    journeys: Sequence[Journey],
    opening: Snapshot,
    closing: Snapshot,
    start: datetime,
    steps: int,
) -> CaseBus:
    """A SOC that was not known is taken at its most favourable."""
    first, last = (
        next((view.soc for view in shown.buses if view.id == bus.id), None)
        for shown in (opening, closing)
    )
    soc, end_soc = _soc(first, bus.max_soc), _soc(last, bus.min_soc)
    own = [journey for journey in journeys if _matters(journey, bus, start, closing.at)]
    socs = [soc, end_soc, *(s for j in own for s in (j.soc_out, j.soc_in) if s is not None)]
    floor = min(bus.min_soc, *socs)
    stays: list[Stay] = []
    arrive, home_since = 0, opening.at
    for journey in own:
        depart = max(arrive, min(steps, ceil((journey.departed - start) / STEP)))
        stay = _stay(bus, arrive, depart, (journey.departed - home_since) / MINUTE)
        if journey.arrived is None or journey.arrived > closing.at:
            stays.append(stay)
            end_soc = journey.soc_out
            break
        if journey.departed < start:
            soc = soc if journey.soc_in is None else journey.soc_in
        else:
            kwh = journey.timetable_kwh if journey.kwh is None else max(0.0, journey.kwh)
            kept = bus.min_soc + journey.reserve_kwh / bus.capacity_kwh
            kept = kept if journey.soc_in is None else min(kept, journey.soc_in)
            stays.append(stay.but(trip_kwh=kwh, reserve_kwh=(kept - floor) * bus.capacity_kwh))
        arrive = max(depart, min(steps, (journey.arrived - start) // STEP))
        home_since = journey.arrived
    else:
        stays.append(Stay(arrive=arrive, depart=steps, trip_kwh=0.0))
    return case_bus(bus, soc, end_soc, stays, min_soc=floor, max_soc=max(bus.max_soc, *socs))


def _matters(journey: Journey, bus: Bus, start: datetime, end: datetime) -> bool:
    if journey.bus != bus.id or journey.departed > end:
        return False
    if journey.arrived is None:  # It is still out, unless its return was never recorded.
        return end - journey.departed <= 2 * journey.timetable_min * MINUTE + LATEST_RETURN
    return journey.arrived >= start


def _stay(bus: Bus, arrive: int, depart: int, minutes: float) -> Stay:
    """One that lasted `minutes`, with the energy of its preconditioning spread over whole steps."""
    heated = max(0.0, min(bus.precondition_min, minutes)) * MINUTE / STEP
    steps = min(depart - arrive, ceil(heated)) if bus.precondition_kw else 0
    power_kw = bus.precondition_kw * min(1.0, heated / steps) if steps else 0.0
    return Stay(
        arrive=arrive,
        depart=depart,
        trip_kwh=0.0,
        precondition_kw=power_kw,
        precondition_steps=steps,
    )
