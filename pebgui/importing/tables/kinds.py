"""What a cell looks like, which is how columns are recognised."""

from collections.abc import Sequence
from enum import Enum, auto

from pebgui.importing.tables.moments import parse_moment, parse_range
from pebgui.importing.tables.numbers import is_missing, is_number
from pebgui.importing.tables.table import Row

_SAMPLE_ROWS = 300


class Kind(Enum):
    STAMP = auto()
    STAMP_RANGE = auto()
    DATE = auto()
    CLOCK = auto()
    CLOCK_RANGE = auto()
    NUMBER = auto()
    TEXT = auto()
    EMPTY = auto()


DATED = (Kind.STAMP_RANGE, Kind.STAMP, Kind.DATE)
TIMED = (*DATED, Kind.CLOCK_RANGE, Kind.CLOCK)


def spread(rows: Sequence[Row]) -> Sequence[Row]:
    """A sample from all over the file. An odd stride does not fall in step with the hours."""
    stride = len(rows) // _SAMPLE_ROWS
    return rows[:: stride + 1 + stride % 2 if stride else 1]


def kind_of(cell: str) -> Kind:
    if is_missing(cell):
        return Kind.EMPTY
    moment = parse_moment(cell)
    if moment and moment.day:
        return Kind.DATE if moment.seconds is None else Kind.STAMP
    if is_number(cell):
        return Kind.NUMBER
    if span := parse_range(cell):
        return Kind.STAMP_RANGE if span[0].day else Kind.CLOCK_RANGE
    return Kind.CLOCK if moment else Kind.TEXT
