"""The previous plan, moved onto the steps and stays of the present case."""

from typing import NamedTuple

from pebgui.domain.plan import Block, Plan
from pebgui.planning.problem import Problem
from pebgui.planning.vehicle import Charge


class Earlier(NamedTuple):
    charge: Charge
    pile: int
    called: bool
    """It starts so soon that people have been sent to it."""


Memory = dict[tuple[int, int], Earlier]
"""By bus and stay. A remembered charge may no longer fit its stay."""


def recall(problem: Problem, previous: Plan | None) -> Memory:
    if previous is None:
        return {}
    case = problem.case
    shift = round((case.start - previous.start).total_seconds() / 60 / case.step_min)
    buses = {bus.id: index for index, bus in enumerate(case.buses)}
    groups = {n: index for index, group in enumerate(problem.yard.groups) for n in group.numbers}
    memory: Memory = {}
    for block in previous.charging:
        bus, group = buses.get(block.bus), groups.get(block.pile)
        if bus is None or group not in problem.vehicles[bus].power_kw:
            continue
        stay = _stay_of(problem, bus, block, shift)
        if stay is not None:
            start = max(block.start - shift, 0)
            called = start < case.steady_steps
            earlier = Earlier(Charge(group, start, block.end - shift), block.pile, called)
            memory.setdefault((bus, stay), earlier)
    return memory


def _stay_of(problem: Problem, bus: int, block: Block, shift: int) -> int | None:
    overlaps = [
        min(stay.depart, block.end - shift) - max(stay.arrive, block.start - shift)
        for stay in problem.vehicles[bus].stays
    ]
    most = max(overlaps, default=0)
    return overlaps.index(most) if most > 0 else None
