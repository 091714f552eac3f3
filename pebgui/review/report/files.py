"""A report as a workbook, as CSV, as text and as JSON. The PDF needs Qt, and so is made in `ui`."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from dataclasses import asdict
from datetime import datetime
from typing import Any

from pebgui.domain.errors import InputError
from pebgui.review.report.figures import Report, Sums
from pebgui.review.report.tables import (
    METHOD,
    Entry,
    Number,
    Sheet,
    sheets,
    sheets_to_read,
    shown,
    title,
)

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ufffe\uffff]")
"""A workbook cannot hold these, and a terminal would obey them."""
_IN_TERMINAL = ("summary", "saving", "bands", "demand", "days", "short", "low")


def _about(report: Report) -> Sheet:
    lines = title(report), f"Times are those of {report.depot.site.timezone}.", *report.notes
    return Sheet("notes", "Notes", ("Note",), [(line,) for line in (*lines, *METHOD)])


def as_xlsx(report: Report) -> bytes:
    """A worksheet for each table. Numbers keep their full precision."""
    from openpyxl import Workbook  # Slow to load.
    from openpyxl.styles import Alignment, Font
    from openpyxl.utils import get_column_letter

    book = Workbook()
    book.remove(book.worksheets[0])
    summary, *others = sheets(report)
    for sheet in (summary, _about(report), *others):
        page = book.create_sheet(sheet.title)
        page.freeze_panes = "A2"
        page.oddHeader.left.text = _CONTROL.sub(" ", title(report)).replace("&", "&&")
        for row, entries in enumerate((sheet.columns, *sheet.rows), 1):
            for column, entry in enumerate(entries, 1):
                _fill(page.cell(row, column), entry)
        for index, name in enumerate(sheet.columns):
            heading = page.cell(1, index + 1)
            heading.font = Font(bold=True)
            heading.alignment = Alignment("right" if sheet.is_numeric(index) else "left")
            longest = max((len(shown(row[index])) for row in sheet.rows[:500]), default=0)
            width = min(max(longest, len(name)) + 3, 150)
            page.column_dimensions[get_column_letter(index + 1)].width = width
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def _fill(cell: Any, entry: Entry) -> None:
    if isinstance(entry, Number):
        cell.value = entry.value
        cell.number_format = ("#,##0." + "0" * entry.decimals).rstrip(".")
    elif isinstance(entry, datetime):
        cell.value, cell.number_format = entry.replace(tzinfo=None), "yyyy-mm-dd hh:mm"
    elif isinstance(entry, str):
        cell.value = _CONTROL.sub(" ", entry)
        cell.data_type = "s"  # openpyxl takes `=1+1` for a formula, and `#N/A` for an error.
        cell.quotePrefix = _looks_like_formula(entry)  # So that it stays text when edited, too.
    else:
        cell.value = entry


def _looks_like_formula(text: str) -> bool:
    return text.lstrip().startswith(("=", "+", "-", "@"))


def as_csv(report: Report, only: str | None = None) -> bytes:
    """The tables under their titles, one after another; or `only` one, bare.

    With a byte-order mark, without which Excel does not read UTF-8.
    """
    stream = io.StringIO(newline="")
    writer = csv.writer(stream)
    tables = {sheet.key: sheet for sheet in (_about(report), *sheets(report))}
    if only is not None and only not in tables:
        raise InputError(f"A report has no table {only!r}. It has: {', '.join(tables)}.")
    for sheet in tables.values():
        rows = [[_field(entry) for entry in row] for row in (sheet.columns, *sheet.rows)]
        if only is None:
            writer.writerows([[sheet.title], *rows, []])
        elif sheet.key == only:
            writer.writerows(rows)
    return stream.getvalue().encode("utf-8-sig")


def _field(entry: Entry) -> str:
    if isinstance(entry, Number):
        return "" if entry.value is None else f"{entry.value:z.{entry.decimals}f}"
    text = "" if entry is None else _CONTROL.sub(" ", shown(entry))
    return f"'{text}" if _looks_like_formula(text) else text


def as_text(report: Report) -> str:
    """The main tables, for a terminal."""
    lines = [title(report), *report.notes]
    for sheet in sheets_to_read(report):
        if sheet.key in _IN_TERMINAL and (sheet.key != "days" or len(report.days) > 1):
            lines += ["", sheet.title, *(_aligned(sheet) if sheet.rows else [f"  {sheet.empty}"])]
    return _CONTROL.sub(" ", "\n".join(lines)).replace("−", "-").replace("–", "-")


def _aligned(sheet: Sheet) -> Iterator[str]:
    rows = [sheet.columns, *([shown(entry) for entry in row] for row in sheet.rows)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    pads: list[Callable[[str, int], str]] = [
        str.rjust if sheet.is_numeric(index) else str.ljust for index in range(len(widths))
    ]
    for row in rows:
        cells = (pad(text, width) for pad, text, width in zip(pads, row, widths, strict=True))
        yield f"  {'  '.join(cells)}".rstrip()


def as_document(report: Report) -> dict[str, Any]:
    """For JSON. Its keys are a promise to scripts, so they are spelt out here."""
    meter = report.meter
    return {
        "depot": report.depot.site.name,
        "currency": report.depot.site.currency,
        "first": report.first.isoformat(),
        "last": report.last.isoformat(),
        "simulated": report.simulated,
        **_totals(report.total),
        "peak_kw": report.peak.grid_kw,
        "peak_at": report.peak.start.isoformat(),
        "uncoordinated_peak_kw": report.uncoordinated_peak_kw,
        "meter": {
            "counted_kwh": meter.counted_kwh,
            "recorded_kwh": meter.recorded_kwh,
            "unrecorded_kwh": meter.unrecorded_kwh,
            "agrees": meter.agrees,
        },
        "bands": [
            {"band": name, **_named(sums, "hours import_kwh piles_kwh energy_cost")}
            for name, sums in report.bands.items()
        ],
        "days": [
            {"date": day.day.isoformat(), **_totals(day.sums), "peak_kw": day.peak.grid_kw}
            for day in report.days
        ],
        "buses": [{"bus": bus, **asdict(use)} for bus, use in report.buses.items()],
        "piles": [{"pile": pile, **asdict(use)} for pile, use in sorted(report.piles.items())],
        "notes": list(report.notes),
    }


def _totals(sums: Sums) -> dict[str, Any]:
    return _named(
        sums,
        "hours import_kwh export_kwh piles_kwh other_kwh storage_in_kwh storage_out_kwh "
        "cost energy_cost wear_cost demand_cost uncoordinated_cost stored_value saving "
        "departures short_departures arrivals_below_min_soc pile_use storage_cycles "
        "alarms overrides moves move_cost",
    )


def _named(sums: Sums, names: str) -> dict[str, Any]:
    return {name: getattr(sums, name) for name in names.split()}
