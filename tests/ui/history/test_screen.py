from dataclasses import replace
from datetime import timedelta

import openpyxl
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtWidgets import QFileDialog

from pebgui.app.backends import Simulated
from pebgui.control.memory import Memory
from pebgui.domain.case import Strategy
from pebgui.domain.clock import MINUTE
from pebgui.domain.costs import costs
from pebgui.domain.simulation import Outcome, Stress
from pebgui.domain.snapshot import Wait
from pebgui.ui.history.changes_form import PricesDialog
from pebgui.ui.history.words import WAITS
from tests.loop import BERLIN, at
from tests.review.recorded import DAY, FORMULA, MARKUP
from tests.ui.still import StillDesk, StillWorkspace

LEFT = Qt.MouseButton.LeftButton


@pytest.fixture
def desk(morning, history):
    desk = StillDesk(history.depot(), morning.scenes[at("11:00")])
    desk.history = history
    return desk


@pytest.fixture
def until(qtbot):
    return lambda condition: qtbot.waitUntil(lambda: bool(condition()), timeout=60_000)


@pytest.fixture
def window(open_window, desk):
    return open_window(StillWorkspace(desk))


@pytest.fixture
def screen(window, until):
    screen = window.show_screen("history")
    until(lambda: screen.days.incidents.rows)
    return screen


@pytest.fixture
def bar(window, screen):
    screen.replay_button.click()
    return window.context.replay_bar


def select(table, text):
    row = next(n for n in range(len(table.rows)) if text in " ".join(table.texts(n)))
    table.selectRow(row)
    return table.current


def visit(screen, view, until):
    screen.tabs.setCurrentWidget(view)
    until(lambda: not view.job.running)
    view.grab()
    return view


def test_the_calendar_shows_cost_and_incidents_and_follows_mouse_and_keys(screen, qtbot, until):
    days, grid = screen.days, screen.days.grid
    assert screen.date.day == DAY
    assert f"{grid.digests[DAY].cost:,.0f} EUR" in days.facts.text()
    assert "1 override" in days.facts.text()
    qtbot.keyClick(grid, Qt.Key.Key_Down)
    assert screen.date.day == DAY + timedelta(days=7)
    until(lambda: days.facts.text() == "Nothing was recorded.")
    assert not days.incidents.rows
    qtbot.mouseClick(grid, LEFT, pos=grid.box(DAY).center())
    until(lambda: days.incidents.rows)


def test_an_incident_replays_from_its_instant(window, screen, morning):
    event = select(screen.days.incidents, "forced off")
    screen.days.replay_button.click()
    assert window.context.scene == morning.scenes[event.at]


def test_a_day_without_a_record_is_not_replayed(window, screen):
    screen.date.set_day(DAY + timedelta(days=1))
    assert not screen.replay_button.isEnabled()
    screen.days.grid.opened.emit()
    assert not window.context.replaying


def test_play_jump_and_scrub(window, bar, morning, qtbot, until):
    context = window.context
    assert (context.scene, bar.back_button.isEnabled()) == (morning.scenes[at("04:00")], False)
    bar.advance(2.0)
    assert context.scene == morning.scenes[at("04:02")]
    qtbot.keyClick(bar.timeline, Qt.Key.Key_Space)
    until(lambda: context.scene.snapshot.at > at("04:02"))
    bar.on_button.click()
    assert not bar.playing
    assert context.scene.snapshot.alarms
    assert context.scene.snapshot.alarms[0].text in bar.caption.text()
    qtbot.mouseClick(bar.timeline, LEFT, pos=QPoint(round(bar.timeline.x_of(at("09:00"))), 16))
    until(lambda: abs(context.scene.snapshot.at - at("09:00")) < 3 * MINUTE)
    window.grab()


def test_a_gap_is_shown_and_then_skipped_and_playing_ends_with_the_record(window, bar):
    bar.seek(at("10:05"))
    bar.advance(1.0)
    assert (window.context.scene, bar.caption.text()) == (None, "Nothing was recorded until 10:20.")
    bar.advance(1.0)
    assert window.context.scene.snapshot.at == at("10:20")
    bar.toggle()
    bar.advance(600.0)
    assert (bar.position, bar.playing) == (at("11:00"), False)


def test_live_goes_on_under_a_replay_and_comes_back(window, bar, desk):
    context, shown = window.context, window.context.scene
    desk.shown = replace(desk.shown, snapshot=replace(desk.shown.snapshot, at=at("11:01")))
    context.poll()
    assert context.live is desk.shown
    assert context.scene is shown
    context.leave_replay()
    assert context.scene is desk.shown
    assert desk.actions == []


