"""Ticks of a time axis. They fall on the site's wall clock, also across a change of the clocks."""

from datetime import datetime, timedelta, tzinfo

from pebgui.domain.clock import DAY_MIN

_STEPS_MIN = (
    1,
    5,
    10,
    15,
    30,
    60,
    120,
    180,
    360,
    720,
    *(n * DAY_MIN for n in (1, 2, 7, 28, 91, 364)),
)
_LABEL_PIXELS = 56
_MONDAY = datetime.fromisoformat("2001-01-01")
_DAY_S = 86_400
_LAST_S = 32e9


def time_ticks(start_s: float, end_s: float, pixels: float, zone: tzinfo) -> list[float]:
    """None for an empty plot's range, which lies in 1970: Windows has no local time there."""
    if not _DAY_S < start_s < end_s < _LAST_S:
        return []
    least_min = (end_s - start_s) / 60 / max(pixels / _LABEL_PIXELS, 1)
    step = timedelta(minutes=next((n for n in _STEPS_MIN if n >= least_min), least_min))
    wall = datetime.fromtimestamp(start_s, zone).replace(tzinfo=None)
    wall -= (wall - _MONDAY) % step
    ticks: list[float] = []
    while (tick := wall.replace(tzinfo=zone).timestamp()) <= end_s:
        exists = datetime.fromtimestamp(tick, zone).replace(tzinfo=None) == wall
        if tick >= start_s and exists:
            ticks.append(tick)
        wall += step
    return ticks


def tick_label(seconds: float, zone: tzinfo) -> str:
    """Midnight is named by its day."""
    wall = datetime.fromtimestamp(seconds, zone)
    return f"{wall:%H:%M}" if wall.hour or wall.minute else f"{wall.day} {wall:%b}"
