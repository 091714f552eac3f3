"""Which clock a file's times follow, and the instants that a time on that clock can mean."""

import re
from collections import Counter
from collections.abc import Sequence
from datetime import date, datetime, timedelta, timezone, tzinfo
from functools import cache, lru_cache
from importlib.resources import files
from itertools import pairwise
from zoneinfo import ZoneInfo

from pebgui.domain.clock import EPOCH
from pebgui.importing.questions import Question
from pebgui.importing.tables.moments import DAY_S

_CENTRAL, _EASTERN, _WESTERN = "Europe/Berlin", "Europe/Helsinki", "Europe/London"
_NAMED = (
    (r"\b(CES?T|MES?Z)\b", _CENTRAL),
    (r"\bEES?T\b", _EASTERN),
    (r"\b(WET|BST)\b", _WESTERN),
    (r"北京时间", "Asia/Shanghai"),
)
_PUBLISHERS = ((r"PVGIS", "UTC"), (r"\bOMIE\b|MARGINALPDBC", "Europe/Madrid"))
"""Their files name no zone, but their manuals do."""
_OFFSET = re.compile(r"(?:UTC|GMT)? ?([-+])(\d\d?)(?::?(\d\d))?", re.IGNORECASE)
_HINTS = (
    (r"[\u4e00-\u9fff]|\b(CNY|RMB)\b", "Asia/Shanghai"),
    (r"\b(Datum|Uhrzeit|Zeitstempel|Elspot|Germany/Luxembourg)\b", _CENTRAL),
    (r"\b(GBP|p/kWh)\b", _WESTERN),
)
EXAMPLES = ("Europe/Berlin", "UTC", "UTC+1")


def wall_seconds(day: date, seconds: int) -> int:
    """A wall-clock time as a number: the seconds since 1970 if that clock were UTC."""
    return (day.toordinal() - EPOCH.toordinal()) * DAY_S + seconds


def utc(seconds: float) -> datetime:
    return EPOCH + timedelta(seconds=seconds)


def instants(wall: int, zone: tzinfo) -> tuple[int, ...]:
    """None in the hour that spring skips, two in the one that autumn repeats, otherwise one."""
    if (offset := _steady_offset(wall // DAY_S, zone)) is not None:
        return (wall - offset,)
    local = utc(wall).replace(tzinfo=zone)
    first, second = (int(local.replace(fold=fold).timestamp()) for fold in (0, 1))
    return () if first > second else tuple(sorted({first, second}))


@lru_cache(maxsize=1024)
def _steady_offset(day_number: int, zone: tzinfo) -> int | None:
    around = (utc((day_number + shift) * DAY_S).astimezone(zone).utcoffset() for shift in (-1, 2))
    before, after = around
    return int(before.total_seconds()) if before is not None and before == after else None


@cache
def known_zones() -> dict[str, str]:
    """By case-folded name. `available_timezones` is slow, as it opens every zone's file."""
    names = files("tzdata").joinpath("zones").read_text("utf-8").split()
    return {name.casefold(): name for name in names}


def parse_zone(text: str) -> tzinfo:
    text = text.strip()
    if (offset := _OFFSET.fullmatch(text)) and int(offset[2]) <= 14:
        span = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(span if offset[1] == "+" else -span)
    if name := known_zones().get(text.casefold()):
        return ZoneInfo(name)
    if name := _first_match(_NAMED, text):
        return ZoneInfo(name)
    raise Question(f"{text!r} is not a time zone", "timezone", EXAMPLES)


def stated_zone(label: str, remarks: Sequence[str]) -> tzinfo | None:
    """What the time column's header says, or else a title line."""
    if name := _first_match(_PUBLISHERS, " ".join(remarks)):
        return ZoneInfo(name)
    about_time = [text for text in remarks if re.search(r"zone|times|zeiten|时间", text.casefold())]
    for text in (re.sub(r"_|(?<=[a-z])(?=UTC)", " ", label), *about_time):
        for place in re.findall(r"[A-Za-z]+/[A-Za-z_]+", text):
            if name := known_zones().get(place.casefold()):
                return ZoneInfo(name)
        if name := _first_match(_NAMED, text):
            return ZoneInfo(name)
        if fixed := re.search(r"\b(UTC|GMT) ?([-+]\d\d?(:?\d\d)?)?(?!\w)", text.upper()):
            return parse_zone(fixed[0])
    return None


def without_summer_time(zone: tzinfo, wall: int) -> tzinfo:
    offsets = (utc(wall + days * DAY_S).astimezone(zone).utcoffset() for days in (0, 120, 240))
    return timezone(min(offset or timedelta() for offset in offsets))


def hinted_zone(texts: Sequence[str]) -> tzinfo | None:
    """What the file's language or currency suggests. Only for want of anything better."""
    name = _first_match(_HINTS, " ".join(texts))
    return ZoneInfo(name) if name else None


def _first_match(patterns: Sequence[tuple[str, str]], text: str) -> str | None:
    return next((name for form, name in patterns if re.search(form, text, re.IGNORECASE)), None)


def zone_by_clock_changes(
    walls: Sequence[int], are_ends: bool, usual: tzinfo | None
) -> tzinfo | None:
    """The zone whose skipped and repeated hours are just those of the file.

    Europe's zones all change at one instant, and so each at its own hour, which tells them apart.
    """
    readings = [Counter(walls)]
    if are_ends:  # The end of the last interval before a change may be on either clock.
        step = min((b - a for a, b in pairwise(sorted(readings[0]))), default=0)
        readings.append(Counter(wall - step for wall in walls))
    for zone in (usual, *map(ZoneInfo, (_CENTRAL, _WESTERN, _EASTERN))):
        if zone and any(_explains(counts, zone) for counts in readings):
            return zone
    return None


def _explains(counts: Counter[int], zone: tzinfo) -> bool:
    seen = False
    for day_number in {wall // DAY_S for wall in counts}:
        if _steady_offset(day_number, zone) is not None:
            continue
        for wall in range(day_number * DAY_S, (day_number + 1) * DAY_S, 3600):
            expected = len(instants(wall, zone))
            if expected != 1 and counts[wall - 3600] and counts[wall + 3600]:
                if counts[wall] != expected:
                    return False
                seen = True
    return seen
