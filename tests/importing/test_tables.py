import zipfile
from datetime import date, datetime, time, timedelta

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pebgui.domain.errors import Cancelled, InputError
from pebgui.domain.series import Spelling
from pebgui.importing import limits
from pebgui.importing.questions import Question
from pebgui.importing.tables.moments import date_order_of, parse_moment, parse_range, to_date
from pebgui.importing.tables.numbers import decimal_of, parse_number
from pebgui.importing.tables.table import read_table


def cells(path, **spelling):
    return [list(row.cells) for row in read_table(path, Spelling(**spelling)).rows]


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize(
    ("word", "encoding"),
    [
        *(("Größe € 电价", name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le")),
        ("Größe", "cp1252"),
        ("Mühlweg €", "cp1252"),
        ("发车时间", "gbk"),
    ],
)
def test_encodings(write, word, encoding):
    path = write(f"name,value\r\n{word},1\r\n", encoding=encoding)
    assert cells(path) == [["name", "value"], [word, "1"]]


@pytest.mark.parametrize(
    "text",
    [
        'a,b\n"1,5",2\n',
        "a;b\n1,5;2\n",
        "a\tb\r1,5\t2\r",
        "sep=|\na|b\n1,5|2",
        "\n a ; b ;;\n;;\n1,5; 2\n\x1a",
        '"a;b"\n"1,5;2"\n',
        "<html><table><tr><th>a<th>b<tr><td>1,5</td><td><b>2</b></td></table>",
        '{"data": [{"a": "1,5", "b": 2}]}',
    ],
)
def test_separators_and_wrappings(write, text):
    assert cells(write(text)) == [["a", "b"], ["1,5", "2"]]


def test_columns_aligned_with_spaces(write):
    assert cells(write("Time of day  kW\n06:00        1.5")) == [
        ["Time of day", "kW"],
        ["06:00", "1.5"],
    ]


def test_a_panic_of_the_workbook_reader_is_bad_input(tmp_path, monkeypatch):
    class PanicException(BaseException):
        """As PyO3 raises it."""

    def panic(*_):
        raise PanicException("index out of range")

    monkeypatch.setattr("pebgui.importing.tables.workbook._choose", panic)
    with pytest.raises(InputError, match=r"cannot be read \(index out of range"):
        cells(workbook(tmp_path / "odd.xlsx", Data=[[1, 2]]))


def test_times_at_and_beyond_the_end_of_the_calendar(tmp_path):
    open_ended = datetime.fromisoformat("9999-12-31 23:59:59.900")
    path = workbook(tmp_path / "far.xlsx", Data=[[open_ended, 1]])
    assert cells(path) == [["9999-12-31 23:59:59", "1"]]
    book = openpyxl.Workbook()
    book.active.cell(1, 1, 4_000_000_000).number_format = "[h]:mm"
    book.save(path)
    with pytest.raises(InputError, match="cannot be read"):
        cells(path)


def test_a_workbooks_times_are_written_out(tmp_path):
    row = [date(2026, 1, 2), time(6, 30), timedelta(hours=25.5), 1.5]
    row.append(datetime.fromisoformat("2026-01-02 00:59:59.900"))
    path = workbook(tmp_path / "wrong.csv", Cover=[["About"]], Data=[row])
    assert cells(path) == [["2026-01-02", "06:30:00", "25:30:00", "1.5", "2026-01-02 01:00:00"]]


def test_of_two_sheets_one_must_be_chosen(tmp_path):
    path = workbook(tmp_path / "two.xlsx", Summer=[[1, 2]], Winter=[[3, 4]])
    with pytest.raises(Question, match=r"--sheet \(Summer, Winter\)"):
        cells(path)
    assert cells(path, sheet="winter") == [["3", "4"]]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "is empty"),
        (b"\x89PNG\0\0\0\rIHDR", "not a table"),
        (b"PK\x03\x04 cut short", "damaged"),
        (b"\xd0\xcf\x11\xe0 cut short", "cannot be read"),
        (b'a,b\n"06:00,1\n07:00,2\n', "line 2: a quotation mark"),
        (b"<?xml version='1.0'?><Document/>", "Export it as CSV"),
        (b'{"a": [', "not JSON"),
        ("äöüß,é\n".encode() + b"\xff,1", "line 2: this is not valid utf-8"),
    ],
)
def test_what_is_no_table_is_named(tmp_path, data, message):
    (path := tmp_path / "bad.csv").write_bytes(data)
    with pytest.raises(InputError, match=message):
        cells(path)


