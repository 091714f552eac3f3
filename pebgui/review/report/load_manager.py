"""How a simple load manager shares power among the buses that are plugged in."""

import math
from collections.abc import Mapping

from pebgui.domain.depot import Depot

_NOTHING_KW = 1e-6


def share_power(depot: Depot, wanted_kw: Mapping[int, float], room_kw: float) -> dict[int, float]:
    """By pile, in the order in which they were plugged in, within `room_kw` and the circuits.

    A cabinet's outlets and on/off piles are served first come, first served. Modulated piles share
    the rest equally (max-min fairness). A share under a pile's minimum stands for taking turns.
    """
    if not depot.circuits and sum(wanted_kw.values()) <= room_kw:
        return dict(wanted_kw)
    rooms_kw = [math.inf if c.limit_kw is None else c.limit_kw for c in depot.circuits]
    rooms_kw.append(room_kw)
    turns = [circuit.at_once or math.inf for circuit in depot.circuits] + [math.inf]
    members = [set(circuit.piles) for circuit in depot.circuits] + [set(wanted_kw)]
    modulated = {pile.number for pile in depot.piles if pile.modulates}
    given_kw, sharing = dict.fromkeys(wanted_kw, 0.0), set()
    for pile, kw in wanted_kw.items():
        within = [index for index, piles in enumerate(members) if pile in piles]
        if not all(turns[index] for index in within):
            continue
        if pile in modulated:
            sharing.add(pile)
        else:
            given_kw[pile] = max(0.0, min(kw, *(rooms_kw[index] for index in within)))
        for index in within:
            turns[index] -= 1
            rooms_kw[index] -= given_kw[pile]
    while sharing:
        counts = [len(sharing & piles) for piles in members]
        steps_kw = [room / count for room, count in zip(rooms_kw, counts, strict=True) if count]
        step_kw = max(0.0, min(*steps_kw, *(wanted_kw[pile] - given_kw[pile] for pile in sharing)))
        for pile in sharing:
            given_kw[pile] += step_kw
        sharing = {pile for pile in sharing if wanted_kw[pile] - given_kw[pile] > _NOTHING_KW}
        for index, piles in enumerate(members):
            rooms_kw[index] -= step_kw * counts[index]
            if rooms_kw[index] <= _NOTHING_KW:
                sharing -= piles
    return given_kw
