"""One battery's state of charge, from readings that may be missing or nonsense."""

from dataclasses import dataclass
from datetime import datetime

from pebgui.domain.snapshot import Quality, Value

BELIEVABLE_JUMP = 0.05
"""No battery here moves further between two readings, and most report whole percents."""
CONVINCING_S = 60.0
"""A reading far from the estimate is believed once it has held for this long."""


@dataclass
class _Source:
    """A device's last reading, and how far the battery has moved since that last changed."""

    reading: float
    moved: float = 0.0
    frozen: bool = False


class SocEstimate:
    """Follows believable readings, and metered energy between them."""

    def __init__(self, shown: Value | None = None) -> None:
        self.value = shown.value if shown else None
        self.anchored = False
        """It rests on a measurement or an entry, with no trip since."""
        self._quality = Quality.ESTIMATED
        self._since = shown.since if shown else None
        self._margin = 1.0 if self.value is None else 0.0
        """How far it may lie below the truth, having been lowered for safety."""
        self._sources: dict[int, _Source] = {}
        self._odd: float | None = None
        self._odd_s = 0.0
        self._shown = Value(None)

    @property
    def shown(self) -> Value:
        since, last = None if self._quality is Quality.GOOD else self._since, self._shown
        if (last.value, last.quality, last.since) != (self.value, self._quality, since):
            self._shown = Value(self.value, self._quality, since)
        return self._shown

    def add(self, change: float) -> None:
        if self.value is not None:
            self.value = max(0.0, min(1.0, self.value + change))
        for source in self._sources.values():
            source.moved += change
            source.frozen |= abs(source.moved) > BELIEVABLE_JUMP

    def assume_used(self, reserve: float) -> None:
        """An unmeasured trip is taken to have used its reserve, or errors would add up."""
        if self.value is not None and not self.anchored:
            self.value, self._margin = max(0.0, self.value - reserve), self._margin + reserve

    def assume_full(self) -> None:
        """The battery takes no more, so whatever was taken off for safety was still there."""
        if self._margin:
            self.value, self._margin = min(1.0, (self.value or 0.0) + self._margin), 0.0

    def drive(self, change: float) -> None:
        """Take off a trip's forecast energy. Whatever is measured next is believed."""
        self.add(-change)
        self.unanchor()

    def unanchor(self) -> None:
        self.anchored, self._quality = False, Quality.ESTIMATED

    def presume(self, soc: float | None) -> None:
        """Start from a figure of unknown age, such as a gateway's last for a bus that is out."""
        if soc is not None and 0 < soc <= 1:
            self.value, self._margin = soc, 0.0

    def enter(self, soc: float, now: datetime) -> None:
        self.value, self._quality, self._since, self.anchored = soc, Quality.ENTERED, now, True
        self._margin = 0.0

    def observe(self, now: datetime, seconds: float, *readings: float | None) -> None:
        """Take the first believable one of this cycle's readings. Each device keeps its place."""
        offered = [(device, soc) for device, soc in enumerate(readings) if soc is not None]
        live = [soc for device, soc in offered if not self._frozen(device, soc)]
        for reading in live:
            if self._believable(reading):
                self._accept(reading, now)
                return
        if not offered:
            if self._quality is not Quality.ENTERED:
                self._quality = Quality.ESTIMATED
        elif live and self._convincing(live[0], seconds):
            self._accept(live[0], now)
        elif self._quality is not Quality.ENTERED:
            self._quality = Quality.INVALID

    def _frozen(self, device: int, reading: float) -> bool:
        source = self._sources.get(device)
        if source is None or source.reading != reading:
            source = self._sources[device] = _Source(reading)
        return source.frozen

    def _believable(self, reading: float) -> bool:
        if not 0 <= reading <= 1:
            return False
        if self.value is not None and abs(reading - self.value) <= BELIEVABLE_JUMP:
            return True
        return reading > 0 and not self.anchored  # Devices say 0 when they do not know.

    def _convincing(self, reading: float, seconds: float) -> bool:
        steady = self._odd is not None and abs(reading - self._odd) <= BELIEVABLE_JUMP
        self._odd, self._odd_s = reading, self._odd_s + seconds if steady else 0.0
        return 0 < reading <= 1 and self._odd_s >= CONVINCING_S

    def _accept(self, reading: float, now: datetime) -> None:
        self.value, self._quality, self._since = reading, Quality.GOOD, now
        self.anchored, self._odd, self._margin = True, None, 0.0
