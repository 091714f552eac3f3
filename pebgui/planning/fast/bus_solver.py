"""The cheapest blocks for one bus at given prices: a dynamic programme over its stays.

The state is the energy charged so far, on a grid. Where every step adds the same energy the grid
is exact. Otherwise the backward pass rounds down, and the forward pass follows the true energy.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pebgui.planning.fast.options import StayChoices
from pebgui.planning.model.arrays import TINY, Floats, Ints
from pebgui.planning.model.case_model import CaseModel
from pebgui.planning.model.triage import severity
from pebgui.planning.model.vehicle import BusModel

GRID_PER_STEP = 8
"""Energy states for each step's charge where steps differ. More take longer and gain little."""


class ShortfallFactors(NamedTuple):
    """Factors on the weights that the relaxation gives to shortfalls."""

    departure: float
    end: float
    triage: bool = False
    """What a departure lacks is weighted by its severity."""


STRICT = ShortfallFactors(20_000.0, 200.0)
"""Even a sliver of shortfall outweighs a whole step of whatever ranks below it."""
_PAST_FULL = np.array([np.inf])


class _Stage(NamedTuple):
    """One stay of the dynamic programme."""

    uncharged_kwh: float
    reached: Ints
    """The state after each choice from each state. One past the last means past full."""
    share: Floats | None
    """How much of the offered energy the curve lets in, likewise."""
    levels_kwh: Floats


class BusSolver:
    """Solves one bus's subproblem: value(stay, energy) = min over blocks of cost + value(next)."""

    def __init__(
        self,
        problem: CaseModel,
        vehicle: BusModel,
        choices: Sequence[StayChoices],
        fill_worth: Sequence[float],
        grid_per_step: int = GRID_PER_STEP,
    ) -> None:
        self._problem, self._vehicle, self._choices = problem, vehicle, choices
        self._fill_worth = fill_worth
        steps_kwh = [vehicle.step_kwh(group) for group in vehicle.power_kw]
        # A very weak pile must not make the grid very fine.
        finest_kwh = max(min(steps_kwh), max(steps_kwh) / 10)
        self._grid_kwh = finest_kwh if vehicle.even else finest_kwh / grid_per_step
        self._stages: list[_Stage] = []
        self._penalties: dict[ShortfallFactors, list[Floats]] = {}
        uncharged_kwh, states = vehicle.start_kwh, 1
        for used_kwh, own in zip(vehicle.used_kwh, choices, strict=True):
            self._stages.append(stage := self._stage(own, uncharged_kwh, states))
            uncharged_kwh, states = uncharged_kwh - used_kwh, len(stage.levels_kwh)

    def _stage(self, choices: StayChoices, uncharged_kwh: float, states: int) -> _Stage:
        vehicle, grid_kwh, share = self._vehicle, self._grid_kwh, None
        full_kwh = max(vehicle.full_kwh, uncharged_kwh)
        count = int((full_kwh - uncharged_kwh) / grid_kwh + TINY) + 1
        if vehicle.even:
            reached = choices.steps[:, None] + np.arange(states)
        else:
            before = uncharged_kwh + grid_kwh * np.arange(states)
            after = self._after(before, choices)
            reached = ((after - uncharged_kwh) / grid_kwh + TINY).astype(np.intp)
            reached[after > full_kwh + TINY] = count
            if vehicle.tapers or choices.stops_at_full is not None:
                share = _share(after - before, choices.offered_kwh[:, None])
        # Rounding down loses up to a state a stay, which the true energy may reach all the same.
        count = min(count, int(reached[:, -1].max() + 1 if vehicle.even else reached.max() + 2))
        return _Stage(uncharged_kwh, reached, share, uncharged_kwh + grid_kwh * np.arange(count))

    def _after(self, before_kwh: Floats, choices: StayChoices) -> Floats:
        """The energy after each choice, from each of these."""
        after = self._vehicle.after(before_kwh, choices.offered_kwh[:, None])
        if choices.stops_at_full is not None:
            full_kwh = np.maximum(before_kwh, self._vehicle.full_kwh)
            np.minimum(after, full_kwh, out=after, where=choices.stops_at_full[:, None])
        return after

    def _penalty(self, stay: int, levels_kwh: Floats, factors: ShortfallFactors) -> Floats:
        """For leaving a stay with these energies."""
        problem, vehicle = self._problem, self._vehicle
        end_weight = problem.end_weight * factors.end
        weight = problem.departure_weight * factors.departure
        lacking = np.maximum(vehicle.need_kwh[stay] - TINY - levels_kwh, 0)
        if factors.triage and vehicle.leaves[stay]:
            lacking = severity(lacking, vehicle.stays[stay].reserve_kwh, vehicle.floor_kwh)
        penalty = lacking * (weight if vehicle.leaves[stay] else end_weight)
        if self._fill_worth[stay]:
            penalty -= self._fill_worth[stay] * levels_kwh
        if stay == len(vehicle.stays) - 1:
            left_kwh = levels_kwh - vehicle.used_kwh[stay]
            penalty += end_weight * np.maximum(vehicle.end_kwh - TINY - left_kwh, 0)
            penalty -= problem.case.end_value_per_kwh * left_kwh
        return penalty

    def best(self, cheapest: Floats, factors: ShortfallFactors) -> list[int]:
        """A choice for each stay, given their costs at full power. Less energy costs less."""
        if factors not in self._penalties:
            self._penalties[factors] = [
                np.concatenate((self._penalty(stay, stage.levels_kwh, factors), _PAST_FULL))
                for stay, stage in enumerate(self._stages)
            ]
        totals, futures = [], []
        future = np.zeros(len(self._stages[-1].levels_kwh))
        for stay in reversed(range(len(self._stages))):
            stage, value = self._stages[stay], self._penalties[factors][stay].copy()
            value[:-1] += future
            cost = cheapest[self._choices[stay].span, None]
            total = value.take(stage.reached, mode="clip")
            total += cost if stage.share is None else cost * stage.share
            totals.append(total)
            futures.append(future)
            future = np.minimum.reduce(total)
        if self._vehicle.even:
            return self._follow_grid(totals[::-1])
        return self._follow_energy(cheapest, futures[::-1], factors)

    def _follow_grid(self, totals: list[Floats]) -> list[int]:
        picks, state = [], 0
        for stage, total in zip(self._stages, totals, strict=True):
            picks.append(pick := int(total[:, state].argmin()))
            state = stage.reached[pick, state]
        return picks

    def _follow_energy(
        self, cheapest: Floats, futures: list[Floats], factors: ShortfallFactors
    ) -> list[int]:
        vehicle, picks, energy = self._vehicle, [], self._vehicle.start_kwh
        for stay, (stage, choices) in enumerate(zip(self._stages, self._choices, strict=True)):
            after = self._after(np.array([energy]), choices)[:, 0]
            reached = ((after - stage.uncharged_kwh) / self._grid_kwh + TINY).astype(np.intp)
            total = cheapest[choices.span] * _share(after - energy, choices.offered_kwh)
            total += self._penalty(stay, after, factors) + futures[stay].take(reached, mode="clip")
            total[1:][after[1:] > vehicle.full_kwh + 100 * TINY] = np.inf
            picks.append(pick := int(total.argmin()))
            energy = float(after[pick]) - vehicle.used_kwh[stay]
        return picks


def _share(added_kwh: Floats, offered_kwh: Floats) -> Floats:
    return (added_kwh + TINY) / (offered_kwh + TINY)
