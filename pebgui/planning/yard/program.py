"""The yard's linear programme: one power for each visit and stretch of steps.

As a relaxation it limits only sums over periods, so its optimum is a bound. As a restriction it
keeps every limit in every step, so its powers can be used as they are.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from pebgui.domain.curve import full_power_span
from pebgui.planning.lp.periods import Periods
from pebgui.planning.lp.program import DEVEX, LinearProgram, SolverError
from pebgui.planning.lp.relaxation import RelaxedOptimum
from pebgui.planning.lp.site_rows import SiteRows
from pebgui.planning.lp.storage import forced_power
from pebgui.planning.model.arrays import TINY, Flags, Floats, Ints, runs
from pebgui.planning.yard.energy_rows import EnergyRows
from pebgui.planning.yard.limit_rows import Stretches, add_period_limits, add_step_limits
from pebgui.planning.yard.model import UNLIMITED
from pebgui.planning.yard.preferences import (
    NEAR_MIN,
    add_changes,
    add_deviations,
    add_hard_charging,
    tie_breaks,
)
from pebgui.planning.yard.table import PowerTable

PEAK_GIVE = 5e-4
"""The share by which rounding may raise a peak that is not yet paid. It saves whole solves."""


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
    smooth: bool = False
    """Changes of power have a cost."""


class PowerProgram:
    """Solved when it is built. If buses go short, it is solved again to share that out."""

    def __init__(self, access: Access, periods: Periods, previous_kw: Floats) -> None:
        self.access, self._periods, self._model = access, periods, access.table.model
        near = round(NEAR_MIN / self._model.case.step_min) * (access.exact and previous_kw.any())
        self._near_kw = previous_kw[:, :near]
        self._fixed = access.table.drawn()
        self._stretches = self._cut()
        self._nudges = (
            tie_breaks(self._model, self._stretches, previous_kw) if access.exact else 0.0
        )
        self._solve(triage=False)
        if self._energy.missing_kwh(departures_only=True) > 1e-3:
            self._solve(triage=True)

    def _cut(self) -> Stretches:
        """At periods, and wherever a visit's own limits change."""
        model, most_kw, steps = self._model, self.access.most_kw, self._model.site.steps
        visit_at = np.zeros(most_kw.shape, dtype=np.intp)
        cut = np.ones((len(most_kw), steps + 1), dtype=bool)
        cut[:, 1:-1] = most_kw[:, 1:] != most_kw[:, :-1]
        cut[:, self._periods.edges] = True
        cut[:, 1 : self._near_kw.shape[1]] |= np.abs(np.diff(self._near_kw)) > 1
        for index, visit in enumerate(model.visits):
            visit_at[visit.bus, visit.arrive : visit.depart] = index
            cut[visit.bus, visit.depart] = cut[visit.bus, visit.heats_from] = True
            if self.access.exact:
                cut[visit.bus, model.vehicles[visit.bus].slack_from[visit.stay]] = True
        for index, step, _ in self.access.ceilings:
            cut[model.visits[index].bus, step] = True
        bus, edge = np.nonzero(cut)
        used = np.flatnonzero(edge < steps)
        used = used[most_kw[bus[used], edge[used]] > 0]
        bus, start = bus[used], edge[used]
        return Stretches(bus, visit_at[bus, start], start, edge[used + 1], most_kw[bus, start])

    def _solve(self, *, triage: bool) -> None:
        access, model, periods, own = self.access, self._model, self._periods, self._stretches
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
        rows.limit_export(model.most_load_kw)
        self._energy = EnergyRows(model, program, own, self._power, gains_kwh, triage=triage)
        self._energy.add_ceilings(access.ceilings)
        self._add_circuits()
        self._pile_rows = np.zeros(0, dtype=np.intp), np.zeros(0, dtype=np.intp)
        if access.exact:
            self._add_peak_and_grid_limit(drawn_kw)
        else:
            self._add_piles()
        self._hard_charging = add_hard_charging(model, program, rows.charged, periods)
        add_deviations(model, program, self._power, own, self._near_kw)
        if access.smooth:
            add_changes(model, program, self._power, own)
        program.solve()

    def _add_circuits(self) -> None:
        """Sum of power <= limit, and sum of the shares of time at full power <= at_once."""
        model, table, own = self._model, self.access.table, self._stretches
        if not (depth := max(map(len, self.access.circuits), default=0)):
            return
        padded = np.array([[*c, *[-1] * (depth - len(c))] for c in self.access.circuits])
        which, level = np.nonzero(padded[own.visit] >= 0)
        circuit = padded[own.visit[which], level]
        members = self._program, self._power[which], own.take(which), circuit
        room_kw = np.maximum(model.circuit_kw[:, None] - table.circuit_kw, 0)
        if self.access.exact:
            add_step_limits(*members, room_kw)
        else:
            add_period_limits(*members, room_kw, self._periods, np.ones(len(which)))
        if model.at_once.min() < UNLIMITED:
            turns = np.maximum(model.at_once[:, None] - table.drawing, 0)
            most_kw = own.most_kw * (self._taper_shares()[own.visit] if self.access.exact else 1)
            add_period_limits(*members, turns, self._periods, 1 / most_kw[which])

    def _taper_shares(self) -> Floats:
        """By visit: the mean share of full power, on the way from the floor to its need."""
        model, shares = self._model, np.ones(len(self._model.visits))
        for index, visit in enumerate(model.visits if not self.access.ceilings else ()):
            vehicle = model.vehicles[visit.bus]
            low = vehicle.floor_kwh if visit.stay else vehicle.start_kwh
            high = min(vehicle.need_kwh[visit.stay], vehicle.full_kwh)
            if vehicle.tapers and high > low:
                low, high = low / vehicle.bus.capacity_kwh, high / vehicle.bus.capacity_kwh
                shares[index] = (high - low) / full_power_span(vehicle.bus.curve, low, high)
        return shares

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
        site, access = self._model.site, self.access
        if site.peak_price:
            base_kw = site.other_kw + drawn_kw
            if site.storage:
                base_kw = base_kw + forced_power(site, site.storage, base_kw)
            mean_kw = (np.bincount(site.window, base_kw) / np.bincount(site.window))[site.window]
            # The open window has an exact row already. A mean with the step under way in it
            # would hold the next steps down.
            open_now = site.window == 0
            mean_kw[open_now] = np.where(drawn_kw > 0, -UNLIMITED, base_kw)[open_now]
            rows = self._add_site_limit(-mean_kw, storage=True, always=True)
            self._program.put(rows, self._site_rows.peak.repeat(len(rows)), -1.0)
        if access.ceiling_kw is not None:
            room_kw = np.clip(access.ceiling_kw - access.table.load_kw, 0, UNLIMITED)
            self._add_site_limit(room_kw, storage=False, always=False)
        elif np.isfinite(site.limit_kw).any():
            room_kw = np.minimum(site.limit_kw - site.other_kw - access.table.load_kw, UNLIMITED)
            self._add_site_limit(room_kw, storage=True, always=bool(site.storage))

    def _add_site_limit(self, room_kw: Floats, *, storage: bool, always: bool) -> Ints:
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
        return rows

    def kw(self) -> Floats:
        """The optimum's powers by bus and step, besides those of the table."""
        own, kw = self._stretches, np.zeros(self.access.most_kw.shape)
        power_kw = np.clip(self._program.values[self._power], 0, own.most_kw)
        kw.put(
            runs(own.bus * self._model.site.steps + own.start, own.steps),
            power_kw.repeat(own.steps),
        )
        return kw

    def dive(self, least_kw: Floats, *, upwards: bool) -> bool:
        """Round the powers that lie below their visit's least, and solve again. False if in vain.

        They go up if the previous plan is about to charge there, or `upwards` beside a charge.
        """
        own, before = self._stretches, self._program.values
        power_kw, least_kw = before[self._power], least_kw[own.visit]
        active = power_kw >= least_kw - 1e-4
        if not len(slivers := np.flatnonzero((power_kw > 1e-4) & ~active)):
            return False
        up = np.append(False, active[:-1] & own.follows) | np.append(
            active[1:] & own.follows, False
        )
        near = np.flatnonzero(own.start < self._near_kw.shape[1])
        up &= upwards
        up[near] |= self._near_kw[own.bus[near], own.start[near]] > 0
        for raised in [up[slivers]] * bool(up[slivers].any()) + [np.zeros(len(slivers), bool)]:
            with suppress(SolverError):  # The least powers may not all fit.
                if self._round(slivers, raised, least_kw[slivers]):
                    return True
            self._program.values = before
        return False

    def _round(self, slivers: Ints, up: Flags, least_kw: Floats) -> bool:
        """Also up where down is dearer or leaves a bus short. False if that fails."""
        program, own = self._program, self._stretches.take(slivers)
        missing_kwh, peak_kw = self._energy.missing_by_visit(), self.peak_kw()
        sliver_kw = program.values[self._power[slivers]]
        program.bound_columns(self._power[slivers], up * least_kw, up * own.most_kw)
        program.solve()
        paid = peak_kw <= self._model.site.paid_kw + TINY
        if up.any() and self.peak_kw() > peak_kw + 0.1 + (0 if paid else PEAK_GIVE * peak_kw):
            return False
        worse = np.flatnonzero(self._energy.missing_by_visit() > missing_kwh + 1e-4)
        short = np.isin(own.bus, [self._model.visits[index].bus for index in worse])
        # What a closed stretch's energy costs elsewhere shows in its reduced cost.
        wasted = np.abs(self._model.site.price[own.start]) * self._model.site.hours * own.steps
        lost = -program.reduced_costs(self._power[slivers]) * sliver_kw
        if (needed := ~up & (short | (lost > wasted * (least_kw - sliver_kw)))).any():
            up = up | needed
            program.bound_columns(self._power[slivers], up * least_kw, up * own.most_kw)
            program.solve()
        return self.missing_kwh() <= float(missing_kwh.sum()) + 1e-3

    def changes_per_charge(self) -> float:
        charges = np.unique(self._stretches.visit[self._program.values[self._power] > TINY])
        changes = np.abs(np.diff(self.kw(), prepend=0, append=0)) > 1
        return float(changes.sum()) / max(len(charges), 1)

    def money(self) -> float:
        """The optimum's cost, less the worth of what the buses hold."""
        return self._program.objective - self._energy.penalty()

    def peak_kw(self) -> float:
        return self._site_rows.peak_kw()

    def forces_as_in(self, table: PowerTable) -> bool:
        """Whether the table keeps the same running charges, and the same storage target."""
        own = self.access.table
        as_high = (
            not table.model.site.storage or table.headroom.end_kwh >= own.headroom.end_kwh - TINY
        )
        return as_high and bool(np.allclose(own.running_kw, table.running_kw))

    def missing_kwh(self) -> float:
        """What the buses lack of all that each could have in these steps, were it alone."""
        return self._energy.missing_kwh(departures_only=False)

    def most_kwh(self) -> Floats:
        """The most that each visit could leave with in these steps, were it alone."""
        return self._energy.most_kwh

    def levels_kwh(self) -> Floats:
        """What each visit leaves with."""
        return self._energy.levels_kwh()

    def optimum(self) -> RelaxedOptimum:
        model, of_step, duals = self._model, self._periods.of_step, self._program.duals
        pile_price = np.zeros(len(self._periods))
        pile_price[self._pile_rows[1]] = -duals[self._pile_rows[0]]
        return RelaxedOptimum(
            peak_kw=self._site_rows.peak_kw(),
            load_kw=self.kw().sum(axis=0) + self.access.table.load_kw,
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
        self._program.set_costs(np.append(self._power, self._hard_charging), 0.0)
        self._energy.ask_no_more_than(levels_kwh)
        self._program.solve()
        steering = self._energy.steering_cost(levels_kwh)
        return self._program.objective + self._site_rows.fixed_cost - steering
