from datetime import date

import pytest
from PySide6.QtCore import QDate, Qt
from PySide6.QtWidgets import QApplication, QLineEdit

from pebgui.ui.kit.dialogs import Dialog
from pebgui.ui.setup import notation
from tests.ui.setup.conftest import NOW

MONDAY = date(2030, 1, 7)


@pytest.fixture
def site(window):
    return window.show_screen("site")


@pytest.fixture
def timetable(window):
    screen = window.show_screen("timetable")
    screen.day.picker.setDate(QDate(2030, 1, 7))
    return screen


def saved(screen, until):
    screen.save_button.click()
    until(lambda: not screen.unsaved())
    return screen.context.desk.depot


@pytest.mark.parametrize(
    ("kind", "text", "value"),
    [
        (notation.NUMBER, "1,5", 1.5),
        (notation.PERCENT, "92.5%", 0.925),
        (notation.CLOCK, "25:30", 1530),
        (notation.WEEKDAYS, "Mon-Wed, sun", (1, 2, 3, 7)),
        (notation.MONTHS, "Nov - Feb", (1, 2, 11, 12)),
        (notation.CURVE, "80:50, 95:25", ((0.8, 0.5), (0.95, 0.25))),
        (notation.ZONE, "new york", "America/New_York"),
        (notation.ZONE, "europe/london", "Europe/London"),
        (notation.ZONE, "UTC", "UTC"),
        (notation.DATES, "2030-01-07", (MONDAY,)),
    ],
)
def test_what_is_shown_reads_back(kind, text, value):
    assert kind.read(text) == kind.read(kind.show(value)) == value


@pytest.mark.parametrize("text", ["1,200", "nan", "1e999", "ten"])
def test_a_doubtful_number_is_refused(text):
    with pytest.raises(ValueError, match="write"):
        notation.NUMBER.read(text)


def test_showing_settings_changes_none_of_them(site, demo):
    for section in site.sections.values():
        section.touch()
    assert site.draft(demo) == demo
    assert not site.unsaved()


def test_a_fault_shows_as_it_is_typed_and_blocks_saving(site, retype, until):
    form = site.sections["site"].form
    retype(form.inputs["grid_limit_kw"], "-5")
    assert form.remarks["grid_limit_kw"].text() == "Must be more than 0"
    assert not site.save_button.isEnabled()
    assert site.unsaved()
    retype(form.inputs["grid_limit_kw"], "1200")
    retype(form.inputs["other_load_kw"].boxes[13], "80,5")
    stored = saved(site, until).site
    assert (stored.grid_limit_kw, stored.other_load_kw[12:14]) == (1200, (305, 80.5))


def test_a_cell_is_checked_while_it_is_typed_and_escape_restores_it(site, qtbot, retype):
    site.tabs.setCurrentWidget(site.sections["fleet"])
    grid = site.sections["fleet"].grid
    grid.view.edit(grid.model.index(1, 0))
    editor = grid.view.findChild(QLineEdit)
    retype(editor, "B01")
    assert "B01 appears 2 times" in site.problem.label.text()
    qtbot.keyClick(editor, Qt.Key.Key_Escape)
    assert not site.unsaved()


def test_buses_are_added_pasted_and_removed(site, qtbot, until):
    grid = site.sections["fleet"].grid
    grid.add_button.click()
    assert grid.records()[-1].id == "B25"
    QApplication.clipboard().setText("<b>X</b>\t400\nY\t500,5\n")
    qtbot.keyClick(grid.view, Qt.Key.Key_V, Qt.KeyboardModifier.ControlModifier)
    qtbot.keyClick(grid.view, Qt.Key.Key_Home)
    grid.view.selectRow(0)
    grid.remove_button.click()
    buses = saved(site, until).buses
    assert (len(buses), buses[0].id) == (25, "B02")
    assert [(bus.id, bus.capacity_kwh) for bus in buses[-2:]] == [("<b>X</b>", 400), ("Y", 500.5)]


def test_a_gap_between_bands_is_named_and_discard_undoes_it(site, demo):
    site.sections["tariff"].grid.model.write({(0, 3): "06:00"})
    assert site.problem.label.text() == "Tariff: no band covers 06:00 to 07:00"
    site.discard_button.click()
    assert site.sections["tariff"].grid.records() == list(demo.tariff.bands)


