"""Charges that run slowly, and whether the pile, the bus or the whole fleet is the cause."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median

from pebgui.control.sensing.pile_response import PileResponse
from pebgui.control.situation import IDLE_KW
from pebgui.domain.curve import power_share
from pebgui.domain.depot import Bus

SLOW_SHARE = 0.8
"""Of the power expected. Above it, differences between piles and batteries are ordinary."""
SLOW_AFTER_S = 120.0
"""A battery that warms up or a pile that ramps is not slow."""
TAPER_SOC = 0.75
"""Above this, low power is put down to a taper that the settings do not have. It is not kept."""
PILE_MEMORY_S = 12 * 3600.0
"""Plans avoid a weak pile, so it might never show that it has been mended."""
RECENT_S = 3600.0
"""Charges this recent say how the fleet is charging now."""


@dataclass(frozen=True, slots=True)
class _WeakPile:
    kw: float
    share: float
    bus: str
    """The bus on which it showed."""
    seen_s: float


class ChargeRates:
    """A slow charge is blamed on the pile, until the bus is slow elsewhere or most buses are.

    A bus counts as slow until a charge shows otherwise.
    """

    def __init__(self) -> None:
        self.fleet: Sequence[str] = ()
        self.slow_buses: dict[str, float] = {}
        """The share of its full power that each takes."""
        self._weak: dict[int, _WeakPile] = {}
        self._tapered_kw: dict[int, float] = {}
        self._slow_s: dict[int, float] = {}
        self._fast_at_s: dict[str, float] = {}
        self._elapsed_s = 0.0

    def weak_kw(self, number: int) -> float | None:
        """The rating that a pile's measured power amounts to, if that is well below its own."""
        return self._weak[number].kw if number in self._weak else self._tapered_kw.get(number)

    def blames(self, number: int) -> bool:
        return number in self._weak

    def pass_time(self, seconds: float) -> None:
        self._elapsed_s += seconds
        for number, weak in list(self._weak.items()):
            if self._elapsed_s - weak.seen_s > PILE_MEMORY_S:
                del self._weak[number]

    def observe(
        self, pile: PileResponse, bus: Bus | None, soc: float | None, seconds: float
    ) -> None:
        settings = pile.tracker.pile
        number, drawn_kw = settings.number, pile.drawn_kw
        if bus is None or soc is None or not pile.running_since or not pile.steady:
            self._slow_s.pop(number, None)
            if not pile.running_since:
                self._tapered_kw.pop(number, None)
            return
        rated_kw = drawn_kw / power_share(bus.curve, soc)
        share = rated_kw / bus.power_kw(settings)
        if share >= SLOW_SHARE or drawn_kw >= min(0.9 * pile.commanded_kw, pile.commanded_kw - 1):
            self._at_least(number, bus.id, rated_kw, share)  # A throttled pile is not weak.
            return
        self._slow_s[number] = self._slow_s.get(number, 0.0) + seconds
        if self._slow_s[number] < SLOW_AFTER_S:
            return
        weak = _WeakPile(max(IDLE_KW, rated_kw // 5 * 5), round(share, 2), bus.id, self._elapsed_s)
        if soc >= TAPER_SOC:
            self._tapered_kw[number] = weak.kw
        else:
            self._blame(number, weak)
            pile.borrowed |= number in self._weak and not settings.modulates

    def _at_least(self, number: int, bus: str, rated_kw: float, share: float) -> None:
        self._slow_s.pop(number, None)
        if rated_kw > (self.weak_kw(number) or rated_kw) / SLOW_SHARE or share >= SLOW_SHARE:
            self._weak.pop(number, None)
            self._tapered_kw.pop(number, None)
        if share >= SLOW_SHARE:
            self.slow_buses.pop(bus, None)
            self._fast_at_s[bus] = self._elapsed_s
        elif share > self.slow_buses.get(bus, 1.0):
            self.slow_buses[bus] = round(share, 2)

    def _blame(self, number: int, weak: _WeakPile) -> None:
        self._fast_at_s.pop(weak.bus, None)
        elsewhere = [n for n, other in self._weak.items() if other.bus == weak.bus and n != number]
        if weak.bus in self.slow_buses or elsewhere:
            self.slow_buses[weak.bus] = weak.share
            for other in elsewhere:
                del self._weak[other]
            return
        self._weak[number] = weak
        recent = {n: w for n, w in self._weak.items() if self._elapsed_s - w.seen_s < RECENT_S}
        if len(recent) < 2 or len(recent) <= sum(map(self._fast_lately, self._fast_at_s)):
            return
        for other in recent:
            del self._weak[other]
        share = median(each.share for each in recent.values())
        for bus in self.fleet:
            if not self._fast_lately(bus):
                self.slow_buses.setdefault(bus, share)

    def _fast_lately(self, bus: str) -> bool:
        return self._elapsed_s - self._fast_at_s.get(bus, -RECENT_S) < RECENT_S
