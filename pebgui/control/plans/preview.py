"""What an override would do, found by planning with it and without."""

from pebgui.control.plans.agenda import NOTABLE_KWH
from pebgui.control.plans.replanner import Planner
from pebgui.domain.actions import Preview, ShortBus
from pebgui.domain.case import Case, Strategy
from pebgui.domain.plan import Plan


def compare(
    planner: Planner,
    strategy: Strategy,
    previous: Plan | None,
    cases: tuple[Case, Case],
    uncovered_trips: int,
) -> Preview:
    """`cases` are the horizon as it is, and as it would be."""
    quick = Strategy.FAST if strategy is Strategy.OPTIMAL else strategy
    # Each search starts from the other's result, so that neither wins by a lucky find.
    before = planner(cases[0], quick, previous=previous)
    after = planner(cases[1], quick, previous=before)
    again = planner(cases[0], quick, previous=after)
    before = min(before, again, key=lambda plan: (_short_kwh(plan), _worth(cases[0], plan)))
    return Preview(
        extra_cost=_worth(cases[1], after) - _worth(cases[0], before),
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


def _short_kwh(plan: Plan) -> int:
    return round(sum(shortfall.kwh for shortfall in plan.shortfalls))


def _short(case: Case, plan: Plan) -> tuple[ShortBus, ...]:
    stays = {bus.id: bus.stays for bus in case.buses}
    first: dict[str, ShortBus] = {}
    for short in sorted(plan.short_departures, key=lambda s: stays[s.bus][s.stay].depart):
        if short.kwh >= NOTABLE_KWH:
            departs = case.time_of(stays[short.bus][short.stay].depart)
            first.setdefault(short.bus, ShortBus(short.bus, short.kwh, departs))
    return tuple(first.values())
