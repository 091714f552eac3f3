"""The checker passes a sound plan, and finds each way in which one can be spoilt."""

import ast
from pathlib import Path

import pytest

from pebgui.domain.plan import Block, Shortfall
from pebgui.planning import check_plan, checker
from tests.planning.small import blocks, bus, case, piles, planned, storage

CASE = case(
    (1, 1, 5, 5),
    bus("A", [(0, 3, 20)]),
    bus("B", [(2, 4, 10)]),
    other_load_kw=(0, 0, 5, 5),
    capacity_charge_per_kw=0.1,
    piles=piles(10),
    storage=storage(),
)


@pytest.fixture(scope="module")
def plan():
    sound = planned(CASE)
    assert blocks(sound)[0] == ("A", 0, 2)
    return sound


def with_bus(**changes):
    return {"buses": (CASE.buses[0].but(**changes), CASE.buses[1])}


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"grid_limit_kw": 9}, "past the grid limit"),
        ({"other_load_kw": (0, 0, -5, -5)}, "storage exports"),
        ({"price_per_kwh": (2, 2, 5, 5)}, "energy_cost is"),
        ({"peak_already_paid_kw": 500}, "capacity_cost is"),
        ({"piles": piles((10, (1, 2)))}, "while it is blocked"),
        ({"piles": piles(10, changeover_steps=2)}, "before A has made way"),
        ({"piles": piles()}, "no pile 1"),
        ({"storage": None}, "without storage"),
        ({"storage": storage(charge_kw=1)}, "past its rating"),
        ({"storage": storage(soc=0.99)}, "storage: past full"),
        ({"storage": storage(min_soc=0.6)}, "below its floor"),
        ({"storage": storage(end_soc=0.6)}, "below end_soc"),
        ({"storage": storage(wear_per_kwh=1)}, "wear_cost is"),
        ({"storage": storage(forced_kw=(0, 0))}, "not the forced power"),
        (with_bus(soc=0.9), "A: charged past full"),
        (with_bus(soc=0.1), "A at departure 0 is 10.00 kWh short"),
        (with_bus(end_soc=0.5), "A is 30.00 kWh short"),
        (with_bus(piles=()), "A does not fit pile 1"),
        (with_bus(curve=((0.3, 0.5),)), "a block adds 15.00 kWh"),
        (with_bus(max_power_kw=5), "step 0 imports"),
        (with_bus(on_pile=1, running_steps=3), "running charge is cut off"),
        (with_bus(stays=bus(stays=[(1, 3, 20)]).stays), "not within one stay"),
        ({**with_bus(on_pile=2), "piles": piles(10, 10, changeover_steps=1)}, "cannot reach"),
        ({"start": CASE.time_of(1)}, "the plan starts at"),
    ],
)
def test_a_plan_for_another_case_fails(plan, changes, fault):
    assert fault in "\n".join(check_plan(CASE.but(**changes), plan))


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"cost": 0}, "cost is"),
        ({"peak_kw": 1}, "peak_kw is"),
        ({"storage_kw": (0,)}, "1 values for 4 steps"),
        ({"shortfalls": (Shortfall(bus="B", kwh=3),)}, "B is 0.00 kWh short"),
        ({"charging": (Block(bus="A", start=0, end=1, pile=1, kwh=10),) * 2}, "has 2 blocks"),
    ],
)
def test_an_altered_plan_fails(plan, changes, fault):
    assert fault in "\n".join(check_plan(CASE, plan.but(**changes)))


def test_it_shares_no_code_with_the_solvers():
    files = Path(checker.__file__).parent.glob("*.py")
    tree = ast.parse("\n".join(file.read_text("utf-8") for file in files))
    imported = {node.module for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)}
    assert "pebgui.domain.case" in imported
    outside = {name for name in imported if not name.startswith(checker.__name__)}
    assert not [name for name in outside if name.startswith("pebgui.planning")]
