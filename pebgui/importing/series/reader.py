"""Reads a table as a series, and says how it read it."""

import re
from dataclasses import dataclass, replace
from datetime import UTC, date, tzinfo
from itertools import pairwise
from pathlib import Path
from statistics import fmean
from zoneinfo import ZoneInfo

from pebgui.domain.errors import InputError
from pebgui.domain.progress import Progress, no_progress, part
from pebgui.domain.series import Interval, SeriesKind, SeriesMapping
from pebgui.importing.questions import Question, counted, quoted, rows_at
from pebgui.importing.series import spans, zones
from pebgui.importing.series.entries import read_entries
from pebgui.importing.series.grid import Grid, grid_of
from pebgui.importing.series.reshape import unpivoted, with_readable_times
from pebgui.importing.series.spans import SeriesRow
from pebgui.importing.series.times import TimeColumns, says_end, says_start, time_columns
from pebgui.importing.series.units import Unit
from pebgui.importing.series.values import value_column, value_unit
from pebgui.importing.tables.kinds import CellKind
from pebgui.importing.tables.table import FileTable, numbered, read_table

_REGISTER = re.compile(r"(?i)z(ä|ae)hlerstand|register|cumulative|meter reading|示数|表码|累计")


@dataclass(frozen=True, slots=True)
class SeriesImport:
    kind: SeriesKind
    source: str
    intervals: tuple[Interval, ...]
    """In order, and at least one: per kWh or in kW."""
    mapping: SeriesMapping
    """What was given, with what was recognised filled in. It reads the next file of this kind."""
    zone: tzinfo
    currency: str
    """Empty where the file does not say."""
    warnings: tuple[str, ...]

    @property
    def mean(self) -> float:
        return fmean(interval.value for interval in self.intervals)


def read_series(
    path: Path,
    kind: SeriesKind,
    mapping: SeriesMapping,
    site_zone: tzinfo | None = None,
    day: date | None = None,
    progress: Progress = no_progress,
) -> SeriesImport:
    """`day` dates a file that has only times. Raises `Question` where the mapping must say more."""
    table = read_table(path, mapping, part(progress, 0, 2))
    return series_of(table, kind, mapping, site_zone, day, part(progress, 1, 2))


def series_of(
    table: FileTable,
    kind: SeriesKind,
    mapping: SeriesMapping,
    site_zone: tzinfo | None = None,
    day: date | None = None,
    progress: Progress = no_progress,
) -> SeriesImport:
    notes = list(table.notes)
    grid = _narrowed(with_readable_times(grid_of(unpivoted(table, notes))), mapping.only, notes)
    times = time_columns(grid, mapping.time_column, day)
    column = value_column(grid, kind, mapping.column, times.used)
    unit = value_unit(grid, column, kind, mapping.unit, notes)
    _note_choices(grid, column, times, kind, mapping, notes)
    entries, mapping = read_entries(grid, times, column, mapping, notes, part(progress, 0, 2))
    entries = spans.oldest_first(entries)
    is_register = unit.is_energy and _is_register(grid.labels[column], entries)
    are_ends = not is_register and _are_ends(grid, times, entries, mapping.stamps, notes)
    mapping = mapping.but(stamps="end" if are_ends else "start")
    zone = _zone(grid, times, entries, mapping, site_zone, notes)
    if times.numbers_periods:
        spans.number_periods(entries, zone, table.name, notes)
    entries = _distinct(grid, spans.place(entries, zone, are_ends, notes), notes)
    progress(0.75)
    spans.close(entries, are_ends, table.name, notes)
    if is_register:
        entries = _differences(table, entries, notes)
    intervals = _intervals(entries, unit, mapping.rate, table.name, notes)
    label = grid.labels[column]
    mapping = mapping.but(
        column=label if label and grid.labels.count(label) == 1 else str(column + 1),
        unit=unit.name,
        timezone=str(zone),
    )
    return SeriesImport(kind, table.name, intervals, mapping, zone, unit.currency, tuple(notes))


def _narrowed(grid: Grid, only: str | None, notes: list[str]) -> Grid:
    if only is None:
        return grid
    key = only.strip().casefold()
    body = [row for row in grid.body if any(cell.casefold() == key for cell in row.cells)]
    if not body:
        raise Question(f"{grid.table.name}: no row has a cell {only!r}", "only", _marks(grid))
    notes.append(f"Left out {counted(len(grid.body) - len(body), 'row')} not marked {only!r}.")
    return replace(grid, body=body)


def _marks(grid: Grid) -> list[str]:
    """The cells that might tell several series in one table apart."""
    for column in grid.columns(CellKind.TEXT):
        if 1 < len(marks := sorted({row[column] for row in grid.body} - {""})) <= 60:
            return marks
    return []


def _note_choices(
    grid: Grid,
    column: int,
    times: TimeColumns,
    kind: SeriesKind,
    mapping: SeriesMapping,
    notes: list[str],
) -> None:
    if grid.around:
        notes.append(
            f"Passed over {rows_at([row.line for row in grid.around])} of title or footer."
        )
    if mapping.column is None and len(set(grid.columns(CellKind.NUMBER)) - times.used) > 1:
        notes.append(f"The values are from column {numbered(grid.labels, [column])[0]} (--column).")
    if kind is SeriesKind.LOAD and any("PVGIS" in remark for remark in grid.remarks):
        notes.append(
            "This is solar generation. As load it adds to the site's draw: import it as solar."
        )


