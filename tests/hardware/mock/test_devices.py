"""The mock's devices lag, fall back, restart and differ from their settings."""

from datetime import timedelta
from statistics import mean, median, stdev

import pytest

from hardware.mock import MockDepot
from hardware.mock.weather import cold_snap
from pebgui.domain.clock import DAY, HOUR, MINUTE
from pebgui.domain.devices import Commands, Connector
from pebgui.domain.series import SeriesKind
from pebgui.domain.simulation import Disturbance
from pebgui.domain.simulation import DisturbanceKind as Kind
from tests.loop import STORAGE, at, duty, small_depot, steady

START = at("12:00")
SECOND = timedelta(seconds=1)


@pytest.fixture
def mock():
    """Its two piles share a safe power of 120 kW."""
    mock = MockDepot(small_depot(storage=STORAGE, grid_limit_kw=220), START)
    for pile, bus in zip(mock.piles.values(), mock.fleet.buses.values(), strict=True):
        pile.bus, bus.soc = bus, 0.4
    return mock


def control(*args, **fields):
    return Commands(*args, calls={}, trips=(), **fields)


def powers(mock, seconds):
    mock.advance(START + seconds * SECOND)
    return mock.piles[1].power_kw, mock.piles[2].power_kw, round(mock.storage.power_kw)


def test_a_command_is_read_back_at_once_and_obeyed_after_the_delay(mock):
    mock.piles[1].delay_s, mock.storage.delay_s = 5, 1
    mock.send(control({1: 100, 2: 100}, -80))
    assert powers(mock, 1) == (0, 100, 0)
    assert mock.read().piles[1].limit_kw == 100
    assert powers(mock, 15) == (100, 100, -80)
    assert mock.fleet.buses["B1"].soc == pytest.approx(0.4 + 90 * 10 / 3600 / 300)


def test_without_control_piles_fall_back_and_the_storage_rests_when_they_said(mock):
    mock.piles[2].watchdog_s = None
    mock.send(control({1: 100, 2: 100}, -99))
    assert powers(mock, 90) == (100, 100, -99)
    said = mock.read()
    assert (said.piles[1].fallback_kw, said.piles[2].fallback_kw) == (60, None)
    assert said.piles[1].fallback_after_s == said.storage.rests_after_s == 90
    assert powers(mock, 91) == (60, 100, 0)
    assert mock.over_limit_s == 1


def test_a_device_that_the_commands_leave_out_falls_back(mock):
    mock.send(control({1: 100, 2: 100}, -80))
    powers(mock, 60)
    mock.send(control({1: 100}))
    assert powers(mock, 120) == (100, 60, 0)


def test_commands_without_the_roster_arm_no_watchdog(mock):
    mock.send(Commands({1: 100}, -80))
    assert powers(mock, 600) == (100, 0, -80)


def test_a_pile_that_is_cut_off_falls_back_while_control_runs(mock):
    mock.send(control({1: 0, 2: 0}, safe_kw=50))
    mock.inject(Disturbance(Kind.PILE_SILENT, pile=1))
    for seconds in (60, 120):
        powers(mock, seconds)
        mock.send(control({1: 0, 2: 0}, safe_kw=50))
    assert powers(mock, 121) == (25, 0, 0)


def test_a_stop_outlasts_control_unless_the_fallback_is_fixed(mock):
    mock.piles[2].fixed_fallback_kw = 30
    mock.send(control({1: 0, 2: 0}, stopped=frozenset({1, 2})))
    assert powers(mock, 200) == (0, 30, 0)
    assert [pile.keeps_stop for pile in mock.read().piles.values()] == [True, False]


def test_a_restart_forgets_the_command(mock):
    mock.send(control({1: 0, 2: 0}, -80))
    mock.inject(Disturbance(Kind.PILE_RESTART, pile=1))
    mock.inject(Disturbance(Kind.STORAGE_RESTART))
    assert powers(mock, 1) == (60, 0, 0)
    mock.send(control({1: 0, 2: 0}, -80))
    assert powers(mock, 2) == (0, 0, -80)


def test_a_bus_may_end_early_or_hold_less_than_its_rating(mock):
    early, worn = mock.fleet.buses.values()
    early.full_soc, worn.capacity_share = 0.6, 0.8
    mock.send(Commands({1: 100, 2: 100}))
    mock.advance(START + HOUR)
    first, second = mock.read().piles.values()
    assert (first.state, first.soc) == (Connector.FINISHED, 0.6)
    assert second.soc == pytest.approx(0.4 + 90 / 240)


def test_slow_and_blind(mock):
    mock.inject(Disturbance(Kind.SLOW_CHARGING, amount=60))
    mock.inject(Disturbance(Kind.BLIND))
    mock.send(Commands({1: 100, 2: 30}))
    assert powers(mock, 1) == (40, 30, 0)
    said = mock.read()
    assert (said.buses, said.piles[1].vehicle_id, round(said.piles[1].soc, 2)) == ({}, None, 0.4)


def test_a_trip_takes_more_in_the_cold_and_on_a_thirsty_bus():
    def used(disturbance=None, consumption=1, **options):
        mock = MockDepot(small_depot([duty("B1", "12:30", "14:00")], buses=1), START, **options)
        bus = mock.fleet.buses["B1"]
        bus.soc, bus.consumption = 1.0, consumption
        if disturbance:
            mock.inject(disturbance)
        mock.advance(START + 3 * HOUR)
        return 1 - bus.soc

    frost = {SeriesKind.TEMPERATURE: cold_snap(START - DAY, START, START + DAY, 1.35)}
    expected = pytest.approx(1.35 * used())
    assert used(series=frost) == expected
    assert used(consumption=1.35) == expected
    assert used(Disturbance(Kind.COLD, minutes=60, amount=35)) == expected


def test_most_delays_are_short_and_a_few_very_long(demo):
    calm, late = MockDepot(demo, START), MockDepot(demo, START)
    late.inject(Disturbance(Kind.DELAYS))
    delays = [
        (late.fleet._draw(trip, trip.departs).back - calm.fleet._draw(trip, trip.departs).back)
        / MINUTE
        for bus in calm.fleet.buses.values()
        for trip in bus.trips
    ]
    assert 2 < median(delays) < 4
    assert max(delays) > 60


def test_imported_solar_can_be_a_forecast_with_errors():
    series = steady(SeriesKind.LOAD, 0, START, 480) | steady(SeriesKind.SOLAR, 100, START, 480)
    depot, given = small_depot(buses=0, piles=0), []
    mock = MockDepot(depot, START, series=series, exact_load=False)
    for hour in range(120):
        mock.advance(START + hour * HOUR)
        given.append(-mock.grid_kw)
    assert mean(given) == pytest.approx(100, abs=12)
    assert 10 < stdev(given) < 30
    assert MockDepot(depot, START, series=series, exact_load=True).grid_kw == -100
