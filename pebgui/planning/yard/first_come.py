"""A yard without a planner: drivers plug in on arrival, and a load manager shares the power."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from pebgui.planning.model.arrays import TINY
from pebgui.planning.yard.model import UNLIMITED, Hold, Visit, YardModel
from pebgui.planning.yard.occupancy import Occupancy
from pebgui.planning.yard.previous import PreviousHolds
from pebgui.planning.yard.table import PowerTable, rounded_down

SITE = -1
"""The grid connection, as one more circuit."""


@dataclass
class _Customer:
    """A bus that is in the depot and not yet full."""

    index: int
    visit: Visit
    began: bool = False
    kw: float = 0.0
    least_kw: float = 0.0
    circuits: tuple[int, ...] = ()


class FirstCome:
    """Steps through the horizon. The crew gives a full bus's pile to the first that waits."""

    def __init__(self, model: YardModel, previous: PreviousHolds) -> None:
        self._model, self._previous = model, previous
        self._occupancy = Occupancy(model, model.staying_put())
        self._forced = forced = PowerTable(model, model.staying_put())
        self._ceiling_kw = forced.headroom.safe_kw(np.full(model.site.steps, UNLIMITED))
        self._kw = forced.kw.copy()
        self._energy = [vehicle.start_kwh for vehicle in model.vehicles]
        self._queue: list[_Customer] = []
        self._finished: list[int] = []
        """Visits that hold a pile and take no more."""
        sizes = [len(circuit.piles) for circuit in model.case.circuits]
        self._inner_first = [*np.argsort(sizes, kind="stable").tolist(), SITE]

    def run(self) -> PowerTable:
        model, arrivals = self._model, defaultdict(list)
        for index, visit in enumerate(model.visits):
            arrivals[visit.arrive].append(index)
        for step in range(model.site.steps):
            self._queue = [own for own in self._queue if own.visit.depart > step]
            self._serve_queue(step)
            for index in sorted(arrivals[step], key=self._turn) if step in arrivals else ():
                self._arrive(index, step)
            self._share_power(step)
        holds = self._occupancy.holds
        table, kw = PowerTable(model, holds), rounded_down(self._kw)
        for index, (visit, hold) in enumerate(zip(model.visits, holds, strict=True)):
            table.put(index, own := kw[visit.bus, (window := table.window(index))])
            if hold and len(steps := np.flatnonzero(own) + window.start):
                holds[index] = hold._replace(start=int(steps[0]), end=int(steps[-1]) + 1)
        return table

    def _turn(self, index: int) -> tuple[bool, int]:
        """Buses that wait already all arrive alike, so the previous plan keeps their order."""
        earlier = self._previous.holds[index]
        queued = earlier.start if earlier and earlier.end else self._model.site.steps
        return self._model.visits[index].home is None, queued

    def _arrive(self, index: int, step: int) -> None:
        visit = self._model.visits[index]
        vehicle = self._model.vehicles[visit.bus]
        self._energy[visit.bus] -= vehicle.used_kwh[visit.stay - 1] if visit.stay else 0.0
        if visit.depart > step:
            first = vehicle.bus.priority and not visit.stay
            self._queue.insert(0 if first else len(self._queue), _Customer(index, visit))
            if visit.home is None:
                self._plug_in(index, step)

    def _plug_in(self, index: int, step: int) -> bool:
        occupancy, depart = self._occupancy, self._model.visits[index].depart
        groups = occupancy.groups_for(index, step, self._previous.holds[index])
        return any(
            occupancy.free[group, step] >= 1 and occupancy.try_put(index, Hold(group, step, depart))
            for group in groups
        )

    def _serve_queue(self, step: int) -> None:
        model, occupancy = self._model, self._occupancy
        if not model.crew[step]:
            return
        later = min(step + model.pile_groups.changeover_steps, model.site.steps - 1)
        promised = np.zeros(len(model.groups))
        for own in self._queue:
            vehicle = model.vehicles[own.visit.bus]
            if occupancy.free[-1, step] < 1:
                return
            if occupancy.holds[own.index] or self._energy[own.visit.bus] > vehicle.full_kwh - 1:
                continue
            groups = [g for g in vehicle.power_kw if model.groups[g].open[later]]
            vacant = [g for g in groups if occupancy.free[g, later] >= promised[g] + 1]
            if own.visit.depart <= later:
                continue
            vacant = vacant or self._unplug_one(groups, step, later)
            if vacant and not self._plug_in(own.index, step):
                promised[vacant[0]] += 1

    def _unplug_one(self, groups: list[int], step: int, later: int) -> list[int]:
        for index in self._finished:
            hold = self._occupancy.holds[index]
            useful = hold and hold.group in groups and hold.plug_in < step and hold.unplug > later
            if hold and useful and self._occupancy.try_put(index, hold._replace(unplug=step)):
                self._finished.remove(index)
                return [hold.group]
        return []

    def _share_power(self, step: int) -> None:
        """Each gets its least power in order of arrival, and what is left is shared equally."""
        if not (plugged := [c for c in self._queue if self._occupancy.holds[c.index]]):
            return
        model, forced = self._model, self._forced
        room_kw = [*(model.circuit_kw - forced.circuit_kw[:, step]).tolist()]
        room_kw.append(float(self._ceiling_kw[step] - forced.load_kw[step]))
        outlets = [*(model.at_once - forced.drawing[:, step]).tolist(), UNLIMITED]
        members = defaultdict(list)
        for own in sorted(plugged, key=lambda own: not own.began):
            self._ask(own, step)
            if own.kw and all(
                room_kw[c] >= own.least_kw - TINY and outlets[c] >= 1 for c in own.circuits
            ):
                for circuit in own.circuits:
                    room_kw[circuit] -= own.least_kw
                    outlets[circuit] -= 1
                    members[circuit].append(own)
            else:
                own.kw = 0.0
        for circuit in self._inner_first:
            if circuit in members:
                self._cut_back(members[circuit], max(room_kw[circuit], 0.0))
        for own in plugged:
            self._deliver(own, step)

    def _ask(self, own: _Customer, step: int) -> None:
        model, visit, hold = self._model, own.visit, self._occupancy.holds[own.index]
        assert hold
        own.kw, own.least_kw = 0.0, model.least_kw(visit.bus, hold.group)
        own.circuits = (*model.groups[hold.group].circuits, SITE)
        if step < max(visit.ready, self._forced.forced_steps.get(own.index, 0)):
            return
        curve_kw, room_kw = model.intake_kw(visit, hold.group, self._energy[visit.bus], step)
        if model.groups[hold.group].min_kw is None:
            # A block that was running cannot begin again.
            over = curve_kw > room_kw + TINY or (visit.running > 0 and step > 0 and not own.began)
            wanted_kw = 0.0 if over else own.least_kw
        else:
            wanted_kw = min(curve_kw, room_kw)
        if wanted_kw >= own.least_kw:
            own.kw = min(wanted_kw, float(model.most_kw(visit.bus, hold.group)[step]))
        elif own.index not in self._finished:
            self._finished.append(own.index)

    def _cut_back(self, members: list[_Customer], spare_kw: float) -> None:
        """Water-filling: the same cap on what each takes above its least. Priority goes first."""
        if sum(own.kw - own.least_kw for own in members) <= spare_kw:
            return
        buses, ranked = self._model.case.buses, []
        for own in members:
            first = buses[own.visit.bus].priority and not own.visit.stay
            ranked.append((not first, own.kw - own.least_kw, own.index, own))
        for place, (shares, extra_kw, _, own) in enumerate(sorted(ranked)):
            extra_kw = min(extra_kw, spare_kw / (len(ranked) - place if shares else 1))
            own.kw, spare_kw = own.least_kw + extra_kw, spare_kw - extra_kw

    def _deliver(self, own: _Customer, step: int) -> None:
        model, visit, hold = self._model, own.visit, self._occupancy.holds[own.index]
        assert hold
        on_off = model.groups[hold.group].min_kw is None
        kw = own.kw or float(self._kw[visit.bus, step])
        if kw:
            self._kw[visit.bus, step], own.began = kw, on_off
            if on_off:
                kw = model.intake_kw(visit, hold.group, self._energy[visit.bus], step)[0]
            self._energy[visit.bus] += kw * model.vehicles[visit.bus].kwh_per_kw
        elif own.began or (own.index in self._finished and visit.heats_from == visit.depart):
            self._queue.remove(own)
            if own.index not in self._finished:
                self._finished.append(own.index)
