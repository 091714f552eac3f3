"""The paper's Tables 4 and 5: each strategy's year at several prices of storage."""

from collections.abc import Sequence
from dataclasses import dataclass

from pebgui.domain.case import Strategy
from pebgui.domain.progress import Progress, no_progress
from pebgui.review.studies.day import ON_ARRIVAL, StudyDay, StudyRun, run

WITHOUT_STORAGE = (Strategy.UNCOORDINATED, Strategy.NO_STORAGE)
WITH_STORAGE = (Strategy.STORAGE_ONLY, Strategy.HEURISTIC, Strategy.FAST)


@dataclass(frozen=True, slots=True)
class PriceRow:
    strategy: Strategy
    storage_price: float
    run: StudyRun
    without: StudyRun
    """The same way of charging the buses, with no storage."""

    @property
    def saving(self) -> float:
        """A year's, which the storage brings."""
        return self.without.annual_cost - self.run.annual_cost


def default_prices(day: StudyDay) -> list[float]:
    """Around the depot's own: for the paper's depot, the paper's four."""
    return [factor * day.storage_price for factor in (2, 1.5, 1, 0.5)]


def study_prices(
    day: StudyDay,
    prices: Sequence[float] = (),
    progress: Progress = no_progress,
    optimal_s: float | None = None,
) -> list[PriceRow]:
    """A row for every price and strategy. `optimal` is among them if it is given time."""
    prices = list(dict.fromkeys(prices or default_prices(day)))
    strategies = (*WITH_STORAGE, *([Strategy.OPTIMAL] if optimal_s else []))
    progress(0.0)
    bare = {strategy: run(day.with_storage(0, 0), strategy) for strategy in WITHOUT_STORAGE}
    rows = []
    for index, price in enumerate(prices):
        rows += [PriceRow(strategy, price, own, own) for strategy, own in bare.items()]
        for done, strategy in enumerate(strategies):
            progress((index * len(strategies) + done + 1) / (len(prices) * len(strategies) + 1))
            limit_s = optimal_s if strategy is Strategy.OPTIMAL else None
            without = Strategy.UNCOORDINATED if strategy in ON_ARRIVAL else Strategy.NO_STORAGE
            own = run(day.with_storage(price), strategy, limit_s)
            rows.append(PriceRow(strategy, price, own, bare[without]))
    return rows
