"""Run the planner in a closed loop against a case that it knows only in part.

It sees 24 hours ahead, with every trip at its mean energy and length until the bus is back. Only
the first step of each plan is carried out. The case's piles must be alike.
"""

from collections.abc import Iterator

from pebgui.domain.case import Case, CaseBus, DemandWindow, Stay, Strategy
from pebgui.domain.plan import Plan
from pebgui.planning import plan_case

MEAN_TRIP_KWH, MEAN_TRIP_MIN, RESERVE_KWH = 70.0, 60, 21.0
WINDOW_STEPS = 3


class RollingDepot:
    def __init__(self, truth: Case, paid_kw: float) -> None:
        self.truth, self.paid_kw = truth, paid_kw
        self.step = 0
        self.cost = 0.0
        """Of energy and wear so far."""
        self.grid_kw: list[float] = []
        self.bus_kwh = {bus.id: bus.soc * bus.capacity_kwh for bus in truth.buses}
        self.storage_soc = truth.storage.soc if truth.storage else 0.0
        self._stay = dict.fromkeys(self.bus_kwh, 0)
        self._on_pile: dict[str, int] = {}
        self._running: set[str] = set()
        self._finished: set[str] = set()

    def run(self, steps: int, strategy: Strategy = Strategy.FAST) -> Iterator[tuple[Case, Plan]]:
        plan = None
        for _ in range(steps):
            case = self.case()
            plan = plan_case(case, strategy, previous=plan)
            yield case, plan
            self._carry_out(plan)

    def case(self) -> Case:
        truth, now = self.truth, self.step
        ahead = slice(now, now + round(24 / truth.step_hours))
        metered = self.grid_kw[now - now % WINDOW_STEPS :]
        return truth.but(
            start=truth.time_of(now),
            price_per_kwh=truth.price_per_kwh[ahead],
            other_load_kw=truth.other_load_kw[ahead],
            capacity_charge_per_kw=70.0,
            peak_already_paid_kw=self.paid_kw,
            piles=truth.piles.but(changeover_steps=1),
            storage=truth.storage and truth.storage.but(soc=min(self.storage_soc, 1.0)),
            buses=tuple(self._seen(bus, ahead.stop - now) for bus in truth.buses),
            demand_window=DemandWindow(
                steps=WINDOW_STEPS,
                elapsed_steps=len(metered),
                elapsed_mean_kw=max(sum(metered), 0) / max(len(metered), 1),
            ),
            end_value_per_kwh=1.2 * min(truth.price_per_kwh),
            steady_steps=3,
        )

    def _seen(self, bus: CaseBus, horizon: int) -> CaseBus:
        now, index = self.step, self._stay[bus.id]
        trip_steps = round(MEAN_TRIP_MIN / self.truth.step_min)
        energy_kwh, arrive = self.bus_kwh[bus.id], 0 if bus.id in self._on_pile else 1
        if bus.stays[index].arrive > now:
            energy_kwh += bus.stays[index - 1].trip_kwh - MEAN_TRIP_KWH
            arrive = max(bus.stays[index - 1].depart + trip_steps - now, 1) + 1
        elif bus.id in self._finished:
            arrive = horizon
        stays = []
        for stay in bus.stays[index:]:
            depart = min(stay.depart - now, horizon)
            trip = {"trip_kwh": MEAN_TRIP_KWH, "reserve_kwh": RESERVE_KWH}
            trip = trip if depart < horizon else {"trip_kwh": 0.0}
            stays.append(Stay(arrive=min(arrive, depart), depart=depart, **trip))
            arrive = depart + trip_steps + 1
            if arrive >= horizon:
                break
        return bus.but(
            soc=min(max(energy_kwh / bus.capacity_kwh, 0), 1),
            end_soc=bus.min_soc,
            stays=tuple(stays),
            on_pile=self._on_pile.get(bus.id),
            running_steps=int(bus.id in self._running),
        )

    def _carry_out(self, plan: Plan) -> None:
        """A running charge always takes the step, so a block ends one replan ahead."""
        truth, hours = self.truth, self.truth.step_hours
        for block in plan.charging:
            if block.start == 0:
                self.bus_kwh[block.bus] += block.kwh / block.end
        going_on = {b.bus for b in plan.charging if b.start <= 1 < b.end and self._here(b.bus)}
        self._finished |= {b.bus for b in plan.charging if b.end == 1}
        self._running = going_on - self._finished
        for block in plan.charging:
            if block.bus in self._running and block.start <= 1:
                self._on_pile = {b: n for b, n in self._on_pile.items() if n != block.pile}
                self._on_pile[block.bus] = block.pile
        extra_kw = max(plan.grid_kw[0], 0) - max(truth.other_load_kw[self.step], 0)
        self.cost += truth.price_per_kwh[self.step] * hours * extra_kw
        self.grid_kw.append(plan.grid_kw[0])
        self._move_storage(plan.storage_kw[0] * hours)
        self.step += 1
        if self.step % WINDOW_STEPS == 0:
            self.paid_kw = max(self.paid_kw, sum(self.grid_kw[-WINDOW_STEPS:]) / WINDOW_STEPS)
        for bus in truth.buses:
            if (stay := bus.stays[self._stay[bus.id]]).depart <= self.step:
                self.bus_kwh[bus.id] -= stay.trip_kwh
                self._stay[bus.id] += 1
                self._on_pile.pop(bus.id, None)
                self._running.discard(bus.id)
                self._finished.discard(bus.id)

    def _here(self, bus_id: str) -> bool:
        bus = next(bus for bus in self.truth.buses if bus.id == bus_id)
        stay = bus.stays[self._stay[bus_id]]
        return stay.arrive <= self.step < stay.depart

    def _move_storage(self, kwh: float) -> None:
        if storage := self.truth.storage:
            kwh *= storage.charge_efficiency if kwh > 0 else 1 / storage.discharge_efficiency
            self.storage_soc += kwh / storage.capacity_kwh
            self.cost += max(kwh, 0) * storage.wear_per_kwh

    def hindsight(self) -> Case:
        """What has been run so far as one case, with all known, that ends as the run did."""
        truth, now = self.truth, self.step

        def known(bus: CaseBus) -> CaseBus:
            stays = [s.but(reserve_kwh=RESERVE_KWH) for s in bus.stays if s.depart <= now]
            arrive = min(bus.stays[len(stays)].arrive, now)
            stays.append(Stay(arrive=arrive, depart=now, trip_kwh=0))
            end_soc = min(max(self.bus_kwh[bus.id] / bus.capacity_kwh - 1e-9, 0), 1)
            return bus.but(stays=tuple(stays), end_soc=end_soc)

        return truth.but(
            price_per_kwh=truth.price_per_kwh[:now],
            other_load_kw=truth.other_load_kw[:now],
            capacity_charge_per_kw=2.228 * now * truth.step_hours / 24,
            demand_window=DemandWindow(steps=WINDOW_STEPS),
            storage=truth.storage and truth.storage.but(end_soc=min(self.storage_soc, 1.0)),
            buses=tuple(map(known, truth.buses)),
        )
