"""The piles, gathered into groups whose members can stand in for each other.

The solvers only count the buses in each group. Pile numbers are handed out at the end, which
always succeeds, because intervals that never overlap more than n deep fit on n piles.
"""

from dataclasses import dataclass

import numpy as np

from pebgui.domain.case import Case, CaseBus
from pebgui.planning.model.arrays import Flags, Floats


@dataclass(frozen=True)
class PileGroup:
    """Piles of one power that the same buses fit and that are blocked in the same steps."""

    numbers: tuple[int, ...]
    power_kw: float
    kind: int
    """Groups of one kind differ only in when they are blocked."""
    open: Flags


@dataclass(frozen=True)
class PileGroups:
    """All piles, in their groups."""

    groups: tuple[PileGroup, ...]
    changeover_steps: int
    room: Floats
    """Piles by group and step, less those that a plugged-in bus has yet to be moved off."""


def fits(bus: CaseBus, pile: int) -> bool:
    return bus.piles is None or pile in bus.piles or pile == bus.on_pile


def group_piles(case: Case) -> PileGroups:
    choosy = [bus for bus in case.buses if bus.piles is not None]
    running = {bus.on_pile for bus in case.buses if bus.running_steps}
    kinds: dict[tuple[float, tuple[bool, ...]], int] = {}
    members: dict[tuple[int, float, bytes], list[int]] = {}
    for pile in case.piles.listed():
        usable = np.ones(case.steps, dtype=bool)
        for start, end in pile.blocked:
            usable[max(start, 0) : max(end, 0)] = False
        if usable.any() or pile.number in running:
            takes = tuple(fits(bus, pile.number) for bus in choosy)
            kind = kinds.setdefault((pile.power_kw, takes), len(kinds))
            members.setdefault((kind, pile.power_kw, usable.tobytes()), []).append(pile.number)
    groups = tuple(
        PileGroup(tuple(numbers), power_kw, kind, np.frombuffer(usable, dtype=bool))
        for (kind, power_kw, usable), numbers in members.items()
    )
    changeover = min(case.piles.changeover_steps, case.steps)
    plugged = {bus.on_pile for bus in case.buses}
    room = np.zeros((len(groups), case.steps))
    for index, group in enumerate(groups):
        room[index] = len(group.numbers)
        room[index, :changeover] -= len(plugged.intersection(group.numbers))
    return PileGroups(groups, changeover, room)
