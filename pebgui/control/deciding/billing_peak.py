"""Holds the meter's running interval under the billing peak, against errors in the forecast."""

from dataclasses import replace
from math import floor

from pebgui.control.accounts.billing import Billing
from pebgui.control.deciding.decision import Decision, Setpoint, draw_kw, total_draw_kw
from pebgui.control.plans.active_plan import ActivePlan
from pebgui.control.situation import IDLE_KW, STEP, Situation, laxity
from pebgui.domain.case import Strategy
from pebgui.domain.clock import HOUR, MINUTE, floor_time
from pebgui.domain.snapshot import Authority

PLANNED_RAISE = 1.03
"""A plan that goes further than this above the target peak means to."""
LEAST_LAXITY_MIN = 15.0
"""A bus with less is not turned down for the bill: it could not make up for it."""
SPARE = 0.02
"""Of the target. Power that the plan did not ask for leaves this much for the load's noise."""
_STORAGE_IDLE = {Strategy.UNCOORDINATED, Strategy.NO_STORAGE}


def hold_peak(
    decision: Decision, situation: Situation, active: ActivePlan, bill: Billing
) -> Decision:
    """With the storage if there is one at the plan's disposal, else with piles that modulate."""
    if not bill.price_per_kw or active.schedule.plan.strategy is Strategy.UNCOORDINATED:
        return decision
    if _has_storage(decision, situation, active):
        relief_kw = max(0.0, _relief_kw(decision, situation, active, bill, with_storage=True))
        storage = Setpoint(decision.storage.power_kw - relief_kw, Authority.PLAN)
        return replace(decision, storage=storage)
    flexible = [
        number
        for number, setpoint in decision.piles.items()
        if setpoint.power_kw and setpoint.authority is Authority.PLAN
        if (pile := situation.piles[number]).pile.modulates and pile.online
        if laxity(situation.bus_on(pile)) > LEAST_LAXITY_MIN
    ]
    if not flexible or not situation.metered:
        return decision
    piles = dict(decision.piles)
    relief_kw = _relief_kw(decision, situation, active, bill, with_storage=False)
    flexible.sort(key=lambda number: -laxity(situation.bus_on(situation.piles[number])))
    for number in flexible:
        if relief_kw < 1:
            break
        drawn_kw = draw_kw(situation, number, piles[number].power_kw)
        least_kw = max(situation.piles[number].pile.min_kw or 0.0, IDLE_KW)
        if (power_kw := max(least_kw, floor(drawn_kw - relief_kw))) < drawn_kw:
            piles[number] = Setpoint(float(power_kw), Authority.PLAN)
            relief_kw -= drawn_kw - power_kw
    return replace(decision, piles=piles)


def has_room_under_peak(
    decision: Decision, situation: Situation, active: ActivePlan, bill: Billing
) -> bool:
    """Without a storage, room in the interval's mean is not enough. A charge that is due to end
    may have to go on, and the next plan could then no longer put off the one that has begun.
    """
    if not bill.price_per_kw:
        return True
    relief_kw = _relief_kw(decision, situation, active, bill, with_storage=False)
    if not _has_storage(decision, situation, active):
        grid_kw = situation.other_kw + total_draw_kw(situation, decision.piles)
        relief_kw = max(relief_kw, grid_kw - bill.target_kw)
    return relief_kw < -SPARE * bill.target_kw


def _has_storage(decision: Decision, situation: Situation, active: ActivePlan) -> bool:
    usable = situation.storage is not None and situation.storage.usable
    planned = active.schedule.plan.strategy not in _STORAGE_IDLE
    return usable and planned and decision.storage.authority is Authority.PLAN


def _relief_kw(
    decision: Decision, situation: Situation, active: ActivePlan, bill: Billing, with_storage: bool
) -> float:
    """How much less the site must draw for the rest of the interval. Negative: it has room.

    Energy that is taken from a bus has to be made up, so piles are allowed the plan's own peak.
    """
    plan, now = active.schedule.plan, situation.now
    start, end, so_far_kwh = bill.interval(now, max(0.0, situation.import_kw), situation.seconds)
    step, step_end = active.step(now), floor_time(now, STEP) + STEP
    later = range(step + 1, active.step(end - STEP) + 1)
    known_kwh = so_far_kwh + sum(max(plan.grid_kw[k], 0.0) for k in later) * (STEP / HOUR)
    step_hours, window_hours = (step_end - now) / HOUR, (end - start) / HOUR
    allowed_kwh = bill.target_kw * window_hours
    if not with_storage:
        allowed_kwh = max(allowed_kwh, plan.peak_kw * window_hours)
    elif plan.peak_kw > bill.target_kw * PLANNED_RAISE:
        planned_kwh = known_kwh + plan.grid_kw[step] * step_hours
        allowed_kwh = max(allowed_kwh, min(planned_kwh, plan.peak_kw * window_hours))
    grid_kw = situation.other_kw + total_draw_kw(situation, decision.piles)
    excess_kwh = known_kwh + max(grid_kw + decision.storage.power_kw, 0) * step_hours - allowed_kwh
    return excess_kwh / (max(end - now, MINUTE / 4) / HOUR)
