"""Fix what a linear programme cannot choose: turns in a cabinet, and when a charge tapers.

Both are read off a first solution that ignores them, and become limits of a second.
"""

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from pebgui.planning.lp.periods import Periods
from pebgui.planning.model.arrays import TINY, Floats, running_total
from pebgui.planning.yard.model import UNLIMITED
from pebgui.planning.yard.program import Access


class _Claim:
    """A visit behind a circuit with `at_once`, and the power summed over steps that it is owed."""

    def __init__(
        self, access: Access, index: int, kw: Floats, leaving_kwh: float, circuits: list[int]
    ) -> None:
        model, hold = access.table.model, access.table.holds[index]
        self.bus, self.circuits = model.visits[index].bus, circuits
        self.window = window = access.table.window(index)
        own = np.zeros(kw.shape[1])
        own[window] = kw[self.bus, window]
        self._due = running_total(own).tolist()
        self.most_kw = access.most_kw[self.bus].tolist()
        self._finish = int(np.flatnonzero(own > TINY).max(initial=window.stop * (not own.any())))
        self._left, self.last_turn = self._due[-1], -2
        vehicle = model.vehicles[self.bus]
        full_kw = vehicle.power_kw[hold.group] if hold else 0.0
        self._knots = [
            ((leaving_kwh - level) / vehicle.kwh_per_kw, max(share * full_kw, TINY))
            for level, share in vehicle.knots
            if level < leaving_kwh
        ]
        """What is left to charge at each, and the power from there on."""

    def _bands(self, most_kw: float) -> Iterator[tuple[float, float]]:
        """What is left to charge at each power of its curve, and that power."""
        left = self._left
        for at_knot, next_kw in (*self._knots, (0.0, 0.0)):
            if left > at_knot + 1e-3:
                yield left - at_knot, most_kw
                left = at_knot
            most_kw = min(most_kw, next_kw)

    def rank(self, step: int, period_end: int | None) -> tuple[int, bool, int]:
        """Least laxity first, then what is due in this period, or else the earliest departure."""
        interrupted = self.last_turn < step - 1
        if self._left <= 1e-3:
            return 3, interrupted, -self.last_turn
        steps = sum(math.ceil(left / kw - TINY) for left, kw in self._bands(self.most_kw[step]))
        if steps >= self.window.stop - step:
            return 0, interrupted, self._finish
        if period_end is None:
            return 1, False, self.window.stop
        due = self._left > self._due[-1] - self._due[period_end] + 1e-3
        return 1 if due else 2, interrupted, self._finish

    def take(self, step: int, offered_kw: float) -> float:
        taken_kw = min(offered_kw, *next(self._bands(self.most_kw[step])))
        self._left -= taken_kw
        return taken_kw


def take_turns(
    access: Access, kw: Floats, leaving_kwh: Floats, periods: Periods, hurried: set[int]
) -> tuple[Floats, Floats]:
    """List scheduling. Returns the most that each bus may draw in its turns, and what it would.

    A circuit delivers what it did in the first solution, or if it is `hurried` all that it can.
    """
    table, model = access.table, access.table.model
    most_kw, turns_kw = access.most_kw.copy(), kw.copy()
    present, shared_kw = defaultdict(list), np.zeros(table.drawing.shape)
    for index, circuits in enumerate(access.circuits):
        if limited := [c for c in circuits if model.at_once[c] < UNLIMITED]:
            claim = _Claim(access, index, kw, float(leaving_kwh[index]), limited)
            shared_kw[limited, claim.window] += kw[claim.bus, claim.window]
            most_kw[claim.bus, claim.window] = turns_kw[claim.bus, claim.window] = 0
            for step in range(claim.window.start, claim.window.stop):
                if claim.most_kw[step]:
                    present[step].append(claim)
    rate_kw = (shared_kw / model.at_once[:, None]).T.tolist()
    for step, claims in sorted(present.items()):
        free = (model.at_once - table.drawing[:, step]).tolist()
        end = int(periods.edges[periods.of_step[step] + 1])
        for rank, _, claim in sorted(
            (c.rank(step, None if hurried.intersection(c.circuits) else end), c.bus, c)
            for c in claims
        ):
            if all(free[circuit] >= 1 for circuit in claim.circuits):
                for circuit in claim.circuits:
                    free[circuit] -= 1
                most_kw[claim.bus, step], claim.last_turn = claim.most_kw[step], step
                if rank[0] < 2:
                    hurry = not rank[0] or hurried.intersection(claim.circuits)
                    rate = max(rate_kw[step][circuit] for circuit in claim.circuits)
                    rate = max(rate, kw[claim.bus, step]) if rate > TINY and not hurry else np.inf
                    turns_kw[claim.bus, step] = claim.take(step, rate)
    return most_kw, turns_kw


