"""Every block that one bus could be given, in flat tables that are priced all at once."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pebgui.planning.model.arrays import Flags, Floats, Ints, running_total
from pebgui.planning.model.case_model import SLACK_WORTH
from pebgui.planning.model.previous import PreviousCharges
from pebgui.planning.model.problem import DepotModel
from pebgui.planning.model.solution import call_worth
from pebgui.planning.model.vehicle import ChargeBlock

BLOCK_WORTH = 0.02
MOVE_WORTH = 0.25
"""What plugging a bus in, and moving one that is plugged in, weigh against changing a call."""


class StayChoices(NamedTuple):
    """One stay's lengths: no block at all, and then 1, 2, ... steps in each group."""

    span: slice
    steps: Ints
    offered_kwh: Floats
    stops_at_full: Flags | None = None
    """The choices on piles that modulate, whose last step can be a part of one."""


@lru_cache(maxsize=256)
def _blocks_within(room: int, longest: int) -> tuple[Ints, Ints, Ints]:
    """Starts and ends of the blocks that fit, by length, and how many there are of each."""
    lengths = np.arange(1, longest + 1)
    counts = room + 1 - lengths
    starts = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    return starts, starts + np.repeat(lengths, counts), counts


class BlockOptions:
    """All blocks of one bus. Each is two places in a table of running totals, a line a group."""

    def __init__(self, problem: DepotModel, bus: int, previous: PreviousCharges) -> None:
        self._problem, self._vehicle = problem, problem.vehicles[bus]
        self.groups = list(self._vehicle.power_kw)
        self._width = problem.site.steps + 1
        self.choices: list[StayChoices] = []
        parts: list[tuple[Ints, Ints, Ints]] = []
        none = np.array([len(self.groups) * self._width]), np.ones(1, dtype=np.intp)
        count = 0
        for stay, lowest_kwh in enumerate(self._lowest_arrivals_kwh()):
            parts.append((none[0], none[0], none[1]))
            steps, offered_kwh = [0], [0.0]
            for line, group in enumerate(self.groups):
                first = self._vehicle.earliest(stay, group)
                room = self._vehicle.stays[stay].depart - first
                longest = min(room, self._vehicle.steps_to_full(lowest_kwh, group))
                if longest > 0:
                    starts, ends, counts = _blocks_within(room, longest)
                    origin, step_kwh = line * self._width + first, self._vehicle.step_kwh(group)
                    parts.append((starts + origin, ends + origin, counts))
                    steps += range(1, longest + 1)
                    offered_kwh += [n * step_kwh for n in range(1, longest + 1)]
            span = slice(count, count := count + len(steps))
            self.choices.append(StayChoices(span, np.array(steps), np.array(offered_kwh)))
        self._starts, self._ends, counts = (np.concatenate(p) for p in zip(*parts, strict=True))
        self._bounds = np.concatenate(([0], np.cumsum(counts)))
        self._surcharge = self._surcharges(bus, previous)

    def _lowest_arrivals_kwh(self) -> list[float]:
        """No plan worth finding lets the bus run below empty where that can be avoided."""
        vehicle, arrivals = self._vehicle, []
        step_kwh = max(map(vehicle.step_kwh, self.groups), default=0.0)
        uncharged = fullest = vehicle.start_kwh
        for stay in vehicle.stays:
            arrivals.append(max(uncharged, min(fullest - step_kwh, 0.0)))
            fullest = min(fullest + (stay.depart - stay.arrive) * step_kwh, vehicle.full_kwh)
            uncharged, fullest = uncharged - stay.trip_kwh, fullest - stay.trip_kwh
        return arrivals

    def _of_stay(self, stay: int) -> slice:
        span = self.choices[stay].span
        return slice(self._bounds[span.start], self._bounds[span.stop])

    def _place(self, group: int, step: int) -> int:
        return self.groups.index(group) * self._width + step

    def _surcharges(self, bus: int, previous: PreviousCharges) -> Floats:
        """What does not change with prices: people's work, and infinity for what is forbidden."""
        problem, home, worth = self._problem, self._vehicle.home, call_worth(self._problem)
        surcharge = np.where(self._ends > self._starts, BLOCK_WORTH * worth, 0.0)
        blocked = ~np.array(
            [problem.pile_groups.groups[group].open for group in self.groups], dtype=bool
        )
        if blocked.any():
            surcharge[self.covers(blocked)] = np.inf
        first = self._of_stay(0)
        starts, ends = self._starts[first], self._ends[first]
        if home is not None and len(self.groups) > 1:
            away = (starts // self._width != self.groups.index(home)) & (ends > starts)
            surcharge[first] += MOVE_WORTH * worth * away
        if problem.case.shortest_charge_steps > 1 or problem.case.slack_steps:
            surcharge += self._brief_or_late()
        if pin := problem.pins[bus]:
            start, end = self._place(pin.group, pin.start), self._place(pin.group, pin.end)
            later = np.append(problem.pile_groups.groups[pin.group].open[pin.end :], False)
            keeps = (starts == start) & (ends >= end) & (ends <= end + np.argmin(later))
            surcharge[first] = np.where(keeps, 0.0, np.inf)
        for stay in range(len(self.choices)):
            if (earlier := previous.get((bus, stay))) and earlier.called:
                own = self._of_stay(stay)
                called = self._place(earlier.charge.group, earlier.charge.start)
                surcharge[own] -= worth * (self._starts[own] == called)
        return surcharge

    def _brief_or_late(self) -> Floats:
        """A brief block costs more than any other way to charge, but less than leaving short."""
        problem, vehicle = self._problem, self._vehicle
        step_kwh = max(map(vehicle.step_kwh, self.groups))
        steps, ends = self._ends - self._starts, self._ends % self._width
        brief = (
            (steps > 0) & (steps < problem.case.shortest_charge_steps) & (ends < problem.site.steps)
        )
        counts = np.diff(self._bounds[[0, *(own.span.stop for own in self.choices)]])
        late = np.clip(ends - np.repeat(vehicle.slack_from, counts), 0, steps)
        return np.asarray(
            step_kwh * (problem.end_weight * brief + SLACK_WORTH * problem.typical_price * late)
        )

    def _sums(self, charging: Floats | Flags, holding: Floats | Flags | None) -> Floats:
        """For each block: `charging` over its steps, and `holding` to its changeover's end."""
        totals = np.zeros((2, len(self.groups) * self._width + 1))
        before, after = totals[:, :-1].reshape(2, -1, self._width)
        before[:] = after[:] = running_total(charging)
        if holding is not None:
            held, changeover = running_total(holding), self._problem.pile_groups.changeover_steps
            after[:, : self._width - changeover] += held[:, changeover:]
            after[:, self._width - changeover :] += held[:, -1:]
            if self._vehicle.home is not None:  # until then the pile is its own anyway
                line = self.groups.index(self._vehicle.home)
                held[line, :changeover] = held[line, changeover]
            before += held
        return np.asarray(totals[1].take(self._ends) - totals[0].take(self._starts))

    def covers(self, no_charging: Flags, no_holding: Flags | None = None) -> Flags:
        return self._sums(no_charging, no_holding) > 0.5

    def price(self, charging: Floats, holding: Floats | None) -> Floats:
        """Each block's cost. Both arrays have a line for each of `groups`."""
        return self._sums(charging, holding) + self._surcharge

    def spare_pin(self, pin: ChargeBlock | None, barred: Flags) -> Flags:
        """A forced charge stands, whatever else is in its way."""
        if pin:
            first = self._of_stay(0)
            barred[first] &= self._ends[first] != self._place(pin.group, pin.end)
        return barred

    def cheapest(self, costs: Floats) -> Floats:
        """The least cost of each choice of each stay."""
        return np.minimum.reduceat(costs, self._bounds[:-1])

    def charge(self, costs: Floats, stay: int, choice: int) -> ChargeBlock | None:
        """The cheapest block of a choice."""
        if choice == 0:
            return None
        index = self.choices[stay].span.start + choice
        first = self._bounds[index]
        block = first + costs[first : self._bounds[index + 1]].argmin()
        line, start = divmod(int(self._starts[block]), self._width)
        return ChargeBlock(self.groups[line], start, start + int(self.choices[stay].steps[choice]))
