"""Which column holds the values, and in which unit."""

import re
from collections.abc import Iterator

from pebgui.domain.errors import InputError
from pebgui.domain.series import SeriesKind
from pebgui.importing.questions import Question, quoted
from pebgui.importing.series.grid import Grid
from pebgui.importing.series.units import (
    POWER_UNITS,
    PRICE_UNITS,
    Unit,
    power_unit,
    price_unit,
    unit_of,
)
from pebgui.importing.tables.kinds import CellKind
from pebgui.importing.tables.numbers import unit_in
from pebgui.importing.tables.table import find_column, numbered, words

_PRICE_WORDS = re.compile(r"pri[cjxs]|preis|prezzo|precio|cena|hinta|\b(rate|tariff?|rrp|lmp)\b|价")
_POWER_WORDS = re.compile(
    r"power|load|demand|consum|usage|energ|leistung|last|verbrauch|bezug|generat|solar|\bpv\b"
    r"|erzeug|负荷|功率|电量|出力"
)
_UNIT_WORDS = re.compile(r"unit|uom|einheit|eenheid|enhet|单位")
_COUNTERS = re.compile(r"^(no|nr|id|index|row|序号)$|\b(mpan|account|meter (id|number))\b")


def value_column(grid: Grid, kind: SeriesKind, wanted: str | None, taken: set[int]) -> int:
    name = grid.table.name
    numbers = [column for column in grid.columns(CellKind.NUMBER) if column not in taken]
    if wanted is not None:
        column = find_column(wanted, grid.labels, name, "column")
        if column in taken or grid.kinds[column] not in (CellKind.NUMBER, CellKind.TEXT):
            cause = f"{name}: column {numbered(grid.labels, [column])[0]} holds no values"
            raise Question(cause, "column", numbered(grid.labels, numbers))
        return column
    if not numbers:
        raise InputError(f"{name}: no column beside the times holds numbers")
    named = _PRICE_WORDS if kind is SeriesKind.PRICES else _POWER_WORDS
    fitting = [
        column
        for column in numbers
        if any(unit_of(text, kind) for text in _about(grid, column))
        or (named.search(words(grid.labels[column])) and not _is_other(grid.labels[column], kind))
    ]
    likely = fitting or [n for n in numbers if not _is_identifier(grid, n)]
    if len(likely) != 1:
        cause = f"{name}: {len(likely or numbers)} columns could hold the {kind}"
        raise Question(cause, "column", numbered(grid.labels, likely or numbers))
    return likely[0]


def _is_identifier(grid: Grid, column: int) -> bool:
    """A row's number, or a meter's."""
    long = all(cell.isdecimal() and len(cell) >= 10 for cell in grid.sample(column))
    return long or bool(_COUNTERS.search(words(grid.labels[column])))


def _is_other(label: str, kind: SeriesKind) -> bool:
    """Whether its unit shows that a column is something else, whatever it is called."""
    if kind is SeriesKind.PRICES:
        return False
    return bool(price_unit(label) or re.search(r"kva|cost|factor|blind|无功", label.casefold()))


def _about(grid: Grid, column: int) -> Iterator[str]:
    """What the file says of one column: its header, its cells' suffix, and its line in a legend."""
    label = grid.labels[column]
    yield label
    yield from (unit_in(cell) for cell in grid.sample(column)[:1])
    if label:
        legend = f"{label.casefold()}:"
        yield from (text for text in grid.remarks if text.casefold().startswith(legend))


def value_unit(
    grid: Grid, column: int, kind: SeriesKind, given: str | None, notes: list[str]
) -> Unit:
    name = grid.table.name
    choices = PRICE_UNITS if kind is SeriesKind.PRICES else POWER_UNITS
    stated, place = _stated_unit(grid, column, kind)
    if given is not None:
        per = f"/{given}" if re.fullmatch(r"(?i)[km]wh", given) else given
        other_money = re.sub(r"^[A-Za-z]{3}(?=/)", "", per)
        unit = power_unit(given)
        if kind is SeriesKind.PRICES:
            unit = price_unit(per) or price_unit(other_money)
        if unit is None:
            raise Question(f"{name}: {given!r} is not a unit of {kind}", "unit", choices)
        if stated and (stated.factor, stated.is_energy) != (unit.factor, unit.is_energy):
            notes.append(f"The file says {stated.name}, but {unit.name} was used as given.")
        return unit
    if stated is None:
        label = quoted(grid.labels[column]) if grid.labels[column] else column + 1
        cause = f"{name}: nothing says which unit of {kind} column {label} is in"
        raise Question(cause, "unit", choices)
    if place:
        notes.append(f"The unit, {stated.name}, is from {place} (--unit).")
    return stated


def _stated_unit(grid: Grid, column: int, kind: SeriesKind) -> tuple[Unit | None, str]:
    """The unit, and where it stands if that is not with the values themselves."""
    titles = [text for text in grid.remarks if not re.search(r"(?i)\d ?[km]?w|[km]wp", text)]
    sources = [([text], "") for text in _about(grid, column)]
    for other in grid.columns(CellKind.TEXT):
        cells = {row[other] for row in grid.body}
        if not _UNIT_WORDS.search(words(grid.labels[other])):
            # In a meter's column of quality flags, W means a true reading.
            cells = {cell for cell in cells if re.search(r"(?i)[km]w", cell)}
        sources.append((list(cells), f"column {other + 1}"))
    for texts, place in (*sources, (titles, "a title or footer")):
        if units := {unit for text in texts if (unit := unit_of(text, kind))}:
            return units.pop() if len(units) == 1 else None, place
    return None, ""
