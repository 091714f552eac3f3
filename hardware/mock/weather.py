"""How the outside temperature changes what a bus truly uses. Control does not know this curve."""

from datetime import datetime
from math import sqrt

from pebgui.domain.series import Interval, Series

MILD_C = (13.0, 22.0)
"""Between these a trip takes the timetable's energy."""
HEATING = (0.012, 0.0003)
"""More energy per degree of cold, and per degree squared as the heat pump loses efficiency."""
COOLING = 0.013


def consumption_factor(celsius: float) -> float:
    cold, heat = max(0.0, MILD_C[0] - celsius), max(0.0, celsius - MILD_C[1])
    return 1 + HEATING[0] * cold + HEATING[1] * cold**2 + COOLING * heat


def cold_snap(start: datetime, onset: datetime, end: datetime, factor: float) -> Series:
    """Mild temperatures, and from `onset` those at which every trip takes `factor`."""
    linear, square = HEATING
    cold = (sqrt(linear**2 + 4 * square * (factor - 1)) - linear) / (2 * square)
    mild = Interval(start, onset, sum(MILD_C) / 2)
    return Series([mild, Interval(onset, end, MILD_C[0] - cold)])
