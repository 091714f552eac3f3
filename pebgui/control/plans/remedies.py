"""Looks for a swap or a delay that mends a short departure, and proves it with a trial plan."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from math import ceil

from pebgui.control.futures import Launch
from pebgui.control.plans.requests import Requests
from pebgui.control.situation import Leg, Situation
from pebgui.domain.actions import Override, OverrideKind, ShortBus
from pebgui.domain.clock import HOUR, MINUTE
from pebgui.domain.depot import Bus

SEARCH_EVERY = 5 * MINUTE
RECHECK_AFTER = 15 * MINUTE
"""A search costs a few plans, so there is one only so often, and for one shortage less often
still: after this time, or a quarter of what is left until it leaves."""
LONGEST_PAUSE = 60 * MINUTE
"""Each search that finds nothing doubles the pause, up to this. When the whole depot lacks power,
trials are slow and seldom help."""
LONGEST_DELAY_MIN = 60
"""A trip that would have to wait longer is better given to another bus, or cancelled."""
PARTNERS_TRIED = 2
"""If the two buses with most to spare cannot take a trip, a third seldom can."""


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
        self._searched_at: datetime | None = None
        self._pause = SEARCH_EVERY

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
            self._found[key] = _Finding(at, offer := job.result())
            self._pause = SEARCH_EVERY if offer else min(2 * self._pause, LONGEST_PAUSE)
        if situation.overrides.all != self._overrides:
            self._found, self._overrides, self._searched_at = {}, situation.overrides.all, None
        serious = {(s.bus, s.trip): s for s in shortages.values() if s.serious}
        self._found = {key: found for key, found in self._found.items() if key in serious}
        self._pause = self._pause if serious else SEARCH_EVERY
        now, overrides = situation.now, situation.overrides
        if overrides.stop or overrides.pause or _within(self._pause, self._searched_at, now):
            return
        for key, short in sorted(serious.items(), key=lambda s: (not s[1].grave, s[1].departs)):
            found = self._found.get(key)
            if found and _within(max(RECHECK_AFTER, (short.departs - now) / 4), found.at, now):
                if found.offer:
                    return  # The others are tried once this one has been taken or has passed.
            elif candidates := [*_swaps(situation, short), *_delays(situation, short)]:
                job = self._launch(self._job(situation, short, candidates))
                self._running, self._searched_at = (key, now, job), now
                return
            else:
                self._found[key] = _Finding(now, None)

    def _job(
        self, situation: Situation, short: ShortBus, candidates: Sequence[Override]
    ) -> Callable[[], Override | None]:
        as_it_is = self._requests.shortages_as_planned()
        trials = [
            (override, trial)
            for override in candidates
            if (trial := self._requests.shortages_under(situation, override))
        ]
        return lambda: next((o for o, trial in trials if _helps(short, as_it_is, trial())), None)


def _within(span: timedelta, since: datetime | None, now: datetime) -> bool:
    return since is not None and abs(now - since) < span


def _harm(departures: Iterable[ShortBus]) -> tuple[int, int]:
    """How many would go below their floor, and how many lack much of their reserve."""
    serious = [departure for departure in departures if departure.serious]
    return sum(departure.grave for departure in serious), len(serious)


def _helps(short: ShortBus, before: Sequence[ShortBus], after: Sequence[ShortBus]) -> bool:
    """The trip is less badly off, and the trouble has not merely moved to another."""
    own = (departure for departure in after if departure.trip == short.trip)
    return _harm(own) < _harm([short]) and _harm(after) < _harm(before)


def _could_do_better(short: ShortBus, leg: Leg, bus: Bus, soc: float) -> bool:
    """Whether that bus, leaving with that SOC, would be worth a trial plan."""
    lacks_kwh = (leg.need_soc(bus) - min(soc, bus.max_soc)) * bus.capacity_kwh
    return _harm([replace(short, kwh=lacks_kwh)]) < _harm([short])


def _swaps(situation: Situation, short: ShortBus) -> Iterator[Override]:
    """With the buses that will be in by then, and have most to spare beyond their own next trip."""
    leg, spare_kwh = situation.buses[short.bus].leg(short.trip), {}
    for name, other in situation.buses.items():
        hours = (short.departs - (other.expected or situation.now)) / HOUR
        if name == short.bus or name in situation.overrides.withdrawn or hours <= 0:
            continue
        bus = other.bus
        soc = min(
            bus.max_soc,
            other.working_soc + hours * situation.kwh_per_hour(other) / bus.capacity_kwh,
        )
        if other.soc.value is not None and _could_do_better(short, leg, bus, soc):
            own_kwh = sum(own.kwh for own in other.legs if own.trip.departs < leg.trip.returns)
            spare_kwh[name] = (soc - bus.min_soc) * bus.capacity_kwh - own_kwh
    for name in sorted(spare_kwh, key=spare_kwh.__getitem__, reverse=True)[:PARTNERS_TRIED]:
        kind, now = OverrideKind.SWAP, situation.now
        yield Override(kind, "", now, leg.trip.returns, bus=short.bus, other_bus=name)


def _delays(situation: Situation, short: ShortBus) -> Iterator[Override]:
    """Long enough to charge what it lacks, or failing that what the trip itself lacks."""
    status = situation.buses[short.bus]
    kwh_per_hour = situation.kwh_per_hour(status)
    if not kwh_per_hour or not _could_do_better(short, status.leg(short.trip), status.bus, 1.0):
        return
    whole, trip = (
        5 * ceil(kwh / kwh_per_hour * 12) for kwh in (short.kwh, short.kwh - short.reserve_kwh)
    )
    choices = [
        minutes for minutes in (whole, whole + 10, trip + 5) if 0 < minutes <= LONGEST_DELAY_MIN
    ]
    for minutes in dict.fromkeys(choices):
        kind, now = OverrideKind.DELAY, situation.now
        yield Override(kind, "", now, bus=short.bus, trip=short.trip, minutes=minutes)
