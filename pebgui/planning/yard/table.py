"""Every bus's power in every step, kept within the limits of piles, circuits and batteries."""

import math
from collections.abc import Sequence

import numpy as np

from pebgui.planning.model.arrays import TINY, Floats
from pebgui.planning.model.headroom import Headroom
from pebgui.planning.yard.model import Holds, YardModel

DIGITS = 4
"""Powers are rounded down to these, so that the plan's rounding passes no limit."""


def rounded_down(kw: Floats) -> Floats:
    return np.asarray(np.floor(kw * 10**DIGITS + 0.01) / 10**DIGITS)


class PowerTable:
    """The powers for one set of holds. It begins with the charges that are running."""

    def __init__(self, model: YardModel, holds: Holds) -> None:
        self.model, self.holds, steps = model, holds, model.site.steps
        self._windows = [
            slice(min(max(hold.plug_in, visit.ready), hold.unplug), hold.unplug)
            if hold
            else slice(0, 0)
            for visit, hold in zip(model.visits, holds, strict=True)
        ]
        self.kw = np.zeros((len(model.vehicles), steps))
        """By bus and step. For an on/off pile this is its full power, even where it tapers."""
        self.load_kw = np.zeros(steps)
        self.circuit_kw = np.zeros((len(model.circuit_kw), steps))
        self.drawing = np.zeros((len(model.circuit_kw), steps))
        """How many piles of each circuit deliver."""
        self.forced_steps: dict[int, int] = {}
        """By visit: its power before this step is not the planner's to choose."""
        self.headroom = Headroom(model.site, model.site.limit_kw)
        running = [index for index, visit in enumerate(model.visits) if visit.running]
        buses = [model.vehicles[model.visits[index].bus].bus for index in running]
        for *_, index in sorted(
            (not bus.priority, bus.soc, index) for bus, index in zip(buses, running, strict=True)
        ):
            self._keep_running(index)
        self.running_kw = self.load_kw.copy()
        self.close_forced()

    def close_forced(self) -> None:
        """From now on the storage's end target gives way to no more than the present load."""
        self.headroom = Headroom(self.model.site, self.model.site.limit_kw, self.load_kw.copy())

    def modulates(self, index: int) -> bool:
        hold = self.holds[index]
        return hold is not None and self.model.groups[hold.group].min_kw is not None

    def window(self, index: int) -> slice:
        """The steps in which the visit holds a pile and is ready."""
        return self._windows[index]

    def get(self, index: int) -> Floats:
        return self.kw[self.model.visits[index].bus, self.window(index)].copy()

    def put(self, index: int, kw: Floats) -> None:
        """Replace a visit's powers over its window."""
        if hold := self.holds[index]:
            window, row = self.window(index), self.kw[self.model.visits[index].bus]
            change_kw = kw - row[window]
            self.load_kw[window] += change_kw
            for circuit in self.model.groups[hold.group].circuits:
                self.circuit_kw[circuit, window] += change_kw
                self.drawing[circuit, window] += np.sign(kw) - np.sign(row[window])
            row[window] = kw

    def room_kw(self, index: int, ceiling_kw: Floats, pile_kw: Floats | None = None) -> Floats:
        """The most that a visit could draw in each step, beside the others and under a ceiling."""
        model, hold, window = self.model, self.holds[index], self.window(index)
        assert hold
        bus, own_kw = model.visits[index].bus, self.get(index)
        spare_kw = ceiling_kw[window] - self.load_kw[window]
        for circuit in model.groups[hold.group].circuits:
            spare_kw = np.minimum(
                spare_kw, model.circuit_kw[circuit] - self.circuit_kw[circuit, window]
            )
            spare_kw[(self.drawing[circuit, window] >= model.at_once[circuit]) & (own_kw == 0)] = 0
        pile_kw = model.most_kw(bus, hold.group)[window] if pile_kw is None else pile_kw
        room_kw = np.minimum(own_kw + np.maximum(spare_kw, 0), pile_kw)
        least_kw = model.least_kw(bus, hold.group)
        fits = room_kw >= least_kw - TINY
        if self.modulates(index):
            return np.where(fits, np.maximum(rounded_down(room_kw), least_kw), 0.0)
        return np.where(fits, least_kw, 0.0)

    def force(self, index: int, steps: int, pile_kw: Floats | None = None) -> None:
        """Charge as soon and as fast as can be, in the first steps of the window."""
        site, before = self.model.site, self.get(index)
        for ceiling_kw in (self.headroom.most_kw, site.limit_kw - site.other_kw):
            kw = self.room_kw(index, ceiling_kw, pile_kw)
            kw[steps:] = 0
            kw = np.where(before > 0, before, kw)
            if not self.modulates(index) and kw.any():
                first = 0 if pile_kw is not None else int((kw > 0).argmax())
                kw[first:] *= np.minimum.accumulate(kw[first:] > 0)
            self.put(index, kw)
            self.settle(self.model.visits[index].bus)
            if self.headroom.carries(self.load_kw):
                break
            self.put(index, before)
        if len(active := np.flatnonzero(self.get(index))):
            self.forced_steps[index] = self.window(index).start + int(active[-1]) + 1

    def _keep_running(self, index: int) -> None:
        """It outranks a blocked pile, but not a cap that the pile can turn down to."""
        model, visit = self.model, self.model.visits[index]
        assert visit.home is not None
        vehicle, least_kw = model.vehicles[visit.bus], model.least_kw(visit.bus, visit.home)
        wanted_kw = min(
            max(vehicle.bus.running_kw or np.inf, least_kw), vehicle.power_kw[visit.home]
        )
        open_kw = model.groups[visit.home].most_kw[self.window(index)]
        self.force(index, visit.running, np.minimum(np.where(open_kw, open_kw, np.inf), wanted_kw))
        if self.modulates(index):
            self.forced_steps[index] = visit.running

    def settle(self, bus: int) -> list[float]:
        """Cut the bus's powers to what its battery takes. Return its levels, as `BusModel` does."""
        return self.follow(bus)[0]

    def follow(self, bus: int) -> tuple[list[float], list[list[float]]]:
        """As `settle`, and also what it really draws in each window."""
        model, vehicle = self.model, self.model.vehicles[bus]
        levels, drawn, energy = [], [], vehicle.start_kwh
        for index, used_kwh in zip(model.visits_of[bus], vehicle.used_kwh, strict=True):
            drawn.append(kw := self.kw[bus, self.window(index)].tolist())
            if any(kw) and (hold := self.holds[index]):
                planned = list(kw)
                self._take(index, hold.group, energy, kw)
                energy += sum(kw) * vehicle.kwh_per_kw
                if kw != planned:
                    cut = np.array(kw)
                    self.put(index, cut if self.modulates(index) else np.sign(cut) * planned)
            levels.append(energy)
            energy -= used_kwh
        return [*levels, energy], drawn

    def _take(self, index: int, group: int, energy: float, kw: list[float]) -> None:
        """Follow the battery step by step, and cut `kw` in place."""
        model, visit, modulates = self.model, self.model.visits[index], self.modulates(index)
        per_kw, least_kw = model.vehicles[visit.bus].kwh_per_kw, model.least_kw(visit.bus, group)
        first = self.window(index).start
        for place, wanted_kw in enumerate(kw):
            if not wanted_kw:
                continue
            curve_kw, room_kw = model.intake_kw(visit, group, energy, first + place)
            if not modulates:
                if curve_kw > room_kw + 100 * TINY:
                    kw[place:] = [0.0] * (len(kw) - place)
                    return
                kw[place] = curve_kw
            elif (most_kw := min(curve_kw, room_kw)) < wanted_kw - 1e-3:
                most_kw = math.floor(most_kw * 10**DIGITS) / 10**DIGITS
                kw[place] = most_kw if most_kw >= least_kw else 0.0
            energy += kw[place] * per_kw

    def load_of(self, drawn: Sequence[Sequence[float]]) -> Floats:
        """The load, given what each visit draws in its window."""
        load_kw = np.zeros(self.model.site.steps)
        for index, kw in enumerate(drawn):
            if any(kw):
                load_kw[self.window(index)] += kw
        return load_kw

    def drawn(self) -> tuple[Floats, Floats]:
        """The true load, and the energy that each visit gains."""
        drawn: list[list[float]] = []
        for bus, charges in enumerate(self.kw.sum(axis=1).tolist()):
            drawn += self.follow(bus)[1] if charges else [[]] * len(self.model.visits_of[bus])
        return self.load_of(drawn), np.array(
            [sum(kw) for kw in drawn]
        ) * self.model.needs.kwh_per_kw

    def safe_kw(self, wanted_kw: Floats) -> Floats:
        """A ceiling above the present load under which any load is carried."""
        site = self.model.site
        return Headroom(site, site.limit_kw, self.load_kw.copy()).safe_kw(wanted_kw)
