"""Every block that one bus could be given, in flat tables that are priced all at once."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pebgui.planning.model.arrays import Flags, Floats, Ints, running_total, runs
from pebgui.planning.model.case_model import SLACK_WORTH
from pebgui.planning.model.previous import PreviousCharges
from pebgui.planning.model.problem import DepotModel
from pebgui.planning.model.solution import call_worth
from pebgui.planning.model.vehicle import ChargeBlock

BLOCK_WORTH = 0.02
MOVE_WORTH = 0.25
"""What plugging a bus in, and moving one that is plugged in, weigh against changing a call."""
_NO_BLOCK = np.zeros((4, 1), dtype=np.intp)


class StayChoices(NamedTuple):
    """One stay's lengths: no block at all, and then 1, 2, ... steps in each group."""

    span: slice
    steps: Ints
    offered_kwh: Floats
    stops_at_full: Flags | None = None
    """The choices on piles that modulate, whose last step can be a part of one."""


@lru_cache(maxsize=256)
def _blocks_within(room: int, longest: int, shortest: int, slack: int) -> Ints:
    """The blocks that fit, by length. Lines: start, end, is brief, and steps in the slack."""
    lengths = np.arange(1, longest + 1)
    counts = room + 1 - lengths
    starts, steps = runs(0 * counts, counts), np.repeat(lengths, counts)
    ends = starts + steps
    return np.array([starts, ends, steps < shortest, np.clip(ends - room + slack, 0, steps)])


class BlockOptions:
    """All blocks of one bus. Each is two places in a table of running totals, a line a group."""

    def __init__(self, problem: DepotModel, bus: int, previous: PreviousCharges) -> None:
        self._problem, self._vehicle = problem, problem.vehicles[bus]
        self.groups = list(self._vehicle.power_kw)
        self._width = problem.site.steps + 1
        vehicle, shortest = self._vehicle, problem.case.shortest_charge_steps
        tables, origins, counts, spans = [], [], [0], []
        steps: list[int] = []
        step_kwh: list[float] = []
        for stay, lowest_kwh in enumerate(self._lowest_arrivals_kwh()):
            depart, first_choice = vehicle.stays[stay].depart, len(steps)
            tables.append(_NO_BLOCK)
            origins.append(len(self.groups) * self._width)
            counts.append(1)
            steps.append(0)
            step_kwh.append(0.0)
            for line, group in enumerate(self.groups):
                room = depart - (first := vehicle.earliest(stay, group))
                if (longest := min(room, vehicle.steps_to_full(lowest_kwh, group))) > 0:
                    slack = depart - vehicle.slack_from[stay]
                    tables.append(_blocks_within(room, longest, shortest, slack))
                    origins.append(line * self._width + first)
                    counts += range(room, room - longest, -1)
                    steps += range(1, longest + 1)
                    step_kwh += [vehicle.step_kwh(group)] * longest
            spans.append(slice(first_choice, len(steps)))
        lengths = np.array(steps)
        offered_kwh = lengths * step_kwh
        self.choices = [StayChoices(span, lengths[span], offered_kwh[span]) for span in spans]
        starts, ends, brief, late = np.concatenate(tables, axis=1)
        origin = np.array(origins).repeat([table.shape[1] for table in tables])
        self._starts, self._ends = starts + origin, ends + origin
        self._bounds = np.array(counts).cumsum()
        self._surcharge = self._surcharges(bus, previous, self._brief_or_late(brief, late))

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

    def _surcharges(self, bus: int, previous: PreviousCharges, surcharge: Floats) -> Floats:
        """What does not change with prices: people's work, and infinity for what is forbidden."""
        problem, home, worth = self._problem, self._vehicle.home, call_worth(self._problem)
        surcharge += BLOCK_WORTH * worth * (self._ends > self._starts)
        blocked = ~np.array([problem.pile_groups.groups[group].open for group in self.groups])
        if blocked.any():
            surcharge[self.covers(blocked)] = np.inf
        first = self._of_stay(0)
        starts, ends = self._starts[first], self._ends[first]
        if home is not None and len(self.groups) > 1:
            away = (starts // self._width != self.groups.index(home)) & (ends > starts)
            surcharge[first] += MOVE_WORTH * worth * away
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

    def _brief_or_late(self, brief: Ints, late: Ints) -> Floats:
        """A brief block costs more than any other way to charge, but less than leaving short."""
        problem, vehicle = self._problem, self._vehicle
        step_kwh = max(map(vehicle.step_kwh, self.groups))
        surcharge = SLACK_WORTH * problem.typical_price * step_kwh * late
        blocks = brief.nonzero()[0]
        cut_off = self._ends[blocks] % self._width == problem.site.steps
        surcharge[blocks[~cut_off]] += problem.end_weight * step_kwh
        return np.asarray(surcharge, dtype=float)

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
