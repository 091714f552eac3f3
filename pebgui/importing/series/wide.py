"""Tables with a whole day in each row or each column, brought to a row for each interval."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise
from math import isclose
from typing import get_args

from pebgui.importing import limits
from pebgui.importing.questions import Question, rows_at
from pebgui.importing.series.grid import Grid, names_a_time
from pebgui.importing.series.reshape import date_parts, period_number
from pebgui.importing.series.spans import periods_a_day
from pebgui.importing.series.times import TimeColumns, names_periods, says_end
from pebgui.importing.series.units import power_unit
from pebgui.importing.tables.kinds import CLOCKS, DATED, TIMED, CellKind, kind_of
from pebgui.importing.tables.moments import parse_moment, parse_range
from pebgui.importing.tables.numbers import Decimal, is_missing, is_number, parse_number
from pebgui.importing.tables.table import FileTable, TableRow, names_a_total, numbered

_FEWEST_TIMES = 12
"""Fewer headings than this are not taken for the times of a day."""
_HEADER_WITHIN = 30
_CLOCK = r"\d\d?[:.h]\d\d(?::\d\d)?"
_HEADING = re.compile(
    rf"(?P<before>\D*?)(?:(?P<clock>{_CLOCK}(?: ?[-–~] ?{_CLOCK})?(?: ?[ap]m)?|\d\d?-\d\d?)"
    r"|(?P<packed>[012]\d_?[0-5]\d)|(?P<number>\d{1,3}[ab]?(?: ?q[1-4])?))"
    r"(?P<after>(?![a-z])\D*|h|[a-z]{2}\D*)",
    re.IGNORECASE,
)


@dataclass(frozen=True, slots=True)
class _DayHeadings:
    """The headings that make up a day."""

    title: str
    """Of the column that they become."""
    times: list[str]
    places: dict[str, list[int]]
    """Where they stand, by what else they say: `kWh_1` and `kvarh_1` head two series."""


def unpivoted(table: FileTable, notes: list[str]) -> FileTable:
    for index, header in enumerate(table.rows[:_HEADER_WITHIN]):
        above, below = table.rows[:index], table.rows[index + 1 :]
        dates = [n for n, cell in enumerate(header.cells) if _is_day(cell)]
        found = None
        if len(dates) >= 2 and not any(map(is_number, header.cells[dates[0] :])):
            found = _days_across(table, header, dates, below)
        elif not dates and (day := _day_headings(header.cells, below)):
            found = _days_down(table, header, day, below)
        elif dates and (day := _unheaded_day(header, dates[-1], above)):
            named = above.pop() if above and len(above[-1].cells) > _FEWEST_TIMES else None
            below = [header, *below]
            found = _days_down(table, named or TableRow(header.line, []), day, below)
        if found:
            used = {row.line for row in found.rows} if found.values else set()
            if unused := [row.line for row in below if used and row.line not in used]:
                notes.append(f"Left out {rows_at(unused)} outside the table of days and times.")
            return replace(found, rows=[*above, *found.rows])
    return table


def _is_day(cell: str) -> bool:
    moment = parse_moment(cell)
    return bool(moment and moment.day and not moment.seconds)


def _day_headings(cells: Sequence[str], below: Sequence[TableRow] = ()) -> _DayHeadings | None:
    groups: defaultdict[str, list[tuple[int, str]]] = defaultdict(list)
    for place, cell in enumerate(cells):
        if kind_of(cell) in CLOCKS:
            groups[""].append((place, cell))
        elif match := _HEADING.fullmatch(cell):
            packed = match["packed"] and f"{match['packed'][:2]}:{match['packed'][-2:]}"
            time = (
                (match["clock"] or "").replace(".", ":") or packed or period_number(match["number"])
            )
            rest = f"{match['before']} {match['after']}".strip(" _-[]")
            groups[rest if re.search(r"\w", rest) else ""].append((place, time))
    days = {
        rest: own
        for rest, own in groups.items()
        if _is_a_day([time for _, time in own])
        and (not below or any(is_number(row[n]) for row in below[:30] for n, _ in own))
    }
    if not days:
        return None
    first, own = max(days.items(), key=lambda day: len(day[1]))
    times = [time for _, time in own]
    if times[-2:] == ["23", "0"]:
        times[-1] = "24"
    title = "Period" if times[0].isdecimal() else "End time" if says_end(first) else "Time"
    places = {rest: [n for n, _ in own] for rest, own in days.items() if len(own) == len(times)}
    return _DayHeadings(title, times, places)


def _is_a_day(times: list[str]) -> bool:
    if len(times) < _FEWEST_TIMES:
        return False
    if not all(time.isdecimal() for time in times):
        return all(kind_of(time) in CLOCKS for time in times) and _rise(times)
    numbers = sorted({int(time) for time in times})
    count = numbers[-1] + 1 - numbers[0]
    is_whole = numbers[0] <= 1 and len(numbers) >= count - count // 24
    return is_whole and len(times) <= count + count // 24 and bool(periods_a_day(count))


def _rise(clocks: list[str]) -> bool:
    """Times rise through a day. A row of values such as 12.30 and 11.45 does not."""
    steps = _steps_s(clocks)
    usual = max(steps, key=steps.count)
    return usual % 300 == 0 != usual and steps.count(usual) > len(steps) / 2


def _passes_midnight(times: list[str]) -> bool:
    """Nothing says to which date the other part belongs. A closing 00:00 is that day's end."""
    steps = _steps_s(times)[:-1]
    return bool(steps) and min(steps) < -12 * 3600


