"""Charge on arrival, first come first served, until full: what a depot does without a planner."""

from pebgui.planning.model.allocation import Schedule
from pebgui.planning.model.headroom import Headroom
from pebgui.planning.model.previous import Memory
from pebgui.planning.model.problem import Problem
from pebgui.planning.rules.greedy import Placer


def charge_on_arrival(problem: Problem, memory: Memory) -> Schedule:
    """For a problem that leaves its storage unused, so that the grid alone carries the load."""
    vehicles, site = problem.vehicles, problem.site
    schedule = problem.schedule()
    headroom = Headroom(site, site.limit_kw, problem.pinned_kw)
    placer = Placer(problem.yard, vehicles, schedule, headroom)

    def turn(place: tuple[int, int]) -> tuple[bool, int, bool, int]:
        """Buses that wait already all arrive alike, so the previous plan keeps their order."""
        bus, stay = place
        pinned = stay == 0 and problem.pins[bus] is not None
        plugged = stay == 0 and vehicles[bus].home is not None
        queued = memory[place].charge.start if place in memory else site.steps
        return not pinned, vehicles[bus].stays[stay].arrive, not plugged, queued

    places = [
        (bus, index)
        for bus, vehicle in enumerate(vehicles)
        for index, stay in enumerate(vehicle.stays)
        if stay.depart > stay.arrive
    ]
    for bus, stay in sorted(places, key=turn):
        placer.fill(bus, stay)
    return schedule
