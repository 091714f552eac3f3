"""The people who move buses and plug them in."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from random import Random

from hardware.mock.disturbances import Disturbances
from hardware.mock.fleet import MockBus, MockFleet
from hardware.mock.piles import MockPile
from pebgui.domain.clock import MINUTE
from pebgui.domain.depot import Depot
from pebgui.domain.devices import Commands
from pebgui.domain.simulation import DisturbanceKind as Kind

PATIENCE = 10 * MINUTE
"""With no board, a bus that takes no charge for this long makes way for an emptier one."""


@dataclass(frozen=True, slots=True)
class Walk:
    """Somebody is fetching a bus, which may not be the one that was called."""

    called: str
    bus: MockBus
    done: datetime


@dataclass
class MockYard:
    """The paper's yard: somebody is always there, and follows each call within the changeover."""

    depot: Depot
    fleet: MockFleet
    piles: Mapping[int, MockPile]
    disturbances: Disturbances
    seed: int
    calls: Mapping[str, int] | None = None

    def __post_init__(self) -> None:
        self._random = Random(f"{self.seed} yard")
        self._walks: dict[int, Walk] = {}

    def show(self, commands: Commands) -> None:
        """Put control's word on the board."""
        if commands.calls is not None:
            self.calls = commands.calls

    def arrive(self, name: str, now: datetime) -> None:
        """Its driver parks it and walks away."""

    def run(self, now: datetime) -> None:
        calls = dict(self._own_calls(now) if self.calls is None else self.calls)
        for number, walk in list(self._walks.items()):
            if calls.get(walk.called) != number or walk.bus.drive or number not in self.piles:
                del self._walks[number]
            elif walk.done <= now:
                self._finish(self._walks.pop(number), self.piles[number], now)
                del calls[walk.called]
        for called, number in calls.items():
            if called in self.fleet.buses and number in self.piles and number not in self._walks:
                self._begin(now, called, self.piles[number])

    def _begin(self, now: datetime, called: str, pile: MockPile) -> None:
        bus = self.fleet.buses[called]
        if pile.bus is bus or pile.power_kw or bus.drive:
            return
        left = self._pile_of(bus)
        if (left and left.power_kw) or self.disturbances.get(Kind.CALL_IGNORED, called):
            return
        parked = self._parked()
        if left is None and bus not in parked:
            return  # It is on its way to another pile.
        if self.disturbances.get(Kind.WRONG_BUS):
            bus = next((other for other in parked if other is not bus), bus)
        if not self._vacate(pile, now) or (
            left and left.bus is bus and not self._vacate(left, now)
        ):
            return
        changeover = self.depot.site.changeover_min * MINUTE
        if self._take_on(now, now + changeover):
            self.disturbances.take(Kind.WRONG_BUS)
            done = now + changeover * self._random.uniform(0.4, 0.9)
            self._walks[pile.settings.number] = Walk(called, bus, done)

    def _vacate(self, pile: MockPile, now: datetime) -> bool:
        """Take the bus off that pile. False: nobody can do that now."""
        pile.unplug()
        return True

    def _take_on(self, now: datetime, done: datetime) -> bool:
        """Give somebody a job that lasts until `done`. False: nobody is free for it."""
        return True

    def _finish(self, walk: Walk, pile: MockPile, now: datetime) -> None:
        pile.plug_in(walk.bus, now)

    def _pile_of(self, bus: MockBus) -> MockPile | None:
        return next((pile for pile in self.piles.values() if pile.bus is bus), None)

    def _parked(self) -> list[MockBus]:
        taken = {pile.bus for pile in self.piles.values()}
        taken |= {walk.bus for walk in self._walks.values()}
        return [bus for bus in self.fleet.buses.values() if not bus.drive and bus not in taken]

    def _own_calls(self, now: datetime) -> dict[str, int]:
        """Emptiest bus first, to a pile that is free or idly held."""
        calls = {walk.called: number for number, walk in self._walks.items()}
        for bus in sorted(self._parked(), key=lambda bus: bus.soc):
            for number, pile in self.piles.items():
                held = pile.bus and (now - pile.idle_since < PATIENCE or pile.bus.soc <= bus.soc)
                if not held and bus.settings.fits(pile.settings) and number not in calls.values():
                    calls[bus.settings.id] = number
                    break
        return calls
