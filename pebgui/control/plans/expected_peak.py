"""The peak that a billing period will reach anyway, and that plans may therefore use for nothing.

A usual day costs almost the same over a wide range of peaks, so its best one jumps about with the
forecasts' noise. The bill would keep the highest of those.
"""

from collections.abc import Callable

from pebgui.domain.case import Case
from pebgui.domain.plan import Plan

NO_RISE = 1.03
CLEAR_RISE = 1.15
WORTH_A_RISE = 0.01
"""Between those multiples of the billed peak, a rise must save this share of the day's cost."""


def expected_peak_kw(usual_day: Case, billed_kw: float, plan: Callable[[Case], Plan]) -> float:
    best = plan(usual_day)
    if best.peak_kw <= billed_kw * NO_RISE:
        return min(best.peak_kw, billed_kw)
    if best.peak_kw <= billed_kw * CLEAR_RISE:
        held = plan(usual_day.but(grid_limit_kw=billed_kw))
        serves = _short_kwh(held) <= _short_kwh(best) + 1.0
        if serves and held.cost - best.cost < WORTH_A_RISE * abs(best.cost):
            return billed_kw
    return best.peak_kw


def _short_kwh(plan: Plan) -> float:
    return sum(short.kwh for short in plan.shortfalls)
