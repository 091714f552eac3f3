"""The checker finds each way in which a yard plan can be wrong."""

import pytest
from pydantic import ValidationError

from pebgui.domain.case import CaseCrew, PowerCap
from pebgui.domain.circuit import Circuit
from pebgui.planning import check_plan
from tests.planning.small import bus, planned
from tests.planning.yard.small import with_pile, with_stay, yard

A, B, C = bus("A", [(0, 6, 20)]), bus("B", [(0, 6, 15)], piles=(2,)), bus("C", [(2, 6, 30)])
CASE = yard((1, 2, 3, 4, 5, 6), A.but(piles=(1,)), B, C.but(piles=(1,)), crew=1)


def with_b(changed):
    return CASE.but(buses=(CASE.buses[0], changed, CASE.buses[2]))


@pytest.fixture(scope="module")
def plan():
    return planned(CASE)


@pytest.mark.parametrize(
    ("case", "fault"),
    [
        (with_pile(CASE, 2, min_kw=6), "5.0 kW at step 1 is out of range"),
        (with_pile(CASE, 2, min_kw=None), "5.0 kW at step 1 is out of range"),
        (with_pile(CASE, 2, cap=PowerCap(kw=7, steps=1)), "passes the cap or block"),
        (with_pile(CASE, 2, blocked=((1, 2),)), "passes the cap or block"),
        (with_b(B.but(curve=((0.25, 0.5),))), "10.0 kW at step 0 is out of range"),
        (with_b(B.but(max_soc=0.3)), "past full"),
        (with_b(B.but(piles=(1,))), "does not fit pile 2"),
        (with_b(B.but(parked=True)), "moves listed"),
        (with_b(B.but(on_pile=2, running_steps=3)), "running charge is cut off at step 1"),
        (with_b(with_stay(B, ready=1)), "at step 0 is out of range"),
        (with_b(with_stay(B, precondition_kw=2, precondition_steps=1)), "B is 2.00 kWh short"),
        (CASE.but(circuits=(Circuit(name="X", piles=(1, 2), limit_kw=19),)), "X is overloaded"),
        (CASE.but(circuits=(Circuit(name="X", piles=(1, 2), at_once=1),)), "X is overloaded"),
        (CASE.but(crew=CASE.crew.but(moves_per_step=(0,) * 6)), "more than the crew can make"),
        (CASE.but(crew=CASE.crew.but(move_cost=7)), "move_cost is 7.00"),
        (CASE.but(piles=CASE.piles.but(changeover_steps=1)), "before A has made way"),
        (CASE.but(site_cap=PowerCap(kw=19, steps=1)), "past the grid limit"),
    ],
)
def test_a_plan_for_another_yard_fails(plan, case, fault):
    assert fault in "\n".join(check_plan(case, plan))


def test_a_plan_that_hides_a_move_or_its_powers_fails(plan):
    assert "moves listed" in check_plan(CASE, plan.but(moves=()))[0]
    bare = tuple(block.but(kw=None) for block in plan.charging)
    assert "not within one stay" in check_plan(CASE, plan.but(charging=bare))[0]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: with_pile(CASE, 1, min_kw=11), "pile 1 has min_kw 11, above its 10 kW"),
        (lambda: CASE.but(crew=CaseCrew(move_cost=1, moves_per_step=(1,))), "has 1 values"),
        (lambda: A.but(parked=True, on_pile=1), "parked, but also on pile 1"),
        (lambda: CASE.but(circuits=(Circuit(name="X", piles=(9,), at_once=1),)), "X names pile 9"),
    ],
)
def test_a_case_that_contradicts_itself_is_refused_with_the_cause(make, message):
    with pytest.raises(ValidationError, match=message):
        make()
