"""What every `Desk` does, whether its depot runs in the window's process or in a service."""

import pytest

from db import Store
from hardware.emulator import Emulator
from hardware.mock import MockDepot
from pebgui.domain.actions import (
    Acknowledge,
    EnterPeak,
    EnterSoc,
    Override,
    OverrideKind,
    Release,
)
from pebgui.domain.clock import DAY, HOUR, MINUTE
from pebgui.domain.commissioning import Health
from pebgui.domain.errors import Cancelled, InputError
from pebgui.domain.passphrase import hash_passphrase
from pebgui.domain.progress import no_progress
from pebgui.domain.series import Interval, SeriesKind
from pebgui.domain.simulation import Disturbance, DisturbanceKind, Scenario
from pebgui.domain.snapshot import Mode, PileState
from pebgui.domain.wiring import Device, Role, Transport
from pebgui.service.seat import Seat
from tests.app.conftest import eventually
from tests.service.conftest import Served

PASSPHRASE = "depot café 7"


@pytest.fixture
def running(tmp_path):
    with Served(tmp_path / "own.sqlite") as served:
        yield served


@pytest.fixture(params=["local", "served"])
def new_desk(request, running):
    return running.start().attach if request.param == "served" else lambda: Seat(running.station)


@pytest.fixture
def desk(new_desk):
    return new_desk()


@pytest.fixture
def emulator(running):
    depot, clock = running.station.depot, running.clock
    emulator = Emulator(depot, MockDepot(depot, clock.now()), clock, transport=Transport.TCP)
    return running.enter_context(emulator)


def now(desk):
    return desk.scene().snapshot.at


def site(depot, **changes):
    return depot.but(site=depot.site.but(**changes))


def test_it_shows_the_stations_scene_and_keeps_what_has_not_changed(desk, running):
    first = eventually(lambda: desk.scene().schedule and desk.scene())
    eventually(lambda: desk.scene() == running.station.scene())
    assert (desk.depot, desk.path, desk.lost) == (running.station.depot, running.path, None)
    assert 0 <= desk.cycle_age_s() < 30
    settings = desk.depot
    desk.act(EnterSoc("B2", 0.31, "Ann")).result(30)
    assert desk.scene().snapshot != first.snapshot
    assert desk.scene().depot is first.depot
    assert desk.depot is settings


def test_a_confirmed_action_is_in_the_scene_and_in_the_history(desk):
    stop = Override(OverrideKind.STOP_ALL, "Ann", now(desk))
    desk.act(stop).result(30)
    assert (desk.scene().snapshot.mode, desk.history.open_overrides()) == (Mode.STOPPED, [stop])
    desk.act(Release(stop.id, "Ben")).result(30)
    assert desk.scene().snapshot.overrides == ()
    (record,) = desk.history.overrides(now(desk) - DAY, now(desk) + DAY)
    assert record.ended_by == "Ben"


def test_a_refusal_comes_back_in_its_own_words(desk):
    with pytest.raises(InputError, match="There is no bus Ö 9"):
        desk.act(EnterSoc("Ö 9", 0.5, "Ann")).result(30)


def test_a_preview_changes_nothing(desk):
    eventually(lambda: desk.scene().schedule)
    preview = desk.preview(Override(OverrideKind.STOP_ALL, "Ann", now(desk))).result(60)
    assert [short.bus for short in preview.short] == ["B1"]
    assert desk.scene().snapshot.overrides == ()


def test_the_simulation_can_be_run_and_disturbed(desk):
    began = now(desk)
    desk.simulation.inject(Disturbance(DisturbanceKind.PILE_FAULT, 600, pile=2))
    desk.simulation.speed = 120
    assert desk.simulation.speed == 120
    alarm = eventually(lambda: next((a for a in desk.scene().snapshot.alarms if a.pile == 2), None))
    desk.act(Acknowledge(alarm.key, "Ann")).result(30)
    desk.simulation.calm()
    eventually(lambda: desk.scene().snapshot.piles[1].state is not PileState.FAULT)
    assert eventually(lambda: desk.scene().trend)[0].start == began


