from contextlib import closing
from datetime import UTC, datetime

import pytest
from PySide6.QtCore import QEvent

from pebgui.app import depots
from pebgui.app.headless import HeadlessRun
from pebgui.app.workspace import OpenDepot
from pebgui.domain.clock import MINUTE, SteppedClock
from pebgui.domain.simulation import Scenario
from pebgui.ui.window import MainWindow
from tests.ui.operating import wait
from tests.ui.planner import remembering
from tests.ui.still import StillDesk, StillWorkspace


@pytest.fixture
def open_window(qapp):
    """Show the main window on any workspace."""
    windows = []

    def open_on(workspace, **options):
        windows.append(MainWindow(workspace, **options))
        windows[-1].resize(1366, 700)
        windows[-1].show()
        qapp.processEvents()
        return windows[-1]

    yield open_on
    for window in windows:
        window.shut()
        window.deleteLater()
    qapp.sendPostedEvents(None, QEvent.Type.DeferredDelete)


@pytest.fixture
def window(open_window, demo):
    """On a desk that has had no cycle yet."""
    return open_window(StillWorkspace(StillDesk(demo)))


@pytest.fixture(scope="session")
def busy_scene(demo):
    """The demo depot at 08:34 on its own clock, with a plan."""
    start = datetime(2026, 3, 2, 0, 30, tzinfo=UTC)
    return list(HeadlessRun(Scenario(demo, start, start + 4 * MINUTE)).scenes())[-1]


@pytest.fixture
def still_window(open_window, busy_scene):
    return open_window(StillWorkspace(StillDesk(busy_scene.depot, busy_scene)))


@pytest.fixture
def live_window(qtbot, open_window, tmp_path):
    """On the real controller, mock and file, with a first plan and the clock held."""
    store = depots.open_or_demo(tmp_path / "demo.sqlite")
    clock = SteppedClock(datetime(2026, 3, 2, 4, tzinfo=UTC))
    workspace = OpenDepot(store, speed=0, clock=clock, past_days=False, planner=remembering)
    with closing(workspace):
        window = open_window(workspace)
        window.context.set_operator("Night shift")
        wait(qtbot, window, lambda: window.context.live and window.context.live.schedule)
        yield window
        window.shut()
