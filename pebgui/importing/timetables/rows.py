"""Reads the cells of a timetable's rows, once the columns are known."""

import re
from dataclasses import dataclass
from datetime import date

from pebgui.domain.errors import InputError
from pebgui.domain.timetable import LATEST_MIN
from pebgui.importing.questions import Question, quoted
from pebgui.importing.series.units import power_unit
from pebgui.importing.tables.kinds import CellKind, kind_of, spread
from pebgui.importing.tables.moments import (
    DAY_S,
    Moment,
    WrittenDate,
    date_order_of,
    parse_clock,
    parse_moment,
    parse_range,
    seconds_per_count,
    to_date,
)
from pebgui.importing.tables.numbers import (
    Decimal,
    decimal_of,
    is_missing,
    is_number,
    parse_number,
    unit_in,
)
from pebgui.importing.tables.table import TableRow, names_a_total, words
from pebgui.importing.timetables.roles import TimetableSheet
from pebgui.importing.timetables.source import TimetableOptions

KM_PER = {"km": 1.0, "m": 0.001, "mi": 1.609344}
_UNIT_WORDS = {
    "km": r"\bkm\b|kil[oó]m[eè]t|公里|千米",
    "mi": r"\bmi\b|mile",
    "m": r"\bm\b|\bm[eè]t(er|r[eo])|米",
}
_HOURS = r"\b(h|hours|std|stunden|heures|uren|horas)\b|小时"
SMALL_HOURS_S = 6 * 3600
_LONGEST_NIGHT_S = 16 * 3600
_FASTEST_KMH = 200


@dataclass(slots=True)
class TimetableRow:
    """A row as it is written. Its distance is in the file's own unit."""

    row: TableRow
    day: date | None
    out_s: int
    back_s: int
    distance: float | None
    kwh: float | None
    every_min: float | None
    duration_min: float | None
    wrapped: bool = False
    """Its end was written as a time after midnight, earlier than its start."""
    ends_at_depot: bool = False
    """The bus charges or stands at the depot next."""


