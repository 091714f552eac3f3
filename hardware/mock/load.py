"""Everything on the meter that is neither a pile nor the storage."""

from collections.abc import Mapping
from datetime import datetime, timedelta
from functools import lru_cache
from random import Random

from pebgui.domain.depot import Site
from pebgui.domain.series import Series, SeriesKind

_SECOND = timedelta(seconds=1)
_WOBBLES = ((300, 0.02), (4 * 3600, 0.03))
"""Seconds between random knots, and their spread as a share of the load."""


@lru_cache(maxsize=16)
def _knot(seed: int, period_s: int, index: int) -> float:
    return Random(f"{seed} load {period_s} {index}").gauss()


def other_load_kw(
    site: Site, series: Mapping[SeriesKind, Series], seed: int, now: datetime
) -> float:
    """Imported values exactly where there are any; elsewhere the usual day, with noise."""

    def imported(kind: SeriesKind) -> float | None:
        return series[kind].mean(now - _SECOND, now) if kind in series else None

    if (load_kw := imported(SeriesKind.LOAD)) is None:
        factor = 1.0
        for period_s, spread in _WOBBLES:
            index, seconds = divmod(now.timestamp(), period_s)
            before, after = (_knot(seed, period_s, int(index) + n) for n in (0, 1))
            factor += spread * (before + (after - before) * seconds / period_s)
        load_kw = site.usual_load_kw(now) * factor
    return load_kw - (imported(SeriesKind.SOLAR) or 0.0)
