"""Invented yards, and a closed loop of replans in one, each reproducible from a seed."""

from collections.abc import Callable, Iterator

import numpy as np

from benchmarks.planning_cases import line_case, overnight_case, with_solar, with_taper
from pebgui.domain.case import Case, CaseBus, CaseCrew, CasePile, CasePiles, DemandWindow, Stay
from pebgui.domain.circuit import Circuit
from pebgui.domain.plan import Plan
from pebgui.planning import plan_case

DAY_STEPS = 288


def _piles(count: int, power_kw: float = 150, changeover_steps: int = 0) -> CasePiles:
    each = tuple(CasePile(number=n + 1, power_kw=power_kw, min_kw=10) for n in range(count))
    return CasePiles(count=count, power_kw=power_kw, each=each, changeover_steps=changeover_steps)


def _crew(case: Case, moves_per_hour: int) -> CaseCrew:
    """Nobody is there from 01:00 to 04:00."""
    each = round(moves_per_hour * case.step_hours)
    hours = (case.time_of(step).hour for step in range(case.steps))
    return CaseCrew(move_cost=4, moves_per_step=tuple(each * (not 1 <= h < 4) for h in hours))


def _circuits(name: str, piles: int, size: int, **limits: float) -> tuple[Circuit, ...]:
    return tuple(
        Circuit(name=f"{name} {n}", piles=range(n + 1, min(n + size, piles) + 1), **limits)
        for n in range(0, piles, size)
    )


