"""The yard's linear programme: one power for each visit and stretch of steps.

As a relaxation it limits only sums over periods, so its optimum is a bound. As a restriction it
keeps every limit in every step, so its powers can be used as they are.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from pebgui.domain.curve import full_power_span
from pebgui.planning.lp.periods import Periods
from pebgui.planning.lp.program import DEVEX, LinearProgram, SolverError
from pebgui.planning.lp.relaxation import RelaxedOptimum
from pebgui.planning.lp.site_rows import SiteRows
from pebgui.planning.lp.storage import forced_power
from pebgui.planning.model.arrays import TINY, Floats, Ints, running_total, runs
from pebgui.planning.model.case_model import SLACK_WORTH
from pebgui.planning.yard.energy_rows import EnergyRows
from pebgui.planning.yard.limit_rows import Stretches, add_period_limits, add_step_limits
from pebgui.planning.yard.model import UNLIMITED
from pebgui.planning.yard.table import PowerTable

EARLY_WORTH = 0.003
"""A kWh at the horizon's end counts as dearer than one at its start by this share of the price."""
KEEP_WORTH = EARLY_WORTH / 12
"""And one in a step in which the previous plan charged as cheaper: by two hours of a day."""
GENTLE_WORTH = 0.005
"""And one that goes into the storage above its gentle power as dearer."""
NEAR_MIN, NEAR_WORTH = 120, 0.03
"""A kWh more or less than in the previous plan costs this share now, and nothing after so long."""
CHANGE_WORTH = 0.01
"""Where changes have a cost, a kW more costs as much as this share of a kWh."""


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
        self._previous_kw, self._near = previous_kw, round(NEAR_MIN / self._model.case.step_min)
        self._near *= access.exact and bool(previous_kw.any())
        self._fixed = access.table.drawn()
        self._stretches = self._cut()
        self._nudges = self._tie_breaks()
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
        near_kw = self._previous_kw[:, : self._near]
        cut[:, 1 : near_kw.shape[1]] |= np.abs(np.diff(near_kw)) > 1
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

    def _tie_breaks(self) -> Floats:
        """Early steps are cheaper, the more so the sooner the bus leaves.

        Such a Monge cost makes the optimum earliest deadline first: buses charge one after another
        at full power, with few changes, and in the same order in every replan.
        """
        model, own, steps = self._model, self._stretches, self._model.site.steps
        departs = np.array([visit.depart for visit in model.visits], dtype=float)
        urgency = 1 - (departs / steps + 0.01 * np.linspace(0, 1, len(departs))) / 2
        share = EARLY_WORTH * urgency[own.visit] * (own.start + own.end) / (2 * steps)
        slack = np.array([step for v in model.vehicles for step in v.slack_from], dtype=np.intp)
        share += SLACK_WORTH * (own.start >= slack[own.visit])
        charged = running_total(self._previous_kw > 0)
        share -= KEEP_WORTH * (charged[own.bus, own.end] - charged[own.bus, own.start]) / own.steps
        return np.asarray(share * model.typical_price * model.site.hours * own.steps)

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
        self._hard_charging = self._add_hard_charging()
        self._add_deviations()
        if access.smooth:
            self._add_changes()
        program.solve()

    def _add_hard_charging(self) -> Ints:
        """excess >= charged - gentle power, so that the buses leave the storage room all along."""
        program, storage, steps = self._program, self._model.site.storage, self._periods.steps
        if storage is None:
            return np.zeros(0, dtype=np.intp)
        rows = program.rows(len(steps), -np.inf, storage.gentle_kw * steps)
        worth = GENTLE_WORTH * self._model.typical_price * self._model.site.hours
        program.put(rows, self._site_rows.charged, 1.0)
        program.put(rows, excess := program.columns(len(rows), worth), -1.0)
        return excess

    def _add_deviations(self) -> None:
        """power - more + less = previous power. What must change is changed as late as can be."""
        program, model = self._program, self._model
        near = np.flatnonzero(self._stretches.start < self._near)
        own = self._stretches.take(near)
        before_kw = self._previous_kw[own.bus, own.start]
        worth = NEAR_WORTH * model.typical_price * model.site.hours * own.steps
        worth *= 1 - own.start / max(self._near, 1)
        rows = program.rows(len(near), before_kw, before_kw)
        program.put(rows, self._power[near], 1.0)
        # Raising a charge that runs anyway disturbs less than starting another.
        program.put(rows, program.columns(len(near), worth * (1 + (before_kw == 0))), -1.0)
        program.put(rows, program.columns(len(near), worth), 1.0)

    def _add_changes(self) -> None:
        """Total variation: rise >= power - power before."""
        program, own = self._program, self._stretches
        rows = program.rows(len(own.bus), -np.inf, 0.0)
        rises = program.columns(len(rows), CHANGE_WORTH * self._model.typical_price)
        later = np.flatnonzero(own.follows)
        program.put(rows, self._power, 1.0)
        program.put(rows, rises, -1.0)
        program.put(rows[later + 1], self._power[later], -1.0)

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

        They go down to 0, but up for a bus that would be short for it, or `upwards` beside a charge.
        """
        program, own = self._program, self._stretches
        before, least_kw = program.values, least_kw[own.visit]
        slivers = np.flatnonzero(
            (before[self._power] > 1e-4) & (before[self._power] < least_kw - 1e-4)
        )
        if not len(slivers):
            return False
        missing_kwh, peak_kw = self._energy.missing_by_visit(), self.peak_kw()
        active = before[self._power] >= least_kw - 1e-4
        beside = np.append(False, active[:-1] & own.follows) | np.append(
            active[1:] & own.follows, False
        )
        closed, raised = slivers[~(beside[slivers] & upwards)], slivers[beside[slivers] & upwards]
        try:
            if len(closed):
                program.bound_columns(self._power[closed], 0.0, 0.0)
                program.solve()
                worse = np.flatnonzero(self._energy.missing_by_visit() > missing_kwh + 1e-4)
                buses = [self._model.visits[index].bus for index in worse]
                raised = np.append(raised, closed[np.isin(own.bus[closed], buses)])
                peak_kw = np.inf if buses else self.peak_kw()
            if len(raised):
                program.bound_columns(self._power[raised], least_kw[raised], own.most_kw[raised])
                program.solve()
            if self.missing_kwh() <= missing_kwh.sum() + 1e-3 and self.peak_kw() <= peak_kw + 0.5:
                return True
        except SolverError:
            pass  # The least powers do not all fit.
        program.values = before
        return False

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
        return bool(np.allclose(self.access.table.running_kw, table.running_kw))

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
