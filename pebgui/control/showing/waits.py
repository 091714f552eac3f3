"""Why a bus in the depot is not charging."""

from pebgui.control.deciding.decision import Decision
from pebgui.control.deciding.fallback import FULL_SOC
from pebgui.control.plans.agenda import Agenda, Charge
from pebgui.control.situation import STEP, BusStatus, Situation
from pebgui.domain.snapshot import Authority, Wait


def wait_of(
    situation: Situation,
    decision: Decision,
    agenda: Agenda | None,
    status: BusStatus,
    charge: Charge | None,
) -> Wait:
    name, orders = status.bus.id, situation.orders
    setpoint = decision.piles[status.pile] if status.pile else None
    if name in orders.withdrawn:
        return Wait.WITHDRAWN
    if name in decision.calls:
        return Wait.CALLED
    if setpoint and setpoint.authority is Authority.GUARD:
        return Wait.GRID_LIMIT
    if charge is None and status.working_soc >= FULL_SOC:
        return Wait.FULL
    if setpoint and setpoint.power_kw:
        return Wait.STARTING
    held = orders.stop or orders.pause or (status.pile and orders.holding(status.pile))
    if held and (charge or status.need_min):
        return Wait.OPERATOR
    if charge is None and not status.need_min:
        return Wait.READY
    return _by_plan(situation, agenda, status, charge) if agenda else Wait.NO_PLAN


def _by_plan(
    situation: Situation, agenda: Agenda, status: BusStatus, charge: Charge | None
) -> Wait:
    case, plan, now = agenda.schedule.case, agenda.schedule.plan, situation.now
    step = agenda.step(now)
    if charge and charge.start - now <= STEP and charge.pile == status.pile:
        return Wait.STARTING
    if charge and case.price_per_kwh[agenda.step(charge.start)] < case.price_per_kwh[step]:
        return Wait.CHEAPER_LATER
    open_kw = [
        status.bus.power_kw(pile.pile)
        for number, pile in situation.piles.items()
        if pile.usable and not pile.running and not situation.orders.holding(number)
        if status.bus.fits(pile.pile)
    ]
    if not open_kw:
        return Wait.NO_PILE
    if case.grid_limit_kw is not None and plan.grid_kw[step] + min(open_kw) > case.grid_limit_kw:
        return Wait.GRID_LIMIT
    if charge is None:
        return Wait.NO_PILE
    raises = plan.grid_kw[step] + min(open_kw) > max(plan.peak_kw, case.peak_already_paid_kw)
    return Wait.PEAK if raises and case.capacity_charge_per_kw else Wait.TURN
