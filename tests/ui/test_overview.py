import math
from concurrent.futures import Future
from dataclasses import replace
from itertools import combinations

import pytest
from hypothesis import given
from hypothesis import strategies as st
from PySide6.QtCore import QRect, QSize, Qt
from PySide6.QtTest import QTest

from pebgui.domain.actions import Override, OverrideKind, Preview, Release, ShortBus
from pebgui.domain.alarms import Alarm, Priority
from pebgui.domain.clock import HOUR, MINUTE
from pebgui.domain.plan import ShortDeparture
from pebgui.domain.snapshot import (
    Authority,
    CommandState,
    Mode,
    PileState,
    Place,
    Quality,
    Value,
    Wait,
)
from pebgui.ui.acting.preview import verdict
from pebgui.ui.kit.theme import Tone
from pebgui.ui.overview import figures, tiles
from pebgui.ui.overview.buses import doing
from pebgui.ui.overview.piles import arrange
from pebgui.ui.overview.power import averaged, measured_steps, read_out
from tests.ui.operating import (
    click,
    dialog,
    open_menu,
    overview,
    pile_item,
    queue_row,
    tile,
)
from tests.ui.still import show

WAITING = {"place": Place.PARKED, "need_min": 20, "pile": None, "wait": Wait.NO_PILE}


def order(window):
    return [row.bus.id for row in overview(window).queue.table.rows]


def test_before_the_first_cycle_it_says_so(window):
    assert overview(window).empty.isVisible()
    assert window.header.mode.text() == "Starting"


def test_the_queue_is_by_laxity_and_the_selection_follows_its_bus(still_window):
    window = still_window
    show(window, buses={"B01": {**WAITING, "laxity_min": -4}, "B02": {**WAITING, "laxity_min": -9}})
    assert order(window)[:2] == ["B02", "B01"]
    laxities = [row.bus.laxity_min for row in overview(window).queue.table.rows if row.bus.starts]
    assert laxities == sorted(laxities)
    overview(window).queue.show_bus("B02")
    show(window, buses={"B02": {"laxity_min": 500}})
    assert order(window).index("B02") > 2
    assert overview(window).queue.table.current.bus.id == "B02"


def test_a_bus_at_risk_is_listed_even_while_it_is_away(still_window, busy_scene):
    away = next(bus.id for bus in busy_scene.snapshot.buses if bus.place is Place.AWAY)
    assert away not in order(still_window)
    show(
        still_window, buses={away: {"short_kwh": 14, "short_at": busy_scene.snapshot.at + 6 * HOUR}}
    )
    assert order(still_window)[0] == away
    assert queue_row(still_window, away)["Status"].startswith("14 kWh short at 14:34")


def test_every_wait_has_its_own_words(busy_scene):
    bus = replace(busy_scene.snapshot.buses[0], place=Place.PARKED, starts=busy_scene.snapshot.at)
    assert len({doing(replace(bus, wait=wait), busy_scene) for wait in Wait}) == len(Wait)
    assert doing(replace(bus, wait=Wait.CHEAPER_LATER), busy_scene) == "Cheaper at 08:34"


def test_unknown_is_a_dash_and_stale_shows_its_age(still_window, busy_scene):
    then = busy_scene.snapshot.at - 12 * MINUTE
    show(
        still_window,
        grid_kw=Value(842, Quality.STALE, then),
        piles={1: {"state": PileState.OFFLINE, "power_kw": Value(None, Quality.STALE)}},
        buses={
            "B01": {**WAITING, "soc": Value(None, Quality.STALE)},
            "B02": {**WAITING, "soc": Value(0.4, Quality.STALE, then), "laxity_min": 8},
        },
    )
    site = overview(still_window).site.reading
    assert (site.value, site.note, site.tone) == ("842?", "Meter: 12 min old", Tone.WARNING)
    assert tile(still_window, 1).power == queue_row(still_window, "B01")["SOC"] == "–"
    assert queue_row(still_window, "B02")["SOC"] == "40%? 12 min old"
    assert queue_row(still_window, "B02")["Laxity"] == "+8 min?"


def test_over_the_limit_is_an_alarm_colour_with_words(still_window):
    assert overview(still_window).site.reading.tone is Tone.NORMAL
    show(still_window, grid_kw=Value(1540))
    reading = overview(still_window).site.reading
    assert (reading.note, reading.tone) == ("40 kW over the limit", Tone.ALARM)


@pytest.mark.parametrize(
    ("changes", "note"),
    [
        ({"command": CommandState.PENDING}, "Forced off to 09:04, pending"),
        ({"command": CommandState.CONFIRMED}, "Forced off to 09:04, confirmed"),
        ({"command": CommandState.FAILED}, "Command for 0 kW failed"),
        (
            {"command": CommandState.CONFIRMED, "authority": Authority.GUARD},
            "Guard holds it at 0 kW",
        ),
    ],
)
def test_commanded_and_measured_are_shown_apart(still_window, busy_scene, changes, note):
    now = busy_scene.snapshot.at
    off = Override(OverrideKind.FORCE_OFF, "x", now, now + 30 * MINUTE, pile=1)
    pile = {"commanded_kw": 0, "power_kw": Value(117), **changes}
    show(still_window, overrides=(off,), piles={1: pile})
    assert (tile(still_window, 1).note[0], tile(still_window, 1).power) == (note, "117 kW")


