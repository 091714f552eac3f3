"""Augmented Lagrangian decomposition by bus, as in `fast`, with crew and circuits priced too."""

from collections.abc import Sequence

import numpy as np

from pebgui.planning.fast.decomposition import PEAK_LEEWAY
from pebgui.planning.fast.prices import PowerPrices, SlotPrices
from pebgui.planning.lp.relaxation import RelaxedOptimum
from pebgui.planning.model.arrays import TINY, Floats
from pebgui.planning.model.headroom import Headroom
from pebgui.planning.model.vehicle import ChargeBlock
from pebgui.planning.yard.model import Hold, Holds, YardModel
from pebgui.planning.yard.occupancy import Occupancy
from pebgui.planning.yard.options import HoldOptions

MODULATED_PENALTY, ON_OFF_PENALTY = 0.3, 30.0
"""The highest penalty on power. Modulation evens out what blocks at full power overshoot."""
REPAIR_PENALTIES = (3.0, 30.0, 1e3, 1e5)
"""Rising, so that the bus that loses least is the one to give way."""
BARRED = 1e9
"""In steps' costs: more than any penalty can add up to."""
ALL, FIRM = 0, 1
"""Loads are kept twice: of all piles, and of those that cannot be turned down."""


class HoldDecomposition:
    """Holds one set of holds, which may overbook, and changes it a bus at a time."""

    def __init__(
        self,
        model: YardModel,
        relaxed: RelaxedOptimum,
        previous: Holds,
        random: np.random.Generator,
    ) -> None:
        self._model, self._previous, self._random = model, previous, random
        self._options: dict[int, HoldOptions] = {}
        self.power = PowerPrices(model, relaxed)
        steps, step_cost = model.site.steps, self.power.step_cost
        self._slots = SlotPrices(np.vstack((relaxed.pile_price, np.zeros(steps))), step_cost)
        self._circuits = SlotPrices(np.zeros((len(model.circuit_kw), steps)), step_cost)
        self._barred = BARRED * max(float(step_cost.max()), model.move_cost)
        self._member = np.zeros((len(model.groups), len(model.circuit_kw)))
        self._pile_kw = np.full((len(model.circuit_kw), 1), TINY)
        """By circuit: what one more pile adds."""
        for index, group in enumerate(model.groups):
            own = list(group.circuits)
            self._member[index, own] = 1
            pile_kw = min([group.power_kw, *model.circuit_kw[own]])
            self._pile_kw[own] = np.maximum(self._pile_kw[own], pile_kw)
        self._on_off = any(group.min_kw is None for group in model.groups)
        self._strictness = 1.0
        self._most_kw = Headroom(model.site, model.site.limit_kw).most_kw
        site = model.site
        self._under_peak_kw = Headroom(site, site.cap_kw(relaxed.peak_kw)).most_kw
        leeway_kw = PEAK_LEEWAY * model.cost_scale / site.peak_price if site.peak_price else 0.0
        self._highest_peak_kw = relaxed.peak_kw + leeway_kw * (
            relaxed.peak_kw > site.paid_kw + TINY
        )

    def learn(self, priced: RelaxedOptimum) -> None:
        """Correct the prices by the duals of the holds that were priced last."""
        site, peak_kw = self._model.site, min(priced.peak_kw, self._highest_peak_kw)
        self.power.learn(priced.load_kw, peak_kw, priced.stored_price)
        self._under_peak_kw = Headroom(site, site.cap_kw(peak_kw)).most_kw

    def tighten(self) -> None:
        """Holds have left a bus short of power, so weigh the limits on power more heavily."""
        self._strictness = min(self._strictness * 10, ON_OFF_PENALTY / MODULATED_PENALTY)

    def start_from(self, occupancy: Occupancy, kw: Floats) -> None:
        """With these holds, in which the buses draw these powers."""
        model, steps = self._model, self._model.site.steps
        self.occupancy, self.kw = occupancy, kw.copy()
        self._load_kw = np.zeros((2, steps))
        self._circuit_kw, self._drawing = np.zeros((2, 2, len(model.circuit_kw), steps))
        for bus in range(len(model.vehicles)):
            self._count_load(bus, 1.0)

    def _count_load(self, bus: int, sign: float) -> None:
        for index in self._model.visits_of[bus]:
            if (hold := self.occupancy.holds[index]) and hold.end > hold.start:
                group, steps = self._model.groups[hold.group], slice(hold.start, hold.end)
                layers, kw = slice(1 + (group.min_kw is None)), sign * self.kw[bus, steps]
                self._load_kw[layers, steps] += kw
                for circuit in group.circuits:
                    self._circuit_kw[layers, circuit, steps] += kw
                    self._drawing[layers, circuit, steps] += np.sign(kw)

    def put(self, bus: int, holds: Holds) -> None:
        """Replace a bus's holds, and its load by that of their blocks."""
        self._count_load(bus, -1.0)
        vehicle = self._options_of(bus).vehicle
        self.kw[bus], energy = 0, vehicle.start_kwh
        for index, hold, used_kwh in zip(
            self._model.visits_of[bus], holds, vehicle.used_kwh, strict=True
        ):
            self.occupancy.put(index, hold)
            if hold and hold.end > hold.start:
                kw, added_kwh = vehicle.draw(energy, ChargeBlock(hold.group, hold.start, hold.end))
                self.kw[bus, hold.start : hold.end] = kw
                energy = min(energy + added_kwh, max(energy, vehicle.full_kwh))
            energy -= used_kwh
        self._count_load(bus, 1.0)

    def remove(self, bus: int) -> None:
        self.put(bus, [None] * len(self._model.visits_of[bus]))

    def _options_of(self, bus: int) -> HoldOptions:
        if bus not in self._options:
            self._options[bus] = HoldOptions(self._model, bus, self._previous)
        return self._options[bus]

    def _set_penalty(self, penalty: float) -> None:
        self._slots.set_penalty(penalty)
        penalty = min(
            penalty * self._strictness,
            ON_OFF_PENALTY if self._on_off else MODULATED_PENALTY * self._strictness,
        )
        self.power.set_penalty(penalty)
        self._circuits.set_penalty(penalty)

    def _circuit_room(self, layer: int, circuits: list[int] | slice) -> Floats:
        """How many more piles can deliver."""
        model = self._model
        room_kw = model.circuit_kw[circuits, None] - self._circuit_kw[layer, circuits]
        piles = room_kw / self._pile_kw[circuits]
        piles = np.floor(piles + TINY) if self._on_off else piles
        outlets = model.at_once[circuits, None] - self._drawing[layer, circuits]
        return np.asarray(np.minimum(piles, outlets))

    def _best_response(self, bus: int, *, feasible: bool) -> None:
        """Give one bus its best holds: at the prices, or at true costs in the room that is left."""
        model, options = self._model, self._options_of(bus)
        self.remove(bus)
        powers_kw = options.vehicle.power_kw.values()
        by_power = {kw: self.power.charging_cost(self._load_kw[ALL], kw) for kw in set(powers_kw)}
        charging = np.array([by_power[kw] for kw in powers_kw])
        member = self._member[options.groups]
        if circuits := np.flatnonzero(member.any(axis=0)).tolist():
            member = member[:, circuits]
            charging += member @ self._circuits.cost(self._circuit_room(ALL, circuits), circuits)
        rows = [*options.groups, -1]
        free = self.occupancy.free[rows]
        if feasible:
            slots = np.where(free < 1, self._barred, 0.0)
            slots[-1, free[-1] < 1] = np.inf
            self._keep_firm_limits(options, charging)
        else:
            slots = self._slots.cost(free, rows)
            slots[-1, model.crew < 1] = np.inf
        moving, last_pile = slots[-1] + model.move_cost, (free[:-1] < 2) & feasible
        self.put(bus, options.best(charging, slots[:-1], moving, last_pile, self._barred))

    def _keep_firm_limits(self, options: HoldOptions, charging: Floats) -> None:
        """An on/off pile may pass no limit, and pays for the peak that it would raise."""
        model, site = self._model, self._model.site
        for line, (group, kw) in enumerate(options.vehicle.power_kw.items()):
            if options.on_off[line]:
                load_kw, own = self._load_kw[FIRM] + kw, list(model.groups[group].circuits)
                raised_kw = np.maximum(load_kw - self._under_peak_kw, 0)
                raised_kw -= max((self._load_kw[FIRM] - self._under_peak_kw).max(), 0)
                charging[line] += site.peak_price * np.maximum(raised_kw, 0) / site.window_steps[0]
                room_kw = model.circuit_kw[own, None] - self._circuit_kw[FIRM, own]
                full = (room_kw < kw - TINY) | (
                    self._drawing[FIRM, own] >= model.at_once[own, None]
                )
                charging[line, (load_kw > self._most_kw + TINY) | full.any(axis=0)] = self._barred

    def shuffled(self, buses: Sequence[int]) -> list[int]:
        return [buses[index] for index in self._random.permutation(len(buses))]

    def price_iteration(self, penalty: float) -> None:
        """A Gauss-Seidel sweep of best responses, which may overbook, then a multiplier update."""
        self._set_penalty(penalty)
        for bus in self.shuffled(self._model.chargeable):
            self._best_response(bus, feasible=False)
        self.power.update(self._load_kw[ALL])
        self._slots.update(self.occupancy.free)
        self._circuits.update(self._circuit_room(ALL, slice(None)))

    def reinsert(self, buses: Sequence[int]) -> None:
        """Give these buses, in this order, their best holds in the room that the others leave."""
        self._set_penalty(ON_OFF_PENALTY)
        for bus in buses:
            self._best_response(bus, feasible=True)

    def make_feasible(self) -> None:
        """Primal repair: buses that overbook respond to ever higher penalties, and then to none."""
        for penalty in REPAIR_PENALTIES:
            self._set_penalty(penalty)
            for bus in self.shuffled(self.occupancy.overbooked_buses()):
                if self._overbooks(bus):
                    self._best_response(bus, feasible=False)
        for bus in self.shuffled(self._model.chargeable if self._on_off else []):
            if self._overloads(bus):
                self.reinsert([bus])
        # A bus that no one is there to unplug keeps its pile, so it takes a second pass.
        for _ in range(2):
            for bus in self.shuffled(self.occupancy.overbooked_buses()):
                if self._overbooks(bus):
                    self.reinsert([bus])
        # Only a bus that is back within a changeover can still be in its own way.
        while buses := self.occupancy.overbooked_buses():
            self._give_up_holds(buses)

    def _give_up_holds(self, buses: list[int]) -> None:
        staying_put = self._model.staying_put()
        for bus in buses:
            own = self._model.visits_of[bus]
            for index in reversed(own):
                if self.occupancy.overbooks(index):
                    holds: list[Hold | None] = self.occupancy.holds[own.start : own.stop]
                    holds[index - own.start] = staying_put[index]
                    self.put(bus, holds)

    def _overbooks(self, bus: int) -> bool:
        return any(map(self.occupancy.overbooks, self._model.visits_of[bus]))

    def _overloads(self, bus: int) -> bool:
        """Whether an on/off block of the bus takes part in passing a limit or the peak."""
        model = self._model
        for index in model.visits_of[bus]:
            if (hold := self.occupancy.holds[index]) and model.groups[hold.group].min_kw is None:
                steps, own = slice(hold.start, hold.end), list(model.groups[hold.group].circuits)
                over = self._load_kw[FIRM, steps] > self._under_peak_kw[steps] + TINY
                if over.any() or (self._circuit_room(FIRM, own)[:, steps] < 0).any():
                    return True
        return False
