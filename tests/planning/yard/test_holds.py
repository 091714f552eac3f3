"""Who holds which pile, and what the crew has to do for it."""

import pytest

from pebgui.domain.case import Strategy
from tests.planning.small import bus, planned
from tests.planning.yard.small import powers, with_pile, with_stay, yard

EVERY = pytest.mark.parametrize("strategy", Strategy)


def holds(plan):
    return sorted((block.bus, block.pile, block.plug_in, block.unplug) for block in plan.charging)


def moves(plan):
    return [(move.step, move.bus, move.pile, move.plugs_in) for move in plan.moves]


@EVERY
def test_where_piles_suffice_every_driver_plugs_in_and_nobody_is_moved(strategy):
    plan = planned(yard((1,) * 6, bus("A", [(0, 5, 10)]), bus("B", [(2, 6, 0)], soc=1)), strategy)
    assert holds(plan) == [("A", 1, 0, 5), ("B", 2, 2, 6)]
    assert not plan.moves


def test_one_move_frees_the_pile_for_the_next_driver():
    buses = bus("A", [(0, 8, 20)]), bus("B", [(3, 8, 20)])
    plan = planned(yard((1,) * 8, *buses, count=1, crew=1, move_cost=3))
    assert moves(plan) == [(3, "A", 1, False)]
    assert (plan.move_cost, plan.cost) == (3, pytest.approx(43))


@EVERY
def test_moves_wait_for_the_shift(strategy):
    buses = bus("A", [(0, 9, 20)], soc=0.8), bus("B", [(1, 9, 20)])
    plan = planned(yard((1,) * 9, *buses, count=1, crew=(0,) * 5 + (2, 0, 0, 0)), strategy)
    assert not plan.shortfalls
    assert {step for step, *_ in moves(plan)} <= {5}


def test_with_nobody_there_the_pile_is_kept_for_the_bus_that_needs_it():
    plan = planned(yard((1,) * 6, bus("A", [(0, 6, 0)]), bus("B", [(2, 6, 20)]), count=1))
    assert holds(plan) == [("B", 1, 2, 6)]


@pytest.mark.parametrize(("move_cost", "count"), [(1, 2), (50, 1)])
def test_a_further_move_is_made_only_if_it_pays(move_cost, count):
    buses = bus("A", [(0, 6, 10)]), bus("B", [(1, 6, 10)])
    plan = planned(yard((5, 5, 1, 5, 1, 5), *buses, count=1, crew=2, move_cost=move_cost))
    assert len(plan.moves) == count


def test_plugging_in_a_parked_bus_is_a_move():
    idle, needy = bus("A", parked=True), bus("B", [(0, 4, 10)], parked=True)
    assert moves(planned(yard((1,) * 4, idle, needy, crew=(0, 1, 0, 0)))) == [(1, "B", 1, True)]


def test_a_bus_is_taken_off_a_failed_pile():
    case = with_pile(
        yard((1,) * 6, bus(stays=[(0, 6, 20)], on_pile=1), crew=1), 1, blocked=((0, 6),)
    )
    plan = planned(case)
    assert [move[1:] for move in moves(plan)] == [("A", 1, False), ("A", 2, True)]
    assert not plan.shortfalls


def test_a_late_bus_holds_its_pile_from_arrival_and_charges_when_ready():
    case = yard((1, 1, 2, 3), with_stay(bus(stays=[(0, 4, 10)]), ready=2))
    plan = planned(case)
    assert (holds(plan), powers(case, plan)) == ([("A", 1, 0, 4)], [0, 0, 10, 0])


def test_a_driver_keeps_the_pile_that_the_last_plan_named():
    case = yard((1,) * 6, bus(stays=[(2, 6, 10)]), steady_steps=3)
    previous = planned(with_pile(case, 1, blocked=((0, 6),)))
    assert holds(planned(case, previous=previous)) == holds(previous) == [("A", 2, 2, 6)]


def test_a_move_that_is_no_longer_needed_is_dropped():
    case = yard((1,) * 8, bus("A", [(0, 8, 20)]), bus("B", [(3, 8, 20)]), count=1, crew=1)
    assert not planned(case.but(buses=case.buses[:1]), previous=planned(case)).moves


def test_a_bus_that_is_back_within_the_changeover_still_gets_its_charge():
    case = yard((1,) * 8, bus("A", [(0, 2, 20), (2, 8, 30)]), bus("B", []), count=1, crew=1)
    assert not planned(case.but(piles=case.piles.but(changeover_steps=1))).shortfalls
