"""A still scene of a yard: modulated piles, circuits and a crew."""

from dataclasses import replace

import pytest

from pebgui.domain.case import CaseBus, CaseCrew, Stay
from pebgui.domain.circuit import Circuit
from pebgui.domain.clock import MINUTE
from pebgui.domain.crew import Crew
from pebgui.domain.plan import Block, Move
from pebgui.domain.snapshot import (
    Authority,
    CommandState,
    PileState,
    PileView,
    Place,
    Value,
)
from tests.ui.still import StillDesk, StillWorkspace

CREW = Crew(shifts=[{"start": "05:00", "end": "10:00", "moves_per_hour": 12}])
THROTTLED = {
    "state": PileState.CHARGING,
    "plugged": True,
    "bus": "B01",
    "power_kw": Value(58),
    "commanded_kw": 60,
}


@pytest.fixture(scope="package")
def yard(busy_scene):
    """At 08:34. The plan, from 08:30, has B01 on pile 1 from 08:40 to 10:30, with a pause."""
    depot, snapshot, schedule = busy_scene.depot, busy_scene.snapshot, busy_scene.schedule
    circuits = [
        Circuit(name="A", piles=(1, 2), limit_kw=120),
        Circuit(name="B", piles=(3, 4), at_once=1),
    ]
    piles = [*(pile.but(min_kw=10) for pile in depot.piles[:-1]), depot.piles[-1]]
    stay = Stay(arrive=0, depart=30, trip_kwh=50, precondition_kw=12, precondition_steps=3)
    bus = CaseBus(
        id="B01",
        capacity_kwh=100,
        charge_efficiency=1,
        min_soc=0.2,
        soc=0.5,
        end_soc=0,
        stays=[stay],
    )
    case = schedule.case.but(
        start=snapshot.at - 4 * MINUTE,
        buses=[bus, bus.but(id="B02", on_pile=2)],
        crew=CaseCrew(move_cost=4, moves_per_step=[1] * 25 + [0] * (schedule.case.steps - 25)),
    )
    block = Block(
        bus="B01", pile=1, start=4, end=8, kwh=20, plug_in=2, unplug=24, kw=(60, 60, 0, 120)
    )
    moves = [Move(step=step, bus="B01", pile=1, plugs_in=step == 2) for step in (2, 24)]
    plan = schedule.plan.but(charging=[block], moves=moves, short_departures=())
    idle = PileState.FREE, Value(0), 0, CommandState.CONFIRMED, Authority.PLAN
    parked = {"place": Place.PARKED, "pile": None, "call_pile": None, "wait": None, "arrives": None}
    snapshot = replace(
        snapshot,
        piles=tuple(PileView(pile.number, *idle) for pile in piles),
        buses=tuple(replace(view, **parked) for view in snapshot.buses),
    )
    return replace(
        busy_scene,
        depot=depot.but(piles=piles, circuits=circuits, crew=CREW),
        snapshot=snapshot,
        schedule=replace(schedule, case=case, plan=plan),
    )


@pytest.fixture
def window(open_window, yard):
    return open_window(StillWorkspace(StillDesk(yard.depot, yard)))
