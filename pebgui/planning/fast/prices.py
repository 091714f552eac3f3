"""The dual prices of power and piles, and their update.

Given a peak and a value for stored energy, each step has a cost of its own that is convex in the
load: solar, the grid up to the peak, charging the storage less and discharging it are drawn on in
order of price. The augmented Lagrangian rounds off the corners of that cost: past a limit,
price = multiplier + penalty * excess. A bus may then overbook a step, whose price rises until
another bus moves. That finds chains of changes that no single bus would gain by.
"""

import numpy as np

from pebgui.planning.lp.relaxation import RelaxedOptimum
from pebgui.planning.model.arrays import TINY, Floats, Ints
from pebgui.planning.model.case_model import CaseModel

PROXIMAL = 0.01
"""Each pile's load above the target raises the price by this share. Without it, buses that are
indifferent between two times would all take the same."""
PRICE_STEP = 0.5
LEARNING = 0.5
"""How far prices move after a sweep, and targets after a feasible plan. Whole steps oscillate."""


class PowerPrices:
    """The price of power in each step, as a function of the load."""

    def __init__(self, problem: CaseModel, relaxed: RelaxedOptimum) -> None:
        self._problem, self._relaxed = problem, relaxed
        self._pile_kw = max(kw for v in problem.vehicles for kw in v.power_kw.values())
        typical = problem.typical_price * problem.site.hours
        dearest_pile = relaxed.pile_price.max(axis=0) / self._pile_kw
        self._scale = np.maximum(np.maximum(np.abs(relaxed.load_price), dearest_pile), typical)
        self._proximal = PROXIMAL * self._scale / self._pile_kw
        self.step_cost = self._scale * self._pile_kw
        """About what a step of charging costs."""
        self._load_price = relaxed.load_price.copy()
        self._stored_price, self._target_kw = relaxed.stored_price, relaxed.load_kw
        self._stack_sources(relaxed.peak_kw)
        self.set_penalty(1.0)

    def _stack_sources(self, peak_kw: float) -> None:
        """Find the loads at which each step's price rises, and by how much."""
        problem, site = self._problem, self._problem.site
        widths_kw, prices = np.array(self._sources(peak_kw)).transpose(1, 0, 2)
        widths_kw, prices = _sorted_by(prices, widths_kw, prices)
        demand_kw = np.maximum(site.other_kw, 0) + (site.storage.charge_kw if site.storage else 0.0)
        corners_kw = np.cumsum(widths_kw, axis=0) - demand_kw
        rises = np.diff(prices, axis=0, append=prices[-1:] + 1e3 * problem.departure_weight)
        if pile_kw := problem.even_pile_kw:
            # Only whole piles occur, so a corner between two counts is shared between them.
            below_kw = np.floor(corners_kw / pile_kw + TINY) * pile_kw
            upper = np.maximum(corners_kw - below_kw, 0) / pile_kw
            upper[-1] = 0
            corners_kw = np.concatenate((below_kw, below_kw[:-1] + pile_kw))
            rises = np.concatenate((rises * (1 - upper), (rises * upper)[:-1]))
            corners_kw, rises = _sorted_by(corners_kw, corners_kw, rises)
        self._base, self._corners_kw, self._rises = prices[0], corners_kw, rises
        self._below = np.cumsum(np.concatenate((prices[:1], rises[:-1])), axis=0)

    def _sources(self, peak_kw: float) -> list[tuple[Floats, Floats]]:
        """How much power each can give in each step, and at what price."""
        problem, site, storage = self._problem, self._problem.site, self._problem.site.storage
        most_kw = self._pile_kw * (len(problem.vehicles) + 1) + (
            storage.charge_kw if storage else 0.0
        )
        cap_kw = np.minimum(site.cap_kw(peak_kw), np.maximum(site.other_kw, 0) + most_kw)
        if problem.whole_pile_kw:
            cap_kw = site.other_kw + problem.ceiling_kw(cap_kw)
        sources = [(np.maximum(cap_kw, 0), site.price * site.hours)]
        if (site.other_kw < 0).any():
            sources.append((np.maximum(-site.other_kw, 0), np.zeros(site.steps)))
        if storage:
            keep = (self._stored_price - storage.spec.wear_per_kwh) * storage.kwh_in_per_kw
            give = np.maximum(self._stored_price * storage.kwh_out_per_kw, keep)
            sources += [(storage.charge_kw, keep), (storage.discharge_kw, give)]
        return sources

    def set_penalty(self, penalty: float) -> None:
        """Set how much one more pile's load raises the price, as a share of the price."""
        self._slope = penalty * self._scale / self._pile_kw
        self._offset = self._load_price - self._below - self._slope * self._corners_kw
        self._linear = self._base - self._proximal * self._target_kw

    def charging_cost(self, load_kw: Floats, power_kw: float) -> Floats:
        """Of adding this power to each step's load."""
        before = self._offset + self._slope * load_kw
        push = np.array((before, before + self._slope * power_kw))
        risen = np.minimum(np.maximum(push, 0), self._rises)
        area = np.add.reduce(risen * (push - 0.5 * risen), axis=1)
        smooth = self._linear + self._proximal * (load_kw + 0.5 * power_kw)
        return np.asarray((area[1] - area[0]) / self._slope + smooth * power_kw)

    def update(self, load_kw: Floats) -> None:
        """The multiplier update: multiplier += PRICE_STEP * (price at this load - multiplier)."""
        push = self._offset + self._slope * load_kw
        asked = self._base + np.clip(push, 0, self._rises).sum(axis=0)
        self._load_price += PRICE_STEP * (asked - self._load_price)

    def learn(self, load_kw: Floats, peak_kw: float, stored_price: Floats) -> None:
        """Move part of the way to what a real plan showed: whole piles need a little more."""
        self._stored_price = self._stored_price + LEARNING * (stored_price - self._stored_price)
        self._target_kw = self._target_kw + LEARNING * (load_kw - self._target_kw)
        self._stack_sources(peak_kw)


class SlotPrices:
    """The price in each step of things that are counted, such as the piles of each group."""

    def __init__(self, multipliers: Floats, step_cost: Floats) -> None:
        self._multipliers, self._step_cost = multipliers.copy(), step_cost
        self.set_penalty(1.0)

    def set_penalty(self, penalty: float | Floats) -> None:
        """Set how much one too many raises the price, as a share of a step's cost."""
        self._slope = np.broadcast_to(penalty * self._step_cost, self._multipliers.shape)

    def cost(self, free: Floats, rows: Ints | list[int]) -> Floats:
        """Of taking one more in these rows, where so many are free."""
        return np.asarray(np.maximum(self._multipliers[rows] + self._slope[rows] * (0.5 - free), 0))

    def update(self, free: Floats) -> None:
        asked = np.maximum(self._multipliers - self._slope * free, 0)
        self._multipliers += PRICE_STEP * (asked - self._multipliers)


def _sorted_by(keys: Floats, first: Floats, second: Floats) -> tuple[Floats, Floats]:
    order = np.argsort(keys, axis=0, kind="stable"), np.arange(keys.shape[1])
    return first[order], second[order]
