import logging
import sys
import threading
import wave
from concurrent.futures import Future
from dataclasses import replace

import pytest
from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QTextDocument
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QLabel, QPushButton, QScrollArea, QWidget

from pebgui.domain.actions import Acknowledge, OverrideKind
from pebgui.domain.alarms import Alarm, Priority
from pebgui.domain.clock import DAY
from pebgui.domain.errors import NotSaved
from pebgui.domain.passphrase import hash_passphrase, matches
from pebgui.domain.simulation import DisturbanceKind
from pebgui.domain.snapshot import Source
from pebgui.ui.frame import sound
from pebgui.ui.frame.faults import ErrorCollector
from pebgui.ui.frame.simulation import TROUBLES
from pebgui.ui.frame.stop_overlay import show_stop_overlay
from pebgui.ui.kit.theme import DARK, theme
from tests.ui.operating import (
    click,
    confirm,
    dialog,
    dialogs,
    menu_item,
    open_menu,
    overview,
    pile_item,
    tile_box,
    wait,
)
from tests.ui.still import StillDesk, StillWorkspace, show


def alarm(scene, key, priority=Priority.HIGH, **changes):
    return Alarm(key, priority, f"Text of {key}", f"Remedy of {key}", scene.snapshot.at, **changes)


def in_dialog(window, *steps):
    """Take the steps, one after another, in the modal dialog that is about to open."""
    steps = list(steps)
    timer = QTimer(window, interval=20)

    def step():
        shown = dialogs(window)
        if shown and shown[-1].confirm.isEnabled():
            if len(steps) == 1:
                timer.stop()
            steps.pop(0)(shown[-1])

    timer.timeout.connect(step)
    timer.start()


def typing(passphrase):
    def step(box):
        box.passphrase.setText(passphrase)
        click(box.confirm)

    return step


@pytest.fixture(scope="module")
def hashed():
    return hash_passphrase("depot café 7")


@pytest.fixture
def protected(still_window, hashed):
    desk = still_window.context.desk
    desk.depot = desk.depot.but(policy=desk.depot.policy.but(supervisor_hash=hashed))
    still_window.tick()
    return still_window


def test_the_header_shows_the_sites_time_and_what_kind_of_depot_it_is(still_window):
    header = still_window.header
    assert (header.time.text(), header.source.text()) == ("08:34:00", "SIMULATION")
    show(still_window, source=Source.LIVE)
    assert header.source.text() == "LIVE"
    assert set(TROUBLES) == set(DisturbanceKind)


def test_a_hung_cycle_is_shown_by_the_windows_own_timer(qtbot, still_window):
    still_window.context.desk.age_s = 1200
    qtbot.waitUntil(lambda: still_window.header.cycle_age.text() == "Cycle 20 min ago")
    assert still_window.header.mode.text() == "Not running"
    assert still_window.header.plan_age.property("tone") == "warning"
    assert "has stopped" in still_window.banner.text.text()


def test_the_banner_shows_the_worst_alarm_that_still_asks(still_window, busy_scene):
    alarms = (
        alarm(busy_scene, "seen", acknowledged_by="x"),
        alarm(busy_scene, "over", active=False),
        alarm(busy_scene, "shelved", shelved_until=busy_scene.snapshot.at + DAY),
        alarm(busy_scene, "new", Priority.LOW),
    )
    show(still_window, alarms=alarms)
    banner = still_window.banner
    assert (banner.text.text(), banner.remedy.text()) == ("Text of new", "Remedy of new")
    assert (banner.more.text(), still_window.rail.buttons["alarms"].badge[0]) == ("3 more", 2)
    assert not dialogs(still_window)
    click(banner.acknowledge)
    assert still_window.context.desk.actions == [Acknowledge("new", still_window.context.operator)]


def test_the_sound_is_optional_and_plays_once_for_a_new_alarm(
    still_window, busy_scene, monkeypatch, tmp_path
):
    played = []
    monkeypatch.setattr(sound, "play", lambda: played.append(1))
    show(still_window, alarms=(alarm(busy_scene, "a", Priority.LOW),))
    assert not played
    menu_item(still_window, "View", "Alarm sound")
    played.clear()
    for _ in range(2):
        show(still_window, alarms=(alarm(busy_scene, "b", Priority.LOW),))
    assert len(played) == 1
    sound.write_chime(tmp_path / "chime.wav")
    with wave.open(str(tmp_path / "chime.wav")) as chime:
        assert chime.getnframes() / chime.getframerate() == pytest.approx(0.6)


