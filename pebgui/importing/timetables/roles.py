"""Which column of a timetable is which."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from pebgui.domain.errors import InputError
from pebgui.importing.questions import Question
from pebgui.importing.tables.kinds import CLOCKS, CellKind, kind_of, spread
from pebgui.importing.tables.moments import DAY_S, parse_moment
from pebgui.importing.tables.numbers import is_missing
from pebgui.importing.tables.table import FileTable, TableRow, find_column, find_columns, numbered
from pebgui.importing.timetables.vocabulary import (
    BACK,
    CHARGING,
    IDLE,
    NAMED,
    OUT,
    PLACE,
    WHOLE,
    plain,
)
from pebgui.importing.timetables.weekdays import weekdays_in

ROLES = ("out", "back", *NAMED, "date", "origin", "destination")
_IDS = ("duty", "trip", "block", "route", "bus")
_FIGURES = ("every", "duration", "kwh", "km")
_TIMES = (*CLOCKS, CellKind.STAMP)
_HEADER_WITHIN = 40
_MOST_CATEGORIES = 20
"""A column with more different cells than this names neither activities nor kinds of day."""
_ROUTE_NUMBER = r"[A-Za-z]{0,3} ?\d{1,4}[A-Za-z]{0,2}"


@dataclass(frozen=True, slots=True)
class TimetableSheet:
    table: FileTable
    labels: list[str]
    body: list[TableRow]
    above: list[TableRow]
    """Titles."""
    roles: dict[str, int]
    more_km: Sequence[int] = ()
    """Further columns of distances, which add to that of the role."""

    def cell(self, row: TableRow, role: str) -> str:
        cell = row[self.roles[role]] if role in self.roles else ""
        if role in _IDS and is_missing(cell):
            return ""
        if role in _IDS and cell.endswith(".0") and cell[:-2].isdecimal():
            return cell[:-2]  # A number that has been through a data frame.
        return cell

    def cells(self, role: str) -> list[str]:
        return [cell for row in self.body if (cell := self.cell(row, role))]

    def spare_times(self) -> list[str]:
        """The columns of times that have no role, to choose from."""
        kinds, taken = _kinds(spread(self.body), len(self.labels)), self.roles.values()
        spare = [n for n, kind in enumerate(kinds) if kind in _TIMES and n not in taken]
        return numbered(self.labels, spare)


def sheet_of(table: FileTable, given: Mapping[str, str], notes: list[str]) -> TimetableSheet:
    if unknown := [role for role in given if role not in ROLES]:
        raise InputError(f"--map: {unknown[0]!r} is not one of {', '.join(ROLES)}")
    at = _header_index(table.rows)
    header = table.rows[at] if at >= 0 else TableRow(0, [])
    body = table.rows[at + 1 :]
    if not body:
        raise InputError(f"{table.name}: there are no rows below the header")
    if at >= 0 and table.separator == ",":
        table.require_within(body, len(header.cells))
    header, body = _stacked(header, body)
    width = max(len(row.cells) for row in (header, *body))
    labels = [header[column] for column in range(width)]
    mapped = {role: _columns(role, wanted, labels, table.name) for role, wanted in given.items()}
    chosen = {role: columns[0] for role, columns in mapped.items()}
    if (column := _service_numbers(labels, body, chosen)) is not None:
        chosen["route"] = column
        [name] = numbered(labels, [column])
        notes.append(f"Column {name} was taken as the route, not as the day type (--map).")
    roles = _recognise(table.name, labels, spread(body), chosen, notes)
    if at < 0 and not given and width > len(roles):
        cause = f"{table.name}: no header names the columns, so say what each is, as in km=4"
        raise Question(cause, "map", [f"{role}=" for role in ROLES])
    return TimetableSheet(
        table, labels, body, table.rows[: max(at, 0)], roles, mapped.get("km", [])[1:]
    )


def _columns(role: str, wanted: str, labels: list[str], name: str) -> list[int]:
    """What the user gave for a role; -1 for none. Distances may be a sum, as in `4+5`."""
    if not wanted:
        return [-1]
    try:
        if role == "km":
            return find_columns(wanted, labels, name, "map")
        return [find_column(wanted, labels, name, "map")]
    except Question as question:
        offer = [f"{role}={choice}" for choice in question.choices]
        raise Question(question.cause, "map", offer) from None


def labels_of(table: FileTable) -> list[str]:
    """The header, for a table whose roles may not be known yet."""
    at = _header_index(table.rows)
    header = table.rows[at] if at >= 0 else TableRow(0, [])
    return [header[column] for column in range(max(len(row.cells) for row in table.rows))]


def _header_index(rows: Sequence[TableRow]) -> int:
    """The row that names the most roles; -1 if the table begins with its data."""
    patterns = [OUT, BACK, *NAMED.values()]
    best, most = -1, 0
    for index, row in enumerate(rows[:_HEADER_WITHIN]):
        kinds = [kind_of(cell) for cell in row.cells]
        if any(kind in CLOCKS for kind in kinds) and len(kinds) > 2:
            break
        if CellKind.TEXT not in kinds or any(kind in _TIMES for kind in kinds):
            continue
        named = sum(any(re.search(form, plain(cell)) for form in patterns) for cell in row.cells)
        score = 2 * named + kinds.count(CellKind.TEXT) - 3 * kinds.count(CellKind.NUMBER)
        if len(kinds) > 1 and score >= most:
            best, most = index, score
    return best


def _stacked(header: TableRow, body: list[TableRow]) -> tuple[TableRow, list[TableRow]]:
    """A table printed in two halves side by side, as one."""
    half = len(header.cells) // 2
    if half < 2 or header.cells[:half] != header.cells[-half:]:
        return header, body
    right = len(header.cells) - half
    parts = [TableRow(row.line, row.cells[start:][:half]) for start in (0, right) for row in body]
    return TableRow(header.line, header.cells[:half]), [row for row in parts if any(row.cells)]


def _kinds(sample: Sequence[TableRow], width: int) -> list[CellKind]:
    kinds = []
    for column in range(width):
        counts = Counter(kind_of(row[column]) for row in sample)
        del counts[CellKind.EMPTY]
        kinds.append(max(counts, key=counts.__getitem__, default=CellKind.EMPTY))
    return kinds


def _service_numbers(
    labels: list[str], body: list[TableRow], chosen: Mapping[str, int]
) -> int | None:
    """The column, if any, in which a `Service` is a route, as in Britain, and not a kind of day."""
    said = [plain(label) for label in labels]
    if "route" in chosen or any(re.search(NAMED["route"], label) for label in said):
        return None
    for column, label in enumerate(said):
        if re.fullmatch(r"service( (no|num|number))?", label) and column not in chosen.values():
            cells = [row[column] for row in spread(body) if row[column]]
            numbers = [cell for cell in cells if re.fullmatch(_ROUTE_NUMBER, cell)]
            if 2 * len(numbers) > len(cells) and not all(weekdays_in(n)[0] for n in numbers):
                return column
    return None


def _recognise(
    name: str,
    labels: list[str],
    sample: Sequence[TableRow],
    chosen: dict[str, int],
    notes: list[str],
) -> dict[str, int]:
    """`chosen` is the user's word, and -1 in it means that no column has the role."""
    roles, said, kinds = dict(chosen), list(map(plain, labels)), _kinds(sample, len(labels))

    def free(*allowed: CellKind) -> list[int]:
        taken = set(roles.values())
        return [n for n, kind in enumerate(kinds) if kind in allowed and n not in taken]

    def settle(role: str, form: str, columns: list[int]) -> None:
        found = [column for column in columns if re.search(form, said[column])]
        found = [n for n in found if not _repeats_a_stamp(n, found, kinds, sample)]
        totals = [column for column in found if re.search(WHOLE, said[column])]
        if role in roles or not found:
            return
        if len(totals or found) > 1 and role in ("out", "back", *_FIGURES):
            offer = [f"{role}={choice}" for choice in numbered(labels, found)]
            offer += [f"km={'+'.join(str(n + 1) for n in found)}"] * (role == "km")
            raise Question(f"{name}: {len(found)} columns could be {role!r}", "map", offer)
        roles[role] = (totals or found)[0]

    def cells(column: int) -> set[str]:
        return {row[column] for row in sample if not is_missing(row[column])}

    for role, form in NAMED.items():
        fitting = [n for n in free(*_holds(role)) if role not in _FIGURES or "%" not in labels[n]]
        settle(role, form, fitting)
    any_date = "^(?!.*(valid|gultig|geldig|effective|有效))"
    dated = r"^(date|datum|fecha|日期)$" if "day_type" in roles else any_date
    settle("date", dated, free(CellKind.DATE))
    for role, (place, form) in {"out": ("origin", OUT), "back": ("destination", BACK)}.items():
        settle(role, form, free(*_TIMES))
        others = free(CellKind.TEXT, CellKind.NUMBER)
        # Under a header such as End, words are stops, and only what begins with a digit is a time.
        timed = [n for n in others if 2 * sum(c[0].isdigit() for c in cells(n)) > len(cells(n))]
        stops = [
            n for n in others if re.search(PLACE, said[n]) and (n not in timed or len(said[n]) > 4)
        ]
        settle(place, form, stops or [n for n in others if n not in timed and " " not in said[n]])
        settle(role, form, [] if free(*_TIMES) else [n for n in timed if n not in roles.values()])
    stamps = [n for n in roles.values() if n >= 0]
    times = [n for n in free(*_TIMES) if not _repeats_a_stamp(n, stamps, kinds, sample)]
    _times_by_place(name, labels, times, roles, notes)
    for column in free(CellKind.TEXT):
        if (shown := _role_by_values(cells(column))) and not (
            shown == "day_type" and "date" in roles
        ):
            roles.setdefault(shown, column)
    return {role: column for role, column in roles.items() if column >= 0}


