"""How bad it is to leave short: a trip that empties the battery, then the floor, then reserves."""

import numpy as np

from pebgui.planning.model.arrays import TINY, Floats

FLOOR_FACTOR, TRIP_FACTOR = 10.0, 100.0
"""A kWh of the floor, and of the trip itself, against one of the reserve. One kWh may add to the
reserves of several trips, so each factor is several times the most that the one below reaches."""
SLICES = 12
"""Linear pieces of the reserve, and of the floor. Like buses end within one piece of each other."""


def severity(lacking_kwh: Floats, reserve_kwh: Floats | float, floor_kwh: Floats | float) -> Floats:
    """Convex in what a departure lacks, so that a shortage is shared evenly among like buses.

    The weight of a kWh doubles across the reserve, and again across the floor.
    """
    reserve = np.minimum(lacking_kwh, reserve_kwh)
    floor = np.minimum(lacking_kwh - reserve, floor_kwh)
    return np.asarray(
        reserve * (1 + reserve / (2 * reserve_kwh + TINY))
        + FLOOR_FACTOR * floor * (1 + floor / (2 * floor_kwh + TINY))
        + TRIP_FACTOR * (lacking_kwh - reserve - floor)
    )


def slice_edges(reserve_kwh: Floats, floor_kwh: Floats) -> Floats:
    """The amounts lacking between which a linear programme takes severity as linear, in lines."""
    shares = np.linspace(0, 1, SLICES + 1)[:, None]
    return np.vstack((shares * reserve_kwh, reserve_kwh + shares[1:] * floor_kwh))
