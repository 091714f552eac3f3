"""What really happened, as one case: the yardstick for a recorded stretch."""

from collections.abc import Sequence
from datetime import datetime

from pebgui.control.plans.case_builder import case_bus, case_piles, case_storage
from pebgui.control.situation import STEP
from pebgui.domain.case import Case, CaseBus, CasePile, DemandWindow, Stay
from pebgui.domain.clock import DAY, HOUR, MINUTE, floor_time
from pebgui.domain.costs import window_start
from pebgui.domain.depot import Bus, Depot
from pebgui.domain.records import Journey, Usage
from pebgui.domain.snapshot import Snapshot, Value


def hindsight_case(
    depot: Depot,
    usage: Sequence[Usage],
    journeys: Sequence[Journey],
    opening: Snapshot,
    closing: Snapshot,
) -> Case:
    """The stretch that `usage` covers, with its real trips, loads and prices.

    Buses keep the reserve that they were given, and all batteries start and end as they really
    did. Nothing needs a changeover. `journeys` includes those that were under way at the start.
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
    piles = (CasePile(number=pile.number, power_kw=pile.power_kw) for pile in depot.piles)
    days = steps * STEP / DAY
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
    soc, end_soc = (
        _soc(next((view.soc for view in shown.buses if view.id == bus.id), None), bus.min_soc)
        for shown in (opening, closing)
    )
    stays: list[Stay] = []
    arrive = 0
    for journey in journeys:
        if journey.bus != bus.id or journey.departed > closing.at:
            continue
        if journey.arrived is not None and journey.arrived < start:
            continue
        depart = max(arrive, min(steps, round((journey.departed - start) / STEP)))
        if journey.arrived is None or journey.arrived > closing.at:
            if closing.at - journey.departed > 2 * journey.timetable_min * MINUTE + HOUR:
                continue  # Its return was never recorded.
            last = Stay(arrive=arrive, depart=depart, trip_kwh=0.0)
            return case_bus(bus, soc, journey.soc_out, [*stays, last])
        if journey.departed < start:
            soc = soc if journey.soc_in is None else journey.soc_in
        else:
            kwh = journey.timetable_kwh if journey.kwh is None else max(0.0, journey.kwh)
            reserve_kwh = journey.reserve_kwh
            stays.append(Stay(arrive=arrive, depart=depart, trip_kwh=kwh, reserve_kwh=reserve_kwh))
        arrive = max(depart, min(steps, (journey.arrived - start) // STEP))
    return case_bus(bus, soc, end_soc, [*stays, Stay(arrive=arrive, depart=steps, trip_kwh=0.0)])
