"""Reads a table as a series, and says how it read it."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import UTC, date, tzinfo
from itertools import groupby, pairwise
from pathlib import Path
from statistics import fmean
from zoneinfo import ZoneInfo

from pebgui.domain.errors import InputError
from pebgui.domain.progress import Progress, no_progress, part
from pebgui.domain.series import Interval, Readings, SeriesKind, SeriesMapping
from pebgui.importing.questions import Question, listed, rows_at, with_all_questions
from pebgui.importing.series import spans, totals, zones
from pebgui.importing.series.entries import read_entries
from pebgui.importing.series.formats import in_plain_form
from pebgui.importing.series.grid import Grid, grid_of
from pebgui.importing.series.marks import distinct, narrowed
from pebgui.importing.series.reshape import with_readable_times
from pebgui.importing.series.spans import SeriesRow
from pebgui.importing.series.times import (
    STANDARD_TIME,
    TimeColumns,
    says_end,
    says_start,
    time_columns,
)
from pebgui.importing.series.units import Unit
from pebgui.importing.series.values import value_columns, value_unit
from pebgui.importing.series.wide import refuse_unread_days, unpivoted
from pebgui.importing.tables.kinds import CellKind
from pebgui.importing.tables.table import FileTable, TableFile, numbered

_POWERS = (SeriesKind.LOAD, SeriesKind.SOLAR)
_ANY_DAY = date(2026, 1, 15)
"""Stands in for a date that is asked for, so that the file's other questions can be found."""


@dataclass(frozen=True, slots=True)
class SeriesImport:
    kind: SeriesKind
    source: str
    intervals: tuple[Interval, ...]
    """In order, and at least one: per kWh, in kW or in °C."""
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
    path: Path | TableFile,
    kind: SeriesKind,
    mapping: SeriesMapping,
    site_zone: tzinfo | None = None,
    day: date | None = None,
    progress: Progress = no_progress,
) -> SeriesImport:
    """`day` dates a file that has only times. Raises `Question` where the mapping must say more."""
    file = path if isinstance(path, TableFile) else TableFile(path)

    def read(supposed: dict[str, str]) -> SeriesImport:
        own = mapping.but(**{key: value for key, value in supposed.items() if key != "date"})
        table = file.table(own, part(progress, 0, 2))
        own_day = _ANY_DAY if "date" in supposed else day
        return _series(table, kind, own, site_zone, own_day, part(progress, 1, 2))

    return with_all_questions(read)


def laid_out(table: FileTable, kind: SeriesKind, only: str | None, notes: list[str]) -> Grid:
    """With a row for each interval, whatever the file's own layout."""
    return grid_of(unpivoted(in_plain_form(table, kind, only or "", notes), notes))


def _series(
    table: FileTable,
    kind: SeriesKind,
    mapping: SeriesMapping,
    site_zone: tzinfo | None,
    day: date | None,
    progress: Progress,
) -> SeriesImport:
    name, notes = table.name, list(table.notes)
    grid = narrowed(laid_out(table, kind, mapping.only, notes), mapping.only, notes)
    grid = with_readable_times(grid, day, notes)
    times = time_columns(grid, mapping.time_column, day)
    if mapping.time_column is None:
        refuse_unread_days(grid, times)
    columns = value_columns(grid, kind, mapping.column, times.used)
    label, unit = grid.labels[columns[0]], value_unit(grid, columns, kind, mapping.unit, notes)
    _note_choices(grid, columns, times, kind, notes)
    entries, mapping = read_entries(grid, times, columns, mapping, notes, part(progress, 0, 2))
    entries = spans.oldest_first(entries)
    are_ends, guess = _are_ends(grid, times, entries, mapping.stamps)
    zone = _zone(
        grid, times, entries, mapping.but(stamps="end" if are_ends else "start"), site_zone, notes
    )
    entries = _placed(grid, times, entries, zone, are_ends, notes)
    entries = distinct(grid, entries, columns, kind in _POWERS, notes)
    progress(0.75)
    readings, ratio = mapping.readings or "interval", mapping.ratio or 1.0
    if kind in _POWERS:
        readings = _readings(entries, label, unit, mapping.readings, name)
        ratio = totals.ratio_of(grid, readings, mapping, notes)
    elif readings != "interval":
        raise InputError(f"--readings: {kind} cannot be a running total")
    if readings == "total":
        entries = totals.differences(entries, name, notes)
    else:
        if readings == "daily" and guess and totals.is_read_at_ends(entries):
            are_ends, guess = True, "Times were taken as those of the readings (--stamps)."
        notes += filter(None, [guess])
        spans.close(entries, are_ends, name, notes)
        if readings == "daily":
            entries = totals.daily_gains(entries, are_ends, name, notes)
        elif unit.is_energy:
            _look_for_hourly_energy(entries, notes)
        entries = spans.widened(entries, are_ends, notes)
    intervals = _intervals(entries, unit, mapping.rate * ratio, name, notes)
    is_named = label and grid.labels.count(label) == len(columns) == 1
    mapping = mapping.but(
        column=label if is_named else "+".join(str(column + 1) for column in columns),
        unit=unit.name,
        timezone=str(zone),
        stamps="end" if are_ends else "start",
        readings=readings if unit.is_energy else None,
    )
    return SeriesImport(kind, name, intervals, mapping, zone, unit.currency, tuple(notes))


