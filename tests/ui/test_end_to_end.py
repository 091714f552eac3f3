"""From a click to the wire and the file, with nothing faked but the hardware."""

import sqlite3
import sys
from contextlib import closing
from datetime import UTC, datetime

import pytest

from db import Store
from hardware.catalogue import own_folder, profile_path
from hardware.emulator import Emulator
from hardware.emulator.ocpp import ChargerYard
from hardware.mock import MockDepot
from pebgui.app.workspace import OpenDepot
from pebgui.domain.case import Strategy
from pebgui.domain.snapshot import PileState, Source
from pebgui.domain.wiring import Transport, Wiring
from tests.hardware.rig import RunningClock
from tests.ui.operating import confirm, pile_item, wait


@pytest.fixture(autouse=True)
def quick_cycles(monkeypatch):
    """A command takes several cycles to be confirmed."""
    monkeypatch.setattr("pebgui.app.backends.CYCLE_S", 0.2)


@pytest.fixture
def demo(demo):
    """An override outranks any plan, so the quickest strategy does."""
    return demo.but(policy=demo.policy.but(strategy=Strategy.UNCOORDINATED))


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


def test_forcing_a_pile_off_in_the_window_pauses_it_over_ocpp(
    qtbot, open_window, demo, tmp_path, request
):
    clock = RunningClock(datetime(2026, 3, 2, 17, 0, tzinfo=UTC))
    mock = MockDepot(demo, clock.now())
    mock.start_busy()
    path = tmp_path / "live.sqlite"
    own_folder().mkdir(parents=True)
    shipped = profile_path("ocpp-dc").read_text("utf-8")
    (own_folder() / "brisk.toml").write_text(f"sample_s = 1\n{shipped}", "utf-8")
    yard = ChargerYard(demo, mock, profile="brisk", redial_s=0.1)
    with Emulator(demo, mock, clock, piles=False) as modbus, yard:
        one, two = modbus.wiring, yard.wiring
        wiring = Wiring(
            observe_only=False, lines=one.lines + two.lines, devices=one.devices + two.devices
        )
        store = Store.create(path, demo.but(wiring=wiring), clock.now(), "")
        workspace = OpenDepot(store, clock=clock)
        request.addfinalizer(workspace.close)
        window = open_window(workspace)
        charger = yard.links[1].charger

        def pile():
            return window.context.live.snapshot.piles[2]

        window.context.set_operator("Night shift")
        wait(qtbot, window, lambda: window.context.live and pile().plugged)
        pile_item(window, 3, "Force on…")
        confirm(qtbot, window)
        wait(
            qtbot,
            window,
            lambda: pile().state is PileState.CHARGING and mock.piles[3].power_kw > 116,
        )
        charge = charger.outlets[1].charge
        assert pile().bus == mock.piles[3].bus.settings.id

        pile_item(window, 3, "Force off…")
        confirm(qtbot, window)
        wait(qtbot, window, lambda: (pile().commanded_kw, pile().command) == (0, "confirmed"))
        window.shut()
        workspace.close()
    assert mock.piles[3].power_kw == pytest.approx(2.1, abs=0.1)
    assert charger.outlets[1].charge is charge
    held = [x.periods for x in charger.store.profiles if x.connector == 1]
    assert held == [((0, 2000),)] * 2  # For this bus and the next, with or without pebgui.
    assert not [text for link in yard.links for text in link.violations]
    files = [x for x in tmp_path.rglob("*") if x.is_file()]
    assert path in files
    assert not [x for x in files if charger.password.encode() in x.read_bytes()]
