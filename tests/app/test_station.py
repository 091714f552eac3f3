"""The running depot, with its real threads and file."""

import threading

import pytest

from db import Store
from hardware.emulator import Emulator
from hardware.mock import MockDepot
from hardware.site import SiteDevices
from pebgui.app import depots, recorded_run
from pebgui.domain.actions import Override, OverrideKind
from pebgui.domain.clock import DAY, HOUR
from pebgui.domain.errors import InputError
from pebgui.domain.progress import no_progress
from pebgui.domain.series import Interval, SeriesKind
from pebgui.domain.snapshot import Mode, PileState, Source
from pebgui.domain.wiring import Transport, Wiring
from tests.app.conftest import MONDAY, eventually
from tests.hardware.rig import RunningClock
from tests.loop import at, small_depot


@pytest.fixture(autouse=True)
def short_cycles(monkeypatch):
    monkeypatch.setattr("pebgui.app.backends.CYCLE_S", 0.1)


def own_store(tmp_path, depot, demo=False):
    return Store.create(tmp_path / "own.sqlite", depot, MONDAY, "", demo)


def test_the_demo_opens_at_a_busy_hour_and_gets_a_plan(open_depot, demo):
    desk = open_depot().desk
    snapshot = desk.scene().snapshot
    assert (snapshot.source, desk.is_demo) == (Source.SIMULATION, True)
    assert f"{snapshot.at.astimezone(demo.site.zone):%H:%M}" == "08:30"
    assert sum(pile.state is PileState.CHARGING for pile in snapshot.piles) >= 5
    assert eventually(lambda: desk.scene().schedule).plan.charging


def test_a_second_instance_on_the_same_depot_is_refused(open_depot):
    open_depot()
    with pytest.raises(InputError, match="in use by another"):
        open_depot()


def test_a_confirmed_action_is_there_after_reopening_and_no_thread_is_left(open_depot):
    before = set(threading.enumerate())
    workspace = open_depot(speed=600)
    eventually(lambda: workspace.desk.scene().trend)
    order = Override(OverrideKind.FORCE_OFF, "Operator", workspace.desk.now(), pile=2)
    workspace.desk.act(order).result(30)
    workspace.close()
    ended = workspace.desk.scene().snapshot.at
    eventually(lambda: set(threading.enumerate()) <= before)
    snapshot = open_depot().desk.scene().snapshot
    assert (snapshot.overrides, snapshot.at) == ((order,), ended)


def test_settings_and_prices_apply_without_a_restart(open_depot, tmp_path):
    desk = open_depot(own_store(tmp_path, small_depot())).desk
    changed = small_depot(piles=3)
    desk.configure(changed.but(tariff=changed.tariff.but(market=True)), "Supervisor").result(30)
    prices = [Interval(desk.now(), desk.now() + HOUR, 0.77)]
    assert desk.add_series(SeriesKind.PRICES, prices, "prices.csv", "Supervisor").result(30) == 1
    eventually(lambda: desk.scene().snapshot.bill.price_per_kwh == 0.77)
    assert len(desk.scene().snapshot.piles) == 3


def test_a_failed_change_of_depot_leaves_the_old_one_running(open_depot, tmp_path):
    workspace = open_depot()
    (tmp_path / "notes.sqlite").write_text("Not a database", encoding="utf-8")
    with pytest.raises(InputError):
        workspace.open(tmp_path / "notes.sqlite")
    order = Override(OverrideKind.PAUSE, "Operator", workspace.desk.now())
    workspace.desk.act(order).result(30)
    workspace.create(workspace.default_path, small_depot(), "Operator")
    assert depots.chosen_path(None) == workspace.desk.path


def test_the_demo_is_never_connected_to_hardware(open_depot, demo):
    with pytest.raises(InputError, match="demo"):
        open_depot().desk.configure(demo.but(wiring=Wiring()), "Supervisor").result(30)


