"""What a table's rows are: headways, whole duties or trips, and which are time in the depot."""

import re
from collections import defaultdict
from dataclasses import replace
from itertools import pairwise

from pebgui.importing.questions import rows_at
from pebgui.importing.tables.moments import DAY_S
from pebgui.importing.tables.table import TableRow, numbered
from pebgui.importing.timetables import vocabulary
from pebgui.importing.timetables.duties import BREAK_AT_DEPOT_S
from pebgui.importing.timetables.roles import TimetableSheet
from pebgui.importing.timetables.rows import TimetableRow, TimetableRowReader
from pebgui.importing.timetables.source import TimetableOptions, matching
from pebgui.importing.timetables.vocabulary import plain


def without_spare_headways(
    sheet: TimetableSheet, options: TimetableOptions, notes: list[str]
) -> TimetableSheet:
    """A list of trips may give the time since the trip before. Its rows are trips all the same."""
    if "every" not in sheet.roles or "every" in options.columns:
        return sheet
    names = {"trip", "block", "bus"}
    if "duration" not in sheet.roles and options.duration_min is None:
        names.add("duty")  # Headways may have ids too, but they need a duration.
    if not names & set(sheet.roles) and not _are_spaced_as_said(sheet, options):
        return sheet
    [column] = numbered(sheet.labels, [sheet.roles["every"]])
    notes.append(f"Each row was taken as one trip, not as the headways of column {column} (--map).")
    return replace(sheet, roles={role: n for role, n in sheet.roles.items() if role != "every"})


def _are_spaced_as_said(sheet: TimetableSheet, options: TimetableOptions) -> bool:
    """Whether most rows hold one departure: the next row follows within the headway."""
    reader = TimetableRowReader(sheet, options.but(duration_min=1), [])
    lines = defaultdict(list)
    for row in filter(reader.is_entry, sheet.body):
        key = tuple(sheet.cell(row, role) for role in ("route", "origin", "day_type", "date"))
        lines[key].append(reader.read(row))
    fits = [
        0 < later.out_s - line.out_s <= 60 * max(line.every_min or 0, later.every_min or 0)
        for own in lines.values()
        for line, later in pairwise(sorted(own, key=lambda line: line.out_s))
    ]
    return sum(fits) > len(fits) / 2


def depot_rows(sheet: TimetableSheet, given: tuple[str, ...], notes: list[str]) -> dict[int, bool]:
    """The lines on which a bus charges or stands, and for each whether that is at the depot."""
    cells = {cell for row in sheet.body for cell in row.cells} if given else set()
    known = {cell.casefold(): {cell} for cell in cells}
    activities = sorted(set(sheet.cells("activity")))
    marks = matching(given, known, sheet.table.name, "at_depot", activities)

    def rows_of(form: str) -> list[TableRow]:
        names = {name for name in activities if re.search(form, plain(name))}
        named = (row for row in sheet.body if sheet.cell(row, "activity") in names)
        return [row for row in named if not re.match(r"[1-9]", sheet.cell(row, "km"))]

    def place(row: TableRow) -> str:
        return plain(sheet.cell(row, "origin") or sheet.cell(row, "destination"))

    marked = [row for row in sheet.body if not marks.isdisjoint(row.cells)]
    charging = [*rows_of(vocabulary.CHARGING), *marked]
    piles = {"", *map(place, charging)}
    found = {
        row.line: place(row) in piles or bool(re.search(vocabulary.DEPOT, place(row)))
        for row in rows_of(vocabulary.IDLE)
    } | {row.line: True for row in charging}
    if found:
        notes.append(f"Took {rows_at(sorted(found))} as charging or standing, not as driving.")
    return found


def mark_ends_at_depot(
    sheet: TimetableSheet,
    lines: list[TimetableRow],
    standing: dict[int, bool],
    options: TimetableOptions,
) -> None:
    """Mark each trip after which its bus is at the depot. The rows may be in any order."""
    if not any(standing.values()):
        return
    reader = TimetableRowReader(sheet, options, [])

    def bus(row: TableRow) -> tuple[str, str]:
        return sheet.cell(row, "day_type"), sheet.cell(row, "block") or sheet.cell(row, "bus")

    trips = defaultdict(list)
    for line in lines:
        trips[*bus(line.row), sheet.cell(line.row, "date")].append(line)
    for row in sheet.body:
        own = trips[*bus(row), sheet.cell(row, "date")] if standing.get(row.line) else []
        if own and (start_s := reader.start_s(row)) is not None:
            waits = [(start_s - line.back_s) % DAY_S for line in own]
            for line, wait_s in zip(own, waits, strict=True):
                line.ends_at_depot |= wait_s == min(waits) < BREAK_AT_DEPOT_S


def with_blocks(
    sheet: TimetableSheet, lines: list[TimetableRow], notes: list[str]
) -> tuple[TimetableSheet, bool]:
    """Whether rows are whole duties. Where rows share a duty's name, they are trips of a block."""
    roles = dict(sheet.roles)
    if "duty" in roles:
        keys = [(group_of(sheet, line), sheet.cell(line.row, "duty")) for line in lines]
        named = [key for key in keys if key[1]]
        if len(set(named)) >= 0.75 * len(named):
            return sheet, True
        notes.append("Duty names repeat, so the rows were taken as trips within their duties.")
        # A shift or a driver's duty may span several buses, and it is the bus that is charged.
        duty = roles.pop("duty")
        have_buses = all(sheet.cell(line.row, "bus") for line in lines)
        roles.setdefault("block", roles["bus"] if have_buses else duty)
    are_trips = "block" in roles or {"origin", "destination"} <= set(roles)
    return replace(sheet, roles=roles), not are_trips


def group_of(sheet: TimetableSheet, line: TimetableRow) -> str:
    return str(line.day) if line.day else sheet.cell(line.row, "day_type")
