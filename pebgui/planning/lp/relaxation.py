"""The linear relaxation: Model B with charges that may be split, over periods in place of steps.

Every plan maps onto one of its solutions at the same cost, so its optimum is a proved bound.
Its dual values are the prices by which the search steers.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pebgui.planning.lp.fleet_rows import FleetRows
from pebgui.planning.lp.periods import cut_periods
from pebgui.planning.lp.program import DEVEX, LinearProgram
from pebgui.planning.lp.site_rows import SiteRows
from pebgui.planning.model.arrays import TINY, Floats, Ints
from pebgui.planning.model.problem import DepotModel

NEARLY_EQUAL = 2.5e-3
"""Peaks whose costs differ by less than this share of `cost_scale` count as equally good."""
NO_REACH = 0.1
"""Of a pile's power. A peak that is paid stands, if no more than this above it is worth trying."""


@dataclass(frozen=True)
class RelaxedOptimum:
    """What the relaxation's optimum says about each step."""

    peak_kw: float
    load_kw: Floats
    load_price: Floats
    """Of one more kW for a step."""
    pile_price: Floats
    """Of one more pile for a step, by group."""
    stored_price: Floats
    """Of a kWh in the storage."""
    missing_kwh: float
    """What the buses lack because the piles and the grid cannot serve them all."""
    departures_missing_kwh: float


class Relaxation:
    """The solved relaxation of a depot model, which gives the bound and the dual prices."""

    def __init__(self, problem: DepotModel, period_steps: int, *, steers: bool = True) -> None:
        """One that `steers` a search also values full buses, and shares a shortage out."""
        self._problem, self._periods = problem, cut_periods(problem.site, period_steps)
        self._solve(fill=steers, triage=False)
        if steers and self._fleet.short_kwh(departures_only=True) > 1e-3:
            self._solve(fill=True, triage=True)

    def _solve(self, *, fill: bool, triage: bool) -> None:
        problem, periods, site = self._problem, self._periods, self._problem.site
        self._program = program = LinearProgram(
            simplex_scale_strategy=0, simplex_dual_edge_weight_strategy=DEVEX
        )
        self._site_rows = SiteRows(
            site, periods, program, problem.pinned_kw, problem.headroom.end_kwh
        )
        self._fleet = FleetRows(
            problem, periods, program, self._site_rows.balance, fill=fill, triage=triage
        )
        self._site_rows.limit_export(problem.most_load_kw)
        self._whole = None
        if problem.whole_pile_kw:
            self._whole = program.rows(len(periods), -np.inf, self._whole_load_kw(site.limit_kw))
            self._fleet.put_load(self._whole, 1.0)
        program.solve()
        self._objective = program.objective

    def _whole_load_kw(self, cap_kw: Floats) -> Floats:
        return self._periods.sums(self._problem.ceiling_kw(cap_kw))

    def optimum(self) -> RelaxedOptimum:
        problem, program, of_step = self._problem, self._program, self._periods.of_step
        if program.objective != self._objective:
            program.solve()
        peak_kw = self._site_rows.peak_kw()
        if problem.site.peak_price and self._whole is not None:
            peak_kw = self._best_whole_peak(self._whole, peak_kw)
        load_price = program.duals[self._site_rows.balance]
        if self._whole is not None:
            load_price = load_price - program.duals[self._whole]
        relaxed = RelaxedOptimum(
            peak_kw=peak_kw,
            load_kw=(self._fleet.load_kw() / self._periods.steps)[of_step],
            load_price=load_price[of_step],
            pile_price=self._fleet.pile_price()[:, of_step],
            stored_price=self._site_rows.stored_price(),
            missing_kwh=self._fleet.short_kwh(),
            departures_missing_kwh=self._fleet.short_kwh(departures_only=True),
        )
        if self._whole is not None:
            program.bound_rows(self._whole, -np.inf, self._whole_load_kw(problem.site.limit_kw))
            program.bound_columns(self._site_rows.peak, self._site_rows.least_peak_kw, np.inf)
        return relaxed

    def _best_whole_peak(self, rows: Ints, relaxed_kw: float) -> float:
        """With nothing to fill the gaps, a peak allows only whole piles: look for the best one."""
        site, program, pile_kw = self._problem.site, self._program, self._problem.whole_pile_kw

        def cost(peak_kw: float) -> float:
            program.bound_rows(rows, -np.inf, self._whole_load_kw(site.cap_kw(peak_kw)))
            program.bound_columns(self._site_rows.peak, peak_kw, np.inf)
            program.solve()
            return program.objective

        best_kw = relaxed_kw
        costs = {best_kw: cost(best_kw)}
        # Where the peak is dear, a higher one soon costs more than this one loses.
        reach_kw = min((costs[best_kw] - self._objective) / site.peak_price * 10, 1.5 * pile_kw)
        if best_kw <= site.paid_kw + TINY and reach_kw < NO_REACH * pile_kw:
            return best_kw
        for low, high, count in ((0.0, 1.0, 13), (-0.06, 0.06, 7)):
            for peak_kw in (best_kw + reach_kw * np.linspace(low, high, count)).tolist():
                if peak_kw > relaxed_kw and peak_kw not in costs:
                    costs[peak_kw] = cost(peak_kw)
            best_kw = min(costs, key=costs.__getitem__)
        if best_kw > site.paid_kw + TINY:
            # Unbroken blocks never fill the room exactly, so of near equals take the highest.
            near = costs[best_kw] + NEARLY_EQUAL * self._problem.cost_scale
            best_kw = max(peak_kw for peak_kw, own in costs.items() if own <= near)
        cost(best_kw)
        return best_kw

    def bound(self, levels_kwh: Sequence[Sequence[float]]) -> float:
        """On the cost of plans that are no shorter than these levels, and leave as much behind."""
        objective = self._objective
        if self.missing_kwh(levels_kwh):
            self._fleet.ask_no_more_than(levels_kwh)
            self._program.solve()
            objective = self._program.objective
            self._fleet.ask_no_more_than(None)
        return objective + self._site_rows.fixed_cost + self._fleet.end_value(levels_kwh)

    def missing_kwh(self, levels_kwh: Sequence[Sequence[float]]) -> float:
        """What these levels lack of all that each bus could have, were it alone."""
        return self._fleet.missing_kwh(levels_kwh)

    def least_cost(self) -> float:
        """The optimum's cost, without what it adds for shortfalls and takes off for end value."""
        return self._objective + self._site_rows.fixed_cost - self._fleet.steering_cost()
