from datetime import UTC
from random import Random

import pytest

from pebgui.control.forecasts.site import SiteForecast
from pebgui.control.forecasts.trips import TripForecast
from pebgui.domain.clock import DAY, HOUR, MINUTE
from pebgui.domain.records import Journey, Usage
from pebgui.domain.roster import Trip
from pebgui.domain.series import SeriesKind
from tests.loop import at, small_depot, steady

DEPOT = small_depot()


def trip(route, clock):
    return Trip("t", route, "B1", at(clock), at(clock) + HOUR, 100)


def teach(forecast, route, clock, kwh, minutes=60):
    due = at(clock)
    journey = Journey(
        "t",
        route,
        "B1",
        due,
        100,
        60,
        due,
        1,
        0,
        arrived=due + minutes * MINUTE,
        kwh=kwh,
        timed=True,
    )
    forecast.learn_energy(journey)
    forecast.learn_time(journey)


def test_with_no_history_a_trip_takes_the_timetables_figures():
    leg = TripForecast(DEPOT).leg(trip("A", "08:00"))
    assert (leg.kwh, leg.length) == (100, HOUR)
    assert leg.reserve_kwh == pytest.approx(32.9, abs=0.1)


def test_trips_are_learnt_by_route_and_time_of_day():
    forecast = TripForecast(DEPOT)
    for _ in range(100):
        teach(forecast, "A", "08:00", 130, minutes=75)
        teach(forecast, "A", "22:00", 90)
    rush, late, other = (
        forecast.leg(trip(*t)) for t in [("A", "08:00"), ("A", "22:00"), ("B", "08:00")]
    )
    assert (rush.kwh, late.kwh, other.kwh) == pytest.approx((130, 90, 100), abs=3)
    assert (rush.length / MINUTE, late.length / MINUTE) == pytest.approx((75, 60), abs=1.5)


@pytest.mark.parametrize("spread_kwh", [4, 20])
def test_the_reserve_keeps_the_risk_that_was_set(spread_kwh):
    forecast, random = TripForecast(DEPOT.but(policy={"risk_one_in": 20})), Random(1)
    misses = 0
    for _ in range(4000):
        leg, kwh = forecast.leg(trip("A", "08:00")), random.gauss(100, spread_kwh)
        misses += kwh > leg.kwh + leg.reserve_kwh
        teach(forecast, "A", "08:00", kwh)
    assert 0.025 < misses / 4000 < 0.06


def learnt(days):
    """Working days draw 200 kW from 08:00 to 09:00, and weekends 50."""
    forecast = SiteForecast(DEPOT, {})
    for day in days:
        for minute in range(60):
            start = at("08:00", day).astimezone(UTC) + minute * MINUTE
            kwh = (200 if start.isoweekday() < 6 else 50) / 60
            forecast.learn(Usage(start, start + MINUTE, kwh, 0, 0, 0, 0, 0.1, "", 0, 0, None, None))
    return forecast


def forecast_kw(forecast, when):
    return forecast.loads_kw(when.astimezone(UTC), from_now=False)[0]


def test_other_load_is_learnt_by_day_type_and_falls_back_in_order():
    forecast = learnt(["2026-03-06", "2026-03-07"])
    assert forecast_kw(forecast, at("08:30", "2026-03-10")) == 200
    assert forecast_kw(forecast, at("08:30", "2026-03-14")) == 50
    assert forecast_kw(forecast, at("08:30", "2026-03-15")) == 125
    assert forecast_kw(forecast, at("15:00", "2026-03-10")) == 100


def test_imports_outrank_what_was_learnt():
    forecast, start = learnt(["2026-03-09"]), at("00:00")
    series = steady(SeriesKind.LOAD, 70, start, 24) | steady(SeriesKind.SOLAR, 90, start, 24)
    forecast.configure(DEPOT, series)
    assert forecast_kw(forecast, at("08:30")) == -20
    assert forecast_kw(forecast, at("08:30") + DAY) == 200


def test_one_odd_day_does_not_move_the_load_forecast():
    forecast = learnt(["2026-03-02", "2026-03-03", "2026-03-07"])
    assert forecast_kw(forecast, at("08:30", "2026-03-08")) == 200
