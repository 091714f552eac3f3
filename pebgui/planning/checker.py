"""Check a plan against its case, step by step.

It imports nothing from the solvers, and uses none of their arithmetic, so that a mistake of theirs
is not repeated here.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

from pebgui.domain.case import Case, CaseBus, CaseStorage
from pebgui.domain.curve import power_share
from pebgui.domain.plan import Block, Plan

TOLERANCE = 1e-2
"""In kW and in kWh."""


def check_plan(case: Case, plan: Plan) -> list[str]:
    """Every rule that the plan breaks and every figure that it misstates. Empty if it is sound."""
    if faults := list(_check_shape(case, plan)):
        return faults
    audit = _Audit(case, plan)
    audit.check_buses()
    audit.check_piles()
    audit.check_grid()
    audit.check_costs(audit.check_storage())
    return audit.faults


def _check_shape(case: Case, plan: Plan) -> Iterator[str]:
    if plan.start != case.start:
        yield f"the plan starts at {plan.start}, the case at {case.start}"
    for name, values in (("storage_kw", plan.storage_kw), ("grid_kw", plan.grid_kw)):
        if len(values) != case.steps:
            yield f"{name} has {len(values)} values for {case.steps} steps"
    buses = {bus.id: bus for bus in case.buses}
    piles = {pile.number for pile in case.piles.listed()}
    for block in plan.charging:
        bus = buses.get(block.bus)
        if bus is None or block.pile not in piles:
            yield f"the case has no bus {block.bus} or no pile {block.pile}"
        elif not any(s.arrive <= block.start < block.end <= s.depart for s in bus.stays):
            yield f"{bus.id}: steps {block.start} to {block.end} are not within one stay"


def _after_step(bus: CaseBus, energy_kwh: float, offered_kwh: float) -> float:
    """Follow the charge curve through a step in which full power would deliver `offered_kwh`."""
    share = power_share(bus.curve, energy_kwh / bus.capacity_kwh) if bus.curve else 1.0
    for soc, next_share in bus.curve:
        to_knot_kwh = soc * bus.capacity_kwh - energy_kwh
        if 0 <= to_knot_kwh < offered_kwh * share:
            energy_kwh += to_knot_kwh
            offered_kwh -= to_knot_kwh / share
            share = next_share
    return energy_kwh + offered_kwh * share


class _Audit:
    def __init__(self, case: Case, plan: Plan) -> None:
        self.case, self.plan = case, plan
        self.piles = {pile.number: pile for pile in case.piles.listed()}
        self.demand_kw = list(case.other_load_kw)
        limit_kw = float("inf") if case.grid_limit_kw is None else case.grid_limit_kw
        self.limit_kw = [max(limit_kw, other) for other in case.other_load_kw]
        self.faults: list[str] = []

    def check_buses(self) -> None:
        blocks = defaultdict(list)
        for block in self.plan.charging:
            blocks[block.bus].append(block)
        short: dict[str, float] = {}
        for bus in self.case.buses:
            short |= self._walk(bus, blocks[bus.id])
        told = {s.bus: s.kwh for s in self.plan.shortfalls}
        told |= {f"{d.bus} at departure {d.stay}": d.kwh for d in self.plan.short_departures}
        for who in sorted(short.keys() | told.keys()):
            stated, found = told.get(who, 0.0), short.get(who, 0.0)
            if abs(stated - found) > 1.01 * TOLERANCE:
                self.faults.append(f"{who} is {found:.2f} kWh short, not {stated:.2f}")
        for bus in self.case.buses:
            self._check_running(bus, blocks[bus.id])

    def _walk(self, bus: CaseBus, blocks: list[Block]) -> dict[str, float]:
        """Return how short the bus is, in all and at each departure."""
        energy, worst, short = bus.soc * bus.capacity_kwh, 0.0, {}
        for index, stay in enumerate(bus.stays):
            inside = [block for block in blocks if stay.arrive <= block.start < stay.depart]
            if len(inside) > 1:
                self.faults.append(f"{bus.id}: stay {index} has {len(inside)} blocks")
            for block in inside:
                energy = self._charge(bus, block, energy)
            energy -= stay.trip_kwh
            lacking = bus.min_soc * bus.capacity_kwh + stay.reserve_kwh - energy
            worst = max(worst, lacking)
            if lacking > 0 and (stay.depart < self.case.steps or stay.trip_kwh > 0):
                short[f"{bus.id} at departure {index}"] = lacking
        return short | {bus.id: max(worst, bus.end_soc * bus.capacity_kwh - energy)}

    def _power_kw(self, bus: CaseBus, pile: int) -> float:
        return min(self.piles[pile].power_kw, bus.max_power_kw or float("inf"))

    def _charge(self, bus: CaseBus, block: Block, before_kwh: float) -> float:
        kwh_per_kw = self.case.step_hours * bus.charge_efficiency
        offered_kwh, energy = self._power_kw(bus, block.pile) * kwh_per_kw, before_kwh
        for step in range(block.start, block.end):
            reached = _after_step(bus, energy, offered_kwh)
            self.demand_kw[step] += (reached - energy) / kwh_per_kw
            energy = reached
        if energy > bus.capacity_kwh + TOLERANCE:
            self.faults.append(f"{bus.id}: charged past full by step {block.end}")
        if abs(energy - before_kwh - block.kwh) > TOLERANCE:
            self.faults.append(
                f"{bus.id}: a block adds {energy - before_kwh:.2f} kWh, not {block.kwh:.2f}"
            )
        return energy

    def _check_running(self, bus: CaseBus, blocks: list[Block]) -> None:
        """A running charge stops early only when the bus is full or leaves, or for the grid."""
        if not bus.running_steps or bus.on_pile is None or not bus.stays or bus.stays[0].arrive:
            return
        block = next((b for b in blocks if b.start == 0 and b.pile == bus.on_pile), None)
        ran, added_kwh = (block.end, block.kwh) if block else (0, 0.0)
        if ran >= min(bus.running_steps, bus.stays[0].depart):
            return
        offered_kwh = self._power_kw(bus, bus.on_pile) * self.case.step_hours
        energy = bus.soc * bus.capacity_kwh + added_kwh
        next_kwh = _after_step(bus, energy, offered_kwh * bus.charge_efficiency)
        forced = (b for b in self.case.buses if b.running_steps > ran)
        wanted_kw = sum(self._power_kw(b, b.on_pile) for b in forced if b.on_pile is not None)
        grid_is_short = self.case.other_load_kw[ran] + wanted_kw > self.limit_kw[ran]
        if next_kwh < bus.capacity_kwh - TOLERANCE and not grid_is_short:
            self.faults.append(f"{bus.id}: its running charge is cut off at step {ran}")

    def check_piles(self) -> None:
        buses = {bus.id: bus for bus in self.case.buses}
        turns = defaultdict(list)
        for bus in self.case.buses:
            if bus.on_pile is not None:
                turns[bus.on_pile].append((0, 0, bus.id))
        for block in self.plan.charging:
            turns[block.pile].append((block.start, block.end, block.bus))
            self._check_place(buses[block.bus], block)
        for pile, on_pile in turns.items():
            for (_, end, first), (start, _, second) in pairwise(sorted(on_pile)):
                if first != second and start < end + self.case.piles.changeover_steps:
                    self.faults.append(
                        f"pile {pile}: {second} starts at step {start}, before {first} has made way"
                    )

    def _check_place(self, bus: CaseBus, block: Block) -> None:
        at_home = block.pile == bus.on_pile
        if not (at_home or bus.piles is None or block.pile in bus.piles):
            self.faults.append(f"{bus.id} does not fit pile {block.pile}")
        moved = bus.on_pile is not None and not at_home
        if moved and block.start < self.case.piles.changeover_steps:
            self.faults.append(f"{bus.id} cannot reach pile {block.pile} by step {block.start}")
        free_from = bus.running_steps if at_home and block.start == 0 else block.start
        for start, end in self.piles[block.pile].blocked:
            if max(start, free_from) < min(end, block.end):
                self.faults.append(f"{bus.id} charges on pile {block.pile} while it is blocked")

    def check_grid(self) -> None:
        series = zip(self.demand_kw, self.plan.storage_kw, self.plan.grid_kw, strict=True)
        for step, (demand, storage, stated) in enumerate(series):
            grid = demand + storage
            if abs(grid - stated) > TOLERANCE:
                self.faults.append(f"step {step} imports {grid:.1f} kW, not {stated:.1f}")
            if grid > self.limit_kw[step] + TOLERANCE:
                self.faults.append(f"{grid:.0f} kW at step {step} is past the grid limit")
            if storage < -TOLERANCE and grid < -TOLERANCE:
                self.faults.append(f"storage exports at step {step}")

    def check_storage(self) -> float:
        """Return the cost of its wear."""
        storage, hours = self.case.storage, self.case.step_hours
        if storage is None:
            if any(abs(power) > TOLERANCE for power in self.plan.storage_kw):
                self.faults.append("storage power in a case without storage")
            return 0.0
        energy, stored = storage.soc * storage.capacity_kwh, 0.0
        for step, power in enumerate(self.plan.storage_kw):
            if power > 0:
                energy += (gain := power * hours * storage.charge_efficiency)
                stored += gain
            else:
                energy += power * hours / storage.discharge_efficiency
            self._check_storage_step(storage, step, power, energy)
        end_kwh = storage.end_soc * storage.capacity_kwh
        if energy < end_kwh - TOLERANCE and not self._end_may_give_way(storage):
            self.faults.append(f"storage: ends {end_kwh - energy:.1f} kWh below end_soc")
        return stored * storage.wear_per_kwh

    def _check_storage_step(
        self, storage: CaseStorage, step: int, power_kw: float, energy_kwh: float
    ) -> None:
        floor_kwh = storage.min_soc * storage.capacity_kwh
        if not -storage.discharge_kw - TOLERANCE <= power_kw <= storage.charge_kw + TOLERANCE:
            self.faults.append(f"storage: {power_kw:.1f} kW at step {step} is past its rating")
        if energy_kwh > storage.capacity_kwh + TOLERANCE:
            self.faults.append(f"storage: past full at step {step}")
        if power_kw < -TOLERANCE and energy_kwh < floor_kwh - TOLERANCE:
            self.faults.append(f"storage: discharged below its floor at step {step}")
        if step >= len(storage.forced_kw):
            return
        forced_kw, grid_kw = storage.forced_kw[step], self.demand_kw[step] + power_kw
        if forced_kw > 0:
            rated_kw = min(forced_kw, storage.charge_kw)
            slack = min(storage.capacity_kwh - energy_kwh, self.limit_kw[step] - grid_kw)
        else:
            rated_kw = max(forced_kw, -storage.discharge_kw)
            slack = min(energy_kwh - floor_kwh, grid_kw)
        between = min(rated_kw, 0) - TOLERANCE <= power_kw <= max(rated_kw, 0) + TOLERANCE
        if abs(power_kw - rated_kw) > TOLERANCE and not (between and slack <= TOLERANCE):
            self.faults.append(f"storage: {power_kw:.1f} kW at step {step} is not the forced power")

    def _end_may_give_way(self, storage: CaseStorage) -> bool:
        """To what is forced, or because charging all the time would not reach it."""
        if storage.forced_kw or any(bus.running_steps or bus.priority for bus in self.case.buses):
            return True
        rooms = zip(self.limit_kw, self.case.other_load_kw, strict=True)
        most_kw = sum(min(storage.charge_kw, limit - other) for limit, other in rooms)
        most_kwh = most_kw * self.case.step_hours * storage.charge_efficiency
        return most_kwh < (storage.end_soc - storage.soc) * storage.capacity_kwh

    def check_costs(self, wear: float) -> None:
        case, plan, meter = self.case, self.plan, self.case.demand_window
        imports = [max(d + s, 0.0) for d, s in zip(self.demand_kw, plan.storage_kw, strict=True)]
        series = zip(case.price_per_kwh, imports, case.other_load_kw, strict=True)
        energy = case.step_hours * sum(price * (kw - max(other, 0)) for price, kw, other in series)
        metered = [meter.elapsed_mean_kw] * meter.elapsed_steps + imports
        windows = (metered[k : k + meter.steps] for k in range(0, len(metered), meter.steps))
        peak = max(sum(window) / len(window) for window in windows)
        capacity = case.capacity_charge_per_kw * max(peak, case.peak_already_paid_kw)
        for name, stated, found in (
            ("peak_kw", plan.peak_kw, peak),
            ("energy_cost", plan.energy_cost, energy),
            ("wear_cost", plan.wear_cost, wear),
            ("capacity_cost", plan.capacity_cost, capacity),
            ("cost", plan.cost, energy + wear + capacity),
        ):
            if abs(stated - found) > TOLERANCE + 1e-6 * abs(found):
                self.faults.append(f"{name} is {found:.2f}, not {stated:.2f}")
