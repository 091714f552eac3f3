"""Charge on arrival, first come first served, until full: what a depot does without a planner."""

from pebgui.planning.model.allocation import Allocation
from pebgui.planning.model.headroom import Headroom
from pebgui.planning.model.previous import PreviousCharges
from pebgui.planning.model.problem import DepotModel
from pebgui.planning.rules.greedy import GreedyPlacer


def charge_on_arrival(problem: DepotModel, previous: PreviousCharges) -> Allocation:
    """For a problem that leaves its storage unused, so that the grid alone carries the load."""
    vehicles, site = problem.vehicles, problem.site
    allocation = problem.allocation()
    headroom = Headroom(site, site.limit_kw, problem.pinned_kw)
    placer = GreedyPlacer(problem.pile_groups, vehicles, allocation, headroom)

    def turn(place: tuple[int, int]) -> tuple[bool, int, bool, int]:
        """Buses that wait already all arrive alike, so the previous plan keeps their order."""
        bus, stay = place
        pinned = stay == 0 and problem.pins[bus] is not None
        plugged = stay == 0 and vehicles[bus].home is not None
        queued = previous[place].charge.start if place in previous else site.steps
        return not pinned, vehicles[bus].stays[stay].arrive, not plugged, queued

    places = [
        (bus, index)
        for bus, vehicle in enumerate(vehicles)
        for index, stay in enumerate(vehicle.stays)
        if stay.depart > stay.arrive
    ]
    for bus, stay in sorted(places, key=turn):
        placer.fill(bus, stay)
    return allocation
