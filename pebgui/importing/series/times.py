"""Which columns tell a row's time, and what they say on the file's own clock."""

import re
from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple

from pebgui.domain.errors import InputError
from pebgui.importing.questions import Question, quoted
from pebgui.importing.series.grid import Grid
from pebgui.importing.tables.kinds import CLOCKS, DATED, TIMED, CellKind
from pebgui.importing.tables.moments import Moment, WrittenDate, parse_moment, parse_range
from pebgui.importing.tables.numbers import is_missing
from pebgui.importing.tables.table import TableRow, find_column, numbered, words

_END = re.compile(r"\b(end|ending|ende|to|until|till|bis|fin|tot|til|slut|he)\b|结束|截止|终止")
_START = re.compile(
    r"\b(start|starting|begin|beginning|beginn|from|von|ab|début|van|fra)\b|开始|起始"
)
_PERIOD = re.compile(
    r"\b(hours?|hr|he|stunde|periode?|sp|interval|intervall|slot|heure|hora|ora|uur|time|godzina"
    r"|période|periodo|período|timme|tunti|mtu|isp|ptu|viertelstunde|kwartier|quarter)\b"
    r"|(delivery|trading|settlement)(hour|interval|period)|hourending|时段|小时|时刻|时点|^时$"
)
_MINUTE = ("minute", "minutes", "min", "minuto", "minuut", "分", "分钟")
_LENGTH = re.compile(r"interval|duration|length|resolution|dauer|auflösung|granular|间隔")
_LENGTHS_S = (300, 600, 900, 1800, 3600)
_ISSUED = re.compile(
    r"(?i)(emi[st]|export|creat|generat|updat|print|issued|erstellt|stand\b|导出|打印)\D{0,20}[\d/.-]+"
)
"""A date on which the file was made, and that it is not about."""
STANDARD_TIME = "local standard time"
"""In a header, it says that the clock never changes for summer."""
_DATE_IN_TEXT = re.compile(r"\d{4}[-/.年]\d\d?[-/.月]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}")


class Written(NamedTuple):
    """A row's time as it is written."""

    day: WrittenDate
    seconds: int
    offset_s: int | None


@dataclass(frozen=True, slots=True)
class TimeColumns:
    start: int
    """It holds a stamp, a time of day, a range of either, or the number of a period."""
    is_range: bool = False
    day: int | None = None
    end: int | None = None
    end_day: int | None = None
    minute: int | None = None
    length: int | None = None
    """It says how long a value's interval is."""
    numbers_periods: bool = False
    only_day: WrittenDate | None = None
    """The date of a file that gives it once, or not at all."""

    @property
    def used(self) -> set[int]:
        columns = (self.start, self.day, self.end, self.end_day, self.minute, self.length)
        return {column for column in columns if column is not None}


def says_end(label: str) -> bool:
    return bool(_END.search(words(label))) and not says_start(label)


def says_start(label: str) -> bool:
    return bool(_START.search(words(label)))


def names_periods(label: str) -> bool:
    return bool(_PERIOD.search(words(label)))


def length_s(cell: str) -> int | None:
    """Of `60min`, `PT15M`, `1 h`, `30` or `900`."""
    if not (match := re.fullmatch(r"(?:pt)?(\d{1,4}) ?(?:(h)|[ms分]|$)\D*", cell.casefold())):
        return None
    number = int(match[1]) * (60 if match[2] else 1)
    return next((seconds for seconds in (number * 60, number) if seconds in _LENGTHS_S), None)


def _gives_lengths(grid: Grid, column: int) -> bool:
    if not _LENGTH.search(words(grid.labels[column])):
        return False
    cells = [cell for cell in grid.sample(column) if not is_missing(cell)]
    return bool(cells) and all(map(length_s, cells))


def time_columns(grid: Grid, wanted: str | None, day: date | None) -> TimeColumns:
    lengths = (n for n in grid.columns(CellKind.NUMBER, CellKind.TEXT) if _gives_lengths(grid, n))
    return replace(_starts_and_ends(grid, wanted, day), length=next(lengths, None))


def _starts_and_ends(grid: Grid, wanted: str | None, day: date | None) -> TimeColumns:
    name, chosen = grid.table.name, None
    if wanted is not None:
        chosen = find_column(wanted, grid.labels, name, "time_column")
        if grid.kinds[chosen] not in TIMED:
            cause = f"{name}: column {chosen + 1} does not hold times"
            raise Question(cause, "time_column", numbered(grid.labels, grid.columns(*TIMED)))
    stamps = [n for n in grid.columns(CellKind.STAMP_RANGE, CellKind.STAMP) if _varies(grid, n)]
    if stamps and (chosen is None or chosen in stamps):
        start = chosen if chosen is not None else max(stamps, key=lambda n: _merit(grid, n))
        if grid.kinds[start] is CellKind.STAMP_RANGE or _is_tight_range(grid, start):
            return TimeColumns(start, is_range=True)
        return TimeColumns(start, end=_end_of(grid, start, stamps))
    return _day_and_time(grid, chosen, day)