def test_from_a_short_departure_to_its_reason(window, screen, until):
    select(screen.days.incidents, f"{MARKUP} left")
    screen.days.story_button.click()
    story = visit(screen, screen.story, until)
    assert (story.buses.current.bus, story.visits.current.end) == (MARKUP, at("08:00"))
    why = story.why.label.text()
    assert why.startswith(f"{MARKUP} left")
    assert all(part in why for part in ("short at 08:00", "Pile 1", "Pile 2 forced off"))
    event = select(story.events, "arrived")
    story.events.opened.emit()
    assert window.context.scene.snapshot.at == event.at
    select(story.buses, FORMULA)
    assert story.why.label.text().startswith(FORMULA)


def test_every_wait_has_words():
    assert set(WAITS) == set(Wait)


def test_what_if_sends_the_changes_and_sets_the_run_beside_the_record(screen, desk, until):
    asked = []

    def at_double_the_price(scenario, progress):
        asked.append(scenario)
        usage = desk.history.usage(scenario.start, scenario.end)
        usage = tuple(replace(m, price_per_kwh=2 * m.price_per_kwh) for m in usage)
        return Outcome(6, 0, 0, costs(usage, scenario.depot.tariff.demand, BERLIN), 1, usage, ())

    desk.simulate = at_double_the_price
    view = visit(screen, screen.what_if, until)
    assert view.form.name() == "Unchanged"
    view.form.strategy.setCurrentIndex(view.form.strategy.findData("heuristic"))
    view.form.storage.setValue(800)
    view.form.without_overrides.click()
    view.form.slow.setValue(50)
    view.form.late.click()
    view.run_button.click()
    assert not view.run_button.isEnabled()
    until(lambda: view.runs)
    [scenario] = asked
    assert (scenario.depot.policy.strategy, scenario.overrides) == (Strategy.HEURISTIC, ())
    assert (scenario.depot.storage.capacity_kwh, len(scenario.depot.piles)) == (800, 2)
    assert scenario.stress == Stress(slow=0.5, late=True, mild_days=0)
    energy = view.what_if.recorded.costs.energy
    assert view.table.texts(0) == ["Energy, EUR", f"{energy:.0f}", f"{2 * energy:.0f}"]
    assert view.table.texts(6)[2] == f"+{energy:.0f}"
    assert view.run_button.isEnabled()


def test_other_prices_keep_the_bands_times(screen, demo):
    dialog = PricesDialog(screen, demo.tariff, "CNY")
    dialog.prices["Peak", 1.4409].setValue(2.0)
    dialog.submit()
    assert dialog.tariff.bands == tuple(
        band.but(price_per_kwh=2.0) if band.name == "Peak" else band for band in demo.tariff.bands
    )


def test_a_report_is_shown_and_saved(screen, until, tmp_path, monkeypatch):
    view = visit(screen, screen.report, until)
    assert view.figures[0].reading.value == f"{view.report.total.cost:,.0f}"
    for index in range(view.sheet_choice.count()):
        view.sheet_choice.setCurrentIndex(index)
        view.grab()
    view.sheet_choice.setCurrentText("Buses")
    assert view.table.texts(0)[:2] == [FORMULA, "2"]
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(tmp_path / "r"), ""))
    for kind, button in view.exports.items():
        button.click()
        until((tmp_path / f"r.{kind}").exists)
    assert (tmp_path / "r.pdf").read_bytes().startswith(b"%PDF")
    assert openpyxl.load_workbook(tmp_path / "r.xlsx")["Buses"]["A2"].value == FORMULA


def test_a_report_is_made_again_once_the_demo_has_its_past(screen, desk, until):
    desk.simulation = Simulated(desk.depot, at("11:00"), Memory(), 0)
    desk.simulation.past_days_progress = 0.5
    until(lambda: "50%" in screen.note.text())
    early = visit(screen, screen.report, until).report
    desk.simulation.past_days_progress = None
    until(lambda: screen.report.report and screen.report.report is not early)


def test_an_empty_day_says_so_and_its_month_still_reports(screen, until):
    screen.date.set_day(DAY + timedelta(days=1))
    for view in (screen.story, screen.what_if, screen.report):
        assert visit(screen, view, until).instead.isVisible()
        assert "recorded" in view.instead.title.text()
    assert not view.exports["pdf"].isEnabled()
    view.span.buttons[1].click()
    until(lambda: view.report)
    assert (view.report.first.day, view.report.last.day) == (1, 31)
