"""Spreadsheets: XLSX, XLS and ODS."""

import io
import re
import zipfile
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from pebgui.domain.errors import InputError
from pebgui.importing import limits
from pebgui.importing.questions import Question
from pebgui.importing.tables.moments import clock_text
from pebgui.importing.tables.numbers import Exact

_FILLED_CELL = re.compile(rb'[<:]c\s[^<>]{0,80}?\br="([A-Z]{1,3})(\d{1,7})"[^<>]{0,80}(?<!/)>')
_DIMENSION = re.compile(rb'dimension ref="\w+:([A-Z]{1,3})(\d{1,7})"')
_DAY_ZERO = date(1899, 12, 31)


def require_sane_extent(archive: zipfile.ZipFile, name: str) -> None:
    """The reader fills a sheet's whole rectangle, so one far cell can take all the memory."""
    for member in archive.namelist():
        if not re.search(r"worksheets/[^/]+\.xml$", member):
            continue
        with archive.open(member) as sheet:
            stated = _DIMENSION.search(sheet.read(2000))
        # Formatting alone can widen the stated extent, so it counts only in a sheet that is large.
        if stated and archive.getinfo(member).file_size > 5 * limits.TABLE_CELLS:
            _require_extent(name, stated[1], int(stated[2]))
        last_row, last_letters = 0, b"A"
        for cell in _FILLED_CELL.finditer(archive.read(member)):
            last_row = max(last_row, int(cell[2]))
            if (len(cell[1]), cell[1]) > (len(last_letters), last_letters):
                last_letters = cell[1]
        _require_extent(name, last_letters, last_row)


def _require_extent(name: str, last_letters: bytes, last_row: int) -> None:
    columns = sum((letter - 64) * 26**n for n, letter in enumerate(reversed(last_letters)))
    limits.require_count(name, last_row * columns, limits.TABLE_CELLS, "cells in a sheet")


def sheet_rows(
    data: bytes, name: str, wanted: str | None, notes: list[str]
) -> tuple[str, Iterator[tuple[int, list[str]]]]:
    """The sheet's title, and its rows."""
    try:
        with CalamineWorkbook.from_filelike(io.BytesIO(data)) as book:
            sheet = book.get_sheet_by_name(_choose(book, name, wanted, notes))
            rows = sheet.to_python(skip_empty_area=False)
    except BaseException as error:
        # The reader panics on some odd files, with an error that is no Exception.
        panicked = type(error).__name__ == "PanicException"
        if not (panicked or isinstance(error, CalamineError | OverflowError)):
            raise
        raise InputError(f"{name}: the spreadsheet cannot be read ({error})") from None
    texts = ((line, [_text(cell) for cell in row]) for line, row in enumerate(rows, 1))
    return sheet.name, texts


def _choose(book: CalamineWorkbook, name: str, wanted: str | None, notes: list[str]) -> str:
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets]
    if wanted is not None:
        by_name = {str(number): title for number, title in enumerate(names, 1)}
        by_name |= {title.strip().casefold(): title for title in names}
        if (found := by_name.get(wanted.strip().casefold())) is None:
            raise Question(f"{name}: there is no sheet {wanted!r}", "sheet", names)
        return found
    visible = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    tables = [title for title in visible if _holds_figures(book, title)]
    if len(tables) > 1:
        raise Question(f"{name}: {len(tables)} sheets hold a table", "sheet", tables)
    if not (chosen := tables or visible):
        raise InputError(f"{name}: the spreadsheet has no visible sheet")
    if len(names) > 1:
        notes.append(f"Of {len(names)} sheets, {chosen[0]!r} was read (--sheet).")
    return chosen[0]


def _holds_figures(book: CalamineWorkbook, title: str) -> bool:
    """Tells tables from cover sheets and notes."""
    rows = book.get_sheet_by_name(title).to_python(nrows=100)
    return any(sum(bool(re.match(r"-?\d", str(cell))) for cell in row) >= 2 for row in rows)


def _text(cell: object) -> str:
    match cell:
        case bool():
            return str(cell)
        case int() | float():
            return Exact(f"{cell:.15g}")
        case timedelta():
            return clock_text(cell.total_seconds())
        case time():
            return clock_text(
                cell.hour * 3600 + cell.minute * 60 + cell.second + cell.microsecond / 1e6
            )
        case date() if cell.year <= 1900:
            # A time of 24:00 or more in a cell formatted as a clock time.
            seconds = (cell.toordinal() - _DAY_ZERO.toordinal()) * 86400
            if isinstance(cell, datetime):
                seconds += round((cell - cell.replace(hour=0, minute=0, second=0)).total_seconds())
            return clock_text(seconds)
        case datetime() if cell.date() == date.max:  # It cannot be rounded up.
            return cell.isoformat(" ", "seconds")
        case datetime():
            # Times filled down by a formula drift by fractions of a second.
            return (cell + timedelta(seconds=0.5)).isoformat(" ", "seconds")
    return str(cell)
