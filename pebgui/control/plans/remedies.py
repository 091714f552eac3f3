"""Looks for a swap or a delay that mends a short departure, and proves it with a trial plan."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Future
from dataclasses import dataclass
from datetime import datetime
from math import ceil

from pebgui.control.futures import Launch
from pebgui.control.plans.requests import Requests
from pebgui.control.situation import BusStatus, Leg, Situation
from pebgui.domain.actions import Override, OverrideKind, ShortBus
from pebgui.domain.clock import MINUTE

RECHECK_AFTER = 15 * MINUTE
"""A trial costs a few plans, so each shortage gets one only this often."""
LONGEST_DELAY_MIN = 60
"""A trip that would have to wait longer is better given to another bus, or cancelled."""
PARTNERS_TRIED = 2


@dataclass(frozen=True, slots=True)
class _Finding:
    at: datetime
    offer: Override | None


class Remedies:
    """Tries one shortage at a time, in the background, the worst and soonest first."""

    def __init__(self, requests: Requests, launch: Launch) -> None:
        self._requests, self._launch = requests, launch
        self._found: dict[tuple[str, str], _Finding] = {}
        self._running: tuple[tuple[str, str], datetime, Future[Override | None]] | None = None
        self._overrides: tuple[Override, ...] = ()

    def offer(self, short: ShortBus, situation: Situation) -> Override | None:
        """What has been shown to help, while it can still be done."""
        found = self._found.get((short.bus, short.trip))
        if found is None or found.offer is None or situation.overrides.all != self._overrides:
            return None
        partner = situation.buses.get(found.offer.other_bus or "")
        gone = partner is not None and (partner.expected or short.departs) > short.departs
        return None if gone else found.offer

    def search(self, situation: Situation, shortages: Mapping[str, ShortBus]) -> None:
        if self._running:
            key, at, job = self._running
            if not job.done():
                return
            self._running = None
            self._found[key] = _Finding(at, job.result())
        if situation.overrides.all != self._overrides:
            self._found, self._overrides = {}, situation.overrides.all
        serious = {(s.bus, s.trip): s for s in shortages.values() if s.serious}
        self._found = {key: found for key, found in self._found.items() if key in serious}
        if situation.overrides.stop or situation.overrides.pause:
            return
        for key, short in sorted(serious.items(), key=lambda s: (not s[1].grave, s[1].departs)):
            found = self._found.get(key)
            if found is None or abs(situation.now - found.at) >= RECHECK_AFTER:
                self._running = key, situation.now, self._launch(self._job(situation, short))
                return
            if found.offer:
                return  # The others are tried once this one has been taken or has passed.

    def _job(self, situation: Situation, short: ShortBus) -> Callable[[], Override | None]:
        as_it_is = self._requests.shortages_as_planned()
        trials = [
            (override, trial)
            for override in (*_swaps(situation, short), *_delays(situation, short))
            if (trial := self._requests.shortages_under(situation, override))
        ]
        return lambda: next((o for o, trial in trials if _helps(short, as_it_is, trial())), None)


def _helps(short: ShortBus, before: Sequence[ShortBus], after: Sequence[ShortBus]) -> bool:
    """The trip is less badly off, and the trouble has not merely moved to another."""

    def harm(departures: Sequence[ShortBus]) -> tuple[int, int]:
        return sum(s.grave for s in departures), sum(s.serious for s in departures)

    own = [departure for departure in after if departure.trip == short.trip]
    return harm(own) < harm([short]) and harm(after) < harm(before)


def _leg(bus: BusStatus, short: ShortBus) -> Leg:
    return next(leg for leg in bus.legs if leg.trip.id == short.trip)


def _swaps(situation: Situation, short: ShortBus) -> Iterator[Override]:
    """With the buses that will be in by then, and have most to spare beyond their own next trip."""
    leg = _leg(situation.buses[short.bus], short)

    def spare(other: BusStatus) -> float:
        hours = (short.departs - (other.expected or situation.now)) / MINUTE / 60
        soc = other.working_soc + hours * situation.kwh_per_hour(other) / other.bus.capacity_kwh
        usable_kwh = (min(soc, other.bus.max_soc) - other.bus.min_soc) * other.bus.capacity_kwh
        own = [own for own in other.legs if own.trip.departs < leg.trip.returns]
        return usable_kwh - leg.kwh - sum(own.kwh for own in own[:1]) / 2

    partners = [
        other
        for name, other in situation.buses.items()
        if name != short.bus and name not in situation.overrides.withdrawn
        if other.soc.value is not None and (other.expected or situation.now) < short.departs
    ]
    for other in sorted(partners, key=spare, reverse=True)[:PARTNERS_TRIED]:
        kind, now = OverrideKind.SWAP, situation.now
        yield Override(kind, "", now, leg.trip.returns, bus=short.bus, other_bus=other.bus.id)


def _delays(situation: Situation, short: ShortBus) -> Iterator[Override]:
    if not (kwh_per_hour := situation.kwh_per_hour(situation.buses[short.bus])):
        return
    least_min = 5 * ceil(short.kwh / kwh_per_hour * 12)
    for minutes in (least_min, least_min + 10, 2 * least_min + 10):
        if minutes <= LONGEST_DELAY_MIN:
            kind, now = OverrideKind.DELAY, situation.now
            yield Override(kind, "", now, bus=short.bus, trip=short.trip, minutes=minutes)
