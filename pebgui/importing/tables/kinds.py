"""What a cell looks like, which is how columns are recognised."""

from collections.abc import Sequence
from enum import Enum, auto

from pebgui.importing.tables.moments import parse_moment, parse_range
from pebgui.importing.tables.numbers import is_missing, is_number
from pebgui.importing.tables.table import TableRow

_SAMPLE_ROWS = 300


class CellKind(Enum):
    STAMP = auto()
    STAMP_RANGE = auto()
    DATE = auto()
    CLOCK = auto()
    CLOCK_RANGE = auto()
    NUMBER = auto()
    TEXT = auto()
    EMPTY = auto()


DATED = (CellKind.STAMP_RANGE, CellKind.STAMP, CellKind.DATE)
CLOCKS = (CellKind.CLOCK_RANGE, CellKind.CLOCK)
TIMED = (*DATED, *CLOCKS)


def spread(rows: Sequence[TableRow]) -> Sequence[TableRow]:
    """A sample from all over the file. An odd stride does not fall in step with the hours."""
    stride = len(rows) // _SAMPLE_ROWS
    return rows[:: stride + 1 + stride % 2 if stride else 1]


def kind_of(cell: str) -> CellKind:
    if is_missing(cell):
        return CellKind.EMPTY
    moment = parse_moment(cell)
    if moment and moment.day:
        return CellKind.DATE if moment.seconds is None else CellKind.STAMP
    if is_number(cell):
        return CellKind.NUMBER
    if span := parse_range(cell):
        return CellKind.STAMP_RANGE if span[0].day else CellKind.CLOCK_RANGE
    return CellKind.CLOCK if moment else CellKind.TEXT
