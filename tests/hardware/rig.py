"""Lines for tests: the emulator, or devices that are nothing but a table of registers."""

import sys
import time
from contextlib import ExitStack, closing
from datetime import UTC, datetime

import pytest

from hardware.catalogue import SHIPPED, protocol_of
from hardware.commissioning import SiteCommissioning
from hardware.emulator import Emulator
from hardware.emulator.emulator import DEFAULT_TRANSPORT
from hardware.emulator.faults import FaultInjector
from hardware.emulator.responder import Responder
from hardware.emulator.server import Server
from hardware.mock import MockDepot
from hardware.modbus.profiles.loading import load_profile
from hardware.modbus.profiles.spec import specify
from hardware.modbus.runtime.device_link import DeviceLink, StandingOrder
from hardware.modbus.wire.client import client_for
from pebgui.app.depots import demo_depot
from pebgui.app.protocols import site_devices
from pebgui.domain.clock import MINUTE, SystemClock
from pebgui.domain.devices import Commands
from pebgui.domain.wiring import Device, Line, Role, Transport

needs_pty = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no ptys")
RTU = Transport.RTU_OVER_TCP if sys.platform == "win32" else Transport.SERIAL
NIGHT = datetime(2026, 3, 2, 16, 30, tzinfo=UTC)
"""Half past midnight in the demo depot: every bus is in, and none is about to leave."""
PATIENCE_S = 60
MODBUS_PROFILES = sorted(x.stem for x in SHIPPED.glob("*.toml") if protocol_of(x) == "modbus")


def until(condition, meanwhile=lambda: None):
    end = time.monotonic() + PATIENCE_S
    while not (result := condition()):
        assert time.monotonic() < end, "the condition never came true"
        meanwhile()
        time.sleep(0.005)
    return result


def commissioning():
    """The port of a depot that has no lines yet."""
    return SiteCommissioning(site_devices(demo_depot(), SystemClock()))


def words(text):
    return tuple(int(word, 16) for word in text.split())


class Table:
    """Registers written out in hex, as `{address: "0002 4630"}`. It knows no profile."""

    def __init__(self, holding=None, input=None, zeros=()):
        self.tables = {"holding": {}, "input": {}}
        self.mirrors = {}
        self.reads, self.writes = [], []
        for table, span in zeros:
            self.tables[table].update(dict.fromkeys(span, 0))
        for table, given in (("holding", holding), ("input", input)):
            for address, text in (given or {}).items():
                self.put(address, text, table)

    def put(self, address, text, table="holding"):
        self.tables[table].update(enumerate(words(text), address))

    def awake(self):
        return True

    def read(self, table, address, count):
        self.reads.append((table, address, count))
        found = tuple(self.tables[table].get(at) for at in range(address, address + count))
        return None if None in found else found

    def write(self, address, values):
        self.writes.append((address, " ".join(f"{word:04X}" for word in values)))
        self.tables["holding"].update(enumerate(values, self.mirrors.get(address, address)))
        return True


class RunningClock:
    """Real time, from a chosen start."""

    def __init__(self, start):
        self.offset = start - SystemClock().now()

    def now(self):
        return SystemClock().now() + self.offset