def test_a_pile_is_overridden_and_released_by_keyboard_alone(qtbot, still_window, busy_scene):
    window, desk = still_window, still_window.context.desk
    grid = overview(window).piles.grid
    for key in (Qt.Key.Key_Right, Qt.Key.Key_Down, Qt.Key.Key_Return):
        QTest.keyClick(grid, key)
    for key in (Qt.Key.Key_Down, Qt.Key.Key_Down, Qt.Key.Key_Return):
        QTest.keyClick(open_menu(), key)
    QTest.keyClick(dialog(window), Qt.Key.Key_Return)
    (override,) = desk.actions
    assert (override.kind, override.pile) == (OverrideKind.FORCE_OFF, 7)
    show(window, overrides=(override,))
    QTest.keyClick(grid, Qt.Key.Key_Backspace)
    assert desk.actions[1] == Release(override.id, window.context.operator)


def test_an_open_dialog_keeps_its_target_and_runs_from_its_confirmation(still_window, busy_scene):
    pile_item(still_window, 3, "Force off…")
    overview(still_window).show_pile(5)
    later = busy_scene.snapshot.at + HOUR
    show(still_window, at=later)
    click(dialog(still_window).confirm)
    (override,) = still_window.context.desk.actions
    assert (override.pile, override.since, override.until) == (3, later, later + 30 * MINUTE)


def test_a_late_preview_of_an_older_question_is_never_shown(qtbot, still_window):
    asked = []
    still_window.context.desk.preview = lambda override: asked.append(Future()) or asked[-1]
    pile_item(still_window, 3, "Force off…")
    qtbot.waitUntil(lambda: len(asked) == 1)
    dialog(still_window).inputs[0].setCurrentText("2 h")
    asked[0].set_result(Preview(11, 0, (), ()))
    qtbot.waitUntil(lambda: len(asked) == 2)
    assert dialog(still_window).effect.cost.text() == "–"
    asked[1].set_result(Preview(22, 0, (), ()))
    qtbot.waitUntil(lambda: dialog(still_window).effect.cost.text() == "+22 CNY")


def test_a_preview_tells_harm_from_what_was_short_anyway(busy_scene):
    at = busy_scene.snapshot.at + HOUR
    old, new = ShortBus("B01", 10, at), ShortBus("B02", 14, at)

    def told(short, before, uncovered=0):
        return verdict(Preview(0, 0, short, before, uncovered), busy_scene)

    assert told((old, new), (old,)) == ("B02 would leave 14 kWh short at 09:34.", Tone.ALARM)
    assert told((replace(old, kwh=40),), (old,))[1] is Tone.ALARM
    assert told((replace(old, departs=at - MINUTE),), (old,))[1] is Tone.ALARM
    eased = "B01 would still leave 4 kWh short at 09:34. As it is: 10 kWh short at 09:34."
    assert told((replace(old, kwh=4),), (old,)) == (eased, Tone.WARNING)
    assert told((), (old,))[0].endswith("No longer short: B01.")
    thin = "B02 would leave 14 kWh short of its reserve at 09:34."
    assert told((replace(new, reserve_kwh=20),), ()) == (thin, Tone.WARNING)
    later = replace(new, departs=at + HOUR)
    assert told((replace(old, reserve_kwh=20), later), ())[0].startswith("B02")
    assert told((), (), 2) == ("2 trips would have no bus.", Tone.ALARM)


@given(st.integers(1, 100), st.integers(760, 1800), st.integers(210, 500))
def test_all_piles_are_in_view_and_none_overlaps(count, width, height):
    boxes = arrange(count, QSize(width, height))
    assert len(boxes) == count
    assert all(QRect(0, 0, width + 1, height).contains(box) for box in boxes)
    assert boxes[0].width() >= tiles.SMALL.width()
    assert boxes[0].height() >= tiles.SMALL.height()
    assert not any(a.intersects(b) for a, b in combinations(boxes[:30], 2))


def test_the_measured_curve_breaks_at_a_gap(busy_scene):
    first, second, third, fourth = busy_scene.trend
    assert not any(map(math.isnan, measured_steps(busy_scene.trend)[1]))
    for trend in ((first, third, fourth), (first, replace(second, estimated=True), third, fourth)):
        assert [math.isnan(kw) for kw in measured_steps(averaged(trend, 5))[1]].index(True) == 2
    (step,) = averaged(busy_scene.trend, 5)
    assert step.grid_kw == pytest.approx(sum(minute.grid_kw for minute in busy_scene.trend) / 4)


