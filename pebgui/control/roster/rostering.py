"""The roster in force: the timetable's, after swaps, withdrawals and delays."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta

from pebgui.domain.actions import Override, OverrideKind
from pebgui.domain.clock import MINUTE
from pebgui.domain.depot import Bus
from pebgui.domain.roster import Trip

LEAST_LAYOVER = 30 * MINUTE
"""A bus hands its trip on when covering for another has cut its layover to less than this."""
_LONG_AGO = datetime(1970, 1, 1, tzinfo=UTC)


def roster_in_force(
    timetabled: Sequence[Trip],
    buses: Sequence[Bus],
    overrides: Sequence[Override],
    driven: Mapping[str, str | None],
) -> tuple[Trip, ...]:
    """`timetabled` is in order of departure. `driven` gives the bus of each trip that is past.

    A trip whose bus is withdrawn goes to the one that has stood longest. That may cost this bus
    its own next trip, which is handed on in turn, as a dispatcher moves a rotation up by one.
    """
    withdrawn = {o.bus: o.until for o in overrides if o.kind is OverrideKind.WITHDRAW}
    swaps = [o for o in overrides if o.kind is OverrideKind.SWAP]
    delays = {o.trip: (o.minutes or 0) * MINUTE for o in overrides if o.kind is OverrideKind.DELAY}
    back = {bus.id: _LONG_AGO for bus in buses}
    planned_back = dict(back)

    def serves(bus: str, trip: Trip) -> bool:
        if bus not in withdrawn:
            return True
        until = withdrawn[bus]
        return until is not None and until <= trip.departs

    def stand_in(trip: Trip) -> str | None:
        able = (bus.id for bus in buses if trip.kwh <= bus.capacity_kwh * (1 - bus.min_soc))
        free = (bus for bus in able if serves(bus, trip) and back[bus] <= trip.departs)
        return min(free, key=back.__getitem__, default=None)

    trips = []
    for trip in timetabled:
        bus = trip.bus
        if trip.id in driven:
            bus = driven[trip.id]
        elif bus is not None:
            layover = min(trip.departs - planned_back[bus], LEAST_LAYOVER)
            chosen = _after_swaps(bus, trip, swaps)
            rested = back[chosen] + (layover if chosen == bus else timedelta(0)) <= trip.departs
            bus = chosen if rested and serves(chosen, trip) else stand_in(trip)
        if trip.bus is not None:
            planned_back[trip.bus] = trip.returns
        if bus is not None:
            back[bus] = trip.returns
        trips.append(_changed(trip, bus, delays.get(trip.id)))
    return tuple(trips)


def _after_swaps(bus: str, trip: Trip, swaps: Sequence[Override]) -> str:
    for swap in swaps:
        if swap.bus and swap.other_bus and (swap.until is None or trip.departs < swap.until):
            bus = {swap.bus: swap.other_bus, swap.other_bus: swap.bus}.get(bus, bus)
    return bus


def _changed(trip: Trip, bus: str | None, delay: timedelta | None) -> Trip:
    if delay:
        trip = replace(trip, departs=trip.departs + delay, returns=trip.returns + delay)
    return trip if bus == trip.bus else replace(trip, bus=bus)
