"""Joins trips into duties: the stretches for which a bus is away from the piles."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from heapq import heappop, heappush
from math import ceil

from pebgui.domain.timetable import Duty, Headway
from pebgui.importing.timetables.source import TimetableLeg

LAYOVER_AT_PILES_S = 10 * 60
"""The least that is worth plugging in for."""
BREAK_AT_DEPOT_S = 60 * 60
"""In a gap as long as this, a bus goes back to the depot from wherever it is."""
TURN_S = 2 * 60
"""The least between two trips that are chained for want of blocks."""
_KM_REGAINED_PER_S = 1 / 60
"""A modest charging speed, for judging where a block needs another bus."""
_LONGEST_NAME = 100


@dataclass(frozen=True, slots=True)
class DepotRun:
    """The drive between the depot and a duty's first or last stop."""

    km: float = 0.0
    minutes: int = 0

    @classmethod
    def of(cls, km: float | None, minutes: int | None, speed_kmh: float) -> "DepotRun":
        """What is not given follows from the other, at the mean speed."""
        if km is None:
            km = round((minutes or 0) / 60 * speed_kmh, 1)
        return cls(km, ceil(km / speed_kmh * 60) if minutes is None else minutes)

    def added(self, leg: TimetableLeg, before: bool = True, after: bool = True) -> TimetableLeg:
        """Its energy grows as its distance does, or else as its time does."""
        if not self.km and not self.minutes:
            return leg
        more_km, run_s = (before + after) * self.km, 60 * self.minutes
        share = (
            more_km / leg.km
            if leg.km
            else (before + after) * run_s / max(leg.back_s - leg.out_s, 60)
        )
        return replace(
            leg,
            out_s=max(leg.out_s - before * run_s, 0),
            back_s=leg.back_s + after * run_s,
            km=None if leg.km is None else round(leg.km + more_km, 3),
            kwh=None if leg.kwh is None else round(leg.kwh * (1 + share), 1),
        )

    def added_to_headway(self, headway: Headway) -> Headway:
        first_s = 60 * headway.first
        outing = TimetableLeg(
            "", first_s, first_s + 60 * headway.duration_min, km=headway.km, kwh=headway.kwh
        )
        leg = self.added(outing)
        return headway.but(
            first=leg.out_s // 60,
            until=headway.until - (first_s - leg.out_s) // 60,
            duration_min=(leg.back_s - leg.out_s) // 60,
            km=leg.km,
            kwh=leg.kwh,
        )


