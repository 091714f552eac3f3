"""One bus's choices in a yard: for each stay a block at full power, inside a hold.

cost = charging(start, end) + holding(plug_in, unplug) + moves. The best plug-in depends only on
the start, and the best unplug only on the end, so both are running minima.
"""

import math
from copy import copy
from typing import NamedTuple

import numpy as np

from pebgui.planning.fast.bus_solver import BusSolver, ShortfallFactors
from pebgui.planning.fast.options import StayChoices
from pebgui.planning.model.arrays import Flags, Floats, Ints, running_total
from pebgui.planning.yard.model import Hold, Holds, Visit, YardModel
from pebgui.planning.yard.preferences import EARLY_WORTH

GRID_PER_STEP = 2
"""Coarser than for on/off piles, since a linear programme sets the energies afterwards."""
FACTORS = ShortfallFactors(50.0, 20.0, triage=True)
"""A sliver of shortfall must outweigh the moves that avoid it."""
KEEP_WORTH, TOLD_WORTH = 0.05, 1.0
"""What it is worth, in moves, to keep a pile and a time: later, and within `steady_steps`."""


class _Totals(NamedTuple):
    """The prices of one best response, by group and step."""

    charged: Floats
    held: Floats
    """Both are running totals."""
    cleared: Floats
    """`held`, up to the end of a changeover that begins in the step."""
    moving: Floats
    last_pile: Flags


class _Priced(NamedTuple):
    """A stay's costs by group and step, from its arrival to its departure."""

    plug: Floats
    unplug: Floats
    blocks: Floats
    """By group, length less one, and start."""
    cheapest: Floats
    """By group and length less one."""
    vacates: int | None


