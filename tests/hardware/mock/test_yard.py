"""Modulated piles, circuits, preconditioning and a crew."""

import pytest

from hardware.mock import MockDepot
from pebgui.domain.clock import HOUR, MINUTE
from pebgui.domain.depot import Depot
from pebgui.domain.devices import Commands
from tests.loop import at, duty, small_depot

START = at("12:00")
SHIFT = {"start": "13:00", "end": "14:00", "moves_per_hour": 6}


def yard(duties=(), buses=3, piles=3, bus=None, **more):
    settings = small_depot(duties, buses, piles, bus=bus).model_dump()
    piles = [pile | {"min_kw": 10} for pile in settings["piles"]]
    changes = {"piles": piles, "crew": {"shifts": [SHIFT]}, **more}
    mock = MockDepot(Depot.model_validate(settings | changes), START)
    for bus in mock.fleet.buses.values():
        bus.soc = 0.5
    return mock


def powers(mock, minute, limits):
    mock.send(Commands(limits))
    mock.advance(START + minute * MINUTE)
    return [pile.power_kw for pile in mock.piles.values()]


def places(mock):
    return {pile.bus.settings.id: number for number, pile in mock.piles.items() if pile.bus}


def test_a_limit_below_the_minimum_gives_nothing():
    assert powers(yard(), 1, {1: 9, 2: 10, 3: 55}) == [0, 10, 55]


def test_a_cabinet_serves_the_first_to_ask_and_a_feeder_can_be_overloaded():
    cabinet = {"name": "Cabinet", "piles": [1, 2], "at_once": 1}
    mock = yard(circuits=[cabinet, {"name": "Feeder", "piles": [1, 2, 3], "limit_kw": 120}])
    assert powers(mock, 1, {2: 100}) == [0, 100, 0]
    assert powers(mock, 2, {1: 90, 3: 50}) == [0, 100, 50]
    assert powers(mock, 3, {2: 0, 3: 30}) == [90, 0, 30]
    assert mock.circuits.load_kw == {"Cabinet": 90, "Feeder": 120}
    assert mock.circuits.overloaded_s == {"Feeder": 60}


@pytest.mark.parametrize(("limit_kw", "drawn_kw", "soc"), [(0, 0, 0.97), (100, 20, 1)])
def test_preconditioning_drains_the_battery_unless_the_pile_makes_it_up(limit_kw, drawn_kw, soc):
    heating = {"precondition_kw": 18, "precondition_min": 30}
    mock = yard([duty("B1", "13:00", "15:00")], 1, 1, heating)
    mock.fleet.buses["B1"].soc = 1.0
    assert powers(mock, 30, {1: limit_kw}) == [0]
    assert powers(mock, 59, {}) == [pytest.approx(drawn_kw)]
    mock.advance(START + HOUR)
    assert mock.fleet.buses["B1"].soc == pytest.approx(soc, abs=0.002)


@pytest.mark.parametrize(
    ("commands", "fits", "place"),
    [
        (Commands(calls={}, parking={"B1": 3}), None, 3),
        (Commands(calls={}, parking={"B1": 1}), None, None),
        (Commands(calls={}), None, None),
        (Commands(calls={}, parking={"B1": 1}), (2,), 2),
        (Commands(), None, 2),
    ],
    ids=["as told", "taken", "not told", "its only pile", "no board"],
)
def test_where_a_driver_plugs_in(commands, fits, place):
    mock = yard([duty("B1", "10:00", "12:30", 10)], buses=2)
    bus = mock.fleet.buses["B1"]
    bus.settings, back = bus.settings.but(piles=fits), bus.drive.back
    mock.send(commands)
    mock.advance(back)
    assert places(mock) == {"B2": 1}
    mock.advance(back + 2 * MINUTE)
    assert places(mock).get("B1") == place
    assert mock.moves == []


def test_moves_wait_for_the_shift_and_keep_its_pace():
    mock = yard(piles=2)
    assert places(mock) == {"B1": 1, "B2": 2}
    mock.send(Commands(calls={"B3": 1}, unplug=frozenset({"B2"})))
    mock.advance(START + 3 * HOUR)
    assert [((move.at - START) // MINUTE, move.bus, move.plugs_in) for move in mock.moves] == [
        (60, "B2", False),
        (70, "B1", False),
        (81, "B3", True),
    ]
    mock.send(Commands(calls={"B1": 2}))
    mock.advance(START + 5 * HOUR)
    assert places(mock) == {"B3": 1}
