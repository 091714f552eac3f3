from collections import Counter
from datetime import date, datetime
from zoneinfo import ZoneInfo

import pytest

from pebgui.domain.clock import HOUR, MINUTE, day_span
from pebgui.domain.series import Interval, Series
from pebgui.domain.tariff import Band, Price, Tariff

BERLIN = ZoneInfo("Europe/Berlin")
BASE = Band(name="Base", price_per_kwh=0.2)


def band_at(tariff, *when):
    return tariff.band_at(datetime(*when, tzinfo=BERLIN), BERLIN).name


@pytest.mark.parametrize(
    ("hour", "name"), [(23, "Valley"), (6, "Valley"), (10, "High"), (11, "Peak"), (13, "High")]
)
def test_bands_wrap_and_nest(demo, hour, name):
    assert band_at(demo.tariff, 2026, 6, 1, hour) == name


@pytest.mark.parametrize(("day", "valley"), [(date(2026, 3, 29), 84), (date(2026, 10, 25), 108)])
def test_bands_follow_the_wall_clock_when_it_changes(demo, day, valley):
    start, end = day_span(day, BERLIN)
    slots = [start + n * 5 * MINUTE for n in range((end - start) // (5 * MINUTE))]
    names = Counter(demo.tariff.band_at(slot, BERLIN).name for slot in slots)
    assert (names["Valley"], names["Peak"]) == (valley, 36)


def test_seasons_weekdays_and_holidays():
    peak = Band(name="Peak", price_per_kwh=1, start=960, end=1140, weekdays=[5], months=[12])
    tariff = Tariff(bands=[BASE, peak], holidays=[date(2026, 12, 25)])
    assert band_at(tariff, 2026, 12, 18, 17) == "Peak"
    assert band_at(tariff, 2026, 12, 19, 17) == "Base"
    assert band_at(tariff, 2026, 11, 20, 17) == "Base"
    assert band_at(tariff, 2026, 12, 25, 17) == "Base"


def test_bands_stand_in_where_market_prices_end():
    start = datetime(2026, 6, 1, 23, tzinfo=BERLIN)
    tariff = Tariff(bands=[BASE], market=True, levy_per_kwh=0.25)
    market = Series([Interval(start, start + HOUR, -0.5)])
    assert tariff.price(start, 5 * MINUTE, BERLIN, market) == Price(-0.25, "Market")
    assert tariff.price(start + HOUR, 5 * MINUTE, BERLIN, market) == Price(0.2, "Base", True)


@pytest.mark.parametrize(
    ("bands", "message"),
    [
        ([BASE.but(start="22:00", end="06:00")], "no band covers 06:00 to 22:00"),
        ([BASE.but(weekdays=[1, 2, 3, 4, 5])], "no band covers 00:00 to 24:00 on Sat"),
        ([BASE.but(months=[1, 2])], "in Mar"),
        ([BASE, BASE.but(name="Other", price_per_kwh=1)], "Base and Other are equally long"),
    ],
)
def test_every_minute_needs_one_price(bands, message):
    with pytest.raises(ValueError, match=message):
        Tariff(bands=bands)
