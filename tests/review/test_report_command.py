import csv
import os
import shutil
import subprocess
import sys

import openpyxl
import pytest
from python_calamine import CalamineWorkbook

from tests.review.recorded import FORMULA, MARKUP


@pytest.fixture
def report(pebgui, morning):
    return lambda *arguments: pebgui("report", *arguments, "--db", morning.path)


def test_a_day_a_month_and_a_range(report, morning):
    day = report("2026-03-10", "--json").json
    assert day["import_kwh"] == pytest.approx(morning.meter_kwh, rel=0.001)
    assert day["cost"] == pytest.approx(day["energy_cost"] + day["wear_cost"] + day["demand_cost"])
    assert [band["band"] for band in day["bands"]] == ["Night", "Day"]
    spans = {
        ("today",): ("2026-03-10", "2026-03-10"),
        ("2026-03",): ("2026-03-01", "2026-03-31"),
        ("yesterday", "--to", "2026-04"): ("2026-03-09", "2026-04-30"),
    }
    for arguments, span in spans.items():
        made = report(*arguments, "--json").json
        assert (made["first"], made["last"], made["cost"]) == (*span, day["cost"])
    text = report("2026-03-10").out
    assert f"{day['cost']:,.2f}" in text
    assert MARKUP in text


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["Tuesday"], "'Tuesday' is not a date"),
        (["2026-13"], "not a date"),
        (["2026-03-11"], "Nothing was recorded on 2026-03-11"),
        (["today", "--output", "r.docx"], "must end in .pdf, .xlsx or .csv"),
        (["today", "--output", "absent/r.csv"], "cannot be written"),
        (["today", "--table", "days"], "name one with --output"),
        (["today", "--output", "r.csv", "--table", "nope"], "It has: notes, summary"),
    ],
)
def test_bad_input_gets_one_message(report, arguments, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outcome = report(*arguments)
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err
    assert not list(tmp_path.glob("r.*"))


def test_the_workbook_has_numbers_and_no_formula(report, tmp_path):
    path = tmp_path / "report.xlsx"
    made = report("today", "--output", path, "--json").json
    book = openpyxl.load_workbook(path)
    assert not [cell for page in book for row in page for cell in row if cell.data_type == "f"]
    with CalamineWorkbook.from_path(path) as outside:
        buses, intervals, overrides = (
            outside.get_sheet_by_name(name).to_python()[1:]
            for name in ("Buses", "Meter intervals", "Overrides")
        )
    assert [row[0] for row in buses] == [FORMULA, MARKUP, "B3"]
    assert sum(row[2] for row in intervals) == pytest.approx(made["import_kwh"])
    assert str(intervals[0][0]) == "2026-03-10 04:00:00"
    assert overrides[0][4].strip() == "@cable <i>worn</i>"


def test_no_csv_text_starts_a_formula(report, tmp_path):
    def rows(*options):
        assert report("today", "--output", tmp_path / "r.csv", *options).code == 0
        with (tmp_path / "r.csv").open(encoding="utf-8-sig", newline="") as stream:
            return list(csv.reader(stream))

    fields = [field for row in rows() for field in row]
    assert f"'{FORMULA}" in fields
    assert not [field for field in fields if field.startswith(("=", "@", "+"))]
    head, *savings = rows("--table", "saving")
    assert head == ["Figure", "Recorded", "Uncoordinated", "Saved"]
    assert float(savings[1][3]) < 0  # A negative number stays a number.


def test_the_pdf_needs_no_display_and_keeps_text_as_text(morning, tmp_path):
    bare = {k: v for k, v in os.environ.items() if "DISPLAY" not in k and k != "QT_QPA_PLATFORM"}
    path = tmp_path / "report.pdf"
    command = ["-m", "pebgui", "report", "today", "--db", morning.path, "--output", path]
    subprocess.run([sys.executable, *command], env=bare, check=True, capture_output=True)
    assert path.read_bytes().startswith(b"%PDF")
    if not shutil.which("pdftotext"):
        pytest.skip("pdftotext is not installed")
    read = subprocess.run(["pdftotext", path, "-"], capture_output=True, check=True)
    text = "".join(read.stdout.decode("utf-8").split())
    assert all(part in text for part in (FORMULA, MARKUP, "<i>worn</i>", "Totalcost"))
