"""An operator's jobs, clicked through on the real controller, mock depot and file."""

import json

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QFileDialog

from db import Store
from pebgui.domain.actions import OverrideKind
from pebgui.domain.case import Case, Strategy
from pebgui.domain.clock import DAY, MINUTE
from pebgui.domain.simulation import Disturbance, DisturbanceKind
from pebgui.domain.snapshot import Mode, PileState, Place, Quality
from pebgui.ui.kit.text import clock
from pebgui.ui.kit.theme import Tone
from pebgui.ui.overview.tiles import release_button
from tests.ui.operating import (
    bus_item,
    click,
    confirm,
    dialog,
    menu_item,
    overview,
    pile_item,
    previewed,
    queue_row,
    run_until,
    tile,
    tile_box,
    wait,
)


def snapshot(window):
    return window.context.live.snapshot


def bus(window, name):
    return next(view for view in snapshot(window).buses if view.id == name)


def charging(window):
    return [pile for pile in snapshot(window).piles if pile.state is PileState.CHARGING]


def leaving_in(window, minutes):
    """The first bus in the depot that stays for at least so long."""
    soonest = snapshot(window).at + minutes * MINUTE
    staying = (
        b for b in snapshot(window).buses if b.place is not Place.AWAY and b.departs >= soonest
    )
    return min(staying, key=lambda view: view.departs)


@pytest.fixture(autouse=True)
def no_error_is_logged(caplog):
    yield
    assert not [r.getMessage() for r in caplog.get_records("call") if r.levelname == "ERROR"]


@pytest.fixture
def window(qtbot, live_window):
    run_until(qtbot, live_window, lambda: len(charging(live_window)) >= 3)
    return live_window


def test_find_the_bus_at_risk_and_why_then_delay_it(qtbot, window):
    assert overview(window).ready.reading.value == "24"
    victim = leaving_in(window, 20)
    menu_item(window, "Simulation", "A bus loses charge…")
    dialog(window).target.setCurrentText(victim.id)
    dialog(window).amount.setValue(round((victim.soc.value - 0.22) * 324))
    confirm(qtbot, window)
    run_until(
        qtbot, window, lambda: window.banner.text.text().startswith(f"{victim.id} will leave")
    )

    ready = overview(window).ready
    assert (ready.reading.value, ready.reading.tone) == ("23", Tone.ALARM)
    assert ready.reading.note[0].startswith(victim.id)
    assert window.banner.remedy.text()
    click(ready)
    table = overview(window).queue.table
    assert table.current.bus.id == table.rows[0].bus.id == victim.id
    row = queue_row(window, victim.id)
    assert row["Laxity"].startswith("−")
    assert "kWh short · " in row["Status"]

    bus_item(window, victim.id, "Delay departure…")
    dialog(window).inputs[0].setValue(45)
    leaves = clock(victim.departs + 45 * MINUTE, window.context.depot.site.zone)
    assert dialog(window).confirm.text() == f"Delay to {leaves}"
    assert [short.bus for short in previewed(qtbot, window).preview.short_before] == [victim.id]
    confirm(qtbot, window)
    wait(qtbot, window, lambda: queue_row(window, victim.id)["Leaves"] == leaves)
    assert queue_row(window, victim.id)["Laxity"].startswith("+")
    assert "Delayed" in queue_row(window, victim.id)["Status"]

    click(overview(window).queue.back)
    wait(qtbot, window, lambda: bus(window, victim.id).departs == victim.departs)


def test_force_a_pile_on_for_30_minutes_and_see_the_plan_adapt(qtbot, window):
    def idle():
        soon = snapshot(window).at + 10 * MINUTE
        piles = (p for p in snapshot(window).piles if p.bus and p.state is not PileState.CHARGING)
        return [
            p
            for p in piles
            if bus(window, p.bus).departs > soon + 20 * MINUTE
            and bus(window, p.bus).soc.value < 0.8
        ]

    run_until(qtbot, window, idle)
    pile = idle()[0]
    pile_item(window, pile.number, "Force on…")
    assert dialog(window).inputs[0].currentText() == "30 min"
    QTest.keyClicks(dialog(window).reason, "Driver asked")
    panel = previewed(qtbot, window)
    assert panel.verdict.label.text() == "Every bus would leave charged."
    assert panel.cost.text().endswith("CNY")
    confirm(qtbot, window)
    wait(qtbot, window, lambda: snapshot(window).overrides)
    (override,) = snapshot(window).overrides
    assert (override.by, override.reason) == ("Night shift", "Driver asked")
    assert override.until - override.since == 30 * MINUTE
    assert window.header.overrides.text() == "1 override"

    def planned():
        schedule = window.context.live.schedule
        blocks = (b for b in schedule.plan.charging if (b.bus, b.pile) == (pile.bus, pile.number))
        return any(
            b.start == 0 and schedule.case.time_of(b.end + 1) > override.until for b in blocks
        )

    run_until(
        qtbot, window, lambda: planned() and tile(window, pile.number).note[0].endswith("confirmed")
    )
    until = clock(override.until, window.context.depot.site.zone)
    assert tile(window, pile.number).note[0] == f"Forced on to {until}, confirmed"
    assert tile(window, pile.number).state.word == "Charging"

    click(overview(window).piles.grid, release_button(tile_box(window, pile.number)).center())
    wait(qtbot, window, lambda: not snapshot(window).overrides)
    assert not tile(window, pile.number).held


