"""The cheapest powers for given holds, and the relaxation in which any bus has any pile."""

from dataclasses import replace

import numpy as np

from pebgui.planning.lp.periods import Periods, cut_periods
from pebgui.planning.lp.program import SolverError
from pebgui.planning.lp.storage import StorageDispatch
from pebgui.planning.model.arrays import TINY, Floats
from pebgui.planning.yard.model import UNLIMITED, Holds, YardModel
from pebgui.planning.yard.program import Access, PowerProgram
from pebgui.planning.yard.table import PowerTable, rounded_down
from pebgui.planning.yard.top_up import ENOUGH_KWH, drop_brief_charges, place_block, top_up
from pebgui.planning.yard.turns import fix_tapers, take_turns

DIVES_UPWARDS = (False, False, True, True, True)
"""Rounds of rounding powers below a pile's least. Rounding down alone keeps making new ones."""
MOST_CHANGES = 4.5
"""Of power in a charge, on average. A first plan with more is solved again with a cost on them."""
PEAK_STEPS_KW = (0.0, 2.0, 12.0, 50.0)
"""How far a top-up may raise the peak, tried in turn."""


def relax(model: YardModel, periods: Periods, previous_kw: Floats) -> PowerProgram:
    """Without moves, changeovers, least powers and whole turns, and with curves only roughly."""
    table = PowerTable(model, model.staying_put())
    most_kw, circuits = np.zeros(table.kw.shape), []
    for bus, vehicle in enumerate(model.vehicles):
        groups = [model.groups[group] for group in vehicle.power_kw]
        shared = set.intersection(*(set(group.circuits) for group in groups)) if groups else set()
        circuits += [sorted(shared)] * len(vehicle.stays)
        best_kw = np.max(
            [model.most_kw(bus, g) for g in vehicle.power_kw] or [most_kw[bus]], axis=0
        )
        for index in model.visits_of[bus]:
            visit = model.visits[index]
            first = max(visit.ready, table.forced_steps.get(index, 0))
            if visit.parked:
                first = max(first, int(np.append(model.crew, 1).astype(bool).argmax()))
            most_kw[bus, first : visit.depart] = best_kw[first : visit.depart]
    return PowerProgram(Access(table, most_kw, circuits, exact=False), periods, previous_kw)


