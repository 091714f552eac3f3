"""Several series one below the other, told apart by a cell that marks each row."""

from collections import Counter
from dataclasses import replace

from pebgui.domain.errors import InputError
from pebgui.importing.questions import Question, counted, listed, rows_at
from pebgui.importing.series.grid import Grid
from pebgui.importing.series.spans import SeriesRow
from pebgui.importing.series.zones import utc
from pebgui.importing.tables.kinds import CellKind
from pebgui.importing.tables.table import TableRow, words

_MOST_MARKS = 60
"""A column with more different cells than this holds remarks or values, not marks."""


def narrowed(grid: Grid, only: str | None, notes: list[str]) -> Grid:
    """The rows with a cell that is `only`, or else has its words. Commas part several."""
    if only is None:
        return grid
    marks = _cells_like(grid, only)
    for key in () if marks else only.split(","):
        if not (own := _cells_like(grid, key)):
            cause = f"{grid.table.name}: no row has a cell {key.strip()!r}"
            raise Question(cause, "only", _offer(grid, grid.columns(CellKind.TEXT)))
        marks |= own
    body = [row for row in grid.body if not marks.isdisjoint(row.cells)]
    left_out = counted(len(grid.body) - len(body), "row")
    notes.append(f"Left out {left_out} not marked {listed(map(repr, sorted(marks)))}.")
    return replace(grid, body=body, marks=frozenset(marks))


def _cells_like(grid: Grid, key: str) -> set[str]:
    whole = key.strip().casefold()
    if same := {cell for row in grid.body for cell in row.cells if cell.casefold() == whole}:
        return same if whole else set()
    texts = {row[column] for column in grid.columns(CellKind.TEXT) for row in grid.body}
    return {text for text in texts if words(key) and f" {words(key)} " in f" {words(text)} "}


def _offer(grid: Grid, columns: list[int]) -> list[str]:
    """One column's marks, and the first words that several of them share."""
    for column in columns:
        if 1 < len(marks := sorted({row[column] for row in grid.body} - {""})) <= _MOST_MARKS:
            shared = Counter(mark.split()[0] for mark in marks if " " in mark)
            return [*marks, *(word for word, count in shared.items() if count > 1)]
    return []


def distinct(
    grid: Grid, entries: list[SeriesRow], values: list[int], adds_up: bool, notes: list[str]
) -> list[SeriesRow]:
    """In order of time, with one row for each instant. Chosen registers are added up."""
    kept: list[SeriesRow] = []
    at_once: dict[str, SeriesRow] = {}
    repeats, added = [], 0
    for entry in sorted(entries, key=lambda entry: (entry.start, entry.value is None)):
        mark = entry.mark if adds_up else ""
        if not kept or kept[-1].start != entry.start:
            kept.append(entry)
            at_once = {mark: entry}
        elif (twin := at_once.setdefault(mark, entry)) is entry and entry.end == kept[-1].end:
            if entry.value is not None:
                kept[-1] = replace(kept[-1], value=(kept[-1].value or 0) + entry.value)
                added += 1
        elif twin is not entry and entry.value in (None, twin.value):
            repeats.append(entry.line)
        else:
            raise _clash(grid, kept[-1], entry, values)
    if repeats:
        notes.append(f"Left out {rows_at(sorted(repeats))} repeating an earlier one.")
    if added:
        notes.append(f"Rows of the same time were added up: {listed(sorted(grid.marks))}.")
    if not kept:
        raise InputError(f"{grid.table.name}: none of its times exists in that time zone")
    return kept


def _clash(grid: Grid, first: SeriesRow, second: SeriesRow, values: list[int]) -> InputError:
    cause = (
        f"{grid.table.name}, lines {first.line} and {second.line}: "
        f"there are two values for {utc(second.wall):%Y-%m-%d %H:%M}"
    )
    rows: dict[int, TableRow] = {row.line: row for row in grid.body}
    one, other = rows[first.line], rows[second.line]
    ids = [n for n in grid.columns(CellKind.NUMBER) if n not in values and one[n].isdecimal()]
    columns = [n for n in (*grid.columns(CellKind.TEXT), *ids) if one[n] != other[n]]
    if columns and all(one[n].isdecimal() and int(one[n]) <= 60 for n in columns):
        cause += f". If column {columns[0] + 1} counts the parts of an hour, head it Quarter"
        return Question(
            f"{cause}. Otherwise it marks several series", "only", _offer(grid, columns)
        )
    if marks := _offer(grid, columns or grid.columns(CellKind.TEXT)):
        return Question(f"{cause}, so it may hold several series", "only", marks)
    return InputError(f"{cause}. Remove one, or check --timezone if clocks changed then.")
