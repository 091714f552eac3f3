"""Small cases, written out or drawn at random."""

from datetime import UTC, datetime
from random import Random

from pebgui.domain.case import (
    Case,
    CaseBus,
    CasePile,
    CasePiles,
    CaseStorage,
    DemandWindow,
    Stay,
    Strategy,
)
from pebgui.planning import check_plan, plan_case

START = datetime(2026, 3, 2, tzinfo=UTC)


def bus(name="A", stays=((0, 4, 0),), **changes):
    """Loses nothing, so a step of an hour on a 10 kW pile adds a tenth of its battery."""
    plain = {"capacity_kwh": 100, "charge_efficiency": 1, "min_soc": 0.2, "soc": 0.2, "end_soc": 0}
    stays = tuple(Stay(arrive=a, depart=d, trip_kwh=kwh) for a, d, kwh in stays)
    return CaseBus(id=name, stays=stays, **plain | changes)


def storage(**changes):
    plain = {
        "capacity_kwh": 100, "charge_kw": 50, "discharge_kw": 50, "charge_efficiency": 1,
        "discharge_efficiency": 1, "min_soc": 0.2, "soc": 0.5, "end_soc": 0.5, "wear_per_kwh": 0.01,
    }  # fmt: skip
    return CaseStorage(**plain | changes)


def piles(*each, changeover_steps=0):
    """Each pile is its power, or its power and the steps in which it is blocked."""
    specs = [spec if isinstance(spec, tuple) else (spec,) for spec in each]
    listed = tuple(
        CasePile(number=number, power_kw=spec[0], blocked=spec[1:])
        for number, spec in enumerate(specs, start=1)
    )
    return CasePiles(count=len(each), power_kw=10, each=listed, changeover_steps=changeover_steps)


def case(prices, *buses, **changes):
    plain = {
        "start": START, "step_min": 60, "currency": "EUR", "other_load_kw": (0,) * len(prices),
        "capacity_charge_per_kw": 0, "peak_already_paid_kw": 0, "grid_limit_kw": None,
        "piles": CasePiles(count=2, power_kw=10), "storage": None,
    }  # fmt: skip
    return Case(price_per_kwh=prices, buses=buses, **plain | changes)


def planned(case, strategy=Strategy.FAST, **options):
    """A sound plan that the strategy made itself, without falling back."""
    plan = plan_case(case, strategy, **options)
    assert plan.strategy == strategy, plan.notes
    assert check_plan(case, plan) == []
    return plan


def blocks(plan):
    return sorted((block.bus, block.start, block.end) for block in plan.charging)


def random_stays(random: Random, steps: int, most: int):
    edges = sorted(random.randint(0, steps) for _ in range(2 * random.randint(0, most)))
    if edges and random.random() < 0.5:
        edges[0] = 0
    return [
        (a, d, round(random.uniform(0, 45), 1))
        for a, d in zip(edges[::2], edges[1::2], strict=True)
    ]


def wild_case(seed: int) -> Case:
    """Any mix of all that a case may hold, feasible or not."""
    random = Random(seed)
    steps, count = random.randint(1, 24), random.choice([0, 1, 2, 2, 3, 3, 4])

    def maybe(value, otherwise=None, odds=0.3):
        return value if random.random() < odds else otherwise

    def some_pile():
        power_kw, start = maybe(random.choice([7, 22]), 10), random.randint(0, steps)
        return maybe((power_kw, (maybe(0, start), start + random.randint(0, 8))), power_kw)

    def some_bus(index):
        on_pile = maybe(index + 1, odds=0.5) if index < count else None
        made = bus(
            f"B{index}",
            random_stays(random, steps, 3),
            soc=random.uniform(0.05, 1),
            end_soc=maybe(random.uniform(0, 1), 0),
            charge_efficiency=random.uniform(0.85, 1),
            max_power_kw=maybe(8, odds=0.1),
            curve=maybe(((0.6, 0.7), (0.8, 0.4)), (), 0.2),
            piles=maybe(tuple(n + 1 for n in range(count) if random.random() < 0.6), odds=0.2),
            on_pile=on_pile,
            running_steps=random.randint(0, 3) if on_pile else 0,
            priority=maybe(True, False, 0.1),
        )
        return made.but(stays=tuple(s.but(reserve_kwh=maybe(5, 0)) for s in made.stays))

    window = random.randint(1, 4)
    store = storage(
        charge_kw=random.choice([0, 8, 50, 50]),
        discharge_kw=random.choice([0, 8, 50, 50]),
        charge_efficiency=0.9,
        discharge_efficiency=0.92,
        soc=random.uniform(0.05, 1),
        end_soc=random.uniform(0, 0.9),
        forced_kw=maybe((random.uniform(-60, 60),) * random.randint(1, 30), (), 0.15),
    )
    low_price, low_load = maybe(-0.5, 0.1), maybe(-20, 0)
    return case(
        tuple(round(random.uniform(low_price, 1), 1) for _ in range(steps)),
        *(some_bus(index) for index in range(random.randint(0, 6))),
        step_min=random.choice([20, 60, 60]),
        other_load_kw=tuple(round(random.uniform(low_load, 20), 1) for _ in range(steps)),
        capacity_charge_per_kw=random.choice([0, 0.5, 3, 800]),
        peak_already_paid_kw=maybe(random.uniform(0, 40), 0),
        grid_limit_kw=maybe(random.uniform(0, 45), odds=0.5),
        piles=piles(
            *(some_pile() for _ in range(count)), changeover_steps=random.choice([0, 1, 2])
        ),
        storage=maybe(store, odds=0.7),
        demand_window=DemandWindow(
            steps=window,
            elapsed_steps=random.randrange(window),
            elapsed_mean_kw=random.uniform(0, 40),
        ),
        end_value_per_kwh=maybe(0.3, 0),
        steady_steps=random.choice([0, 3]),
    )
