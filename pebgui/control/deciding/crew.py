"""What the people of a yard are told: drivers where to plug in, and the crew what to move."""

from pebgui.control.plans.active_plan import ActivePlan
from pebgui.control.situation import BusStatus, Situation
from pebgui.domain.clock import MINUTE


def calls(situation: Situation, active: ActivePlan) -> dict[str, int]:
    """The crew is asked a changeover ahead, and only for a pile that is free.

    A plan takes a call that is being followed for done, so that call stands while the plan counts
    on it.
    """
    if not situation.crew_is_there:
        return {}
    soon = situation.now + situation.depot.site.changeover_min * MINUTE
    due: dict[str, int] = {}
    for name, bus in situation.buses.items():
        hold = active.hold(bus)
        if hold is None or hold.pile == bus.pile or not situation.can_be_moved(bus):
            continue
        standing = bus.call is not None and bus.call.pile == hold.pile
        by_driver = hold.on_arrival and bus.pile is None and not bus.parked
        in_time = (standing or hold.plug_in <= soon) and situation.now < hold.unplug
        if in_time and not by_driver and _is_free(situation, hold.pile, due):
            due[name] = hold.pile
    return due


def unplugs(situation: Situation, active: ActivePlan) -> frozenset[str]:
    """A charge that goes on beyond the plan has its reason, and is not cut for a move."""
    if not situation.crew_is_there:
        return frozenset()
    return frozenset(
        name
        for name, bus in situation.buses.items()
        if bus.pile and active.is_to_unplug(bus, situation.now) and situation.can_be_moved(bus)
    )


def parking(situation: Situation, active: ActivePlan) -> dict[str, int]:
    holds = ((bus, active.hold(bus)) for bus in _coming(situation))
    return {bus.bus.id: hold.pile for bus, hold in holds if hold and hold.on_arrival}


def parking_without_plan(situation: Situation, called: dict[str, int]) -> dict[str, int]:
    """The buses that are due first get the free piles, and keep one that they have been told."""
    if situation.depot.crew is None:
        return {}
    given = dict(called)
    coming = sorted(_coming(situation), key=lambda bus: bus.expected or situation.now)
    for bus in coming:
        if bus.parking and _is_free(situation, bus.parking, given):
            given[bus.bus.id] = bus.parking
    for bus in coming:
        fitting = (number for number, pile in situation.piles.items() if bus.bus.fits(pile.pile))
        free = next((number for number in fitting if _is_free(situation, number, given)), None)
        if free:
            given.setdefault(bus.bus.id, free)
    return {name: number for name, number in given.items() if name not in called}


def _coming(situation: Situation) -> list[BusStatus]:
    """The buses whose drivers have yet to plug in."""
    return [bus for bus in situation.buses.values() if bus.pile is None and not bus.parked]


def _is_free(situation: Situation, number: int, given: dict[str, int]) -> bool:
    pile = situation.piles.get(number)
    return pile is not None and pile.usable and not pile.plugged and number not in given.values()
