"""Timetables in a table: duties, headways, or the trips of a run cut."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import accumulate, pairwise

from pydantic import ValidationError

from pebgui.domain.clock import format_minutes
from pebgui.domain.errors import InputError, explain
from pebgui.domain.progress import Progress, no_progress
from pebgui.domain.timetable import Headway
from pebgui.importing import limits
from pebgui.importing.plausibility import SPEED_KMH
from pebgui.importing.questions import Question, counted, listed, rows_at
from pebgui.importing.tables.moments import DAY_S
from pebgui.importing.tables.table import FileTable, numbered
from pebgui.importing.timetables.layouts import (
    depot_rows,
    group_of,
    mark_ends_at_depot,
    with_blocks,
    without_spare_headways,
)
from pebgui.importing.timetables.roles import TimetableSheet, sheet_of
from pebgui.importing.timetables.rows import (
    SMALL_HOURS_S,
    TimetableRow,
    TimetableRowReader,
    km_per_unit,
)
from pebgui.importing.timetables.services import dated_services, named_by_sheet, named_services
from pebgui.importing.timetables.source import (
    Figures,
    TimetableLeg,
    TimetableOptions,
    TimetableService,
    TimetableSource,
    matching,
)

_NIGHT_GAP_S = 3 * 3600


def source_of(
    table: FileTable, options: TimetableOptions, progress: Progress = no_progress
) -> TimetableSource:
    notes = list(table.notes)
    sheet = without_spare_headways(sheet_of(table, options.columns, notes), options, notes)
    standing = depot_rows(sheet, options.at_depot, notes)
    lines = _lines(sheet, standing, options, notes, progress)
    km_per = km_per_unit(sheet, lines, options.unit, notes)
    routes = _offer(sheet, lines, "route")
    termini = _offer(sheet, lines, "destination")
    wanted = matching(options.routes, _by_name(routes), table.name, "route", routes)
    piles = matching(options.charge_at, _by_name(termini), table.name, "charge_at", termini)
    if wanted:
        kept = [line for line in lines if sheet.cell(line.row, "route") in wanted]
        notes.append(f"Left out {counted(len(lines) - len(kept), 'row')} of other routes.")
        lines = kept
    if "every" in sheet.roles:
        groups, are_duties = _headways(sheet, lines, km_per), True
    else:
        sheet, are_duties = with_blocks(sheet, lines, notes)
        mark_ends_at_depot(sheet, lines, standing, options)
        groups = _legs(sheet, lines, km_per, piles)
        _note_odd_speeds(lines, km_per, notes)
    _note_columns(sheet, notes)
    if any(line.day for line in lines):
        services = dated_services(groups)
    else:
        title = table.title if options.sheet else ""
        services = named_services(named_by_sheet(groups, title, notes), notes)
    shown = groups if options.day is None else [_on_day(table.name, services, options)]
    figures = Figures.of(*(group.legs for group in shown))
    return TimetableSource(
        table.name,
        services,
        figures,
        are_duties,
        notes,
        options.day,
        routes=routes,
        termini=termini,
        columns=dict(zip(sheet.roles, numbered(sheet.labels, sheet.roles.values()), strict=True)),
    )


def _lines(
    sheet: TimetableSheet,
    standing: dict[int, bool],
    options: TimetableOptions,
    notes: list[str],
    progress: Progress,
) -> list[TimetableRow]:
    reader = TimetableRowReader(sheet, options, notes)
    lines, strays, repeats = [], [row.line for row in sheet.above], []
    seen: set[tuple[str, ...]] = set()
    named = bool({"duty", "trip", "block"} & set(sheet.roles))
    for index, row in enumerate(sheet.body):
        if index % limits.ROWS_PER_REPORT == 0:
            progress(index / len(sheet.body))
        if row.line in standing:
            continue
        if not reader.is_entry(row):
            strays.append(row.line)
        elif named and tuple(row.cells) in seen:
            repeats.append(row.line)
        else:
            seen.add(tuple(row.cells))
            lines.append(reader.read(row))
    if not lines:
        raise InputError(f"{sheet.table.name}: no row has a departure time such as 06:30")
    if strays:
        notes.append(f"Left out {rows_at(strays)} without a departure, such as titles and totals.")
    if repeats:
        notes.append(f"Left out {rows_at(repeats)} repeating an earlier one.")
    if wrapped := [line.row.line for line in lines if line.wrapped]:
        notes.append(f"In {rows_at(wrapped)} the bus is back after midnight.")
    return lines


def _offer(sheet: TimetableSheet, lines: list[TimetableRow], role: str) -> list[str]:
    counts = Counter(sheet.cell(line.row, role) for line in lines)
    return [name for name, _ in counts.most_common() if name]


def _by_name(names: Sequence[str]) -> dict[str, set[str]]:
    known = defaultdict(set)
    for name in names:
        known[name.casefold()].add(name)
    return dict(known)


def _note_columns(sheet: TimetableSheet, notes: list[str]) -> None:
    used = {*sheet.roles.values(), *sheet.more_km}
    if unused := [n for n, label in enumerate(sheet.labels) if label and n not in used]:
        notes.append(f"Columns not used: {listed(numbered(sheet.labels, unused), 20)} (--map).")


def _legs(
    sheet: TimetableSheet,
    lines: list[TimetableRow],
    km_per: float,
    piles: set[str],
) -> list[TimetableService]:
    """One service for each date or day type that the file names."""
    _keep_blocks_together(sheet, lines)
    groups: defaultdict[str, list[TimetableLeg]] = defaultdict(list)
    for line in lines:
        row, route = line.row, sheet.cell(line.row, "route")
        km = None if line.distance is None else round(line.distance * km_per, 6)
        name = sheet.cell(row, "duty") or sheet.cell(row, "trip")
        leg = TimetableLeg(
            id=name or f"{route} {format_minutes(line.out_s // 60)}".strip(),
            out_s=line.out_s,
            back_s=line.back_s,
            route=route,
            block=sheet.cell(row, "block"),
            km=km,
            kwh=line.kwh,
            bus=sheet.cell(row, "bus"),
            origin=sheet.cell(row, "origin").casefold(),
            destination=sheet.cell(row, "destination").casefold(),
            ends_at_piles=sheet.cell(row, "destination") in piles or line.ends_at_depot,
        )
        groups[group_of(sheet, line)].append(leg)
    return [TimetableService(name, legs) for name, legs in groups.items()]


def _note_odd_speeds(lines: list[TimetableRow], km_per: float, notes: list[str]) -> None:
    odd = [
        line.row.line
        for line in lines
        if line.distance and (hours := (line.back_s - line.out_s) / 3600) > 0.1
        if not SPEED_KMH[0] <= line.distance * km_per / hours <= SPEED_KMH[1]
    ]
    if odd:
        notes.append(f"The distance is unlikely for the time taken in {rows_at(odd)}.")


def _keep_blocks_together(sheet: TimetableSheet, lines: list[TimetableRow]) -> None:
    """Trips that a block drives after midnight belong to the day on which it began."""
    blocks: defaultdict[tuple[str, str], list[TimetableRow]] = defaultdict(list)
    for line in lines:
        if block := sheet.cell(line.row, "block"):
            blocks[block, "" if line.day else group_of(sheet, line)].append(line)
    for own in blocks.values():
        own.sort(key=lambda line: (line.day.toordinal() if line.day else 0, line.out_s))
        if own[0].day:
            _follow_dates(own)
        else:
            _follow_clock(own)


def _follow_dates(lines: list[TimetableRow]) -> None:
    for before, line in pairwise(lines):
        if before.day and line.day and (line.day - before.day).days == 1:
            goes_on = line.out_s + DAY_S - before.back_s <= _NIGHT_GAP_S
            if goes_on and line.out_s < SMALL_HOURS_S:
                line.day = before.day
                line.out_s, line.back_s = line.out_s + DAY_S, line.back_s + DAY_S


def _follow_clock(lines: list[TimetableRow]) -> None:
    """The block begins after its longest pause. Trips before that follow its evening."""
    night_gap_s = lines[0].out_s + DAY_S - max(line.back_s for line in lines)
    latest_s = accumulate((line.back_s for line in lines), max)
    pauses = [
        (lines[index + 1].out_s - back_s, index + 1)
        for index, back_s in zip(range(len(lines) - 1), latest_s, strict=False)
        if lines[index].out_s < SMALL_HOURS_S
    ]
    pause_s, count = max(pauses, default=(0, 0))
    if night_gap_s <= _NIGHT_GAP_S and pause_s > night_gap_s:
        for line in lines[:count]:
            line.out_s, line.back_s = line.out_s + DAY_S, line.back_s + DAY_S


def _headways(
    sheet: TimetableSheet, lines: list[TimetableRow], km_per: float
) -> list[TimetableService]:
    groups: defaultdict[str, list[Headway]] = defaultdict(list)
    departures = 0
    for line in lines:
        if line.duration_min is None:
            raise Question(f"{sheet.table.name}: nothing says how long an outing takes", "duration")
        if not line.every_min or line.every_min % 1:
            raise sheet.table.fault(line.row, "the headway must be a whole number of minutes")
        try:
            headway = Headway(
                first=line.out_s // 60,
                until=line.back_s // 60,
                every_min=int(line.every_min),
                duration_min=round(line.duration_min),
                route=sheet.cell(line.row, "route"),
                km=None if line.distance is None else round(line.distance * km_per, 6),
                kwh=line.kwh,
            )
        except ValidationError as error:
            raise sheet.table.fault(line.row, explain(error)) from None
        departures += (headway.until - headway.first) // headway.every_min
        limits.require_count(sheet.table.name, departures, limits.TRIPS_A_DAY, "departures")
        groups[group_of(sheet, line)].append(headway)
    return [
        TimetableService(name, _departures(own), headways=tuple(own))
        for name, own in groups.items()
    ]


def _departures(headways: list[Headway]) -> list[TimetableLeg]:
    duties = (duty for headway in headways for duty in headway.duties())
    return [
        TimetableLeg(d.id, d.out * 60, d.back * 60, d.route, km=d.km, kwh=d.kwh) for d in duties
    ]


def _on_day(
    name: str, services: Sequence[TimetableService], options: TimetableOptions
) -> TimetableService:
    day = options.day
    by_date = (service for service in services if day in service.dates)
    by_weekday = (service for service in services if day and day.isoweekday() in service.weekdays)
    if (service := next(by_date, None) or next(by_weekday, None)) is None:
        offer = listed(service.name for service in services)
        raise Question(f"{name}: nothing runs on {day:%A %Y-%m-%d}; it has {offer}", "date")
    return service
