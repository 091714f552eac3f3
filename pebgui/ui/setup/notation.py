"""How settings are written in a field, and read back from what is typed."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date
from functools import cache
from itertools import groupby
from typing import Any

from pebgui.domain.clock import format_minutes
from pebgui.domain.tariff import EVERY_DAY, EVERY_MONTH, MONTH_NAMES
from pebgui.importing.series.zones import known_zones
from pebgui.importing.tables.moments import parse_clock
from pebgui.importing.timetables.weekdays import name_of, weekdays_in
from pebgui.ui.kit.text import tr

LONGEST_RANGE = 10_000
"""More piles than any depot has, so a slip of the finger."""


@dataclass(frozen=True, slots=True)
class Notation:
    show: Callable[[Any], str]
    read: Callable[[str], Any]
    """Given text that is not empty. Raises `ValueError` with what to type instead."""
    numeric: bool = False


def _figure(text: str) -> float:
    if re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", text):
        either = text.replace(",", ""), text.replace(",", ".")
        raise ValueError(tr("write either {0} or {1}").format(*either))
    if not re.fullmatch(r"[-−]?(\d+[.,]?\d*|[.,]\d+)(e-?\d\d?)?", text):
        raise ValueError(tr("write a number, such as 12.5"))
    return float(text.replace(",", ".").replace("−", "-"))


def _whole(text: str) -> int:
    if not re.fullmatch(r"\d{1,9}", text):
        raise ValueError(tr("write a whole number"))
    return int(text)


def _share(text: str) -> float:
    if not 0 <= (percent := _figure(text.rstrip("% "))) <= 100:
        raise ValueError(tr("write a percentage from 0 to 100"))
    return round(percent / 100, 12)


def _clock(text: str) -> int:
    moment = parse_clock(f"{text}:00" if text.isdecimal() else text)
    if moment is None or moment.seconds is None:
        raise ValueError(tr("write a time, such as 06:30"))
    return moment.seconds // 60


def _date(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise ValueError(tr("write dates such as 2026-12-25")) from None


def _weekdays(text: str) -> tuple[int, ...]:
    days, plain = weekdays_in(text)
    if not days or not plain:
        raise ValueError(tr("write days such as Mon-Fri, Sun"))
    return days


def _months(text: str) -> tuple[int, ...]:
    numbers = {name.casefold(): number for number, name in enumerate(MONTH_NAMES, 1)}
    numbers |= {str(number): number for number in EVERY_MONTH}
    months: set[int] = set()
    for span in _items(re.sub(r"\s*[-–]\s*", "-", text.casefold())):
        ends = [numbers.get(end[:3], 0) for end in span.split("-")]
        if len(ends) > 2 or 0 in ends:
            raise ValueError(tr("write months such as Nov-Feb, Jul"))
        months |= {(ends[0] - 1 + n) % 12 + 1 for n in range((ends[-1] - ends[0]) % 12 + 1)}
    return tuple(sorted(months))


def _ranges(text: str) -> tuple[int, ...]:
    numbers: list[int] = []
    for span in _items(re.sub(r"\s*[-–]\s*", "-", text)):
        first, dash, last = span.partition("-")
        if not first.isdecimal() or (dash and not last.isdecimal()):
            raise ValueError(tr("write numbers such as 1-3, 7"))
        if not 0 < len(run := range(_whole(first), _whole(last or first) + 1)) <= LONGEST_RANGE:
            raise ValueError(tr("{span} is not a range such as 1-3").format(span=span))
        numbers += run
    return tuple(numbers)


def _show_ranges(numbers: Iterable[int]) -> str:
    runs = (list(run) for _, run in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0]))
    return _joined(f"{run[0][1]}-{run[-1][1]}" if run[1:] else run[0][1] for run in runs)


def _curve(text: str) -> tuple[tuple[float, float], ...]:
    points = [point.split(":") for point in _items(re.sub(r"\s*:\s*", ":", text))]
    if any(len(point) != 2 for point in points):
        raise ValueError(tr("write SOC:power in percent, such as 80:50, 95:25"))
    return tuple((_share(soc), _share(power)) for soc, power in points)


@cache
def zone_names() -> tuple[str, ...]:
    return tuple(sorted(name for name in known_zones().values() if "/" in name or name == "UTC"))


def _zone(text: str) -> str:
    """A zone's name in any case, or its city alone. Other text is left for the model to judge."""
    wanted = text.casefold().replace(" ", "_")
    whole = [name for name in zone_names() if name.casefold() == wanted]
    found = whole or [name for name in zone_names() if name.casefold().endswith(f"/{wanted}")]
    return found[0] if len(found) == 1 else text


def _items(text: str) -> list[str]:
    return [item for item in re.split(r"[,;\s]+", text) if item]


def _joined(items: Iterable[object]) -> str:
    return ", ".join(map(str, items))


def _each(one: Notation) -> Notation:
    return Notation(
        lambda values: _joined(map(one.show, values)),
        lambda text: tuple(map(one.read, _items(text))),
    )


TEXT = Notation(str, str)
NUMBER = Notation(lambda value: f"{value:.12g}", _figure, numeric=True)
WHOLE = Notation(str, _whole, numeric=True)
PERCENT = Notation(lambda value: f"{100 * value:.10g}", _share, numeric=True)
CLOCK = Notation(format_minutes, _clock)
DATE = Notation(str, _date)
ZONE = Notation(str, _zone)
DATES = _each(DATE)
RANGES = Notation(_show_ranges, _ranges)
HOURLY = Notation(
    lambda values: "; ".join(map(NUMBER.show, values)),
    lambda text: tuple(map(_figure, text.split("; "))),
)
NAMES = Notation(_joined, lambda text: tuple(filter(None, map(str.strip, text.split(",")))))
WEEKDAYS = Notation(lambda days: "" if set(days) == set(EVERY_DAY) else name_of(days), _weekdays)
MONTHS = Notation(
    lambda months: "" if set(months) == set(EVERY_MONTH) else name_of(months, MONTH_NAMES), _months
)
CURVE = Notation(
    lambda curve: _joined(f"{PERCENT.show(soc)}:{PERCENT.show(power)}" for soc, power in curve),
    _curve,
)
