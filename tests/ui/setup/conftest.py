from datetime import UTC, datetime

import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication, QFileDialog

from db import Store
from pebgui.app.workspace import OpenDepot
from pebgui.domain.clock import SteppedClock
from pebgui.importing.depot_file import read_depot
from pebgui.ui.kit.dialogs import Dialog
from resources import ROOT
from tests.ui.planner import remembering

EXAMPLES = ROOT / "examples"
PATIENCE_MS = 60_000
NOW = datetime(2026, 3, 2, 4, tzinfo=UTC)


@pytest.fixture
def running(open_window, tmp_path):
    """The window on the example depot, with its real file and controller."""
    depot = read_depot(EXAMPLES / "depot.toml")
    store = Store.create(tmp_path / "example.sqlite", depot, NOW, "test")
    workspace = OpenDepot(store, 1, clock=SteppedClock(NOW), past_days=False, planner=remembering)
    yield open_window(workspace)
    workspace.close()


@pytest.fixture
def until(qtbot):
    return lambda condition: qtbot.waitUntil(lambda: bool(condition()), timeout=PATIENCE_MS)


@pytest.fixture
def retype(qtbot):
    def replace(field, text):
        field.selectAll()
        qtbot.keyClick(field, Qt.Key.Key_Delete)
        qtbot.keyClicks(field, text)

    return replace


@pytest.fixture
def choose(monkeypatch):
    """Answer the system's file dialogs."""

    def answer(path):
        for name in ("getOpenFileName", "getSaveFileName"):
            monkeypatch.setattr(QFileDialog, name, lambda *_: (str(path), ""))

    return answer


@pytest.fixture
def answer(monkeypatch, until):
    """Act in the next modal dialogs, and then press their confirming button once it is enabled."""

    def plan(act=lambda dialog: None):
        def run(dialog):
            dialog.show()
            QApplication.processEvents()
            act(dialog)
            until(dialog.confirm.isEnabled)
            dialog.confirm.click()
            return dialog.result()

        monkeypatch.setattr(Dialog, "exec", run)

    return plan
