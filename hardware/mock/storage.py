"""The stationary battery."""

from dataclasses import dataclass

from pebgui.domain.depot import Storage


@dataclass
class MockStorage:
    """It obeys down to empty: keeping the floor is the controller's job."""

    settings: Storage
    soc: float = 0.5
    setpoint_kw: float = 0.0
    power_kw: float = 0.0

    def run(self, hours: float, faulted: bool) -> None:
        storage = self.settings
        wanted_kw = max(-storage.discharge_kw, min(storage.charge_kw, self.setpoint_kw))
        power_kw = 0.0 if faulted else wanted_kw
        gain = storage.charge_efficiency if power_kw > 0 else 1 / storage.discharge_efficiency
        change = power_kw * gain * hours / storage.capacity_kwh
        soc = max(0.0, min(1.0, self.soc + change))
        self.power_kw = power_kw * (soc - self.soc) / change if change else power_kw
        self.soc = soc