def test_a_failed_pile_from_alarm_to_recovery(qtbot, window):
    number = charging(window)[-1].number
    menu_item(window, "Simulation", "A pile fails…")
    dialog(window).target.setCurrentText(str(number))
    confirm(qtbot, window)
    run_until(qtbot, window, lambda: window.banner.alarm and window.banner.alarm.pile == number)
    assert tile(window, number).state.word == "Fault"

    window.show_screen("schedule")
    click(window.banner.point)
    grid = window.stack.pages[window.stack.key].piles.grid
    assert grid.tiles[grid.current].number == number
    click(window.banner.acknowledge)
    wait(qtbot, window, lambda: window.banner.word.text() == "Acknowledged")
    pile_item(window, number, "Take out of service…")
    confirm(qtbot, window)
    wait(qtbot, window, lambda: tile(window, number).state.word == "Out of service")
    wait(
        qtbot,
        window,
        lambda: all(b.pile != number for b in window.context.live.schedule.plan.charging),
    )

    menu_item(window, "Simulation", "End all disturbances")
    pile_item(window, number, "Back to automatic")
    run_until(qtbot, window, lambda: not snapshot(window).alarms and not snapshot(window).overrides)
    assert tile(window, number).state.word in ("Free", "Waiting", "Charging", "Finished")
    assert window.banner.word.text() == "No alarms"

    log = window.show_screen("alarms").log
    QTest.keyClicks(log.search, "night")
    kinds = ["Released", "Override", "Acknowledged"]
    wait(
        qtbot, window, lambda: [log.table.texts(n)[1] for n in range(len(log.table.rows))] == kinds
    )
    assert log.table.texts(0)[3] == "Night shift"


def test_stop_all_and_resume(qtbot, window):
    click(window.header.stop)
    run_until(qtbot, window, lambda: snapshot(window).mode is Mode.STOPPED and not charging(window))
    assert window.header.mode.text() == "Stopped"
    assert "by Night shift" in window.hold.remedy.text()
    assert overview(window).storage.measured.text() == "Resting"

    click(window.hold.resume)
    run_until(qtbot, window, lambda: charging(window) and snapshot(window).mode is Mode.AUTOMATIC)
    assert not window.hold.isVisible()
    now = snapshot(window).at
    history = window.context.desk.history
    wait(
        qtbot,
        window,
        lambda: [r.ended_by for r in history.overrides(now - DAY, now + DAY)] == ["Night shift"],
    )


def test_every_other_override_is_previewed_and_comes_into_force(qtbot, live_window):
    window = live_window
    first, second = leaving_in(window, 15).id, leaving_in(window, 40).id
    bus_item(window, first, "Charge first…")
    confirm(qtbot, window)
    bus_item(window, second, "Swap with another bus…")
    confirm(qtbot, window)
    bus_item(window, leaving_in(window, 25).id, "Withdraw…")
    previewed(qtbot, window)
    confirm(qtbot, window)
    pile_item(window, 2, "Force off…")
    confirm(qtbot, window)
    click(overview(window).storage.set_power)
    direction, power, _ = dialog(window).inputs
    direction.setCurrentText("Discharge")
    power.setValue(80)
    confirm(qtbot, window)
    menu_item(window, "Control", "Pause automatic control…")
    confirm(qtbot, window)
    wait(qtbot, window, lambda: len(snapshot(window).overrides) == 6)
    held = {override.kind: override for override in snapshot(window).overrides}
    assert held[OverrideKind.STORAGE_POWER].power_kw == -80
    assert clock(held[OverrideKind.SWAP].until, window.context.depot.site.zone) == "03:00"

    click(window.header.overrides)
    for left in range(5, -1, -1):
        dialog(window).table.selectRow(0)
        click(dialog(window).confirm)
        wait(qtbot, window, lambda left=left: len(snapshot(window).overrides) == left)


