"""Give each hold a pile of its group: the one that the previous plan named, where that can be."""

from collections import defaultdict

from pebgui.planning.yard.model import Holds, YardModel


def number_piles(model: YardModel, holds: Holds, wanted: dict[int, int]) -> dict[int, int]:
    """The pile of each hold, by visit. In order of plugging in, one is always vacant."""
    piles, vacant_at = _piles_at_start(model, holds)
    claims = defaultdict(list)
    waiting = [
        (hold.plug_in, index not in wanted, index, hold)
        for index, hold in enumerate(holds)
        if hold and index not in piles
    ]
    waiting.sort()
    for plug_in, _, index, hold in waiting:
        if wanted.get(index) in model.groups[hold.group].numbers:
            claims[wanted[index]].append((plug_in, index))
    for plug_in, _, index, hold in waiting:
        clear_at, own = hold.unplug + model.changeover[hold.group], wanted.get(index)
        if own and (plug_in, index) in claims[own]:
            claims[own].remove((plug_in, index))
        ranked = []
        for number in model.groups[hold.group].numbers:
            if vacant_at[number] <= plug_in:
                claimed_at = min(claims[number][0][0], clear_at) if claims[number] else clear_at
                told = claimed_at < min(clear_at, model.case.steady_steps)
                ranked.append((told, number != own, -claimed_at, vacant_at[number], number))
        piles[index] = pile = min(ranked)[-1]
        vacant_at[pile] = clear_at
    return piles


def _piles_at_start(model: YardModel, holds: Holds) -> tuple[dict[int, int], dict[int, int]]:
    """The piles of the visits that stay where they are, and when each pile is vacant."""
    piles, vacant_at = {}, defaultdict(int)
    for vehicle, visits in zip(model.vehicles, model.visits_of, strict=True):
        if vehicle.home is not None and (pile := vehicle.bus.on_pile):
            vacant_at[pile] = model.changeover[vehicle.home]
            if visits and (hold := holds[visits[0]]):
                vacant_at[pile] += hold.unplug if hold.vacates is None else hold.vacates
                if hold.vacates is None:
                    piles[visits[0]] = pile
    return piles, vacant_at