def test_replay_has_no_path_to_a_command_while_live_alarms_go_on(still_window, busy_scene):
    window, context = still_window, still_window.context
    pile_item(window, 1, "Force off…")
    context.enter_replay(QWidget())
    assert not dialogs(window)
    assert overview(window).empty.isVisible()
    past = replace(
        busy_scene.snapshot, at=busy_scene.snapshot.at - DAY, alarms=(alarm(busy_scene, "old"),)
    )
    context.show_recorded(replace(busy_scene, snapshot=past))
    show(window, alarms=(alarm(busy_scene, "now"),))
    assert window.stack.strip.time.text() == "2026-03-01 08:34:00"
    assert window.banner.text.text() == "Text of now"

    click(overview(window).piles.grid, tile_box(window, 1).center())
    assert not [a for a in open_menu().actions() if a.isEnabled() and not a.isSeparator()]
    open_menu().close()
    assert not overview(window).storage.set_power.isEnabled()
    card = window.show_screen("alarms").alarms
    assert card.table.texts(0)[2] == "Text of old"
    assert not any(b.isEnabled() for b in (card.acknowledge, card.acknowledge_all, card.shelve))
    click(window.stack.strip.back)
    assert card.table.texts(0)[2] == "Text of now"
    assert not context.desk.actions


def test_actions_carry_the_operators_name(qtbot, still_window):
    click(still_window.header.operator)
    dialog(still_window).name.setCurrentText("  Day  shift ")
    confirm(qtbot, still_window)
    click(still_window.header.stop)
    assert still_window.context.desk.actions[0].by == "Day shift"


def test_a_passphrase_is_salted_and_a_damaged_hash_matches_nothing(hashed):
    assert matches("depot cafe\u0301 7", hashed)
    assert hashed != hash_passphrase("depot café 7")
    for damaged in ("", "scrypt$3$8$1$00$00", "scrypt$1073741824$8$1$00$00", "a$b$c$d$e$f"):
        assert not matches("", damaged)


def test_settings_need_the_passphrase_until_they_are_locked_again(protected):
    context, refusals = protected.context, []
    renamed = context.depot.but(site=context.depot.site.but(name="Other"))
    in_dialog(
        protected,
        typing("wrong"),
        lambda box: (refusals.append(box.problem.isVisible()), box.reject()),
    )
    assert not context.configure(renamed)
    assert refusals == [True]
    assert context.desk.depot.site.name != "Other"
    in_dialog(protected, typing("depot café 7"))
    assert context.configure(renamed)
    assert context.require_supervisor()
    context.set_operator("Next shift")
    assert not context.unlocked


def test_stop_all_is_in_reach_while_the_passphrase_is_asked(protected):
    def stop(box):
        twin = show_stop_overlay(protected.context, protected.header.stop)
        assert twin.parent() is box
        click(twin.findChild(QPushButton))
        box.reject()

    in_dialog(protected, stop)
    assert not protected.context.require_supervisor()
    assert [action.kind for action in protected.context.desk.actions] == [OverrideKind.STOP_ALL]


def test_setting_a_passphrase_stores_only_its_hash(still_window):
    def choose(box):
        box.first.setText("long enough")
        box.second.setText("long enough")
        click(box.confirm)

    in_dialog(still_window, choose)
    menu_item(still_window, "Control", "Supervisor passphrase…")
    depot = still_window.context.desk.depot
    assert matches("long enough", depot.policy.supervisor_hash)
    assert "long enough" not in depot.model_dump_json()


def test_closing_warns_that_control_ends(still_window):
    assert not still_window.close()
    assert dialog(still_window).heading.text().startswith("End control of")
    QTest.keyClick(dialog(still_window), Qt.Key.Key_Return)
    assert still_window.isVisible()
    still_window.close()
    click(dialog(still_window).confirm)
    assert not still_window.isVisible()


def test_an_override_that_is_in_force_but_not_saved_says_so(qtbot, still_window):
    outcome = Future()
    outcome.set_exception(NotSaved("The disk is full."))
    still_window.context.desk.act = lambda action: outcome
    pile_item(still_window, 1, "Force off…")
    confirm(qtbot, still_window)
    assert still_window.toasts.texts == ["The disk is full."]