def test_the_cursor_reads_the_meter_before_now_and_the_plan_after(qtbot, still_window, busy_scene):
    now, schedule = busy_scene.snapshot.at, busy_scene.schedule
    assert read_out(busy_scene, now - MINUTE / 2)[:2] == [
        ("08:33", "Measured"),
        ("Site", f"{busy_scene.trend[-1].grid_kw:,.0f} kW"),
    ]
    assert read_out(busy_scene, now - HOUR) == [("07:34", "Not measured")]
    cursor = overview(still_window).power.cursor_line
    qtbot.waitUntil(lambda: overview(still_window).power.now.value() == now.timestamp())
    cursor.setFocus()
    QTest.mouseMove(cursor, cursor.rect().center() * 1.5)
    step = int((cursor.at_s - schedule.case.start.timestamp()) // 300)
    assert cursor.lines[0][1] == "Planned"
    assert cursor.lines[1] == ("Site", f"{schedule.plan.grid_kw[step]:,.0f} kW")
    assert not cursor.grab().isNull()


def test_no_peak_is_aimed_at_where_peaks_cost_nothing(busy_scene):
    tariff = busy_scene.depot.tariff
    free = tariff.but(demand=tariff.demand.but(price_per_kw=0))
    scene = replace(busy_scene, depot=busy_scene.depot.but(tariff=free))
    assert "aiming under" in figures.billing_peak(busy_scene).note[0]
    assert "no demand charge" in figures.billing_peak(scene).note[0]
    assert figures.site_power(busy_scene).bar.mark > 0
    assert figures.site_power(scene).bar.mark is None


def test_no_start_is_promised_on_a_pile_that_is_silent(still_window):
    plugged = {"place": Place.PLUGGED, "pile": 1, "call_pile": None, "wait": Wait.STARTING}
    show(still_window, buses={"B01": plugged})
    assert queue_row(still_window, "B01")["Status"].startswith("Plugged in, starts")
    show(still_window, piles={1: {"state": PileState.OFFLINE}})
    assert queue_row(still_window, "B01")["Status"] == "Pile 1 does not answer"


def test_a_bus_whose_soc_is_not_known_is_not_counted_as_ready(busy_scene):
    first, *others = busy_scene.snapshot.buses
    buses = replace(first, soc=Value(None, Quality.ESTIMATED)), *others
    reading = figures.readiness(
        replace(busy_scene, snapshot=replace(busy_scene.snapshot, buses=buses))
    )
    assert (reading.value, reading.tone) == ("23", Tone.WARNING)


def test_a_lack_of_reserve_is_only_as_loud_as_its_alarm(still_window, busy_scene):
    window, schedule, now = still_window, busy_scene.schedule, busy_scene.snapshot.at
    reserve_kwh = schedule.case.buses[0].stays[0].reserve_kwh

    def shown(kwh, *alarms, **changes):
        plan = schedule.plan.but(short_departures=[ShortDeparture(bus="B01", stay=0, kwh=kwh)])
        window.context.desk.shown = replace(busy_scene, schedule=replace(schedule, plan=plan))
        short = {**WAITING, "short_kwh": kwh, "short_at": now + HOUR, "departs": now + HOUR}
        show(window, buses={"B01": short}, alarms=alarms, **changes)
        figure, cells = overview(window).ready.reading, overview(window).queue.table.records.cells
        status = cells(order(window).index("B01"))[-2]
        return figure, status

    figure, status = shown(2)
    assert (figure.value, figure.note[0]) == ("23", "1 lacks only some reserve")
    assert status.text == "2 kWh short of its reserve · No free pile"
    assert figure.tone is status.tone is Tone.NORMAL
    summary = window.show_screen("schedule").summary
    assert summary.short.isHidden()
    assert "1 bus lacks some reserve" in summary.notes.label.text()
    assert shown(2, mode=Mode.STOPPED)[0].note == "No new charge starts"
    alarm = Alarm("short:B01", Priority.MEDIUM, "Short", "", now, buses=("B01",))
    assert {part.tone for part in shown(reserve_kwh, alarm)} == {Tone.WARNING}
    assert shown(2, alarm)[1].text == "Reserve −2 kWh · No free pile"
    assert "Reserve" not in shown(reserve_kwh + 1, alarm)[1].text
    assert {part.tone for part in shown(reserve_kwh + 1)} == {Tone.ALARM}
    assert window.show_screen("schedule").summary.short.label.text() == "1 bus leaves short."


def test_the_gravest_shortage_is_named_and_listed_first(still_window, busy_scene):
    now = busy_scene.snapshot.at
    alarm = Alarm("short:B01", Priority.MEDIUM, "Short", "", now, buses=("B01",))
    buses = {
        f"B0{n}": {**WAITING, "short_kwh": 9, "short_at": now + n * HOUR, "laxity_min": n}
        for n in (1, 2)
    }
    show(still_window, buses=buses, alarms=(alarm,))
    screen = overview(still_window)
    assert screen.ready.reading.note[0] == "B02: 9 kWh short at 10:34 (+1)"
    assert order(still_window)[:2] == ["B02", "B01"]
    click(screen.ready)
    assert screen.queue.table.current.bus.id == "B02"
