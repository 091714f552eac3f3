"""Checking the recorded energy against the meter's own counter."""

from dataclasses import dataclass
from datetime import datetime

from pebgui.domain.clock import HOUR
from pebgui.domain.records import Usage

TOLERANCE = 0.001
COUNTER_STEP_KWH = 0.1
"""A counter that shows tenths may be this far from the truth over any span."""
MOST_KW = 100_000
"""A counter that rises faster than any depot draws belongs to another meter."""


@dataclass(slots=True)
class MeterCheck:
    """Feed it minutes in order. It compares each stretch between two readings of the counter."""

    counted_kwh: float = 0.0
    recorded_kwh: float = 0.0
    """Over the same stretches as `counted_kwh`."""
    unrecorded_kwh: float = 0.0
    """What the counter rose by while control was not running."""
    resets: int = 0
    """How often the counter ran back or leapt."""
    _reading: tuple[datetime, float] | None = None
    _last_end: datetime | None = None
    _since_reading_kwh: float = 0.0
    _gap: bool = False

    @property
    def difference(self) -> float | None:
        """Recorded less counted, as a share of what was counted."""
        return self.recorded_kwh / self.counted_kwh - 1 if self.counted_kwh else None

    @property
    def agrees(self) -> bool | None:
        """None without a counter to compare with."""
        if not self.counted_kwh and not self.recorded_kwh:
            return None
        allowed_kwh = max(TOLERANCE * self.counted_kwh, COUNTER_STEP_KWH)
        return abs(self.recorded_kwh - self.counted_kwh) <= allowed_kwh

    def add(self, minute: Usage) -> None:
        self._gap |= minute.start != self._last_end
        self._last_end = minute.end
        self._since_reading_kwh += minute.import_kwh
        if minute.meter_kwh is None or minute.estimated:
            return
        if self._reading:
            at, counter_kwh = self._reading
            self._compare(minute.meter_kwh - counter_kwh, (minute.end - at) / HOUR)
        self._reading = minute.end, minute.meter_kwh
        self._since_reading_kwh, self._gap = 0.0, False

    def _compare(self, rise_kwh: float, hours: float) -> None:
        if not 0 <= rise_kwh <= MOST_KW * hours:
            self.resets += 1
        elif self._gap:
            self.unrecorded_kwh += max(rise_kwh - self._since_reading_kwh, 0)
        else:
            self.counted_kwh += rise_kwh
            self.recorded_kwh += self._since_reading_kwh
