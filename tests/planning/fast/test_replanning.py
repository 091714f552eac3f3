"""Starting from the previous plan."""

from itertools import pairwise
from random import Random

import pytest

from benchmarks.planning_cases import line_case
from benchmarks.planning_rolling import RollingDepot
from pebgui.domain.case import Strategy
from pebgui.planning.fast.decomposition import Decomposition
from tests.planning.small import bus, case, piles, planned

NEEDY = bus(stays=[(0, 6, 10)])


def call(plan):
    return [(block.start, block.pile) for block in plan.charging]


def test_a_call_keeps_its_start_and_pile_unless_a_change_clearly_pays():
    first = planned(case((2, 2, 1, 2, 2, 2), NEEDY, piles=piles((10, (0, 6)), 10)))
    assert call(first) == [(2, 2)]

    def a_step_later(*prices, steady_steps=3):
        later = case(prices, NEEDY, steady_steps=steady_steps)
        return call(planned(later.but(start=later.time_of(1)), previous=first))

    assert a_step_later(2, 1, 2, 2, 0.9, 2) == [(1, 2)]
    assert a_step_later(2, 1, 2, 2, 0.9, 2, steady_steps=0)[0][0] == 4
    assert a_step_later(2, 9, 2, 2, 0.9, 2)[0][0] == 4


def test_a_call_to_a_pile_that_has_failed_is_moved():
    before = case((2, 1, 2, 2, 2, 2), NEEDY, steady_steps=3)
    after = before.but(piles=piles((10, (0, 6)), 10))
    assert call(planned(after, previous=planned(before))) == [(1, 2)]


def test_uncoordinated_buses_keep_their_place_in_the_queue():
    def queue(first_arrives):
        buses = bus("A", [(first_arrives, 6, 0)], soc=0.8), bus("B", [(0, 6, 0)], soc=0.8)
        return case((1,) * 6, *buses, piles=piles(10))

    previous = planned(queue(1), Strategy.UNCOORDINATED)
    plan = planned(queue(0), Strategy.UNCOORDINATED, previous=previous)
    assert [block.bus for block in plan.charging] == ["B", "A"]


def test_a_chain_of_replans_does_not_drift_or_pass_the_paid_peak():
    depot = RollingDepot(line_case(1, days=2), paid_kw=1100)
    cases, plans = zip(*depot.run(50), strict=True)
    assert all(plan.strategy is Strategy.FAST and not plan.shortfalls for plan in plans)
    assert max(plan.peak_kw for plan in plans) <= 1100.01
    assert plans[-1].cost - plans[-1].lower_bound < 0.01 * plans[-1].energy_cost
    kept = [
        any((b.bus, b.start, b.pile) == (old.bus, old.start - 1, old.pile) for b in later.charging)
        for earlier, later in pairwise(plans)
        for old in earlier.charging
        if 1 <= old.start <= cases[0].steady_steps
    ]
    assert sum(kept) > 0.8 * len(kept) > 50


def test_no_search_is_spent_on_a_bus_that_whole_steps_cannot_fill(monkeypatch):
    """It needs 99 kWh. Its steps end at 96.5, and then past full."""
    searches = []
    monkeypatch.setattr(
        Decomposition, "ruin_and_recreate", lambda _, best, tries: searches.append(tries) or best
    )
    tapering = bus(stays=[(0, 12, 79)], soc=0.23, curve=((0.9, 0.5),))
    night = case((1,) * 14, tapering, bus("B", [(0, 6, 10)]))
    again = planned(night, previous=planned(night))
    assert [(short.bus, short.kwh) for short in again.short_departures] == [("A", 2.5)]
    assert searches == []


@pytest.mark.parametrize("seed", range(8))
def test_planning_the_same_night_again_makes_it_no_dearer(seed):
    """The cheap steps are full, and only a tapering charge fits beside two others."""
    random = Random(seed)
    buses = [bus(f"B{n}", [(0, 30, random.randint(40, 72))], curve=((0.6, 0.3),)) for n in range(6)]
    night = case(
        (3,) * 12 + (1,) * 20,
        *buses,
        piles=piles(*[10] * 6),
        capacity_charge_per_kw=1000,
        peak_already_paid_kw=26.5,
    )
    first = planned(night)
    assert planned(night, previous=first).cost <= first.cost + 1e-6