def _steps_s(clocks: list[str]) -> list[int]:
    starts = [(parse_range(clock) or [parse_moment(clock)])[0] for clock in clocks]
    return [b - a for a, b in pairwise(start.seconds or 0 for start in starts if start)]


def refuse_unread_days(grid: Grid, times: TimeColumns) -> None:
    """A day in each row whose headings were not understood must not become one value a day."""
    labels = [grid.labels[column] for column in grid.columns(CellKind.NUMBER)]
    alike = max(Counter(re.sub(r"\d+", "", label) for label in labels).values(), default=0)
    if grid.kinds[times.start] is CellKind.DATE and (alike > 20 or len(labels) > 44):
        raise Question(
            f"{grid.table.name}: each date has {len(labels)} numbers, whose headings are not the "
            "times or periods of a whole day. Head them with times such as 00:30, "
            "or name the dates' column if each number stands for a whole day",
            "time_column",
            numbered(grid.labels, [times.start]),
        )


def _unheaded_day(row: TableRow, dated: int, above: list[TableRow]) -> _DayHeadings | None:
    """Under headings that tell nothing, or none, a date with just a day's count of numbers."""
    header = above[-1] if above else TableRow(0, [])
    if any(map(_is_day, header.cells)) or _have_times(header, [row], list(range(dated + 3))):
        return None

    def is_value(n: int) -> bool:
        return is_number(row[n]) and not names_a_total(header[n])

    for are_values, run in groupby(range(dated + 1, len(row.cells)), is_value):
        places = list(run)
        # 24 columns under names without a figure are as likely to be places as hours.
        are_named = re.fullmatch(r"\D+", header[places[0]])
        if are_values and len(places) in ((48, 96) if are_named else (24, 48, 96)):
            return _DayHeadings("Period", [str(n + 1) for n in range(len(places))], {"": places})
    return None


