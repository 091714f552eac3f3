"""Formats that people have and that are not read, each with the way on."""

import re

from pebgui.domain.errors import InputError

HEAD_BYTES = 4_000
"""Each of these formats shows itself in its first lines."""
_AS_FEED = "Export the timetable as GTFS, or the duties as CSV, from the scheduling system."
_FORMATS = (
    (rb"(?mi)^(mod|src);.*\s+(\w{3};.*\s+)*tbl;", "VDV 452", _AS_FEED),
    (
        rb"<(\w+:)?TransXChange\b",
        "TransXChange",
        f"{_AS_FEED} The Bus Open Data Service also offers its timetables as GTFS.",
    ),
    (rb"<(\w+:)?PublicationDelivery\b", "NeTEx", _AS_FEED),
    (rb"\A\W{0,3}ATCO-CIF", "ATCO-CIF", _AS_FEED),
    (rb"\A\W{0,4}100\W+NEM13", "NEM13", "Ask the retailer for interval data, as NEM12."),
    (rb"\A\W{0,3}UN[AB][:+]", "EDIFACT (MSCONS)", "Ask the meter's operator for CSV."),
    (rb"naesb\.org/espi", "Green Button XML", "Download the CSV form instead."),
    (rb"\A%PDF-", "PDF", "Ask its author for the table as CSV or as a spreadsheet."),
)


def refuse_unread_format(name: str, head: bytes) -> None:
    for mark, title, way_on in _FORMATS:
        if re.search(mark, head[:HEAD_BYTES]):
            raise InputError(f"{name}: this is {title}, which pebgui does not read. {way_on}")
