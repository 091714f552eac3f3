"""The moves of the search: buses bid one by one, and their bids are settled into a plan."""

from collections.abc import Iterable, Sequence

import numpy as np

from pebgui.planning.fast.bus_solver import STRICT, BusSolver, Urgency
from pebgui.planning.fast.prices import Market
from pebgui.planning.lp.relaxation import Guide
from pebgui.planning.lp.storage import Dispatcher
from pebgui.planning.model.allocation import Schedule
from pebgui.planning.model.arrays import TINY, Floats
from pebgui.planning.model.headroom import Headroom
from pebgui.planning.model.previous import Memory
from pebgui.planning.model.problem import Problem
from pebgui.planning.model.solution import Outcome, assess

RIGID = 30.0
"""A stiffness at which the market's prices are as good as the true costs."""
PEAK_LEEWAY = 0.02
"""Of the turnover."""
MOST_MAKING_WAY = 4


class Negotiation:
    def __init__(self, problem: Problem, guide: Guide, memory: Memory) -> None:
        self._problem, self._guide, self._memory = problem, guide, memory
        self._solvers: dict[int, BusSolver] = {}
        self._dispatcher = Dispatcher(problem.site)
        self._market = Market(problem, guide)
        # Seeded by the start, so that a chain of replans does not repeat one order of buses.
        self.random = np.random.default_rng(abs(int(problem.case.start.timestamp())))
        # Where some bus must go short, prices can sort out which only if none bids without limit.
        self._urgency = Urgency(
            1.0 if guide.departures_missing_kwh > 1e-3 else STRICT.departure,
            1.0 if guide.missing_kwh > 1e-3 else STRICT.end,
        )
        self._highest_peak_kw = guide.peak_kw + self._peak_leeway_kw()

    def _peak_leeway_kw(self) -> float:
        """Whole piles may want a higher peak than the relaxation's, but not at any price."""
        problem, site = self._problem, self._problem.site
        if not site.peak_price or problem.whole_pile_kw:
            return 0.0
        leeway_kw = PEAK_LEEWAY * problem.turnover / site.peak_price
        paid = self._guide.peak_kw <= site.paid_kw + TINY
        return 0.0 if paid and leeway_kw < 0.2 * problem.case.piles.power_kw else leeway_kw

    def _shuffled(self, buses: Sequence[int]) -> list[int]:
        return [buses[index] for index in self.random.permutation(len(buses))]

    def _bid(self, schedule: Schedule, bus: int, ceiling_kw: Floats | None = None) -> None:
        """Give one bus its best blocks. With a ceiling, neither it nor a pile is overbooked."""
        if bus not in self._solvers:
            self._solvers[bus] = BusSolver(self._problem, bus, self._memory)
        solver, market = self._solvers[bus], self._market
        options, powers_kw = solver.options, self._problem.vehicles[bus].power_kw.values()
        load_kw, free = schedule.without(bus)
        by_power = {kw: market.charging_cost(load_kw, kw) for kw in set(powers_kw)}
        holding = market.holding_cost(free)[options.groups]
        costs = options.price(np.array([by_power[kw] for kw in powers_kw]), holding)
        if ceiling_kw is not None:
            too_much = np.array([load_kw + (kw - TINY) > ceiling_kw for kw in powers_kw])
            barred = options.covers(too_much, free[options.groups] < 1)
            costs[options.spare_pin(self._problem.pins[bus], barred)] = np.inf
        schedule.put(bus, solver.best(costs, self._urgency if ceiling_kw is None else STRICT))

    def haggle(self, schedule: Schedule, stiffness: float) -> None:
        """A round in which every bus bids, and may overbook. Then the prices move."""
        self._market.stiffen(stiffness)
        for bus in self._shuffled(self._problem.chargeable):
            self._bid(schedule, bus)
        self._market.clear(schedule)

    def settle(self, bids: Schedule, buses: Sequence[int]) -> Outcome:
        """Make a plan of the bids: these buses bid at true costs, then any that are in the way."""
        problem, site, schedule = self._problem, self._problem.site, bids.copy()
        self._market.stiffen(RIGID)
        for bus in self._shuffled(buses):
            self._bid(schedule, bus, problem.headroom.most_kw)
        self._make_fit(schedule, problem.headroom)
        outcome = self._assess(schedule)
        if outcome.peak_kw > self._highest_peak_kw + 1e-3:
            cap_kw = site.cap_kw(self._highest_peak_kw)
            if problem.whole_pile_kw:
                cap_kw = site.other_kw + problem.ceiling_kw(cap_kw)
            self._make_fit(schedule, Headroom(site, cap_kw, problem.pinned_kw))
            self._make_fit(schedule, problem.headroom)
            if schedule.charges != outcome.charges:
                outcome = min(outcome, self._assess(schedule))
        return outcome

    def learn(self, outcome: Outcome) -> None:
        """From the outcome that was settled last."""
        peak_kw = min(max(outcome.peak_kw, self._problem.site.paid_kw), self._highest_peak_kw)
        if not self._problem.site.peak_price or self._problem.whole_pile_kw:
            peak_kw = self._guide.peak_kw
        self._market.learn(outcome.load_kw, peak_kw, self._dispatcher.stored_price())

    def reopen(self, outcome: Outcome) -> None:
        """Aim at a peak a little off this outcome's: whole piles fit some peaks better."""
        problem = self._problem
        peak_kw = self._guide.peak_kw
        if problem.site.peak_price:
            off_kw = self.random.normal(0, 0.05 * problem.case.piles.power_kw)
            peak_kw = min(max(outcome.peak_kw + off_kw, peak_kw), self._highest_peak_kw)
        self._market.learn(outcome.load_kw, peak_kw, self._guide.stored_price)

    def make_way(self, outcome: Outcome, tries: Iterable[int]) -> Outcome:
        """Let a bus that is short choose before a few others, and keep that if less is short.

        Prices cannot see a shortage that only whole blocks and changeovers cause.
        """
        problem, schedule = self._problem, self._problem.schedule(outcome.charges)
        unplanned = problem.schedule()
        for _ in tries:
            if not (short := problem.short_buses(schedule)):
                break
            leaving = [bus for bus in short if problem.vehicles[bus].short(schedule[bus])[0]]
            first = self._shuffled(leaving or short)[0]
            others = [bus for bus in self._shuffled(problem.chargeable) if bus != first]
            buses, trial = (
                [first, *others[: self.random.integers(1, MOST_MAKING_WAY + 1)]],
                schedule.copy(),
            )
            for bus in buses:
                trial.put(bus, unplanned[bus])
            self.rescue(trial, buses)
            if problem.short_kwh(trial) <= problem.short_kwh(schedule):
                schedule = trial
        return self.settle(schedule, problem.chargeable)

    def rescue(self, schedule: Schedule, buses: Sequence[int]) -> None:
        """Give these buses their best blocks in the room that a sound schedule leaves."""
        headroom = self._problem.headroom
        self._market.stiffen(RIGID)
        for bus in buses:
            self._bid(schedule, bus, headroom.most_kw)
        self._make_fit(schedule, headroom)

    def _make_fit(self, schedule: Schedule, headroom: Headroom) -> None:
        self._evict(schedule, headroom.most_kw)
        if not headroom.carries(schedule.load_kw):
            self._evict(schedule, headroom.safe_kw(schedule.load_kw))

    def _evict(self, schedule: Schedule, ceiling_kw: Floats) -> None:
        """Buses give way: first those that lose nothing by it, then those that still leave charged.

        The last pass ends all excess, since a bus that has bid under the ceiling adds to none.
        """
        for protected in (2, 1, 0):
            for bus in self._shuffled(self._problem.chargeable):
                if not schedule.overbooks(ceiling_kw):
                    return
                if schedule.overbooks(ceiling_kw, bus):
                    short, before = self._problem.vehicles[bus].short, schedule[bus]
                    self._bid(schedule, bus, ceiling_kw)
                    if short(schedule[bus])[:protected] > short(before)[:protected]:
                        schedule.put(bus, before)

    def _assess(self, schedule: Schedule) -> Outcome:
        storage_kw = self._dispatcher.storage_kw(schedule.load_kw)
        return assess(self._problem, schedule, storage_kw, self._memory)