def _note_choices(
    grid: Grid, columns: list[int], times: TimeColumns, kind: SeriesKind, notes: list[str]
) -> None:
    if grid.around:
        lines = [row.line for row in grid.around]
        notes.append(f"Passed over {rows_at(lines)} of title or footer.")
    if others := sorted(set(grid.columns(CellKind.NUMBER)) - times.used - set(columns)):
        used = " plus ".join(numbered(grid.labels, columns))
        notes.append(
            f"The values are from column {used} (--column). "
            f"Columns of numbers left out: {listed(numbered(grid.labels, others), 20)}."
        )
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
    walls = [e.wall for e in entries if e.value is not None and e.mark == entries[0].mark]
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
    grid: Grid, times: TimeColumns, entries: list[SeriesRow], given: str | None
) -> tuple[bool, str]:
    """Whether times mark the ends of intervals, and a note if that is a guess."""
    label = grid.labels[times.start]
    if times.is_range or times.numbers_periods or times.end is not None:
        return False, ""
    if given:
        return given == "end", ""
    if says_start(label) or says_end(label):
        return says_end(label), ""
    if spans.look_like_ends(entries):
        return True, "Times were taken as interval ends, since days stop at midnight (--stamps)."
    return False, "Times were taken as interval starts (--stamps)."


def _placed(
    grid: Grid,
    times: TimeColumns,
    entries: list[SeriesRow],
    zone: tzinfo,
    are_ends: bool,
    notes: list[str],
) -> list[SeriesRow]:
    """With their instants. Each register has its own pair of autumn's repeated hours."""
    if any(STANDARD_TIME in grid.labels[column].casefold() for column in times.used):
        zone = zones.without_summer_time(zone, entries[0].wall)
        notes.append(f"The times were taken as standard time all year, which is {zone}.")
    if times.numbers_periods:
        entries = spans.number_periods(entries, zone, grid.table.name, notes)
    marked: defaultdict[str, list[SeriesRow]] = defaultdict(list)
    for entry in entries:
        marked[entry.mark].append(entry)
    return [entry for own in marked.values() for entry in spans.place(own, zone, are_ends, notes)]


def _readings(
    entries: list[SeriesRow], label: str, unit: Unit, given: Readings | None, name: str
) -> Readings:
    if unit.is_energy:
        return totals.readings_of(entries, label, given, name)
    if given != "interval" and (given or totals.is_named_total(entries, label)):
        cause = f"{name}: a running total is an energy, and {unit.name} is not"
        raise Question(cause, "unit", ("kWh", "Wh", "MWh"))
    return "interval"


def _look_for_hourly_energy(entries: list[SeriesRow], notes: list[str]) -> None:
    """An hour's energy may stand in one of its rows, with zeros in the others, or in each."""
    minutes = [entry.start % 3600 for entry in entries if entry.value]
    if len(minutes) >= 6 and len(set(minutes)) == 1:
        for entry in entries:
            if entry.start % 3600 != minutes[0]:
                entry.value = None
        return
    runs = [len(list(own)) for _, own in groupby(entry.value for entry in entries)]
    rows = 3600 // max((entries[0].end or 0) - entries[0].start, 1)
    if rows > 1 and len(runs) >= 6 and not any(n % rows for n in runs) and not entries[0].length_s:
        notes.append(
            "All rows of an hour have the same energy, and each was taken as its own. "
            "If it is the whole hour's, give kW as the unit (--unit)."
        )


def _intervals(
    entries: list[SeriesRow], unit: Unit, rate: float, name: str, notes: list[str]
) -> tuple[Interval, ...]:
    intervals = []
    for entry in entries:
        if entry.value is not None and entry.end is not None:
            seconds = entry.length_s or entry.end - entry.start
            value = (entry.value - unit.zero) * unit.factor * rate
            value = float(f"{value * 3600 / seconds if unit.is_energy else value:.12g}")
            intervals.append(Interval(zones.utc(entry.start), zones.utc(entry.end), value))
    if not intervals:
        raise InputError(f"{name}: no row has a value in that column")
    if blank := [entry.line for entry in entries if entry.value is None]:
        notes.append(f"There is no value in {rows_at(sorted(blank))}.")
    if gaps := [b.line for a, b in pairwise(entries) if a.end != b.start]:
        notes.append(f"Time is missing before {rows_at(gaps)}.")
    return tuple(intervals)
