"""Which buses will leave short, and why. Buses that are short for one cause share one alarm."""

from collections.abc import Iterator, Mapping, Sequence
from enum import Enum

from pebgui.control.alarms.book import Condition
from pebgui.control.alarms.wording import listed, piles_named
from pebgui.control.plans.active_plan import NOTABLE_KWH, ActivePlan
from pebgui.control.plans.remedies import Remedies
from pebgui.control.situation import BusStatus, Situation
from pebgui.domain.actions import Override, OverrideKind, ShortBus
from pebgui.domain.alarms import Priority
from pebgui.domain.clock import HOUR
from pebgui.domain.devices import Connector

REPLAN_S = 3.0
"""A shortage that the very next plan mends is not announced."""
SAME_SHORTAGE = 2 * HOUR
"""A marginal shortage comes and goes from plan to plan. Within this time it is still the same."""
REMOTE_HOURS = 12.0
"""A shortage of reserve alone that lies further ahead is within the error of the forecasts."""


class _Cause(Enum):
    """The values are the advice when no trial plan has found better."""

    STOPPED = "Charging is stopped: resume it."
    PAUSED = "Automatic control is paused: resume it, or force this bus's pile on."
    RANGE = "A full battery is not enough: shorten the trip, or plan a relief bus for it."
    ENDED = "The bus has ended its charge itself: unplug it and plug it in again."
    NO_FIT = "No pile fits this bus: check its settings."
    NO_CREW = "It is on no pile, and no shift is there in time: have someone plug it in."
    SUPPLY = "There is too little charging time or power. Be ready to shorten the trip."


def shortages(situation: Situation, active: ActivePlan | None) -> dict[str, ShortBus]:
    """By the plan; without one, the buses that could not make it even if they charged from now."""
    found = {}
    for name, status in situation.buses.items():
        if status.soc.value is None or not status.legs:
            continue
        if short := (active.shortage(status) if active else _beyond_saving(situation, status)):
            found[name] = short
    return found


def shortage_conditions(
    situation: Situation, short: Mapping[str, ShortBus], remedies: Remedies
) -> Iterator[Condition]:
    by_cause: dict[_Cause, list[ShortBus]] = {}
    for each in sorted(short.values(), key=lambda each: (not each.grave, each.departs)):
        hours = (each.departs - situation.now) / HOUR
        if each.grave or (each.serious and hours < REMOTE_HOURS):
            by_cause.setdefault(_cause(situation, each), []).append(each)
    for cause, group in by_cause.items():
        first = group[0]
        offer = next(filter(None, (remedies.offer(each, situation) for each in group)), None)
        yield Condition(
            f"short:{first.bus}" if len(group) == 1 else f"short-{cause.name.lower()}",
            Priority.HIGH if first.grave else Priority.MEDIUM,
            _text(situation, group),
            _remedy(situation, cause, offer),
            first.bus if len(group) == 1 else None,
            after_s=REPLAN_S,
            subjects=frozenset(each.trip for each in group),
            buses=tuple(each.bus for each in group),
            offer=offer,
            cause=cause.name,
            echo=SAME_SHORTAGE,
        )


def _beyond_saving(situation: Situation, status: BusStatus) -> ShortBus | None:
    leg, bus = status.legs[0], status.bus
    missing_min = max(0.0, min(status.need_min, -(status.laxity_min or 0.0)))
    kwh = missing_min / 60 * situation.kwh_per_hour(status)
    kwh += max(0.0, leg.need_soc(bus) - bus.max_soc) * bus.capacity_kwh
    short = ShortBus(bus.id, kwh, leg.trip.departs, leg.trip.id, leg.reserve_kwh)
    return short if kwh >= NOTABLE_KWH else None


def _cause(situation: Situation, short: ShortBus) -> _Cause:
    status = situation.buses[short.bus]
    bus, leg = status.bus, status.leg(short.trip)
    beyond_full_kwh = (leg.need_soc(bus) - bus.max_soc) * bus.capacity_kwh
    if beyond_full_kwh >= short.kwh / 2:
        return _Cause.RANGE
    if situation.overrides.stop:
        return _Cause.STOPPED
    if situation.overrides.pause:
        return _Cause.PAUSED
    if not situation.kwh_per_hour(status):
        return _Cause.NO_FIT
    if leg is status.legs[0]:
        if status.pile and situation.piles[status.pile].state is Connector.FINISHED:
            return _Cause.ENDED
        if status.parked and not situation.crew_is_there:
            return _Cause.NO_CREW
    return _Cause.SUPPLY


def _text(situation: Situation, group: Sequence[ShortBus]) -> str:
    first, *others = group
    text = f"{first.bus} will leave {first.kwh:.0f} kWh short"
    text += f" at {situation.clock_text(first.departs)}"
    text += "" if first.grave else " (of its reserve only)"
    return text + (f"; likewise {listed([each.bus for each in others])}" if others else "")


def _remedy(situation: Situation, cause: _Cause, offer: Override | None) -> str:
    remedy = cause.value
    if offer and offer.kind is OverrideKind.SWAP:
        remedy = f"Swap {offer.bus} with {offer.other_bus}: a trial plan shows that it helps."
    elif offer:
        remedy = f"Delay {offer.bus} by {offer.minutes} min: a trial plan shows that it helps."
    if cause is not _Cause.SUPPLY:
        return f"{remedy} {cause.value}" if offer and cause is not _Cause.RANGE else remedy
    lost = [n for n, p in situation.piles.items() if not p.usable or situation.overrides.holding(n)]
    remedy += f" Out of use: {piles_named(lost)}." if lost else ""
    return remedy + (" The site's power is capped." if situation.overrides.site_cap else "")