def test_edits_survive_a_change_made_elsewhere_and_do_not_undo_it(site, demo, retype, until):
    retype(site.sections["policy"].form.inputs["risk_one_in"], "500")
    site.sections["storage"].present.click()
    site.context.configure(
        demo.but(policy=demo.policy.but(strategy="optimal"), piles=demo.piles[:4])
    )
    depot = saved(site, until)
    assert (depot.policy.risk_one_in, depot.policy.strategy) == (500, "optimal")
    assert (depot.storage, len(depot.piles)) == (None, 4)
    assert len(site.sections["piles"].grid.records()) == 4


@pytest.mark.parametrize("guard", ["retention", "passphrase"])
def test_nothing_is_saved_if_the_question_is_declined(site, demo, retype, monkeypatch, guard):
    monkeypatch.setattr(Dialog, "exec", lambda dialog: 0)
    if guard == "passphrase":
        site.context.configure(demo.but(policy=demo.policy.but(supervisor_hash="locked")))
    before = site.context.desk.depot
    key = "retention_days" if guard == "retention" else "risk_one_in"
    retype(site.sections["policy"].form.inputs[key], "30")
    site.save_button.click()
    assert site.context.desk.depot is before
    assert site.unsaved()


def test_a_change_reaches_the_running_depot_and_the_past_keeps_its_own(running, retype, until):
    context = running.context
    until(lambda: context.live)
    before = NOW
    until(lambda: context.live.snapshot.at > before)
    site = running.show_screen("site")
    retype(site.sections["site"].form.inputs["grid_limit_kw"], "321")
    saved(site, until)
    until(lambda: context.live.depot.site.grid_limit_kw == 321)
    assert context.desk.history.depot_at(before).site.grid_limit_kw == 500


def test_a_change_by_date_holds_for_that_date_only(timetable, demo, until):
    grid = timetable.day.grid
    grid.model.write({(0, 7): "B09"})
    grid.view.selectRow(1)
    grid.remove_button.click()
    until(lambda: grid.model.cell(0, 8).text == "B09")
    week = saved(timetable, until).timetable
    assert len(week.duties_on(MONDAY)) == 146
    assert week.duties_on(date(2030, 1, 8)) == demo.timetable.duties_on(MONDAY)
    timetable.day.restore_button.click()
    assert saved(timetable, until) == demo


def test_a_duty_that_no_bus_can_drive_is_marked(timetable, until):
    timetable.day.grid.model.write({(0, 5): "900"})
    until(lambda: "no bus can drive it" in timetable.day.grid.model.cell(0, 9).text)


def test_a_fault_holds_the_date_and_the_tab(timetable):
    timetable.day.grid.model.write({(0, 3): "05:00"})
    assert "Row 1" in timetable.problem.label.text()
    assert not timetable.day.picker.isEnabled()
    assert not timetable.tabs.tabBar().isEnabled()
    timetable.discard_button.click()
    assert timetable.day.picker.isEnabled()


def test_a_new_day_type_takes_its_days_from_the_old_one(timetable, retype, until):
    timetable.tabs.setCurrentIndex(1)
    editor = timetable.day_types
    editor.add_button.click()
    retype(editor.name, "Sunday")
    retype(editor.dates, "2030-01-07")
    editor.weekdays[6].click()
    editor.headways.view.selectRow(0)
    editor.headways.remove_button.click()
    editor.list.setCurrentRow(0)
    assert not editor.weekdays[6].isChecked()
    timetable.tabs.setCurrentIndex(0)
    assert len(timetable.day.grid.records()) == 147 - 96
    week = saved(timetable, until).timetable
    assert [kind.weekdays for kind in week.day_types] == [(1, 2, 3, 4, 5, 6), (7,)]


def test_a_distance_is_shown_short_and_kept_whole(timetable, until):
    model = timetable.day.grid.model
    model.write({(0, 4): "93.341952"})
    assert model.cell(0, 4).text == "93.3"
    duties = saved(timetable, until).timetable.duties_on(MONDAY)
    assert 93.341952 in [duty.km for duty in duties]
