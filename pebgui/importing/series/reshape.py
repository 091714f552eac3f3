"""Times that are written as numbers or spread over columns, rewritten as dates and clock times."""

import re
from calendar import isleap
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta

from pebgui.importing.series.grid import Grid, names_a_time
from pebgui.importing.series.times import STANDARD_TIME, names_periods
from pebgui.importing.tables.kinds import CLOCKS, DATED, CellKind, kind_of
from pebgui.importing.tables.moments import DAY_S, YEARS, clock_text, month_named, seconds_per_count
from pebgui.importing.tables.table import TableRow, words

_PARTS = {
    "year": "year yr yyyy jahr année annee an jaar año ano anno år 年 年份",
    "month": "month mo mm monat mois maand mes mese 月 月份",
    "day": "day dy dd tag jour dag día dia giorno 日",
}
_PARTS_OF_HOUR = re.compile(r"quart|viertel|kwartier|cuarto|^(q|qh|half|minutes?)$|刻")
_HOURS_PARTS = [
    [step * (first + n) for n in range(count)]
    for count in (2, 4, 6, 12)
    for step in (1, 60 // count)
    for first in (0, 1)
]
"""How the parts of an hour are counted: 1 to 4, or 0 to 45, or 15 to 60."""
_YEARLESS = re.compile(r"(\d\d?/\d\d?|[A-Za-z]{3} \d\d?),? +(\d\d?:.*)")
_OF_THE_DAY = re.compile(r"midnight|mitternacht|minuit|of (the )?day|零点")
_SPREADSHEET_DAY_ZERO = date(1899, 12, 30)


def with_readable_times(grid: Grid, given: date | None, notes: list[str]) -> Grid:
    if not grid.columns(*DATED):
        grid = _with_joined_dates(_with_named_parts(grid), given, notes)
    if not grid.columns(*DATED):
        grid = _with_spelt_stamps(grid)
    grid = _with_period_numbers(_with_counted_clocks(_with_dotted_clocks(grid)))
    return _with_joined_periods(grid)


def date_parts(labels: Sequence[str]) -> dict[str, int]:
    """The columns of the month and the day, and of the year if it has one."""
    found = {
        part: column
        for column, label in reversed(list(enumerate(labels)))
        for part, names in _PARTS.items()
        if words(label) in names.split()
    }
    return found if {"month", "day"} <= set(found) else {}


def period_number(text: str) -> str:
    """Of `3`, `Hour 3A` or `H3Q2`. The letter only marks autumn's repeated hour."""
    match = re.fullmatch(r"(?i)[a-z ]{0,8}?(\d{1,3})(?:\.0| ?[ab*x])?(?: ?q([1-4]))?", text)
    if not match:
        return text
    return str(max(int(match[1]) * 4 - 4 + int(match[2]), 0) if match[2] else int(match[1]))


def _with_named_parts(grid: Grid) -> Grid:
    """Without a header, rows that begin with a year, a month, a day and a whole number."""
    ranges = (YEARS, range(1, 13), range(1, 32), range(301))
    if any(grid.labels) or len(grid.labels) <= len(ranges):
        return grid
    for column, allowed in enumerate(ranges):
        if not all(re.fullmatch(r"\d{1,4}", c) and int(c) in allowed for c in grid.sample(column)):
            return grid
    return replace(grid, labels=["Year", "Month", "Day", "Period", *grid.labels[len(ranges) :]])


def _with_joined_dates(grid: Grid, given: date | None, notes: list[str]) -> Grid:
    parts, year = date_parts(grid.labels), (given or datetime.now(UTC)).year
    if not parts and not _YEARLESS.fullmatch(grid.body[0][0]):
        return grid
    column = parts.get("month", 0)

    def written(row: TableRow) -> str:
        if not parts:
            return _YEARLESS.sub(rf"\1{'/' if '/' in row[0] else ' '}{year} \2", row[0])
        cells = {part: row[n].removesuffix(".0") for part, n in parts.items()}
        month = month_named(cells["month"]) or cells["month"]
        return f"{cells.get('year', year)}-{month}-{cells['day']}" if cells["day"] else ""

    labels = list(grid.labels)
    if "year" not in parts:
        notes.append(f"The file names no year, and was read as a typical one in {year} (--date).")
        labels[column] = f"Date ({STANDARD_TIME})"
        leap_day = "" if isleap(year) else rf"{year}-0?2-29"
        body = [row for row in grid.body if not leap_day or not re.match(leap_day, written(row))]
        if 0 < len(body) < len(grid.body):
            notes.append(f"Left out 29 February, which {year} does not have.")
            grid = replace(grid, body=body)
    grid = _replaced(
        grid, column, list(map(written, grid.body)), CellKind.DATE if parts else CellKind.STAMP
    )
    spent = [n for n in parts.values() if n != column]
    return _without(replace(grid, labels=labels), spent)


def _with_period_numbers(grid: Grid) -> Grid:
    """`3A`, `H3Q2` and `Q2` as plain numbers."""
    for column in grid.columns(CellKind.TEXT, CellKind.NUMBER):
        if _counts_periods(grid, column) and not all(row[column].isdecimal() for row in grid.body):
            cells = [period_number(row[column]) for row in grid.body]
            if 2 * sum(map(str.isdecimal, cells)) > len(cells):
                grid = _replaced(grid, column, cells, CellKind.NUMBER)
    return grid


def _counts_periods(grid: Grid, column: int) -> bool:
    label = grid.labels[column]
    return column not in grid.table.values and bool(
        names_periods(label) or _PARTS_OF_HOUR.search(words(label))
    )


def _with_joined_periods(grid: Grid) -> Grid:
    """An hour beside its quarter or its minutes, as the number of the period in the day."""
    hours: dict[int, dict[str, int]] = {}
    parts: dict[int, dict[str, int]] = {}
    for column in grid.columns(CellKind.NUMBER, CellKind.CLOCK):
        if not _counts_periods(grid, column):
            continue
        written = {
            cell: re.fullmatch(r"(\d\d?)(:00){0,2}", cell)
            for cell in {row[column] for row in grid.body} - {""}
        }
        numbers = {cell: int(match[1]) for cell, match in written.items() if match}
        if not numbers or len(numbers) < len(written):
            continue
        own = sorted(set(numbers.values()))
        if own in _HOURS_PARTS and (hours or grid.body[0][column] != grid.body[1][column]):
            parts[column] = {cell: own.index(number) for cell, number in numbers.items()}
        elif own[-1] <= 25 and names_periods(grid.labels[column]):
            first = own[0] == 1 or own[-1] >= 24
            hours[column] = {cell: number - first for cell, number in numbers.items()}
    if not hours or not parts:
        return grid
    hour, part = min(hours), min(parts)
    is_minute = words(grid.labels[part]).startswith("min") and "60" not in parts[part]
    if is_minute and "24" not in hours[hour]:
        return grid  # These are the hour and minute of a clock.
    per_hour = len(set(parts[part].values()))
    joined = [
        str(hours[hour][row[hour]] * per_hour + parts[part][row[part]] + 1)
        if row[hour] and row[part]
        else ""
        for row in grid.body
    ]
    return _without(_replaced(grid, hour, joined, CellKind.NUMBER), [part])


def _with_counted_clocks(grid: Grid) -> Grid:
    """Minutes or seconds after midnight, where the header says so."""
    if grid.columns(*CLOCKS):
        return grid
    for column in grid.columns(CellKind.NUMBER):
        label, cells = words(grid.labels[column]), grid.sample(column)
        if not (unit_s := seconds_per_count(label)) or len(set(cells)) < 2:
            continue
        counts = [int(cell) * unit_s for cell in cells if re.fullmatch(r"\d{1,5}", cell)]
        if (
            len(counts) < len(cells)
            or any(count % 60 for count in counts)
            or re.search(r"\d", label)
        ):
            continue
        # A bare Minute is that of the hour unless it passes 60, and Min is as often a minimum.
        is_bare = " " not in label and label != "min" and max(counts) > 3600
        if is_bare or _OF_THE_DAY.search(label) or names_a_time(label):
            clocks = [_clock(row[column], unit_s) for row in grid.body]
            grid = _replaced(grid, column, clocks, CellKind.CLOCK)
    return grid


def _clock(cell: str, unit_s: int) -> str:
    return clock_text(int(cell) * unit_s) if re.fullmatch(r"\d{1,5}", cell) else cell


def _with_spelt_stamps(grid: Grid) -> Grid:
    """Unix times, and the days that spreadsheets count."""
    for column in grid.columns(CellKind.NUMBER):
        label, first = grid.labels[column], _spelt(next(iter(grid.sample(column)), ""))
        if _OF_THE_DAY.search(words(label)):
            continue
        if kind_of(first) is CellKind.STAMP and (column == 0 or names_a_time(label)):
            cells = [_spelt(row[column]) for row in grid.body]
            grid = _replaced(grid, column, cells, CellKind.STAMP)
    return grid


def _spelt(cell: str) -> str:
    if not re.fullmatch(r"\d{5,13}([.,]\d+)?", cell):
        return cell
    number = float(cell.replace(",", "."))
    if 30_000 < number < 80_000:
        days, seconds = divmod(round(number * DAY_S / 60) * 60, DAY_S)
        return f"{_SPREADSHEET_DAY_ZERO + timedelta(days)} {clock_text(seconds)}"
    seconds_since_1970 = number / 1000 if number > 1e11 else number
    if 6e8 < seconds_since_1970 < 4e9:
        return datetime.fromtimestamp(round(seconds_since_1970), UTC).isoformat()
    return cell


def _with_dotted_clocks(grid: Grid) -> Grid:
    """`06.15` and `0615` look like numbers until their column's name says that they are times."""
    if grid.columns(*CLOCKS, CellKind.STAMP, CellKind.STAMP_RANGE):
        return grid
    for column in grid.columns(CellKind.NUMBER):
        shapes = Counter(
            bool(re.fullmatch(r"[012]?\d\.[0-5]\d|[012]\d[0-5]\d", cell))
            for cell in grid.sample(column)
        )
        label = grid.labels[column]
        is_clock = names_a_time(label) and not seconds_per_count(words(label))
        if is_clock and column not in grid.table.values and shapes[True] > shapes[False]:
            cells = [re.sub(r"^(\d\d?)\.?(\d\d)$", r"\1:\2", row[column]) for row in grid.body]
            grid = _replaced(grid, column, cells, CellKind.CLOCK)
    return grid


def _without(grid: Grid, columns: list[int]) -> Grid:
    kinds = [CellKind.EMPTY if n in columns else kind for n, kind in enumerate(grid.kinds)]
    return replace(grid, kinds=kinds)


def _replaced(grid: Grid, column: int, cells: list[str], kind: CellKind) -> Grid:
    body = [
        TableRow(row.line, [cell if n == column else row[n] for n in range(len(grid.kinds))])
        for row, cell in zip(grid.body, cells, strict=True)
    ]
    kinds = [kind if n == column else other for n, other in enumerate(grid.kinds)]
    return replace(grid, body=body, kinds=kinds)