class TimetableRowReader:
    def __init__(self, sheet: TimetableSheet, options: TimetableOptions, notes: list[str]) -> None:
        self._sheet, self._duration_min = sheet, options.duration_min
        self._settled = {*sheet.roles, *options.columns}
        name, separator = sheet.table.name, sheet.table.separator
        figures = [role for role in ("km", "kwh", "every", "duration") if role in sheet.roles]
        others = [sheet.cell(row, role) for row in spread(sheet.body) for role in figures]
        self._decimals: dict[str, Decimal] = {
            role: options.decimal or decimal_of(sheet.cells(role), others, separator, name)
            for role in figures
        }
        cells = {cell for role in ("date", "out", "back") for cell in sheet.cells(role)}
        days = [moment.day for moment in map(parse_moment, sorted(cells)) if moment and moment.day]
        self._order = options.date_order or date_order_of(days, name, notes)
        # A spreadsheet keeps a time as a share of the day, which shows where the format is lost.
        shares = [re.fullmatch(r"[01]([.,]\d+)?", cell) for cell in sheet.cells("out")]
        self._are_shares = sum(map(bool, shares)) > 0.9 * len(shares)
        self._day: date | None = None
        unit = power_unit(sheet.labels[sheet.roles["kwh"]]) if "kwh" in sheet.roles else None
        self._kwh_per_unit = unit.factor if unit else 1.0
        self._counts_s: dict[str, int | None] = {
            role: seconds_per_count(words(sheet.labels[sheet.roles[role]]))
            for role in ("out", "back")
            if role in sheet.roles
        }
        self._counts_s.setdefault("back", None)
        # 6.30 is a clock time, unless the header says otherwise or there is also a 6.75.
        times = [*sheet.cells("out"), *sheet.cells("back")]
        label = words(sheet.labels[sheet.roles["out"]])
        are_odd = any(re.fullmatch(r"\d\d?[.,][6-9]\d?", cell) for cell in times)
        if re.search("de[cz]imal", label) or (are_odd and re.search(_HOURS, label)):
            self._counts_s["out"] = 3600
        if any(self._counts_s.values()):
            decimal = options.decimal or decimal_of(times, others, separator, name)
            self._decimals |= {"out": decimal, "back": decimal}

    def is_entry(self, row: TableRow) -> bool:
        """Whether it is meant as a trip. Totals, headings and remarks are not."""
        out, back = (self._sheet.cell(row, role) for role in ("out", "back"))
        if "every" in self._sheet.roles and is_missing(self._sheet.cell(row, "every")):
            return False
        if out[:1].isdigit() or any(self._moment(cell) for cell in (out, back)):
            return True
        named = any(self._sheet.cell(row, role) for role in ("duty", "trip", "block"))
        measured = any(is_number(self._sheet.cell(row, role)) for role in ("km", "kwh"))
        return named and measured and not any(map(names_a_total, row.cells))

    def start_s(self, row: TableRow) -> int | None:
        """The time of day at which it begins, if that can be read."""
        try:
            return (self._times(row)[0].seconds or 0) % DAY_S
        except ValueError:
            return None

    def read(self, row: TableRow) -> TimetableRow:
        try:
            return self._read(row)
        except ValueError as error:
            raise self._sheet.table.fault(row, str(error)) from None

    def _read(self, row: TableRow) -> TimetableRow:
        duration_min = self._minutes(row, "duration") or self._duration_min
        out, back = self._times(row)
        if written := self._sheet.cell(row, "date"):
            if not (dated := parse_moment(written)) or not dated.day:
                raise ValueError(f"{quoted(written)} is not a date")
            self._day = self._date(dated.day)
        day = self._date(out.day) if out.day else self._day
        out_s = out.seconds or 0
        line = TimetableRow(
            row,
            day,
            out_s,
            out_s + round(60 * (duration_min or 0)),
            self._number(row, "km"),
            self._number(row, "kwh"),
            self._minutes(row, "every"),
            duration_min,
        )
        if back is not None:
            self._end(line, back)
        elif duration_min is None:
            raise self._when_back(row)
        if line.back_s > LATEST_MIN * 60:
            raise ValueError("the bus is back later than 48:00, the end of the following day")
        return line

    def _when_back(self, row: TableRow) -> Question:
        sheet, name = self._sheet, self._sheet.table.name
        if not {"back", "duration"} & self._settled and (spare := sheet.spare_times()):
            cause = f"{name}: it is not clear which column says when the bus is back"
            return Question(cause, "map", [f"back={choice}" for choice in spare])
        return Question(f"{name}, line {row.line}: nothing says when the bus is back", "duration")

    def _times(self, row: TableRow) -> tuple[Moment, Moment | None]:
        out, back = (self._sheet.cell(row, role) for role in ("out", "back"))
        if "back" not in self._sheet.roles and (span := parse_range(out)):
            return span
        needed = "back" in self._sheet.roles and "duration" not in self._sheet.roles
        return self._required(out, "out"), self._required(back, "back") if back or needed else None

    def _required(self, cell: str, role: str) -> Moment:
        unit_s = self._counts_s[role] or self._counts_s["out"] or self._counts_s["back"]
        if unit_s and is_number(cell):
            count = parse_number(cell, self._decimals[role]) or 0
            if 0 <= count * unit_s <= LATEST_MIN * 60:
                return Moment(None, round(count * unit_s))
        if (moment := self._moment(cell)) is None:
            wrong = f"{quoted(cell)} is not a time such as 06:30"
            what = "departure" if role == "out" else "return"
            raise ValueError(wrong if cell else f"the time of {what} is missing")
        return moment

    def _moment(self, cell: str) -> Moment | None:
        if self._are_shares and re.fullmatch(r"[01]([.,]\d+)?", cell):
            return Moment(None, round(float(cell.replace(",", ".")) * DAY_S / 60) * 60)
        if packed := re.fullmatch(r"(\d\d?):?([0-5]\d) ?([apx]?)m?", cell.casefold()):
            # Scheduling systems mark the small hours of the next day with an x.
            half = "a+1" if packed[3] == "x" else packed[3]
            return parse_clock(f"{packed[1]}:{packed[2]}{half}")
        moment = parse_moment(cell)
        if moment and moment.day and moment.day.numbers[0] in (1899, 1900):
            days = moment.day.numbers[2] if moment.day.numbers[0] == 1900 else 0
            return Moment(None, days * DAY_S + (moment.seconds or 0))
        return moment

    def _end(self, line: TimetableRow, back: Moment) -> None:
        line.back_s = back.seconds or 0
        if back.day and line.day:
            line.back_s += (self._date(back.day) - line.day).days * DAY_S
        elif line.back_s < line.out_s and (
            line.back_s <= SMALL_HOURS_S or line.back_s + DAY_S - line.out_s <= _LONGEST_NIGHT_S
        ):
            line.back_s, line.wrapped = line.back_s + DAY_S, True
        if line.back_s < line.out_s:
            raise ValueError("the bus is back before it leaves. After midnight, write 25:30.")

    def _date(self, day: WrittenDate) -> date:
        if (found := to_date(day, self._order)) is None:
            raise ValueError(f"{'/'.join(map(str, day.numbers))} is not a date")
        return found

    def _number(self, row: TableRow, role: str) -> float | None:
        if role not in self._decimals:
            return None
        value = parse_number(self._sheet.cell(row, role), self._decimals[role])
        for column in self._sheet.more_km if role == "km" else ():
            if more := parse_number(row[column], self._decimals[role]):
                value = (value or 0) + more
        if value is not None and value < 0:
            label = self._sheet.labels[self._sheet.roles[role]] or role
            way_on = ". If the bus charges here, name a cell that says so with --at-depot."
            raise ValueError(f"{label} is negative: {value:g}{way_on * (role == 'kwh')}")
        return value if value is None or role != "kwh" else value * self._kwh_per_unit

    def _minutes(self, row: TableRow, role: str) -> float | None:
        cell = self._sheet.cell(row, role)
        if not is_number(cell) and kind_of(cell) is CellKind.CLOCK and (clock := parse_clock(cell)):
            return (clock.seconds or 0) / 60
        if (value := self._number(row, role)) is None:
            return None
        label = words(self._sheet.labels[self._sheet.roles[role]])
        if seconds_per_count(label) == 1:
            return value / 60
        return value * 60 if re.search(_HOURS, label) else value


