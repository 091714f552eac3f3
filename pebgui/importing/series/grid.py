"""Where a series lies in its table: titles, header, body and footer, and what columns hold."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from pebgui.domain.errors import InputError
from pebgui.domain.series import SeriesKind
from pebgui.importing.series.units import mentions_unit
from pebgui.importing.tables.kinds import TIMED, CellKind, kind_of, spread
from pebgui.importing.tables.numbers import is_missing, is_number
from pebgui.importing.tables.table import FileTable, TableRow, words

_TIME_WORDS = re.compile(
    r"time|date|datum|zeit|stamp|start|\bend|unix|epoch|\b(von|bis|from|to)\b|时间|日期|时刻"
    r"|fecha|\b(tijd|heure|hora)"
)


@dataclass(frozen=True, slots=True)
class Grid:
    table: FileTable
    labels: list[str]
    """Each column's header, joined with the row of units where there is one."""
    kinds: list[CellKind]
    body: list[TableRow]
    around: list[TableRow]
    """Titles and footers."""
    marks: frozenset[str] = frozenset()
    """The cells by which its rows were chosen."""

    def columns(self, *kinds: CellKind) -> list[int]:
        return [column for column, kind in enumerate(self.kinds) if kind in kinds]

    def sample(self, column: int) -> list[str]:
        return [row[column] for row in spread(self.body) if row[column]]

    @property
    def remarks(self) -> list[str]:
        return [" ".join(row.cells) for row in self.around]


def grid_of(table: FileTable) -> Grid:
    kinds = _column_kinds(spread(table.rows))
    marks = [column for column, kind in enumerate(kinds) if kind in TIMED]
    marks = marks or [column for column, kind in enumerate(kinds) if kind is CellKind.NUMBER][:1]

    def is_data(row: TableRow) -> bool:
        fitting = [column for column in marks if _fits(kind_of(row[column]), kinds[column])]
        return bool(fitting) and not _is_title(row, kinds)

    rows = table.rows
    first = next((index for index, row in enumerate(rows) if is_data(row)), None)
    if first is None:
        raise InputError(f"{table.name}: no row holds a time and a number")
    last = next(index for index in reversed(range(len(rows))) if is_data(rows[index]))
    # A damaged first or last row is still a row, and its fault is to be reported.
    while first and _looks_damaged(rows[first - 1], marks[0], kinds):
        first -= 1
    while last + 1 < len(rows) and _looks_damaged(rows[last + 1], marks[0], kinds):
        last += 1
    header = _header(rows[:first], kinds)
    body = rows[first : last + 1]
    width = max(len(row.cells) for row in (*header, *body))
    labels = [" ".join(filter(None, (row[n] for row in header))) for n in range(width)]
    kinds = _column_kinds(spread(body), width)
    _find_sparse_numbers(body, kinds)
    if header and table.separator == ",":
        table.require_within(body, max(len(row.cells) for row in header))
    around = [row for row in (*rows[:first], *rows[last + 1 :]) if row not in header]
    return Grid(table, labels, kinds, body, around)


def names_a_time(label: str) -> bool:
    return bool(_TIME_WORDS.search(words(label)))


def _column_kinds(rows: Sequence[TableRow], width: int = 0) -> list[CellKind]:
    read = [[kind_of(cell) for cell in row.cells] for row in rows]
    timed = [row for row in read if CellKind.NUMBER in row and any(kind in TIMED for kind in row)]
    if len(timed) < len(read) / 10:
        timed = [row for row in read if CellKind.NUMBER in row]
    kinds = []
    for column in range(width or max(map(len, timed or read))):
        counts = Counter(row[column] for row in timed or read if column < len(row))
        del counts[CellKind.EMPTY]
        if counts[CellKind.STAMP] > counts[CellKind.DATE] / 4:
            counts[CellKind.STAMP] += counts.pop(CellKind.DATE, 0)  # Midnight is often a bare date.
        kinds.append(max(counts, key=counts.__getitem__, default=CellKind.EMPTY))
    return kinds


def _find_sparse_numbers(body: list[TableRow], kinds: list[CellKind]) -> None:
    """The sample may miss a column that has only a few values."""
    for column, kind in enumerate(kinds):
        if kind is CellKind.EMPTY:
            cells = (row[column] for row in body if not is_missing(row[column]))
            kinds[column] = kind_of(next(cells, ""))


def _fits(cell: CellKind, column: CellKind) -> bool:
    return cell is column or {cell, column} == {CellKind.DATE, CellKind.STAMP}


def _is_title(row: TableRow, kinds: list[CellKind]) -> bool:
    """A row such as `Exported;01.02.2026` has words where the body has its times."""
    own = [kind_of(row[column]) for column in range(len(kinds))]
    pairs = list(zip(own, kinds, strict=True))
    if any(cell is CellKind.TEXT and column in TIMED for cell, column in pairs):
        return True
    clocks = [cell for cell, column in pairs if column in TIMED and column is not CellKind.DATE]
    return CellKind.NUMBER not in own and all(
        cell in (CellKind.EMPTY, CellKind.DATE) for cell in clocks
    )


def _looks_damaged(row: TableRow, time_column: int, kinds: list[CellKind]) -> bool:
    numbers = (n for n, kind in enumerate(kinds) if kind is CellKind.NUMBER and n != time_column)
    return row[time_column][:1].isdigit() and any(is_number(row[column]) for column in numbers)


def _header(above: list[TableRow], kinds: list[CellKind]) -> list[TableRow]:
    """The lowest row that names the columns, with a row of units or of parts below it."""
    used = [column for column, kind in enumerate(kinds) if kind is not CellKind.EMPTY]
    figures = [column for column in used if kinds[column] is CellKind.NUMBER]

    def names(row: TableRow) -> int:
        return sum(
            kind_of(row[n]) is CellKind.TEXT and bool(re.search(r"\w", row[n])) for n in used
        )

    def labels_figures(row: TableRow) -> bool:
        return any(row[column] and not is_number(row[column]) for column in figures)

    near = [row for row in above[-4:] if names(row) and labels_figures(row)]
    if not near:
        return []
    lowest = near[-1]
    only_units = all(
        any(mentions_unit(lowest[n], kind) for kind in SeriesKind) or len(lowest[n]) <= 1
        for n in figures
    )
    time_named = any(lowest[n] for n in used if n not in figures)
    if len(near) > 1 and only_units and names(near[-2]) >= max(2, names(lowest)):
        bare = all(len(lowest[column]) <= 9 for column in figures)
        if bare or not time_named:
            return near[-2:]
    return [lowest]