def _days_down(
    table: FileTable, header: TableRow, day: _DayHeadings, below: list[TableRow]
) -> FileTable | None:
    first = next(iter(day.places.values()))
    taken = {n for own in day.places.values() for n in own}
    before = list(range(min(taken)))
    after = [n for n in range(max(taken) + 1, len(header.cells)) if header[n]]
    body = [row for row in below if any(kind_of(row[n]) in DATED for n in (*before, *after))]
    labels = [header[n] for n in before]
    if not body:
        body = [row for row in below if any(is_number(row[n]) for n in first)]
        if not date_parts(labels) and not any(
            names_a_time(header[n]) for n in before if body and is_number(body[0][n])
        ):
            return _series_down(table, header, day, body, before)
    if day.title == "Period" and _have_times(header, body[:30], before):
        return None  # Numbered meters or zones, side by side.
    if header.cells:
        table.require_within((row for row in body if is_number(row.cells[-1])), len(header.cells))
    limits.require_count(table.name, len(body) * len(first), limits.TABLE_ROWS, "values")
    if _passes_midnight(day.times):
        cause = "its times run past midnight. Give each row the times of one date, from 00:00."
        raise table.fault(header, cause)
    units = {below[0][n] for n in first}
    hint = _unit_beside(header, body, first, [*before, *after])
    if len(units) == 1 and not is_missing(unit := units.pop()) and below[0] is not body[0]:
        hint = unit
    names = [
        f"Value {rest if power_unit(rest) or not hint else hint}".strip() for rest in day.places
    ]
    if len(names) > 1:
        names = list(day.places)
    rows = [TableRow(header.line, [*labels, day.title, *names, *(header[n] for n in after)])]
    repeated = {n for n, time in enumerate(day.times) if time in day.times[:n]}
    for row in body:
        lead, tail = [row[n] for n in before], [row[n] for n in after]
        for index, time in enumerate(day.times):
            values = [row[own[index]] for own in day.places.values()]
            # The column for autumn's repeated hour is empty on all other days.
            if index not in repeated or not all(map(is_missing, values)):
                rows.append(TableRow(row.line, [*lead, time, *values, *tail]))
    values_at = range(len(before) + 1, len(before) + 1 + len(names))
    return replace(table, rows=rows, values=tuple(values_at))


def _have_times(header: TableRow, body: list[TableRow], columns: list[int]) -> bool:
    return any(
        (kind_of(row[n]) in TIMED and not _is_day(row[n]))
        or (row[n].isdecimal() and names_periods(header[n]) and not re.search(r"\d", header[n]))
        for row in body
        for n in columns
    )


def _unit_beside(
    header: TableRow, body: list[TableRow], values: list[int], others: list[int]
) -> str:
    """The unit in the dates' heading, or in that of a column which is the values' sum."""

    def is_sum(row: TableRow, column: int, decimal: Decimal) -> bool:
        try:
            total, *parts = (parse_number(row[n], decimal) or 0 for n in (column, *values))
        except ValueError:
            return False
        return bool(total) and isclose(total, sum(parts), rel_tol=0.005)

    for n in others:
        sums = (is_sum(row, n, mark) for row in body[:30] for mark in get_args(Decimal))
        if (unit := power_unit(header[n])) and (_is_day(body[0][n]) or any(sums)):
            return f"({unit.name})"
    return ""


def _series_down(
    table: FileTable, header: TableRow, day: _DayHeadings, body: list[TableRow], before: list[int]
) -> FileTable | None:
    """One day, whose date is in the title, with a row for each series."""
    if not body or len(body) > limits.TABLE_COLUMNS:
        return None
    names = [" ".join(row[n] for n in before).strip() or "Value" for row in body]
    rows = [
        TableRow(body[0].line, [time, *(row[place] for row in body)])
        for time, place in zip(day.times, next(iter(day.places.values())), strict=True)
    ]
    return replace(table, rows=[TableRow(header.line, [day.title, *names]), *rows])


def _days_across(
    table: FileTable, header: TableRow, dates: list[int], below: list[TableRow]
) -> FileTable | None:
    below = below[:2000]  # More than the minutes of a day.
    found = (_day_headings([row[n] for row in below]) for n in range(dates[0]))
    day = min(filter(None, found), key=lambda own: own.title == "Period", default=None)
    if day is None:
        return None
    rest, places = next(iter(day.places.items()))
    if any(map(_is_day, below[places[0]].cells)) or not any(
        is_number(below[place][n]) for place in places[:30] for n in dates
    ):
        return None
    limits.require_count(table.name, len(dates) * len(places), limits.TABLE_ROWS, "values")
    title = "End time" if day.title == "Time" and says_end(header[0]) else day.title
    rows = [TableRow(header.line, ["Date", title, f"Value {header[0]} {rest}".strip()])]
    repeated = {n for n, time in enumerate(day.times) if time in day.times[:n]}
    for column in dates:
        rows += [
            TableRow(below[place].line, [header[column], time, below[place][column]])
            for index, (time, place) in enumerate(zip(day.times, places, strict=True))
            if index not in repeated or not is_missing(below[place][column])
        ]
    return replace(table, rows=rows, values=(2,))
