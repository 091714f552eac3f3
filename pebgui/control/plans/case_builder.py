"""A situation and its forecasts, written down as a case for the planner.

The case starts with the step that is under way. In that step whatever is running goes on and
nothing else starts, and SOCs are taken back to what they would have been at its start.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime, tzinfo
from functools import lru_cache
from math import ceil, floor, inf
from statistics import fmean

from pebgui.control.deciding.limits import outlasting_the_storage, silent_kw, unmetered_kw
from pebgui.control.plans.active_plan import ActivePlan
from pebgui.control.plans.case_buses import SHORTEST_CHARGE_STEPS, CaseBuses, Horizon
from pebgui.control.situation import STEP, STEPS, PileStatus, Situation
from pebgui.domain.actions import Override
from pebgui.domain.case import (
    Case,
    CaseCrew,
    CasePile,
    CasePiles,
    CaseStorage,
    DemandWindow,
    PowerCap,
)
from pebgui.domain.circuit import Circuit
from pebgui.domain.clock import EPOCH, HOUR, MINUTE
from pebgui.domain.crew import Crew
from pebgui.domain.depot import Bus, Depot, Storage
from pebgui.domain.tariff import Price

STEADY_STEPS = 3
"""People have been told of what starts within a quarter of an hour."""
SLACK_STEPS = 2
"""A charge that ends ten minutes early survives a slow start, and a driver who leaves early."""
TROUBLE_STEPS = 12
"""How long a stuck pile or a nameless bus is expected to remain."""
LIMIT_MARGIN = 0.02
"""Plans stay this far below the grid limit, so that noise does not wake the guard."""
STORAGE_MARGIN = 0.02
"""Plans leave this much SOC above the storage's floor, to hold peak and limit with."""
STORAGE_END_SOC = 0.5
"""Half full, it is ready for whatever the day after the horizon asks."""


@dataclass(frozen=True, slots=True)
class Outlook:
    """Prices, load and the terms of the peak over one horizon."""

    prices: Sequence[Price]
    loads_kw: Sequence[float]
    peak_price_per_kw: float
    paid_peak_kw: float = 0.0
    window: DemandWindow = field(default_factory=DemandWindow)


def build_case(situation: Situation, outlook: Outlook, last: ActivePlan | None = None) -> Case:
    depot, horizon, loads_kw = situation.depot, Horizon(situation.now), list(outlook.loads_kw)
    piles = situation.piles.values()
    unplanned_kw = sum(pile.power_kw.value or 0.0 for pile in piles if _is_unplanned(pile))
    for step in range(TROUBLE_STEPS):
        loads_kw[step] += unplanned_kw
    limit_kw = depot.site.grid_limit_kw and _planned_limit_kw(situation, depot.site.grid_limit_kw)
    site_cap = _cap(situation.overrides.site_cap, horizon)
    if site_cap:
        site_cap = site_cap.but(kw=_planned_limit_kw(situation, site_cap.kw))
    if not situation.metered and (safe_kw := unmetered_kw(situation)) < inf:
        # A flat load under this limit leaves just the safe power.
        silent = sum(silent_kw(situation, pile) for pile in piles if not pile.online)
        loads_kw, site_cap = [max(0.0, *outlook.loads_kw)] * STEPS, None
        limit_kw = loads_kw[0] + max(0.0, safe_kw - unplanned_kw - silent) + 0.01
    prices = tuple(price.per_kwh for price in outlook.prices)
    return Case(
        start=horizon.start,
        step_min=STEP / MINUTE,
        currency=depot.site.currency,
        price_per_kwh=prices,
        other_load_kw=tuple(loads_kw),
        capacity_charge_per_kw=outlook.peak_price_per_kw,
        peak_already_paid_kw=outlook.paid_peak_kw,
        grid_limit_kw=limit_kw,
        piles=case_piles(depot, (_pile(situation, pile, horizon) for pile in piles)),
        storage=_storage(situation, horizon),
        buses=CaseBuses(situation, last).all(),
        demand_window=outlook.window,
        end_value_per_kwh=_end_value(prices, depot.buses),
        steady_steps=STEADY_STEPS,
        circuits=tuple(_circuits(situation, outlook)),
        crew=depot.crew and _crew(situation, depot.crew, horizon.start),
        site_cap=site_cap,
        shortest_charge_steps=SHORTEST_CHARGE_STEPS,
        slack_steps=SLACK_STEPS,
    )


def case_piles(depot: Depot, piles: Iterable[CasePile]) -> CasePiles:
    each = tuple(piles)
    return CasePiles(
        count=len(each),
        power_kw=max((pile.power_kw for pile in each), default=1.0),
        each=each,
        changeover_steps=ceil(depot.site.changeover_min * MINUTE / STEP),
    )


def case_storage(storage: Storage, soc: float, end_soc: float) -> CaseStorage:
    settings = storage.model_dump(exclude={"price_per_kwh", "cycles"})
    return CaseStorage(**settings, soc=soc, end_soc=end_soc, wear_per_kwh=storage.wear_per_kwh)


