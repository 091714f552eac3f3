"""Publishers' own layouts, rewritten as plain tables that say what their manuals say.

Each reader takes a file's rows, and gives None if they are not in its format.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import timedelta, timezone
from itertools import pairwise

from pebgui.domain.clock import DAY_MIN, format_minutes
from pebgui.domain.series import SeriesKind
from pebgui.importing import limits
from pebgui.importing.questions import listed
from pebgui.importing.tables.kinds import CellKind, kind_of
from pebgui.importing.tables.numbers import Exact
from pebgui.importing.tables.table import FileTable, TableRow, words

_Rows = list[TableRow]
_NEM_DIRECTIONS = {SeriesKind.LOAD: "E", SeriesKind.SOLAR: "B"}
"""How a stream's suffix begins: E is energy from the grid, and B energy into it."""
_DWD_TEMPERATURES = ("TT_TU", "TT_10", "TT", "TT_TER", "TMK")
_METEOSTAT_HEADS = (("temp", "temp_source"), ("temp", "rhum"), ("tavg", "wspd"))
_METEOSTAT_BULK = ["Date (UTC)", "Hour", "Temperature (°C)", "Dew point", "Humidity", "Rain"]
_METEOSTAT_BULK += ["Snow", "Wind from", "Wind", "Gusts", "Pressure", "Sunshine", "Weather"]
_NOAA_FAULTY = set("2367")
"""The quality codes for suspect and erroneous."""


def in_plain_form(table: FileTable, kind: SeriesKind, only: str, notes: list[str]) -> FileTable:
    if rows := _nem12(table, kind, only, notes):
        return replace(table, rows=rows)
    readers = _WEATHER if kind is SeriesKind.TEMPERATURE else (_omie, _nord_pool)
    rewritten = filter(None, (read(table.rows) for read in readers))
    return replace(table, rows=next(rewritten, table.rows))


def is_weather(table: FileTable) -> bool:
    return any(read(table.rows) for read in _WEATHER)


def _nem12(table: FileTable, kind: SeriesKind, only: str, notes: list[str]) -> _Rows | None:
    """Australia's meter data: a 200 row names a stream, and each 300 row below it is a day."""
    pairs = pairwise(table.rows[:30])
    if not any(a[0] == "200" and b[0] == "300" and len(b.cells) > 24 for a, b in pairs):
        return None
    rows = [TableRow(1, ["Start (Australia/Brisbane)", "End", "Stream", "Value", "Unit"])]
    stream, day, others = table.rows[0], list[list[str]](), set[str]()
    for row in table.rows:
        if row[0] == "200":
            stream, day = row, []
        elif row[0] == "300":
            if (
                stream[4][:1] != _NEM_DIRECTIONS.get(kind)
                and stream[4].casefold() not in words(only).split()
            ):
                others.add(stream[4])
                continue
            day = _nem12_day(table, stream, row)
            rows += [TableRow(row.line, cells) for cells in day]
            limits.require_count(table.name, len(rows), limits.TABLE_ROWS, "values")
        elif row[0] == "400" and row[3] == "N" and row[1].isdecimal() and row[2].isdecimal():
            for cells in day[int(row[1]) - 1 : int(row[2])]:
                cells[3] = ""
    if len(rows) == 1:
        cause = f"no stream holds {kind}. To take one of {listed(sorted(others))}, give --only."
        raise table.fault(stream, cause)
    if others:
        notes.append(f"Left out the streams {listed(sorted(others))} (--only).")
    if kind is SeriesKind.SOLAR:
        notes.append("A grid meter shows what was exported, which may be less than was generated.")
    return rows


def _nem12_day(table: FileTable, stream: TableRow, row: TableRow) -> list[list[str]]:
    if stream[8] not in ("1", "5", "10", "15", "30", "60"):
        raise table.fault(stream, "the interval's length is not 5, 15 or 30 minutes")
    count = DAY_MIN // (step := int(stream[8]))
    if not (quality := row[2 + count])[:1].isalpha() or row[1 + count][:1].isalpha():
        raise table.fault(row, f"a day of {step}-minute intervals needs {count} values")
    # The market's clock is that of Brisbane all year.
    edges = [f"{row[1]} {format_minutes(n * step)}+10:00" for n in range(count + 1)]
    values = [""] * count if quality == "N" else row.cells[2 : 2 + count]
    mark = f"{stream[1]} {stream[4]}"
    return [[edges[n], edges[n + 1], mark, value, stream[7]] for n, value in enumerate(values)]


def _omie(rows: _Rows) -> _Rows | None:
    if not rows[0][0].upper().startswith("MARGINALPDBC") or len(rows[0].cells) > 1:
        return None
    header = ["Year", "Month", "Day", "Period", "Portugal (EUR/MWh)", "Spain (EUR/MWh)"]
    return [rows[0], TableRow(rows[0].line, header), *rows[1:]]