class HoldOptions:
    """Finds one bus's best holds at given prices. A pile that modulates is taken as on or off."""

    def __init__(self, model: YardModel, bus: int, previous: Holds) -> None:
        self._model, self._previous = model, previous
        self._visits = model.visits_of[bus]
        self.vehicle = vehicle = copy(model.vehicles[bus])
        self.groups = list(vehicle.power_kw)
        self.on_off = [model.groups[group].min_kw is None for group in self.groups]
        most_kw = np.array([model.most_kw(bus, group) for group in self.groups])
        self.closed = most_kw <= 0
        room_kw = float((model.site.limit_kw - model.site.other_kw).max())
        room_kw += model.site.storage.spec.discharge_kw if model.site.storage else 0.0
        vehicle.power_kw = {
            group: vehicle.power_kw[group]
            if on_off or not own.any()
            else min(float(np.median(own[own > 0])), max(room_kw, model.least_kw(bus, group)))
            for group, on_off, own in zip(self.groups, self.on_off, most_kw, strict=True)
        }
        vehicle.even = vehicle.even and all(self.on_off)
        kinds = list(zip(vehicle.power_kw.values(), self.on_off, strict=True))
        self._kinds = [np.flatnonzero([k == kind for k in kinds]) for kind in dict.fromkeys(kinds)]
        """The lines of the groups that charge it alike."""
        steps = np.arange(model.site.steps + 1)
        rests = np.array([model.changeover[group] for group in self.groups])[:, None]
        self._cleared = np.minimum(steps + rests, steps[-1])
        self._cleared += len(steps) * np.arange(len(rests))[:, None]
        self._step_kwh = np.array([vehicle.step_kwh(group) for group in self.groups])[:, None]
        self._lateness = EARLY_WORTH * model.typical_price * self._step_kwh * steps / steps[-1]
        self._choices: list[StayChoices] = []
        self._surcharges: list[Floats] = []
        lowest_kwh = vehicle.start_kwh
        for index, used_kwh in zip(self._visits, vehicle.used_kwh, strict=True):
            self._add_choices(model.visits[index], lowest_kwh)
            lowest_kwh = max(lowest_kwh - used_kwh, 0.0)
        self._surcharge = np.concatenate(self._surcharges)
        grid = GRID_PER_STEP * (2 if any(self.on_off) else 1)
        self._solver = BusSolver(model, vehicle, self._choices, model.fill_worth[bus], grid)

    def _add_choices(self, visit: Visit, lowest_kwh: float) -> None:
        """No block, and then 1, 2, ... steps on each kind of pile."""
        model, vehicle, case = self._model, self.vehicle, self._model.case
        firsts = np.array([lines[0] for lines in self._kinds])
        to_full = max(
            vehicle.steps_between(lowest_kwh, vehicle.full_kwh, self.groups[line])
            for line in firsts
        )
        longest = max(min(visit.depart - visit.ready, math.ceil(to_full)), 0)
        steps = np.append(0, np.tile(np.arange(1, longest + 1), len(firsts)))
        line = np.append(0, firsts.repeat(longest))
        on_off, offered_kwh = np.array(self.on_off)[line], steps * self._step_kwh[line, 0]
        surcharge = np.zeros(len(steps))
        if visit.running and visit.home is not None and model.groups[visit.home].min_kw is None:
            least = min(visit.running, vehicle.steps_to_full(vehicle.start_kwh, visit.home))
            surcharge[steps < least] = 1e3 * model.departure_weight * self._step_kwh.max()
        elif case.shortest_charge_steps:
            brief = on_off & (steps > 0) & (steps < case.shortest_charge_steps)
            surcharge += brief * offered_kwh * model.end_weight * FACTORS.end * 2
        self._surcharges.append(surcharge)
        first = self._choices[-1].span.stop if self._choices else 0
        stops = None if all(self.on_off) else ~on_off
        self._choices.append(
            StayChoices(slice(first, first + len(steps)), steps, offered_kwh, stops)
        )

    def best(
        self, charging: Floats, holding: Floats, moving: Floats, last_pile: Flags, barred: float
    ) -> list[Hold | None]:
        """Given each step's costs, the first two by group. A cost of `barred` forbids a step.

        `last_pile` marks where a group has no second pile for a bus that is back in its changeover.
        """
        model, first = self._model, self._model.visits[self._visits[0]]
        charging = np.where(self.closed, barred, charging + self._lateness[:, 1:])
        if self.vehicle.bus.priority:
            falling = 1 - np.arange(first.depart) / (2 * model.site.steps)
            charging[:, : first.depart] -= model.departure_weight * self._step_kwh * falling
        if first.running and first.home is not None:
            charging[self.groups.index(first.home), : first.running] = 0
        charged, held = running_total(charging), running_total(holding)
        totals = _Totals(
            charged, held, held.take(self._cleared), np.append(moving, np.inf), last_pile
        )
        costs, priced = np.empty(len(self._surcharge)), []
        for index, choices in zip(self._visits, self._choices, strict=True):
            priced.append(own := self._price(index, choices, totals))
            costs[choices.span][1:] = np.concatenate(
                [own.cheapest[lines].min(axis=0) for lines in self._kinds]
            )
        costs[[choices.span.start for choices in self._choices]] = 0
        costs[costs > barred / 2] = np.inf
        if first.home is not None:
            line = self.groups.index(first.home)
            costs[0] = priced[0].plug[line, 0] + priced[0].unplug[line].min()
        picks = self._solver.best(costs + self._surcharge, FACTORS)
        return [self._hold(*each) for each in zip(self._visits, priced, picks, strict=True)]

    def _price(self, index: int, choices: StayChoices, totals: _Totals) -> _Priced:
        charged, held, cleared, moving, last_pile = totals
        visit, vacates = self._model.visits[index], None
        there = slice(visit.arrive, visit.depart + 1)
        plug, unplug = moving[there] - held[:, there], moving[there] + cleared[:, there]
        unplug[:, -1] = cleared[:, visit.depart]
        if visit.home is not None:
            vacates = self._start_at_home(visit, self.groups.index(visit.home), plug, unplug)
        elif not visit.parked:
            plug[:, 0] = -held[:, visit.arrive]
        if visit.stay:
            left = self._model.visits[index - 1].depart - visit.arrive
            for line, group in enumerate(self.groups):
                if (steps := left + self._model.changeover[group]) > 0:
                    plug[line, : steps * last_pile[line, there][:steps].any()] = np.inf
        if earlier := self._previous[index]:
            self._reward_keeping(visit, earlier, plug, unplug)
        width, longest = plug.shape[1], int(choices.steps[-1])
        before = np.minimum.accumulate(plug, axis=1) - charged[:, there]
        before[:, : visit.ready - visit.arrive] = np.inf
        if visit.running:
            before[self.on_off, 1:] = np.inf
        after = np.full((len(plug), width + longest + 1), np.inf)
        after[:, :width] = np.minimum.accumulate(unplug[:, ::-1], axis=1)[:, ::-1]
        after[:, :width] += charged[:, there]
        # ends[line, n, s] = after[line, s + n + 1], without a copy.
        strides = (after.strides[0], after.itemsize, after.itemsize)
        ends = np.ndarray((len(plug), longest, width), float, after, after.itemsize, strides)
        blocks = ends + before[:, None]
        return _Priced(plug, unplug, blocks, blocks.min(axis=2), vacates)

    def _start_at_home(self, visit: Visit, line: int, plug: Floats, unplug: Floats) -> int:
        """It holds its pile for free. Another pile takes a move off this one first."""
        unplug[line, : visit.running] = np.inf
        leaving = unplug[line, : max(visit.depart, 1)]
        vacates = int(leaving.argmin())
        plug += np.inf if visit.running else leaving[vacates]
        plug[:, : vacates + max(self._model.pile_groups.changeover_steps, 1)] = np.inf
        plug[line], plug[line, 0] = np.inf, 0.0
        return vacates

    def _reward_keeping(self, visit: Visit, earlier: Hold, plug: Floats, unplug: Floats) -> None:
        model, line = self._model, self.groups.index(earlier.group)
        for costs, step, applies in (
            (plug, earlier.plug_in, visit.home is None or earlier.vacates is not None),
            (unplug, earlier.unplug, earlier.unplug < visit.depart),
        ):
            worth = TOLD_WORTH if step < model.case.steady_steps else KEEP_WORTH
            costs[line, step - visit.arrive] -= 0.5 * worth * model.move_cost * applies

    def _hold(self, index: int, priced: _Priced, pick: int) -> Hold | None:
        visit = self._model.visits[index]
        if not pick:
            if visit.home is None:
                return None
            return Hold(visit.home, 0, _last_least(priced.unplug[self.groups.index(visit.home)]))
        kind, length = divmod(pick - 1, priced.cheapest.shape[1])
        lines: Ints = self._kinds[kind]
        line = int(lines[priced.cheapest[lines, length].argmin()])
        start = int(priced.blocks[line, length].argmin())
        end = start + length + 1
        plug_in = int(priced.plug[line, : start + 1].argmin())
        unplug = end + _last_least(priced.unplug[line, end:])
        steps = (visit.arrive + step for step in (plug_in, unplug, start, end))
        hold = Hold(self.groups[line], *steps)
        return hold if hold.group == visit.home else hold._replace(vacates=priced.vacates)


def _last_least(costs: Floats) -> int:
    return len(costs) - 1 - int(costs[::-1].argmin())
