"""Names for the arrays that the planner passes around, and its tolerances."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Flags = NDArray[np.bool_]

TINY = 1e-6
"""Rounding noise, in kW, kWh or steps."""
SHORT_KWH = 1e-2
"""A bus that lacks no more than this is not short."""


def running_total(values: Floats | Flags) -> Floats:
    """Sums along the last axis after a leading 0, so that `total[b] - total[a]` sums `a:b`."""
    total = np.zeros((*values.shape[:-1], values.shape[-1] + 1))
    np.add.accumulate(values, axis=-1, dtype=np.float64, out=total[..., 1:])
    return total


def runs(firsts: Ints, counts: Ints) -> Ints:
    """The ranges `first, first + 1, ...` of these lengths, one after another."""
    return np.asarray(
        (firsts - np.cumsum(counts) + counts).repeat(counts) + np.arange(counts.sum())
    )


def water_level(sizes: Floats, total: float) -> float:
    """The level at which `minimum(sizes, level)` sums to `total`, or else the largest size."""
    sizes = np.sort(np.append(sizes, 0))
    return float(np.interp(total, np.cumsum(sizes) + sizes * np.arange(len(sizes))[::-1], sizes))
