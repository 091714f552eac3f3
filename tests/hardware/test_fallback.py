"""What piles give when control is lost."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hardware.fallback import fallback_shares
from hardware.lines import Capabilities
from pebgui.domain.circuit import Circuit
from pebgui.domain.depot import Pile
from pebgui.domain.wiring import Device, Line, Role, Wiring
from tests.loop import small_depot


def depot_of(*piles, safe_kw=None, circuits=(), given_kw=None):
    """Each pile is its power and its minimum."""
    depot = small_depot(buses=0)
    devices = [
        Device(role=Role.PILE, profile="x", line="A", unit=n, pile=n, fallback_kw=kw)
        for n, kw in (given_kw or {}).items()
    ]
    return depot.but(
        site=depot.site.but(safe_power_kw=safe_kw, grid_limit_kw=None),
        piles=[Pile(number=n, power_kw=kw, min_kw=low) for n, (kw, low) in enumerate(piles, 1)],
        circuits=[Circuit(name=str(n), **circuit) for n, circuit in enumerate(circuits)],
        wiring=Wiring(lines=[Line(name="A", port="COM1")], devices=devices),
    )


FOUR = [(100, 20)] * 4


@pytest.mark.parametrize(
    ("depot", "expected"),
    [
        (depot_of(*FOUR), [100, 100, 100, 100]),
        (depot_of((100, None), (50, None), safe_kw=60), [40, 20]),
        (depot_of(*FOUR, safe_kw=70), [23.333, 23.333, 23.333, 0]),
        (depot_of((100, 60), (100, 0), safe_kw=80), [60, 20]),
        (
            depot_of(*FOUR, safe_kw=200, circuits=[{"piles": (1, 2), "limit_kw": 50}]),
            [25, 25, 75, 75],
        ),
        (
            depot_of(*FOUR, safe_kw=150, circuits=[{"piles": (1, 2, 3), "at_once": 1}]),
            [75, 0, 0, 75],
        ),
        (depot_of(*FOUR, safe_kw=160, given_kw={4: 100}), [20, 20, 20, 100]),
        (
            depot_of(*FOUR, circuits=[{"piles": (1, 2), "at_once": 1}], given_kw={2: 30, 3: 5}),
            [0, 30, 0, 100],
        ),
    ],
)
def test_shares(depot, expected):
    assert list(fallback_shares(depot).values()) == expected


def test_switched_piles_run_whole_and_a_paused_draw_counts():
    depot = depot_of(*[(100, None)] * 4, safe_kw=203)
    switched = dict.fromkeys(range(1, 5), Capabilities(switched=True))
    assert list(fallback_shares(depot, able=switched).values()) == [100, 100, 0, 0]
    leaking = dict.fromkeys(range(1, 5), Capabilities(switched=True, paused_kw=2))
    assert list(fallback_shares(depot, able=leaking).values()) == [100, 0, 0, 0]


def test_a_fallback_set_on_the_device_stays_and_the_others_make_room():
    depot, able = depot_of(*FOUR, safe_kw=200), {1: Capabilities(fixed_fallback=True)}
    assert list(fallback_shares(depot, 140, able).values()) == [50, 30, 30, 30]


def test_a_pile_that_is_stuck_keeps_its_power_and_the_others_make_room():
    cabinet = {"piles": (1, 2), "limit_kw": 125}
    depot = depot_of(*FOUR, safe_kw=200, circuits=[cabinet])
    assert list(fallback_shares(depot, stuck_kw={1: 100}).values()) == [100, 25, 37.5, 37.5]
    able = {4: Capabilities(fixed_fallback=True)}
    assert list(fallback_shares(depot, None, able, {1: 100}).values()) == [100, 25, 25, 50]
    assert list(fallback_shares(depot, 90, None, {1: 100}).values()) == [100, 0, 0, 0]


PILES = st.tuples(st.integers(50, 300), st.none() | st.integers(0, 50))
CIRCUITS = st.fixed_dictionaries(
    {
        "piles": st.sets(st.integers(1, 6), min_size=1).map(tuple),
        "limit_kw": st.floats(0, 600),
        "at_once": st.none() | st.integers(1, 3),
    }
)


@given(st.lists(PILES, min_size=6, max_size=6), st.lists(CIRCUITS, max_size=4), st.floats(0, 900))
def test_shares_keep_every_limit_however_circuits_overlap(piles, circuits, safe_kw):
    depot = depot_of(*piles, circuits=circuits)
    shares = fallback_shares(depot, safe_kw)
    assert sum(shares.values()) <= safe_kw + 0.001
    for pile in depot.piles:
        assert (
            shares[pile.number] == 0 or (pile.min_kw or 0) <= shares[pile.number] <= pile.power_kw
        )
    for circuit in depot.circuits:
        assert sum(shares[n] for n in circuit.piles) <= circuit.limit_kw + 0.001
        assert sum(shares[n] > 0 for n in circuit.piles) <= (circuit.at_once or 6)
