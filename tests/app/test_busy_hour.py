from pebgui.app.backends import busy_hour
from pebgui.app.depots import demo_depot
from pebgui.domain.roster import roster
from tests.app.conftest import MONDAY


def test_a_yard_first_opens_with_most_of_its_buses_home():
    depot = demo_depot("demo-yard")
    start = busy_hour(depot, MONDAY)
    trips = roster(depot, MONDAY.astimezone(depot.site.zone).date())
    away = sum(trip.departs <= start < trip.returns for trip in trips)
    assert 0 < away < len(depot.buses) / 2
