"""The guard with devices that are late or silent, piles that modulate, and circuits."""

from dataclasses import replace

import pytest

from pebgui.domain.errors import InputError
from pebgui.domain.series import SeriesKind
from pebgui.domain.snapshot import Authority, Wait
from tests.loop import STORAGE, Loop, as_yard, at, broken_planner, busy_depot, steady


def flat_out(depot, running, **options):
    """With no plan, every bus that is plugged in charges as hard as it may."""
    loop = Loop(depot, at("12:00"), 0.25, planner=broken_planner, cycle_s=1, **options)
    loop.until(lambda: len(loop.drawing()) == running)
    loop.run(0.1)
    return loop


def powers_kw(loop):
    return sorted(round(pile.power_kw) for pile in loop.mock.piles.values())


@pytest.mark.parametrize("delay_s", [1, 5])
def test_a_late_storage_goes_on_holding_the_limit(delay_s):
    loop = flat_out(busy_depot(1, grid_limit_kw=450, storage=STORAGE), 1, storage_soc=0.9)
    loop.mock.storage.delay_s = delay_s
    loop.inject("load-surge", amount=400)
    loop.run(4)
    assert loop.mock.over_limit_s <= delay_s + 2
    assert loop.drawing() == {1}
    assert "storage" not in loop.alarms


def test_a_storage_that_was_distrusted_is_still_asked_and_trusted_again_when_it_answers():
    loop = flat_out(busy_depot(1, grid_limit_kw=450, storage=STORAGE), 1, storage_soc=0.9)
    loop.mock.storage.delay_s = 25
    loop.inject("load-surge", amount=400)
    loop.until(lambda: "storage" in loop.alarms, within_min=0.4)
    loop.run(1)
    assert loop.mock.grid_kw <= 450
    assert "storage" not in loop.alarms


def test_silent_piles_count_at_their_fallback_while_the_meter_is_silent():
    loop = flat_out(busy_depot(4, grid_limit_kw=320), 2)
    loop.until(lambda: all(pile.bus for pile in loop.mock.piles.values()))
    loop.run(0.1)
    for pile in loop.mock.piles.keys() - loop.drawing():
        loop.inject("pile-silent", pile=pile)
    loop.inject("meter-silent")
    loop.run(5)
    assert len(loop.drawing()) == 3
    assert loop.mock.over_limit_s == 0


@pytest.mark.parametrize(("watchdog_s", "running"), [(90, 3), (600, 2), (None, 2)])
def test_only_piles_that_fall_back_in_time_draw_on_the_storage(watchdog_s, running):
    depot = busy_depot(3, grid_limit_kw=330, storage=STORAGE)
    load = steady(SeriesKind.LOAD, 100, at("12:00"))
    loop = Loop(depot, at("12:00"), 0.25, planner=broken_planner, storage_soc=0.9, series=load)
    for pile in loop.mock.piles.values():
        pile.watchdog_s = watchdog_s
    loop.run(4)
    assert len(loop.drawing()) == running
    assert loop.sent[-1].on_storage is (running == 3)
    for _ in range(180):  # Control has crashed.
        loop.mock.advance(loop.clock.advance(loop.cycle))
    assert loop.mock.over_limit_s == 0


@pytest.mark.parametrize("stop", [{"kind": "stop-all"}, {"kind": "force-off", "pile": 1}])
def test_a_stop_survives_a_loss_of_control(stop):
    loop = flat_out(busy_depot(2, grid_limit_kw=400), 2)
    loop.override(**stop)
    loop.mock.advance(loop.clock.advance(600 * loop.cycle))
    assert loop.drawing() == ({2} if "pile" in stop else set())


def test_the_screen_is_told_of_a_pile_whose_stop_would_not_survive():
    loop = flat_out(busy_depot(2), 2)
    loop.mock.piles[1].fixed_fallback_kw = 20
    assert [view.keeps_stop for view in loop.step().piles] == [False, True]


def test_piles_are_turned_down_before_any_is_shed():
    loop = flat_out(as_yard(busy_depot(3, grid_limit_kw=450)), 3)
    loop.inject("load-surge", minutes=3, amount=280)
    held = loop.run(2.5)
    assert loop.mock.over_limit_s <= 5
    assert len(loop.drawing()) == 3
    assert sum(powers_kw(loop)) > 50
    assert len({tuple(view.commanded_kw for view in snapshot.piles) for snapshot in held}) <= 12
    assert loop.alarms.keys() == {"planner", "short-supply"} & loop.alarms.keys()
    loop.run(1.5)
    assert powers_kw(loop) == [100, 100, 100]


def test_below_their_minimum_piles_are_shed():
    loop = flat_out(as_yard(busy_depot(3, grid_limit_kw=450)), 3)
    loop.inject("load-surge", amount=365)
    loop.run(0.2)
    assert loop.drawing() == set()


def test_nested_circuits_are_kept():
    circuits = [
        {"name": "Cabinet", "piles": [1, 2], "limit_kw": 120},
        {"name": "Feeder", "piles": [1, 2, 3], "limit_kw": 180},
    ]
    loop = flat_out(as_yard(busy_depot(4), circuits=circuits), 4)
    kw = {number: pile.power_kw for number, pile in loop.mock.piles.items()}
    assert (kw[1] + kw[2] + kw[3], kw[4]) == (180, 100)
    assert not loop.mock.circuits.overloaded_s


def test_a_cabinet_feeds_one_outlet_at_a_time_and_the_other_is_no_fault():
    circuits = [{"name": "Cabinet", "piles": [1, 2], "at_once": 1}]
    loop = flat_out(as_yard(busy_depot(2), circuits=circuits), 1)
    loop.run(3)
    assert sum(view.commanded_kw > 0 for view in loop.snapshot.piles) == 1
    assert Wait.CIRCUIT in {view.wait for view in loop.snapshot.buses}
    assert not any(key.startswith(("pile", "shedding")) for key in loop.alarms)


def test_a_pile_that_ignores_its_limit_is_run_as_on_or_off():
    loop = flat_out(as_yard(busy_depot(2, grid_limit_kw=260)), 2)
    send = loop.mock.send
    loop.mock.send = lambda commands: send(
        replace(commands, pile_kw={n: 100 * (kw > 0) for n, kw in commands.pile_kw.items()})
    )
    loop.run(2)
    assert len(loop.drawing()) == 1
    assert any(key.startswith("pile-unlimited") for key in loop.alarms)
    assert loop.mock.over_limit_s <= 30


def test_the_operator_caps_a_pile_and_the_site_for_a_time():
    loop = flat_out(as_yard(busy_depot(2)), 2)
    loop.override("pile-cap", 4, pile=1, power_kw=40)
    loop.run(3)
    assert powers_kw(loop) == [40, 100]
    assert not any(key.startswith("pile") for key in loop.alarms)  # Throttled is not weak.
    loop.override("site-cap", 2, power_kw=180)
    assert max(snapshot.grid_kw.value for snapshot in loop.run(1.5)[2:]) <= 183
    assert Authority.GUARD in {view.authority for view in loop.snapshot.piles}
    loop.run(1.5)
    assert powers_kw(loop) == [100, 100]


def test_an_on_off_pile_cannot_be_capped():
    with pytest.raises(InputError, match="on or off"):
        Loop(busy_depot(1), at("12:00")).override("pile-cap", pile=1, power_kw=40)
