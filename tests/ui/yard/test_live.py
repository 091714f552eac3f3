"""The yard's actions, from the window through the real controller, planner and mock."""

from contextlib import closing

import pytest

from db import Store
from pebgui.app.workspace import OpenDepot
from pebgui.domain.clock import SteppedClock
from pebgui.domain.timetable import DayType, Duty, Timetable
from pebgui.importing.depot_file import read_depot
from tests.ui.operating import (
    choose,
    click,
    confirm,
    dialog,
    menu_item,
    open_menu,
    overview,
    pile_item,
    previewed,
    run_until,
    tile,
    wait,
)
from tests.ui.planner import remembering
from tests.ui.setup.conftest import EXAMPLES, NOW


@pytest.fixture
def window(qtbot, open_window, tmp_path):
    store = Store.create(tmp_path / "yard.sqlite", read_depot(EXAMPLES / "depot.toml"), NOW, "test")
    workspace = OpenDepot(store, 0, clock=SteppedClock(NOW), past_days=False, planner=remembering)
    with closing(workspace):
        window = open_window(workspace)
        wait(qtbot, window, lambda: window.context.live and window.context.live.schedule)
        yield window
        window.shut()


def case(window):
    return window.context.live.schedule.case


def test_caps_are_previewed_and_reach_the_plan(qtbot, window):
    pile_item(window, 1, "Cap its power…")
    dialog(window).inputs[0].setValue(40)
    confirm(qtbot, window)
    wait(qtbot, window, lambda: case(window).piles.each[0].cap)
    assert case(window).piles.each[0].cap.kw == 40
    assert tile(window, 1).note[-1] in ("Cap 40 kW", "pending")
    menu_item(window, "Control", "Cap the site's power…")
    dialog(window).inputs[0].setValue(20)
    dialog(window).inputs[1].setCurrentText("Until released")
    assert "would leave" in previewed(qtbot, window).verdict.label.text()
    confirm(qtbot, window)
    wait(qtbot, window, lambda: case(window).site_cap)
    assert max(window.context.live.schedule.plan.grid_kw) <= 20.01


def test_the_peak_and_an_expectation_come_back_on_the_overview(qtbot, window):
    screen = overview(window)
    click(screen.peak)
    choose(open_menu(), "Enter the peak so far…")
    dialog(window).peak.setValue(321)
    confirm(qtbot, window)
    wait(qtbot, window, lambda: screen.peak.reading.value == "321")
    menu_item(window, "Control", "Expect trips to use more…")
    dialog(window).inputs[1].setCurrentText("Today and tomorrow")
    confirm(qtbot, window)
    wait(qtbot, window, lambda: "Consumption +30%" in screen.ready.reading.aside)


def test_one_click_gives_a_long_duty_to_a_larger_bus(qtbot, window):
    duty = Duty(id="1", out="15:00", back="23:00", kwh=260, bus="E07")
    timetable = Timetable(day_types=[DayType(name="Daily", duties=[duty])])
    window.context.configure(window.context.depot.but(timetable=timetable))
    run_until(qtbot, window, window.banner.offer.isVisible)
    assert window.banner.offer.text().startswith("Swap E07 with E0")
    assert overview(window).ready.reading.value == "6"
    click(window.banner.offer)
    wait(qtbot, window, lambda: window.context.live.snapshot.overrides)
    run_until(qtbot, window, lambda: overview(window).ready.reading.value == "7")
