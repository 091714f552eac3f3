"""What an override would do, found by planning with it and without."""

from pebgui.control.plans.active_plan import short_departures
from pebgui.control.plans.replanner import Planner, quick
from pebgui.domain.actions import Preview, ShortBus
from pebgui.domain.case import Case, Strategy
from pebgui.domain.plan import Plan

ROUNDS = 2
"""The two searches take turns from each other's plan, so that neither wins by a lucky find."""


def compare(
    planner: Planner,
    strategy: Strategy,
    previous: Plan | None,
    cases: tuple[Case, Case],
    uncovered_trips: int,
    only_restricts: bool,
) -> Preview:
    """`cases` are the horizon as it is, and as it would be."""
    found: tuple[list[Plan], list[Plan]] = [], []
    for _ in range(ROUNDS):
        for case, plans in zip(cases, found, strict=True):
            previous = planner(case.but(steady_steps=0), quick(strategy), previous=previous)
            plans.append(previous)
    before, after = (_best(case, plans) for case, plans in zip(cases, found, strict=True))
    extra_cost = _worth(cases[1], after) - _worth(cases[0], before)
    if only_restricts and not after.short_departures:
        extra_cost = max(0.0, extra_cost)  # That plan was open to the planner without the override.
    return Preview(
        extra_cost=extra_cost,
        peak_kw=after.peak_kw,
        short=_short(cases[1], after),
        short_before=_short(cases[0], before),
        uncovered_trips=uncovered_trips,
    )


def _worth(case: Case, plan: Plan) -> float:
    """Energy that is not charged today is bought tomorrow, so leaving it out saves little."""
    driven_kwh = sum(stay.trip_kwh for bus in case.buses for stay in bus.stays)
    gained_kwh = sum(block.kwh for block in plan.charging) - driven_kwh
    return plan.cost - case.end_value_per_kwh * gained_kwh


def _best(case: Case, plans: list[Plan]) -> Plan:
    return min(plans, key=lambda p: (round(sum(s.kwh for s in p.shortfalls)), _worth(case, p)))


def _short(case: Case, plan: Plan) -> tuple[ShortBus, ...]:
    first: dict[str, ShortBus] = {}
    for short in short_departures(case, plan):
        first.setdefault(short.bus, short)
    return tuple(first.values())
