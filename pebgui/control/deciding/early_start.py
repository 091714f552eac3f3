"""Plans start a charge at a step's edge. A bus that has just been plugged in need not wait."""

from dataclasses import replace

from pebgui.control.accounts.billing import Billing
from pebgui.control.deciding.billing_peak import has_room_under_peak
from pebgui.control.deciding.decision import Decision, Setpoint, total_draw_kw
from pebgui.control.plans.active_plan import ActivePlan
from pebgui.control.situation import STEP, PileStatus, Situation
from pebgui.domain.devices import Connector
from pebgui.domain.snapshot import Authority


def start_early(
    decision: Decision, situation: Situation, active: ActivePlan, bill: Billing
) -> Decision:
    """Only with power that nothing else would use. A minute of it spares a dearer one later."""
    limit_kw = active.schedule.case.grid_limit_kw
    for number, pile in situation.piles.items():
        if decision.piles[number].power_kw or not _is_about_to_start(situation, active, pile):
            continue
        piles = {**decision.piles, number: Setpoint(pile.pile.power_kw, Authority.PLAN)}
        grid_kw = situation.other_kw + total_draw_kw(situation, piles)
        grid_kw += max(decision.storage.power_kw, 0.0)
        trial = replace(decision, piles=piles)
        if (
            (limit_kw is None or grid_kw <= limit_kw)
            and situation.circuits_have_room(number, pile.pile.power_kw)
            and has_room_under_peak(trial, situation, active, bill)
        ):
            return trial  # The next has its turn when this one's circuit counts it.
    return decision


def _is_about_to_start(situation: Situation, active: ActivePlan, pile: PileStatus) -> bool:
    """Its plan has it start with the next step, at no lower price."""
    bus, now = situation.bus_on(pile), situation.now
    waiting = pile.state is Connector.PLUGGED and pile.usable and not pile.running
    if not (bus and waiting and situation.metered) or pile.pile.modulates or bus.charged:
        return False
    charge, prices = active.charge(bus, now), active.schedule.case.price_per_kwh
    return (
        charge is not None
        and charge.pile == pile.pile.number
        and now < charge.start <= now + STEP
        and pile.plugged_s < 2 * STEP.total_seconds()
        and prices[active.step(now)] <= prices[active.step(charge.start)]
    )
