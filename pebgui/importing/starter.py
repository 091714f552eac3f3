"""A first depot to start from, with a fleet and piles that suit its timetable."""

from collections.abc import Iterator
from itertools import accumulate
from math import ceil

from pebgui.domain.clock import DAY_MIN
from pebgui.domain.depot import Bus, Depot, Pile, Site
from pebgui.domain.tariff import EVERY_DAY, Band, Tariff
from pebgui.domain.timetable import DayType, Duty, Timetable

NAME = "New depot"
PILE_KW = 150.0
SMALLEST_KWH, LARGEST_KWH = 300.0, 600.0
"""The batteries that city buses are sold with."""
RESERVE = 1.35
"""A battery is sized for this many times its longest duty."""
STAND_IN_PRICE = 0.2
_BUS = Bus(id="B", capacity_kwh=LARGEST_KWH)
LONGEST_KM = int(LARGEST_KWH * (1 - _BUS.min_soc) / RESERVE / _BUS.kwh_per_km)
_CURRENCIES = (
    ("GBP", "Europe/London"),
    ("CHF", "Europe/Zurich"),
    ("EUR", "Europe/"),
    ("CNY", "Asia/Shanghai"),
    ("AUD", "Australia/"),
    ("CAD", ("America/Toronto", "America/Montreal", "America/Vancouver", "America/Edmonton")),
    ("USD", ("America/", "US/")),
)


def currency_of(timezone: str) -> str:
    """A likely one, for the user to correct."""
    return next((code for code, zones in _CURRENCIES if timezone.startswith(zones)), "EUR")


def blank_depot(
    name: str, timezone: str, currency: str = "", price_per_kwh: float = STAND_IN_PRICE
) -> Depot:
    """No buses, piles or duties, and one flat price."""
    site = Site(name=name[:120], timezone=timezone, currency=currency or currency_of(timezone))
    tariff = Tariff(bands=(Band(name="Standard", price_per_kwh=price_per_kwh),))
    return Depot(site=site, piles=(), buses=(), tariff=tariff)


def fleet_of(count: int, capacity_kwh: float) -> tuple[Bus, ...]:
    digits = max(2, len(str(count)))
    return tuple(Bus(id=f"B{n:0{digits}}", capacity_kwh=capacity_kwh) for n in range(1, count + 1))


def piles_of(count: int, power_kw: float) -> tuple[Pile, ...]:
    return tuple(Pile(number=number, power_kw=power_kw) for number in range(1, count + 1))


def equipped(depot: Depot) -> Depot:
    """With enough buses and piles that each bus can charge in full as soon as it is back."""
    timetable = depot.timetable
    duties = [duty for kind in timetable.day_types for duty in kind.all_duties()]
    need_kwh = max((timetable.kwh(duty, _BUS.kwh_per_km) for duty in duties), default=0.0)
    capacity_kwh = ceil(need_kwh * RESERVE / (1 - _BUS.min_soc) / 50) * 50.0
    capacity_kwh = min(max(capacity_kwh, SMALLEST_KWH), LARGEST_KWH)
    power_kw = max((pile.power_kw for pile in depot.piles), default=PILE_KW)

    def recharge_min(duty: Duty) -> float:
        kwh = min(timetable.kwh(duty, _BUS.kwh_per_km), capacity_kwh)
        return depot.site.changeover_min + 60 * kwh / power_kw / _BUS.charge_efficiency

    bus_count = pile_count = 1
    for days in _day_sequences(timetable):
        away: list[tuple[float, float]] = []
        plugged: list[tuple[float, float]] = []
        for index, kind in enumerate(days):
            blocks: dict[tuple[str, str], tuple[float, float]] = {}
            for duty in kind.all_duties():
                out, back = duty.out + index * DAY_MIN, duty.back + index * DAY_MIN
                plugged.append((back, back + recharge_min(duty)))
                key = duty.block, "" if duty.block else duty.id
                first, ready = blocks.get(key, (out, back))
                blocks[key] = min(first, out), max(ready, back) + recharge_min(duty)
            away += blocks.values()
        bus_count, pile_count = max(bus_count, _peak(away)), max(pile_count, _peak(plugged))
    named = sorted({duty.bus[:120] for duty in duties} - {""})
    buses = [Bus(id=id_, capacity_kwh=capacity_kwh) for id_ in named]
    buses += [bus for bus in fleet_of(bus_count, capacity_kwh) if bus.id not in named]
    return depot.but(
        buses=buses[: max(bus_count, len(named))],
        piles=depot.piles or piles_of(min(pile_count, bus_count), power_kw),
    )


def _day_sequences(timetable: Timetable) -> Iterator[list[DayType]]:
    """The week, and each day type twice over: the night between two days counts too."""
    usual = {day: kind for kind in timetable.day_types for day in kind.weekdays}
    yield [usual.get(day, DayType(name="None")) for day in (*EVERY_DAY, 1)]
    yield from ([kind, kind] for kind in timetable.day_types if not kind.weekdays)


def _peak(spans: list[tuple[float, float]]) -> int:
    edges = sorted(edge for start, end in spans for edge in ((start, 1), (end, -1)))
    return max(accumulate(step for _, step in edges), default=0)
