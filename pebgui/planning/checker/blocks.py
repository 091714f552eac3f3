"""The rules for buses and piles where a charge is one block at full power."""

from collections import defaultdict
from itertools import pairwise

from pebgui.domain.case import Case, CaseBus, CasePile
from pebgui.domain.plan import Block, Plan
from pebgui.planning.checker.site import TOLERANCE, SiteAudit


def pile_limit_kw(pile: CasePile, step: int) -> float:
    """0 while it is blocked, or capped lower than it can go."""
    if any(start <= step < end for start, end in pile.blocked):
        return 0.0
    if pile.cap and step < pile.cap.steps and pile.cap.kw < pile.power_kw:
        return pile.cap.kw if pile.min_kw is not None and pile.min_kw <= pile.cap.kw else 0.0
    return pile.power_kw


def after_step(bus: CaseBus, energy_kwh: float, offered_kwh: float) -> float:
    """Follow the charge curve through a step in which full power would deliver `offered_kwh`."""
    share = 1.0
    for soc, next_share in bus.curve:
        to_knot_kwh = soc * bus.capacity_kwh - energy_kwh
        if to_knot_kwh >= offered_kwh * share:
            break
        if to_knot_kwh > 0:
            energy_kwh += to_knot_kwh
            offered_kwh -= to_knot_kwh / share
        share = next_share
    return energy_kwh + offered_kwh * share


class BlockAudit(SiteAudit):
    """Follows each bus through its stays, and each pile through its buses."""

    def __init__(self, case: Case, plan: Plan) -> None:
        super().__init__(case, plan)
        self.piles = {pile.number: pile for pile in case.piles.listed()}
        self._blocks: dict[tuple[str, int], list[Block]] = defaultdict(list)
        """By bus and stay."""

    def check_shape(self) -> None:
        case, plan = self.case, self.plan
        if plan.start != case.start:
            self.faults.append(f"the plan starts at {plan.start}, the case at {case.start}")
        for name, values in (("storage_kw", plan.storage_kw), ("grid_kw", plan.grid_kw)):
            if len(values) != case.steps:
                self.faults.append(f"{name} has {len(values)} values for {case.steps} steps")
        buses = {bus.id: bus for bus in case.buses}
        for block in plan.charging:
            if (bus := buses.get(block.bus)) is None or block.pile not in self.piles:
                self.faults.append(f"the case has no bus {block.bus} or no pile {block.pile}")
                continue
            stay = next((i for i in range(len(bus.stays)) if self.is_within(bus, i, block)), None)
            if stay is None:
                self.faults.append(
                    f"{bus.id}: steps {block.start} to {block.end} are not within one stay"
                )
            else:
                self._blocks[bus.id, stay].append(block)

    def is_within(self, bus: CaseBus, index: int, block: Block) -> bool:
        stay = bus.stays[index]
        return max(stay.arrive, stay.ready) <= block.start < block.end <= stay.depart

    def check_buses(self) -> None:
        short: dict[str, float] = {}
        for bus in self.case.buses:
            short |= self._walk(bus)
        told = {s.bus: s.kwh for s in self.plan.shortfalls}
        told |= {f"{d.bus} at departure {d.stay}": d.kwh for d in self.plan.short_departures}
        for who in sorted(short.keys() | told.keys()):
            stated, found = told.get(who, 0.0), short.get(who, 0.0)
            if abs(stated - found) > 1.01 * TOLERANCE:
                self.faults.append(f"{who} is {found:.2f} kWh short, not {stated:.2f}")
        for bus in self.case.buses:
            self._check_running(bus, self._blocks[bus.id, 0])

    def _walk(self, bus: CaseBus) -> dict[str, float]:
        """Return how short the bus is, in all and at each departure."""
        energy, worst, short = bus.soc * bus.capacity_kwh, 0.0, {}
        for index, stay in enumerate(bus.stays):
            inside = self._blocks[bus.id, index]
            if len(inside) > 1:
                self.faults.append(f"{bus.id}: stay {index} has {len(inside)} blocks")
            energy = self._stay(bus, index, inside[0] if inside else None, energy)
            energy -= stay.trip_kwh
            lacking = bus.min_soc * bus.capacity_kwh + stay.reserve_kwh - energy
            worst = max(worst, lacking)
            if lacking > 0 and (stay.depart < self.case.steps or stay.trip_kwh > 0):
                short[f"{bus.id} at departure {index}"] = lacking
        return short | {bus.id: max(worst, bus.end_soc * bus.capacity_kwh - energy)}

    def _power_kw(self, bus: CaseBus, pile: int) -> float:
        return min(self.piles[pile].power_kw, bus.max_power_kw or float("inf"))

    def _kwh_per_kw(self, bus: CaseBus) -> float:
        return self.case.step_hours * bus.charge_efficiency

    def _stay(self, bus: CaseBus, index: int, block: Block | None, before_kwh: float) -> float:
        """Return what the bus leaves with."""
        if block is None:
            return before_kwh
        kwh_per_kw = self._kwh_per_kw(bus)
        offered_kwh, energy = self._power_kw(bus, block.pile) * kwh_per_kw, before_kwh
        for step in range(block.start, block.end):
            reached = after_step(bus, energy, offered_kwh)
            self.demand_kw[step] += (reached - energy) / kwh_per_kw
            energy = reached
        if energy > bus.max_soc * bus.capacity_kwh + TOLERANCE:
            self.faults.append(f"{bus.id}: charged past full by step {block.end}")
        if abs(energy - before_kwh - block.kwh) > TOLERANCE:
            self.faults.append(
                f"{bus.id}: a block adds {energy - before_kwh:.2f} kWh, not {block.kwh:.2f}"
            )
        return energy

    def _check_running(self, bus: CaseBus, blocks: list[Block]) -> None:
        """A running charge stops early only when the bus is full or leaves, or for the grid."""
        if not bus.running_steps or bus.on_pile is None or not bus.stays:
            return
        if bus.stays[0].arrive or bus.stays[0].ready:
            return
        block = next((b for b in blocks if b.start == 0 and b.pile == bus.on_pile), None)
        ran, added_kwh = (block.end, block.kwh) if block else (0, 0.0)
        if ran >= min(bus.running_steps, bus.stays[0].depart):
            return
        offered_kwh = self._power_kw(bus, bus.on_pile) * self.case.step_hours
        energy = bus.soc * bus.capacity_kwh + added_kwh
        next_kwh = after_step(bus, energy, offered_kwh * bus.charge_efficiency)
        forced = (b for b in self.case.buses if b.running_steps > ran)
        wanted_kw = sum(self._power_kw(b, b.on_pile) for b in forced if b.on_pile is not None)
        grid_is_short = self.case.other_load_kw[ran] + wanted_kw > self.limit_kw[ran]
        if next_kwh < bus.max_soc * bus.capacity_kwh - TOLERANCE and not grid_is_short:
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
        self._check_turns(turns)

    def _check_turns(self, turns: dict[int, list[tuple[int, int, str]]]) -> None:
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
        pile = self.piles[block.pile]
        steps = range(free_from, block.end) if pile.blocked or pile.cap else ()
        if not all(pile_limit_kw(pile, step) for step in steps):
            self.faults.append(f"{bus.id} charges on pile {block.pile} while it is blocked")
