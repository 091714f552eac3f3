"""The true optimum of a tiny case, by trying every plan. It uses nothing of the planner's."""

from itertools import product
from random import Random

import pulp

from tests.planning.small import bus, case, piles, storage


def tiny_case(seed, *, with_storage):
    random = Random(seed)
    steps = 4 if with_storage else 6
    buses = []
    for name in "AB":
        cut = random.randint(1, steps - 1)
        stays = [(0, cut, random.randint(0, 22)), (random.randint(cut, steps - 1), steps, 0)]
        buses.append(bus(name, stays, capacity_kwh=50, soc=random.uniform(0.3, 0.9), end_soc=0.5))
    lowest = 0.1 if with_storage else -0.4
    return case(
        tuple(round(random.uniform(lowest, 1), 2) for _ in range(steps)),
        *buses,
        other_load_kw=tuple(random.randint(-8, 12) for _ in range(steps)),
        capacity_charge_per_kw=random.choice([0, 0.3, 2]),
        grid_limit_kw=random.choice([None, 22]),
        piles=piles(*[10] * random.randint(1, 2)),
        storage=storage(capacity_kwh=20, charge_efficiency=0.9) if with_storage else None,
    )


def optimum(case):
    """The least (shortfall at departures, shortfall at the end, cost)."""
    best_by_counts = {}
    for fleet in product(*(list(_ways(each, case.steps)) for each in case.buses)):
        counts = tuple(map(sum, zip(*(on for on, _, _ in fleet), strict=True)))
        short = round(sum(way[1] for way in fleet), 3), round(sum(way[2] for way in fleet), 3)
        if max(counts) <= case.piles.count:
            best_by_counts[counts] = min(short, best_by_counts.get(counts, short))
    for short in sorted(set(best_by_counts.values())):
        costs = [_cost(case, counts) for counts, own in best_by_counts.items() if own == short]
        if costs := [cost for cost in costs if cost is not None]:
            return (*short, min(costs))
    raise AssertionError("charging nothing is always possible")


def _ways(bus, steps):
    def blocks(stay):
        inside = range(stay.arrive, stay.depart)
        return [range(0), *(range(a, b + 1) for a in inside for b in inside if a <= b)]

    for chosen in product(*map(blocks, bus.stays)):
        energy, departures, fits = bus.soc * bus.capacity_kwh, 0, True
        for stay, block in zip(bus.stays, chosen, strict=True):
            energy += 10 * len(block)
            fits &= energy <= bus.capacity_kwh
            energy -= stay.trip_kwh
            if stay.depart < steps:
                departures += max(bus.min_soc * bus.capacity_kwh - energy, 0)
        if fits:
            on = [sum(step in block for block in chosen) for step in range(steps)]
            yield on, departures, max(bus.end_soc * bus.capacity_kwh - energy, 0)


def _cost(case, counts):
    demand = [other + 10 * count for other, count in zip(case.other_load_kw, counts, strict=True)]
    limit = case.grid_limit_kw or 1e6
    base = sum(p * max(kw, 0) for p, kw in zip(case.price_per_kwh, case.other_load_kw, strict=True))
    if case.storage:
        return _cost_with_storage(case, demand, limit, base)
    if max(demand) > limit:
        return None
    energy = sum(price * max(kw, 0) for price, kw in zip(case.price_per_kwh, demand, strict=True))
    return energy - base + case.capacity_charge_per_kw * max(*demand, 0)


def _cost_with_storage(case, demand, limit, base):
    lp, spec = pulp.LpProblem("storage"), case.storage
    peak, level = lp.add_variable("peak", 0, limit), spec.soc * spec.capacity_kwh
    cost = case.capacity_charge_per_kw * peak
    for step, (price, kw) in enumerate(zip(case.price_per_kwh, demand, strict=True)):
        stored = lp.add_variable(f"in{step}", 0, spec.charge_kw)
        given = lp.add_variable(f"out{step}", 0, max(kw, 0))
        bought = lp.add_variable(f"grid{step}", 0)
        level = level + spec.charge_efficiency * stored - given
        lp += bought >= kw + stored - given
        lp += bought <= peak
        lp += level <= spec.capacity_kwh
        lp += level >= spec.min_soc * spec.capacity_kwh
        cost += price * bought + spec.wear_per_kwh * spec.charge_efficiency * stored
    lp += level >= spec.end_soc * spec.capacity_kwh
    lp.setObjective(cost)
    return cost.value() - base if lp.solve(pulp.HiGHS(msg=False)) == pulp.LpStatusOptimal else None