def km_per_unit(
    sheet: TimetableSheet, lines: list[TimetableRow], given: str | None, notes: list[str]
) -> float:
    """From the option, the header or the cells, or else from the speed that the distances imply."""
    name = sheet.table.name
    if given is not None:
        if (unit := _unit_named(given)) is None:
            raise Question(f"{name}: {given!r} is not a unit of distance", "unit", list(KM_PER))
        return KM_PER[unit]
    measured = [line for line in lines if line.distance]
    if not measured:
        return 1.0
    suffixes = {unit_in(cell).casefold() for cell in sheet.cells("km")} - {""}
    if len(suffixes) > 1:
        raise InputError(
            f"{name}: the distances are in several units: {', '.join(sorted(suffixes))}"
        )
    if unit := _unit_named(" ".join([*suffixes, sheet.labels[sheet.roles["km"]]])):
        if unit == "mi":  # Many a column of kilometres is headed Mileage.
            notes.append("The distances were taken as miles, and turned into km (--unit).")
        return KM_PER[unit]
    seconds = sum(60 * (line.duration_min or 0) or line.back_s - line.out_s for line in measured)
    speed = sum(line.distance or 0 for line in measured) / max(seconds, 60) * 3600
    if _FASTEST_KMH < speed < 1000:
        raise Question(
            f"{name}: nothing says which unit the distances are in", "unit", list(KM_PER)
        )
    unit = "km" if speed <= _FASTEST_KMH else "m"
    notes.append(
        f"The distances have no unit and were taken as {unit}, "
        f"which makes the mean speed {speed * KM_PER[unit]:.0f} km/h (--unit)."
    )
    return KM_PER[unit]


def _unit_named(text: str) -> str | None:
    return next((unit for unit, form in _UNIT_WORDS.items() if re.search(form, words(text))), None)
