"""Small yards, written out or drawn at random."""

from random import Random

from pebgui.domain.case import Case, CaseCrew, CasePile, CasePiles, PowerCap
from pebgui.domain.circuit import Circuit
from tests.planning.small import case, wild_case


def yard(prices, *buses, count=2, min_kw=2, crew=0, move_cost=1, **changes):
    """Piles of 10 kW that modulate. `crew` is the moves in every step, or a number for each."""
    each = tuple(CasePile(number=n + 1, power_kw=10, min_kw=min_kw) for n in range(count))
    moves = (crew,) * len(prices) if isinstance(crew, int) else crew
    plain = {
        "piles": CasePiles(count=count, power_kw=10, each=each),
        "crew": CaseCrew(move_cost=move_cost, moves_per_step=moves),
    }
    return case(prices, *buses, **plain | changes)


def with_pile(case, number, **changes):
    each = tuple(p.but(**changes) if p.number == number else p for p in case.piles.each)
    return case.but(piles=case.piles.but(each=each))


def with_stay(bus, index=0, **changes):
    stays = tuple(s.but(**changes) if n == index else s for n, s in enumerate(bus.stays))
    return bus.but(stays=stays)


def powers(case, plan, name="A"):
    """What a bus draws in each step of the horizon."""
    kw = [0.0] * case.steps
    for block in plan.charging:
        if block.bus == name:
            kw[block.start : block.end] = [round(power, 2) for power in block.kw]
    return kw


def wild_yard(seed: int) -> Case:
    """Any mix of all that a yard case may hold, feasible or not."""
    plain, random = wild_case(seed), Random(-seed)
    steps, numbers = plain.steps, [pile.number for pile in plain.piles.listed()]
    modulating = random.choice([0, 0.6, 1, 1])

    def maybe(value, otherwise=None, odds=0.3):
        return value if random.random() < odds else otherwise

    def cap(most_kw):
        return maybe(PowerCap(kw=random.uniform(0, most_kw), steps=random.randint(0, 30)), odds=0.2)

    def some_stay(stay):
        return stay.but(
            ready=maybe(stay.arrive + random.randint(0, 3), 0),
            precondition_kw=maybe(3, 0),
            precondition_steps=random.randint(0, 3),
            leave_full=maybe(True, False),
        )

    def some_bus(bus):
        return bus.but(
            stays=tuple(map(some_stay, bus.stays)),
            max_soc=maybe(random.uniform(0.5, 1), 1),
            running_kw=maybe(random.uniform(1, 12)),
            parked=bus.on_pile is None and maybe(True, False),
        )

    def some_circuit(name):
        at_once = maybe(random.randint(1, 2), odds=0.4)
        limit_kw = maybe(None, random.uniform(3, 25), 0.5 * bool(at_once))
        piles = random.sample(numbers, random.randint(1, len(numbers)))
        return Circuit(name=name, piles=piles, limit_kw=limit_kw, at_once=at_once)

    each = tuple(
        pile.but(min_kw=maybe(random.choice([0, 1, 4]), odds=modulating), cap=cap(12))
        for pile in plain.piles.listed()
    )
    moves = tuple(random.choice([0, 0, 1, 1, 3]) for _ in range(steps))
    crew = CaseCrew(move_cost=random.choice([0, 0.5, 4]), moves_per_step=maybe((0,) * steps, moves))
    return plain.but(
        piles=plain.piles.but(each=each),
        buses=tuple(map(some_bus, plain.buses)),
        circuits=tuple(map(some_circuit, "XYZ"[: random.randint(0, 3) * bool(numbers)])),
        crew=maybe(crew, odds=0.8),
        site_cap=cap(40),
        shortest_charge_steps=random.choice([0, 2]),
        slack_steps=random.choice([0, 1]),
    )


def without_yard_keys(case: Case) -> Case:
    """The paper's depot again, but with the caps, limits and preferences that a yard has too."""
    each = tuple(pile.but(min_kw=None) for pile in case.piles.listed())
    buses = (b.but(stays=[s.but(precondition_kw=0) for s in b.stays]) for b in case.buses)
    return case.but(piles=case.piles.but(each=each), buses=tuple(buses), circuits=(), crew=None)
