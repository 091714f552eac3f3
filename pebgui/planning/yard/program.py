"""The yard's linear programme: one power for each visit and stretch of steps.

As a relaxation it limits only sums over periods, so its optimum is a bound. As a restriction it
keeps every limit in every step, so its powers can be used as they are.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from pebgui.planning.lp.periods import Periods
from pebgui.planning.lp.program import DEVEX, LinearProgram
from pebgui.planning.lp.relaxation import RelaxedOptimum
from pebgui.planning.lp.site_rows import SiteRows
from pebgui.planning.lp.storage import forced_power
from pebgui.planning.model.arrays import TINY, Flags, Floats, Ints, running_total, runs
from pebgui.planning.yard.energy_rows import EnergyRows
from pebgui.planning.yard.limit_rows import Stretches, add_period_limits, add_step_limits
from pebgui.planning.yard.model import UNLIMITED
from pebgui.planning.yard.table import PowerTable

EARLY_WORTH = 0.003
"""A kWh at the horizon's end counts as dearer than one at its start by this share of the price."""
KEEP_WORTH = EARLY_WORTH / 12
"""And one in a step in which the previous plan charged as cheaper: by two hours of a day."""
SLACK_WORTH = 0.008
"""And one in the `slack_steps` before a departure as dearer."""


@dataclass(frozen=True)
class Access:
    """Where and when each visit may draw, besides what the table holds already."""

    table: PowerTable
    most_kw: Floats
    """By bus and step."""
    circuits: Sequence[Sequence[int]]
    """By visit."""
    exact: bool
    """Limits hold in every step, and not only over periods."""
    ceilings: Sequence[tuple[int, int, float]] = field(default_factory=list)
    """A visit, a step, and the most that the bus may hold before that step."""
    ceiling_kw: Floats | None = None
    """On the load, in place of the grid limit and the storage's help."""


