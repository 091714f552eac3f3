"""Follow the plan: what each pile and the storage give now."""

from datetime import datetime
from math import inf

from pebgui.control.deciding import crew
from pebgui.control.deciding.decision import Decision, Setpoint
from pebgui.control.plans.active_plan import NOTABLE_KWH, ActivePlan, PlannedCharge
from pebgui.control.situation import STEP, BusStatus, PileStatus, Situation
from pebgui.domain.clock import MINUTE
from pebgui.domain.curve import power_share
from pebgui.domain.devices import Connector
from pebgui.domain.snapshot import Authority

NAMELESS_GRACE_S = 30.0
"""A bus that nobody can name by then is charged anyway: it may have a trip to make."""
PROBE = 1.15
"""A bus that is planned at all it was seen to take is offered this much more, or it could never
show that it has recovered."""
_OFF = Setpoint(0.0, Authority.PLAN)


def follow(situation: Situation, active: ActivePlan) -> Decision:
    storage = Setpoint(active.schedule.plan.storage_kw[active.step(situation.now)], Authority.PLAN)
    has_crew = situation.depot.crew is not None
    calls = crew.calls(situation, active) if has_crew else _calls(situation, active)
    wanted = set(calls.values())
    piles = {
        number: _setpoint(situation, active, pile, number in wanted)
        for number, pile in situation.piles.items()
    }
    if not has_crew:
        return Decision(piles, storage, calls)
    parking, unplug = crew.parking(situation, active), crew.unplugs(situation, active)
    return Decision(piles, storage, calls, parking, unplug)


def cannot_wait(pile: PileStatus, bus: BusStatus) -> bool:
    """A charge with no laxity left starts, and an unbroken one below the trip's need goes on."""
    missing_kwh = bus.need_min / 60 * bus.bus.power_kw(pile.pile)
    if pile.running and not pile.borrowed and not pile.pile.modulates:
        return missing_kwh > NOTABLE_KWH / 2
    least_kwh = NOTABLE_KWH / 2 if pile.running else NOTABLE_KWH
    return missing_kwh > least_kwh and bus.laxity_min is not None and bus.laxity_min <= 0


def next_charge(situation: Situation, active: ActivePlan, number: int) -> PlannedCharge | None:
    """The pile's first planned charge that has yet to begin."""
    pile = situation.piles[number]
    for charge in active.on_pile(number):
        if charge.end > situation.now and charge.bus in situation.buses:
            done = pile.running or pile.state is Connector.FINISHED
            if not (done and pile.bus == charge.bus and charge.start <= situation.now):
                return charge
    return None


def _setpoint(situation: Situation, active: ActivePlan, pile: PileStatus, wanted: bool) -> Setpoint:
    """`wanted`: another bus has been called to this pile."""
    if not pile.online:  # Whatever it is doing, it goes on with when it is heard again.
        return Setpoint(pile.commanded_kw, Authority.PLAN)
    if not (pile.usable and pile.plugged):
        return _OFF
    bus, on_kw = situation.bus_on(pile), pile.pile.power_kw
    if pile.state is Connector.FINISHED:
        # It may only have paused. While it lacks energy, it must be able to start again.
        needy = bus is not None and bus.need_min > 0 and not wanted
        free = needy and situation.circuits_have_room(pile.pile.number, pile.commanded_kw)
        return Setpoint(pile.commanded_kw, Authority.LAXITY) if free else _OFF
    if bus is None:
        waited = pile.running or pile.plugged_s >= NAMELESS_GRACE_S
        return Setpoint(on_kw, Authority.LAXITY) if waited else _OFF
    if bus.is_full:
        return _OFF
    if power_kw := _planned_kw(situation, active, pile, bus):
        return Setpoint(power_kw, Authority.PLAN)
    if cannot_wait(pile, bus) and not wanted and _has_room(situation, active, pile):
        return Setpoint(on_kw, Authority.LAXITY)
    return _OFF


def _has_room(situation: Situation, active: ActivePlan, pile: PileStatus) -> bool:
    """Whether it can run beside all that the plan runs. Scarce power is the plan's to give."""
    plan, step, number = active.schedule.plan, active.step(situation.now), pile.pile.number
    planned_kw = plan.grid_kw[step] - max(plan.storage_kw[step], 0.0)
    limit_kw = min(active.schedule.case.grid_limit_kw or inf, situation.limit_kw)
    fits = planned_kw + pile.pile.power_kw <= limit_kw
    return fits and situation.circuits_have_room(number, pile.pile.power_kw)


def _planned_kw(
    situation: Situation, active: ActivePlan, pile: PileStatus, bus: BusStatus
) -> float:
    """A plan neither cuts nor revives a charge that began or ended while it was being made."""
    made, now, charge = active.schedule.made, situation.now, active.charge(bus, situation.now)
    if charge and charge.pile == pile.pile.number and charge.start <= now:
        ended_since = not pile.running and bus.charged is not None and bus.charged > made
        return 0.0 if now >= charge.end or ended_since else _step_kw(situation, pile, bus, charge)
    if charge and charge.pile == pile.pile.number and _catches_up(active, pile, charge, now):
        return _step_kw(situation, pile, bus, charge)
    return pile.commanded_kw if pile.running_since and pile.running_since > made else 0.0


def _catches_up(active: ActivePlan, pile: PileStatus, charge: PlannedCharge, now: datetime) -> bool:
    """A pile that was released in this step need not wait for the next, at the same price."""
    prices, released = active.schedule.case.price_per_kwh, pile.held_at
    in_this_step = released is not None and charge.start - STEP <= released <= now
    return in_this_step and prices[active.step(now)] <= prices[active.step(charge.start)]


def _step_kw(
    situation: Situation, pile: PileStatus, bus: BusStatus, charge: PlannedCharge
) -> float:
    settings = pile.pile
    if charge.kw is None or settings.min_kw is None:
        return settings.power_kw
    power_kw = charge.kw[max(0, (situation.now - charge.start) // STEP)]
    if pile.weak_kw or bus.traits.charging_rate < 1:
        seen_kw = min(pile.weak_kw or inf, bus.bus.power_kw(settings))
        if power_kw >= 0.95 * seen_kw * power_share(bus.bus.curve, bus.working_soc):
            power_kw *= PROBE
    return round(max(settings.min_kw, min(settings.power_kw, power_kw)), 1)


def _calls(situation: Situation, active: ActivePlan) -> dict[str, int]:
    """A bus is called one step before it would have to be, once its pile is free of charging."""
    soon = situation.now + situation.depot.site.changeover_min * MINUTE + STEP
    calls = {}
    for number, pile in situation.piles.items():
        charge = next_charge(situation, active, number)
        if charge is None or charge.start > soon or pile.bus == charge.bus or not pile.usable:
            continue
        bus, occupant = situation.buses[charge.bus], situation.bus_on(pile)
        taken = pile.running and (not occupant or _planned_kw(situation, active, pile, occupant))
        if bus.trip_id == charge.trip and not taken and situation.can_be_moved(bus):
            calls[charge.bus] = number
    return calls
