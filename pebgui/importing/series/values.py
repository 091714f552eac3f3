"""Which column holds the values, and in which unit."""

import re
from collections.abc import Iterator

from pebgui.domain.errors import InputError
from pebgui.domain.series import SeriesKind
from pebgui.importing.questions import Question, listed, quoted
from pebgui.importing.series.grid import Grid
from pebgui.importing.series.units import (
    PRICE_WORDS,
    UNITS,
    Unit,
    mentions_unit,
    price_unit,
    unit_of,
)
from pebgui.importing.tables.kinds import CellKind
from pebgui.importing.tables.numbers import is_missing, unit_in
from pebgui.importing.tables.table import find_columns, numbered, words

_POWER_WORDS = re.compile(
    r"power|load|demand|consum|usage|energ|leistung|last|verbrauch|bezug|generat|solar|\bpv\b"
    r"|erzeug|verbruik|vermogen|puissance|consomm|potencia|负荷|功率|电量|出力|示[数值]"
)
_NOT_POWER = re.compile(r"kva|cost|factor|blind|无功")
TEMPERATURE_WORDS = re.compile(r"\btemp\b|temp[eé]rat|\b(tavg|t2m|tmp[cf]?|dry bulb)\b|气温|温度")
_NOT_AIR = re.compile(
    r"dew|dwp|apparent|feels|chill|index|soil|ground|surface|wet|\b(min|max)|source|quality|code"
    r"|taupunkt|gefühlt|boden|露点|体感"
)
_WORDS = {
    SeriesKind.PRICES: (PRICE_WORDS, None),
    SeriesKind.LOAD: (_POWER_WORDS, _NOT_POWER),
    SeriesKind.SOLAR: (_POWER_WORDS, _NOT_POWER),
    SeriesKind.TEMPERATURE: (TEMPERATURE_WORDS, _NOT_AIR),
}
"""What a header of each kind says, and what shows that it is something else all the same."""
_UNIT_WORDS = re.compile(r"unit|uom|einheit|eenheid|enhet|unidad|单位")
_COUNTERS = re.compile(
    r"^(no|nr|id|index|row|序号)$|\b(mpan|account|meter (id|number)|ratio|multiplier)\b|倍率"
)


def value_columns(grid: Grid, kind: SeriesKind, wanted: str | None, taken: set[int]) -> list[int]:
    """One column, or the several that the user wants added up."""
    name = grid.table.name
    numbers = list(grid.table.values) or [
        n for n in grid.columns(CellKind.NUMBER) if n not in taken
    ]
    if wanted is not None:
        columns = find_columns(wanted, grid.labels, name, "column")
        texts = [] if grid.table.values else grid.columns(CellKind.TEXT)
        if wrong := [column for column in columns if column not in (*numbers, *texts)]:
            cause = f"{name}: column {numbered(grid.labels, wrong)[0]} holds no values of intervals"
            raise Question(cause, "column", numbered(grid.labels, numbers))
        return columns
    if not numbers:
        raise InputError(f"{name}: no column beside the times holds numbers")
    fitting = [column for column in numbers if _fits(grid, column, kind)]
    likely = fitting or [n for n in numbers if not _is_identifier(grid, n)]
    if len(likely) != 1:
        cause = f"{name}: {len(likely or numbers)} columns could hold the {kind}"
        choices = numbered(grid.labels, likely or numbers)
        if len(likely) == 2 and kind in (SeriesKind.LOAD, SeriesKind.SOLAR):
            choices.append("+".join(str(column + 1) for column in likely))
        raise Question(cause, "column", choices)
    return likely


def _fits(grid: Grid, column: int, kind: SeriesKind) -> bool:
    (named, other), label = _WORDS[kind], grid.labels[column]
    has_unit = any(mentions_unit(text, kind) for text in _about(grid, column))
    if other and (any(map(other.search, (words(label), label.casefold()))) or price_unit(label)):
        return has_unit and kind is not SeriesKind.TEMPERATURE
    return has_unit or bool(named.search(words(label)))


def _is_identifier(grid: Grid, column: int) -> bool:
    """A row's number, or a meter's."""
    long = all(cell.isdecimal() and len(cell) >= 10 for cell in grid.sample(column))
    return long or bool(_COUNTERS.search(words(grid.labels[column])))


def _about(grid: Grid, column: int) -> Iterator[str]:
    """What the file says of one column: its header, its cells' suffix, and its line in a legend."""
    label = grid.labels[column]
    yield label
    yield from (unit_in(cell) for cell in grid.sample(column)[:1])
    if label:
        legend = f"{label.casefold()}:"
        yield from (text for text in grid.remarks if text.casefold().startswith(legend))


def value_unit(
    grid: Grid, columns: list[int], kind: SeriesKind, given: str | None, notes: list[str]
) -> Unit:
    name, column = grid.table.name, columns[0]
    stated, place = _stated_unit(grid, column, kind)
    if any(_stated_unit(grid, other, kind)[0] != stated for other in columns[1:]):
        raise InputError(f"{name}: columns in different units cannot be added up (--column)")
    if given is not None:
        if (unit := _given_unit(given, kind)) is None:
            raise Question(f"{name}: {given!r} is not a unit of {kind}", "unit", UNITS[kind])
        if stated and (stated.factor, stated.is_energy, stated.zero) != (
            unit.factor,
            unit.is_energy,
            unit.zero,
        ):
            notes.append(f"The file says {stated.name}, but {unit.name} was used as given.")
        return unit
    if stated is None:
        label = quoted(grid.labels[column]) if grid.labels[column] else column + 1
        cause = f"nothing says which unit of {kind} column {label} is in"
        if place or mentions_unit(grid.labels[column], kind):
            cause = f"the unit of column {label} is not understood"
        raise Question(f"{name}: {cause}", "unit", UNITS[kind])
    if place:
        notes.append(f"The unit, {stated.name}, is from {place} (--unit).")
    return stated


def _given_unit(given: str, kind: SeriesKind) -> Unit | None:
    if kind is not SeriesKind.PRICES:
        return unit_of(given, kind)
    per = f"/{given}" if re.fullmatch(r"(?i)[km]wh", given) else given
    return price_unit(per) or price_unit(re.sub(r"^[A-Za-z]{3}(?=/)", "", per))


def _stated_unit(grid: Grid, column: int, kind: SeriesKind) -> tuple[Unit | None, str]:
    """The unit, and where it stands if that is not with the values themselves."""
    titles = [text for text in grid.remarks if not re.search(r"(?i)\d ?[km]?w|[km]wp", text)]
    sources = [([text], "") for text in _about(grid, column)]
    own = words(grid.labels[column])
    for other in sorted(
        grid.columns(CellKind.TEXT), key=lambda n: own not in words(grid.labels[n])
    ):
        cells = {row[other] for row in grid.body if not is_missing(row[column])}
        if not _UNIT_WORDS.search(words(grid.labels[other])):
            # In a meter's column of quality flags, W means a true reading.
            cells = {cell for cell in cells if re.search(r"(?i)[km]w|°", cell)}
        elif len(grid.marks) > 1 and len({cell.casefold() for cell in cells}) > 1:
            cause = f"{grid.table.name}: the chosen rows are in {listed(sorted(cells))}"
            raise Question(cause, "only", sorted(grid.marks))
        sources.append((list(cells), f"column {other + 1}"))
    for texts, place in (*sources, (titles, "a title or footer")):
        if units := {unit_of(text, kind) for text in texts if mentions_unit(text, kind)}:
            return units.pop() if len(units) == 1 else None, place
    return None, ""
