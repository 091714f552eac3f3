"""The piles."""

from dataclasses import dataclass
from datetime import datetime

from hardware.mock.disturbances import Disturbances
from hardware.mock.fleet import MockBus
from pebgui.domain.curve import power_share
from pebgui.domain.depot import Pile
from pebgui.domain.devices import Connector, PileReading
from pebgui.domain.simulation import DisturbanceKind as Kind

GARBAGE_SOC = 655.35
"""A register of all ones, read as hundredths."""


@dataclass(frozen=True, slots=True)
class Interruption:
    """A command stopped a charge that began again in the same stay."""

    bus: str
    pile: int
    stopped: datetime


@dataclass
class MockPile:
    settings: Pile
    idle_since: datetime
    bus: MockBus | None = None
    limit_kw: float = 0.0
    power_kw: float = 0.0

    def run(self, now: datetime, hours: float, trouble: Disturbances) -> Interruption | None:
        number, bus, was_charging = self.settings.number, self.bus, self.power_kw > 0
        self.power_kw = 0.0
        if bus is None or bus.soc >= 1 or trouble.get(Kind.PILE_FAULT, number):
            return None
        limit_kw = self.limit_kw
        if was_charging and trouble.get(Kind.PILE_STUCK_ON, number):
            limit_kw = self.settings.power_kw
        if limit_kw <= 0:
            if was_charging:
                bus.stopped = number, self.idle_since
            return None
        taken_kw = bus.settings.power_kw(self.settings) * power_share(bus.settings.curve, bus.soc)
        self.power_kw = min(limit_kw, taken_kw)
        gain = self.power_kw * hours * bus.settings.charge_efficiency / bus.settings.capacity_kwh
        if gain > 1 - bus.soc:
            self.power_kw *= (1 - bus.soc) / gain
        bus.soc = min(1.0, bus.soc + gain)
        self.idle_since = now
        stopped, bus.stopped = bus.stopped, None
        return Interruption(bus.settings.id, *stopped) if stopped else None

    def unplug(self) -> None:
        self.bus = None

    def reading(self, now: datetime, trouble: Disturbances) -> PileReading:
        number, bus = self.settings.number, self.bus
        if trouble.get(Kind.PILE_FAULT, number):
            return PileReading(
                now, Connector.FAULT, 0.0, limit_kw=self.limit_kw, fault="Overheated"
            )
        if bus is None:
            return PileReading(now, Connector.FREE, 0.0, limit_kw=self.limit_kw)
        state = Connector.CHARGING if self.power_kw > 0 else Connector.PLUGGED
        if bus.soc >= 1 and not self.power_kw:
            state = Connector.FINISHED
        if trouble.get(Kind.PILE_BLIND, number):
            return PileReading(now, state, self.power_kw, limit_kw=self.limit_kw)
        soc = GARBAGE_SOC if trouble.get(Kind.PILE_BAD_SOC, number) else bus.soc
        vehicle_id = next(iter(bus.settings.vehicle_ids), bus.settings.id)
        return PileReading(now, state, self.power_kw, soc, vehicle_id, self.limit_kw)
