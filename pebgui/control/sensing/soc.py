"""One battery's state of charge, from readings that may be missing or nonsense."""

from datetime import datetime

from pebgui.domain.snapshot import Quality, Value

BELIEVABLE_JUMP = 0.05
CONVINCING_S = 60.0
"""A reading far from the estimate is believed once it has held for this long."""


class SocEstimate:
    """Follows believable readings, and metered energy between them."""

    def __init__(self, shown: Value | None = None) -> None:
        self.value = shown.value if shown else None
        self.anchored = False
        """It rests on a measurement or an entry, with no trip since."""
        self._quality = Quality.ESTIMATED
        self._since = shown.since if shown else None
        self._doubted: float | None = None
        self._doubted_s = 0.0

    @property
    def shown(self) -> Value:
        good = self._quality is Quality.GOOD
        return Value(self.value, self._quality, None if good else self._since)

    def add(self, change: float) -> None:
        if self.value is not None:
            self.value = max(0.0, min(1.0, self.value + change))

    def drive(self, change: float) -> None:
        """Take off a trip's forecast energy. Whatever is measured next is believed."""
        self.add(-change)
        self.loosen()

    def loosen(self) -> None:
        self.anchored, self._quality = False, Quality.ESTIMATED

    def enter(self, soc: float, now: datetime) -> None:
        self.value, self._quality, self._since, self.anchored = soc, Quality.ENTERED, now, True

    def observe(self, now: datetime, seconds: float, *readings: float | None) -> None:
        """Take the first believable one of this cycle's readings."""
        offered = [reading for reading in readings if reading is not None]
        for reading in offered:
            if self._believable(reading):
                self._accept(reading, now)
                return
        if not offered:
            if self._quality is not Quality.ENTERED:
                self._quality = Quality.ESTIMATED
        elif self._convincing(offered[0], seconds):
            self._accept(offered[0], now)
        elif self._quality is not Quality.ENTERED:
            self._quality = Quality.INVALID

    def _believable(self, reading: float) -> bool:
        if not 0 <= reading <= 1:
            return False
        if self.value is not None and abs(reading - self.value) <= BELIEVABLE_JUMP:
            return True
        return reading > 0 and not self.anchored  # Devices say 0 when they do not know.

    def _convincing(self, reading: float, seconds: float) -> bool:
        steady = self._doubted is not None and abs(reading - self._doubted) <= BELIEVABLE_JUMP
        self._doubted, self._doubted_s = reading, self._doubted_s + seconds if steady else 0.0
        return 0 < reading <= 1 and self._doubted_s >= CONVINCING_S

    def _accept(self, reading: float, now: datetime) -> None:
        self.value, self._quality, self._since = reading, Quality.GOOD, now
        self.anchored, self._doubted = True, None
