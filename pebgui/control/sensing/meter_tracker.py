"""The site's meter, and the other load: the meter less piles and storage."""

from datetime import datetime
from math import isfinite

from pebgui.control.sensing.timers import Freshness
from pebgui.domain.devices import MeterReading
from pebgui.domain.snapshot import Quality, Value

SKEW_S = 5.0
"""How far the meter may be ahead of polled devices, or behind them."""


class MeterTracker:
    """Meter and devices are not read at the same moment.

    While the devices' power moves, the meter may show any of its recent values, so the other load
    moves only as far as it must. Plain subtraction would feed the storage's own changes back into
    its setpoint, and make it oscillate.
    """

    def __init__(self) -> None:
        self.grid_kw = Value(None, Quality.STALE)
        self.import_kwh: float | None = None
        self.other_kw: float | None = None
        """These two are None while the meter is of no use."""
        self._freshness = Freshness()
        self._elapsed_s = 0.0
        self._devices_kw: list[tuple[float, float]] = []
        """Values that the meter may yet show, each with the time until which it may."""
        self._ordered_kw = [0.0, 0.0]
        """This cycle's commands downward and upward, each added up."""

    def observe(
        self, reading: MeterReading | None, devices_kw: float, now: datetime, seconds: float
    ) -> None:
        self._elapsed_s, self._ordered_kw = self._elapsed_s + seconds, [0.0, 0.0]
        recent = (entry for entry in self._devices_kw if self._elapsed_s <= entry[0])
        self._devices_kw = [*(recent if seconds else ()), (self._elapsed_s + SKEW_S, devices_kw)]
        last, other_kw = self.grid_kw, self.other_kw
        self.import_kwh = self.other_kw = None
        if not self._freshness.check(reading.at if reading else None, seconds) or reading is None:
            self.grid_kw = Value(last.value, Quality.STALE, self._freshness.last_at)
        elif reading.power_kw is None or not isfinite(reading.power_kw):
            self.grid_kw = Value(None, Quality.INVALID, last.since or now)
        else:
            self.grid_kw, self.import_kwh = Value(reading.power_kw), reading.import_kwh
            possible_kw = [reading.power_kw - kw for _, kw in self._devices_kw]
            other_kw = possible_kw[-1] if other_kw is None else other_kw
            self.other_kw = max(min(possible_kw), min(max(possible_kw), other_kw))

    def forget_devices(self) -> None:
        """A device has fallen silent or come back, which moves its power between the two sums."""
        self._devices_kw = []

    def expect(self, change_kw: float, lag_s: float = 0.0) -> None:
        """A command has gone out that the meter may show before the device does."""
        if change_kw and self._devices_kw:
            until_s = self._elapsed_s + SKEW_S + lag_s
            self._ordered_kw[change_kw > 0] += change_kw
            total_kw = self._devices_kw[-1][1] + self._ordered_kw[change_kw > 0]
            self._devices_kw.insert(0, (until_s, total_kw))