def _day_and_time(grid: Grid, chosen: int | None, given: date | None) -> TimeColumns:
    days = sorted(grid.columns(*DATED), key=lambda n: (n != chosen, says_end(grid.labels[n])))
    clocks = grid.columns(*CLOCKS)
    periods = [n for n in grid.columns(CellKind.NUMBER) if _numbers_periods(grid, n)]
    if not clocks and not periods:
        if days:
            return TimeColumns(days[0], end=_end_of(grid, days[0], days))
        raise InputError(
            f"{grid.table.name}: no column holds a date and time, such as 2026-01-31 14:00; "
            f"line {grid.body[0].line} begins with {quoted(grid.body[0][0])}"
        )
    day = days[0] if days else None
    only_day = None if days else _only_day(grid, given)
    if not clocks:
        numbers = grid.columns(CellKind.NUMBER)
        minute = next((n for n in numbers if words(grid.labels[n]) in _MINUTE), None)
        if "max" in map(words, grid.labels) and "min" in map(words, grid.labels):
            minute = None
        if minute is None:  # Of an hour and the day's quarter hour, the finer one tells more.
            periods.sort(key=lambda n: -max(map(int, grid.sample(n)), default=0))
        return TimeColumns(
            periods[0], day=day, minute=minute, numbers_periods=minute is None, only_day=only_day
        )
    start = chosen if chosen in clocks else max(clocks, key=lambda n: _merit(grid, n))
    return TimeColumns(
        start,
        is_range=grid.kinds[start] is CellKind.CLOCK_RANGE,
        day=day,
        end=_end_of(grid, start, clocks),
        end_day=_end_of(grid, days[0], days) if days else None,
        only_day=only_day,
    )


def _varies(grid: Grid, column: int) -> bool:
    """A column of stamps that are all at midnight, beside one of times, is a column of dates."""
    moments = [parse_moment(cell) for cell in grid.sample(column)]
    others = grid.columns(*CLOCKS) or [
        n for n in grid.columns(CellKind.NUMBER) if _numbers_periods(grid, n)
    ]
    return not others or any(moment is None or moment.seconds for moment in moments)


def _merit(grid: Grid, column: int) -> tuple[bool, ...]:
    """Prefer starts to ends, and times that need no zone to be guessed."""
    cells, label = grid.sample(column), grid.labels[column]
    first = parse_moment(cells[0]) if cells else None
    absolute = bool(first and first.offset_s is not None) or "utc" in label.casefold()
    return len(set(cells)) > len(cells) / 50 + 1, not says_end(label), absolute


def _end_of(grid: Grid, start: int, alike: list[int]) -> int | None:
    if says_end(grid.labels[start]):
        return None
    ends = [n for n in alike if n != start and says_end(grid.labels[n])]
    in_utc = "utc" in grid.labels[start].casefold()
    same_clock = [n for n in ends if ("utc" in grid.labels[n].casefold()) == in_utc]
    if not same_clock and start + 1 in alike and len(grid.body) > 1:
        first, second = grid.body[:2]
        if first[start + 1] == second[start] != first[start]:
            return start + 1
    return same_clock[0] if same_clock else None


def _is_tight_range(grid: Grid, column: int) -> bool:
    """In `2026-01-01 04:00-05:00`, what follows the dash is an end if it moves with the start."""
    moments = filter(None, map(parse_moment, grid.sample(column)))
    return len({moment.offset_s for moment in moments}) > 3


def _numbers_periods(grid: Grid, column: int) -> bool:
    cells = grid.sample(column)
    whole = all(cell.isdecimal() and len(cell) <= 3 and int(cell) <= 300 for cell in cells)
    is_named = names_periods(grid.labels[column]) and column not in grid.table.values
    return whole and is_named and not _gives_lengths(grid, column)


def _only_day(grid: Grid, given: date | None) -> WrittenDate:
    above = (row for row in reversed(grid.around) if row.line < grid.body[0].line)
    if heading := next(filter(None, map(_day_heading, above)), None):
        return heading
    if given:
        return WrittenDate((given.year, given.month, given.day), "ymd")
    for texts in ([*grid.labels, *grid.remarks], [grid.table.name]):
        found = {match for text in texts for match in _DATE_IN_TEXT.findall(_ISSUED.sub("", text))}
        if len(found) == 1 and (moment := parse_moment(found.pop())) and moment.day:
            return moment.day
    raise Question(f"{grid.table.name}: the rows have times but no date", "date")


def _day_heading(row: TableRow) -> WrittenDate | None:
    """The date of a row that holds nothing else, and so heads that day's rows."""
    cells = [cell for cell in row.cells if cell]
    moment = parse_moment(cells[0]) if len(cells) == 1 else None
    return moment.day if moment and not moment.seconds else None


class TimeReader:
    """Reads rows in order, since a date is often written only on its day's first row."""

    def __init__(self, columns: TimeColumns) -> None:
        self._columns = columns
        self._day = columns.only_day

    def read(self, row: TableRow) -> tuple[Written, Moment | None] | None:
        """The row's start, and its end if it has one. None where they cannot be read."""
        columns = self._columns
        if columns.only_day and (heading := _day_heading(row)):
            self._day = heading
            return None
        if columns.day is not None and row[columns.day]:
            dated = parse_moment(row[columns.day])
            if dated is None or dated.day is None:
                return None
            self._day = dated.day
        start, end = self._moments(row)
        if start is None or (day := start.day or self._day) is None:
            return None
        if end and columns.end_day is not None and (dated := parse_moment(row[columns.end_day])):
            end = end._replace(day=dated.day)
        return Written(day, start.seconds or 0, start.offset_s), end

    def _moments(self, row: TableRow) -> tuple[Moment | None, Moment | None]:
        columns = self._columns
        cell = row[columns.start]
        if columns.is_range:
            return parse_range(cell) or (None, None)
        if columns.numbers_periods:
            return Moment(None, int(cell)) if re.fullmatch(r"\d{1,3}", cell) else None, None
        if columns.minute is not None:
            cell = f"{cell}:{row[columns.minute]:0>2}"
        return parse_moment(cell), None if columns.end is None else parse_moment(row[columns.end])