def _end_value(prices: Sequence[float], buses: Sequence[Bus]) -> float:
    """Just enough to fill the buses in the horizon's cheapest fifth, as tomorrow's plans will."""
    cheap = max(0.0, sorted(prices)[len(prices) // 5])
    return round(1.02 * cheap / min((bus.charge_efficiency for bus in buses), default=1.0), 5)


def _is_unplanned(pile: PileStatus) -> bool:
    return pile.stuck_on or (pile.online and pile.plugged and pile.bus is None)


def _planned_limit_kw(situation: Situation, limit_kw: float) -> float:
    paused_kw = sum(pile.paused_kw for pile in situation.piles.values())
    return max(0.0, limit_kw * (1 - LIMIT_MARGIN) - paused_kw)


def _cap(override: Override | None, horizon: Horizon) -> PowerCap | None:
    if override is None:
        return None
    return PowerCap(kw=override.power_kw or 0.0, steps=horizon.steps_of(override))


def _pile(situation: Situation, status: PileStatus, horizon: Horizon) -> CasePile:
    pile, overrides = status.pile, situation.overrides
    holding = overrides.holding(pile.number)
    if overrides.pause and not status.running:
        holding.append(overrides.pause)
    steps = max(map(horizon.steps_of, holding), default=0)
    if not status.usable:
        steps = STEPS
    elif _is_unplanned(status):
        steps = max(steps, TROUBLE_STEPS)
    power_kw = status.weak_kw or pile.power_kw
    return CasePile(
        number=pile.number,
        power_kw=power_kw,
        blocked=((0, steps),) if steps else (),
        min_kw=None if pile.min_kw is None else min(power_kw, max(pile.min_kw, status.paused_kw)),
        cap=_cap(overrides.pile_caps.get(pile.number), horizon),
    )


def _storage(situation: Situation, horizon: Horizon) -> CaseStorage | None:
    status, overrides = situation.storage, situation.overrides
    if not (status and status.usable and status.trusted and situation.metered):
        return None
    storage, power_kw = status.storage, situation.storage_kw
    change_per_hour = storage.stored_kw(power_kw) / storage.capacity_kwh
    soc = horizon.at_start(status.soc.value or 0.0, change_per_hour)
    forced_kw: tuple[float, ...] = ()
    if order := overrides.stop or overrides.storage or overrides.pause:
        forced_kw = (order.power_kw or 0.0,) * horizon.steps_of(order)
    # What the cycle has used of the margin comes back with the next charge that pays.
    min_soc = max(storage.min_soc, min(soc, storage.min_soc + STORAGE_MARGIN))
    end_soc = min(1.0, max(storage.min_soc + STORAGE_MARGIN, STORAGE_END_SOC))
    return case_storage(storage, soc, end_soc).but(min_soc=min_soc, forced_kw=forced_kw)


def _circuits(situation: Situation, outlook: Outlook) -> Iterator[Circuit]:
    """Each less what the guard keeps free for its silent and its paused piles."""
    for circuit in situation.depot.circuits:
        piles = (situation.piles[number] for number in circuit.piles)
        kept_kw = sum(p.paused_kw if p.online else silent_kw(situation, p) for p in piles)
        if kept_kw and circuit.limit_kw:
            circuit = circuit.but(limit_kw=max(0.0, circuit.limit_kw - kept_kw))
        yield circuit
    limit_kw, lasting = situation.depot.site.grid_limit_kw, outlasting_the_storage(situation)
    if limit_kw and lasting and not situation.observing:
        room_kw = max(0.0, _planned_limit_kw(situation, limit_kw) - fmean(outlook.loads_kw))
        if sum(situation.piles[number].pile.power_kw for number in lasting) > room_kw:
            yield Circuit(name="(piles with no timely fallback)", piles=lasting, limit_kw=room_kw)


def _crew(situation: Situation, crew: Crew, start: datetime) -> CaseCrew:
    """The calls that the crew has yet to follow take up its first moves."""
    site, moves = situation.depot.site, []
    owed = sum(bus.call is not None for bus in situation.buses.values())
    for step in range(STEPS):
        count = _moves_in(crew, site.zone, start + step * STEP, site.changeover_min)
        moves.append(max(0, count - owed))
        owed = max(0, owed - count) if count else 0
    return CaseCrew(move_cost=crew.move_cost, moves_per_step=tuple(moves))


@lru_cache(maxsize=4 * STEPS)
def _moves_in(crew: Crew, zone: tzinfo, start: datetime, changeover_min: float) -> int:
    """A shift's moves are dealt out over its steps by the clock, the same in every plan.

    None is planned so near the end of a shift that a small delay would leave it undone.
    """
    done = start + STEP + changeover_min * MINUTE
    per_hour = min(crew.moves_per_hour(when, zone) for when in (start, done))
    index, per_step = (start - EPOCH) // STEP, per_hour * (STEP / HOUR)
    return floor((index + 1) * per_step + 1e-6) - floor(index * per_step + 1e-6)