class Site:
    """A small mock depot behind the emulator, with a bus on every pile."""

    def __init__(self, rig, depot, **options):
        self._rig, self.depot, self.clock = rig, depot, RunningClock(NIGHT)
        self.mock = MockDepot(depot, NIGHT - 15 * MINUTE)
        self.mock.advance(NIGHT)
        self.emulator = rig.enter_context(Emulator(depot, self.mock, self.clock, **options))
        self.faults = self.emulator.faults
        self.commands = None

    def wired(self, observe_only=False, control_timeout_s=60, line=None, **changes):
        """`changes` are for devices, by role, as in `pile={"watchdog_s": 1}`."""
        wiring = self.emulator.wiring
        return self.depot.but(
            wiring=wiring.but(
                observe_only=observe_only,
                control_timeout_s=control_timeout_s,
                lines=(wiring.lines[0].but(**{"poll_s": 0.02, "timeout_s": 0.15} | (line or {})),),
                devices=tuple(x.but(**changes.get(x.role.value, {})) for x in wiring.devices),
            )
        )

    def connect(self, depot=None, **options):
        self.devices = self._rig.devices(depot or self.wired(**options), self.clock)
        self.commissioning = SiteCommissioning(self.devices)
        return self.devices

    def until(self, condition):
        """Control stays alive meanwhile, unless `commands` is None."""
        return until(condition, lambda: self.commands and self.devices.send(self.commands))

    def command(self, pile_kw=None, storage_kw=None, calls=None, **more):
        """Send until the mock has it."""
        self.commands = Commands(pile_kw or {}, storage_kw, calls, **more)
        self.until(
            lambda: (
                all(abs(self.limit_kw(n) - kw) < 0.01 for n, kw in self.commands.pile_kw.items())
                and storage_kw in (None, round(self.storage_kw, 2))
            )
        )

    def polls(self, count=3, pile=1):
        """Wait until a pile has been read so many times more."""
        seen = set()

        def enough():
            if reading := self.devices.read().piles.get(pile):
                seen.add(reading.at)
            return len(seen) > count

        self.until(enough)

    def latch_storage(self):
        """Leave a Sinexcel discharging with a watchdog of 1 s, until that trips."""
        with self.emulator.server.lock:
            storage = self.emulator.devices["Storage"]
            storage.write(327, (1,))
            storage.write(135, (200,))
            assert self.mock.storage.setpoint_kw == -20
        until(lambda: self.mock.storage.setpoint_kw == 0)
        with self.emulator.server.lock:
            storage.write(327, (30,))

    def limit_kw(self, pile):
        return self.mock.read().piles[pile].limit_kw

    @property
    def storage_kw(self):
        return self.mock.read().storage.setpoint_kw

    def written(self, name):
        return self.emulator.devices[name].written

    def status(self, name):
        return next(x for x in self.commissioning.status() if x.device.name == name)


class Rig(ExitStack):
    def __init__(self, demo):
        super().__init__()
        self.demo = demo
        self.small = demo.but(piles=demo.piles[:3], site=demo.site.but(safe_power_kw=90))

    def site(self, *profiles, depot=None, transport=DEFAULT_TRANSPORT, yard=False, **options):
        """The meter is the Janitza unless another is named: the Eastron's long gap is slow."""
        if not any(load_profile(name).role is Role.METER for name in profiles):
            profiles = (*profiles, "janitza-umg96rm")
        options |= {"profiles": profiles, "transport": transport, "yard": yard, "baud": 115200}
        return Site(self, depot or self.small, **{"delay_s": 0} | options)

    def devices(self, depot, clock=None):
        devices = self.enter_context(closing(site_devices(depot, clock or SystemClock())))
        devices.start()
        return devices

    def line(self, units, transport=RTU, **settings):
        """Serve tables by unit id. The line's faults are in `self.faults`."""
        self.faults = FaultInjector()
        responder = Responder({unit: [table] for unit, table in units.items()}, self.faults)
        self.server = self.enter_context(closing(Server(responder, transport)))
        self.server.start()
        settings = {"baud": 115200, "timeout_s": 5} | settings
        return Line(name="Line", transport=transport, port=self.server.port, **settings)

    def client(self, line):
        return self.enter_context(closing(client_for(line)))

    def link(self, profile, table, **settings):
        role = load_profile(profile).role
        pile = 1 if role is Role.PILE else None
        device = Device(role=role, profile=profile, line="Line", pile=pile, **settings)
        client = self.client(self.line({1: table}))
        return DeviceLink(specify(self.demo, device), client, SystemClock())


def turn(link, command=None, extras=False):
    """One poll, and the command if there is one. Gives the reading."""
    if command is not None:
        link.order = StandingOrder(command, lapses=float("inf"))
    link.take_turn(extras)
    assert link.record.error is None
    return link.record.poll.reading
