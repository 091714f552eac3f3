"""Shares a day's duties among the buses.

Pinned duties are placed first, then the blocks that the fewest buses can drive, then the rest by
departure. Each goes to the bus that has stood longest among those with time to charge for it.
"""

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from math import inf

from pebgui.domain.depot import Bus, Pile
from pebgui.domain.timetable import Duty

MARGIN = 1.3
"""A bus is preferred if it can leave with this many times a duty's energy, or full."""


@dataclass(frozen=True, slots=True)
class Outing:
    """A duty on a date. Its minutes count from the epoch, so clock changes are behind it."""

    duty: Duty
    out_min: float
    back_min: float
    km: float

    def kwh(self, bus: Bus) -> float:
        return self.duty.kwh if self.duty.kwh is not None else self.km * bus.kwh_per_km


def usable_kwh(bus: Bus) -> float:
    return bus.capacity_kwh * (bus.max_soc - bus.min_soc)


@dataclass(slots=True)
class Rotation:
    """One bus's outings in order of time. It starts full, and finds a pile whenever it is home."""

    bus: Bus
    kwh_per_min: float
    changeover_min: float
    outings: list[Outing] = field(default_factory=list)

    @classmethod
    def of(cls, bus: Bus, piles: Iterable[Pile], changeover_min: float) -> "Rotation":
        hours = (
            bus.hours_to_charge(pile, bus.min_soc, bus.max_soc) for pile in piles if bus.fits(pile)
        )
        return cls(bus, usable_kwh(bus) / min(hours, default=inf) / 60, changeover_min)

    def add(self, outings: Iterable[Outing]) -> None:
        self.outings = _in_order([*self.outings, *outings])

    def home_since(self, outing: Outing) -> float | None:
        """When it came back before this outing; None if it is away for any part of it."""
        index = bisect_left(self.outings, outing.back_min, key=lambda other: other.out_min)
        since = self.outings[index - 1].back_min if index else -inf
        return since if since <= outing.out_min else None

    def is_free(self, block: Sequence[Outing]) -> bool:
        return all(self.home_since(outing) is not None for outing in block)

    def lacks_kwh(self, extra: Sequence[Outing] = (), margin: float = 1.0) -> list[float]:
        """What it would be short of at each departure, with `extra` among its outings."""
        full = held = usable_kwh(self.bus)
        lacks, back_min = [], None
        for outing in _in_order([*self.outings, *extra]):
            if back_min is not None:
                plugged_min = max(0.0, outing.out_min - back_min - self.changeover_min)
                held = min(full, held + plugged_min * self.kwh_per_min)
            need = outing.kwh(self.bus)
            lacks.append(max(0.0, max(need, min(need * margin, full)) - held))
            held, back_min = max(0.0, held - need), outing.back_min
        return lacks

    def strain_kwh(self, block: Sequence[Outing], margin: float) -> float:
        added = sum(self.lacks_kwh(block, margin)) - sum(self.lacks_kwh((), margin))
        return round(added, 6)


def assign(outings: Sequence[Outing], lines: Sequence[Rotation]) -> dict[str, Bus]:
    """Book outings on the lines, and give each duty id's bus. Those left out found none free."""
    by_id = {line.bus.id: line for line in lines}
    models = list({(usable_kwh(ln.bus), ln.bus.kwh_per_km): ln.bus for ln in lines}.values())
    chosen: dict[str, Bus] = {}

    def pin(block: list[Outing]) -> Rotation | None:
        return next((by_id[o.duty.bus] for o in block if o.duty.bus in by_id), None)

    def urgency(block: list[Outing]) -> tuple[bool, int, float]:
        able = sum(all(o.kwh(bus) * MARGIN <= usable_kwh(bus) for o in block) for bus in models)
        return pin(block) is None, able, block[0].out_min

    pending = sorted(blocks(outings), key=urgency)
    for block in pending:
        line = pin(block)
        if line is None or not line.is_free(block):
            line = _best_line(block, lines)
        if line is not None:
            line.add(block)
            chosen |= {outing.duty.id: line.bus for outing in block}
        elif len(block) > 1:
            # Changing buses within a block is better than not running it.
            pending += [[outing] for outing in block]
    return chosen


def blocks(outings: Sequence[Outing]) -> list[list[Outing]]:
    """What one bus is to drive. A block is parted where it overlaps itself or names two buses."""
    found: list[list[Outing]] = []
    parts: dict[str, list[list[Outing]]] = {}
    for outing in _in_order(outings):
        own = parts.setdefault(outing.duty.block, []) if outing.duty.block else []
        if part := next((part for part in own if _continues(part, outing)), None):
            part.append(outing)
        else:
            own.append([outing])
            found.append(own[-1])
    return found


def _continues(part: list[Outing], outing: Outing) -> bool:
    pins = {other.duty.bus for other in (*part, outing)} - {""}
    return part[-1].back_min <= outing.out_min and len(pins) <= 1


def _best_line(block: list[Outing], lines: Sequence[Rotation]) -> Rotation | None:
    home = [
        (since, index)
        for index, line in enumerate(lines)
        if (since := line.home_since(block[0])) is not None
    ]
    best, least = None, (inf, inf)
    for _, index in sorted(home):
        line = lines[index]
        if not line.is_free(block[1:]):
            continue
        strain = line.strain_kwh(block, 1.0), line.strain_kwh(block, MARGIN)
        if not any(strain):
            return line
        if strain < least:
            best, least = line, strain
    return best


def _in_order(outings: Iterable[Outing]) -> list[Outing]:
    return sorted(outings, key=lambda outing: outing.out_min)


Line = Rotation
"""Its name in 0.1.0."""