def _repeats_a_stamp(
    column: int, others: list[int], kinds: list[CellKind], sample: Sequence[TableRow]
) -> bool:
    """Whether it has just the times of day of another column, which has their dates too."""

    def times(column: int) -> list[int | None]:
        moments = (parse_moment(row[column]) for row in sample)
        return [(moment.seconds or 0) % DAY_S // 60 if moment else None for moment in moments]

    stamps = (other for other in others if kinds[other] is CellKind.STAMP)
    return kinds[column] is CellKind.CLOCK and any(times(n) == times(column) for n in stamps)


def _role_by_values(cells: set[str]) -> str | None:
    """Of a column whose header is not known."""
    if not 1 < len(cells) <= _MOST_CATEGORIES:
        return None
    if any(re.fullmatch(f"{CHARGING}|{IDLE}", plain(cell)) for cell in cells):
        return "activity"
    read = [weekdays_in(cell, list(cells)) for cell in cells]
    are_days = all(days and is_plain for days, is_plain in read) and max(map(len, cells)) > 2
    return "day_type" if are_days else None


def _holds(role: str) -> tuple[CellKind, ...]:
    if role in ("every", "duration"):
        return CellKind.NUMBER, CellKind.CLOCK
    if role in _FIGURES:
        return (CellKind.NUMBER,)
    # An id such as 12-01 looks like hours.
    return CellKind.NUMBER, CellKind.TEXT, CellKind.CLOCK_RANGE


def _times_by_place(
    name: str, labels: list[str], times: list[int], roles: dict[str, int], notes: list[str]
) -> None:
    """Times that no name explains: of two, the first is the departure."""
    wanting = [role for role in ("out", "back") if role not in roles]
    if wanting == ["out", "back"] and len(times) <= 2:
        roles.update(zip(wanting, times, strict=False))
        if len(times) == 2:
            out, back = numbered(labels, times)
            notes.append(f"Column {out} was taken as out, and {back} as back (--map).")
    elif len(wanting) == len(times) == 1:
        roles[wanting[0]] = times[0]
    if roles.get("out", -1) < 0:
        offer = [f"out={choice}" for choice in numbered(labels, times or range(len(labels)))]
        raise Question(f"{name}: it is not clear which column has the departures", "map", offer)
