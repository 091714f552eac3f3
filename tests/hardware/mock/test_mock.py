from statistics import mean, stdev

import pytest

from hardware.mock import MockDepot
from pebgui.domain.clock import DAY, HOUR, MINUTE
from pebgui.domain.devices import Commands, Connector
from pebgui.domain.simulation import Disturbance, DisturbanceKind
from tests.loop import STORAGE, at, small_depot

START = at("12:00")


@pytest.fixture
def mock():
    mock = MockDepot(small_depot(storage=STORAGE), START)
    mock.fleet.buses["B1"].soc = 0.4
    mock.send(Commands(calls={"B1": 2}))
    mock.advance(START + 5 * MINUTE)
    return mock


def test_trips_vary_as_in_the_paper(demo):
    mock, drives = MockDepot(demo, START, seed=3), {}
    for step in range(4 * 48):
        mock.advance(START + step * 30 * MINUTE)
        drives |= {bus.drive.trip.id: bus.drive for bus in mock.fleet.buses.values() if bus.drive}
    speeds = [50 / ((drive.back - drive.trip.departs) / HOUR) for drive in drives.values()]
    energies = [drive.kwh for drive in drives.values()]
    assert len(drives) > 570
    assert (mean(speeds), stdev(speeds)) == pytest.approx((50, 5), abs=0.6)
    assert (mean(energies), stdev(energies)) == pytest.approx((70, 7), abs=0.8)


def test_the_seed_decides_everything(demo):
    def day(seed):
        mock = MockDepot(demo, START, seed)
        mock.advance(START + DAY / 2)
        return mock.read()

    assert day(1) == day(1) != day(2)


def test_a_called_bus_is_plugged_in_and_waits_for_its_command(mock):
    piles = mock.read().piles
    assert (piles[2].state, piles[2].vehicle_id, piles[2].soc) == (Connector.PLUGGED, "B1", 0.4)
    assert piles[1].state is Connector.FREE


def test_batteries_fill_with_their_efficiencies_and_the_meter_sums_it_all(mock):
    before = mock.read().meter
    mock.send(Commands({1: 100, 2: 100}, storage_kw=50))
    mock.advance(START + 65 * MINUTE)
    after = mock.read()
    assert after.piles[2].soc == pytest.approx(0.4 + 100 * 0.9 / 300)
    assert after.piles[1].power_kw == 0
    assert after.storage.soc == pytest.approx(0.5 + 50 * 0.92 / 400)
    assert after.meter.import_kwh - before.import_kwh == pytest.approx(250, abs=10)


def test_a_charge_that_is_stopped_and_started_again_counts_as_interrupted(mock):
    for minute, limit_kw in enumerate([100, 0, 100], start=6):
        mock.send(Commands({2: limit_kw}))
        mock.advance(START + minute * MINUTE)
    assert [(cut.bus, cut.stopped) for cut in mock.interruptions] == [("B1", START + 6 * MINUTE)]


def test_a_disturbance_ends_by_itself(mock):
    mock.inject(Disturbance(DisturbanceKind.METER_SILENT, minutes=10))
    mock.advance(START + 14 * MINUTE)
    assert mock.read().meter.at == START + 5 * MINUTE
    mock.advance(START + 15 * MINUTE)
    assert mock.read().meter.at == START + 15 * MINUTE


def test_with_no_board_drivers_find_piles_themselves():
    mock = MockDepot(small_depot(buses=3), START)
    mock.advance(START + 5 * MINUTE)
    assert [pile.state for pile in mock.read().piles.values()] == [Connector.PLUGGED] * 2
