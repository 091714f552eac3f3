"""The batteries' part of the yard's linear programme."""

from collections.abc import Sequence

import numpy as np

from pebgui.planning.lp.program import LinearProgram
from pebgui.planning.model.arrays import TINY, Floats, Ints, runs
from pebgui.planning.model.triage import severity, slice_edges
from pebgui.planning.yard.limit_rows import Stretches
from pebgui.planning.yard.model import YardModel


class EnergyRows:
    """level = level before - trip + charged, where level = counted - what is missing.

    `counted` lies between the need and full, so needs take no rows. What is missing comes in
    slices of rising weight.
    """

    def __init__(
        self,
        model: YardModel,
        program: LinearProgram,
        stretches: Stretches,
        power: Ints,
        fixed_kwh: Floats,
        *,
        triage: bool,
    ) -> None:
        self._model, self._program, self._stretches, self._power = model, program, stretches, power
        self._needs = needs = model.needs
        count = len(model.visits)
        self._gain_kwh = needs.kwh_per_kw[stretches.visit] * stretches.steps
        offered_kwh = np.bincount(
            stretches.visit, self._gain_kwh * stretches.most_kw, count
        ).astype(float)
        self._least, self.most_kwh = needs.level_range(fixed_kwh, offered_kwh)
        self._add_needs(triage)
        opening = needs.opening_kwh + fixed_kwh
        rows, later = program.rows(count, opening, opening), np.flatnonzero(~needs.first)
        self._put_levels(rows, np.arange(count), 1.0)
        self._put_levels(rows[later], later - 1, -1.0)
        program.put(rows[stretches.visit], power, -self._gain_kwh)

    def _add_needs(self, triage: bool) -> None:
        model, program, needs = self._model, self._program, self._needs
        edges = [needs.departure_kwh, needs.end_kwh, self._least]
        if triage:
            edges += [*(needs.departure_kwh - slice_edges(needs.reserve_kwh, needs.floor_kwh))]
        levels = -np.sort(-np.clip(edges, self._least, self.most_kwh), axis=0)
        lacking = np.maximum(needs.departure_kwh - levels, 0)
        if triage:
            lacking = severity(lacking, needs.reserve_kwh, needs.floor_kwh)
        penalty = model.departure_weight * lacking
        penalty += model.end_weight * np.maximum(needs.end_kwh - levels, 0)
        widths = levels[:-1] - levels[1:]
        self._visit, piece = np.nonzero(widths.T > TINY)
        widths = widths[piece, self._visit]
        self._weights = np.diff(penalty, axis=0)[piece, self._visit] / widths
        self._at_departure = np.diff(lacking, axis=0)[piece, self._visit] > 0
        self._asked = levels[0]
        self._counted = program.columns(
            len(self.most_kwh), -needs.value, self._asked, self.most_kwh
        )
        costs = self._weights + needs.value[self._visit]
        self._missing = program.columns(len(widths), costs, 0.0, widths)

    def _put_levels(self, rows: Ints, visits: Ints, sign: float) -> None:
        self._program.put(rows, self._counted[visits], sign)
        low = np.searchsorted(self._visit, visits)
        counts = np.searchsorted(self._visit, visits, side="right") - low
        pieces = runs(low, counts)
        self._program.put(rows.repeat(counts), self._missing[pieces], -sign)

    def add_ceilings(self, ceilings: Sequence[tuple[int, int, float]]) -> None:
        """level - what is charged from a step on <= ceiling. Heating raises that from full."""
        model, own = self._model, self._stretches
        heats_from = np.array([visit.heats_from for visit in model.visits], dtype=np.intp)
        heated = []
        for place in np.flatnonzero(own.end >= heats_from[own.visit]).tolist():
            index, step = int(own.visit[place]), int(own.end[place])
            if step < (visit := model.visits[index]).depart:
                heating_kwh = visit.heating_kwh * (step - visit.heats_from)
                heated.append((index, step, model.vehicles[visit.bus].full_kwh + heating_kwh))
        if not (ceilings := [*ceilings, *heated]):
            return
        visits, steps, levels = (np.array(part) for part in zip(*ceilings, strict=True))
        rows = self._program.rows(len(visits), -np.inf, np.maximum(levels, self._least[visits]))
        self._put_levels(rows, visits, 1.0)
        width = model.site.steps + 1
        order = own.visit * width + own.start
        low = np.searchsorted(order, visits * width + steps)
        counts = np.searchsorted(order, (visits + 1) * width) - low
        later = runs(low, counts)
        self._program.put(rows.repeat(counts), self._power[later], -self._gain_kwh[later])

    def missing_kwh(self, *, departures_only: bool) -> float:
        missing = self._missing[self._at_departure] if departures_only else self._missing
        return float(self._program.values[missing].sum())

    def missing_by_visit(self) -> Floats:
        missing = self._program.values[self._missing]
        return np.bincount(self._visit, missing, len(self._counted)).astype(float)

    def levels_kwh(self) -> Floats:
        return self._program.values[self._counted] - self.missing_by_visit()

    def ask_no_more_than(self, levels_kwh: Sequence[Sequence[float]] | None) -> None:
        """Lower the needs that these levels miss, and value nothing but `end_value_per_kwh`.

        A bus that should leave full is asked for all that it has in these levels.
        """
        value = self._needs.end_value
        self._program.set_costs(self._counted, -value)
        self._program.set_costs(self._missing, self._weights + value[self._visit])
        asked = self._asked if levels_kwh is None else np.minimum(self._asked, _flat(levels_kwh))
        if levels_kwh is not None:
            filled_kwh = np.clip(_flat(levels_kwh), self._least, self.most_kwh)
            asked = np.where(self._needs.fills, filled_kwh, asked)
        self._program.bound_columns(self._counted, asked, self.most_kwh)

    def steering_cost(self, levels_kwh: Sequence[Sequence[float]] | None) -> float:
        """The part of the objective that is no cost: for these levels, or for the optimum's."""
        if levels_kwh is not None:
            return -float(_flat(levels_kwh) @ self._needs.end_value)
        return self.penalty() - float(self.levels_kwh() @ self._needs.end_value)

    def penalty(self) -> float:
        return float(self._program.values[self._missing] @ self._weights)


def _flat(levels_kwh: Sequence[Sequence[float]]) -> Floats:
    return np.array([level for own in levels_kwh for level in own[:-1]])