def test_limits_hold_before_unpacking(tmp_path, write, monkeypatch):
    with zipfile.ZipFile(tmp_path / "big.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("big.csv", "1,2\n" * 600_000)
    monkeypatch.setattr(limits, "TABLE_BYTES", limits.MB)
    monkeypatch.setattr(limits, "TABLE_ROWS", 10)
    with pytest.raises(InputError, match="2 MB unpacked is over the limit of 1 MB"):
        cells(tmp_path / "big.zip")
    with pytest.raises(InputError, match="limit of 10 rows"):
        cells(write("1,2\n" * 11))


def test_one_far_cell_does_not_fill_the_memory(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(tmp_path / "far.xlsx")
    with pytest.raises(InputError, match="cells in a sheet"):
        cells(tmp_path / "far.xlsx")


def test_reading_can_be_cancelled(write):
    def cancel(done):
        raise Cancelled

    with pytest.raises(Cancelled):
        read_table(write("1,2\n" * 6000), Spelling(), cancel)


@pytest.mark.parametrize(
    ("column", "separator", "expected"),
    [
        (["1.234,5", "2.000"], ";", [1234.5, 2000]),
        (["1,234.5", "2,000"], ",", [1234.5, 2000]),
        (["1 234,5", "−3", "4-", "(5)"], ";", [1234.5, -3, -4, -5]),
        (["0.125", "1.500"], ";", [0.125, 1.5]),
        (["1.500"], ",", [1.5]),
        (["1,500"], ";", [1.5]),
        (["1'200.5", "€0.25", "1.5e3", "12 km", "n/e"], ";", [1200.5, 0.25, 1500, 12, None]),
    ],
)
def test_numbers(column, separator, expected):
    decimal = decimal_of(column, [], separator, "file")
    assert [parse_number(cell, decimal) for cell in column] == expected


@pytest.mark.parametrize(("cell", "separator"), [("1.500", ";"), ("1,500", ",")])
def test_a_mark_that_could_be_either_is_asked_about(cell, separator):
    with pytest.raises(Question, match="--decimal"):
        decimal_of([cell], [], separator, "file")


@pytest.mark.parametrize("cell", ["inf", "1e999", "1,5", "1.2.3", "twelve"])
def test_what_is_no_number_is_refused(cell):
    with pytest.raises(ValueError, match=r"not a number|too large"):
        parse_number(cell, "point")


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%dT%H:%M:%S.000",
        "%Y/%m/%d %H:%M",
        "%d.%m.%Y %H:%M Uhr",
        "%d.%m.%y, %H.%M",
        "%d/%m/%Y %I:%M:%S %p",
        "%b %d, %Y %I:%M %p",
        "%a, %d %B %Y %H:%M",
        "%d-%b-%y %H:%M",
        "%Y%m%d:%H%M",
        "%Y%m%d%H%M",
        "%Y年%m月%d日 %H时%M分",
    ],
)
@given(minute=st.integers(0, 20 * 366 * 1440))
def test_date_spellings(form, minute):
    when = datetime.fromisoformat("2010-01-01") + timedelta(minutes=minute)
    moment = parse_moment(when.strftime(form))
    assert to_date(moment.day, "dmy") == when.date()
    assert (moment.seconds, moment.offset_s) == (minute % 1440 * 60, None)


@pytest.mark.parametrize(
    ("ending", "hours"), [("Z", 0), ("+05:30", 5.5), ("-0800", -8), (" (CEST)", 2), (" UTC+1", 1)]
)
def test_offsets(ending, hours):
    assert parse_moment(f"2026-01-02 03:04:00{ending}").offset_s == hours * 3600


@pytest.mark.parametrize("text", ["23:00-24:00", "23 - 24", "2026-01-02 23:00 bis 24:00"])
def test_ranges(text):
    assert [moment.seconds // 3600 for moment in parse_range(text)] == [23, 24]


def test_the_order_of_day_and_month_comes_from_the_dates_or_is_asked():
    def order(*texts):
        return date_order_of([parse_moment(text).day for text in texts], "file", [])

    assert order("01/02/2026", "13/02/2026") == "dmy"
    assert order("01/02/2026", "01/03/2026", "01/04/2026") == "mdy"
    with pytest.raises(Question, match="--date-order"):
        order("01/02/2026")


@given(st.text("0123456789 :-./,+TZapm年月日()", max_size=30))
def test_no_text_breaks_the_cell_readers(text):
    moment, span = parse_moment(text), parse_range(text)
    assert moment is None or moment.day or moment.seconds is not None
    assert span is None or all(end.seconds is not None for end in span)
