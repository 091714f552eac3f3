"""A first depot to start from, with a fleet and piles that suit its timetable."""

from collections.abc import Iterator, Sequence
from enum import StrEnum
from itertools import accumulate
from math import ceil
from typing import Self

from pydantic import Field, PositiveInt, model_validator

from pebgui.domain.circuit import Circuit
from pebgui.domain.clock import DAY_MIN, ClockTime
from pebgui.domain.crew import Crew, Shift
from pebgui.domain.depot import Bus, Depot, Pile, Site
from pebgui.domain.model import Model, NonNegative, Positive
from pebgui.domain.tariff import EVERY_DAY, Band, Tariff
from pebgui.domain.timetable import DayType, Duty, Timetable
from pebgui.importing.limits import DUTIES_A_DAY

NAME = "New depot"
PILE_KW = 150.0
SMALLEST_KWH, LARGEST_KWH = 300.0, 600.0
"""The batteries that city buses are sold with."""
RESERVE = 1.35
"""A battery is sized for this many times its longest duty."""
STAND_IN_PRICE = 0.2
MOVES_PER_HOUR = 12
"""One person, at five minutes a bus."""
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


class Parking(StrEnum):
    ANY_PILE = "any-pile"
    """There is a pile for each bus, and it may take any."""
    OWN_PILE = "own-pile"
    SHARED = "shared"


class YardLayout(Model):
    """How a yard works, in a few answers. The defaults are those of a usual overnight depot."""

    parking: Parking = Parking.ANY_PILE
    shared_piles: int = Field(default=5, ge=1, le=DUTIES_A_DAY * 2)
    power_kw: Positive = PILE_KW
    modulated: bool = True
    min_kw: NonNegative = 10
    cabinet_piles: PositiveInt = 1
    """How many piles one cabinet feeds."""
    cabinet_kw: Positive = PILE_KW
    one_at_a_time: bool = False
    drivers_plug_in: bool = True
    start: ClockTime = Field(default=5 * 60, lt=DAY_MIN)
    end: ClockTime = Field(default=23 * 60, le=2 * DAY_MIN)
    """The crew's shift."""
    move_cost: NonNegative = 4

    @model_validator(mode="after")
    def _minimum_is_within_the_power(self) -> Self:
        if self.modulated and self.min_kw > self.power_kw:
            raise ValueError(f"a pile of {self.power_kw:g} kW cannot turn down to {self.min_kw:g}")
        return self

    @property
    def shift(self) -> Shift:
        return Shift(start=self.start, end=self.end, moves_per_hour=MOVES_PER_HOUR)

    @property
    def crew(self) -> Crew:
        return Crew(move_cost=self.move_cost, shifts=(self.shift,))

    def settings(self, buses: Sequence[Bus]) -> dict[str, object]:
        """A depot's `buses`, `piles`, `circuits` and `crew`."""
        count = self.shared_piles if self.parking is Parking.SHARED else len(buses)
        min_kw = self.min_kw if self.modulated else None
        if self.parking is Parking.OWN_PILE:
            buses = [bus.but(piles=(number,)) for number, bus in enumerate(buses, 1)]
        firsts = range(1, count + 1, self.cabinet_piles) if self.cabinet_piles > 1 else ()
        cabinets = [
            Circuit(
                name=f"Cabinet {index}",
                piles=tuple(range(first, min(first + self.cabinet_piles, count + 1))),
                limit_kw=self.cabinet_kw,
                at_once=1 if self.one_at_a_time else None,
            )
            for index, first in enumerate(firsts, 1)
        ]
        return {
            "buses": buses,
            "piles": [pile.but(min_kw=min_kw) for pile in piles_of(count, self.power_kw)],
            "circuits": cabinets,
            "crew": self.crew if self.drivers_plug_in else None,
        }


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