def _nord_pool(rows: _Rows) -> _Rows | None:
    """Its portal's JSON names the currency, and leaves unsaid that prices are per MWh."""
    currency = _title(rows, "currency")
    for index, row in enumerate(rows[:30]):
        if currency and any(cell.startswith("entryPerArea ") for cell in row.cells):
            labels = [re.sub(r"^(entryPerArea .*)", rf"\1 ({currency}/MWh)", c) for c in row.cells]
            return [*rows[:index], TableRow(row.line, labels), *rows[index + 1 :]]
    return None


def _title(rows: _Rows, key: str) -> str:
    """The value of one of a JSON document's own keys."""
    found = (re.fullmatch(rf"{key}: (-?\w+)", row[0]) for row in rows[:30])
    return next((match[1] for match in found if match), "")


def _open_meteo(rows: _Rows) -> _Rows | None:
    """One offset holds for the whole file, across clock changes too. The longest table is read."""
    offset = _title(rows, "utc_offset_seconds")
    if (column := _column(rows[0], ["utc_offset_seconds"])) is not None and len(rows) > 1:
        offset = rows[1][column]
    heads = [index for index, row in enumerate(rows) if re.match(r"time\b(?!zone)", row[0])]
    if not heads or not re.fullmatch(r"-?[0-4]?\d{1,4}", offset):
        return None
    tables = (rows[a:b] for a, b in zip(heads, [*heads[1:], len(rows)], strict=True))
    header, *body = max(tables, key=len)
    zone = f" {timezone(timedelta(seconds=int(offset)))}"
    return [header, *(TableRow(r.line, [r[0] + zone * ("T" in r[0]), *r.cells[1:]]) for r in body)]


def _dwd(rows: _Rows) -> _Rows | None:
    def read(value: str) -> str:
        return "" if value.startswith("-999") else value

    return _picked(rows, "MESS_DATUM", _DWD_TEMPERATURES, read)


def _noaa_hourly(rows: _Rows) -> _Rows | None:
    """The Integrated Surface Database writes tenths of a degree and a quality code: `-0024,1`."""

    def read(value: str) -> str:
        if not (match := re.fullmatch(r"([-+]\d{3})(\d),(\w)", value)):
            return value
        return "" if match[1] == "+999" or match[3] in _NOAA_FAULTY else f"{match[1]}.{match[2]}"

    return _picked(rows, "DATE", ["TMP"], read)


def _noaa_ghcn(rows: _Rows) -> _Rows | None:
    """GHCNh, which has replaced that database, says neither that it is in UTC nor in °C."""
    if (code := _column(rows[0], ["temperature_Quality_Code"])) is None:
        return None
    return _picked([row for row in rows if row[code] not in _NOAA_FAULTY], "DATE", ["temperature"])


def _noaa_local(rows: _Rows) -> _Rows | None:
    """Local Climatological Data comes in °F or °C without saying which. An s marks a suspect."""

    def read(value: str) -> str:
        return "" if value.endswith(("s", "*")) else value

    header = "Time (local standard time)", "Temperature"
    return _picked(rows, "DATE", ["HourlyDryBulbTemperature"], read, header)


def _picked(
    rows: _Rows,
    time: str,
    values: Sequence[str],
    read: Callable[[str], str] = str,
    header: Sequence[str] = ("Time (UTC)", "Temperature (°C)"),
) -> _Rows | None:
    """Two columns and the station. Of a station's reports for one time, the first counts."""
    at, column = _column(rows[0], [time]), _column(rows[0], values)
    if at is None or column is None:
        return None
    station = _column(rows[0], ["STATION", "STATIONS_ID"])
    reports: dict[tuple[str, str], TableRow] = {}
    for row in rows[1:]:
        when, place = row[at], "" if station is None else row[station]
        if value := read(row[column]):
            cells = [when, Exact(value) if "," not in value else value, f"Station {place}"]
            reports.setdefault((place, when), TableRow(row.line, cells))
    return [TableRow(rows[0].line, [*header, "Station"]), *reports.values()]


def _meteostat(rows: _Rows) -> _Rows | None:
    first = rows[0]
    if any({*names} <= {*first.cells} for names in _METEOSTAT_HEADS):
        said = {"temp": "temp (°C)", "tavg": "tavg (°C)", "hour": "hour (UTC)"}
        return [TableRow(first.line, [said.get(cell, cell) for cell in first.cells]), *rows[1:]]
    is_hourly = kind_of(first[0]) is CellKind.DATE and re.fullmatch(r"[012]?\d", first[1])
    if is_hourly and 8 <= max(len(row.cells) for row in rows) <= len(_METEOSTAT_BULK):
        return [TableRow(first.line, _METEOSTAT_BULK), *rows]
    return None


def _column(header: TableRow, names: Sequence[str]) -> int | None:
    return next((header.cells.index(name) for name in names if name in header.cells), None)


_WEATHER = (_open_meteo, _dwd, _noaa_hourly, _noaa_ghcn, _noaa_local, _meteostat)
