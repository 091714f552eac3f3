"""The piles, gathered into groups whose members can stand in for each other.

The solvers only count the buses in each group. Pile numbers are handed out at the end, which
always succeeds, because intervals that never overlap more than n deep fit on n piles.
"""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from pebgui.domain.case import Case, CasePile
from pebgui.planning.model.arrays import Flags, Floats


@dataclass(frozen=True)
class PileGroup:
    """Piles that are alike in power, circuits, the buses that fit them and when they are open."""

    numbers: tuple[int, ...]
    power_kw: float
    min_kw: float | None
    """None if they are on or off."""
    circuits: tuple[int, ...]
    """Places in the case's list."""
    kind: int
    """Groups of one kind differ only in when they are blocked or capped."""
    most_kw: Floats
    open: Flags


@dataclass(frozen=True)
class PileGroups:
    """All piles, in their groups."""

    groups: tuple[PileGroup, ...]
    of_pile: dict[int, int]
    changeover_steps: int
    room: Floats
    """Piles by group and step, less those that a plugged-in bus has yet to be moved off."""


def group_piles(case: Case) -> PileGroups:
    named_by, circuits = defaultdict(set), defaultdict(list)
    for index, bus in enumerate(case.buses):
        for number in () if bus.piles is None else (*bus.piles, bus.on_pile):
            named_by[number].add(index)
    for index, circuit in enumerate(case.circuits):
        for number in circuit.piles:
            circuits[number].append(index)
    # In a yard a bus may stand on a pile that gives nothing.
    keep_all, running = case.is_yard, {bus.on_pile for bus in case.buses if bus.running_steps}
    kinds: dict[object, int] = {}
    members: dict[tuple[int, bytes], list[CasePile]] = defaultdict(list)
    for pile in case.piles.listed():
        most_kw, number = _most_kw(pile, case.steps), pile.number
        if keep_all or most_kw.any() or number in running:
            alike = pile.power_kw, pile.min_kw, frozenset(named_by[number]), *circuits[number]
            members[kinds.setdefault(alike, len(kinds)), most_kw.tobytes()].append(pile)
    groups = tuple(
        PileGroup(
            tuple(pile.number for pile in piles), piles[0].power_kw, piles[0].min_kw,
            tuple(circuits[piles[0].number]), kind, np.frombuffer(most), np.frombuffer(most) > 0,
        )
        for (kind, most), piles in members.items()
    )  # fmt: skip
    changeover = min(case.piles.changeover_steps, case.steps)
    plugged = {bus.on_pile for bus in case.buses}
    room = np.zeros((len(groups), case.steps))
    for index, group in enumerate(groups):
        room[index] = len(group.numbers)
        room[index, :changeover] -= len(plugged.intersection(group.numbers))
    of_pile = {number: index for index, group in enumerate(groups) for number in group.numbers}
    return PileGroups(groups, of_pile, changeover, room)


def _most_kw(pile: CasePile, steps: int) -> Floats:
    most_kw = np.full(steps, pile.power_kw)
    if (cap := pile.cap) and cap.kw < pile.power_kw:
        most_kw[: cap.steps] = cap.kw if pile.min_kw is not None and pile.min_kw <= cap.kw else 0
    for start, end in pile.blocked:
        most_kw[max(start, 0) : max(end, 0)] = 0
    return most_kw
