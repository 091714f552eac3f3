"""Odd depots under random disturbances and orders: control goes on, and plans never fall back."""

from contextlib import suppress
from random import Random

import pytest

from benchmarks import fault_injection
from pebgui.domain.case import Strategy
from pebgui.domain.clock import format_minutes
from pebgui.domain.errors import InputError
from pebgui.domain.snapshot import Mode
from tests.loop import STORAGE, Loop, at, blind, small_depot, without_yard


def odd_depot(random):
    piles, buses = random.randint(1, 4), random.randint(2, 6)
    duties = []
    for number in range(random.randint(0, 3 * buses)):
        out = random.randrange(0, 25 * 60)
        back = out + random.choice([7, 45, 180, 700])
        kwh = random.choice([0, 5, 60, 150, 290])
        duties.append({"id": str(number), "out": format_minutes(out), "back": back, "kwh": kwh})
    depot = small_depot(
        duties,
        buses,
        piles,
        storage=random.choice([None, STORAGE, {**STORAGE, "min_soc": 0.97}]),
        demand=random.choice([None, {"price_per_kw": 12, "interval_min": random.choice([5, 60])}]),
        grid_limit_kw=random.choice([None, 90, 260, 900]),
        changeover_min=random.choice([0, 2, 12]),
        other_load_kw=[random.choice([-150, 0, 100]) for _ in range(24)],
    )
    return depot.but(
        piles=[pile.but(power_kw=random.choice([22, 100, 350])) for pile in depot.piles],
        buses=[
            bus.but(
                curve=random.choice([(), [(0.7, 0.5), (0.9, 0.2)]]),
                piles=random.choice([None, [random.randint(1, piles)]]),
                max_power_kw=random.choice([None, 80]),
            )
            for bus in depot.buses
        ],
        policy={"strategy": random.choice([s for s in Strategy if s is not Strategy.OPTIMAL])},
    )


@pytest.mark.parametrize("seed", range(1, 6))
def test_control_goes_on(seed, caplog):
    random = Random(seed)
    start = at(
        format_minutes(random.randrange(24 * 60)), random.choice(["2026-03-29", "2026-10-24"])
    )
    tamper = random.choice([None, None, without_yard, blind])
    loop = Loop(odd_depot(random), start, random.random(), tamper=tamper, cycle_s=30)
    for _ in range(8):
        loop.mock.inject(fault_injection.disturbance(random, loop.snapshot))
        with suppress(InputError):
            loop.preview(fault_injection.override(random, loop.snapshot))
        with suppress(InputError):
            loop.act(fault_injection.action(random, loop.snapshot))
        if random.random() < 0.1:
            loop.depot = odd_depot(random)
            loop.mock.configure(loop.depot, {})
            loop.controller.configure(loop.depot)
        loop.run(6)
        assert loop.snapshot.mode is not Mode.FALLBACK
        assert loop.plan.strategy == loop.depot.policy.strategy, loop.plan.notes
    assert [record for record in caplog.records if record.levelname == "ERROR"] == []
