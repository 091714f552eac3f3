"""A mock depot served as Modbus devices."""

import sys
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import count
from typing import Self

from hardware.emulator.device import EmulatedDevice
from hardware.emulator.faults import FaultInjector
from hardware.emulator.responder import Responder
from hardware.emulator.server import Server
from hardware.fallback import fallback_shares
from hardware.mock import MockDepot
from hardware.modbus import Modbus
from hardware.modbus.profiles.loading import load_profile
from hardware.modbus.profiles.spec import specify
from pebgui.domain.clock import Clock
from pebgui.domain.depot import Depot, Pile
from pebgui.domain.errors import InputError
from pebgui.domain.wiring import HIGHEST_SERIAL_UNIT, Device, Line, Role, Transport, Wiring

LINE = "Emulator"
DEFAULT_TRANSPORT = Transport.TCP if sys.platform == "win32" else Transport.SERIAL
OBEYS_AFTER_S = 1.0
"""Real piles and converters read a command back at once, and change their power later."""
GATEWAY_WAIT_S = 1.0
"""On Modbus TCP all units are behind one gateway, which waits this long for a dead one."""
DEFAULT_PROFILES = {
    Role.PILE: "pebgui-pile",
    Role.STORAGE: "pebgui-storage",
    Role.BATTERY: "pebgui-battery",
    Role.METER: "eastron-sdm630",
    Role.YARD: "pebgui-yard",
}


class Emulator:
    """Use it in a `with`, or call `start` and `close`. `wiring` connects to it, and only observes.

    Each of `profiles` replaces the default for its role. Given a clock, the emulator advances the
    mock; without one, that is the caller's job. Watchdogs always run on real time.
    """

    def __init__(
        self,
        depot: Depot,
        mock: MockDepot,
        clock: Clock | None = None,
        *,
        transport: Transport = DEFAULT_TRANSPORT,
        profiles: Iterable[str] = (),
        piles: bool = True,
        yard: bool = True,
        tcp_port: int = 0,
        baud: int = 19200,
        seed: int = 0,
        delay_s: float = OBEYS_AFTER_S,
    ) -> None:
        self._mock, self._clock = mock, clock
        for obeying in filter(None, (*mock.piles.values(), mock.storage)):
            obeying.delay_s = delay_s
        devices = _devices(depot, depot.piles if piles else (), list(profiles), yard)
        able = {x.pile: Modbus().capabilities(depot, x) for x in devices if x.pile}
        shares = fallback_shares(depot.but(wiring=None), None, able)
        self.devices = {x.name: EmulatedDevice(specify(depot, x, shares), mock) for x in devices}
        self.faults = FaultInjector(seed)
        units: dict[int, list[EmulatedDevice]] = defaultdict(list)
        for device in devices:
            units[device.unit].append(self.devices[device.name])
        self.server = Server(Responder(units, self.faults), transport, tcp_port, baud, self._tick)
        self.server.gateway_wait_s = GATEWAY_WAIT_S
        line = Line(name=LINE, transport=transport, port=self.server.port, baud=baud)
        self.wiring = Wiring(lines=(line,), devices=devices)

    def start(self) -> None:
        self.server.start()

    def close(self) -> None:
        self.server.close()

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _tick(self) -> None:
        for device in self.devices.values():
            device.tick()
        if self._clock:
            self._mock.advance(self._clock.now())


def _devices(
    depot: Depot, piles: Sequence[Pile], profiles: list[str], yard: bool
) -> tuple[Device, ...]:
    """Units count from 1: the piles, then storage, battery, meter and yard gateway."""
    chosen: dict[Role, str] = {}
    for name in profiles:
        role = load_profile(name).role
        if chosen.setdefault(role, name) != name:
            raise InputError(f"{chosen[role]} and {name} are both for the {role}: choose one")
    names = DEFAULT_PROFILES | chosen
    knows_soc = "soc" in load_profile(names[Role.STORAGE]).points
    served = {
        Role.STORAGE: depot.storage is not None,
        Role.BATTERY: depot.storage is not None and (Role.BATTERY in chosen or not knows_soc),
        Role.METER: True,
        Role.YARD: yard,
    }
    connectors = load_profile(names[Role.PILE]).connectors
    chargers = -(-len(piles) // connectors)
    if chargers + sum(served.values()) > HIGHEST_SERIAL_UNIT:
        raise InputError(f"one line has no room for {len(piles)} piles")
    outlets = [
        Device(
            role=Role.PILE,
            profile=names[Role.PILE],
            line=LINE,
            unit=1 + index // connectors,
            connector=1 + index % connectors,
            pile=pile.number,
        )
        for index, pile in enumerate(piles)
    ]
    roles = zip(count(chargers + 1), filter(served.get, served))
    return (*outlets, *(Device(role=r, profile=names[r], line=LINE, unit=u) for u, r in roles))
