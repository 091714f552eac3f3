"""Running means that start from a prior and slowly forget."""

from collections import defaultdict
from dataclasses import dataclass
from math import sqrt

PRIOR_SPREAD = 0.1
"""Assumed for energy and for time until trips have been seen. It is the paper's."""
PRIOR_TRIPS = 10
"""A wider estimate counts as this many trips in a narrower one."""
KEEP = 1 - 1 / 200
"""The weight that old trips keep with each new one, so that seasons are followed."""
NORMAL_KURTOSIS = 3.0
MOST_SIGMAS = 6.0
"""Beyond this a reserve would only keep every bus full."""


@dataclass
class RunningMean:
    """An exponentially weighted mean, drawn toward a prior while it has seen little."""

    weight: float = 0.0
    total: float = 0.0

    def add(self, value: float) -> None:
        self.weight, self.total = self.weight * KEEP + 1, self.total * KEEP + value

    def mean(self, prior: float, prior_weight: float = PRIOR_TRIPS) -> float:
        return (self.total + prior * prior_weight) / (self.weight + prior_weight)


class RouteDeviation:
    """How far trips lie from an expected figure, as a share, by route and band of the day."""

    def __init__(self) -> None:
        self._by_route: defaultdict[str, RunningMean] = defaultdict(RunningMean)
        self._by_band: defaultdict[tuple[str, int], RunningMean] = defaultdict(RunningMean)

    def learn(self, route: str, band: int, share: float) -> None:
        self._by_route[route].add(share)
        self._by_band[route, band].add(share)

    def mean(self, route: str, band: int) -> float:
        return self._by_band[route, band].mean(prior=self._by_route[route].mean(prior=0.0))


class ForecastErrors:
    """A forecast's own relative errors: how wide they are, and how heavy their tail is."""

    def __init__(self) -> None:
        self._by_route: defaultdict[str, RunningMean] = defaultdict(RunningMean)
        self._squares, self._fourths = RunningMean(), RunningMean()

    def learn(self, route: str, error: float) -> None:
        self._by_route[route].add(error**2)
        self._squares.add(error**2)
        self._fourths.add(error**4)

    def spread(self, route: str) -> float:
        return sqrt(self._by_route[route].mean(prior=self._squares.mean(prior=PRIOR_SPREAD**2)))

    def quantile(self, normal_quantile: float) -> float:
        """In spreads, corrected for excess kurtosis by the Cornish-Fisher expansion.

        Only the excess beyond two standard errors counts, so normal errors cost nothing.
        """
        z, squares = normal_quantile, self._squares
        if squares.weight < PRIOR_TRIPS or not squares.total:
            return z
        kurtosis = self._fourths.total * squares.weight / squares.total**2
        excess = max(0.0, kurtosis - NORMAL_KURTOSIS - 2 * sqrt(24 / squares.weight))
        return max(z, min(MOST_SIGMAS, z + excess * (z**3 - 3 * z) / 24))
