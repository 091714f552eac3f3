"""Everything on the meter that is neither a pile nor the storage."""

from collections.abc import Mapping
from datetime import datetime, timedelta
from functools import lru_cache
from random import Random

from pebgui.domain.depot import Site
from pebgui.domain.series import Series, SeriesKind

_SECOND = timedelta(seconds=1)
_ERRORS = {
    SeriesKind.LOAD: ((300, 0.02), (4 * 3600, 0.03)),
    SeriesKind.SOLAR: ((600, 0.12), (6 * 3600, 0.2)),
}
"""Seconds between random knots, and their spread as a share of the forecast.

Solar is the harder to forecast: clouds pass, and a whole morning can be duller than was said.
"""


@lru_cache(maxsize=16)
def _knot(seed: int, kind: SeriesKind, period_s: int, index: int) -> float:
    return Random(f"{seed} {kind} {period_s} {index}").gauss()


def _error_factor(seed: int, kind: SeriesKind, now: datetime) -> float:
    factor = 1.0
    for period_s, spread in _ERRORS[kind]:
        index, seconds = divmod(now.timestamp(), period_s)
        before, after = (_knot(seed, kind, period_s, int(index) + n) for n in (0, 1))
        factor += spread * (before + (after - before) * seconds / period_s)
    return max(0.0, factor)


def other_load_kw(
    site: Site, series: Mapping[SeriesKind, Series], seed: int, now: datetime, exact: bool
) -> float:
    """The imported load or else the usual day, less solar. Only imports can be `exact`."""

    def imported(kind: SeriesKind) -> float | None:
        value = series[kind].mean(now - _SECOND, now) if kind in series else None
        return value * _error_factor(seed, kind, now) if value and not exact else value

    if (load_kw := imported(SeriesKind.LOAD)) is None:
        load_kw = site.usual_load_kw(now) * _error_factor(seed, SeriesKind.LOAD, now)
    return load_kw - (imported(SeriesKind.SOLAR) or 0.0)
