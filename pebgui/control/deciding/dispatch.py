"""Follow the plan: which piles run now, who is called where, and what the storage does."""

from math import inf

from pebgui.control.accounts.billing import Billing
from pebgui.control.deciding.decision import Decision, Setpoint, draw_kw
from pebgui.control.plans.active_plan import NOTABLE_KWH, ActivePlan, PlannedCharge
from pebgui.control.situation import STEP, BusStatus, PileStatus, Situation
from pebgui.domain.case import Strategy
from pebgui.domain.clock import HOUR, MINUTE, floor_time
from pebgui.domain.devices import Connector
from pebgui.domain.snapshot import Authority

NAMELESS_GRACE_S = 30.0
"""A bus that nobody can name by then is charged anyway: it may have a trip to make."""
PLANNED_RAISE = 1.03
"""A plan that goes further than this above the target peak means to."""
_OFF = Setpoint(0.0, Authority.PLAN)
_STORAGE_IDLE = {Strategy.UNCOORDINATED, Strategy.NO_STORAGE}


def follow(situation: Situation, active: ActivePlan) -> Decision:
    calls = _calls(situation, active)
    wanted = set(calls.values())
    piles = {
        number: _setpoint(situation, active, pile, number in wanted)
        for number, pile in situation.piles.items()
    }
    storage_kw = active.schedule.plan.storage_kw[active.step(situation.now)]
    return Decision(piles, Setpoint(storage_kw, Authority.PLAN), calls)


def hold_peak(
    decision: Decision, situation: Situation, active: ActivePlan, bill: Billing
) -> Decision:
    """Take from the storage's planned power whatever would lift this interval over the peak."""
    plan, now, (start, end) = active.schedule.plan, situation.now, bill.window
    automatic = decision.storage.authority is Authority.PLAN and plan.strategy not in _STORAGE_IDLE
    if not automatic or not bill.price_per_kw or situation.storage is None:
        return decision
    step, step_end = active.step(now), floor_time(now, STEP) + STEP
    later = range(step + 1, active.step(end - STEP) + 1)
    later_kwh = sum(max(plan.grid_kw[index], 0.0) for index in later) * (STEP / HOUR)
    piles_kw = sum(draw_kw(situation, *pile) for pile in decision.piles.items())
    grid_kw = situation.other_kw + piles_kw + decision.storage.power_kw
    step_hours, window_hours = (step_end - now) / HOUR, (end - start) / HOUR
    planned_kwh = bill.window_kwh(now) + plan.grid_kw[step] * step_hours + later_kwh
    allowed_kwh = bill.target_kw * window_hours
    if plan.peak_kw > bill.target_kw * PLANNED_RAISE:
        allowed_kwh = max(allowed_kwh, min(planned_kwh, plan.peak_kw * window_hours))
    excess_kwh = bill.window_kwh(now) + max(grid_kw, 0.0) * step_hours + later_kwh - allowed_kwh
    if excess_kwh <= 0:
        return decision
    relief_kw = excess_kwh / (max(end - now, MINUTE / 4) / HOUR)
    storage = Setpoint(decision.storage.power_kw - relief_kw, Authority.PLAN)
    return Decision(decision.piles, storage, decision.calls)


def cannot_wait(pile: PileStatus, bus: BusStatus) -> bool:
    """A charge below the next trip's need goes on, and one with no laxity left starts."""
    missing_kwh = bus.need_min / 60 * pile.pile.power_kw
    if pile.running and not pile.borrowed:
        return missing_kwh > NOTABLE_KWH / 2
    return missing_kwh > NOTABLE_KWH and bus.laxity_min is not None and bus.laxity_min <= 0


def _setpoint(situation: Situation, active: ActivePlan, pile: PileStatus, wanted: bool) -> Setpoint:
    """`wanted`: another bus has been called to this pile."""
    if not pile.online:  # Whatever it is doing, it goes on with when it is heard again.
        return Setpoint(pile.commanded_kw, Authority.PLAN)
    if not (pile.usable and pile.plugged) or pile.state is Connector.FINISHED:
        return _OFF
    bus, on_kw = situation.bus_on(pile), pile.pile.power_kw
    if bus is None:
        waited = pile.running or pile.plugged_s >= NAMELESS_GRACE_S
        return Setpoint(on_kw, Authority.LAXITY) if waited else _OFF
    if _planned(situation, active, pile, bus):
        return Setpoint(on_kw, Authority.PLAN)
    if cannot_wait(pile, bus) and not wanted and _has_room(situation, active, pile):
        return Setpoint(on_kw, Authority.LAXITY)
    return _OFF


def _has_room(situation: Situation, active: ActivePlan, pile: PileStatus) -> bool:
    """Whether it can run beside all that the plan runs. Scarce power is the plan's to give."""
    plan, step = active.schedule.plan, active.step(situation.now)
    planned_kw = plan.grid_kw[step] - max(plan.storage_kw[step], 0.0)
    return planned_kw + pile.pile.power_kw <= (active.schedule.case.grid_limit_kw or inf)


def _planned(situation: Situation, active: ActivePlan, pile: PileStatus, bus: BusStatus) -> bool:
    """A plan neither cuts nor revives a charge that began or ended while it was being made."""
    made, now, charge = active.schedule.made, situation.now, active.charge(bus, situation.now)
    if charge and charge.pile != pile.pile.number:
        charge = None
    if pile.running_since is None:
        ended_since = bus.charged is not None and bus.charged > made
        return charge is not None and charge.start <= now < charge.end and not ended_since
    if charge and charge.start <= now:
        return now < charge.end
    return pile.running_since > made


def next_charge(situation: Situation, active: ActivePlan, number: int) -> PlannedCharge | None:
    """The pile's first planned charge that has yet to begin."""
    pile = situation.piles[number]
    for charge in active.on_pile(number):
        if charge.end > situation.now and charge.bus in situation.buses:
            begun = pile.running and pile.bus == charge.bus and charge.start <= situation.now
            if not begun:
                return charge
    return None


def _calls(situation: Situation, active: ActivePlan) -> dict[str, int]:
    """A bus is called one step before it would have to be, once its pile is free of charging."""
    soon = situation.now + situation.depot.site.changeover_min * MINUTE + STEP
    calls = {}
    for number, pile in situation.piles.items():
        charge = next_charge(situation, active, number)
        if charge is None or charge.start > soon or pile.bus == charge.bus or not pile.usable:
            continue
        bus, occupant = situation.buses[charge.bus], situation.bus_on(pile)
        taken = pile.running and (occupant is None or _planned(situation, active, pile, occupant))
        own = situation.piles[bus.pile] if bus.pile else None
        elsewhere = own is not None and own.online and own.running
        if bus.present and bus.trip_id == charge.trip and not taken and not elsewhere:
            calls[charge.bus] = number
    return calls
