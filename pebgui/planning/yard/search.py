"""Which bus holds which pile when: from scratch, or by mending the previous plan."""

import math
from collections.abc import Callable, Iterator
from functools import cache, cached_property

import numpy as np

from pebgui.planning.budget import Budget
from pebgui.planning.lp.periods import Periods
from pebgui.planning.model.arrays import SHORT_KWH, Floats
from pebgui.planning.yard.decomposition import HoldDecomposition
from pebgui.planning.yard.model import Holds, YardModel
from pebgui.planning.yard.occupancy import Occupancy
from pebgui.planning.yard.power import PowerPlan
from pebgui.planning.yard.previous import PreviousHolds
from pebgui.planning.yard.program import PowerProgram

COLD_ROUNDS, WARM_ROUNDS = 24, 4
"""Price iterations. A chain of replans adds the warm ones up."""
LEAST_PENALTY, WARM_PENALTY, MOST_PENALTY = 0.02, 0.1, 1.0
"""The penalty rises between these: low lets buses change places, high ends overbooking."""
FEASIBLE_EVERY = 3
"""Iterations between repairs, each of which costs a linear programme."""
ITERATE_EVERY, SHORT_ITERATE_EVERY = 24, 4
"""A warm start iterates once in so many steps, and more often while a bus is short."""
CLOSE = 2e-3
"""A gap of this share of `cost_scale` is not worth another iteration."""
REVISITED_BUSES = 4
"""On/off blocks do not follow the prices by themselves, so each replan looks at a few."""
MOST_REMOVED = 4
"""Buses planned again after one that is short. With more, a trial seldom improves."""
COLD_RESTARTS, FEW_VISITS = 2, 80
"""A small yard can afford to start again from its best plan, and so must one that is short."""
COLD_TRIES, WARM_TRIES = 60, 8
"""Trials of ruin and recreate for a bus that is short."""