@dataclass(slots=True)
class Joiner:
    """Makes each service's duties, and keeps count of what it had to do."""

    speed_kmh: float
    max_km: float | None = None
    depot_run: DepotRun = DepotRun()
    chained: int = 0
    overlapping: set[str] = field(default_factory=set)
    cut: set[str] = field(default_factory=set)
    _piles: set[str] = field(default_factory=set)

    def duties(self, legs: Sequence[TimetableLeg]) -> list[Duty]:
        self._piles = {leg.destination for leg in legs if leg.ends_at_piles} - {""}
        blocks: defaultdict[str, list[TimetableLeg]] = defaultdict(list)
        for leg in sorted(legs, key=lambda leg: (leg.out_s, leg.back_s, leg.id)):
            blocks[leg.block or leg.bus].append(leg)
        runs = self._chains(blocks.pop("", []))
        for name, own in blocks.items():
            strands = _strands(own)
            if len(strands) > 1:
                self.overlapping.add(name)
            runs += [(name, strand) for strand in strands]
        names, duties = _Names(), []
        for name, run in runs:
            parts = self._cut(run)
            if len(parts) > 1:
                self.cut.add(name)
            for part in parts:
                duties += self._outings(names.take(name), part)
        return with_distinct_ids(duties)

    def _chains(self, legs: list[TimetableLeg]) -> list[tuple[str, list[TimetableLeg]]]:
        """Each trip goes to the bus that has waited longest where it starts, if one still does."""
        self.chained = max(self.chained, len(legs))
        chains: list[list[TimetableLeg]] = []
        waiting: defaultdict[str, list[tuple[int, int]]] = defaultdict(list)
        for leg in legs:
            queue = waiting[leg.origin]
            while queue and leg.out_s - queue[0][0] >= BREAK_AT_DEPOT_S:
                heappop(queue)
            if leg.origin and queue and queue[0][0] + TURN_S <= leg.out_s:
                _, index = heappop(queue)
            else:
                index = len(chains)
                chains.append([])
            chains[index].append(leg)
            heappush(waiting[leg.destination], (leg.back_s, index))
        return [(f"{chain[0].route} #{n}".strip(), chain) for n, chain in enumerate(chains, 1)]

    def _km(self, leg: TimetableLeg) -> float:
        if leg.km is None:
            return (leg.back_s - leg.out_s) / 3600 * self.speed_kmh
        return leg.km * leg.detour

    def _cut(self, run: list[TimetableLeg]) -> list[list[TimetableLeg]]:
        """Hand over to a fresh bus, between two trips, before `max_km` is passed."""
        parts, driven_km = [run[:1]], self._km(run[0])
        for leg in run[1:]:
            last = parts[-1][-1]
            if self._is_break(last, leg):
                driven_km = max(0.0, driven_km - (leg.out_s - last.back_s) * _KM_REGAINED_PER_S)
            elif leg.km is None:  # The mean speed stands for a duty's layovers too.
                driven_km += (leg.out_s - last.back_s) / 3600 * self.speed_kmh
            if self.max_km and driven_km + self._km(leg) + 2 * self.depot_run.km > self.max_km:
                parts.append([])
                driven_km = 0.0
            parts[-1].append(leg)
            driven_km += self._km(leg)
        return parts

    def _outings(self, name: str, run: list[TimetableLeg]) -> list[Duty]:
        stretches = [run[:1]]
        for leg in run[1:]:
            if self._is_break(stretches[-1][-1], leg):
                stretches.append([])
            stretches[-1].append(leg)
        duties, at_piles = [], False
        for number, legs in enumerate(stretches, 1):
            id_, block = (name, "") if len(stretches) == 1 else (f"{name}/{number}", name)
            leaves_piles = at_piles or legs[0].origin in self._piles
            at_piles = legs[-1].ends_at_piles
            whole = self._whole(id_, block, legs)
            duties.append(as_duty(self.depot_run.added(whole, not leaves_piles, not at_piles)))
        return duties

    def _is_break(self, before: TimetableLeg, after: TimetableLeg) -> bool:
        away_s = max(BREAK_AT_DEPOT_S, 120 * self.depot_run.minutes + LAYOVER_AT_PILES_S)
        return after.out_s - before.back_s >= (
            LAYOVER_AT_PILES_S if before.ends_at_piles else away_s
        )

    def _whole(self, id_: str, block: str, legs: list[TimetableLeg]) -> TimetableLeg:
        routes = [route for route, _ in Counter(leg.route for leg in legs).most_common() if route]
        whole = TimetableLeg(
            id_,
            legs[0].out_s,
            legs[-1].back_s,
            route=", ".join(routes[:3]),
            block=block,
            bus=next((leg.bus for leg in legs if leg.bus), ""),
        )
        if any(leg.km is not None for leg in legs):
            whole = replace(whole, km=round(sum(map(self._km, legs)), 1))
        if all(leg.kwh is not None for leg in legs):
            whole = replace(whole, kwh=round(sum(leg.kwh or 0 for leg in legs), 1))
        return whole


def as_duty(leg: TimetableLeg) -> Duty:
    out = leg.out_s // 60
    return Duty(
        id=leg.id[: _LONGEST_NAME + 10],
        out=out,
        back=max(ceil(leg.back_s / 60), out + 1),
        route=leg.route,
        km=leg.km,
        kwh=leg.kwh,
        block=leg.block,
        bus=leg.bus,
    )


def with_distinct_ids(duties: Iterable[Duty]) -> list[Duty]:
    names = _Names(_LONGEST_NAME + 10)
    ordered = sorted(duties, key=lambda duty: (duty.out, duty.id))
    return [duty.model_copy(update={"id": names.take(duty.id)}) for duty in ordered]


class _Names:
    """Gives `12`, then `12 (2)`, and never the same twice."""

    def __init__(self, longest: int = _LONGEST_NAME - 10) -> None:
        self._longest = longest
        self._uses: Counter[str] = Counter()
        self._taken: set[str] = set()

    def take(self, wanted: str) -> str:
        name = wanted = wanted[: self._longest].strip()
        while name in self._taken:
            self._uses[wanted] += 1
            name = f"{wanted} ({self._uses[wanted] + 1})"
        self._taken.add(name)
        return name


def _strands(legs: list[TimetableLeg]) -> list[list[TimetableLeg]]:
    """A block's trips on as few buses as their overlaps allow: one, in a sound block."""
    strands: list[list[TimetableLeg]] = []
    free: list[int] = []
    busy: list[tuple[int, int]] = []
    for leg in legs:
        while busy and busy[0][0] <= leg.out_s:
            heappush(free, heappop(busy)[1])
        index = heappop(free) if free else len(strands)
        if index == len(strands):
            strands.append([])
        strands[index].append(leg)
        heappush(busy, (leg.back_s, index))
    return strands
