"""Which buses will leave short, and what would mend it."""

from math import ceil

from pebgui.control.alarms.wording import piles_named
from pebgui.control.plans.active_plan import NOTABLE_KWH, ActivePlan, Shortage
from pebgui.control.situation import BusStatus, Situation
from pebgui.domain.clock import MINUTE
from pebgui.domain.devices import Connector

SWAP_GAINS = 15 * MINUTE
"""A swap is worth proposing if the other bus leaves at least this much later."""


def shortages(situation: Situation, active: ActivePlan | None) -> dict[str, Shortage]:
    """By the plan; without one, the buses that could not make it even if they charged from now."""
    found = {}
    for name, status in situation.buses.items():
        if status.soc.value is None or not status.legs:
            continue
        if shortage := (active.shortage(status) if active else _beyond_saving(situation, status)):
            found[name] = shortage
    return found


def _beyond_saving(situation: Situation, status: BusStatus) -> Shortage | None:
    if status.laxity_min is None or status.laxity_min >= 0:
        return None
    leg, missing_min = status.legs[0], min(status.need_min, -status.laxity_min)
    kwh = missing_min * _kwh_per_min(situation, status)
    shortage = Shortage(status.bus.id, leg.trip.id, leg.trip.departs, kwh, leg.reserve_kwh)
    return shortage if kwh >= NOTABLE_KWH else None


def remedy_for(shortage: Shortage, situation: Situation) -> str:
    status = situation.buses[shortage.bus]
    bus = status.bus
    leg = next(leg for leg in status.legs if leg.trip.id == shortage.trip)
    if leg.need_soc(bus) > 1:
        return "A full battery is not enough for this trip: give it to a larger bus, or shorten it."
    if cause := _cause(situation, status):
        return cause
    if not (rate := _kwh_per_min(situation, status)):
        return "No pile fits this bus: check its settings."
    remedy = f"Delay it by {5 * ceil(shortage.kwh / rate / 5)} min"
    partner = _partner(situation, status) if leg is status.legs[0] else None
    remedy += f", or swap it with {partner}." if partner else ", or swap it with a fuller bus."
    lost = [n for n, p in situation.piles.items() if not p.usable or situation.overrides.holding(n)]
    return remedy + (f" Getting {piles_named(lost)} back would help." if lost else "")


def _cause(situation: Situation, status: BusStatus) -> str | None:
    if situation.overrides.stop:
        return "Charging is stopped: resume it."
    if situation.overrides.pause:
        return "Automatic control is paused: resume it, or force this bus's pile on."
    if status.pile and situation.piles[status.pile].state is Connector.FINISHED:
        return "The bus has ended its charge itself: unplug it and plug it in again."
    return None


def _kwh_per_min(situation: Situation, status: BusStatus) -> float:
    bus = status.bus
    powers_kw = (bus.power_kw(pile) for pile in situation.depot.piles if bus.fits(pile))
    return max(powers_kw, default=0.0) * bus.charge_efficiency / 60


def _partner(situation: Situation, short: BusStatus) -> str | None:
    """The bus in the depot that could drive the trip as it is, and whose own leaves last."""
    leg = short.legs[0]
    able = [
        other
        for name, other in situation.buses.items()
        if other.present and name not in situation.overrides.withdrawn
        if (other.soc.value or 0.0) >= leg.need_soc(other.bus)
        if not other.legs or other.legs[0].trip.departs >= leg.trip.departs + SWAP_GAINS
    ]
    latest = max(able, key=lambda o: (not o.legs, o.legs and o.legs[0].trip.departs), default=None)
    return latest.bus.id if latest else None
