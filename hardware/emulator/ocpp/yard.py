"""All of a mock depot's piles as chargers, on a thread of their own."""

import asyncio
import socket
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Self

from hardware.catalogue import profile_path
from hardware.emulator.ocpp.charger import EmulatedCharger
from hardware.emulator.ocpp.link import ChargerLink
from hardware.emulator.ocpp.outlet import EmulatedOutlet
from hardware.ocpp.spec import read_charger_profile
from pebgui.domain.charger_password import hash_password
from pebgui.domain.depot import Depot
from pebgui.domain.devices import Commands, Devices
from pebgui.domain.ocpp import charger_url
from pebgui.domain.wiring import Device, Line, Role, Transport, Wiring

LINE = "Emulated chargers"
TICK_S = 0.1
VERSIONS = "1.6", "2.0.1"


class ChargerYard:
    """Use it in a `with`. `wiring` is the line that its chargers dial, and only observes.

    They take turns in `versions`. Advancing the mock is the caller's job. With `strict`, all that
    they are sent is checked against the schemas. `unmanaged_kw` is what each pile gives until it
    is sent a limit; by default, its rating.
    """

    def __init__(
        self,
        depot: Depot,
        mock: Devices,
        *,
        port: int = 0,
        profile: str = "ocpp-dc",
        versions: Sequence[str] = VERSIONS,
        outlets: int = 2,
        redial_s: float = 1.0,
        strict: bool = True,
        unmanaged_kw: Mapping[int, float] | None = None,
    ) -> None:
        self._mock = mock
        line = Line(name=LINE, transport=Transport.OCPP, port=f"127.0.0.1:{port or free_port()}")
        efficiency = read_charger_profile(profile_path(profile)).efficiency
        self.links: list[ChargerLink] = []
        unmanaged_kw = unmanaged_kw or {pile.number: pile.power_kw for pile in depot.piles}
        devices = []
        for index, first in enumerate(range(0, len(depot.piles), outlets)):
            piles = enumerate(depot.piles[first : first + outlets], 1)
            own = [
                EmulatedOutlet(number, pile.number, pile.power_kw, unmanaged_kw[pile.number])
                for number, pile in piles
            ]
            version = versions[index % len(versions)]
            charger = EmulatedCharger(f"CP{index + 1:02}", version, own, efficiency)
            self.links.append(ChargerLink(charger, charger_url(line), redial_s, strict))
            password = hash_password(charger.password.encode(), charger.name)
            devices += [
                Device(
                    role=Role.PILE,
                    profile=profile,
                    line=LINE,
                    pile=outlet.pile,
                    charger=charger.name,
                    connector=outlet.connector,
                    password=password,
                )
                for outlet in own
            ]
        self.wiring = Wiring(lines=(line,), devices=tuple(devices))
        self._jobs: list[Callable[[], object]] = []
        self._closing = False
        self._thread = threading.Thread(
            target=lambda: asyncio.run(self._run()), name="emulated chargers", daemon=True
        )

    @property
    def running(self) -> bool:
        return self._thread.is_alive()

    def soon(self, job: Callable[[], object]) -> None:
        """Have the chargers' thread do this, as it must whatever touches a connection."""
        self._jobs.append(job)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing = True
        self._thread.join()

    async def _run(self) -> None:
        async with asyncio.TaskGroup() as group:
            tasks = [group.create_task(link.run()) for link in self.links]
            given: dict[int, float] = {}
            ticked_at = time.monotonic()
            while not self._closing:
                while self._jobs:
                    self._jobs.pop(0)()
                piles, now = self._mock.read().piles, time.monotonic()
                limits: dict[int, float] = {}
                for link in self.links:
                    limits |= link.charger.tick(piles, now - ticked_at)
                if changed := {n: kw for n, kw in limits.items() if kw != given.get(n)}:
                    self._mock.send(Commands(changed))
                given, ticked_at = limits, now
                await asyncio.sleep(TICK_S)
            for task in tasks:
                task.cancel()


def idling(depot: Depot) -> Depot:
    """The depot for the chargers' mock: its piles give even the few kW of a pause.

    Not so where a cabinet feeds only some outlets at a time, as a paused one would keep its turn.
    """
    in_turn = {number for circuit in depot.circuits if circuit.at_once for number in circuit.piles}
    piles = (
        p.but(min_kw=0.1) if p.modulates and p.number not in in_turn else p for p in depot.piles
    )
    return depot.but(piles=tuple(piles))


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as server:
        return int(server.getsockname()[1])
