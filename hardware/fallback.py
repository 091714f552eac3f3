"""What each pile gives by itself when control is lost, whatever protocol it speaks."""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

from hardware.lines import Capabilities
from pebgui.domain.circuit import Circuit
from pebgui.domain.depot import Depot, Pile

WATT_KW = 0.001
"""Shares are whole watts, the finest step that a device takes."""
BISECTIONS = 45
"""Enough to find a level to far less than a watt."""


@dataclass(slots=True)
class _Share:
    rated_kw: float
    least_kw: float
    kw: float
    paused_kw: float
    runs: bool = False

    def at(self, level: float) -> float:
        """What it draws when piles are turned down to this part of their ratings."""
        if not self.runs:
            return self.paused_kw
        return min(self.kw, max(self.least_kw, level * self.rated_kw))


def fallback_shares(
    depot: Depot,
    safe_kw: float | None = None,
    able: Mapping[int, Capabilities] | None = None,
    stuck_kw: Mapping[int, float] | None = None,
) -> dict[int, float]:
    """Each pile's fallback in kW: 0, or from its least power up. `able` is by pile.

    Together they keep `safe_kw` (None: the settings' own) and every circuit. Fallbacks given in
    the wiring stand, as does `stuck_kw`: what piles give whatever they are told. Of the others the
    lowest numbers run, as far as there is room for their least power, and are turned down in
    proportion to their ratings.
    """
    able = able or {}
    devices = depot.wiring.devices if depot.wiring else ()
    given = {x.pile: x.fallback_kw for x in devices if x.pile and x.fallback_kw is not None}
    fixed = [number for number, pile in able.items() if pile.fixed_fallback]
    if fixed and (safe_kw is not None or stuck_kw):
        as_set = fallback_shares(depot, None, able)
        given |= {number: as_set[number] for number in fixed}
    given |= stuck_kw or {}
    if safe_kw is None:
        safe_kw = depot.safe_power_kw()
    shares = {
        pile.number: _share(pile, able.get(pile.number, Capabilities()), given.get(pile.number))
        for pile in depot.piles
    }
    circuits = list(_circuits(depot, safe_kw))
    _admit(shares, given, circuits)
    for circuit in circuits:
        if circuit.limit_kw is not None:
            _turn_down([shares[number] for number in circuit.piles], circuit.limit_kw)
    return {
        number: round(math.floor(share.kw / WATT_KW + 1e-3) * WATT_KW, 3) if share.runs else 0.0
        for number, share in shares.items()
    }


def _share(pile: Pile, able: Capabilities, given_kw: float | None) -> _Share:
    most_kw = min(pile.power_kw, able.most_kw or math.inf)
    least_kw = most_kw if able.switched else min(most_kw, max(able.least_kw, pile.min_kw or 0.0))
    if given_kw is None:
        return _Share(pile.power_kw, least_kw, most_kw, able.paused_kw)
    kw = min(given_kw, most_kw)
    return _Share(pile.power_kw, kw, kw, able.paused_kw, runs=kw > 0 and kw >= least_kw)


def _circuits(depot: Depot, safe_kw: float | None) -> Iterator[Circuit]:
    """Inner ones first, so that what a cabinet cannot use is left for the piles beside it."""
    yield from sorted(depot.circuits, key=lambda circuit: len(circuit.piles))
    if safe_kw is not None and depot.piles:
        numbers = tuple(pile.number for pile in depot.piles)
        yield Circuit(name="Site", piles=numbers, limit_kw=max(0.0, safe_kw))


def _admit(shares: Mapping[int, _Share], given: Collection[int], circuits: list[Circuit]) -> None:
    """Let each pile run whose circuits still have a turn, and room for its least power."""
    room_kw = [
        math.inf if x.limit_kw is None else x.limit_kw - sum(shares[n].at(0) for n in x.piles)
        for x in circuits
    ]
    turns = [(x.at_once or math.inf) - sum(shares[n].runs for n in x.piles) for x in circuits]
    within: dict[int, list[int]] = {number: [] for number in shares}
    for index, circuit in enumerate(circuits):
        for number in circuit.piles:
            within[number].append(index)
    for number in sorted(shares.keys() - given):
        share = shares[number]
        more_kw = share.least_kw - share.paused_kw
        if all(turns[k] > 0 and more_kw <= room_kw[k] + WATT_KW / 2 for k in within[number]):
            share.runs = True
            for index in within[number]:
                room_kw[index] -= more_kw
                turns[index] -= 1


def _turn_down(shares: list[_Share], limit_kw: float) -> None:
    """Water-filling: the highest level at which the shares add up to no more than the limit."""
    if sum(share.at(1) for share in shares) <= limit_kw:
        return
    low, high = 0.0, 1.0
    for _ in range(BISECTIONS):
        level = (low + high) / 2
        fits = sum(share.at(level) for share in shares) <= limit_kw
        low, high = (level, high) if fits else (low, level)
    for share in shares:
        share.kw = share.at(low)
