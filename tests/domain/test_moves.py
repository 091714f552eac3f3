from dataclasses import replace

import pytest

from pebgui.app.headless import HeadlessRun
from pebgui.domain.clock import MINUTE
from pebgui.domain.crew import Crew
from pebgui.domain.moves import next_moves
from pebgui.domain.plan import Move
from pebgui.domain.simulation import Scenario
from pebgui.domain.snapshot import BusView, Place, Value, Wait
from tests.loop import at, small_depot

NOW = at("12:00")


@pytest.fixture(scope="module")
def scene():
    return list(HeadlessRun(Scenario(small_depot(), NOW - MINUTE, NOW)).scenes())[-1]


def moves_of(scene, buses, planned=None):
    scene = replace(scene, snapshot=replace(scene.snapshot, buses=buses))
    if planned:
        schedule = replace(scene.schedule, plan=scene.schedule.plan.but(moves=planned))
        scene = replace(scene, depot=scene.depot.but(crew=Crew()), schedule=schedule)
    return [(move.bus, move.pile, move.plugs_in, move.due) for move in next_moves(scene)]


def bus(id, place, **fields):
    return BusView(id, place, Value(0.5), **fields)


def move(step, bus, pile, plugs_in):
    return Move(step=step, bus=bus, pile=pile, plugs_in=plugs_in)


def test_without_a_crew_the_calls_of_buses_in_the_depot_are_the_moves(scene):
    buses = (
        bus("later", Place.PARKED, call_pile=1, starts=NOW + 30 * MINUTE),
        bus("now", Place.PARKED, call_pile=2, starts=NOW + 5 * MINUTE, wait=Wait.CALLED),
        bus("there", Place.PLUGGED, pile=3, call_pile=3),
        bus("out", Place.AWAY, call_pile=4),
    )
    assert moves_of(scene, buses) == [("now", 2, True, True), ("later", 1, True, False)]


def test_a_crews_move_is_listed_until_it_is_made(scene):
    planned = move(0, "B1", 1, False), move(0, "B2", 1, True), move(40, "B2", 1, False)
    before = bus("B1", Place.PLUGGED, pile=1), bus("B2", Place.PARKED)
    after = bus("B1", Place.PARKED), bus("B2", Place.CHARGING, pile=1)
    last = ("B2", 1, False, False)
    assert moves_of(scene, before, planned) == [("B1", 1, False, True), ("B2", 1, True, True), last]
    assert moves_of(scene, after, planned) == [last]