def test_a_blind_pile_is_told_its_bus_and_soc(qtbot, window):
    pile = max(charging(window), key=lambda pile: pile.until)
    window.context.desk.simulation.inject(Disturbance(DisturbanceKind.PILE_BLIND, pile=pile.number))
    since = snapshot(window).at
    run_until(qtbot, window, lambda: snapshot(window).at > since + MINUTE)
    pile_item(window, pile.number, "Say which bus is here…")
    assert dialog(window).pile.currentData() == pile.number
    assert dialog(window).bus.currentData() == pile.bus
    confirm(qtbot, window)
    bus_item(window, pile.bus, "Enter SOC…")
    # Far from what the yard gateway says, or control would go on believing that.
    entered = 90 if bus(window, pile.bus).soc.value < 0.55 else 20
    QTest.keyClicks(dialog(window).soc, str(entered))
    confirm(qtbot, window)
    wait(qtbot, window, lambda: bus(window, pile.bus).soc.quality is Quality.ENTERED)
    assert queue_row(window, pile.bus)["SOC"] == f"≈{entered}%"


def test_a_refused_action_leaves_its_dialog_open_with_the_cause(qtbot, window):
    pile = charging(window)[0]
    pile_item(window, pile.number, "Say which bus is here…")
    dialog(window).bus.setCurrentText(next(b.id for b in snapshot(window).buses if b.pile is None))
    click(dialog(window).confirm)
    wait(qtbot, window, dialog(window).problem.isVisible)
    assert pile.bus in dialog(window).problem.label.text()
    assert dialog(window).confirm.isEnabled()


def test_shelving_needs_a_reason_and_can_be_undone(qtbot, live_window):
    window = live_window
    window.context.desk.simulation.inject(Disturbance(DisturbanceKind.STORAGE_FAULT))
    run_until(qtbot, window, lambda: window.banner.alarm)
    card = window.show_screen("alarms").alarms
    click(card.shelve)
    QTest.keyClick(dialog(window).reason, Qt.Key.Key_Return)
    assert "reason" in dialog(window).problem.label.text()
    QTest.keyClicks(dialog(window).reason, "Service is called")
    confirm(qtbot, window)
    wait(qtbot, window, lambda: window.banner.alarm is None)
    assert window.banner.more.text() == "1 shelved"
    assert card.table.texts(0)[-1].startswith("Shelved until")
    click(card.shelve)
    wait(qtbot, window, lambda: window.banner.alarm)


def test_choose_the_strategy_export_the_case_and_back_up(qtbot, live_window, tmp_path, monkeypatch):
    window = live_window
    menu_item(window, "Control", "Planning strategy…")
    dialog(window).choices[Strategy.UNCOORDINATED].click()
    confirm(qtbot, window)
    screen = window.show_screen("schedule")
    wait(qtbot, window, lambda: screen.summary.strategy.text() == "Uncoordinated")

    targets = [tmp_path / "copy.sqlite", tmp_path / "case.json"]
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(targets.pop()), ""))
    shown = window.context.live.schedule.case
    click(screen.export)
    menu_item(window, "File", "Back up…")
    wait(qtbot, window, lambda: sum("is saved as" in text for text in window.toasts.texts) == 2)
    assert Case.model_validate(json.loads((tmp_path / "case.json").read_text("utf-8"))) == shown
    copy = Store.open(tmp_path / "copy.sqlite")
    assert copy.depot().policy.strategy is Strategy.UNCOORDINATED
    copy.close()


def test_opening_another_depot(qtbot, live_window, demo, tmp_path, monkeypatch):
    window = live_window
    (tmp_path / "junk.sqlite").write_text("not a depot" * 100, "utf-8")
    empty = demo.but(
        site=demo.site.but(name="Yard 2"), piles=(), buses=(), storage=None, timetable={}
    )
    Store.create(tmp_path / "other.sqlite", empty, snapshot(window).at, "").close()
    targets = [tmp_path / "other.sqlite", tmp_path / "junk.sqlite"]
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: (str(targets.pop()), ""))
    menu_item(window, "File", "Open depot…")
    wait(qtbot, window, lambda: any("junk.sqlite" in text for text in window.toasts.texts))
    assert window.header.depot_name.text() == demo.site.name

    menu_item(window, "File", "Open depot…")
    wait(qtbot, window, lambda: window.header.depot_name.text() == "Yard 2" and window.context.live)
    for key in ("schedule", "alarms", "overview"):
        assert not window.show_screen(key).grab().isNull()
    assert overview(window).ready.reading.note == "The depot has no buses"
    assert not overview(window).storage.isVisible()