class PowerPlan:
    """Built, it has on/off blocks placed and a first solution by which holds can be compared."""

    def __init__(
        self, model: YardModel, holds: Holds, periods: Periods, previous_kw: Floats
    ) -> None:
        self.holds, self._model = holds, model
        if all(group.min_kw is None for group in model.groups):
            periods = cut_periods(model.site, 1)  # Only the storage is left to plan.
        self._periods, self._previous_kw = periods, previous_kw
        self._table = table = PowerTable(model, holds)
        self._place_fixed()
        most_kw, circuits = np.zeros(table.kw.shape), []
        self._least_kw = np.zeros(len(holds))
        for index, (visit, hold) in enumerate(zip(model.visits, holds, strict=True)):
            circuits.append(model.groups[hold.group].circuits if hold else ())
            if hold and table.modulates(index):
                free = slice(
                    max(table.window(index).start, table.forced_steps.get(index, 0)), hold.unplug
                )
                most_kw[visit.bus, free] = model.most_kw(visit.bus, hold.group)[free]
                self._least_kw[index] = model.least_kw(visit.bus, hold.group)
        self._access = Access(table, most_kw, circuits, exact=True)
        self.program = self._solve(self._access)
        levels_kwh, needs = self.program.levels_kwh(), model.needs
        self.lacking = tuple(round(kwh, 2) for kwh in needs.lacking(levels_kwh))
        """At departures, weighted by severity, and at the end."""
        lacking_kwh = np.maximum(needs.departure_kwh, needs.end_kwh) - levels_kwh
        self.short_kwh = float(lacking_kwh[lacking_kwh > ENOUGH_KWH].sum())
        self.money = self.program.money() + model.move_cost * model.count_moves(holds)

    def __lt__(self, other: "PowerPlan") -> bool:
        return (self.lacking, self.money) < (other.lacking, other.money)

    def blocks(self) -> tuple[Holds, Floats]:
        """The holds, with the steps in which they charge, and the powers by bus and step."""
        kw, holds = self._table.kw + self.program.kw(), list(self.holds)
        for index, (visit, hold) in enumerate(zip(self._model.visits, holds, strict=True)):
            window = self._table.window(index)
            steps = (np.flatnonzero(kw[visit.bus, window] > TINY) + window.start).tolist()
            start, end = (steps[0], steps[-1] + 1) if steps else (0, 0)
            holds[index] = hold and hold._replace(start=start, end=end)
        return holds, kw

    def _place_fixed(self) -> None:
        model, table = self._model, self._table
        for own, visits in zip(model.case.buses, model.visits_of, strict=True):
            if own.priority and visits and self.holds[visits[0]]:
                table.force(visits[0], model.site.steps)
                table.close_forced()
        blocks = [(h.start, i, h) for i, h in enumerate(self.holds) if h and not table.modulates(i)]
        for _, index, hold in sorted(blocks):
            if hold.end > hold.start:
                place_block(table, index, hold.end - hold.start, hold.start, table.headroom.most_kw)
        for bus in {model.visits[index].bus for _, index, _ in blocks}:
            table.settle(bus)

    def _solve(self, access: Access) -> PowerProgram:
        """The programme's storage runs evenly through a period and may start below its floor.

        Where the real one cannot do the same, it is solved again under a load that is safe.
        """
        table = self._table
        try:
            program = PowerProgram(access, self._periods, self._previous_kw)
        except SolverError:
            wanted_kw = table.load_kw
        else:
            wanted_kw = table.load_kw + rounded_down(program.kw()).sum(axis=0)
            if table.headroom.carries(wanted_kw):
                return program
        ceiling_kw = table.safe_kw(wanted_kw)
        return PowerProgram(
            replace(access, ceiling_kw=ceiling_kw), self._periods, self._previous_kw
        )

    def _restricted(self) -> PowerProgram:
        """Solve again with turns and tapers fixed. Circuits that leave a bus short then hurry."""
        model, levels_kwh = self._model, self.program.levels_kwh()
        program = self._with_turns(set())
        needed_kwh = np.minimum(model.needs.departure_kwh, levels_kwh)
        short = np.flatnonzero(program.levels_kwh() < needed_kwh - 0.1).tolist()
        hurried = {
            c for i in short for c in self._access.circuits[i] if model.at_once[c] < UNLIMITED
        }
        if not hurried:
            return program
        both = program, self._with_turns(hurried)
        return min(both, key=lambda own: round(model.needs.lacking(own.levels_kwh())[0]))

    def _with_turns(self, hurried: set[int]) -> PowerProgram:
        access, first = self._access, self.program
        kw, levels_kwh, most_kw = first.kw(), first.levels_kwh(), access.most_kw.copy()
        if self._model.at_once.min(initial=UNLIMITED) < UNLIMITED:
            most_kw, kw = take_turns(access, kw, levels_kwh, self._periods, hurried)
        ceilings = fix_tapers(access, kw, levels_kwh, most_kw)
        if (most_kw == access.most_kw).all():
            return first
        return self._solve(replace(access, most_kw=most_kw, ceilings=ceilings))

    def finish(self) -> PowerTable:
        """Make the solution keep the rules that are not linear."""
        model, table, program = self._model, self._table, self._restricted()
        if not self._previous_kw.any() and program.changes_per_charge() > MOST_CHANGES:
            program = self._solve(replace(program.access, smooth=True))
        kw = program.kw()
        for upwards in DIVES_UPWARDS:
            if not program.dive(self._least_kw, upwards=upwards):
                break
            if table.headroom.carries(table.load_kw + rounded_down(program.kw()).sum(axis=0)):
                kw = program.kw()
        kw = rounded_down(kw)
        peak_kw = max(program.peak_kw(), model.site.paid_kw)
        for index, visit in enumerate(model.visits):
            if table.modulates(index) and (own := kw[visit.bus, table.window(index)]).any():
                own[own < self._least_kw[index] - 1e-3] = 0
                table.put(index, table.get(index) + own)
        self._serve_the_rest(peak_kw)
        return table

    def _serve_the_rest(self, peak_kw: float) -> None:
        model, table, site, needs = self._model, self._table, self._model.site, self._model.needs
        levels = [table.settle(bus) for bus in range(len(model.vehicles))]
        if model.case.shortest_charge_steps > 1:
            for bus, visits in enumerate(model.visits_of):
                if sum([drop_brief_charges(table, index) for index in visits]):
                    levels[bus] = table.settle(bus)
        wanted_kwh = np.maximum(needs.departure_kwh, needs.end_kwh)
        wanted_kwh = np.minimum(wanted_kwh, self.program.most_kwh())
        leaving_kwh = np.array([level for own in levels for level in own[:-1]])
        short = np.flatnonzero(wanted_kwh - leaving_kwh > ENOUGH_KWH)
        if not len(short):
            return
        ceilings_kw = [table.headroom.most_kw]
        if site.peak_price:
            storage_kw = StorageDispatch(site).storage_kw(table.load_kw)
            base_kw = site.other_kw + storage_kw
            peak_kw = max(peak_kw, site.peak_kw(base_kw + table.load_kw))
            ceilings_kw[:0] = [site.cap_kw(peak_kw + step) - base_kw for step in PEAK_STEPS_KW]
        worst = short[np.argsort(leaving_kwh[short] - needs.departure_kwh[short], kind="stable")]
        for bus in dict.fromkeys(model.visits[index].bus for index in worst):
            own = model.visits_of[bus]
            top_up(table, bus, wanted_kwh[own.start : own.stop], ceilings_kw)
