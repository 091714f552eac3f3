"""The holds while they are being changed, with the piles and the crew's time that they take."""

from copy import copy
from typing import Self

import numpy as np

from pebgui.planning.yard.model import Hold, Holds, YardModel


class Occupancy:
    """It may overbook piles and crew, which shows as a negative number in `free`."""

    def __init__(self, model: YardModel, holds: Holds) -> None:
        self._model = model
        self.holds: list[Hold | None] = [None] * len(model.visits)
        self.free = np.empty((len(model.groups) + 1, model.site.steps))
        """By step: the piles left in each group, and in the last row the moves left."""
        self.free[:-1] = np.array([len(group.numbers) for group in model.groups])[:, None]
        self.free[-1] = model.crew
        for vehicle in model.vehicles:
            if vehicle.home is not None and not vehicle.stays:
                self.free[vehicle.home, : model.changeover[vehicle.home]] -= 1
        for index, hold in enumerate(holds):
            self.put(index, hold)

    def copy(self) -> Self:
        twin = copy(self)
        twin.holds, twin.free = list(self.holds), self.free.copy()
        return twin

    def _uses(self, index: int) -> list[tuple[int, slice]]:
        if (hold := self.holds[index]) is None:
            return []
        model, visit = self._model, self._model.visits[index]
        uses = [(hold.group, slice(hold.plug_in, hold.unplug + model.changeover[hold.group]))]
        if visit.home is not None and hold.vacates is not None:
            uses.append((visit.home, slice(hold.vacates + model.changeover[visit.home])))
        return uses + [(-1, slice(step, step + 1)) for step, _, _ in model.moves(visit, hold)]

    def put(self, index: int, hold: Hold | None) -> None:
        for place in self._uses(index):
            self.free[place] += 1
        self.holds[index] = hold
        for place in self._uses(index):
            self.free[place] -= 1

    def overbooks(self, index: int) -> bool:
        return any(self.free[place].min(initial=0) < 0 for place in self._uses(index))

    def overbooked_buses(self) -> list[int]:
        if self.free.min() >= 0:
            return []
        return sorted({v.bus for i, v in enumerate(self._model.visits) if self.overbooks(i)})

    def try_put(self, index: int, hold: Hold) -> bool:
        """Change a hold, unless that overbooks."""
        before = self.holds[index]
        self.put(index, hold)
        if refused := self.overbooks(index):
            self.put(index, before)
        return not refused

    def extend(self, preferred: Holds) -> None:
        """Drop the moves that no other bus needs, and give the piles that are left to drivers."""
        model = self._model
        order = sorted(
            range(len(self.holds)), key=lambda i: (not preferred[i], model.visits[i].arrive)
        )
        for index in order:
            visit = model.visits[index]
            if (hold := self.holds[index]) and hold.unplug < visit.depart:
                self.try_put(index, hold._replace(unplug=visit.depart))
            hold = self.holds[index]
            if hold and hold.plug_in > visit.arrive and visit.home is None and not visit.parked:
                self.try_put(index, hold._replace(plug_in=visit.arrive))
        for index in order:
            visit = model.visits[index]
            if self.holds[index] is None and visit.depart > visit.arrive and not visit.parked:
                for group in self.groups_for(index, visit.arrive, preferred[index]):
                    if self.try_put(index, Hold(group, visit.arrive, visit.depart)):
                        break

    def groups_for(self, index: int, step: int, preferred: Hold | None) -> list[int]:
        """Where a bus is best plugged in: as told before, or where most power is to be had."""
        model, visit = self._model, self._model.visits[index]
        groups = list(model.vehicles[visit.bus].power_kw)
        if len(groups) < 2:
            return groups
        offered = {g: model.most_kw(visit.bus, g)[step : visit.depart].sum() for g in groups}
        return sorted(
            [group for group in groups if offered[group]] or groups,
            key=lambda group: (
                not (preferred and preferred.group == group),
                -offered[group],
                -self.free[group, step] / len(model.groups[group].numbers),
            ),
        )

    def widen(self, settled: Holds) -> None:
        """Plug in sooner and unplug later where pile and crew are idle: power may use the time.

        Moves that are as in `settled` stay where they are.
        """
        model = self._model
        for index, (hold, before) in enumerate(zip(self.holds, settled, strict=True)):
            if hold is None or model.groups[hold.group].min_kw is None:
                continue
            visit, piles, crew = model.visits[index], self.free[hold.group], self.free[-1]
            if hold.unplug < visit.depart and not (before and before.unplug == hold.unplug):
                taken = piles[hold.unplug + model.changeover[hold.group] : visit.depart] < 1
                last = hold.unplug + int(np.append(taken, True).argmax())
                steps = np.flatnonzero(crew[hold.unplug : min(last + 1, visit.depart)] >= 1)
                if len(steps):
                    self.try_put(index, hold._replace(unplug=hold.unplug + int(steps[-1])))
            hold = self.holds[index] or hold
            if visit.home is None and not (before and before.plug_in == hold.plug_in):
                taken = piles[visit.arrive : hold.plug_in][::-1] < 1
                first = hold.plug_in - int(np.append(taken, True).argmax())
                steps = np.flatnonzero(crew[first : hold.plug_in] >= 1)
                if len(steps):
                    self.try_put(index, hold._replace(plug_in=first + int(steps[0])))
