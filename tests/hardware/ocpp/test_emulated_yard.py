"""The emulated chargers before they are controlled, and while they are paused."""

from datetime import UTC, datetime

from hardware.emulator.ocpp import idling
from hardware.mock import MockDepot
from pebgui.app.depots import demo_depot
from pebgui.domain.clock import MINUTE
from pebgui.domain.devices import Commands

NIGHT = datetime(2026, 3, 17, 1, tzinfo=UTC)


def test_chargers_that_are_only_observed_keep_their_own_limits(yard):
    yard.open(observe_only=True, unmanaged_kw={1: 40, 2: 25})
    yard.draws({1: 40, 2: 25})
    assert [round(pile.power_kw) for pile in yard.mock.piles.values()] == [40, 25]


def test_a_modulated_pile_gives_the_few_kw_of_a_pause_unless_it_takes_turns():
    depot = demo_depot("demo-yard")
    mock = MockDepot(idling(depot), NIGHT)
    mock.send(Commands(dict.fromkeys(mock.piles, 2.1)))
    mock.advance(NIGHT + MINUTE)
    in_turn = {n for circuit in depot.circuits if circuit.at_once for n in circuit.piles}
    taking = (n for n, pile in mock.piles.items() if pile.bus and not pile.bus.satisfied)
    assert {(n in in_turn, mock.piles[n].power_kw) for n in taking} == {(False, 2.1), (True, 0)}
