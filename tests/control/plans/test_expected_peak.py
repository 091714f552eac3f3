from datetime import date

from pebgui.control import typical_day
from pebgui.control.plans.expected_peak import expected_peak_kw
from pebgui.planning import plan_case
from tests.loop import as_yard, duty, small_depot


def night_of_two_buses(day_price, back):
    """The best peak charges both in the cheap eight hours. A lower one must use the evening."""
    bands = [
        {"name": "Day", "price_per_kwh": day_price},
        {"name": "Night", "price_per_kwh": 0.10, "start": "23:00", "end": "07:00"},
    ]
    duties = [duty(f"B{n}", "07:00", back, 160) for n in (1, 2)]
    depot = as_yard(small_depot(duties, bands=bands, demand={"price_per_kw": 3}))
    day = typical_day(depot, date(2026, 3, 10))
    return day, plan_case(day).peak_kw


def test_a_rise_that_saves_next_to_nothing_is_not_made():
    day, best_kw = night_of_two_buses(0.115, back="15:00")
    assert expected_peak_kw(day, 0.93 * best_kw, plan_case) == 0.93 * best_kw
    assert expected_peak_kw(day, 0.0, plan_case) == best_kw


def test_a_rise_that_pays_is_made():
    day, best_kw = night_of_two_buses(0.30, back="15:00")
    assert expected_peak_kw(day, 0.93 * best_kw, plan_case) == best_kw


def test_a_rise_that_the_buses_need_is_made():
    day, best_kw = night_of_two_buses(0.115, back="23:00")
    assert expected_peak_kw(day, 0.93 * best_kw, plan_case) == best_kw