def fix_tapers(
    access: Access, kw: Floats, leaving_kwh: Floats, most_kw: Floats
) -> list[tuple[int, int, float]]:
    """Choose the step at which each visit passes each knot of its curve, and lower `most_kw`.

    Up to that step its level stays under the knot, which is the ceiling returned. From there on
    its power stays under the knot's share. Within these limits the curve is always kept.
    """
    table, model, ceilings = access.table, access.table.model, []
    for index, visit in enumerate(model.visits):
        vehicle, hold = model.vehicles[visit.bus], table.holds[index]
        if not (vehicle.tapers and hold and table.modulates(index)):
            continue
        window, leaving = table.window(index), float(leaving_kwh[index])
        own_kw, limit_kw = kw[visit.bus, window], most_kw[visit.bus, window]
        passed = [knot for knot in vehicle.knots if knot[0] < leaving - 1e-3]
        if len(passed) < len(vehicle.knots):
            ceilings.append((index, window.stop, vehicle.knots[len(passed)][0]))
        if not passed:
            continue
        caps_kw = [vehicle.power_kw[hold.group] * share for _, share in passed]
        to_go = [(leaving - level) / vehicle.kwh_per_kw for level, _ in passed]
        steps = _crossings(own_kw, limit_kw, model.site.price[window], caps_kw, to_go)
        for (level, _), cap_kw, step in zip(passed, caps_kw, steps, strict=True):
            cap_kw *= cap_kw >= model.least_kw(visit.bus, hold.group)
            limit_kw[step:] = np.minimum(limit_kw[step:], cap_kw)
            if limit_kw[:step].any():
                ceilings.append((index, window.start + step, level))
    return ceilings


def _crossings(
    kw: Floats, most_kw: Floats, price: Floats, caps_kw: list[float], to_go: list[float]
) -> list[int]:
    """Once the first solution is done with higher powers, but in time to finish no dearer.

    `to_go` is what remains to be charged at each knot, as power summed over steps.
    """
    total = float(kw.sum())
    bands = np.diff(-np.clip([total, *to_go, 0], 0, total))
    limits = [most_kw, *(np.minimum(most_kw, cap_kw) for cap_kw in caps_kw)]
    cheap = price <= price[kw > TINY].max(initial=-np.inf) + TINY
    latest = [len(kw)]
    for band, limit_kw in zip(bands[:0:-1], limits[:0:-1], strict=True):
        offered = running_total(limit_kw * cheap)
        latest.append(int(np.searchsorted(offered, offered[latest[-1]] - band + TINY, "right")) - 1)
    charged, steps, soonest, step = running_total(kw), [], 0, 0
    for knot, (band, limit_kw, cap_kw) in enumerate(zip(bands, limits, caps_kw, strict=False)):
        # The last step before a knot loses nothing under the cap if no more than that is left.
        offered, ahead = running_total(limit_kw), band - cap_kw - TINY
        if ahead > 0:
            soonest = int(np.searchsorted(offered, offered[soonest] + ahead))
            before = int(np.searchsorted(charged, total - to_go[knot] - cap_kw - TINY))
            planned = int(np.flatnonzero(kw[:before] > cap_kw + TINY).max(initial=-1)) + 1
            after = int(np.searchsorted(offered, offered[step] + ahead))
            step = max(min(max(planned, after), latest[-1 - knot]), soonest, step)
        soonest, step = min(soonest, len(kw)), min(step, len(kw))
        steps.append(step)
    return steps
