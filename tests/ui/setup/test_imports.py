from datetime import UTC, datetime

import openpyxl
from PySide6.QtCore import Qt

from pebgui.domain.clock import DAY
from pebgui.domain.series import SeriesKind
from pebgui.importing.depot_file import read_depot
from pebgui.ui.setup import commands
from pebgui.ui.setup.new_depot import NewDepotDialog
from tests.ui.setup.conftest import EXAMPLES


def test_prices_are_asked_about_previewed_stored_and_watched(
    running, choose, answer, until, tmp_path
):
    (folder := tmp_path / "inbox").mkdir()
    rows = "".join(f"2030-01-07 {hour:02}:00;1,5;{hour},5\n" for hour in range(24))
    (folder / "day.csv").write_text("Zeit;Nord;Süd\n" + rows, "cp1252")

    def settle(dialog):
        until(lambda: "Choose “Values”" in dialog.problem.label.text())
        assert "Choose “Unit”" in dialog.problem.label.text()
        assert not dialog.confirm.isEnabled()
        assert dialog.rows.item(0, 2).text() == "Süd"
        dialog.options["column"].setCurrentText("3: Süd")
        dialog.options["unit"].setCurrentText("ct/kWh")
        until(lambda: dialog.found)
        assert "24 intervals" in dialog.summary.text()
        assert "--" not in dialog.notes.toPlainText()
        dialog.watch.click()

    context = running.context
    choose(folder / "day.csv")
    answer(settle)
    commands.import_prices(context)
    until(lambda: context.depot.tariff.market)
    assert context.depot.tariff.watch.mapping.column == "Süd"
    start = datetime(2030, 1, 6, tzinfo=UTC)
    stored = context.desk.history.series(SeriesKind.PRICES, start, start + 3 * DAY)
    assert [interval.value for interval in stored.intervals[:2]] == [0.005, 0.015]


def test_what_cannot_be_true_is_imported_only_if_the_user_insists(
    running, choose, answer, until, tmp_path
):
    rows = "".join(f"2030-01-07T0{hour}:00Z,70\n" for hour in range(3))
    (path := tmp_path / "air.csv").write_text("Time,Temperature (°C)\n" + rows, "utf-8")

    def insist(dialog):
        for stamps in ("end", "start"):  # Each change of a field takes the tick back.
            dialog.options["stamps"].setCurrentText(stamps)
            until(lambda: dialog.found)
            assert "70 °C" in dialog.problem.label.text()
            assert not dialog.confirm.isEnabled()
            dialog.insist.click()

    choose(path)
    answer(insist)
    commands.import_temperature(running.context)
    history, start = running.context.desk.history, datetime(2030, 1, 7, tzinfo=UTC)
    until(lambda: history.series(SeriesKind.TEMPERATURE, start, start + DAY).intervals)


def test_a_timetables_columns_can_be_corrected(window, choose, answer, until, tmp_path):
    (path := tmp_path / "odd.csv").write_text("Tag,Los,Heim,Weg\ndaily,6:00,9:00,70\n", "utf-8")

    def correct(dialog):
        until(lambda: dialog.found)
        assert "no distances" in dialog.summary.text()
        dialog.options["km"].setCurrentText("4: Weg")
        assert not dialog.confirm.isEnabled()

    choose(path)
    answer(correct)
    commands.import_timetable(window.context)
    [kind] = window.context.desk.depot.timetable.day_types
    assert [(duty.out, duty.km) for duty in kind.duties] == [(360, 70)]


def workbook(path, header, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in (header, *rows):
            sheet.append(row)
    book.save(path)
    return path


def test_the_fields_that_are_asked_for_are_all_in_view(window, choose, answer, until, tmp_path):
    rows = [["5:50", "6:00", "9:00", 70]]
    header = ["Report", "Away", "Home", "km"]
    answers = {"sheet": "Sunday", "out": "2: Away", "back": "3: Home"}

    def settle(dialog):
        until(lambda: "Choose “Back”" in dialog.problem.label.text())
        until(lambda: all(not dialog.options[key].visibleRegion().isEmpty() for key in answers))
        for key, text in answers.items():
            dialog.options[key].setCurrentText(text)

    choose(workbook(tmp_path / "week.xlsx", header, Saturday=rows, Sunday=rows))
    answer(settle)
    commands.import_timetable(window.context)
    assert window.context.desk.depot.timetable.day_types[-1].name == "Sunday"


def test_settings_go_out_to_a_file_and_come_back(window, demo, choose, answer, until, tmp_path):
    context, path = window.context, tmp_path / "demo.toml"
    notes = []
    context.notified.connect(lambda text, tone: notes.append(text))
    choose(path)
    commands.export_settings(context)
    until(lambda: notes)
    assert read_depot(path) == demo
    choose(EXAMPLES / "depot.toml")
    answer()
    commands.import_settings(context)
    until(lambda: context.depot.site.name == "Riverside depot")


def test_the_guided_flow_ends_in_a_running_depot(running, choose, answer, retype, until, tmp_path):
    def pick_route(dialog):
        until(lambda: dialog.found)
        dialog.routes.item(1).setCheckState(Qt.CheckState.Checked)

    context = running.context
    flow = NewDepotDialog(context)
    flow.show()
    choose(EXAMPLES / "gtfs" / "trips.txt")
    answer(pick_route)
    flow.choose_button.click()
    assert " duties" in flow.imported.label.text()
    flow.confirm.click()
    site = flow.steps[1].form.inputs
    assert (site["name"].text(), site["currency"].text()) == ("Riverside Buses", "EUR")
    retype(site["timezone"], "Potsdam")
    assert not flow.confirm.isEnabled()
    retype(site["timezone"], "Berlin")
    flow.confirm.click()
    retype(flow.steps[2].form.inputs["buses"], "1")
    while flow.pages.currentIndex() < len(flow.steps) - 1:
        flow.confirm.click()
    until(lambda: "has no free bus" in flow.outlook.label.text())
    retype(flow.path, str(context.desk.path))
    flow.confirm.click()
    until(lambda: "already exists" in flow.problem.label.text())
    retype(flow.path, str(tmp_path / "mine.sqlite"))
    flow.confirm.click()
    until(lambda: not flow.isVisible() and context.live)
    assert context.desk.path.name == "mine.sqlite"
    assert context.depot.site.timezone == "Europe/Berlin"
    assert [bus.id for bus in context.live.snapshot.buses] == ["B01"]
    assert {duty.route for duty in context.depot.timetable.day_types[0].duties} == {"3"}


def test_a_new_depot_takes_one_sheet_after_another(window, choose, answer, tmp_path):
    rows = [["6:00", "9:00", 70], ["6:30", "9:30", 70]]
    header = ["Out", "Back", "km"]
    choose(workbook(tmp_path / "week.xlsx", header, Weekdays=rows, Saturday=rows[:1]))
    flow = NewDepotDialog(window.context)
    for sheet, idle in {"Weekdays": "Sat, Sun", "Saturday": "Sun"}.items():
        answer(lambda dialog, sheet=sheet: dialog.options["sheet"].setCurrentText(sheet))
        flow.choose_button.click()
        assert f"No duties on {idle}." in flow.imported.label.text()
    assert "Weekdays: 2 duties · Saturday: 1 duty" in flow.imported.label.text()
    assert len(flow.draft().buses) >= 2