class PowerProgram:
    """Solved when it is built. If buses go short, it is solved again to share that out."""

    def __init__(self, access: Access, periods: Periods, previous_kw: Floats) -> None:
        self._access, self._periods, self._model = access, periods, access.table.model
        self._fixed = access.table.drawn()
        self._stretches = self._cut()
        self._nudges = self._tie_breaks(previous_kw)
        self._solve(triage=False)
        if self._energy.missing_kwh(departures_only=True) > 1e-3:
            self._solve(triage=True)

    def _cut(self) -> Stretches:
        """At periods, and wherever a visit's own limits change."""
        model, most_kw, steps = self._model, self._access.most_kw, self._model.site.steps
        visit_at = np.zeros(most_kw.shape, dtype=np.intp)
        cut = np.ones((len(most_kw), steps + 1), dtype=bool)
        cut[:, 1:-1] = most_kw[:, 1:] != most_kw[:, :-1]
        cut[:, self._periods.edges] = True
        for index, visit in enumerate(model.visits):
            visit_at[visit.bus, visit.arrive : visit.depart] = index
            cut[visit.bus, visit.depart] = cut[visit.bus, visit.heats_from] = True
            if self._access.exact and visit.depart < steps:
                cut[visit.bus, self._slack_from(index)] = True
        for index, step, _ in self._access.ceilings:
            cut[model.visits[index].bus, step] = True
        bus, edge = np.nonzero(cut)
        used = np.flatnonzero(edge < steps)
        used = used[most_kw[bus[used], edge[used]] > 0]
        bus, start = bus[used], edge[used]
        return Stretches(bus, visit_at[bus, start], start, edge[used + 1], most_kw[bus, start])

    def _slack_from(self, index: int) -> int:
        """A stay that is hardly longer than the slack has none."""
        visit, slack = self._model.visits[index], self._model.case.slack_steps
        return visit.depart - slack * (visit.depart - visit.ready > 2 * slack)

    def _tie_breaks(self, previous_kw: Floats) -> Floats:
        """Early steps are cheaper, the more so the sooner the bus leaves.

        Such a Monge cost makes the optimum earliest deadline first: buses charge one after another
        at full power, with few changes, and in the same order in every replan.
        """
        model, own, steps = self._model, self._stretches, self._model.site.steps
        departs = np.array([visit.depart for visit in model.visits], dtype=float)
        urgency = 1 - (departs / steps + 0.01 * np.linspace(0, 1, len(departs))) / 2
        share = EARLY_WORTH * urgency[own.visit] * (own.start + own.end) / (2 * steps)
        slack = np.array([self._slack_from(i) for i in range(len(departs))], dtype=np.intp)
        share += SLACK_WORTH * ((own.start >= slack[own.visit]) & (departs[own.visit] < steps))
        charged = running_total(previous_kw > 0)
        share -= KEEP_WORTH * (charged[own.bus, own.end] - charged[own.bus, own.start]) / own.steps
        return np.asarray(share * model.typical_price * model.site.hours * own.steps)

    def _solve(self, *, triage: bool) -> None:
        access, model, periods, own = self._access, self._model, self._periods, self._stretches
        table, (drawn_kw, gains_kwh) = access.table, self._fixed
        self._program = program = LinearProgram(
            simplex_scale_strategy=0,
            simplex_dual_edge_weight_strategy=DEVEX,
            dual_feasibility_tolerance=1e-9,
        )
        self._site_rows = rows = SiteRows(
            model.site, periods, program, drawn_kw, table.headroom.end_kwh
        )
        self._power = program.columns(len(own.bus), self._nudges, 0.0, own.most_kw)
        program.put(rows.balance[periods.of_step[own.start]], self._power, -own.steps)
        fixed = program.columns(len(periods), 0.0, periods.sums(drawn_kw), periods.sums(drawn_kw))
        program.put(rows.balance, fixed, -1.0)
        rows.limit_export(drawn_kw + access.most_kw.sum(axis=0))
        self._energy = EnergyRows(model, program, own, self._power, gains_kwh, triage=triage)
        self._energy.add_ceilings(access.ceilings)
        self._add_circuits()
        self._pile_rows = np.zeros(0, dtype=np.intp), np.zeros(0, dtype=np.intp)
        if access.exact:
            self._add_peak_and_grid_limit(drawn_kw)
        else:
            self._add_piles()
        program.solve()

    def _add_circuits(self) -> None:
        """Sum of power <= limit, and sum of the shares of time at full power <= at_once."""
        model, table, own = self._model, self._access.table, self._stretches
        if not (depth := max(map(len, self._access.circuits), default=0)):
            return
        padded = np.array([[*c, *[-1] * (depth - len(c))] for c in self._access.circuits])
        which, level = np.nonzero(padded[own.visit] >= 0)
        circuit = padded[own.visit[which], level]
        members = self._program, self._power[which], own.take(which), circuit
        room_kw = np.maximum(model.circuit_kw[:, None] - table.circuit_kw, 0)
        if self._access.exact:
            add_step_limits(*members, room_kw)
        else:
            add_period_limits(*members, room_kw, self._periods, np.ones(len(which)))
        if model.at_once.min() < UNLIMITED:
            turns = np.maximum(model.at_once[:, None] - table.drawing, 0)
            add_period_limits(*members, turns, self._periods, 1 / own.most_kw[which])

    def _add_piles(self) -> None:
        """Sum of shares of time at full power <= open piles. Sum of power <= what feeds them."""
        model, own, periods = self._model, self._stretches, self._periods
        members = self._program, self._power, own, np.zeros(len(own.bus), dtype=np.intp)
        piles = (
            sum((len(g.numbers) * g.open for g in model.groups), np.zeros(model.site.steps)) * 1.0
        )
        self._pile_rows = add_period_limits(*members, piles[None], periods, 1 / own.most_kw)
        if any(len(vehicle.power_kw) > 1 for vehicle in model.vehicles):
            room_kw = np.full((1, model.site.steps), model.deliverable_kw())
            add_period_limits(*members, room_kw, periods, np.ones(len(own.bus)))

    def _add_peak_and_grid_limit(self, drawn_kw: Floats) -> None:
        """In each step: buses + storage + the window's mean other load <= peak, and the limit."""
        site, access = self._model.site, self._access
        left = np.bincount(site.window)
        if site.peak_price:
            base_kw = site.other_kw + drawn_kw
            if site.storage:
                base_kw = base_kw + forced_power(site, site.storage, base_kw)
            mean_kw = (np.bincount(site.window, base_kw) + site.window_used_kw) / left
            rows, steps = self._add_site_limit(-mean_kw[site.window], storage=True, always=True)
            share = (site.window_steps / left)[site.window[steps]]
            self._program.put(rows, self._site_rows.peak.repeat(len(rows)), -share)
        if access.ceiling_kw is not None:
            room_kw = np.clip(access.ceiling_kw - access.table.load_kw, 0, UNLIMITED)
            self._add_site_limit(room_kw, storage=False, always=False)
        elif np.isfinite(site.limit_kw).any():
            room_kw = np.minimum(site.limit_kw - site.other_kw - access.table.load_kw, UNLIMITED)
            self._add_site_limit(room_kw, storage=True, always=bool(site.storage))

    def _add_site_limit(self, room_kw: Floats, *, storage: bool, always: bool) -> tuple[Ints, Ints]:
        program, periods, site_rows = self._program, self._periods, self._site_rows
        one = np.zeros(len(self._power), dtype=np.intp)
        rows, steps = add_step_limits(
            program, self._power, self._stretches, one, room_kw[None], periods if always else None
        )
        if storage and (model := self._model.site.storage):
            free = steps >= len(model.forced_kw)
            period = periods.of_step[steps[free]]
            program.put(rows[free], site_rows.charged[period], 1 / periods.steps[period])
            program.put(rows[free], site_rows.discharged[period], -1 / periods.steps[period])
        return rows, steps

    def kw(self) -> Floats:
        """The optimum's powers by bus and step, besides those of the table."""
        own, kw = self._stretches, np.zeros(self._access.most_kw.shape)
        power_kw = np.clip(self._program.values[self._power], 0, own.most_kw)
        kw.put(
            runs(own.bus * self._model.site.steps + own.start, own.steps),
            power_kw.repeat(own.steps),
        )
        return kw

    def drop_slivers(self, least_kw: Floats) -> bool:
        """One round of diving: close the stretches whose power lies below their visit's least."""
        power_kw = self._program.values[self._power]
        sliver: Flags = (power_kw > 1e-4) & (power_kw < least_kw[self._stretches.visit] - TINY)
        if sliver.any():
            before = self._program.values, self.missing_kwh()
            self._program.bound_columns(self._power[sliver], 0.0, 0.0)
            self._program.solve()
            if self.missing_kwh() > before[1] + 1e-3:
                self._program.values = before[0]
                return False
        return bool(sliver.any())

    def money(self) -> float:
        """The optimum's cost, less the worth of what the buses hold."""
        return self._program.objective - self._energy.penalty()

    def peak_kw(self) -> float:
        return self._site_rows.peak_kw()

    def forces_as_in(self, table: PowerTable) -> bool:
        return bool(np.allclose(self._access.table.running_kw, table.running_kw))

    def missing_kwh(self) -> float:
        """What the buses lack of all that each could have in these steps, were it alone."""
        return self._energy.missing_kwh(departures_only=False)

    def levels_kwh(self) -> Floats:
        """What each visit leaves with."""
        return self._energy.levels_kwh()

    def optimum(self) -> RelaxedOptimum:
        model, of_step, duals = self._model, self._periods.of_step, self._program.duals
        pile_price = np.zeros(len(self._periods))
        pile_price[self._pile_rows[1]] = -duals[self._pile_rows[0]]
        return RelaxedOptimum(
            peak_kw=self._site_rows.peak_kw(),
            load_kw=self.kw().sum(axis=0) + self._access.table.load_kw,
            load_price=duals[self._site_rows.balance][of_step],
            pile_price=np.tile(pile_price[of_step], (len(model.groups), 1)),
            stored_price=self._site_rows.stored_price(),
            missing_kwh=self.missing_kwh(),
            departures_missing_kwh=self._energy.missing_kwh(departures_only=True),
        )

    def bound(self, levels_kwh: Sequence[Sequence[float]] | None) -> float:
        """On the cost of plans that are no shorter than these levels, and leave as much behind.

        Without levels, the optimum's own cost. Either way the powers are the bound's afterwards.
        """
        self._program.set_costs(self._power, 0.0)
        self._energy.ask_no_more_than(levels_kwh)
        self._program.solve()
        steering = self._energy.steering_cost(levels_kwh)
        return self._program.objective + self._site_rows.fixed_cost - steering