def own_piles(seed: int, buses: int = 60, step_min: int = 5, **cabinet: int) -> Case:
    """From 08:00, when all are out. Three piles share a cabinet, and five cabinets a feeder."""
    rng, per_hour = np.random.default_rng(seed), 60 // step_min
    day = overnight_case(seed, buses=1, step_min=step_min)

    def bus(number: int) -> CaseBus:
        capacity_kwh = rng.choice([380, 480, 560])
        spans = [(rng.uniform(10.5, 16), rng.uniform(20.5, 23.5), rng.uniform(0.6, 0.8))]
        if rng.random() < 0.3:
            spans.insert(0, (rng.uniform(1, 2.5), rng.uniform(6, 7.5), rng.uniform(0.35, 0.5)))
        stays = tuple(
            Stay(arrive=int(a * per_hour), depart=int(d * per_hour), trip_kwh=share * capacity_kwh)
            for a, d, share in spans
        )
        return CaseBus(
            id=f"B{number:02}", capacity_kwh=capacity_kwh, charge_efficiency=0.94, min_soc=0.15,
            soc=rng.uniform(0.17, 0.35) + 0.3 * (len(stays) - 1), end_soc=0.15,
            stays=stays, piles=(number,),
        )  # fmt: skip

    case = day.but(
        start=day.time_of(4 * per_hour),
        price_per_kwh=tuple(np.roll(day.price_per_kwh, -4 * per_hour) + 0.04),
        other_load_kw=tuple(np.roll(day.other_load_kw, -4 * per_hour) * buses / 60),
        demand_window=DemandWindow(steps=15 // step_min),
        grid_limit_kw=36 * buses,
        piles=_piles(buses),
        storage=None,
        buses=tuple(map(bus, range(1, buses + 1))),
        circuits=_circuits("Cabinet", buses, 3, limit_kw=150, **cabinet)
        + _circuits("Feeder", buses, 15, limit_kw=630),
    )
    return case.but(crew=_crew(case, 0))


def winter(seed: int, **cabinet: int) -> Case:
    """With charge curves, preconditioning and a storage."""
    case = own_piles(seed, **cabinet)

    def cold(bus: CaseBus) -> CaseBus:
        night = bus.stays[-1].but(precondition_kw=24, precondition_steps=9)
        return bus.but(stays=(*bus.stays[:-1], night), curve=((0.8, 0.6), (0.9, 0.3)))

    return case.but(buses=tuple(map(cold, case.buses)), storage=overnight_case(seed).storage)


def shared_piles(seed: int, buses: int = 36, piles: int = 20, step_min: int = 15) -> Case:
    case = own_piles(seed, buses, step_min)
    anywhere = tuple(bus.but(piles=None) for bus in case.buses)
    return case.but(buses=anywhere, piles=_piles(piles), circuits=(), crew=_crew(case, 12))


def with_quarter_hour_prices(case: Case) -> Case:
    noise = np.random.default_rng(0).normal(0, 0.006, case.steps).repeat(3)[: case.steps]
    return case.but(price_per_kwh=tuple(case.price_per_kwh + noise))


def with_on_off(case: Case, every: int) -> Case:
    each = (pile if pile.number % every else pile.but(min_kw=None) for pile in case.piles.listed())
    return case.but(piles=case.piles.but(each=tuple(each)))


def _staffed_line(seed: int) -> Case:
    case = line_case(seed)
    return case.but(crew=CaseCrew(move_cost=0, moves_per_step=(6,) * case.steps))


YARDS: dict[str, Callable[[int], Case]] = {
    "own piles": own_piles,
    "own piles, tenfold": lambda seed: own_piles(seed, 600),
    "one outlet at a time": lambda seed: own_piles(seed, 45, at_once=1),
    "winter": winter,
    "winter, one at a time": lambda seed: winter(seed, at_once=1),
    "15-minute prices": lambda seed: with_quarter_hour_prices(own_piles(seed)),
    "solar yard": lambda seed: with_solar(own_piles(seed), 500),
    "half on/off": lambda seed: with_on_off(own_piles(seed), 2),
    "shared piles": shared_piles,
    "shared cabinets": lambda seed: shared_piles(seed, piles=24).but(
        circuits=_circuits("Cabinet", 24, 3, limit_kw=180)
    ),
    "shared, tapering": lambda seed: with_taper(shared_piles(seed, step_min=5)),
    "paper with a crew": _staffed_line,
}


def changes_per_stay(plan: Plan) -> float:
    """Of over 1 kW, with each start and stop."""
    changes = sum(np.count_nonzero(np.abs(np.diff([0, *b.kw, 0])) > 1) for b in plan.charging)
    return changes / max(len(plan.charging), 1)


class RollingYard:
    """Replans every five minutes as live control does, and carries out each plan's first step."""

    def __init__(self, seed: int, buses: int, piles: int, trips: int) -> None:
        rng, self.step, self.paid_kw = np.random.default_rng(seed), 0, 16.0 * buses
        self._day = overnight_case(seed, buses=1).but(storage=None, piles=_piles(piles, 100, 1))
        self._day = self._day.but(other_load_kw=tuple(np.array(self._day.other_load_kw) / 3))
        self._trips = {f"B{number:02}": self._duty(rng, trips) for number in range(buses)}
        self._kwh = dict.fromkeys(self._trips, 340.0)
        self._pile: dict[str, int] = {}
        self.moves, self.cost, self.lowest_kwh = 0, 0.0, 400.0

    @staticmethod
    def _duty(rng: np.random.Generator, trips: int) -> list[tuple[int, int, float]]:
        """Out, back and kWh, the same on every day."""
        first, last = rng.integers(18, 48), rng.integers(160, 210)
        inner = np.sort(rng.choice(np.arange(first + 3, last - 2, 3), 2 * trips - 2, replace=False))
        edges = np.array([first, *inner, last]).reshape(-1, 2).tolist()
        kwh = rng.uniform(150, 280) / sum(back - out for out, back in edges)
        days = range(0, 9 * DAY_STEPS, DAY_STEPS)
        return [(d + out, d + back, kwh * (back - out)) for d in days for out, back in edges]

    def run(self, steps: int) -> Iterator[tuple[Case, Plan]]:
        plan = None
        for _ in range(steps):
            plan = plan_case(case := self.case(), previous=plan)
            yield case, plan
            self._carry_out(case, plan)

    def case(self) -> Case:
        day, now = self._day, self.step
        case = day.but(
            start=day.time_of(now),
            price_per_kwh=tuple(np.roll(day.price_per_kwh, -now)),
            other_load_kw=tuple(np.roll(day.other_load_kw, -now)),
            capacity_charge_per_kw=10.0,
            peak_already_paid_kw=self.paid_kw,
            grid_limit_kw=25.0 * len(self._trips),
            buses=tuple(map(self._bus, self._trips)),
            end_value_per_kwh=1.02 * np.quantile(day.price_per_kwh, 0.2) / 0.94,
            steady_steps=3,
            shortest_charge_steps=2,
            slack_steps=3,
        )
        return case.but(crew=_crew(case, 12))

    def _bus(self, name: str) -> CaseBus:
        now, stays, arrive, kwh = self.step, [], 0, self._kwh[name]
        for out, back, trip_kwh in self._trips[name]:
            if now < out < now + DAY_STEPS:
                trip = {"trip_kwh": trip_kwh, "reserve_kwh": 0.15 * trip_kwh}
                long = out - now - arrive > 48 or out % DAY_STEPS < 48
                stays.append(Stay(arrive=arrive, depart=out - now, leave_full=long, **trip))
            if out < now + DAY_STEPS and back > now:
                arrive = min(back - now, DAY_STEPS)
        stays.append(Stay(arrive=arrive, depart=DAY_STEPS, trip_kwh=0))
        just_in = any(back == now for _, back, _ in self._trips[name]) or not now
        return CaseBus(
            id=name, capacity_kwh=400, charge_efficiency=0.94, min_soc=0.15, end_soc=0.15,
            soc=min(max(kwh / 400, 0), 1), curve=((0.8, 0.6), (0.9, 0.3)), stays=tuple(stays),
            on_pile=self._pile.get(name),
            parked=not (stays[0].arrive or just_in or name in self._pile),
        )  # fmt: skip

    def _carry_out(self, case: Case, plan: Plan) -> None:
        self._pile = {block.bus: block.pile for block in plan.charging if block.plug_in == 0}
        for move in plan.moves:
            self.moves += move.step == 0
            if move.step > 0 and not move.plugs_in and move.bus not in self._pile:
                was = next(bus.on_pile for bus in case.buses if bus.id == move.bus)
                self._pile |= {move.bus: was} if was == move.pile else {}
        for block in plan.charging:
            if block.start == 0 and block.kw:
                self._kwh[block.bus] += block.kw[0] * case.step_hours * 0.94
                self.cost += block.kw[0] * case.step_hours * case.price_per_kwh[0]
        self.paid_kw = max(self.paid_kw, plan.grid_kw[0])
        self.step += 1
        for name, trips in self._trips.items():
            for out, _, trip_kwh in trips:
                if out == self.step:
                    self._kwh[name] -= trip_kwh
                    self.lowest_kwh = min(self.lowest_kwh, self._kwh[name])
                    self._pile.pop(name, None)
