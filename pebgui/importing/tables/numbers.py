"""Numbers as people write them. One column is written in one way throughout."""

import math
import re
from collections.abc import Iterable
from typing import Literal

from pebgui.importing.questions import Question, quoted

Decimal = Literal["point", "comma"]

_MISSING = frozenset(
    {"", "-", "--", "---", "–", "—", "?", ".", "/", "n/a", "n/e", "na", "n.a.", "nan", "null"}
    | {"none", "#n/a", "#nv", "n.v.", "k.a.", "no data", "missing", "无"}
)
_NUMBER = re.compile(
    r"(?P<sign>[-+−–]?) ?[$€£¥]? ?(?P<late_sign>[-−]?)"
    r"(?P<digits>\d{1,3}(?:[ '’]\d{3})+(?:[.,]\d+)?|\d[\d.,]*|[.,]\d+)(?P<power>[eE][-+]?\d{1,3})?"
    r"(?P<last_sign>-?)"
    r" ?(?P<unit>[$€£¥元]|(?i:[kM]?Wh?|km|m|mi|min|公里|EUR|°[CF]|\S{1,4}/[kM]Wh))?"
)
_WRITTEN: dict[Decimal, re.Pattern[str]] = {
    "point": re.compile(r"(\d*|[1-9]\d{0,2}(,\d{3})+)(\.\d*)?"),
    "comma": re.compile(r"(\d*|[1-9]\d{0,2}(\.\d{3})+)(,\d*)?"),
}
_GROUPING = str.maketrans("", "", " '’")


class Exact(str):
    """A number that the file stores as one, so that its point is a decimal point."""

    __slots__ = ()


def is_missing(cell: str) -> bool:
    return cell.casefold() in _MISSING


def is_number(cell: str) -> bool:
    return bool(_readings(cell))


def unit_in(cell: str) -> str:
    """The unit after a number, as in `12 km`."""
    match = _NUMBER.fullmatch(cell)
    return (match["unit"] or "") if match else ""


def _readings(cell: str) -> list[Decimal]:
    if not (match := _NUMBER.fullmatch(_unbracketed(cell))):
        return []
    digits = match["digits"].translate(_GROUPING)
    return [decimal for decimal, form in _WRITTEN.items() if form.fullmatch(digits)]


def _unbracketed(cell: str) -> str:
    """Accountants put negative amounts in brackets."""
    return f"-{cell[1:-1]}" if cell[:1] == "(" and cell[-1] == ")" else cell


def decimal_of(column: Iterable[str], others: Iterable[str], separator: str, name: str) -> Decimal:
    """Which mark is the decimal one. Only `1.234` and `1,234` leave doubt, and neighbours help."""
    doubtful = ""
    for cell in column:
        if not isinstance(cell, Exact) and ("." in cell or "," in cell):
            if len(readings := _readings(cell)) == 1:
                return readings[0]
            doubtful = doubtful or (cell if readings else "")
    if not doubtful:
        return "point"
    shown = {found[0] for cell in others if len(found := _written(cell)) == 1}
    if len(shown) == 1:
        return shown.pop()
    if "." in doubtful and separator in (",", "\t", "|", " "):
        return "point"
    if "," in doubtful and separator == ";":
        return "comma"
    cause = f"{name}: in {quoted(doubtful)}, the mark may part decimals or thousands"
    raise Question(cause, "decimal", ("point", "comma"))


def _written(cell: str) -> list[Decimal]:
    return [] if isinstance(cell, Exact) else _readings(cell)


def parse_number(cell: str, decimal: Decimal) -> float | None:
    """None where the cell says that there is no value. Raises `ValueError` for anything else."""
    if is_missing(cell):
        return None
    if isinstance(cell, Exact):
        decimal = "point"
    match = _NUMBER.fullmatch(_unbracketed(cell))
    digits = match["digits"].translate(_GROUPING) if match else ""
    if not match or not _WRITTEN[decimal].fullmatch(digits):
        kind = f" with a decimal {decimal}, as the others are" if is_number(cell) else ""
        raise ValueError(f"{quoted(cell)} is not a number{kind}")
    if decimal == "comma":
        digits = digits.replace(".", "").replace(",", ".")
    value = float(digits.replace(",", "") + (match["power"] or ""))
    if not math.isfinite(value) or value > 1e15:
        raise ValueError(f"{quoted(cell)} is too large")
    negative = match["sign"] not in "+" or match["late_sign"] or match["last_sign"]
    return -value if negative and value else value
