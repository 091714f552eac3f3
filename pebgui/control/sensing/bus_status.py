"""A tracked bus as the rest of control sees it: as it has turned out to be, with its laxity."""

from collections.abc import Sequence
from datetime import datetime
from functools import lru_cache

from pebgui.control.sensing.bus_tracker import BusTracker
from pebgui.control.situation import BusStatus, precondition_kwh
from pebgui.domain.clock import MINUTE
from pebgui.domain.depot import Bus, Pile
from pebgui.domain.snapshot import Traits

STANDS_OUT = 0.08
"""A bus's consumption is shown once it is this far from the fleet's. Chance gives about 0.02."""


def traits_of(tracker: BusTracker, consumption: float, charging_rate: float) -> Traits:
    return Traits(
        round(consumption, 2) if abs(consumption - 1) >= STANDS_OUT else 1.0,
        tracker.battery.capacity_share,
        charging_rate,
        tracker.battery.stops_at_soc,
    )


def as_learnt(tracker: BusTracker, traits: Traits, piles: Sequence[Pile]) -> Bus:
    """A bus that has stopped early just once is still asked for more, if its next trip needs it."""
    rated, max_soc = tracker.rated, traits.stops_at_soc
    if (traits.capacity, traits.charging_rate, max_soc) == (1.0, 1.0, None):
        return rated
    doubtful = max_soc and not tracker.battery.stop_is_habit and tracker.legs
    if doubtful and tracker.legs[0].need_soc(tracker.bus) > (max_soc or 1.0):
        max_soc = None
    full_kw = max((rated.power_kw(pile) for pile in piles if rated.fits(pile)), default=0.0)
    return _changed(rated, traits.capacity, traits.charging_rate * full_kw, max_soc)


@lru_cache(maxsize=512)
def _changed(rated: Bus, capacity_share: float, power_kw: float, max_soc: float | None) -> Bus:
    return rated.but(
        capacity_kwh=rated.capacity_kwh * capacity_share,
        max_power_kw=power_kw or rated.max_power_kw,
        max_soc=min(rated.max_soc, max(max_soc or 1.0, rated.min_soc + 0.01)),
    )


def bus_status(tracker: BusTracker, traits: Traits, pile: Pile | None, now: datetime) -> BusStatus:
    """`pile` is the one that it is on, or else the strongest that it fits."""
    bus, need_min, laxity_min = tracker.bus, 0.0, None
    expected = max(tracker.expected, now) if tracker.expected else None
    if tracker.legs:
        leg = tracker.legs[0]
        soc = bus.min_soc if tracker.soc.value is None else tracker.soc.value
        need_soc = min(bus.max_soc, leg.need_soc(bus))
        soc -= precondition_kwh(bus, leg.trip.departs, expected or now) / bus.capacity_kwh
        if pile and soc < need_soc:
            need_min = 60 * bus.hours_to_charge(pile, soc, need_soc)
        laxity_min = (leg.trip.departs - (expected or now)) / MINUTE - need_min
    return BusStatus(
        bus,
        tracker.soc.shown,
        tracker.legs,
        expected,
        tracker.lateness,
        tracker.pile,
        tracker.call,
        tracker.charged,
        need_min,
        laxity_min,
        due_back=tracker.expected,
        arrived=tracker.arrived,
        parking=tracker.parking,
        parked=expected is None and tracker.pile is None and not tracker.arriving,
        traits=traits,
    )