def _zone(
    grid: Grid,
    times: TimeColumns,
    entries: list[SeriesRow],
    mapping: SeriesMapping,
    site_zone: tzinfo | None,
    notes: list[str],
) -> tzinfo:
    given, are_ends = mapping.timezone, mapping.stamps == "end"
    chosen = zones.parse_zone(given) if given else None
    header = " ".join(grid.labels[column] for column in sorted(times.used))
    stated = zones.stated_zone(header, grid.remarks)
    if all(entry.offset_s is not None for entry in entries):
        return chosen or site_zone or stated or UTC
    if chosen and stated and any(_differ(entry, chosen, stated) for entry in entries[::24]):
        # A column headed UTC often lies beside one in local time, which is what the user means.
        chosen = stated if stated == ZoneInfo("UTC") else chosen
        notes.append(f"The file says {stated} and --timezone says {given}: {chosen} was used.")
    if zone := chosen or stated:
        return zone
    walls = [entry.wall for entry in entries if entry.value is not None]
    guesses = (
        (zones.zone_by_clock_changes(walls, are_ends, site_zone), "which fits its clock changes"),
        (site_zone, "the depot's zone"),
        (zones.hinted_zone([*grid.labels, *grid.remarks]), "going by its header"),
    )
    for guess, why in guesses:
        if guess:
            notes.append(
                f"The file names no time zone and was read in {guess}, {why} (--timezone)."
            )
            return guess
    cause = f"{grid.table.name}: nothing says which time zone its times are in"
    raise Question(cause, "timezone", zones.EXAMPLES)


def _differ(entry: SeriesRow, one: tzinfo, other: tzinfo) -> bool:
    return zones.instants(entry.wall, one) != zones.instants(entry.wall, other)


def _are_ends(
    grid: Grid, times: TimeColumns, entries: list[SeriesRow], given: str | None, notes: list[str]
) -> bool:
    label = grid.labels[times.start]
    if times.is_range or times.numbers_periods or times.end is not None:
        return False
    if given:
        return given == "end"
    if says_start(label) or says_end(label):
        return says_end(label)
    if spans.look_like_ends(entries):
        notes.append("Times were taken as interval ends, since days stop at midnight (--stamps).")
        return True
    notes.append("Times were taken as interval starts (--stamps).")
    return False


def _distinct(grid: Grid, entries: list[SeriesRow], notes: list[str]) -> list[SeriesRow]:
    """In order of time, with one row for each instant."""
    kept: list[SeriesRow] = []
    repeats = []
    for entry in sorted(entries, key=lambda entry: (entry.start, entry.value is None)):
        if not kept or kept[-1].start != entry.start:
            kept.append(entry)
        elif entry.value in (None, kept[-1].value):
            repeats.append(entry.line)
        else:
            cause = (
                f"{grid.table.name}, lines {kept[-1].line} and {entry.line}: "
                f"there are two values for {zones.utc(entry.wall):%Y-%m-%d %H:%M}"
            )
            if marks := _marks(grid):
                raise Question(f"{cause}, so it may hold several series", "only", marks)
            raise InputError(f"{cause}. Remove one, or check --timezone if clocks changed then.")
    if repeats:
        notes.append(f"Left out {rows_at(sorted(repeats))} repeating an earlier one.")
    if not kept:
        raise InputError(f"{grid.table.name}: none of its times exists in that time zone")
    return kept


def _is_register(label: str, entries: list[SeriesRow]) -> bool:
    """A meter's running total never falls, and is far larger than what it gains in a step."""
    values = [entry.value for entry in entries if entry.value is not None]
    gains = [b - a for a, b in pairwise(values)]
    if _REGISTER.search(label):
        return sum(gain >= 0 for gain in gains) > 0.9 * len(gains)
    return len(gains) >= 12 and min(gains) >= 0 and 0 < 2000 * max(gains) < values[0]


def _differences(table: FileTable, entries: list[SeriesRow], notes: list[str]) -> list[SeriesRow]:
    notes.append("The values are a meter's running total, so their differences were used.")
    read = [(entry, entry.value) for entry in entries if entry.value is not None]
    for (entry, before), (following, after) in pairwise(read):
        if after < before:
            raise InputError(
                f"{table.name}, line {following.line}: the meter's running total falls "
                f"to {quoted(f'{after:g}')}"
            )
        entry.value, entry.end = after - before, following.start
    return [entry for entry, _ in read[:-1]]


def _intervals(
    entries: list[SeriesRow], unit: Unit, rate: float, name: str, notes: list[str]
) -> tuple[Interval, ...]:
    intervals = []
    for entry in entries:
        if entry.value is not None and entry.end is not None:
            hours = (entry.end - entry.start) / 3600 if unit.is_energy else 1
            value = float(f"{entry.value * unit.factor * rate / hours:.12g}")
            intervals.append(Interval(zones.utc(entry.start), zones.utc(entry.end), value))
    if not intervals:
        raise InputError(f"{name}: no row has a value in that column")
    if blank := [entry.line for entry in entries if entry.value is None]:
        notes.append(f"There is no value in {rows_at(sorted(blank))}.")
    if gaps := [b.line for a, b in pairwise(entries) if a.end != b.start]:
        notes.append(f"Time is missing before {rows_at(gaps)}.")
    return tuple(intervals)
