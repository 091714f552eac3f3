"""What one pile reports."""

from datetime import datetime

from pebgui.control.sensing.soc import BELIEVABLE_JUMP
from pebgui.control.sensing.timers import Freshness
from pebgui.control.situation import IDLE_KW
from pebgui.domain.depot import Pile
from pebgui.domain.devices import Connector, PileReading
from pebgui.domain.snapshot import Quality, Value

_WITH_A_BUS = {Connector.PLUGGED, Connector.CHARGING, Connector.FINISHED}


class PileTracker:
    """A pile's readings, with what is stale or absurd taken out."""

    def __init__(self, pile: Pile) -> None:
        self.pile = pile
        self.reading: PileReading | None = None
        """None while it is silent."""
        self.last_reading: PileReading | None = None
        """However old. None: it has not answered since the program started."""
        self.power_kw = Value(None, Quality.STALE)
        self.plugged = False
        self.plugged_s = 0.0
        self.soc_fell = False
        """Since its last reading, by more than one battery can."""
        self._freshness = Freshness()

    @property
    def sees(self) -> bool:
        """Whether it can tell if a bus is on it."""
        return self.reading is not None and self.reading.state is not Connector.FAULT

    def forget_bus(self) -> None:
        """The bus that it last saw has been seen elsewhere."""
        self.plugged = self.plugged and self.sees

    def observe(self, reading: PileReading | None, now: datetime, seconds: float) -> None:
        fresh = self._freshness.check(reading.at if reading else None, seconds)
        before, after = (own and own.soc for own in (self.last_reading, reading))
        self.soc_fell = bool(before and after and 0 < after < before - BELIEVABLE_JUMP)
        self.last_reading = reading or self.last_reading
        if reading is None or not fresh or reading.state is Connector.UNKNOWN:
            self.reading = None
            since = self.power_kw.since or self._freshness.last_at
            self.power_kw = Value(self.power_kw.value, Quality.STALE, since)
            return
        self.reading, power_kw = reading, reading.power_kw
        if power_kw is not None and -IDLE_KW <= power_kw <= 1.5 * self.pile.power_kw:
            self.power_kw = Value(max(0.0, power_kw))
        else:
            self.power_kw = Value(None, Quality.INVALID, self.power_kw.since or now)
        if self.sees:
            self.plugged = reading.state in _WITH_A_BUS
        self.plugged_s = self.plugged_s + seconds if self.plugged else 0.0
