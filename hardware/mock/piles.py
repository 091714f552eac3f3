"""The piles."""

from dataclasses import dataclass
from datetime import datetime

from hardware.mock.device import MockDevice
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
    """A command stopped a charge on an on/off pile, and it began again in the same stay."""

    bus: str
    pile: int
    stopped: datetime


@dataclass
class MockPile(MockDevice):
    """It gives its bus what the bus takes, up to its limit. Below `min_kw` it gives nothing."""

    settings: Pile
    idle_since: datetime
    bus: MockBus | None = None
    limit_kw: float = 0.0
    power_kw: float = 0.0
    offered_kw: float = 0.0
    """What it would give a bus that took it all. 0 also while it waits for its cabinet."""
    written_fallback_kw: float = 0.0
    fixed_fallback_kw: float | None = None
    """A fallback that is set in the pile itself, and that no stop can change."""

    @property
    def fallback_kw(self) -> float | None:
        if self.watchdog_s is None:
            return None
        fixed_kw = self.fixed_fallback_kw
        return self.written_fallback_kw if fixed_kw is None else fixed_kw

    def command(self, limit_kw: float, now: datetime) -> None:
        self.limit_kw = self._replace(self.limit_kw, limit_kw, now)

    def _fall_back(self) -> None:
        """One that has no fallback comes up from a restart at full power."""
        self.limit_kw = self.settings.power_kw if self.fallback_kw is None else self.fallback_kw

    def offer(self, disturbances: Disturbances) -> None:
        number, bus, limit_kw = self.settings.number, self.bus, self._obeyed_kw(self.limit_kw)
        self.offered_kw = 0.0
        if bus is None or bus.satisfied or disturbances.get(Kind.PILE_FAULT, number):
            return
        if self.power_kw and disturbances.get(Kind.PILE_STUCK_ON, number):
            limit_kw = self.settings.power_kw
        if limit_kw > 0 and limit_kw >= (self.settings.min_kw or 0.0):
            self.offered_kw = limit_kw
        elif self.power_kw and not self.settings.modulates:
            bus.stopped = number, self.idle_since

    def run(self, now: datetime, hours: float, speed: float) -> Interruption | None:
        """`speed` is the share of their usual power that all buses take."""
        bus, self.power_kw = self.bus, 0.0
        if bus is None or not self.offered_kw:
            return None
        efficiency = bus.settings.charge_efficiency
        most_kw = bus.settings.power_kw(self.settings) * bus.power_share * speed
        battery_kw = most_kw * power_share(bus.settings.curve, bus.soc)
        self.power_kw = min(self.offered_kw, most_kw, battery_kw + bus.heating_kw / efficiency)
        gain = self.power_kw * hours * efficiency / bus.capacity_kwh
        room = max(0.0, bus.full_soc - bus.soc)
        if gain > room:
            self.power_kw *= room / gain
            bus.soc = max(bus.soc, bus.full_soc)
        else:
            bus.soc += gain
        self.idle_since = now
        stopped, bus.stopped = bus.stopped, None
        return Interruption(bus.settings.id, *stopped) if stopped and not bus.heating_kw else None

    def plug_in(self, bus: MockBus, now: datetime) -> None:
        self.bus, self.idle_since = bus, now

    def unplug(self) -> None:
        self.bus, self.power_kw = None, 0.0

    def reading(self, now: datetime, disturbances: Disturbances) -> PileReading:
        number, bus = self.settings.number, self.bus
        state, power_kw, fault = Connector.FREE, 0.0, ""
        soc = vehicle_id = None
        if disturbances.get(Kind.PILE_FAULT, number):
            state, fault = Connector.FAULT, "Overheated"
        elif bus:
            idle = Connector.FINISHED if bus.satisfied else Connector.PLUGGED
            state, power_kw = Connector.CHARGING if self.power_kw else idle, self.power_kw
            if not disturbances.get(Kind.PILE_BLIND, number):
                soc = GARBAGE_SOC if disturbances.get(Kind.PILE_BAD_SOC, number) else bus.soc
                if not disturbances.get(Kind.BLIND):
                    vehicle_id = next(iter(bus.settings.vehicle_ids), bus.settings.id)
        return PileReading(
            now,
            state,
            power_kw,
            soc,
            vehicle_id,
            self.limit_kw,
            fault=fault,
            fallback_kw=self.fallback_kw,
            fallback_after_s=self.watchdog_s or 0.0,
            keeps_stop=self.watchdog_s is None or not self.fixed_fallback_kw,
        )
