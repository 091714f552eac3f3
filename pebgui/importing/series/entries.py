"""Reads each row's time and value, once the columns are known."""

from pebgui.domain.errors import InputError
from pebgui.domain.progress import Progress
from pebgui.domain.series import SeriesMapping
from pebgui.importing.limits import ROWS_PER_REPORT
from pebgui.importing.questions import quoted, rows_at
from pebgui.importing.series.grid import Grid
from pebgui.importing.series.spans import SeriesRow
from pebgui.importing.series.times import TimeColumns, TimeReader, Written, length_s
from pebgui.importing.series.zones import stated_zone, wall_seconds
from pebgui.importing.tables.kinds import CellKind, spread
from pebgui.importing.tables.moments import DAY_S, DateOrder, Moment, date_order_of, to_date
from pebgui.importing.tables.numbers import Exact, decimal_of, is_number, parse_number, unit_in
from pebgui.importing.tables.table import TableRow, names_a_total

_Timed = tuple[TableRow, Written, Moment | None]


def read_entries(
    grid: Grid,
    times: TimeColumns,
    columns: list[int],
    mapping: SeriesMapping,
    notes: list[str],
    progress: Progress,
) -> tuple[list[SeriesRow], SeriesMapping]:
    """The entries in the file's order, and the mapping with the spelling that they showed."""
    name = grid.table.name
    timed = _closing_at_24(_timed_rows(grid, times, columns[0], notes, progress))
    european = str(stated_zone(grid.labels[times.start], grid.remarks)).startswith("Europe/")
    days = [start.day for _, start, _ in timed]
    order = mapping.date_order or date_order_of(days, name, notes, european)
    cells = [row[column] for row, _, _ in timed for column in columns]
    others = (row[n] for row in spread(grid.body) for n in grid.columns(CellKind.NUMBER))
    decimal = mapping.decimal or decimal_of(cells, others, grid.table.separator, name)
    if len(units := {unit_in(cell) for cell in cells if cell[-1:].isalpha()} - {""}) > 1:
        raise InputError(f"{name}: the values are in several units: {', '.join(sorted(units))}")
    entries = []
    for row, start, end in timed:
        try:
            found = [v for n in columns if (v := parse_number(row[n], decimal)) is not None]
            entry = _entry(row, sum(found) if found else None, start, end, order)
        except ValueError as error:
            raise grid.table.fault(row, str(error)) from None
        if times.length is not None:
            entry.length_s = length_s(row[times.length])
        if grid.marks:
            entry.mark = next((cell for cell in row.cells if cell in grid.marks), "")
        entries.append(entry)
    clock = {start.seconds for _, start, end in timed if end is None}
    if mapping.stamps is None and DAY_S in clock and 0 not in clock:
        notes.append("Times were taken as interval ends, since days stop at 24:00 (--stamps).")
        mapping = mapping.but(stamps="end")
    # Only what this file really showed may bind the next one.
    if any(day.order is None and day.numbers[0] != day.numbers[1] for day in set(days)):
        mapping = mapping.but(date_order=order)
    if any(not isinstance(cell, Exact) and ("," in cell or "." in cell) for cell in cells):
        mapping = mapping.but(decimal=decimal)
    return entries, mapping


def _closing_at_24(timed: list[_Timed]) -> list[_Timed]:
    """A 00:00 or 23:59 that follows a day's last times under the same date is that day's end."""
    for index, (row, start, end) in enumerate(timed):
        if start.seconds in (0, DAY_S - 60, DAY_S - 1) and end is None and len(timed) > 2:
            for near in (timed[max(index - 2, 0) : index], timed[index + 1 : index + 3][::-1]):
                times = [own.seconds for _, own, _ in near if own.day == start.day]
                if len(times) == 2 and 2 * times[1] - times[0] == DAY_S > times[1]:
                    timed[index] = row, start._replace(seconds=DAY_S), end
    return timed


def _timed_rows(
    grid: Grid, times: TimeColumns, column: int, notes: list[str], progress: Progress
) -> list[_Timed]:
    reader, timed, strays = TimeReader(times), [], []
    for index, row in enumerate(grid.body):
        if index % ROWS_PER_REPORT == 0:
            progress(index / len(grid.body))
        if read := reader.read(row):
            timed.append((row, *read))
            continue
        written = " ".join(row[n] for n in sorted(times.used - {times.length})).strip()
        is_summary = any(names_a_total(cell) for cell in (written, row[0]))
        if is_number(row[column]) and not is_summary:
            cause = f"{quoted(written)} is not a date and time" if written else "it has no time"
            raise grid.table.fault(row, cause)
        strays.append(row.line)
    if strays:
        notes.append(f"Left out {rows_at(strays)} without a time, such as totals and headings.")
    if not timed:
        raise InputError(f"{grid.table.name}: no row has a date and time that can be read")
    return timed


def _entry(
    row: TableRow, value: float | None, start: Written, end: Moment | None, order: DateOrder
) -> SeriesRow:
    if (day := to_date(start.day, order)) is None:
        numbers = "/".join(map(str, start.day.numbers))
        raise ValueError(f"{numbers} is not a date in the order {start.day.order or order}")
    if start.seconds > DAY_S:
        raise ValueError(f"a day has no hour {start.seconds // 3600}")
    entry = SeriesRow(row.line, value, wall_seconds(day, start.seconds), start.offset_s)
    if end is not None and (end_day := to_date(end.day, order) if end.day else day):
        entry.end_wall, entry.end_offset_s = wall_seconds(end_day, end.seconds or 0), end.offset_s
        # The end is on the next day, unless it is only the clocks that went back.
        if end_day == day and entry.end_wall < entry.wall - 3600:
            entry.end_wall += DAY_S
    return entry