def test_connecting_hardware_sets_simulated_days_aside_and_only_observes(open_depot, tmp_path):
    depot, clock = small_depot(), RunningClock(MONDAY)
    desk = open_depot(own_store(tmp_path, depot), speed=600, clock=clock).desk
    simulated = eventually(lambda: desk.scene().trend)[0]
    mock = MockDepot(depot, clock.now())
    with Emulator(depot, mock, clock, transport=Transport.TCP) as emulator:
        wiring = emulator.wiring.but(lines=[emulator.wiring.lines[0].but(poll_s=0.05)])
        desk.configure(depot.but(wiring=wiring), "Supervisor").result(60)
        mock.piles[1].bus = mock.fleet.buses["B1"]
        desk.act(Override(OverrideKind.FORCE_ON, "Operator", clock.now(), pile=1)).result(30)
        eventually(lambda: desk.scene().snapshot.piles[0].commanded_kw and desk.scene().schedule)
        polled = desk.commissioning.status()[0].requests
        eventually(lambda: desk.commissioning.status()[0].requests >= polled + 10)
        snapshot = desk.scene().snapshot
        assert (snapshot.source, snapshot.mode) == (Source.LIVE, Mode.OBSERVING)
        assert not any(device.written for device in emulator.devices.values())
        with pytest.raises(InputError, match="cannot go back"):
            desk.configure(depot, "Supervisor").result(30)
    (aside,) = tmp_path.glob("own-simulated-*.sqlite")
    with Store.open(aside) as kept:
        assert simulated in kept.usage(simulated.start, simulated.end)
    assert simulated not in desk.history.usage(simulated.start, simulated.end)


def test_only_the_control_thread_touches_the_devices_and_observing_rests_the_storage(
    open_depot, tmp_path, demo, monkeypatch
):
    threads = set()
    for name in ("send", "configure"):

        def spy(*arguments, real=getattr(SiteDevices, name)):  # noqa: B008
            threads.add(threading.current_thread().name)
            return real(*arguments)

        monkeypatch.setattr(SiteDevices, name, spy)
    depot, clock = small_depot().but(storage=demo.storage), RunningClock(MONDAY)
    mock = MockDepot(depot, clock.now())
    with Emulator(depot, mock, clock, transport=Transport.TCP, delay_s=0) as emulator:
        controlled = depot.but(wiring=emulator.wiring.but(observe_only=False))
        desk = open_depot(own_store(tmp_path, controlled), clock=clock).desk
        order = Override(OverrideKind.STORAGE_POWER, "Operator", clock.now(), power_kw=-20)
        desk.act(order).result(30)
        eventually(lambda: mock.read().storage.setpoint_kw < 0)
        desk.configure(depot.but(wiring=emulator.wiring), "Supervisor").result(30)
        eventually(lambda: mock.read().storage.setpoint_kw == 0, seconds=15)
    assert threads == {"control"}


def test_the_demos_past_is_filled_once_and_does_not_move_its_clock(tmp_path, monkeypatch):
    monkeypatch.setattr(recorded_run, "PAST_DAYS", 1)
    now = at("08:30")
    with own_store(tmp_path, small_depot(buses=0, piles=1), demo=True) as store:
        recorded_run.fill_past(store, recorded_run.missing_past(store, now), no_progress)
        assert len(store.usage(now - 2 * DAY, now)) == 24 * 60
        assert recorded_run.missing_past(store, now) is None
        assert (store.last_snapshot(), store.open_overrides()) == (None, [])
        assert store.events(now - 2 * DAY, now, containing="out of service")


def test_the_demos_live_peak_takes_in_that_of_its_past(open_depot, tmp_path, monkeypatch):
    monkeypatch.setattr(recorded_run, "PAST_DAYS", 1)
    monkeypatch.setattr("pebgui.app.housekeeping.SETTLE_S", 0.5)
    depot = small_depot(buses=0, piles=1, other_load_kw=[100] * 20 + [400] * 4)
    desk = open_depot(own_store(tmp_path, depot, demo=True), past_days=True).desk
    assert eventually(lambda: desk.scene().snapshot.bill.peak_kw > 390)
    assert not desk.history.events(MONDAY - 2 * DAY, MONDAY + DAY, containing="Control ended")


def test_a_new_depot_begins_with_no_charge_that_control_did_not_start(open_depot, tmp_path):
    desk = open_depot(own_store(tmp_path, small_depot())).desk
    assert {pile.state for pile in desk.scene().snapshot.piles} == {PileState.FREE}
