"""The people of a depot that has a crew: drivers who plug in, and shifts that move buses."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime

from hardware.mock.fleet import MockBus
from hardware.mock.piles import MockPile
from hardware.mock.yard import MockYard, Walk
from pebgui.domain.clock import HOUR, MINUTE
from pebgui.domain.devices import Commands
from pebgui.domain.simulation import DisturbanceKind as Kind

PARKING_MIN = (1.0, 2.0)
"""From the gate until the driver has plugged in."""


@dataclass(frozen=True, slots=True)
class MockMove:
    """A plugging or unplugging that was not a driver's."""

    at: datetime
    bus: str
    pile: int
    plugs_in: bool


class MockCrew(MockYard):
    """Drivers plug in on arrival, and the bus stays. All else waits for a shift, and is counted."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self.moves: list[MockMove] = []
        self._parking: Mapping[str, int] = {}
        self._unplug: frozenset[str] = frozenset()
        self._arriving: dict[str, tuple[datetime, int | None]] = {}
        """When each driver will be at the piles, and what the board said at the gate."""
        self._busy_until: datetime | None = None

    def show(self, commands: Commands) -> None:
        super().show(commands)
        if commands.calls is not None:
            self._parking, self._unplug = commands.parking, commands.unplug

    def park_all(self, now: datetime) -> None:
        """Plug in the buses that came home before the start, those with the least choice first."""
        for bus in sorted(self._parked(), key=lambda bus: (len(self._fitting(bus)), bus.soc)):
            if pile := next(filter(self._is_free, self._fitting(bus)), None):
                pile.plug_in(bus, now)

    def arrive(self, name: str, now: datetime) -> None:
        parked = now + self._random.uniform(*PARKING_MIN) * MINUTE
        self._arriving[name] = parked, self._told(name)

    def run(self, now: datetime) -> None:
        for name, (parked, told) in list(self._arriving.items()):
            bus = self.fleet.buses.get(name)
            if bus is None or bus.drive or self._pile_of(bus):
                del self._arriving[name]
            elif parked <= now:
                del self._arriving[name]
                if pile := self._drivers_pile(bus, self._told(name) or told):
                    pile.plug_in(bus, now)
        for name in sorted(self._unplug):
            bus = self.fleet.buses.get(name)
            held = self._pile_of(bus) if bus and not bus.drive else None
            stays = held is None or (self.calls or {}).get(name) == held.settings.number
            if held and not stays and not self.disturbances.get(Kind.CALL_IGNORED, name):
                self._vacate(held, now)
        super().run(now)

    def _told(self, name: str) -> int | None:
        return self._parking.get(name) or (self.calls or {}).get(name)

    def _drivers_pile(self, bus: MockBus, told: int | None) -> MockPile | None:
        fitting = self._fitting(bus)
        free = {pile.settings.number: pile for pile in fitting if self._is_free(pile)}
        if told in free:
            return free[told]
        needs_no_word = self.calls is None or len(fitting) == 1
        return next(iter(free.values()), None) if needs_no_word else None

    def _fitting(self, bus: MockBus) -> list[MockPile]:
        return [pile for pile in self.piles.values() if bus.settings.fits(pile.settings)]

    def _is_free(self, pile: MockPile) -> bool:
        return pile.bus is None and pile.settings.number not in self._walks

    def _parked(self) -> list[MockBus]:
        return [bus for bus in super()._parked() if bus.settings.id not in self._arriving]

    def _vacate(self, pile: MockPile, now: datetime) -> bool:
        if pile.bus and self._take_on(now, now):
            self.moves.append(MockMove(now, pile.bus.settings.id, pile.settings.number, False))
            pile.unplug()
        return pile.bus is None

    def _take_on(self, now: datetime, done: datetime) -> bool:
        if self.depot.crew is None or (self._busy_until and now < self._busy_until):
            return False
        rate = min(self.depot.crew.moves_per_hour(at, self.depot.site.zone) for at in (now, done))
        if rate:
            self._busy_until = now + HOUR / rate
        return rate > 0

    def _finish(self, walk: Walk, pile: MockPile, now: datetime) -> None:
        super()._finish(walk, pile, now)
        self.moves.append(MockMove(walk.done, walk.bus.settings.id, pile.settings.number, True))
