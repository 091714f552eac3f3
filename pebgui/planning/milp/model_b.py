"""The paper's Models A and B in PuLP, mended and extended. Numbers in brackets are its equations.

Model A is the same model for a problem that has no storage.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

import pulp

from pebgui.planning.model.arrays import TINY
from pebgui.planning.model.problem import DepotModel
from pebgui.planning.model.site import StorageModel
from pebgui.planning.model.solution import Solution
from pebgui.planning.model.vehicle import ChargeBlock, Charges

Term = Any
"""A number, or a variable or expression of PuLP's."""
Freedom = Callable[[int, int, int], bool]
"""Whether a bus, in one of its stays, may depart from the incumbent in a step."""


class ModelB:
    """With an incumbent it is a MILP. Without, it is the LP in which charges may be split."""

    def __init__(
        self, problem: DepotModel, incumbent: Solution | None, free: Freedom = lambda *_: True
    ) -> None:
        self._problem, self._incumbent, self._free = problem, incumbent, free
        self.lp = pulp.LpProblem("depot", pulp.LpMinimize)
        self.start: list[tuple[Term, float]] = []
        """The incumbent's value of each integer variable."""
        self._count = 0
        self._costs: list[Term] = []
        self._load_kw: list[list[Term]] = [[] for _ in range(problem.site.steps)]
        self._holding: dict[tuple[int, int], list[Term]] = defaultdict(list)
        self._on: list[list[dict[tuple[int, int], Term]]] = []
        self._levels: list[list[Term]] = []
        for bus in range(len(problem.vehicles)):
            self._add_bus(bus)
        self._add_piles()
        self._add_grid()
        self.lp.setObjective(pulp.lpSum(self._costs))

    def _variable(self, low: float = 0.0, high: float = math.inf) -> Term:
        self._count += 1
        return self.lp.add_variable(f"v{self._count:07}", low, high if high < math.inf else None)

    def _binary(self, now: bool) -> Term:
        variable = self._variable(0, 1)
        if self._incumbent:
            variable.cat = pulp.LpInteger
            self.start.append((variable, float(now)))
        return variable

    def _add_bus(self, bus: int) -> None:
        """(11): need <= energy at each departure <= capacity; and an end target."""
        problem, vehicle = self._problem, self._problem.vehicles[bus]
        self._on.append([])
        self._levels.append([])
        if self._incumbent and vehicle.tapers:
            self._add_as_it_is(bus, self._incumbent)
            return
        level: Term = vehicle.start_kwh
        uncharged_kwh = vehicle.start_kwh
        for index, stay in enumerate(vehicle.stays):
            self._on[bus].append(on := self._add_stay(bus, index))
            added = pulp.lpSum(vehicle.step_kwh(group) * x for (group, _), x in on.items())
            top_kwh = self._whole(
                bus, max(vehicle.full_kwh, uncharged_kwh), uncharged_kwh, up=False
            )
            leaving = self._variable(uncharged_kwh - 1, top_kwh + TINY)
            self.lp += leaving == level + added
            self._need(bus, leaving, vehicle.need_kwh[index], uncharged_kwh, vehicle.leaves[index])
            self._levels[bus].append(leaving)
            if self._incumbent and (worth := problem.fill_worth[bus][index]):
                self._costs.append(-worth * leaving)
            level, uncharged_kwh = leaving - stay.trip_kwh, uncharged_kwh - stay.trip_kwh
        if vehicle.stays:
            self._need(bus, level, vehicle.end_kwh, uncharged_kwh, False)
            self._costs.append(-problem.case.end_value_per_kwh * level)

    def _whole(self, bus: int, level_kwh: float, uncharged_kwh: float, *, up: bool = True) -> float:
        """The next level that whole steps can reach. It makes the relaxation much tighter."""
        vehicle = self._problem.vehicles[bus]
        if not (vehicle.even and vehicle.power_kw):
            return level_kwh
        step_kwh = vehicle.step_kwh(next(iter(vehicle.power_kw)))
        steps = (level_kwh - uncharged_kwh) / step_kwh
        return uncharged_kwh + step_kwh * (
            math.ceil(steps - TINY) if up else math.floor(steps + TINY)
        )

    def _need(
        self, bus: int, level: Term, need_kwh: float, uncharged_kwh: float, leaves: bool
    ) -> None:
        """A kind of need that the incumbent meets in full is firm. Others are priced."""
        problem, best = self._problem, self._incumbent
        if best and (best.departures_short_kwh if leaves else best.short_kwh) <= 100 * TINY:
            need_kwh = self._whole(bus, need_kwh, uncharged_kwh)
        else:
            missing = self._variable()
            self._costs.append(
                (problem.departure_weight if leaves else problem.end_weight) * missing
            )
            level = level + missing
        self.lp += level >= need_kwh - 100 * TINY

    def _add_as_it_is(self, bus: int, incumbent: Solution) -> None:
        """A charge curve is not linear, so such a bus keeps its charges."""
        alone = [own if b == bus else (None,) * len(own) for b, own in enumerate(incumbent.charges)]
        allocation = self._problem.allocation(alone)
        held = self._problem.pile_groups.room - allocation.free
        for step, power_kw in enumerate(allocation.load_kw.tolist()):
            self._load_kw[step].append(power_kw)
            for group in held[:, step].nonzero()[0].tolist():
                self._holding[group, step].append(1)

    def _add_stay(self, bus: int, stay: int) -> dict[tuple[int, int], Term]:
        """(6): it charges only while it is there. By group and step."""
        problem, vehicle = self._problem, self._problem.vehicles[bus]
        # Where a curve is taken to be flat, its forced steps might not fit.
        pin = problem.pins[bus] if stay == 0 and not vehicle.tapers else None
        now = self._incumbent.charges[bus][stay] if self._incumbent else None
        on: dict[tuple[int, int], Term] = {}
        for group in [pin.group] if pin else vehicle.power_kw:
            first = pin.start if pin else vehicle.earliest(stay, group)
            for step in range(first, vehicle.stays[stay].depart):
                charging = now is not None and now.group == group and now.start <= step < now.end
                if (pin and step < pin.end) or (charging and not self._free(bus, stay, step)):
                    on[group, step] = 1
                elif problem.pile_groups.groups[group].open[step] and self._free(bus, stay, step):
                    on[group, step] = self._binary(charging)
        for (group, step), x in on.items():
            self._load_kw[step].append(vehicle.power_kw[group] * x)
            if step >= vehicle.holds_from(stay, ChargeBlock(group, step, step + 1)):
                self._holding[group, step].append(x)
        if self._incumbent:
            self._add_one_block(bus, stay, on)
        elif len(vehicle.power_kw) > 1:
            for step in sorted({step for _, step in on}):
                self.lp += pulp.lpSum(on.get((g, step), 0) for g in vehicle.power_kw) <= 1
        return on

    def _add_one_block(self, bus: int, stay: int, on: dict[tuple[int, int], Term]) -> None:
        """(8), (10): stop[k] >= on[k] - on[k + 1], and one stop, which begins a changeover."""
        vehicle, stops = self._problem.vehicles[bus], []
        for (group, step), x in on.items():
            following = on.get((group, step + 1))
            if isinstance(following, int):
                continue
            stop = x
            if following is not None:
                stop = self._variable(0, 1)
                self.lp += stop >= x - following
            stops.append(stop)
            after = vehicle.holds_from(stay, ChargeBlock(group, step + 1, step + 1))
            end = min(
                step + 1 + self._problem.pile_groups.changeover_steps, self._problem.site.steps
            )
            for idle in range(after, end):
                self._holding[group, idle].append(stop)
        if len(stops) > 1:
            self.lp += pulp.lpSum(stops) <= 1

    def _add_piles(self) -> None:
        """(5): buses charging or changing over <= piles."""
        for (group, step), terms in self._holding.items():
            if len(terms) > (room := self._problem.pile_groups.room[group, step]):
                self.lp += pulp.lpSum(terms) <= room

    def _add_grid(self) -> None:
        """(15), (18): import - export = other load + buses + storage; window means <= peak."""
        site = self._problem.site
        storage_kw = self._add_storage(site.storage) if site.storage else [0.0] * site.steps
        windows = defaultdict(list)
        for step, (price, other_kw) in enumerate(zip(site.price, site.other_kw, strict=True)):
            imported = self._variable(0, site.limit_kw[step])
            exported = self._variable(0, -other_kw) if other_kw < 0 else 0.0
            demand = self._load(step) + other_kw
            self.lp += imported - exported == demand + storage_kw[step]
            if price < 0 and other_kw < 0:
                self._either(imported, self._most_import_kw(step), exported, -other_kw)
            self._costs.append(price * site.hours * (imported - max(other_kw, 0)))
            windows[site.window[step]].append(imported)
        peak = self._variable(site.paid_kw)
        self._costs.append(site.peak_price * peak)
        for window, imports in windows.items():
            used_kw, steps = site.window_used_kw[window], site.window_steps[window]
            self.lp += pulp.lpSum(imports) + used_kw <= steps * peak

    def _load(self, step: int) -> Term:
        """Where piles are alike, as a count of them: the solver's cuts on that are far stronger."""
        load_kw, pile_kw = pulp.lpSum(self._load_kw[step]), self._problem.even_pile_kw
        if not (self._incumbent and pile_kw and len(load_kw) > 1):
            return load_kw
        count = self._variable(0, self._problem.case.piles.count)
        count.cat = pulp.LpInteger
        self.start.append((count, round(self._incumbent.load_kw[step] / pile_kw)))
        self.lp += count == load_kw / pile_kw
        return pile_kw * count

    def _most_import_kw(self, step: int) -> float:
        piles_kw = sum(len(g.numbers) * g.power_kw for g in self._problem.pile_groups.groups)
        storage = self._problem.site.storage
        return min(
            piles_kw + (storage.spec.charge_kw if storage else 0), self._problem.site.limit_kw[step]
        )

    def _add_storage(self, storage: StorageModel) -> list[Term]:
        """(16), (19) to (24): ratings, balance and limits, and an end target in place of (24)."""
        site, level, powers = self._problem.site, storage.start_kwh, []
        for step in range(site.steps):
            forced_kw = storage.forced_kw[step] if step < len(storage.forced_kw) else 0.0
            most_in = storage.charge_kw[step] + max(forced_kw, 0)
            most_out = storage.discharge_kw[step] + max(-forced_kw, 0)
            charged, discharged = self._variable(0, most_in), self._variable(0, most_out)
            if site.price[step] < 0:
                self._either(charged, most_in, discharged, most_out)
            top_kwh = storage.spec.capacity_kwh if storage.forced_kw else storage.top_kwh
            reached = self._variable(min(storage.floor_kwh, storage.start_kwh), top_kwh)
            gain = storage.kwh_in_per_kw * charged - storage.kwh_out_per_kw * discharged
            self.lp += reached == level + gain
            self._costs.append(storage.spec.wear_per_kwh * storage.kwh_in_per_kw * charged)
            powers.append(charged - discharged)
            level = reached
        self.lp += level >= self._problem.headroom.end_kwh
        return powers

    def _either(self, first: Term, first_most: float, second: Term, second_most: float) -> None:
        """(23), which matters only where import is paid for."""
        if self._incumbent:
            way = self._variable(0, 1)
            way.cat = pulp.LpInteger
            self.lp += first <= first_most * way
            self.lp += second <= second_most * (1 - way)

    def charges(self, incumbent: Solution) -> list[Charges]:
        """After a solve."""
        return [
            tuple(_block(on) for on in stays) if stays else incumbent.charges[bus]
            for bus, stays in enumerate(self._on)
        ]

    def levels_kwh(self) -> list[list[float]]:
        """What each bus holds as it leaves each stay."""
        return [[level.value() for level in own] for own in self._levels]

    def load_kw(self) -> Sequence[float]:
        return [pulp.lpSum(terms).value() for terms in self._load_kw]


def _block(on: dict[tuple[int, int], Term]) -> ChargeBlock | None:
    places = [place for place, x in on.items() if pulp.value(x) > 0.5]
    return ChargeBlock(*places[0], places[-1][1] + 1) if places else None
