"""From a click to the wire and the file, with nothing faked but the hardware."""

import sqlite3
import sys
from contextlib import closing
from datetime import UTC, datetime

import pytest

from db import Store
from hardware.emulator import Emulator
from hardware.mock import MockDepot
from pebgui.app.workspace import OpenDepot
from pebgui.domain.snapshot import PileState, Source
from pebgui.domain.wiring import Transport
from tests.hardware.rig import RunningClock
from tests.ui.operating import confirm, pile_item, wait


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no pty")
def test_forcing_a_pile_off_in_the_window_stops_it_over_modbus(
    qtbot, open_window, demo, tmp_path, request
):
    clock = RunningClock(datetime(2026, 3, 2, 17, 0, tzinfo=UTC))
    mock = MockDepot(demo, clock.now())
    mock.start_busy()
    path = tmp_path / "live.sqlite"
    with Emulator(demo, mock, clock, transport=Transport.SERIAL) as emulator:
        depot = demo.but(wiring=emulator.wiring.but(observe_only=False))
        workspace = OpenDepot(Store.create(path, depot, clock.now(), ""), clock=clock)
        request.addfinalizer(workspace.close)
        window = open_window(workspace)
        window.context.set_operator("Night shift")

        def pile():
            return window.context.live.snapshot.piles[2]

        wait(qtbot, window, lambda: window.context.live and pile().plugged)
        pile_item(window, 3, "Force on…")
        confirm(qtbot, window)
        wait(qtbot, window, lambda: pile().state is PileState.CHARGING)
        assert mock.piles[3].power_kw == 117

        pile_item(window, 3, "Force off…")
        confirm(qtbot, window)
        wait(qtbot, window, lambda: (pile().commanded_kw, pile().command) == (0, "confirmed"))
        assert (mock.piles[3].limit_kw, mock.piles[3].power_kw) == (0, 0)
        assert window.context.live.snapshot.source is Source.LIVE
        window.shut()
        workspace.close()
    with closing(sqlite3.connect(path)) as file:
        rows = file.execute('SELECT kind, pile, "by" FROM overrides WHERE ended IS NULL').fetchall()
    assert rows == [("force-off", 3, "Night shift")]
