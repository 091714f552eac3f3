"""A yard case in the solvers' terms: visits, and the piles that buses hold in them."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pebgui.domain.case import Case
from pebgui.planning.model.arrays import TINY, Floats
from pebgui.planning.model.case_model import CaseModel
from pebgui.planning.yard.needs import VisitNeeds

LEAST_KW = 0.05
"""The least power of a pile whose `min_kw` is 0. Less could not be told from none."""
UNLIMITED = 1e9
"""Stands for a limit that is not given, where infinity would spoil sums."""
FREE_MOVE_STEPS = 0.05
"""A move counts as at least so many steps of a pile's energy, so that none is made for nothing."""


class Visit(NamedTuple):
    """A stay. The bus can hold a pile from `arrive`, and charge from `ready`, until `depart`."""

    bus: int
    stay: int
    arrive: int
    ready: int
    depart: int
    home: int | None
    """The group in which it is plugged in at step 0."""
    parked: bool
    running: int
    """The steps that it must go on charging."""
    heats_from: int
    heating_kwh: float
    """What preconditioning takes in each step from `heats_from`."""


class Hold(NamedTuple):
    """A pile of a group, held in steps `plug_in <= k < unplug`."""

    group: int
    plug_in: int
    unplug: int
    start: int = 0
    end: int = 0
    """Its block, if the pile is on or off. Otherwise the search's estimate of when it charges."""
    vacates: int | None = None
    """When the bus is taken off its `on_pile`, to be plugged in here."""


Holds = Sequence[Hold | None]
"""One entry for each visit. A bus that is plugged in at step 0 always has one."""


class YardModel(CaseModel):
    """Adds the visits of all buses in one list, the circuits and the crew."""

    def __init__(self, case: Case, *, use_storage: bool = True) -> None:
        super().__init__(case, use_storage=use_storage)
        self.groups = self.pile_groups.groups
        self.visits: list[Visit] = []
        self.visits_of: list[range] = []
        for bus, vehicle in enumerate(self.vehicles):
            self.visits_of.append(range(len(self.visits), len(self.visits) + len(vehicle.stays)))
            self.visits += (self._visit(bus, stay) for stay in range(len(vehicle.stays)))
        self.needs = VisitNeeds(self)
        self.clock_step = round(case.start.timestamp() / 60 / case.step_min)
        """Step 0, counted from a fixed time."""
        self._most_kw: dict[tuple[int, float], Floats] = {}
        limits = [c.limit_kw for c in case.circuits]
        self.circuit_kw = np.array([UNLIMITED if kw is None else kw for kw in limits])
        self.at_once = np.array([c.at_once or UNLIMITED for c in case.circuits])
        self.crew = np.array(case.crew.moves_per_step if case.crew else [UNLIMITED] * case.steps)
        users = Counter(group for vehicle in self.vehicles for group in vehicle.power_kw)
        changeover = self.pile_groups.changeover_steps
        self.changeover = [changeover * (users[group] > 1) for group in range(len(self.groups))]
        """By group. A pile that only one bus fits needs none."""
        self.step_worth = self.typical_price * case.piles.power_kw * self.site.hours
        """About what a step of a pile's energy costs."""
        least = FREE_MOVE_STEPS * self.step_worth
        self.move_cost = max(case.crew.move_cost if case.crew else 0.0, least)

    def _visit(self, bus: int, index: int) -> Visit:
        vehicle = self.vehicles[bus]
        stay, home = vehicle.stays[index], None if index else vehicle.home
        ready = min(max(stay.arrive, stay.ready), stay.depart)
        running = 0 if home is None or ready else min(vehicle.bus.running_steps, stay.depart)
        heating_kwh = stay.precondition_kw * self.site.hours
        heats_from = max(stay.depart - stay.precondition_steps * (heating_kwh > 0), stay.arrive)
        return Visit(
            bus, index, stay.arrive if home is None else 0, ready, stay.depart,
            home, vehicle.bus.parked and not index, running, heats_from, heating_kwh,
        )  # fmt: skip

    def least_kw(self, bus: int, group: int) -> float:
        """The least that the bus can draw there, other than nothing."""
        min_kw = self.groups[group].min_kw
        return self.vehicles[bus].power_kw[group] if min_kw is None else max(min_kw, LEAST_KW)

    def most_kw(self, bus: int, group: int) -> Floats:
        """The most that it can draw there in each step, with its circuits to itself."""
        key = group, self.vehicles[bus].power_kw[group]
        if key not in self._most_kw:
            own = self.groups[group]
            most_kw = np.minimum(own.most_kw, min([key[1], *self.circuit_kw[list(own.circuits)]]))
            self._most_kw[key] = most_kw * (most_kw >= self.least_kw(bus, group) - TINY)
        return self._most_kw[key]

    def intake_kw(self, visit: Visit, group: int, energy: float, step: int) -> tuple[float, float]:
        """What the battery takes in a step at full power, and what would fill it.

        `energy` is what it arrived with and has been charged since.
        """
        vehicle, heated = self.vehicles[visit.bus], step - visit.heats_from
        room_kwh, per_kw = vehicle.full_kwh - energy, vehicle.kwh_per_kw
        if heated >= 0:
            energy -= visit.heating_kwh * heated
            room_kwh += visit.heating_kwh * (heated + 1)
        return vehicle.gain_kwh(
            energy, vehicle.power_kw[group] * per_kw
        ) / per_kw, room_kwh / per_kw

    def deliverable_kw(self) -> float:
        """No more than this reaches the buses: the least over two covers by disjoint circuits."""
        piles_kw = {pile.number: pile.power_kw for pile in self.case.piles.listed()}
        by_size = sorted(enumerate(self.case.circuits), key=lambda pair: len(pair[1].piles))
        totals = []
        for circuits in (by_size, by_size[::-1]):
            left, total_kw = dict(piles_kw), 0.0
            for index, circuit in circuits:
                if all(number in left for number in circuit.piles):
                    own_kw = sorted((left.pop(number) for number in circuit.piles), reverse=True)
                    total_kw += min(sum(own_kw[: circuit.at_once]), self.circuit_kw[index])
            totals.append(total_kw + sum(left.values()))
        return min(totals)

    def moves(self, visit: Visit, hold: Hold) -> Iterator[tuple[int, int, bool]]:
        """The crew's work for a hold: the step, the group, and whether it plugs the bus in."""
        if visit.home is not None and hold.vacates is not None:
            yield hold.vacates, visit.home, False
        if hold.vacates is not None or hold.plug_in != visit.arrive or visit.parked:
            yield hold.plug_in, hold.group, True
        if hold.unplug != visit.depart:
            yield hold.unplug, hold.group, False

    def count_moves(self, holds: Holds) -> int:
        pairs = zip(self.visits, holds, strict=True)
        return sum(1 for visit, hold in pairs if hold for _ in self.moves(visit, hold))

    def staying_put(self) -> list[Hold | None]:
        """Buses that are plugged in stay so, and no other is plugged in."""
        return [None if v.home is None else Hold(v.home, 0, v.depart) for v in self.visits]
