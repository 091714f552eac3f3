from dataclasses import replace

import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest

from pebgui.domain.case import Stay
from pebgui.domain.plan import ShortDeparture, storage_soc
from pebgui.domain.snapshot import Place
from pebgui.ui.schedule.gantt import ROW
from pebgui.ui.schedule.lanes import Lanes, StretchKind, bus_soc
from pebgui.ui.schedule.summary import proven_gap
from tests.ui.operating import bus_item, click


@pytest.fixture
def screen(qapp, still_window):
    page = still_window.show_screen("schedule")
    qapp.processEvents()
    return page


@pytest.mark.parametrize("by_pile", [False, True])
def test_both_views_hold_every_block_once(busy_scene, by_pile):
    lanes = Lanes(busy_scene.schedule, busy_scene.snapshot, by_pile)
    assert len(lanes.keys) == (10 if by_pile else 24)
    stretches = [s for row in range(len(lanes.keys)) for s in lanes[row].stretches]
    charges = sorted((s.bus, s.pile, s.kwh) for s in stretches if s.kind is StretchKind.CHARGE)
    assert charges == sorted((b.bus, b.pile, b.kwh) for b in busy_scene.schedule.plan.charging)


def test_a_bus_that_may_not_charge_yet_is_not_drawn_as_away(busy_scene):
    schedule, snapshot = busy_scene.schedule, busy_scene.snapshot
    idle = (Stay(arrive=schedule.case.steps, depart=schedule.case.steps, trip_kwh=0),)
    buses = [bus.but(stays=idle, running_steps=0) for bus in schedule.case.buses]
    lanes = Lanes(replace(schedule, case=schedule.case.but(buses=buses)), snapshot, False)
    for row, bus in enumerate(snapshot.buses):
        trips = [s.end_s for s in lanes[row].stretches if s.kind is StretchKind.TRIP]
        assert len(trips) == (bus.place is Place.AWAY)


def test_the_drawn_socs_keep_the_limits_that_the_plan_keeps(busy_scene):
    case, plan = busy_scene.schedule.case, busy_scene.schedule.plan
    for bus in case.buses:
        socs = [soc for _, soc in bus_soc(case, plan, bus)]
        assert bus.min_soc <= min(socs) < max(socs) <= 1.001
    socs = storage_soc(case, plan)
    assert min(socs) == pytest.approx(case.storage.min_soc, abs=0.01)
    assert max(socs) <= 1.001


def test_cost_and_gap_leave_out_the_peak_that_is_due_anyway(screen, busy_scene):
    schedule = busy_scene.schedule
    case = schedule.case.but(capacity_charge_per_kw=100, peak_already_paid_kw=1000)
    plan = schedule.plan.but(cost=105_000, capacity_cost=100_500, lower_bound=104_900)
    schedule = replace(schedule, case=case, plan=plan)
    screen.summary.draw(busy_scene, schedule)
    assert (screen.summary.cost.text(), screen.summary.demand.text()) == ("5,000 CNY", "500 CNY")
    assert screen.summary.gap.text() == "100 CNY, 2.0%"
    assert proven_gap(replace(schedule, plan=plan.but(lower_bound=None))) is None


def test_zoom_and_pan_stay_within_the_plan_and_move_the_plots(qtbot, screen):
    gantt, first_s = screen.gantt, screen.gantt.start_s
    for _ in range(12):
        click(screen.zoom_in)
    assert (gantt.start_s, gantt.length_s) == (first_s, 3600)
    QTest.keyClick(gantt, Qt.Key.Key_Left)
    QTest.keyClick(gantt, Qt.Key.Key_Right)
    span = [first_s + 450, first_s + 4050]
    qtbot.waitUntil(lambda: screen.storage_plot.item.viewRange()[0] == span)
    click(screen.whole)
    assert (gantt.start_s, gantt.length_s) == (first_s, 86_400)


def test_clicking_a_charge_on_a_pile_shows_that_bus(qtbot, screen):
    click(screen.by.buttons[1])
    gantt = screen.gantt
    charge = max(gantt.lanes[2].stretches, key=lambda s: s.end_s - s.start_s)
    middle = QPoint(gantt.x_of((charge.start_s + charge.end_s) / 2), gantt.y_of(2) + ROW // 2)
    click(gantt.viewport(), middle)
    qtbot.waitUntil(lambda: screen.bus_plot.legend.unit == charge.bus)
    assert screen.bus_plot.floor.value() == 20


def test_the_queue_leads_to_a_bus_in_the_schedule(still_window):
    bus_item(still_window, "B23", "Show in the schedule")
    assert still_window.stack.key == "schedule"
    assert still_window.stack.pages["schedule"].gantt.key == "B23"


def test_without_a_plan_it_says_so(still_window, screen, busy_scene):
    still_window.context.desk.shown = replace(busy_scene, schedule=None)
    still_window.tick()
    assert screen.empty.isVisible()
    assert not screen.export.isEnabled()
    assert "no plan" in screen.export.toolTip()


def test_only_a_trip_that_would_end_below_the_floor_is_drawn_as_short(busy_scene):
    schedule = busy_scene.schedule
    reserve_kwh = schedule.case.buses[0].stays[0].reserve_kwh
    for kwh, kind in ((1, StretchKind.THIN_TRIP), (reserve_kwh + 1, StretchKind.SHORT_TRIP)):
        plan = schedule.plan.but(short_departures=[ShortDeparture(bus="B01", stay=0, kwh=kwh)])
        lane = Lanes(replace(schedule, plan=plan), busy_scene.snapshot, False)[0]
        assert [stretch.kind for stretch in lane.stretches if stretch.short_kwh] == [kind]
        assert lane.short == (kind is StretchKind.SHORT_TRIP)


def test_no_wear_is_listed_without_a_storage(screen, busy_scene):
    assert screen.summary.wear.isVisible()
    bare = replace(busy_scene, depot=busy_scene.depot.but(storage=None))
    screen.summary.draw(bare, bare.schedule)
    assert not screen.summary.wear.isVisible()
