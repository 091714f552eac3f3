"""Tables that spell out time in other ways, brought into the usual shape of a row per interval."""

import re
from collections import Counter
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta

from pebgui.importing.questions import rows_at
from pebgui.importing.series.grid import Grid, names_a_time
from pebgui.importing.tables.kinds import DATED, CellKind, kind_of
from pebgui.importing.tables.moments import DAY_S
from pebgui.importing.tables.numbers import is_number
from pebgui.importing.tables.table import FileTable, TableRow, words

_CLOCKS = (CellKind.CLOCK, CellKind.CLOCK_RANGE)
_FEWEST_TIMES_ACROSS = 12
_PARTS = (
    ("year", "jahr", "年", "年份"),
    ("month", "monat", "月", "月份"),
    ("day", "tag", "日"),
)
_SPREADSHEET_DAY_ZERO = date(1899, 12, 30)


def unpivoted(table: FileTable, notes: list[str]) -> FileTable:
    """Meter exports often have a row per day and a column per time, or the reverse."""
    for index, header in enumerate(table.rows[:30]):
        kinds = [kind_of(cell) for cell in header.cells]
        across = [column for column, kind in enumerate(kinds) if kind in _CLOCKS]
        below = table.rows[index + 1 :]
        if len(across) >= _FEWEST_TIMES_ACROSS:
            rows = _days_down(header, across, below)
        elif kinds.count(CellKind.DATE) >= 2 and _clocks_down(below, kinds):
            rows = _days_across(header, kinds, below)
        else:
            continue
        used = {row.line for row in rows}
        if unused := [row.line for row in below if row.line not in used]:
            notes.append(f"Left out {rows_at(unused)} outside the table of days and times.")
        return replace(table, rows=[*table.rows[:index], *rows])
    return table


def _days_down(header: TableRow, across: list[int], below: list[TableRow]) -> list[TableRow]:
    before = range(across[0])
    rows = [TableRow(header.line, [*(header[column] for column in before), "Time", "Value"])]
    for row in below:
        lead = [row[column] for column in before]
        if any(kind_of(cell) in DATED for cell in lead):
            rows += [TableRow(row.line, [*lead, header[column], row[column]]) for column in across]
    return rows


def _clocks_down(below: list[TableRow], header: list[CellKind]) -> bool:
    first = header.index(CellKind.DATE)
    fitting = [row for row in below[:30] if kind_of(row[0]) in _CLOCKS and is_number(row[first])]
    return first > 0 and len(fitting) >= _FEWEST_TIMES_ACROSS


def _days_across(header: TableRow, kinds: list[CellKind], below: list[TableRow]) -> list[TableRow]:
    timed = [row for row in below if kind_of(row[0]) in _CLOCKS]
    rows = [TableRow(header.line, ["Date", header[0] or "Time", f"Value {header[0]}".strip()])]
    for column in (column for column, kind in enumerate(kinds) if kind is CellKind.DATE):
        rows += [TableRow(row.line, [header[column], row[0], row[column]]) for row in timed]
    return rows


def with_readable_times(grid: Grid) -> Grid:
    """Write out times that are numbers: Unix seconds, spreadsheet days, or year, month and day."""
    if grid.columns(*DATED):
        return _with_dotted_clocks(grid)
    labels = [words(label) for label in grid.labels]
    parts = [next((n for n, label in enumerate(labels) if label in names), -1) for names in _PARTS]
    if -1 not in parts:
        cells = ["-".join(row[column] for column in parts) for row in grid.body]
        grid = _replaced(grid, parts[0], cells, CellKind.DATE)
        kinds = [CellKind.TEXT if n in parts[1:] else kind for n, kind in enumerate(grid.kinds)]
        return replace(grid, kinds=kinds)
    for column in grid.columns(CellKind.NUMBER):
        first = _spelt(grid.sample(column)[0])
        if kind_of(first) is CellKind.STAMP and (column == 0 or names_a_time(grid.labels[column])):
            grid = _replaced(
                grid, column, [_spelt(row[column]) for row in grid.body], CellKind.STAMP
            )
    return grid


def _spelt(cell: str) -> str:
    if not re.fullmatch(r"\d{5,13}([.,]\d+)?", cell):
        return cell
    number = float(cell.replace(",", "."))
    if 30_000 < number < 80_000:
        days, seconds = divmod(round(number * DAY_S / 60) * 60, DAY_S)
        return (
            f"{_SPREADSHEET_DAY_ZERO + timedelta(days)} {seconds // 3600}:{seconds // 60 % 60:02}"
        )
    seconds_since_1970 = number / 1000 if number > 1e11 else number
    if 6e8 < seconds_since_1970 < 4e9:
        return datetime.fromtimestamp(round(seconds_since_1970), UTC).isoformat()
    return cell


def _with_dotted_clocks(grid: Grid) -> Grid:
    """`06.15` and `0615` look like numbers until their column's name says that they are times."""
    if grid.columns(*_CLOCKS, CellKind.STAMP, CellKind.STAMP_RANGE):
        return grid
    for column in grid.columns(CellKind.NUMBER):
        shapes = Counter(
            bool(re.fullmatch(r"[012]?\d\.[0-5]\d|[012]\d[0-5]\d", cell))
            for cell in grid.sample(column)
        )
        if names_a_time(grid.labels[column]) and shapes[True] > shapes[False]:
            cells = [re.sub(r"^(\d\d?)\.?(\d\d)$", r"\1:\2", row[column]) for row in grid.body]
            grid = _replaced(grid, column, cells, CellKind.CLOCK)
    return grid


def _replaced(grid: Grid, column: int, cells: list[str], kind: CellKind) -> Grid:
    body = [
        TableRow(row.line, [cell if n == column else row[n] for n in range(len(grid.kinds))])
        for row, cell in zip(grid.body, cells, strict=True)
    ]
    kinds = [kind if n == column else other for n, other in enumerate(grid.kinds)]
    return replace(grid, body=body, kinds=kinds)
