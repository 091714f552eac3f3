"""Which column of a timetable is which."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from pebgui.domain.errors import InputError
from pebgui.importing.questions import Question
from pebgui.importing.tables.kinds import CellKind, kind_of, spread
from pebgui.importing.tables.numbers import is_missing
from pebgui.importing.tables.table import FileTable, TableRow, find_column, numbered, words
from pebgui.importing.timetables.weekdays import weekdays_in

_OUT = (
    r"\b(out|dep|depart\w*|start\w*|begin\w*|from|leaves?|first|ab|von|abfahrt\w*|ausfahrt\w*"
    r"|ausr(ü|ue)ck\w*|\w+beginn|départ|salida|origin)\b|出场|出厂|出库|发车|出发|开始|出车|首班|起"
)
_BACK = (
    r"\b(back|in|arr|arriv\w*|end\w*|to|until|return\w*|finish|an|bis|ankunft\w*|einfahrt\w*"
    r"|einr(ü|ue)ck\w*|r(ü|ue)ckkehr\w*|\w+ende|retour|llegada|destination|nach|ziel\w*)\b"
    r"|回场|回厂|入库|到达|结束|收车|返回|进场|入场|末班|终"
)
_PLACE = (
    r"stop|name|station|place|location|termin|ort\b|halt|站"
    r"|^(from|to|von|nach|ziel|origin|destination)$"
)
_WHOLE = r"total|gesamt|总|\bpull\b|(aus|ein)(fahrt|r(ü|ue)ck)|[出回进]场"
"""Of several columns for a role, the one that includes the runs to and from the depot."""
_ID = r"( ?(id|no|nr|num|number|nummer|name|code|abbr))?$"
_NAMED = {
    "every": r"headway|interval|^every|^takt|^frequency|间隔",
    "duration": r"duration|dauer|fahrzeit|umlaufzeit|(run|running|trip|cycle) time|时长|用时",
    "kwh": (
        r"^(?!.*(km|100|公里|capacity|batter|kapaz|容量))"
        r".*(\bkwh\b|energ|verbrauch|consum|[电能]耗|电量)"
    ),
    "km": (
        r"^(?!.*(kwh|km h|speed|district))"
        r".*(km\b|kilomet|dist|miles|mileage|length|länge|laenge|strecke|entfernung|里程|公里|距离)"
    ),
    "day_type": (
        rf"^(service|day ?type|days?|tage?|weekdays?|calendar|operating days?|day of week){_ID}"
        r"|tagesart|tagestyp|betriebstag|verkehrstag|wochentag|日期类型|日类型|星期|运营日"
    ),
    "block": (
        rf"^(vehicle |bus )?(block|rotation|working|(running )?board|umlauf|kurs|wagenumlauf){_ID}"
        r"|^(路牌|车次链)"
    ),
    "duty": rf"^(duty|run|shift|tour|dienst|einsatz){_ID}|^(id|(任务|班次)(编?号)?)$",
    "trip": rf"^(trip|journey|fahrt|fahrten){_ID}|^车次号?$",
    "route": rf"^(route|line|linien?|ligne|línea)( short)?{_ID}|^线路(名称|编?号)?$",
    "bus": rf"^(bus|vehicle|fleet|fahrzeug|wagen){_ID}|^(车辆|车号|车牌号?|车辆编号|自编号)$",
}
ROLES = ("out", "back", *_NAMED, "date", "origin", "destination")
_IDS = ("duty", "trip", "block", "route", "bus")
_FIGURES = ("every", "duration", "kwh", "km")
_TIMES = (CellKind.CLOCK, CellKind.STAMP, CellKind.CLOCK_RANGE)
_HEADER_WITHIN = 40
_ROUTE_NUMBER = r"[A-Za-z]{0,3} ?\d{1,4}[A-Za-z]{0,2}"


@dataclass(frozen=True, slots=True)
class TimetableSheet:
    table: FileTable
    labels: list[str]
    body: list[TableRow]
    above: list[TableRow]
    """Titles."""
    roles: dict[str, int]

    def cell(self, row: TableRow, role: str) -> str:
        cell = row[self.roles[role]] if role in self.roles else ""
        if role in _IDS and is_missing(cell):
            return ""
        if role in _IDS and cell.endswith(".0") and cell[:-2].isdecimal():
            return cell[:-2]  # A number that has been through a data frame.
        return cell

    def cells(self, role: str) -> list[str]:
        return [cell for row in self.body if (cell := self.cell(row, role))]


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
    chosen = {
        role: find_column(wanted, labels, table.name, "map") if wanted else -1
        for role, wanted in given.items()
    }
    if (column := _service_numbers(labels, body, chosen)) is not None:
        chosen["route"] = column
        [name] = numbered(labels, [column])
        notes.append(f"Column {name} was taken as the route, not as the day type (--map).")
    roles = _recognise(table.name, labels, _kinds(body, width), chosen, notes)
    if at < 0 and not given and width > len(roles):
        cause = f"{table.name}: no header names the columns, so say what each is, as in km=4"
        raise Question(cause, "map", [f"{role}=" for role in ROLES])
    return TimetableSheet(table, labels, body, table.rows[: max(at, 0)], roles)


def labels_of(table: FileTable) -> list[str]:
    """The header, for a table whose roles may not be known yet."""
    at = _header_index(table.rows)
    header = table.rows[at] if at >= 0 else TableRow(0, [])
    return [header[column] for column in range(max(len(row.cells) for row in table.rows))]


def _header_index(rows: Sequence[TableRow]) -> int:
    """The row that names the most roles; -1 if the table begins with its data."""
    patterns = [_OUT, _BACK, *_NAMED.values()]
    best, most = -1, 0
    for index, row in enumerate(rows[:_HEADER_WITHIN]):
        kinds = [kind_of(cell) for cell in row.cells]
        if any(kind in (CellKind.CLOCK, CellKind.CLOCK_RANGE) for kind in kinds) and len(kinds) > 2:
            break
        if CellKind.TEXT not in kinds or any(kind in _TIMES for kind in kinds):
            continue
        named = sum(any(re.search(form, words(cell)) for form in patterns) for cell in row.cells)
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


def _kinds(body: list[TableRow], width: int) -> list[CellKind]:
    kinds = []
    for column in range(width):
        counts = Counter(kind_of(row[column]) for row in spread(body))
        del counts[CellKind.EMPTY]
        kinds.append(max(counts, key=counts.__getitem__, default=CellKind.EMPTY))
    return kinds


def _service_numbers(
    labels: list[str], body: list[TableRow], chosen: Mapping[str, int]
) -> int | None:
    """The column, if any, in which a `Service` is a route, as in Britain, and not a kind of day."""
    said = [words(label) for label in labels]
    if "route" in chosen or any(re.search(_NAMED["route"], label) for label in said):
        return None
    for column, label in enumerate(said):
        if re.fullmatch(r"service( (no|num|number))?", label) and column not in chosen.values():
            cells = [row[column] for row in spread(body) if row[column]]
            numbers = [cell for cell in cells if re.fullmatch(_ROUTE_NUMBER, cell)]
            if 2 * len(numbers) > len(cells) and not all(weekdays_in(n)[0] for n in numbers):
                return column
    return None


def _recognise(
    name: str, labels: list[str], kinds: list[CellKind], chosen: dict[str, int], notes: list[str]
) -> dict[str, int]:
    """`chosen` is the user's word, and -1 in it means that no column has the role."""
    roles, said = dict(chosen), [words(label) for label in labels]

    def free(*allowed: CellKind) -> list[int]:
        taken = set(roles.values())
        return [n for n, kind in enumerate(kinds) if kind in allowed and n not in taken]

    def settle(role: str, form: str, columns: list[int]) -> None:
        found = [column for column in columns if re.search(form, said[column])]
        totals = [column for column in found if re.search(_WHOLE, said[column])]
        if role in roles or not found:
            return
        if len(totals or found) > 1 and role in ("out", "back", *_FIGURES):
            offer = [f"{role}={choice}" for choice in numbered(labels, found)]
            raise Question(f"{name}: {len(found)} columns could be {role!r}", "map", offer)
        roles[role] = (totals or found)[0]

    for role, form in _NAMED.items():
        settle(role, form, free(*_holds(role)))
    any_date = "^(?!.*(valid|gültig|effective|有效))"
    settle("date", r"^(date|datum|日期)$" if "day_type" in roles else any_date, free(CellKind.DATE))
    ends = {"out": ("origin", _OUT), "back": ("destination", _BACK)}
    for role, (place, form) in ends.items():
        settle(role, form, free(*_TIMES))
        stops = [n for n in free(CellKind.TEXT, CellKind.NUMBER) if re.search(_PLACE, said[n])]
        settle(place, form, [n for n in stops if kinds[n] is CellKind.TEXT or len(said[n]) > 4])
        settle(role, form, free(CellKind.NUMBER, CellKind.TEXT)[: 0 if free(*_TIMES) else None])
    _times_by_place(name, labels, free(*_TIMES), roles, notes)
    return {role: column for role, column in roles.items() if column >= 0}


def _holds(role: str) -> tuple[CellKind, ...]:
    if role in ("every", "duration"):
        return CellKind.NUMBER, CellKind.CLOCK
    if role in _FIGURES:
        return (CellKind.NUMBER,)
    return (
        CellKind.NUMBER,
        CellKind.TEXT,
        CellKind.CLOCK_RANGE,
    )  # An id such as 12-01 looks like hours.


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
