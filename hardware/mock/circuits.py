"""Cabinets and feeders."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from hardware.mock.piles import MockPile
from pebgui.domain.circuit import Circuit

TOLERANCE_KW = 0.5
"""Less than this over a limit is rounding, not an overload."""


class MockCircuits:
    """A cabinet enforces `at_once` itself. Nothing enforces `limit_kw`: that is control's job."""

    def __init__(self) -> None:
        self.settings: Sequence[Circuit] = ()
        self.load_kw: dict[str, float] = {}
        self.overloaded_s: defaultdict[str, float] = defaultdict(float)
        """Only circuits that were ever over their limit are in it."""
        self._queue: list[int] = []

    def admit(self, piles: Mapping[int, MockPile]) -> None:
        """First come, first served: the other outlets of a cabinet have to wait."""
        cabinets = [circuit for circuit in self.settings if circuit.at_once]
        if not cabinets:
            return
        asking = [number for number, pile in piles.items() if pile.offered_kw]
        self._queue = list(dict.fromkeys([n for n in self._queue if n in asking] + asking))
        room = {cabinet.name: cabinet.at_once or 0 for cabinet in cabinets}
        for number in self._queue:
            own = [cabinet.name for cabinet in cabinets if number in cabinet.piles]
            if all(room[name] for name in own):
                room.update({name: room[name] - 1 for name in own})
            else:
                piles[number].offered_kw = 0.0

    def measure(self, piles: Mapping[int, MockPile], seconds: float) -> None:
        self.load_kw = {c.name: sum(piles[n].power_kw for n in c.piles) for c in self.settings}
        for circuit in self.settings:
            if seconds and exceeds(self.load_kw[circuit.name], circuit.limit_kw):
                self.overloaded_s[circuit.name] += seconds


def exceeds(power_kw: float, limit_kw: float | None) -> bool:
    return limit_kw is not None and power_kw > limit_kw + TOLERANCE_KW
