"""One line's chargers, their connections and their orders. It lives on one asyncio loop."""

import asyncio
import logging
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from math import inf, isfinite

from hardware.lines import LineSetup
from hardware.ocpp.charger import Charger
from hardware.ocpp.dialect import Dialect
from hardware.ocpp.gate import GatedConnection
from hardware.ocpp.limiter import OutletOrder
from hardware.ocpp.listener import ChargerListener
from hardware.ocpp.session import ChargerSession
from hardware.ocpp.spec import specs_by_charger
from hardware.ocpp.transactions import TransactionFile, TransactionIds
from pebgui.domain.clock import Clock
from pebgui.domain.devices import Commands, PileReading
from pebgui.domain.home import home

TICK_S = 0.5
"""How often readings are published and leases looked at. Commands do not wait for it."""
REOPEN_S = 3.0
"""A port that could not be opened is tried again after this long."""
PARTING_S = 2.0
"""When control ends, what it last asked for has this long to get out."""

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class LineOrders:
    """What control last sent."""

    commands: Commands
    fallback_kw: Mapping[int, float]
    lapses_at: float
    """From then on control counts as lost, and outlets are given their fallbacks."""
    parting_at: float | None = None
    """When control ended in good order."""

    def of(self, pile: int, now: float) -> OutletOrder:
        commands, fallback_kw = self.commands, self.fallback_kw.get(pile, 0.0)
        kw = 0.0 if pile in commands.stopped else commands.pile_kw.get(pile)
        if kw is not None and not isfinite(kw):
            kw = 0.0
        if now >= self.lapses_at:
            kw = fallback_kw
        elif kw and self.parting_at is not None and commands.on_storage:
            kw = min(kw, fallback_kw)  # The storage is being rested now.
        return OutletOrder(kw, fallback_kw, commands.on_storage)


class CentralSystem:
    """Other threads may set `setup`, `orders` and `ending`, then `wake` it; and read `readings`."""

    def __init__(self, setup: LineSetup, clock: Clock) -> None:
        self.setup, self._clock = setup, clock
        self.orders: LineOrders | None = None
        self.trials: dict[int, OutletOrder] = {}
        """The guided check's orders, by pile."""
        self.ending = False
        self.wake = asyncio.Event()
        self.readings: Mapping[int, PileReading] = {}
        self.listener = ChargerListener(setup.line, clock, self._attend)
        self.chargers: dict[str, Charger] = {}
        self.sessions: dict[str, ChargerSession] = {}
        self._applied: LineSetup | None = None
        self._parted: LineOrders | None = None
        self._ids = TransactionIds()
        self._open_at = self._publish_at = -inf

    async def run(self) -> None:
        try:
            while not self.ending or self._standing_orders():
                self.wake.clear()
                await self.turn()
                with suppress(TimeoutError):
                    async with asyncio.timeout(TICK_S / 10 if self.ending else TICK_S):
                        await self.wake.wait()
        finally:
            await self.listener.close()

    async def turn(self) -> None:
        try:
            await self._turn()
        except Exception:
            log.exception("A turn of line %s failed", self.setup.line.name)

    async def _turn(self) -> None:
        now = time.monotonic()
        if (setup := self.setup) is not self._applied:
            self._apply(setup)
        if now >= self._open_at and not self.ending:
            self._open_at = now + REOPEN_S
            await self.listener.open()
        orders = self._standing_orders()
        for name, charger in self.chargers.items():
            for connector, spec in charger.specs.items():
                order = orders.of(spec.pile, now) if orders else self.trials.get(spec.pile)
                if order and order.kw:
                    order = replace(order, kw=min(order.kw, spec.rated_kw))
                charger.limiters[connector].order = order
            if session := self.sessions.get(name):
                session.look()
        if orders and orders.parting_at and not any(x.writing for x in self.sessions.values()):
            self._parted = orders
            self.wake.set()
        if now >= self._publish_at:
            self._publish_at = now + TICK_S / 2
            self._publish(now)

    def _standing_orders(self) -> LineOrders | None:
        orders = self.orders
        over = orders and orders.parting_at and time.monotonic() > orders.parting_at + PARTING_S
        return None if over or orders is self._parted else orders

    def _apply(self, setup: LineSetup) -> None:
        """Chargers stay connected, unless the new settings would not let them in."""
        specs, folder = specs_by_charger(setup), home() / "ocpp"
        listed = {name: own[0].device for name, own in specs.items()}
        for name in list(self.sessions):
            old, new = self.listener.listed[name], listed.get(name)
            if not new or (old.password, old.ocpp_version) != (new.password, new.ocpp_version):
                self.sessions.pop(name).connection.abort()
        self.chargers = {name: self.chargers[name] for name in self.chargers.keys() & specs}
        for name, own in specs.items():
            if name in self.chargers:
                self.chargers[name].configure(own)
            else:
                file = TransactionFile(folder, name, self._ids)
                self.chargers[name] = Charger(own, file, self._clock)
        piles = {spec.pile for own in specs.values() for spec in own}
        self.readings = {pile: self.readings[pile] for pile in piles & self.readings.keys()}
        self.listener.admit(listed)
        self._applied = setup

    def _publish(self, now: float) -> None:
        """An outlet without a live link keeps its last reading, whose time then stands still."""
        readings, at = dict(self.readings), self._clock.now()
        controlled = not self.setup.wiring.observe_only
        for session in self.sessions.values():
            charger = session.charger
            for connector, spec in charger.specs.items() if session.settled else ():
                if now >= charger.outlets[connector].replaying_until:
                    readings[spec.pile] = charger.reading(connector, at, now, controlled)
        self.readings = readings

    async def _attend(self, name: str, socket: GatedConnection, dialect: type[Dialect]) -> None:
        """A new connection replaces the old one, which may be half dead."""
        charger = self.chargers[name]
        if old := self.sessions.get(name):
            old.connection.abort()
            charger.troubles["connections replaced"] += 1
        session = self.sessions[name] = ChargerSession(charger, socket, dialect)
        address = (socket.remote_address or ("",))[0]
        charger.record("", f"Connected from {address} with OCPP {dialect.version}")
        try:
            await session.run()
        finally:
            if self.sessions.get(name) is session:
                del self.sessions[name]
                charger.troubles["connections lost"] += 1
                charger.parting = _why_closed(socket, session)
                charger.record("", f"Disconnected: {charger.parting}")


def _why_closed(socket: GatedConnection, session: ChargerSession) -> str:
    if socket.flooded:
        return "it sent too many frames"
    if session.dead:
        return "it fell silent"
    sent = socket.protocol.close_sent
    return "it sent too long a message" if sent and sent.code == 1009 else "the connection closed"
