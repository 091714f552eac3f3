"""The previous plan, moved onto the steps and visits of the present yard case."""

import numpy as np

from pebgui.domain.plan import Block, Plan
from pebgui.planning.yard.model import Hold, YardModel


class PreviousHolds:
    """What the previous plan gave each visit, as far as the visit still allows it."""

    def __init__(self, model: YardModel, plan: Plan | None) -> None:
        self._model, case = model, model.case
        self.holds: list[Hold | None] = [None] * len(model.visits)
        self.piles: dict[int, int] = {}
        """By visit."""
        self.kw = np.zeros((len(case.buses), case.steps))
        """By bus and step."""
        self.peak_kw = plan.peak_kw if plan else 0.0
        self.short_kwh, self.shift = 0.0, 0
        if plan is None:
            return
        self.short_kwh = sum(short.kwh for short in plan.shortfalls)
        self.short_kwh += sum(short.kwh for short in plan.short_departures)
        self.shift = round((case.start - plan.start).total_seconds() / 60 / case.step_min)
        self._moves = {(move.bus, move.step, move.plugs_in) for move in plan.moves}
        buses = {bus.id: index for index, bus in enumerate(case.buses)}
        for block in plan.charging:
            bus, group = buses.get(block.bus), model.pile_groups.of_pile.get(block.pile)
            if bus is not None and group in model.vehicles[bus].power_kw and block.kw:
                self._add(block, bus, group)

    def _add(self, block: Block, bus: int, group: int) -> None:
        model, shift = self._model, self.shift
        plug_in, unplug = (block.plug_in or 0) - shift, (block.unplug or 0) - shift
        overlap, index = max(
            (
                (min(model.visits[i].depart, unplug) - max(model.visits[i].arrive, plug_in), i)
                for i in model.visits_of[bus]
            ),
            default=(-1, 0),
        )
        if overlap < 0 or self.holds[index] or (not overlap and unplug):
            return
        visit, vacates = model.visits[index], None
        by_crew = (block.bus, block.plug_in, True) in self._moves
        plug_in = max(plug_in, visit.arrive) if by_crew else visit.arrive
        if (block.bus, block.unplug, False) not in self._moves:
            unplug = visit.depart
        if visit.home is not None:
            left = [s - shift for name, s, plugs in self._moves if name == block.bus and not plugs]
            if group != visit.home and by_crew and 0 <= min(left, default=-1) < plug_in:
                vacates = min(left)
            else:  # It stays where it is, even if its driver took another pile.
                group, plug_in = visit.home, 0
        unplug = min(max(unplug, visit.running), visit.depart)
        if unplug <= plug_in and (visit.home is None or vacates is not None):
            return
        start, end = max(block.start - shift, plug_in, visit.ready), min(block.end - shift, unplug)
        if start < end and block.kwh and block.kw:
            offset = shift - block.start
            self.kw[bus, start:end] = block.kw[start + offset : end + offset]
        else:
            start = end = 0
        self.holds[index] = Hold(group, plug_in, unplug, start, end, vacates)
        self.piles[index] = block.pile
