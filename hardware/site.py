"""The device port over all of a site's lines."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor

from hardware.fallback import fallback_shares
from hardware.joining import joined, still_wired
from hardware.lines import Capabilities, LineProtocol, LineSetup, RunningLine
from pebgui.domain.clock import Clock
from pebgui.domain.depot import Depot
from pebgui.domain.devices import Commands, Readings
from pebgui.domain.errors import InputError
from pebgui.domain.wiring import Device, Line, Role, Wiring


class SiteSetup:
    """A depot's settings, applied or not, as the protocols understand them."""

    def __init__(self, depot: Depot, protocols: Sequence[LineProtocol]) -> None:
        self.depot, self.wiring = depot, depot.wiring or Wiring()
        self._protocols = {kind: x for x in protocols for kind in x.transports}
        self.able: dict[Device, Capabilities] = {}
        self.unusable: dict[Device, str] = {}
        """Devices whose settings cannot work, and why. They stay silent, and the rest run."""
        for line in self.wiring.lines:
            for device in self.wiring.on(line):
                try:
                    self.able[device] = self.protocol(line).capabilities(depot, device)
                except InputError as error:
                    self.unusable[device] = str(error)
        self.piles = {device.pile: able for device, able in self.able.items() if device.pile}
        self.fallback_kw = self.shares(None, {})
        self.lines = [LineSetup(depot, line, self.fallback_kw) for line in self.wiring.lines]

    def protocol(self, line: Line) -> LineProtocol:
        return self._protocols[line.transport]

    def shares(self, safe_kw: float | None, stuck_kw: Mapping[int, float]) -> Mapping[int, float]:
        """A stuck pile is still asked for its usual share, so that it takes that once it can."""
        usual = fallback_shares(self.depot, safe_kw, self.piles)
        beside = fallback_shares(self.depot, safe_kw, self.piles, stuck_kw) if stuck_kw else usual
        return {number: (usual if number in stuck_kw else beside)[number] for number in usual}


class SiteDevices:
    """Implements `Devices`. Without a wiring it has no lines, and does nothing.

    One thread calls `configure`, `send` and `close`, and so owns the devices. Any may `read`.
    """

    def __init__(self, depot: Depot, clock: Clock, protocols: Sequence[LineProtocol]) -> None:
        self.clock, self.protocols = clock, protocols
        self.setup = SiteSetup(depot, protocols)
        self.lines = [self._open(setup) for setup in self.setup.lines]
        self._earlier = Readings()
        self._shared_for: tuple[float | None, Mapping[int, float]] = None, {}
        self._shares = self.setup.fallback_kw
        self._handovers = ThreadPoolExecutor(1, "line handover")

    def start(self) -> None:
        _hand_over([], self.lines)

    def configure(self, depot: Depot) -> Future[None]:
        """Rebuild only the lines that cannot adopt the settings. Done when those are running.

        It does not wait: a port passes from the old line to the new one in the background.
        """
        self._earlier = still_wired(self.read(), depot)
        before, self.setup = self.setup, SiteSetup(depot, self.protocols)
        self._shares = self.setup.shares(*self._shared_for)
        old = {running.setup.line: running for running in self.lines}
        lines, new = [], []
        for setup in self.setup.lines:
            if setup.line in old and old[setup.line].adopt(setup):
                lines.append(old.pop(setup.line))
            else:
                new.append(self._open(setup))
        self.lines = lines + new
        if _lets_go_of_storage(before.wiring, self.setup.wiring):
            for line in new:  # The old line may fail to rest it, and these reads feed its watchdog.
                line.trial(Commands(storage_kw=0.0))
                line.trial(None)
        for running in old.values():
            running.stop(depot)
        return self._handovers.submit(_hand_over, list(old.values()), new)

    def read(self) -> Readings:
        return joined([line.read() for line in self.lines], self.setup.wiring, self._earlier)

    def send(self, commands: Commands) -> None:
        if self.setup.wiring.observe_only:
            return
        piles = self.read().piles.items()
        stuck_kw = {n: x.fallback_kw for n, x in piles if x.fallback_kw and not x.keeps_stop}
        if (commands.safe_kw, stuck_kw) != self._shared_for:
            self._shared_for = commands.safe_kw, stuck_kw
            self._shares = self.setup.shares(*self._shared_for)
        # A stopped pile's share goes to nobody: a pile that then fell silent could not return it.
        fallback_kw = {**self._shares, **dict.fromkeys(commands.stopped, 0.0)}
        for line in self.lines:
            line.send(commands, fallback_kw)

    def close(self) -> None:
        """Leave the devices safe, and release the ports."""
        self._handovers.shutdown()
        for line in self.lines:
            line.stop(None)
        _hand_over(self.lines, [])

    def _open(self, setup: LineSetup) -> RunningLine:
        return self.setup.protocol(setup.line).open(setup, self.clock)


def _lets_go_of_storage(before: Wiring, after: Wiring) -> bool:
    """Control ends, and the storage is still the same device at the same place."""

    def place(wiring: Wiring) -> tuple[object, ...] | None:
        storage, ports = wiring.only(Role.STORAGE), {x.name: x.port for x in wiring.lines}
        return (storage.profile, ports[storage.line], storage.unit) if storage else None

    return after.observe_only and not before.observe_only and place(before) == place(after)


def _hand_over(old: Sequence[RunningLine], new: Sequence[RunningLine]) -> None:
    for line in old:
        line.join()
    for line in new:
        line.start()
