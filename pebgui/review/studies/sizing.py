"""The paper's Fig. 8: a year's cost over the storage's capacity, and where more stops paying."""

from collections.abc import Sequence
from dataclasses import dataclass

from pebgui.domain.case import Strategy
from pebgui.domain.progress import Progress, no_progress, part
from pebgui.review.studies.day import DAYS_A_YEAR, StudyDay, StudyRun, run, two_digits

SIZES = (0, 0.25, 0.5, 1, 1.5, 2, 3, 4, 6, 8, 12, 16)
"""Multiples of the depot's own capacity, of which as many are tried as the curve needs."""
FLAT = 0.001
"""Costs that differ by less than this share count as equal: plans are no more exact."""
ENOUGH = 0.95
"""More storage has stopped paying once this share of the greatest saving is reached."""


@dataclass(frozen=True, slots=True)
class SizeRow:
    storage_price: float
    capacity_kwh: float
    run: StudyRun
    without: StudyRun

    @property
    def saving(self) -> float:
        """A year's, after wear."""
        return self.without.annual_cost - self.run.annual_cost

    @property
    def payback_years(self) -> float | None:
        """Until the lower electricity bills have paid for it, without interest."""
        bills = self.saving + DAYS_A_YEAR * self.run.plan.wear_cost
        return self.storage_price * self.capacity_kwh / bills if bills > 0 else None


@dataclass(frozen=True, slots=True)
class SizingCurve:
    storage_price: float
    rows: tuple[SizeRow, ...]
    """By capacity, from none."""

    @property
    def enough_kwh(self) -> float | None:
        """The capacity beyond which more stops paying. None if the curve has not flattened."""
        short_kwh = [sum(short.kwh for short in row.run.plan.shortfalls) for row in self.rows]
        # A day that leaves more buses short is cheaper for the wrong reason.
        fit = [r for r, kwh in zip(self.rows, short_kwh, strict=True) if kwh <= min(short_kwh) + 1]
        costs = [row.run.annual_cost for row in fit]
        slack = max((1 - ENOUGH) * (costs[0] - min(costs)), FLAT * abs(costs[0]))
        enough = next(row for row in fit if row.run.annual_cost <= min(costs) + slack)
        return None if enough is self.rows[-1] else enough.capacity_kwh


def study_sizing(
    day: StudyDay,
    prices: Sequence[float] = (),
    capacities_kwh: Sequence[float] = (),
    progress: Progress = no_progress,
) -> list[SizingCurve]:
    """A curve for each price, with the `fast` strategy and the depot's own power rating."""
    prices = list(dict.fromkeys(prices or (1.5 * day.storage_price, day.storage_price)))
    progress(0.0)
    sizes_kwh = sorted({0, *capacities_kwh}) if capacities_kwh else _sizes_kwh(day, min(prices))
    without = run(day.with_storage(0, 0), Strategy.FAST)
    curves = []
    for index, price in enumerate(prices):
        rows = []
        for done, size_kwh in enumerate(sizes_kwh):
            part(progress, index, len(prices))(done / len(sizes_kwh))
            own = run(day.with_storage(price, size_kwh), Strategy.FAST) if size_kwh else without
            rows.append(SizeRow(price, size_kwh, own, without))
        curves.append(SizingCurve(price, tuple(rows)))
    return curves


def _sizes_kwh(day: StudyDay, price: float) -> list[float]:
    """Up to what a plan with a very large storage uses of it, and somewhat beyond."""
    assert day.case.storage
    own_kwh, floor = day.case.storage.capacity_kwh, day.case.storage.min_soc
    largest_kwh = SIZES[-1] * own_kwh
    socs = run(day.with_storage(price, largest_kwh), Strategy.FAST).storage_soc
    used_kwh = max(largest_kwh * (max(socs) - min(socs)) / max(1 - floor, 0.01), own_kwh)
    below = (size * own_kwh for size in SIZES if size * own_kwh < 0.9 * used_kwh)
    beyond = (share * used_kwh for share in (1.02, 1.25, 1.5))
    return sorted({own_kwh, *(two_digits(kwh) for kwh in (*below, *beyond) if kwh != own_kwh)})
