"""The people who move buses and plug them in."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from random import Random

from hardware.mock.disturbances import Disturbances
from hardware.mock.fleet import MockBus
from hardware.mock.piles import MockPile
from pebgui.domain.clock import MINUTE
from pebgui.domain.simulation import DisturbanceKind as Kind

PATIENCE = 10 * MINUTE
"""With no board, a bus that takes no charge for this long makes way for an emptier one."""


@dataclass(frozen=True, slots=True)
class _Move:
    called: str
    bus: MockBus
    done: datetime


class Yard:
    def __init__(self, seed: int, disturbances: Disturbances) -> None:
        self.calls: Mapping[str, int] | None = None
        self._random = Random(f"{seed} yard")
        self._disturbances = disturbances
        self._moves: dict[int, _Move] = {}

    def run(
        self,
        now: datetime,
        buses: Mapping[str, MockBus],
        piles: Mapping[int, MockPile],
        changeover_min: float,
    ) -> None:
        for pile in piles.values():
            if pile.bus and pile.bus.drive:
                pile.unplug()
        calls = dict(self._own_calls(now, buses, piles) if self.calls is None else self.calls)
        for number, move in list(self._moves.items()):
            if calls.get(move.called) != number or move.bus.drive or number not in piles:
                del self._moves[number]
            elif move.done <= now:
                piles[number].bus, piles[number].idle_since = self._moves.pop(number).bus, now
                del calls[move.called]
        for called, number in calls.items():
            if called in buses and number in piles and number not in self._moves:
                self._begin(now, called, piles[number], buses, piles, changeover_min)

    def _begin(
        self,
        now: datetime,
        called: str,
        pile: MockPile,
        buses: Mapping[str, MockBus],
        piles: Mapping[int, MockPile],
        changeover_min: float,
    ) -> None:
        bus = buses[called]
        left = next((other for other in piles.values() if other.bus is bus), None)
        busy = pile.power_kw > 0 or (left is not None and left.power_kw > 0)
        if left is pile or busy or bus.drive or self._disturbances.get(Kind.CALL_IGNORED, called):
            return
        parked = self._parked(buses, piles)
        if left is None and not any(other is bus for other in parked):
            return  # It is on its way to another pile.
        if self._disturbances.take(Kind.WRONG_BUS):
            bus = next((other for other in parked if other is not bus), bus)
        if left and left.bus is bus:
            left.unplug()
        pile.unplug()
        done = now + changeover_min * self._random.uniform(0.4, 0.9) * MINUTE
        self._moves[pile.settings.number] = _Move(called, bus, done)

    def _parked(self, buses: Mapping[str, MockBus], piles: Mapping[int, MockPile]) -> list[MockBus]:
        taken = {pile.bus.settings.id for pile in piles.values() if pile.bus}
        taken |= {move.bus.settings.id for move in self._moves.values()}
        return [bus for name, bus in buses.items() if not bus.drive and name not in taken]

    def _own_calls(
        self, now: datetime, buses: Mapping[str, MockBus], piles: Mapping[int, MockPile]
    ) -> dict[str, int]:
        """Emptiest bus first, to a pile that is free or idly held."""
        calls = {move.called: number for number, move in self._moves.items()}
        for bus in sorted(self._parked(buses, piles), key=lambda bus: bus.soc):
            for number, pile in piles.items():
                held = pile.bus and (now - pile.idle_since < PATIENCE or pile.bus.soc <= bus.soc)
                if not held and bus.settings.fits(pile.settings) and number not in calls.values():
                    calls[bus.settings.id] = number
                    break
        return calls
