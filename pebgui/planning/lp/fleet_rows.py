"""The buses' part of the relaxation: steps charged by stay, kind of pile and period."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pebgui.planning.lp.periods import Periods
from pebgui.planning.lp.program import LinearProgram
from pebgui.planning.model.arrays import TINY, Flags, Floats, Ints
from pebgui.planning.model.problem import DepotModel
from pebgui.planning.model.triage import TRIP_FACTOR, severity, slice_edges
from pebgui.planning.model.vehicle import BusModel


class _Visit(NamedTuple):
    """A stay. Its energies count what was charged since step 0, up to its departure."""

    first: bool
    uncharged_kwh: float
    """What the bus would leave with, had it never charged."""
    whole_kwh: float
    """Energy comes in whole multiples of this. 0 if it does not."""
    most_kwh: float
    need_kwh: float
    """For the trip, but no more than the bus could get with the depot to itself."""
    end_kwh: float
    """Likewise for the end target. 0 but in the last stay."""


class _StayOnKind(NamedTuple):
    """A stay on one kind of pile."""

    visit: int
    kind: int
    arrive: int
    depart: int
    power_kw: float
    step_kwh: float
    pinned_steps: int


class FleetRows:
    """The columns and rows of the buses in the relaxation."""

    def __init__(
        self,
        problem: DepotModel,
        periods: Periods,
        program: LinearProgram,
        balance: Ints,
        *,
        fill: bool,
        triage: bool,
    ) -> None:
        self._problem, self._periods, self._program = problem, periods, program
        visits: list[_Visit] = []
        lanes: list[_StayOnKind] = []
        for bus, vehicle in enumerate(problem.vehicles):
            lanes += _stays_on_kinds(problem, bus, len(visits))
            visits += _visits(vehicle)
        table = np.array(visits, dtype=float).reshape(-1, len(_Visit._fields)).T
        first, self._uncharged, self._whole, self._most, need, end = table
        self._last = np.roll(first, -1) > 0
        self._value = problem.case.end_value_per_kwh * self._last
        if fill:
            self._value = self._value + np.array([w for own in problem.fill_worth for w in own])
        self._charged = program.columns(len(visits), -self._value, 0.0, self._most)
        # charged by this departure - charged by the one before - charged in the stay = 0
        self._sums = program.rows(len(visits), 0.0, 0.0)
        later = np.flatnonzero(first == 0)
        program.put(self._sums, self._charged, 1.0)
        program.put(self._sums[later], self._charged[later - 1], -1.0)
        self._add_steps(np.array(lanes, dtype=float).reshape(-1, len(_StayOnKind._fields)).T)
        self.put_load(balance, -1.0)
        leaves = np.array([flag for v in problem.vehicles for flag in v.leaves], dtype=bool)
        if triage:
            self._whole = 0 * self._whole  # The slices are finer than a step.
        self._add_needs(leaves * need, np.maximum(end, ~leaves * need), triage)

    def _add_steps(self, lanes: Floats) -> None:
        """0 <= steps charged <= steps there, and their sum over buses <= open piles * steps."""
        periods, program, pile_groups = self._periods, self._program, self._problem.pile_groups
        visit, kind, arrive, depart = lanes[:4].astype(np.intp)
        power_kw, step_kwh, pinned = lanes[4:]
        opening = periods.of_step[arrive]
        counts = periods.of_step[depart - 1] - opening + 1
        lane = np.repeat(np.arange(len(counts)), counts)
        period = np.arange(len(lane)) - (np.cumsum(counts) - counts - opening)[lane]
        begin = np.maximum(periods.edges[period], arrive[lane])
        there = np.minimum(periods.edges[period + 1], depart[lane]) - begin
        forced = np.clip(pinned[lane] - begin, 0, there)
        self._steps = program.columns(len(lane), 0.0, forced, there)
        self._period, self._power_kw = period, power_kw[lane]
        program.put(self._sums[visit[lane]], self._steps, -step_kwh[lane])

        piles = np.zeros(
            (max((g.kind for g in pile_groups.groups), default=0) + 1, len(periods.of_step))
        )
        for group in pile_groups.groups:
            piles[group.kind] += len(group.numbers) * group.open
        for pin in filter(None, self._problem.pins):  # a running charge outranks a blocked pile
            group = pile_groups.groups[pin.group]
            piles[group.kind, pin.start : pin.end] += ~group.open[pin.start : pin.end]
        room = periods.sums(piles)
        self._piles = program.rows(room.size, -np.inf, room.ravel()).reshape(room.shape)
        program.put(self._piles[kind[lane], period], self._steps, 1.0)
        if len(piles) > 1:  # a bus is on one kind of pile at a time
            keys = visit[lane] * len(periods) + period
            _, one, row = np.unique(keys, return_index=True, return_inverse=True)
            program.put(program.rows(len(one), -np.inf, there[one])[row], self._steps, 1.0)

    def _add_needs(self, departure_kwh: Floats, end_kwh: Floats, triage: bool) -> None:
        """charged + missing >= need, rounded up to whole steps: the last counts only in part."""
        program, problem = self._program, self._problem
        need = np.concatenate((departure_kwh, end_kwh))
        weight = np.repeat([problem.departure_weight, problem.end_weight], len(end_kwh))
        asked = np.flatnonzero(need > TINY)
        self._visit, need, weight = asked % max(len(end_kwh), 1), need[asked], weight[asked]
        at_departure = asked < len(end_kwh)
        self._need = self._rounded_up(need)
        self._needs = program.rows(len(need), self._need)
        whole = self._whole[self._visit]
        part = 1 - (self._need - need) / np.where(whole > 0, whole, 1)
        weights = np.array([weight * np.maximum(part, 0.5), weight])
        widths = np.array([whole, np.full(len(need), np.inf)])
        if triage:
            weights, widths = self._slices(weight, need, at_departure)
        self._weights, self._at_departure = weights.ravel(), np.tile(at_departure, len(widths))
        self._missing = program.columns(widths.size, self._weights, 0.0, widths.ravel())
        program.put(self._needs, self._charged[self._visit], 1.0)
        program.put(np.tile(self._needs, len(widths)), self._missing, 1.0)

    def _slices(
        self, weight: Floats, need_kwh: Floats, at_departure: Flags
    ) -> tuple[Floats, Floats]:
        """Weights and widths of the linear pieces of each departure's severity."""
        stays = [
            (need, stay.reserve_kwh, vehicle.floor_kwh)
            for vehicle in self._problem.vehicles
            for need, stay in zip(vehicle.need_kwh, vehicle.stays, strict=True)
        ]
        whole_need, reserve_kwh, floor_kwh = np.array(stays)[self._visit].T
        lacks_anyway = whole_need - self._uncharged[self._visit] - need_kwh
        edges = np.maximum(slice_edges(reserve_kwh, floor_kwh), lacks_anyway)
        widths = np.diff(edges, axis=0)
        slopes = np.diff(severity(edges, reserve_kwh, floor_kwh), axis=0) / np.maximum(widths, TINY)
        slopes = np.vstack((np.maximum(slopes, 1), np.full(len(weight), TRIP_FACTOR)))
        widths = np.vstack((widths, np.full(len(weight), np.inf)))
        return weight * np.where(at_departure, slopes, 1), widths

    def _rounded_up(self, need_kwh: Floats) -> Floats:
        whole = self._whole[self._visit]
        return np.where(
            whole > 0, np.ceil(need_kwh / np.maximum(whole, TINY) - TINY) * whole, need_kwh
        )

    def put_load(self, rows: Ints, sign: float) -> None:
        """Add each period's charging load to its row."""
        self._program.put(rows[self._period], self._steps, sign * self._power_kw)

    def load_kw(self) -> Floats:
        load_kw = self._program.values[self._steps] * self._power_kw
        return np.bincount(self._period, load_kw, len(self._periods)).astype(float)

    def pile_price(self) -> Floats:
        kinds = np.array([group.kind for group in self._problem.pile_groups.groups], dtype=np.intp)
        return -self._program.duals[self._piles[kinds]]

    def short_kwh(self, *, departures_only: bool = False) -> float:
        missing = self._missing[self._at_departure] if departures_only else self._missing
        return float(self._program.values[missing].sum())

    def steering_cost(self) -> float:
        values = self._program.values
        return float(values[self._missing] @ self._weights - values[self._charged] @ self._value)

    def _charged_in(self, levels_kwh: Sequence[Sequence[float]]) -> Floats:
        leaving_kwh = np.array([level for own in levels_kwh for level in own[:-1]])
        return np.asarray(leaving_kwh - self._uncharged)

    def end_value(self, levels_kwh: Sequence[Sequence[float]]) -> float:
        return float(self._charged_in(levels_kwh) @ self._value)

    def missing_kwh(self, levels_kwh: Sequence[Sequence[float]]) -> float:
        missing = self._need - self._charged_in(levels_kwh)[self._visit]
        return float(missing[missing > 100 * TINY].sum())

    def ask_no_more_than(self, levels_kwh: Sequence[Sequence[float]] | None) -> None:
        """Lower the needs that these levels miss. None restores them."""
        reached = np.inf if levels_kwh is None else self._charged_in(levels_kwh)[self._visit]
        self._program.bound_rows(self._needs, np.minimum(self._need, reached), np.inf)