class HoldSearch:
    """Proposes holds, prices each proposal with a linear programme, and keeps the best."""

    def __init__(
        self,
        model: YardModel,
        periods: Periods,
        relaxation: Callable[[], PowerProgram],
        previous: PreviousHolds,
        budget: Budget,
    ) -> None:
        self._model, self._periods, self._relaxation = model, periods, relaxation
        self._previous, self._budget = previous, budget
        self._random = np.random.default_rng(abs(int(model.case.start.timestamp())))

    @cached_property
    def _decomposition(self) -> HoldDecomposition:
        relaxed = self._relaxation().optimum()
        return HoldDecomposition(self._model, relaxed, self._previous.holds, self._random)

    def _priced(self, occupancy: Occupancy) -> PowerPlan:
        occupancy = occupancy.copy()
        occupancy.extend(self._previous.holds)
        occupancy.widen(self._previous.holds)
        return PowerPlan(self._model, occupancy.holds, self._periods, self._previous.kw)

    def without_choice(self) -> PowerPlan | None:
        """Where each bus has one kind of modulating pile, free whenever it is in, all plug in."""
        model = self._model
        if any(len(vehicle.power_kw) > 1 for vehicle in model.vehicles):
            return None
        occupancy = Occupancy(model, model.staying_put())
        occupancy.extend(self._previous.holds)
        for visit, hold in zip(model.visits, occupancy.holds, strict=True):
            for group in model.vehicles[visit.bus].power_kw:
                waits = hold is None and visit.depart > visit.arrive
                if waits or model.groups[group].min_kw is None:
                    return None
        return PowerPlan(model, occupancy.holds, self._periods, self._previous.kw)

    def from_scratch(self) -> PowerPlan:
        model = self._model
        first_come = Occupancy(model, model.staying_put())
        best = self._priced(first_come)
        if model.chargeable and not self._is_close(best):
            self._decomposition.start_from(first_come, np.zeros(self._previous.kw.shape))
            best = min(best, *self._iterate(self._decomposition, LEAST_PENALTY, COLD_ROUNDS))
        restarts = COLD_RESTARTS * (len(model.visits) <= FEW_VISITS or self._avoidably_short(best))
        return self._serve_more(self._restart(best, restarts), COLD_TRIES)

    def from_previous(self) -> PowerPlan:
        """Keep the holds that still fit, and search only now and then or when a bus is short."""
        model, previous = self._model, self._previous
        holds = [own or put for own, put in zip(previous.holds, model.staying_put(), strict=True)]
        occupancy = Occupancy(model, holds)

        @cache
        def steps() -> HoldDecomposition:
            """Most replans need none."""
            self._decomposition.start_from(occupancy, previous.kw)
            return self._decomposition

        if occupancy.overbooked_buses():
            steps().make_feasible()
        extended = occupancy.copy()
        extended.extend(previous.holds)
        changed = self._unserved(extended.holds)
        if any(group.min_kw is None for group in model.groups):
            changed += self._random.permutation(model.chargeable)[:REVISITED_BUSES].tolist()
        if changed:
            steps().reinsert(list(dict.fromkeys(changed)))
            steps().make_feasible()
        best = self._priced(occupancy)
        short = self._avoidably_short(best)
        every = SHORT_ITERATE_EVERY if short else ITERATE_EVERY
        due = previous.shift > 0 and not model.clock_step % every
        worse = short and best.short_kwh > previous.short_kwh + 1.0
        if (worse or due or self._raises_peak(best)) and not self._is_close(best):
            if short:
                steps().tighten()
            found = min(self._iterate(steps(), WARM_PENALTY, WARM_ROUNDS))
            # Each change of plan costs the crew some attention.
            found.money += model.move_cost / 2
            best = self._serve_more(min(best, found), WARM_TRIES)
        return best

    def _raises_peak(self, plan: PowerPlan) -> bool:
        """Beyond what is paid and what the previous plan had, by more than a move costs."""
        site = self._model.site
        raised_kw = plan.program.peak_kw() - max(self._previous.peak_kw, site.paid_kw)
        return site.peak_price > 0 and site.peak_price * raised_kw > self._model.move_cost

    def improve(self, best: PowerPlan, restarts: int) -> PowerPlan:
        """So many more times, or until the time limit if there is one."""
        return self._restart(best, math.inf if self._budget.timed else restarts)

    def _restart(self, best: PowerPlan, times: float) -> PowerPlan:
        """Iterated local search: iterate again from the best plan, with a low penalty."""
        while times > 0 and self._budget.left_s > 0 and self._model.chargeable:
            if self._is_close(best):
                break
            self._resume(best)
            least = float(np.exp(self._random.uniform(*np.log([LEAST_PENALTY, WARM_PENALTY]))))
            best = min(best, *self._iterate(self._decomposition, least, COLD_ROUNDS // 2))
            best, times = self._serve_more(best, WARM_TRIES), times - 1
        return best

    def _resume(self, plan: PowerPlan) -> None:
        holds, kw = plan.blocks()
        self._decomposition.start_from(Occupancy(self._model, holds), kw)

    def _iterate(self, steps: HoldDecomposition, least: float, rounds: int) -> Iterator[PowerPlan]:
        """Iterate with a rising penalty, and repair now and then: once at least, however late."""
        model = self._model
        for done, penalty in enumerate(np.geomspace(least, MOST_PENALTY, rounds).tolist(), 1):
            steps.price_iteration(penalty)
            last = done == rounds or self._budget.left_s <= 0
            if last or (done % FEASIBLE_EVERY == 0 and done > max(rounds / 3, WARM_ROUNDS)):
                iterate = steps.occupancy.copy(), steps.kw.copy()
                steps.make_feasible()
                steps.reinsert(steps.shuffled(model.chargeable))
                steps.make_feasible()
                yield (plan := self._priced(steps.occupancy))
                if last or self._is_close(plan):
                    return
                if self._avoidably_short(plan):
                    steps.tighten()
                steps.learn(plan.program.optimum())
                steps.start_from(*iterate)

    def _serve_more(self, best: PowerPlan, tries: int) -> PowerPlan:
        """Ruin and recreate: plan a bus that has too little time on piles ahead of a few others."""
        model = self._model
        if not (self._avoidably_short(best) and self._unserved(best.holds)):
            return best
        self._resume(best)
        steps = self._decomposition
        lacking = self._lacking(steps.occupancy.holds)
        for _ in range(tries):
            if not (short := self._unserved(steps.occupancy.holds)) or self._budget.left_s <= 0:
                break
            first = steps.shuffled(short)[0]
            others = [bus for bus in steps.shuffled(model.chargeable) if bus != first]
            buses = [first, *others[: self._random.integers(1, MOST_REMOVED + 1)]]
            before = steps.occupancy.copy(), steps.kw.copy()
            for bus in buses:
                steps.remove(bus)
            steps.reinsert(buses)
            steps.make_feasible()
            if (trial := self._lacking(steps.occupancy.holds)) <= lacking:
                lacking = trial
            else:
                steps.start_from(*before)
        return min(best, self._priced(steps.occupancy))

    def _reach_kwh(self, holds: Holds) -> Floats:
        """The most that each visit could leave with, if nothing but its holds limited it."""
        model, offered = self._model, np.zeros(len(holds))
        for index, (visit, hold) in enumerate(zip(model.visits, holds, strict=True)):
            if hold and model.groups[hold.group].min_kw is None:
                offered[index] = model.most_kw(visit.bus, hold.group)[hold.start : hold.end].sum()
            elif hold:
                there = slice(max(hold.plug_in, visit.ready), hold.unplug)
                offered[index] = model.most_kw(visit.bus, hold.group)[there].sum()
        return model.needs.level_range(0 * offered, offered * model.needs.kwh_per_kw)[1]

    def _lacking(self, holds: Holds) -> tuple[float, float]:
        return self._model.needs.lacking(self._reach_kwh(holds))

    def _unserved(self, holds: Holds) -> list[int]:
        """The buses whose holds cannot give them what they need."""
        model = self._model
        lacking = np.maximum(model.needs.departure_kwh, model.needs.end_kwh) - self._reach_kwh(
            holds
        )
        buses = {model.visits[index].bus for index in np.flatnonzero(lacking > SHORT_KWH)}
        return sorted(buses.intersection(model.chargeable))

    def _avoidably_short(self, plan: PowerPlan) -> bool:
        if not plan.short_kwh:
            return False
        least = self._model.needs.lacking(self._relaxation().levels_kwh())
        return any(own > other + 0.1 for own, other in zip(plan.lacking, least, strict=True))

    def _is_close(self, plan: PowerPlan) -> bool:
        gap = plan.money - self._relaxation().money()
        return gap <= max(
            CLOSE * self._model.cost_scale, self._model.move_cost / 2
        ) and not self._avoidably_short(plan)
