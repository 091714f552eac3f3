"""Dates and times as people write them, read without yet knowing the zone or the day's place."""

import re
from collections.abc import Iterable
from datetime import date
from functools import lru_cache
from typing import Literal, NamedTuple

from pebgui.importing.questions import Question, quoted

DateOrder = Literal["dmy", "mdy", "ymd"]
DAY_S = 86_400
YEARS = range(1971, 2200)

_MONTHS = {
    name: number
    for number, names in enumerate(
        (
            *("jan jän ene gen", "feb fév fev", "mar mär mrz maa mrt", "apr avr abr"),
            *("may mai mei maj mag", "jun juin giu", "jul juil lug", "aug aoû ago"),
            *("sep set", "oct okt ott", "nov", "dec dez déc dic des"),
        ),
        1,
    )
    for name in names.split()
}
OFFSETS_H = {
    **{"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "mez": 1},
    **{"cest": 2, "mesz": 2, "eet": 2, "eest": 3, "aest": 10, "aedt": 11},
    **{"est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7},
}
"""CST is left out: it is both American and Chinese."""

_WEEKDAY = r"(?:mo|tu|we|th|fr|sa|su|di|mi|do|so)[a-z]{0,8}\.?,? |(?:星期|周)[一二三四五六日天] ?"
_DATE = re.compile(
    rf"(?:{_WEEKDAY})?(?:"
    r"(?P<y>\d{4}) ?[-/.年] ?(?P<m>\d\d?) ?[-/.月] ?(?P<d>\d\d?)(?!\d)[日.]?"
    r"|(?P<a>\d\d?)(?P<mark>[-/.]) ?(?P<b>\d\d?)(?P=mark) ?(?P<c>\d{4}|\d\d)(?!\d)\.?"
    r"|(?P<packed>(?:19|20|21)\d\d[01]\d[0-3]\d)"
    r"|(?P<d2>\d\d?)(?:st|nd|rd|th|\.)?[- /]?(?P<m2>[^\W\d]{3,9})\.?,?[- /]?(?P<y2>\d{4}|\d\d)"
    r"|(?P<m3>[^\W\d]{3,9})\.? (?P<d3>\d\d?)(?:st|nd|rd|th)?,? (?P<y3>\d{4})"
    r")(?: ?(?:星期|周)[一二三四五六日天])?"
)
_CLOCK = re.compile(
    r"(?P<next>次日 ?)?(?P<early>上午|下午)? ?"
    r"(?:(?P<h>\d\d?)[ab]?[:.h时点](?P<m>[0-5]\d)分?(?:[:.]?(?P<s>[0-5]\d)秒?(?:[.,](?P<part>\d+))?)?"
    r"|(?P<h2>\d\d?)(?= ?[ap]\.?m|时|点| uhr)[时点]?)"
    r" ?(?P<half>[ap])?(?(half)(?:\.? ?m\.?)?)(?: ?uhr| ?h)?(?P<plus> ?\(?\+1d?\)?(?!\d|:))?"
    r" ?\(?(?P<zone>[a-z]{1,4})?(?: ?(?P<sign>[-+−])(?P<oh>[01]?\d):?(?P<om>00|30|45)?)?\)?"
)
_PACKED_CLOCK = re.compile(r"(\d\d)([0-5]\d)([0-5]\d)?(z?)")
_BETWEEN = re.compile(r" (?:-|to|bis) | ?[–—~至到] ?")


class WrittenDate(NamedTuple):
    """A date's three numbers. `order` is None where the spelling does not show it."""

    numbers: tuple[int, int, int]
    order: DateOrder | None
    dotted: bool = False


class Moment(NamedTuple):
    day: WrittenDate | None
    seconds: int | None
    """After midnight. It may be a day or more."""
    offset_s: int | None = None


@lru_cache(maxsize=4096)
def parse_clock(text: str) -> Moment | None:
    if not (match := _CLOCK.fullmatch(text.casefold())):
        return None
    hour = int(match["h"] or match["h2"])
    if half := match["half"] or match["early"]:
        if hour > 12:
            return None
        hour = hour % 12 + (12 if half in ("p", "下午") else 0)
    zone, offset_s = match["zone"], None
    if hour > 48 or (zone and zone not in OFFSETS_H and zone != "cst"):
        return None
    if match["sign"]:
        offset_s = int(match["oh"]) * 3600 + int(match["om"] or 0) * 60
        offset_s *= 1 if match["sign"] == "+" else -1
    elif zone in OFFSETS_H:
        offset_s = OFFSETS_H[zone] * 3600
    seconds = hour * 3600 + int(match["m"] or 0) * 60 + int(match["s"] or 0)
    seconds += (match["part"] or "0") >= "5"
    return Moment(None, seconds + DAY_S * bool(match["next"] or match["plus"]), offset_s)


def clock_text(seconds: float) -> str:
    """Seconds after midnight, as `parse_clock` reads them."""
    minutes, second = divmod(round(seconds), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{second:02}"


def parse_moment(text: str) -> Moment | None:
    """A date, a time of day, or both."""
    if len(text) > 60:
        return None
    text = text.casefold()
    if not (match := _DATE.match(text)) or (day := _day(match[0])) is None:
        return parse_clock(text)
    if not (rest := text[match.end() :]):
        return Moment(day, None)
    if (clock := _clock_after_date(rest)) is None:
        return parse_clock(text)
    return Moment(day, clock.seconds, clock.offset_s)


@lru_cache(maxsize=4096)
def _clock_after_date(rest: str) -> Moment | None:
    rest = re.sub(r"^(?:,? (?:at |um |- )?|[t_:,-])", "", rest)
    if packed := _PACKED_CLOCK.fullmatch(rest):
        rest = f"{packed[1]}:{packed[2]}:{packed[3] or '00'}{packed[4]}"
    return parse_clock(f"{rest}:00" if re.fullmatch(r"\d\d?", rest) else rest)


@lru_cache(maxsize=4096)
def _day(text: str) -> WrittenDate | None:
    if not (match := _DATE.fullmatch(text)):
        return None
    if match["y"]:
        return WrittenDate((int(match["y"]), int(match["m"]), int(match["d"])), "ymd")
    if packed := match["packed"]:
        return WrittenDate((int(packed[:4]), int(packed[4:6]), int(packed[6:])), "ymd")
    if match["a"]:
        return WrittenDate(
            (int(match["a"]), int(match["b"]), int(match["c"])), None, match["mark"] == "."
        )
    name = match["m2"] or match["m3"]
    if (month := month_named(name)) is None:
        return None
    return WrittenDate(
        (int(match["y2"] or match["y3"]), month, int(match["d2"] or match["d3"])), "ymd"
    )


def month_named(name: str) -> int | None:
    return _MONTHS.get(name[:4].casefold()) or _MONTHS.get(name[:3].casefold())


def seconds_per_count(label: str) -> int | None:
    """60 or 1, where a header's words say that its times count minutes or seconds of the day."""
    if re.search(r"\b(hh?|hhmm|hours?|std|unix|epoch)\b|时分", label):
        return None
    if re.search(r"\b(mins?|minut\w+)\b|分钟", label):
        return 60
    return 1 if re.search(r"\b(s$|se[ck]s?|se[ckg][ou]nd\w*)\b|秒", label) else None


def parse_range(text: str) -> tuple[Moment, Moment] | None:
    """As in `01.01.2026 00:00 - 01:00`, `00:00-00:15` or `23 - 00`."""
    if len(text) > 120:
        return None
    if hours := re.fullmatch(r"([012]?\d) ?[-–~] ?([012]?\d)", text):
        return Moment(None, int(hours[1]) * 3600), Moment(None, int(hours[2]) * 3600)
    for marks in (_BETWEEN.finditer(text), re.finditer(r"[-/]", text)):
        for mark in marks:
            start = parse_moment(text[: mark.start()].strip())
            if start and start.seconds is not None:
                end = parse_moment(text[mark.end() :].strip())
                if end and end.seconds is not None:
                    return start, end
    return None


@lru_cache(maxsize=4096)
def to_date(day: WrittenDate, order: DateOrder) -> date | None:
    """None where the calendar has no such day."""
    number = dict(zip(day.order or order, day.numbers, strict=True))
    year = number["y"] + 2000 * (number["y"] < 100)
    try:
        return date(year, number["m"], number["d"]) if year in YEARS else None
    except ValueError:
        return None


def date_order_of(
    days: Iterable[WrittenDate], name: str, notes: list[str], european: bool = False
) -> DateOrder:
    """Whether the day or the month comes first, from what the dates allow."""
    open_days = [day for day in dict.fromkeys(days) if day.order is None]
    if all(day.numbers[0] == day.numbers[1] for day in open_days):
        return "dmy"
    day_first = [found for day in open_days if (found := to_date(day, "dmy"))]
    month_first = [found for day in open_days if (found := to_date(day, "mdy"))]
    if len(day_first) != len(month_first):
        return "dmy" if len(day_first) > len(month_first) else "mdy"
    if not day_first or open_days[0].dotted:
        return "dmy"
    day_span, month_span = ((max(read) - min(read)).days for read in (day_first, month_first))
    order: DateOrder = "dmy" if day_span <= month_span else "mdy"
    if len(day_first) > 1 and min(day_span, month_span) < len(day_first):
        why = "which makes the days follow one another"
    elif european:
        order, why = "dmy", "as the file's European time zone suggests"
    else:
        example = "/".join(f"{number:02}" for number in open_days[0].numbers)
        cause = f"{name}: in {quoted(example)}, the day or the month may come first"
        raise Question(cause, "date_order", ("dmy", "mdy"))
    first = "day" if order == "dmy" else "month"
    notes.append(f"Dates were read with the {first} first, {why} (--date-order).")
    return order