def test_imports_backups_and_what_ifs(desk, tmp_path):
    prices = [Interval(now(desk), now(desk) + HOUR, 0.77)]
    assert desk.add_series(SeriesKind.PRICES, prices, "prices.csv", "Ann").result(30) == 1
    desk.backup(tmp_path / "backup.sqlite")
    with Store.open(tmp_path / "backup.sqlite") as copy:
        assert list(copy.series(SeriesKind.PRICES, now(desk), now(desk) + DAY).intervals) == prices
    outcome = desk.simulate(Scenario(desk.depot, now(desk), now(desk) + 5 * MINUTE), no_progress)
    assert len(outcome.usage) == 5


def test_two_windows_agree_and_neither_saves_over_the_other(new_desk):
    ann, ben = new_desk(), new_desk()
    base = ben.depot
    ann.configure(site(base, grid_limit_kw=300), "Ann", base).result(30)
    assert ann.depot.site.grid_limit_kw == 300
    with pytest.raises(InputError, match=r"newer settings would be lost \(site.grid_limit_kw\)"):
        ben.configure(site(base, name="Other"), "Ben", base).result(30)
    ben.configure(site(ben.depot, name="Other"), "Ben", base).result(30)
    eventually(lambda: ann.depot == ben.depot == site(base, grid_limit_kw=300, name="Other"))


def test_the_passphrase_opens_one_window_and_is_never_needed_to_stop(new_desk, tmp_path):
    ann, ben = new_desk(), new_desk()
    open_to_all = ann.depot
    policy = open_to_all.policy.but(supervisor_hash=hash_passphrase(PASSPHRASE))
    ann.configure(open_to_all.but(policy=policy), "Ann").result(30)
    with pytest.raises(InputError, match="not the supervisor's"):
        ben.supervisor.unlock("guess")
    ann.supervisor.unlock(PASSPHRASE)
    assert (ann.supervisor.unlocked, ben.supervisor.unlocked) == (True, False)
    for attempt in (
        lambda: ben.configure(open_to_all, "Ben").result(30),
        lambda: ben.add_series(SeriesKind.PRICES, [], "prices.csv", "Ben").result(30),
        lambda: ben.act(EnterPeak(500, "Ben")).result(30),
        lambda: ben.commissioning.add_profile(tmp_path / "profile.toml"),
        lambda: ben.commissioning.check_storage(10, no_progress),
        lambda: ben.commissioning.release(Device(role="meter", profile="a", line="b"), no_progress),
    ):
        with pytest.raises(InputError, match="needs the supervisor"):
            attempt()
    ben.act(Override(OverrideKind.STOP_ALL, "Ben", now(ben))).result(30)
    ann.configure(site(ann.depot, name="Other"), "Ann").result(30)
    ann.act(EnterPeak(250, "Ann")).result(30)
    assert ann.scene().snapshot.bill.peak_kw == 250
    ann.supervisor.lock()
    with pytest.raises(InputError, match="needs the supervisor"):
        ann.configure(open_to_all, "Ann").result(30)


def test_control_needs_the_guided_check_and_ends_when_the_meter_changes(desk, emulator):
    def save(wiring):
        desk.configure(desk.depot.but(wiring=wiring), "Ann").result(60)
        return desk.depot.wiring.observe_only

    controlling = emulator.wiring.but(observe_only=False)
    assert save(controlling)
    assert desk.simulation is None
    eventually(lambda: {s.health for s in desk.commissioning.status()} == {Health.GOOD})
    assert desk.commissioning.check_devices(no_progress).passed
    with pytest.raises(InputError, match="guided check"):
        save(controlling)
    assert desk.commissioning.check_meter(True, no_progress).passed
    assert not save(controlling)
    flipped = [d.but(invert_power=d.role is Role.METER) for d in controlling.devices]
    assert save(controlling.but(devices=flipped))
    with pytest.raises(InputError, match="guided check"):
        save(controlling.but(devices=flipped))


def test_a_job_reports_its_progress_and_can_be_cancelled(desk, emulator):
    wired = desk.depot.but(wiring=emulator.wiring)
    assert {s.health for s in desk.commissioning.probe(wired, no_progress)} == {Health.GOOD}
    assert "sunspec" in " ".join(profile.name for profile in desk.commissioning.profiles())

    def cancel(done):
        raise Cancelled

    silent = emulator.wiring.but(devices=[emulator.wiring.devices[0].but(unit=200)])
    with pytest.raises(Cancelled):
        desk.commissioning.probe(wired.but(wiring=silent), cancel, search=True)
