"""One disturbed morning, run by the real controller and recorded once for all tests of review."""

from dataclasses import dataclass
from datetime import date
from functools import cache
from pathlib import Path

import pytest

from db import Store
from pebgui.domain.actions import Acknowledge
from pebgui.domain.clock import MINUTE
from tests.loop import STORAGE, Loop, at, duty, small_depot

DAY = date(2026, 3, 10)
FORMULA, MARKUP = "=1+1", "<b>x"
"""The names of two buses. The second leaves short at 08:00."""


@dataclass
class Morning:
    path: Path
    scenes: dict
    """What the live screens were given last at each instant."""
    meter_kwh: float
    """What the mock's meter counted while control ran."""


class _WatchedLoop(Loop):
    def __init__(self, *arguments, **options):
        self.scenes = {}
        super().__init__(*arguments, **options)

    def step(self, span=None):
        snapshot = super().step(span)
        self.scenes[snapshot.at] = self.scene
        return snapshot

    def run_to(self, clock):
        self.run((at(clock) - self.now()) / MINUTE)

    def counter_kwh(self):
        return self.mock.read().meter.import_kwh


def _depot():
    duties = [
        *(duty(FORMULA, "06:00", "07:00", 90), duty(FORMULA, "08:30", "09:30", 90)),
        *(duty(MARKUP, "06:10", "07:00", 100), duty(MARKUP, "08:00", "09:00", 100)),
        *(duty("B3", "06:20", "07:20", 80), duty("B3", "09:00", "09:50", 80)),
    ]
    depot = small_depot([], 3, 2, STORAGE, demand={"price_per_kw": 12}, grid_limit_kw=600)
    names = FORMULA, MARKUP, "B3"
    return depot.but(
        buses=[bus.but(id=name) for bus, name in zip(depot.buses, names, strict=True)],
        timetable={"day_types": [{"name": "Daily", "duties": duties}]},
    )


@cache
def _record(folder):
    """04:00 to 11:00, with the program off from 10:00 to 10:20."""
    depot = _depot()
    with Store.create(folder / "morning.sqlite", depot, at("04:00"), "ana") as store:
        loop = _WatchedLoop(depot, at("04:00"), 0.4, store=store, cycle_s=15)
        loop.run_to("05:00")
        loop.inject("meter-silent", 6)
        loop.run_to("06:50")
        loop.inject("pile-fault", 80, pile=1)
        loop.run_to("07:01")
        loop.inject("bus-drained", bus=MARKUP, amount=70)
        loop.override("force-off", 45, pile=2, reason="@cable <i>worn</i>\x07")
        loop.run_to("07:30")
        loop.act(Acknowledge("pile-fault:1", "ben"))
        loop.run_to("09:10")
        loop.depot = depot.but(piles=[*depot.piles, depot.piles[0].but(number=3)])
        store.save_depot(loop.depot, loop.now(), "ana")
        loop.mock.configure(loop.depot, {})
        loop.controller.configure(loop.depot)
        loop.run_to("10:00")
        loop.controller.close()
        loop.log.sync().result(60)
        meter_kwh = loop.counter_kwh()
        loop.mock.advance(loop.clock.advance(20 * MINUTE))
        meter_kwh -= loop.counter_kwh()
        loop.restart()
        loop.run_to("11:00")
        loop.controller.close()
    return Morning(store.path, loop.scenes, meter_kwh + loop.counter_kwh())


@pytest.fixture
def morning(tmp_path_factory):
    return _record(tmp_path_factory.getbasetemp())


@pytest.fixture
def history(morning):
    with Store.open(morning.path) as store:
        yield store
