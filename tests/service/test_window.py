"""The window on a depot that a service runs."""

import os
from contextlib import closing

import psutil
import pytest
from PySide6.QtWidgets import QApplication

from db import Store
from hardware.emulator import Emulator
from hardware.mock import MockDepot
from pebgui.app import workspace as workspace_module
from pebgui.app.attached import live_elsewhere
from pebgui.app.depots import default_path
from pebgui.app.workspace import OpenDepot
from pebgui.domain.clock import SystemClock
from pebgui.domain.snapshot import Mode, Source
from pebgui.domain.wiring import Transport, Wiring
from pebgui.service.private import ServiceFolder
from pebgui.service.remote import is_served
from pebgui.ui.registry import SCREENS
from tests.app.conftest import MONDAY
from tests.loop import small_depot
from tests.service.conftest import uses_apprise
from tests.ui import conftest as ui_fixtures
from tests.ui.operating import click, confirm, dialog, dialogs, menu_item, wait
from tests.ui.test_window import in_dialog

open_window = ui_fixtures.open_window


@pytest.fixture
def window(open_window, served):
    with closing(OpenDepot(Store.open(served.path))) as workspace:
        window = open_window(workspace)
        yield window
        window.shut()


def test_every_screen_opens_and_stop_all_works(qtbot, window):
    for screen in SCREENS:
        assert window.show_screen(screen.key).isVisible()
        QApplication.processEvents()
    click(window.header.stop)
    wait(qtbot, window, lambda: window.context.live.snapshot.mode is Mode.STOPPED)
    assert window.toasts.texts == []


def test_a_lost_service_is_shown_and_found_again(qtbot, window, served):
    devices = window.show_screen("devices")
    served.stop()
    wait(qtbot, window, window.service_strip.isVisible)
    assert window.service_strip.word.text() == "No control"
    assert (window.header.mode.text(), window.banner.isVisible()) == ("Not running", False)
    devices.devices.refresh()
    ready = window.show_screen("overview").ready
    assert ready.reading.note[0] == "Not known without control"
    assert "All is well" not in window.show_screen("alarms").alarms.table.empty
    click(window.header.stop)
    wait(
        qtbot,
        window,
        lambda: window.toasts.texts == ["This was not done. The service is not running."],
    )
    served.start()
    wait(qtbot, window, window.banner.isVisible)
    assert not window.service_strip.isVisible()
    assert "All is well" in window.show_screen("alarms").alarms.table.empty


def test_closing_ends_nothing_and_ending_control_is_an_action_of_its_own(qtbot, window, served):
    window.close()
    assert dialog(window).heading.text() == "Test keeps running"
    click(dialog(window).cancel)
    assert not served.host.ended.is_set()
    in_dialog(window, lambda box: click(box.confirm))
    menu_item(window, "Control", "End control…")
    wait(qtbot, window, served.host.ended.is_set)


@uses_apprise
def test_a_recipient_is_set_and_tested_and_its_failure_shows_on_every_screen(qtbot, window, hook):
    screen = window.show_screen("service")
    click(screen.recipients_button)
    wait(qtbot, window, lambda: dialogs(window))
    dialog(window).recipients.setPlainText("on-call@example.org")
    click(dialog(window).confirm)
    wait(qtbot, window, dialog(window).problem.isVisible)
    dialog(window).recipients.setPlainText(f"json://{hook.address}/\n\n")
    confirm(qtbot, window)
    click(screen.test_button)
    wait(qtbot, window, lambda: hook.messages and screen.test_button.isEnabled())
    hook.code = 500
    click(screen.test_button)
    window.show_screen("overview")
    wait(qtbot, window, window.service_strip.isVisible)
    assert window.service_strip.text.text().startswith("Recipient 1 (JSON) could not be reached")


def test_the_demo_opens_beside_a_served_depot(qtbot, window, served, monkeypatch):
    started = []
    monkeypatch.setattr(workspace_module, "run_apart", started.append)
    menu_item(window, "File", "Open the demo: Overnight demo depot")
    wait(qtbot, window, lambda: started)
    assert (started, window.context.desk.path) == (["--demo-yard"], served.path)


@pytest.fixture
def own(tmp_path):
    """A depot's file. Any service that the test has had started on it is ended afterwards."""
    Store.create(path := tmp_path / "own.sqlite", small_depot(), MONDAY, "").close()
    yield path
    if is_served(path):
        psutil.Process(ServiceFolder(path).access().pid).kill()


def test_a_depot_moves_into_a_service_when_it_is_connected(qtbot, open_window, own):
    depot, clock = small_depot(), SystemClock()  # As the service, which is another process.
    with Emulator(depot, MockDepot(depot, clock.now()), clock, transport=Transport.TCP) as devices:
        with closing(OpenDepot(Store.open(own), 0, serve_connected=True)) as workspace:
            window = open_window(workspace)
            context = window.context
            window.show_screen("devices")
            context.configure(depot.but(wiring=devices.wiring))
            wait(qtbot, window, lambda: context.desk.service and context.live)
            assert (context.live.snapshot.source, window.stack.key) == (Source.LIVE, "devices")
            first = context.desk.service.status.pid
            assert first != os.getpid()

            psutil.Process(first).kill()
            wait(qtbot, window, window.service_strip.start.isVisible)
            click(window.service_strip.start)
            wait(qtbot, window, lambda: not context.desk.lost)
            window.shut()
        assert (is_served(own), live_elsewhere()) == (True, own)
        Store.create(default_path(), depot.but(wiring=Wiring()), MONDAY, "").close()
        assert live_elsewhere() is None
