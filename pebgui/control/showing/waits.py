"""Why a bus in the depot is not charging."""

from collections.abc import Sequence

from pebgui.control.deciding.decision import Decision
from pebgui.control.deciding.fallback import nearly_full
from pebgui.control.plans.active_plan import ActivePlan, PlannedCharge
from pebgui.control.situation import STEP, BusStatus, PileStatus, Situation
from pebgui.domain.snapshot import Authority, Wait


def idle_piles(situation: Situation) -> list[PileStatus]:
    """Those that could start a charge, with the least power first."""
    idle = (
        pile
        for number, pile in situation.piles.items()
        if pile.usable and not pile.running and not situation.overrides.holding(number)
    )
    return sorted(idle, key=lambda pile: pile.pile.min_kw or pile.pile.power_kw)


def wait_of(
    situation: Situation,
    decision: Decision,
    active: ActivePlan | None,
    status: BusStatus,
    charge: PlannedCharge | None,
    idle: Sequence[PileStatus],
) -> Wait:
    name, overrides = status.bus.id, situation.overrides
    setpoint = decision.piles[status.pile] if status.pile else None
    if name in overrides.withdrawn:
        return Wait.WITHDRAWN
    if name in decision.calls or name in decision.parking:
        return Wait.CALLED
    if setpoint and setpoint.authority is Authority.GUARD:
        return Wait.CIRCUIT if setpoint.circuit else Wait.GRID_LIMIT
    if charge is None and nearly_full(status):
        return Wait.FULL
    if setpoint and setpoint.power_kw:
        return Wait.STARTING
    held = overrides.stop or overrides.pause or (status.pile and overrides.holding(status.pile))
    if held and (charge or status.need_min):
        return Wait.OPERATOR
    if charge is None and not status.need_min:
        return Wait.READY
    if status.parked and not situation.crew_is_there:
        return Wait.NO_CREW
    return _by_plan(situation, active, status, charge, idle) if active else Wait.NO_PLAN


def _by_plan(
    situation: Situation,
    active: ActivePlan,
    status: BusStatus,
    charge: PlannedCharge | None,
    idle: Sequence[PileStatus],
) -> Wait:
    case, plan, now = active.schedule.case, active.schedule.plan, situation.now
    step = active.step(now)
    if charge and charge.start - now <= STEP and charge.pile == status.pile:
        return Wait.STARTING
    if charge and case.price_per_kwh[active.step(charge.start)] < case.price_per_kwh[step]:
        return Wait.CHEAPER_LATER
    stays_put = situation.depot.crew is not None and status.pile is not None
    if status.pile and _circuit_is_full(situation, status.pile):
        return Wait.CIRCUIT
    least_kw = _least_start_kw(situation, status, idle)
    if least_kw is None:
        return (
            Wait.NO_PLAN if stays_put and situation.piles[status.pile or 0].usable else Wait.NO_PILE
        )
    if case.grid_limit_kw is not None and plan.grid_kw[step] + least_kw > case.grid_limit_kw:
        return Wait.GRID_LIMIT
    if charge is None:
        return Wait.NO_PLAN if stays_put else Wait.NO_PILE
    raises = plan.grid_kw[step] + least_kw > max(plan.peak_kw, case.peak_already_paid_kw)
    return Wait.PEAK if raises and case.capacity_charge_per_kw else Wait.TURN


def _least_start_kw(
    situation: Situation, status: BusStatus, idle: Sequence[PileStatus]
) -> float | None:
    """What it would add on the weakest idle pile that it could have. None: there is none."""
    has_crew = situation.depot.crew is not None
    for pile in idle:
        out_of_reach = has_crew and (status.pile is not None or pile.plugged)
        if (pile.pile.number == status.pile or not out_of_reach) and status.bus.fits(pile.pile):
            return pile.pile.min_kw or status.bus.power_kw(pile.pile)
    return None


def _circuit_is_full(situation: Situation, number: int) -> bool:
    pile = situation.piles[number].pile
    least_kw = pile.power_kw if pile.min_kw is None else pile.min_kw
    return not situation.circuits_have_room(number, least_kw)