def test_theme_and_layout_are_remembered(open_window, still_window):
    menu_item(still_window, "View", "Dark theme")
    splitter = overview(still_window).queue.parent()
    splitter.moveSplitter(120, 1)
    height = overview(still_window).piles.height()
    still_window.shut()
    again = open_window(still_window.context.workspace)
    assert theme.colours is DARK
    assert overview(again).piles.height() == pytest.approx(height, abs=6)


@pytest.mark.qt_no_exception_capture
def test_unexpected_errors_are_logged_and_shown_once(qtbot, open_window, busy_scene, caplog):
    faults = ErrorCollector()
    with faults.installed():
        window = open_window(StillWorkspace(StillDesk(busy_scene.depot, busy_scene)), faults=faults)
        button = QPushButton(window)
        button.clicked.connect(lambda: 1 / 0)
        for _ in range(3):
            button.click()
        for work in (lambda: logging.getLogger("x").error("Cycle failed"), lambda: {}["key"]):
            thread = threading.Thread(target=work)
            thread.start()
            thread.join()
        wait(qtbot, window, lambda: len(window.toasts.texts) == 3)
    assert sys.excepthook != faults._in_window
    causes = "ZeroDivisionError", "Cycle failed", "KeyError"
    assert all(cause in text for cause, text in zip(causes, window.toasts.texts, strict=True))
    assert len(caplog.records) == 3
    assert not dialogs(window)


def test_arrow_keys_switch_views_and_screens(qtbot, still_window):
    still_window.activateWindow()
    qtbot.waitUntil(still_window.isActiveWindow)
    queue = overview(still_window).queue
    queue.which.buttons[0].setFocus()
    QTest.keyClick(queue.which.buttons[0], Qt.Key.Key_Right)
    assert len(queue.table.rows) == 24
    still_window.rail.buttons["overview"].setFocus()
    QTest.keyClick(still_window.rail.buttons["overview"], Qt.Key.Key_Down)
    assert still_window.stack.key == "schedule"
    QTest.keyClick(still_window, Qt.Key.Key_F12)
    assert still_window.context.desk.actions[0].kind is OverrideKind.STOP_ALL


def test_users_text_stays_text(still_window, busy_scene):
    window, markup = still_window, "<b>R&D</b>"
    window.context.set_operator(markup)
    show(window, alarms=(replace(alarm(busy_scene, "a"), text=markup),), piles={1: {"bus": markup}})
    window.context.notify(markup)
    window.show_screen("alarms")
    labels = [label for label in window.findChildren(QLabel) if markup in label.text()]
    assert len(labels) >= 3
    assert {label.textFormat() for label in labels} == {Qt.TextFormat.PlainText}
    shown = QTextDocument()
    shown.setHtml(window.header.operator.toolTip())
    assert markup in shown.toPlainText()
    assert "&&" in window.header.operator.text()


@pytest.mark.parametrize("size", [(1366, 700), (1920, 1020), (960, 500)])
def test_nothing_is_cut_off(qapp, still_window, busy_scene, size):
    """The smallest is a 1920x1080 screen at 200%, where the screens may scroll, but only down."""
    show(still_window, alarms=(alarm(busy_scene, "a"),))
    still_window.resize(*size)
    for key in ("overview", "schedule", "alarms"):
        page = still_window.show_screen(key)
        for _ in range(5):
            qapp.processEvents()
        assert (still_window.width(), still_window.height()) == size
        scroll = page.parent().parent()
        assert isinstance(scroll, QScrollArea)
        assert scroll.horizontalScrollBar().maximum() == 0
        assert size[1] < 700 or scroll.verticalScrollBar().maximum() == 0
        for button in still_window.findChildren(QPushButton):
            assert not button.isVisible() or button.width() >= button.sizeHint().width()
    assert overview(still_window).queue.table.horizontalScrollBar().maximum() == 0


def test_leaving_a_replay_gives_no_button_the_next_space(qtbot, still_window):
    window, bar = still_window, QWidget()
    window.activateWindow()
    qtbot.waitUntil(window.isActiveWindow)
    window.context.enter_replay(bar)
    bar.setFocus()
    window.context.leave_replay()
    assert window.focusWidget() is window.stack
