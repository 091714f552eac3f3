"""The stationary battery."""

from dataclasses import dataclass
from datetime import datetime

from hardware.mock.device import MockDevice
from pebgui.domain.depot import Storage
from pebgui.domain.devices import StorageReading


@dataclass
class MockStorage(MockDevice):
    """It obeys down to empty: keeping the floor is the controller's job."""

    settings: Storage
    soc: float = 0.5
    setpoint_kw: float = 0.0
    power_kw: float = 0.0

    def command(self, setpoint_kw: float, now: datetime) -> None:
        self.setpoint_kw = self._replace(self.setpoint_kw, setpoint_kw, now)

    def _fall_back(self) -> None:
        self.setpoint_kw = 0.0

    def run(self, hours: float, faulted: bool) -> None:
        storage, told_kw = self.settings, self._obeyed_kw(self.setpoint_kw)
        wanted_kw = max(-storage.discharge_kw, min(storage.charge_kw, told_kw))
        power_kw = 0.0 if faulted else wanted_kw
        change = storage.stored_kw(power_kw) * hours / storage.capacity_kwh
        soc = max(0.0, min(1.0, self.soc + change))
        self.power_kw = power_kw * (soc - self.soc) / change if change else power_kw
        self.soc = soc

    def reading(self, now: datetime, faulted: bool) -> StorageReading:
        fault = "Inverter tripped" if faulted else ""
        return StorageReading(
            now, self.power_kw, self.soc, self.setpoint_kw, fault, self.watchdog_s
        )
