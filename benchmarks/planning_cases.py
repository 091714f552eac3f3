"""Invented cases of the kinds that the planner must handle, each reproducible from a seed."""

from collections.abc import Callable
from datetime import UTC, datetime

import numpy as np

from pebgui.domain.case import Case, CaseBus, CasePile, CasePiles, CaseStorage, Stay

DAY_MIN = 24 * 60
DEPARTURES_BY_HOUR = (12,) * 8 + (6, 6, 12, 12, 4, 4, 4, 2, 1)
"""From 06:00, as in the paper's Table 2."""
PRICE_BY_HOUR = (
    *(0.3818,) * 7, *(0.8395,) * 3, 1.3222, 1.4409, 1.4409, 1.3222, 1.3222,
    *(0.8395,) * 3, 1.3222, 1.3222, 1.4409, 0.8395, 0.8395, 0.3818,
)  # fmt: skip
"""From midnight, as in its Table 3."""


def _hours(first_hour: int, step_min: int, days: int = 1) -> np.ndarray:
    return (first_hour + np.arange(days * DAY_MIN // step_min) * step_min / 60) % 24


def _other_load_kw(hours: np.ndarray, peak_kw: float) -> np.ndarray:
    humps = (
        np.exp(-(((hours - 11) / 3.5) ** 2)) * 0.55 + np.exp(-(((hours - 19.5) / 2.5) ** 2)) * 0.63
    )
    return (peak_kw * (0.35 + humps)).round(1)


def _storage(capacity_kwh: float, power_kw: float, wear_per_kwh: float) -> CaseStorage:
    return CaseStorage(
        capacity_kwh=capacity_kwh, charge_kw=power_kw, discharge_kw=power_kw,
        charge_efficiency=0.92, discharge_efficiency=0.92,
        min_soc=0.2, soc=0.5, end_soc=0.5, wear_per_kwh=wear_per_kwh,
    )  # fmt: skip


def line_case(seed: int, *, scale: int = 1, step_min: int = 5, days: int = 1) -> Case:
    """The paper's depot: a loop line on which the bus that has waited longest leaves next."""
    rng = np.random.default_rng(seed)
    back_min = [0.0] * (24 * scale)
    stays: list[list[Stay]] = [[] for _ in back_min]
    hours = _hours(6, step_min, days)

    def stay(bus: int, leave_min: float, trip_kwh: float) -> Stay:
        depart = int(leave_min // step_min)
        arrive = min(int(np.ceil(back_min[bus] / step_min)), depart)
        return Stay(arrive=arrive, depart=depart, trip_kwh=round(trip_kwh, 2))

    for day in range(days):
        for hour, count in enumerate(DEPARTURES_BY_HOUR):
            for leave_min in day * DAY_MIN + 60 * (
                hour + np.arange(count * scale) / (count * scale)
            ):
                bus = int(np.argmin(back_min))
                stays[bus].append(stay(bus, leave_min, rng.normal(70, 7)))
                back_min[bus] = leave_min + 60 * 50 / rng.normal(50, 5)
    buses = tuple(
        CaseBus(
            id=f"B{bus + 1:02}", capacity_kwh=324, charge_efficiency=0.92,
            min_soc=0.2, soc=0.95, end_soc=0.95, stays=(*own, stay(bus, days * DAY_MIN, 0)),
        )
        for bus, own in enumerate(stays)
    )  # fmt: skip
    return Case(
        start=datetime(2026, 1, 5, 6, tzinfo=UTC),
        step_min=step_min,
        currency="CNY",
        price_per_kwh=tuple(PRICE_BY_HOUR[int(hour)] for hour in hours),
        other_load_kw=tuple(_other_load_kw(hours, 340 * scale)),
        capacity_charge_per_kw=2.228 * days,
        peak_already_paid_kw=0,
        grid_limit_kw=None,
        piles=CasePiles(count=10 * scale, power_kw=117),
        storage=_storage(800 * scale, 1000 * scale, 4000 / 15000),
        buses=buses,
    )


def overnight_case(
    seed: int, *, buses: int = 80, step_min: int = 5, noon_dip: float = 0.04
) -> Case:
    """Large batteries on all-day or split duties, at hourly market prices."""
    rng = np.random.default_rng(seed)
    hours, per_hour = _hours(4, step_min), 60 / step_min
    clock = np.arange(24)
    hourly = 0.09 + 0.08 * np.exp(-(((clock - 19) / 2) ** 2)) + rng.normal(0, 0.008, 24)
    hourly += 0.04 * np.exp(-(((clock - 7.5) / 1.5) ** 2))
    hourly -= noon_dip * np.exp(-(((clock - 13) / 2.5) ** 2))

    def duty() -> tuple[Stay, ...]:
        if rng.random() < 0.6:
            edges, trips = (
                [0, rng.uniform(1, 3.5), rng.uniform(14, 19), 24],
                [rng.uniform(300, 430)],
            )
        else:
            edges = [
                0,
                rng.uniform(1, 3),
                rng.uniform(5, 7),
                rng.uniform(10, 12),
                rng.uniform(15, 17),
                24,
            ]
            trips = [rng.uniform(150, 250), rng.uniform(150, 250)]
        steps = [int(edge * per_hour) for edge in edges]
        stays = zip(steps[::2], steps[1::2], [*trips, 0.0], strict=True)
        return tuple(Stay(arrive=a, depart=d, trip_kwh=round(kwh, 2)) for a, d, kwh in stays)

    return Case(
        start=datetime(2026, 5, 11, 4, tzinfo=UTC),
        step_min=step_min,
        currency="EUR",
        price_per_kwh=tuple(round(hourly[int(hour)], 5) for hour in hours),
        other_load_kw=tuple(_other_load_kw(hours, 170)),
        capacity_charge_per_kw=0.35,
        peak_already_paid_kw=0,
        grid_limit_kw=None,
        piles=CasePiles(count=round(0.42 * buses), power_kw=150),
        storage=_storage(2000, 1000, 0.04),
        buses=tuple(
            CaseBus(
                id=f"B{bus + 1:02}", capacity_kwh=560, charge_efficiency=0.94,
                min_soc=0.15, soc=0.95, end_soc=0.95, stays=duty(),
            )
            for bus in range(buses)
        ),
    )  # fmt: skip


def with_wear(case: Case, storage_price: float) -> Case:
    assert case.storage
    return case.but(storage=case.storage.but(wear_per_kwh=storage_price / 15000))


def with_solar(case: Case, peak_kw: float = 900) -> Case:
    hours = _hours(case.start.hour, int(case.step_min))
    solar_kw = peak_kw * np.clip(np.cos((hours - 12.5) / 12 * np.pi), 0, 1) ** 1.5
    return case.but(other_load_kw=tuple((case.other_load_kw - solar_kw).round(1)))


def with_mixed_piles(case: Case) -> Case:
    """Two powers, a third of the buses on half of the piles, a changeover, and a pile down."""
    half = case.piles.count // 2
    piles = tuple(
        CasePile(number=n, power_kw=150 if n <= half else 90, blocked=((150, 220),) * (n == 1))
        for n in range(1, case.piles.count + 1)
    )
    odd = tuple(range(1, case.piles.count + 1, 2))
    return case.but(
        piles=case.piles.but(each=piles, changeover_steps=1),
        buses=tuple(bus if n % 3 else bus.but(piles=odd) for n, bus in enumerate(case.buses)),
    )


def with_taper(case: Case) -> Case:
    return case.but(buses=tuple(bus.but(curve=((0.8, 0.7), (0.9, 0.5))) for bus in case.buses))


KINDS: dict[str, Callable[[int], Case]] = {
    "paper": line_case,
    "dear storage": lambda seed: with_wear(line_case(seed), 8000),
    "cheap storage": lambda seed: with_wear(line_case(seed), 2000),
    "double, 3 min": lambda seed: line_case(seed, scale=2, step_min=3),
    "15 min": lambda seed: line_case(seed, step_min=15).but(
        buses=tuple(bus.but(end_soc=0.9) for bus in line_case(seed, step_min=15).buses)
    ),
    "tenfold": lambda seed: line_case(seed, scale=10),
    "overnight": overnight_case,
    "negative prices": lambda seed: overnight_case(seed, buses=30, noon_dip=0.3),
    "no storage": lambda seed: line_case(seed).but(storage=None),
    "tight grid": lambda seed: line_case(seed).but(grid_limit_kw=800),
    "peak paid": lambda seed: line_case(seed).but(peak_already_paid_kw=1400),
    "solar": lambda seed: with_solar(line_case(seed)),
    "mixed piles": lambda seed: with_mixed_piles(line_case(seed)),
    "taper": lambda seed: with_taper(line_case(seed)),
    "too few piles": lambda seed: line_case(seed).but(piles=CasePiles(count=4, power_kw=117)),
}