def _stays_on_kinds(problem: DepotModel, bus: int, first_visit: int) -> list[_StayOnKind]:
    vehicle, pin, groups = problem.vehicles[bus], problem.pins[bus], problem.pile_groups.groups
    kinds = {groups[group].kind: kw for group, kw in vehicle.power_kw.items()}
    # Under a curve a pinned step may deliver less than a whole one.
    binds = pin is not None and not vehicle.tapers and pin.start == vehicle.stays[0].arrive == 0
    pinned = {(0, groups[pin.group].kind): pin.end} if pin and binds else {}
    return [
        _StayOnKind(
            first_visit + index, kind, stay.arrive, stay.depart,
            power_kw, power_kw * vehicle.kwh_per_kw, pinned.get((index, kind), 0),
        )
        for index, stay in enumerate(vehicle.stays)
        if stay.depart > stay.arrive
        for kind, power_kw in kinds.items()
    ]  # fmt: skip


def _visits(vehicle: BusModel) -> list[_Visit]:
    step_kwh = max(vehicle.power_kw.values(), default=0.0) * vehicle.kwh_per_kw
    whole_kwh = step_kwh if vehicle.even else 0.0
    visits: list[_Visit] = []
    uncharged, most = vehicle.start_kwh, 0.0
    for stay, need_kwh in zip(vehicle.stays, vehicle.need_kwh, strict=True):
        room_kwh, offered_kwh = (
            max(vehicle.full_kwh - uncharged, 0),
            (stay.depart - stay.arrive) * step_kwh,
        )
        if whole_kwh:
            room_kwh = math.floor(room_kwh / whole_kwh + TINY) * whole_kwh
        elif vehicle.tapers:
            offered_kwh = float(vehicle.after(uncharged + most, offered_kwh)) - uncharged - most
        most = min(room_kwh, most + offered_kwh)
        last = len(visits) == len(vehicle.stays) - 1
        end = min(vehicle.end_kwh + stay.trip_kwh - uncharged, most) if last else 0.0
        need = min(need_kwh - uncharged, most)
        visits.append(_Visit(not visits, uncharged, whole_kwh, most, need, end))
        uncharged -= stay.trip_kwh
    return visits
