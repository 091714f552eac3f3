"""The rules of a yard: powers by step, piles that are held, circuits and the crew."""

from collections import Counter, defaultdict
from itertools import pairwise

from pebgui.domain.case import Case, CaseBus, Stay
from pebgui.domain.plan import Block, Plan
from pebgui.planning.checker.blocks import BlockAudit, after_step, pile_limit_kw
from pebgui.planning.checker.site import TOLERANCE


class YardAudit(BlockAudit):
    """Checks the buses and piles of a plan whose entries have `plug_in`, `unplug` and `kw`."""

    def __init__(self, case: Case, plan: Plan) -> None:
        super().__init__(case, plan)
        self._pile_kw: dict[int, dict[int, float]] = defaultdict(dict)
        self._turns: dict[int, list[tuple[int, int, str]]] = defaultdict(list)
        self._moves: list[tuple[int, str, int, bool]] = []
        self._unplugged: dict[tuple[str, int], int] = {}
        for move in reversed(plan.moves):
            if not move.plugs_in:
                self._unplugged[move.bus, move.pile] = move.step

    def is_within(self, bus: CaseBus, index: int, block: Block) -> bool:
        stay = bus.stays[index]
        if block.plug_in is None or block.unplug is None or block.kw is None:
            return False
        arrive = 0 if bus.on_pile is not None and not index else stay.arrive
        in_order = arrive <= block.plug_in <= block.start < block.end <= block.unplug <= stay.depart
        return in_order and len(block.kw) == block.end - block.start

    def _stay(self, bus: CaseBus, index: int, block: Block | None, energy: float) -> float:
        stay = bus.stays[index]
        self._note_holding(bus, index, block)
        heating_kwh = stay.precondition_kw * self.case.step_hours
        heats_from = max(stay.depart - stay.precondition_steps, stay.arrive)
        if block:
            self._check_power(bus, stay, block, energy, heats_from)
        added_kwh = sum(block.kw or ()) * self._kwh_per_kw(bus) if block else 0.0
        if block and abs(added_kwh - block.kwh) > TOLERANCE:
            self.faults.append(f"{bus.id}: a block adds {added_kwh:.2f} kWh, not {block.kwh:.2f}")
        return energy + added_kwh - heating_kwh * (stay.depart - heats_from)

    def _check_power(
        self, bus: CaseBus, stay: Stay, block: Block, energy: float, heats_from: int
    ) -> None:
        pile, per_kw = self.piles[block.pile], self._kwh_per_kw(bus)
        full_kw, own_kw = self._power_kw(bus, block.pile), self._pile_kw[block.pile]
        heating_kwh = stay.precondition_kw * self.case.step_hours
        top_kwh, ready = bus.max_soc * bus.capacity_kwh + TOLERANCE, max(stay.arrive, stay.ready)
        running = bus.running_steps if block.pile == bus.on_pile and not block.plug_in else 0
        limited, on_off = pile.blocked or pile.cap, pile.min_kw is None and any(block.kw or ())
        for step, kw in enumerate(block.kw or (), start=block.start):
            if not (kw or on_off):
                continue
            level = energy - heating_kwh * max(step - heats_from, 0)
            most_kw = (after_step(bus, level, full_kw * per_kw) - level) / per_kw
            least_kw = most_kw if pile.min_kw is None else pile.min_kw
            if not least_kw - TOLERANCE <= kw <= most_kw + TOLERANCE or step < ready:
                self.faults.append(f"{bus.id}: {kw:.1f} kW at step {step} is out of range")
            if (
                limited
                and kw > (pile_limit_kw(pile, step) or full_kw * (step < running)) + TOLERANCE
            ):
                self.faults.append(f"{bus.id} passes the cap or block of pile {block.pile}")
            if level + kw * per_kw - heating_kwh * (step >= heats_from) > top_kwh:
                self.faults.append(f"{bus.id}: charged past full by step {step + 1}")
            energy += kw * per_kw
            own_kw[step] = kw
            self.demand_kw[step] += kw

    def _note_holding(self, bus: CaseBus, index: int, block: Block | None) -> None:
        """Work out the moves from the entries. Only the first off `on_pile` has no entry."""
        stay, home = bus.stays[index], None if index else bus.on_pile
        stays_home = block is not None and block.pile == home and not block.plug_in
        if home is not None and not stays_home:
            left = self._unplugged.get((bus.id, home), stay.depart)
            left = min(left, stay.depart) if block else 0
            self._turns[home].append((0, left, bus.id))
            self._moves += [(left, bus.id, home, False)] * (stay.depart > 0)
            if block and (block.plug_in or 0) < left + self.case.piles.changeover_steps:
                self.faults.append(f"{bus.id} cannot reach pile {block.pile} in time")
        if block is None:
            return
        plug_in, unplug = block.plug_in or 0, block.unplug or 0
        self._turns[block.pile].append((plug_in, unplug, bus.id))
        if not (block.pile == bus.on_pile or bus.piles is None or block.pile in bus.piles):
            self.faults.append(f"{bus.id} does not fit pile {block.pile}")
        by_driver = home is None and plug_in == stay.arrive and not (bus.parked and not index)
        self._moves += [(plug_in, bus.id, block.pile, True)] * (not stays_home and not by_driver)
        self._moves += [(unplug, bus.id, block.pile, False)] * (unplug != stay.depart)

    def _check_running(self, bus: CaseBus, blocks: list[Block]) -> None:
        """A running charge gives way only to a full battery, the grid, a circuit or a cap."""
        if not bus.running_steps or bus.on_pile is None or not bus.stays:
            return
        stay, pile, per_kw = bus.stays[0], self.piles[bus.on_pile], self._kwh_per_kw(bus)
        if stay.arrive or stay.ready:
            return
        energy, full_kw = bus.soc * bus.capacity_kwh, self._power_kw(bus, pile.number)
        for step in range(min(bus.running_steps, stay.depart)):
            kw = self._pile_kw[pile.number].get(step, 0.0)
            wanted_kw = (after_step(bus, energy, full_kw * per_kw) - energy) / per_kw
            if pile.min_kw is not None:
                limit_kw = pile_limit_kw(pile, step) or full_kw
                wanted_kw = min(wanted_kw, bus.running_kw or full_kw, limit_kw)
            room_kw = (bus.max_soc * bus.capacity_kwh - energy) / per_kw
            able = (pile.min_kw or 0) + TOLERANCE < wanted_kw < room_kw - TOLERANCE
            if kw < wanted_kw - TOLERANCE:
                if able and not self._is_crowded(pile.number, step):
                    self.faults.append(f"{bus.id}: its running charge is cut off at step {step}")
                return
            energy += kw * per_kw

    def _is_crowded(self, pile: int, step: int) -> bool:
        """Whether the running charges at full power would pass a limit above this pile."""
        running = {
            bus.on_pile: self._power_kw(bus, bus.on_pile)
            for bus in self.case.buses
            if bus.on_pile is not None and bus.running_steps > step
        }
        for circuit in self.case.circuits:
            own = [running[number] for number in circuit.piles if number in running]
            too_much = circuit.limit_kw is not None and sum(own) > circuit.limit_kw
            if pile in circuit.piles and (too_much or len(own) > (circuit.at_once or len(own))):
                return True
        return self.case.other_load_kw[step] + sum(running.values()) > self.limit_kw[step]

    def check_piles(self) -> None:
        for bus in self.case.buses:
            if bus.on_pile is not None and not bus.stays:
                self._turns[bus.on_pile].append((0, 0, bus.id))
        self._check_turns(self._turns)
        for circuit in self.case.circuits:
            powers = defaultdict(list)
            for number in circuit.piles:
                for step, kw in self._pile_kw[number].items():
                    powers[step].append(kw)
            for step, own in sorted(powers.items()):
                too_much = circuit.limit_kw is not None and sum(own) > circuit.limit_kw + TOLERANCE
                if too_much or len(own) > (circuit.at_once or len(own)):
                    self.faults.append(f"circuit {circuit.name} is overloaded at step {step}")
        self._check_moves()

    def _check_moves(self) -> None:
        moves, crew = self.plan.moves, self.case.crew
        if sorted(self._moves) != sorted((m.step, m.bus, m.pile, m.plugs_in) for m in moves):
            self.faults.append("the moves listed are not those that the charges need")
        if any(later.step < earlier.step for earlier, later in pairwise(moves)):
            self.faults.append("the moves are not in order of time")
        for step, count in sorted(Counter(step for step, *_ in self._moves).items()):
            if crew and count > crew.moves_per_step[step]:
                self.faults.append(f"{count} moves at step {step} are more than the crew can make")
