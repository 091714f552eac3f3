from datetime import UTC
from random import Random

import pytest

from pebgui.control.forecasts.site import SiteForecast
from pebgui.control.forecasts.trips import TripForecast
from pebgui.domain.actions import Override, OverrideKind
from pebgui.domain.clock import DAY, HOUR, MINUTE
from pebgui.domain.records import Journey, Usage
from pebgui.domain.roster import Trip
from pebgui.domain.series import Interval, Series, SeriesKind
from tests.loop import at, small_depot, steady

DEPOT = small_depot()


def trip(route, clock, day=0, bus="B1"):
    departs = at(clock) + day * DAY
    return Trip("t", route, bus, departs, departs + HOUR, 100)


def teach(forecast, route, clock, kwh, minutes=60, day=0, bus="B1"):
    due = at(clock) + day * DAY
    back = due + minutes * MINUTE
    journey = Journey("t", route, bus, due, 100, 60, due, 1, 0, arrived=back, kwh=kwh, timed=True)
    forecast.learn_energy(journey)
    forecast.learn_time(journey)


def drive_days(forecast, days, kwh, seed=1):
    """Twelve buses a day, taking turns on four routes."""
    random = Random(seed)
    for day in days:
        for n in range(12):
            used = kwh(day, f"B{n}") * random.gauss(1, 0.1)
            teach(forecast, str((n + day) % 4), f"{6 + n:02}:00", used, day=day, bus=f"B{n}")


def temperatures(celsius_by_day):
    days = ((at("00:00") + day * DAY, celsius) for day, celsius in enumerate(celsius_by_day))
    return Series(Interval(start, start + DAY, celsius) for start, celsius in days)


def test_with_no_history_a_trip_takes_the_timetables_figures():
    leg = TripForecast(DEPOT).leg(trip("A", "08:00"))
    assert (leg.kwh, leg.length) == (100, HOUR)
    assert leg.reserve_kwh == pytest.approx(32.9, abs=0.1)


def test_trips_are_learnt_by_route_and_time_of_day():
    forecast = TripForecast(DEPOT)
    for _ in range(100):
        teach(forecast, "A", "08:00", 130, minutes=75)
        teach(forecast, "B", "08:00", 100)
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


def test_the_first_buses_back_correct_the_forecast_for_all_the_rest():
    forecast = TripForecast(DEPOT)
    drive_days(forecast, range(10), lambda day, bus: 100)
    revision = forecast.revision
    for n in range(3):
        teach(forecast, "0", f"0{6 + n}:00", 135, day=10, bus=f"B{n}")
    assert forecast.leg(trip("3", "15:00", 10, "B9")).kwh > 125
    assert forecast.revision > revision


def test_a_cold_snap_does_not_widen_the_reserve_for_weeks():
    forecast = TripForecast(DEPOT)
    drive_days(forecast, range(13), lambda day, bus: 135 if day >= 10 else 100)
    leg = forecast.leg(trip("1", "08:00", 13))
    assert leg.kwh == pytest.approx(135, rel=0.07)
    assert leg.reserve_kwh / leg.kwh < 0.4


def test_one_dear_trip_is_soon_forgotten():
    forecast = TripForecast(DEPOT)
    drive_days(forecast, range(10), lambda day, bus: 100)
    for n, kwh in enumerate([160, 100, 100, 100]):
        teach(forecast, str(n), f"0{6 + n}:00", kwh, day=10, bus=f"B{n}")
    assert forecast.leg(trip("3", "15:00", 10, "B9")).kwh < 110


def test_a_thirsty_bus_stands_out():
    forecast = TripForecast(DEPOT)
    drive_days(forecast, range(20), lambda day, bus: 125 if bus == "B3" else 100)
    assert forecast.bus_share("B3") > 1.12
    assert all(abs(forecast.bus_share(f"B{n}") - 1) < 0.08 for n in range(12) if n != 3)


def test_heavy_tails_get_a_larger_reserve_than_their_spread_alone_would():
    def reserve_kwh(draw):
        forecast, random = TripForecast(DEPOT), Random(2)
        for _ in range(600):
            teach(forecast, "A", "08:00", draw(random))
        return forecast.leg(trip("A", "08:00")).reserve_kwh

    normal = reserve_kwh(lambda random: random.gauss(100, 8))
    heavy = reserve_kwh(lambda random: random.gauss(100, 4) + 40 * (random.random() < 0.03))
    assert normal < 30
    assert heavy > 38


def test_a_forecast_frost_counts_before_any_bus_has_met_one():
    forecast = TripForecast(DEPOT, temperatures([15, -10]))
    assert [forecast.leg(trip("A", "08:00", day)).kwh for day in (0, 1, 5)] == [100, 130, 130]


def test_the_fleets_own_answer_to_cold_is_learnt_also_from_temperatures_that_come_later():
    celsius = [15, 5, -5, 10, 0, 15, -5, 5, 10, 0, -10]
    forecast = TripForecast(DEPOT)
    drive_days(forecast, range(10), lambda day, bus: 100 + 2.2 * (15 - celsius[day]))
    forecast.configure(DEPOT, temperatures(celsius))
    assert forecast.leg(trip("1", "08:00", 10)).kwh == pytest.approx(155, rel=0.07)


def test_what_the_operator_expects_is_not_counted_again_when_it_comes():
    forecast, tomorrow = TripForecast(DEPOT), at("00:00") + DAY
    span = {"starts": tomorrow, "until": tomorrow + DAY}
    forecast.expect(Override(OverrideKind.EXPECT, "Operator", at("12:00"), percent=30, **span))
    assert [forecast.leg(trip("A", "15:00", day)).kwh for day in (0, 1, 2)] == [100, 130, 100]
    drive_days(forecast, [1], lambda day, bus: 130)
    assert forecast.leg(trip("A", "20:00", 1)).kwh == pytest.approx(130, rel=0.07)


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


def test_correcting_the_usual_load_leaves_what_was_measured_as_it_is():
    forecast = learnt(["2026-03-09"])
    forecast.configure(small_depot(other_load_kw=[200] * 24), {})
    assert forecast_kw(forecast, at("08:30")) == 200
    assert forecast.load_kw(at("09:02", "2026-03-09")) == pytest.approx(200, abs=1)
