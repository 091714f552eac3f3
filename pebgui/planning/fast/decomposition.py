"""Augmented Lagrangian decomposition by bus, and the repair that makes a plan of its iterates."""

from collections.abc import Iterable, Sequence

import numpy as np

from pebgui.planning.fast.bus_solver import STRICT, BusSolver, ShortfallFactors
from pebgui.planning.fast.options import BlockOptions
from pebgui.planning.fast.prices import PowerPrices, SlotPrices
from pebgui.planning.lp.relaxation import RelaxedOptimum
from pebgui.planning.lp.storage import StorageDispatch
from pebgui.planning.model.allocation import Allocation
from pebgui.planning.model.arrays import TINY, Floats
from pebgui.planning.model.headroom import Headroom
from pebgui.planning.model.previous import PreviousCharges
from pebgui.planning.model.problem import DepotModel
from pebgui.planning.model.solution import Solution, assess

EXACT_PENALTY = 30.0
"""A penalty so steep that the smoothed prices are as good as the true costs."""
PEAK_LEEWAY = 0.02
"""The share of `cost_scale` that a peak above the relaxation's may cost."""
MOST_REMOVED = 4
"""Buses planned again after one that is short. With more, a trial seldom improves."""


class Decomposition:
    """The steps of the search. Only prices couple the buses, so each is solved by itself."""

    def __init__(
        self, problem: DepotModel, relaxed: RelaxedOptimum, previous: PreviousCharges
    ) -> None:
        self._problem, self._relaxed, self._previous = problem, relaxed, previous
        self._solvers: dict[int, tuple[BlockOptions, BusSolver]] = {}
        self._short_alone: dict[int, tuple[float, float]] = {}
        self._dispatcher = StorageDispatch(problem.site)
        self._prices = PowerPrices(problem, relaxed)
        self._pile_prices = SlotPrices(relaxed.pile_price, self._prices.step_cost)
        # Seeded by the start, so that a chain of replans does not repeat one order of buses.
        self.random = np.random.default_rng(abs(int(problem.case.start.timestamp())))
        # Where some bus must go short, prices can sort out which only if its weight is finite.
        self._factors = ShortfallFactors(
            1.0 if relaxed.departures_missing_kwh > 1e-3 else STRICT.departure,
            1.0 if relaxed.missing_kwh > 1e-3 else STRICT.end,
            triage=relaxed.departures_missing_kwh > 1e-3,
        )
        self._strict = STRICT._replace(triage=self._factors.triage)
        self._highest_peak_kw = relaxed.peak_kw + self._peak_leeway_kw()

    def _peak_leeway_kw(self) -> float:
        """Whole piles may want a higher peak than the relaxation's, but not at any price."""
        problem, site = self._problem, self._problem.site
        if not site.peak_price or problem.whole_pile_kw:
            return 0.0
        leeway_kw = PEAK_LEEWAY * problem.cost_scale / site.peak_price
        paid = self._relaxed.peak_kw <= site.paid_kw + TINY
        return 0.0 if paid and leeway_kw < 0.2 * problem.case.piles.power_kw else leeway_kw

    def _set_penalty(self, penalty: float) -> None:
        self._prices.set_penalty(penalty)
        self._pile_prices.set_penalty(penalty)

    def _shuffled(self, buses: Sequence[int]) -> list[int]:
        return [buses[index] for index in self.random.permutation(len(buses))]

    def _best_response(
        self, allocation: Allocation, bus: int, ceiling_kw: Floats | None = None
    ) -> None:
        """Give one bus its best blocks. With a ceiling, neither it nor a pile is overbooked."""
        vehicle = self._problem.vehicles[bus]
        if bus not in self._solvers:
            options = BlockOptions(self._problem, bus, self._previous)
            self._solvers[bus] = (
                options,
                BusSolver(self._problem, vehicle, options.choices, self._problem.fill_worth[bus]),
            )
        (options, solver), prices = self._solvers[bus], self._prices
        powers_kw = vehicle.power_kw.values()
        load_kw, free = allocation.without(bus)
        by_power = {kw: prices.charging_cost(load_kw, kw) for kw in set(powers_kw)}
        holding = self._pile_prices.cost(free[options.groups], options.groups)
        costs = options.price(np.array([by_power[kw] for kw in powers_kw]), holding)
        if ceiling_kw is not None:
            too_much = np.array([load_kw + (kw - TINY) > ceiling_kw for kw in powers_kw])
            barred = options.covers(too_much, free[options.groups] < 1)
            costs[options.spare_pin(self._problem.pins[bus], barred)] = np.inf
        factors = self._factors if ceiling_kw is None else self._strict
        picks = solver.best(options.cheapest(costs), factors)
        allocation.put(bus, tuple(options.charge(costs, *pick) for pick in enumerate(picks)))

    def price_iteration(self, allocation: Allocation, penalty: float) -> None:
        """A Gauss-Seidel sweep of best responses, which may overbook, then a multiplier update."""
        self._set_penalty(penalty)
        for bus in self._shuffled(self._problem.chargeable):
            self._best_response(allocation, bus)
        self._prices.update(allocation.load_kw)
        self._pile_prices.update(allocation.free)

    def make_feasible(self, responses: Allocation, buses: Sequence[int]) -> Solution:
        """Primal repair: these buses respond to true costs, then any that overbook a limit."""
        problem, site, allocation = self._problem, self._problem.site, responses.copy()
        self._set_penalty(EXACT_PENALTY)
        for bus in self._shuffled(buses):
            self._best_response(allocation, bus, problem.headroom.most_kw)
        self._make_fit(allocation, problem.headroom)
        solution = self._assess(allocation)
        if solution.peak_kw > self._highest_peak_kw + 1e-3:
            cap_kw = site.cap_kw(self._highest_peak_kw)
            if problem.whole_pile_kw:
                cap_kw = site.other_kw + problem.ceiling_kw(cap_kw)
            self._make_fit(allocation, Headroom(site, cap_kw, problem.pinned_kw))
            self._make_fit(allocation, problem.headroom)
            if allocation.charges != solution.charges:
                solution = min(solution, self._assess(allocation))
        return solution

    def learn(self, solution: Solution) -> None:
        """Correct the prices by the duals of the solution that was made feasible last."""
        peak_kw = min(max(solution.peak_kw, self._problem.site.paid_kw), self._highest_peak_kw)
        if not self._problem.site.peak_price or self._problem.whole_pile_kw:
            peak_kw = self._relaxed.peak_kw
        self._prices.learn(solution.load_kw, peak_kw, self._dispatcher.stored_price())

    def perturb(self, solution: Solution) -> None:
        """Aim at a peak a little off this solution's: whole piles fit some peaks better."""
        problem = self._problem
        peak_kw = self._relaxed.peak_kw
        if problem.site.peak_price:
            off_kw = self.random.normal(0, 0.05 * problem.case.piles.power_kw)
            peak_kw = min(max(solution.peak_kw + off_kw, peak_kw), self._highest_peak_kw)
        self._prices.learn(solution.load_kw, peak_kw, self._relaxed.stored_price)

    def is_crowded_out(self, bus: int, solution: Solution) -> bool:
        """Whether it would lack less with the depot to itself. If not, no search can help it."""
        problem, short = self._problem, self._problem.vehicles[bus].short
        if (lacks := short(solution.charges[bus])) == (0, 0):
            return False
        if bus not in self._short_alone:
            self._best_response(alone := problem.allocation(), bus, problem.headroom.most_kw)
            self._short_alone[bus] = short(alone[bus])
        return lacks > self._short_alone[bus]

    def ruin_and_recreate(self, solution: Solution, tries: Iterable[int]) -> Solution:
        """Plan a bus that is short ahead of a few others, and keep that if less is short.

        Prices cannot see a shortage that only whole blocks and changeovers cause.
        """
        problem, allocation = self._problem, self._problem.allocation(solution.charges)
        unplanned = problem.allocation()
        for _ in tries:
            if not (short := problem.short_buses(allocation)):
                break
            leaving = [bus for bus in short if problem.vehicles[bus].short(allocation[bus])[0]]
            first = self._shuffled(leaving or short)[0]
            others = [bus for bus in self._shuffled(problem.chargeable) if bus != first]
            buses, trial = (
                [first, *others[: self.random.integers(1, MOST_REMOVED + 1)]],
                allocation.copy(),
            )
            for bus in buses:
                trial.put(bus, unplanned[bus])
            self.reinsert(trial, buses)
            if problem.short_kwh(trial) <= problem.short_kwh(allocation):
                allocation = trial
        return self.make_feasible(allocation, problem.chargeable)

    def reinsert(self, allocation: Allocation, buses: Sequence[int]) -> None:
        """Give these buses their best blocks in the room that a feasible allocation leaves."""
        headroom = self._problem.headroom
        self._set_penalty(EXACT_PENALTY)
        for bus in buses:
            self._best_response(allocation, bus, headroom.most_kw)
        self._make_fit(allocation, headroom)

    def _make_fit(self, allocation: Allocation, headroom: Headroom) -> None:
        self._evict(allocation, headroom.most_kw)
        if not headroom.carries(allocation.load_kw):
            self._evict(allocation, headroom.safe_kw(allocation.load_kw))

    def _evict(self, allocation: Allocation, ceiling_kw: Floats) -> None:
        """Buses give way: first those that lose nothing by it, then those that still leave charged.

        The last pass ends all excess, since a bus that was planned under the ceiling adds to none.
        """
        for protected in (2, 1, 0):
            for bus in self._shuffled(self._problem.chargeable):
                if not allocation.overbooks(ceiling_kw):
                    return
                if allocation.overbooks(ceiling_kw, bus):
                    short, before = self._problem.vehicles[bus].short, allocation[bus]
                    self._best_response(allocation, bus, ceiling_kw)
                    if short(allocation[bus])[:protected] > short(before)[:protected]:
                        allocation.put(bus, before)

    def _assess(self, allocation: Allocation) -> Solution:
        storage_kw = self._dispatcher.storage_kw(allocation.load_kw)
        return assess(self._problem, allocation, storage_kw, self._previous)
