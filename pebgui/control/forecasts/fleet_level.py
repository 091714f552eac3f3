"""How much the whole fleet uses at present, as a share of the timetable's figures.

A Kalman filter on `share = level + slope × coldness`. The level drifts slowly, and now and then
jumps, as on the first cold day of a depot that imports no temperatures. A few filters run side
by side, each assuming a jump at another trip, and are weighted by how well they fit (online
change-point detection). So one dear trip is a warning, and two or three are proof.
"""

from dataclasses import dataclass, replace
from datetime import datetime
from math import exp, sqrt

from pebgui.domain.clock import DAY

HEATING_BELOW_C = 15.0
COOLING_ABOVE_C = 24.0
PRIOR_SLOPE = 0.012
"""Per kelvin. Electric heating takes about 30% more at −10 °C, which this gives."""
SLOPE_DOUBT = 0.005
LEVEL_DOUBT = 0.03
"""What an ordinary reserve already allows for. Only doubt beyond it enlarges the reserve."""
DRIFT_PER_DAY = 0.015
JUMP = 0.25
"""The standard deviation of a jump: a cold snap adds a quarter to a half."""
JUMPS_PER_DAY = 0.05
JUMP_CHANCE = (0.001, 0.1)
"""The least and the most that it is between two trips, however close or far apart they are."""
HYPOTHESES = 4
"""No jump, and a jump at each of the few trips that it takes to be sure."""


def coldness(celsius: float | None) -> float:
    """Kelvins of heating, with cooling counted at half. An unknown temperature is a mild one."""
    if celsius is None:
        return 0.0
    return max(0.0, HEATING_BELOW_C - celsius) + 0.5 * max(0.0, celsius - COOLING_ABOVE_C)


@dataclass(frozen=True, slots=True)
class _Hypothesis:
    """One Kalman filter's state, and the chance that it is the right one."""

    weight: float = 1.0
    level: float = 1.0
    slope: float = PRIOR_SLOPE
    level_var: float = LEVEL_DOUBT**2
    slope_var: float = SLOPE_DOUBT**2
    covariance: float = 0.0

    def share(self, cold: float) -> float:
        return max(0.2, self.level + self.slope * cold)

    def variance(self, cold: float) -> float:
        return self.level_var + 2 * cold * self.covariance + cold**2 * self.slope_var

    def widened(self, chance: float, level_var: float) -> "_Hypothesis":
        return replace(self, weight=self.weight * chance, level_var=self.level_var + level_var)

    def updated(self, share: float, cold: float, spread: float) -> "_Hypothesis":
        error = share - self.share(cold)
        error_var = self.variance(cold) + (spread * self.share(cold)) ** 2
        with_level = self.level_var + cold * self.covariance
        with_slope = self.covariance + cold * self.slope_var
        return _Hypothesis(
            self.weight * exp(-(error**2) / error_var / 2) / sqrt(error_var),
            self.level + with_level * error / error_var,
            max(0.0, self.slope + with_slope * error / error_var),
            self.level_var - with_level**2 / error_var,
            self.slope_var - with_slope**2 / error_var,
            self.covariance - with_level * with_slope / error_var,
        )


class FleetLevel:
    """The share, and how sure it is."""

    def __init__(self) -> None:
        self._hypotheses = [_Hypothesis()]
        """The likeliest first."""
        self._learnt_at: datetime | None = None

    def share(self, cold: float) -> float:
        return sum(each.weight * each.share(cold) for each in self._hypotheses)

    def extra_variance(self, cold: float) -> float:
        """How much less sure the share is than usual, relative to itself."""
        mean = self.share(cold)
        variance = sum(
            each.weight * (each.variance(cold) + (each.share(cold) - mean) ** 2)
            for each in self._hypotheses
        )
        return max(0.0, variance - LEVEL_DOUBT**2) / mean**2

    def learn(self, share: float, cold: float, spread: float, at: datetime) -> None:
        """`spread` is the relative standard deviation of a single trip."""
        days = max(0.0, (at - self._learnt_at) / DAY) if self._learnt_at else 1.0
        least, most = JUMP_CHANCE
        chance = max(least, min(most, JUMPS_PER_DAY * days)) if self._learnt_at else most
        drift = DRIFT_PER_DAY**2 * min(days, 7.0)
        before = [each.widened(1 - chance, drift) for each in self._hypotheses]
        before.append(replace(self._hypotheses[0], weight=1.0).widened(chance, JUMP**2))
        after = (each.updated(share, cold, spread) for each in before)
        kept = sorted(after, key=lambda each: each.weight, reverse=True)[:HYPOTHESES]
        total = sum(each.weight for each in kept)
        self._hypotheses = [each.widened(1 / total, 0.0) for each in kept]
        self._learnt_at = at
