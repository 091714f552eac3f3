"""Piles that modulate, buses that are full, and a yard with a crew, over the wire."""

from dataclasses import replace

import pytest

from pebgui.domain.circuit import Circuit
from pebgui.domain.clock import MINUTE
from pebgui.domain.crew import Crew
from pebgui.domain.devices import Commands, Connector
from pebgui.domain.roster import roster
from tests.hardware.rig import NIGHT

MAKERS = ["abb-terra-ac", "alpitronic-hypercharger"]


def modulating(depot, min_kw):
    return depot.but(piles=[pile.but(min_kw=min_kw) for pile in depot.piles])


@pytest.mark.parametrize("profile", ["pebgui-pile", *MAKERS])
def test_any_setpoint_from_the_minimum_up_is_written_and_read_back(rig, profile):
    site = rig.site(profile, depot=modulating(rig.small, 5))
    devices = site.connect()

    def gives(expected_kw):
        pile = devices.read().piles.get(1)
        return pile and [pile.limit_kw, pile.power_kw] == pytest.approx(
            [expected_kw] * 2, abs=0.002
        )

    for told_kw, expected_kw in ((5, 5), (7.321, 7.321), (21.9, 21.9), (4.5, 0)):
        site.commands = Commands({1: told_kw})
        site.until(lambda kw=expected_kw: gives(kw))


@pytest.mark.parametrize("profile", MAKERS)
def test_a_paused_bus_can_be_started_and_a_full_one_has_finished(rig, profile):
    site = rig.site(profile)
    devices = site.connect()

    def state_after(command_kw=None):
        if command_kw is not None:
            site.command({1: command_kw})
        site.polls(5)
        return devices.read().piles[1].state

    assert state_after(0) is Connector.PLUGGED
    site.command({1: 11})
    site.until(lambda: state_after() is Connector.CHARGING)
    site.mock.piles[1].bus.soc = 1.0
    site.until(lambda: state_after() is Connector.FINISHED)
    assert state_after(0) is Connector.FINISHED
    site.clock.offset += 31 * MINUTE
    site.until(lambda: state_after() is Connector.PLUGGED)


@pytest.mark.parametrize("profile", MAKERS)
def test_a_bus_that_is_slow_to_start_has_not_finished(rig, profile):
    site = rig.site(profile, delay_s=600)
    devices = site.connect()
    site.command({1: 11})
    site.polls(5)
    pile = devices.read().piles[1]
    assert (pile.state, pile.limit_kw, pile.power_kw) == (
        Connector.PLUGGED,
        pytest.approx(11, abs=0.01),
        0,
    )
    site.clock.offset += 1.1 * MINUTE
    site.until(lambda: devices.read().piles[1].state is Connector.FINISHED)


def test_a_driver_parks_where_the_board_says_and_a_cabinet_feeds_one_outlet(rig):
    depot = modulating(rig.small, 10)
    cabinet = Circuit(name="Cabinet", piles=(1, 3), at_once=1)
    depot = depot.but(buses=depot.buses[:2], crew=Crew(), circuits=[cabinet])
    site = rig.site(depot=depot, yard=True)
    devices = site.connect()
    gone = site.mock.piles[2].bus.settings.id
    trip = replace(
        roster(depot, NIGHT.date())[0],
        id="errand",
        bus=gone,
        departs=NIGHT,
        returns=NIGHT + 10 * MINUTE,
    )
    site.mock.fleet.assign([trip])
    site.until(lambda: gone in (buses := devices.read().buses) and not buses[gone].in_depot)
    site.command({1: 40, 3: 40}, calls={}, parking={gone: 3})
    site.until(
        lambda: any(name.startswith("call") and pile == 3 for name, pile in site.written("Yard"))
    )
    site.clock.offset += 25 * MINUTE
    site.until(lambda: devices.read().piles[3].vehicle_id == gone)
    site.polls()
    piles = devices.read().piles
    assert sorted(piles[n].power_kw for n in (1, 3)) == [0, 40]
    assert [piles[n].fallback_kw for n in (1, 3)] == [45, 0]
    assert site.mock.moves == []
