"""What the storage is doing, and whether it obeys."""

from datetime import datetime

from pebgui.control.sensing.soc import SocEstimate
from pebgui.control.sensing.timers import Confirmation, Freshness
from pebgui.control.situation import IDLE_KW, StorageStatus
from pebgui.domain.depot import Storage
from pebgui.domain.devices import StorageReading
from pebgui.domain.snapshot import CommandState, Quality, Value

PATIENCE_S = 30.0
"""How long its power may lie off the setpoint before the operator is told."""
LATEST_S = 15.0
"""A discharge that shows within this time was late, but it came."""
DISTRUST_S = 600.0
"""After one that never came, no charge relies on it for this long."""
TOLERANCE = 0.03
"""Of its rating: how far its power may lie from the setpoint."""


class StorageTracker:
    """The storage's readings, checked, and compared with its setpoint."""

    def __init__(self, storage: Storage, soc: Value | None = None) -> None:
        self.storage = storage
        self.commanded_kw = 0.0
        self._soc = SocEstimate(soc)
        self._distrusted_s = 0.0
        self._owed: tuple[float, float] | None = None
        """A discharge for want of which piles were held back, and how long ago that was."""
        self._rests_after_s: float | None = None
        self._reading: StorageReading | None = None
        self._power_kw = Value(None, Quality.STALE)
        self._freshness, self._confirmation = Freshness(), Confirmation()

    @property
    def online(self) -> bool:
        return self._reading is not None

    @property
    def power_kw(self) -> float:
        """0 while it is silent: whatever it does then is part of the other load."""
        return (self._power_kw.value or 0.0) if self._reading else 0.0

    def observe(self, reading: StorageReading | None, now: datetime, seconds: float) -> None:
        self._distrusted_s = max(0.0, self._distrusted_s - seconds)
        fresh = self._freshness.check(reading.at if reading else None, seconds)
        if reading is None or not fresh:
            self._reading = None
            self._power_kw = Value(self._power_kw.value, Quality.STALE, self._freshness.last_at)
            self._soc.unanchor()
            return
        storage, power_kw = self.storage, reading.power_kw
        rating_kw = max(storage.charge_kw, storage.discharge_kw)
        if power_kw is None or not abs(power_kw) <= 1.5 * rating_kw:
            self._reading = None
            self._power_kw = Value(None, Quality.INVALID, self._power_kw.since or now)
            return
        self._reading, self._power_kw = reading, Value(power_kw)
        self._soc.add(storage.stored_kw(power_kw) * seconds / 3600 / storage.capacity_kwh)
        self._soc.observe(now, seconds, reading.soc)
        obeys = abs(power_kw - self.commanded_kw) <= max(IDLE_KW, TOLERANCE * rating_kw)
        self._confirmation.check(obeys, seconds, PATIENCE_S)
        self._rests_after_s = reading.rests_after_s
        self._judge_discharge(power_kw, obeys, seconds)

    def note_shedding(self) -> None:
        """Piles are being held back. If that is for want of its discharge, see whether it comes."""
        if self.commanded_kw < 0 and self._confirmation.state is not CommandState.CONFIRMED:
            self._owed = self._owed or (self.commanded_kw, 0.0)

    def command(self, power_kw: float) -> None:
        # The setpoint moves in most cycles, so a new one must not restart the wait.
        if self._confirmation.state is CommandState.NOT_SENT:
            self._confirmation.sent()
        self.commanded_kw = power_kw

    def let_go(self) -> None:
        """Commands are no longer sent."""
        self._confirmation, self.commanded_kw = Confirmation(), 0.0

    def status(self) -> StorageStatus:
        reading, last_at = self._reading, self._freshness.last_at
        return StorageStatus(
            self.storage,
            soc=self._soc.shown if reading else Value(self._soc.value, Quality.STALE, last_at),
            power_kw=self._power_kw,
            heard=last_at is not None,
            online=reading is not None,
            fault=reading.fault if reading else "",
            command=self._confirmation.state,
            commanded_kw=self.commanded_kw,
            trusted=not self._distrusted_s,
            rests_after_s=self._rests_after_s,
        )

    def _judge_discharge(self, power_kw: float, obeys: bool, seconds: float) -> None:
        """Shedding ends the need for it, so a late discharge may show only after that."""
        if obeys and power_kw < -IDLE_KW and self.commanded_kw < 0:
            self._owed, self._distrusted_s = None, 0.0
        elif self._owed:
            owed_kw, waited_s = self._owed
            self._owed = None if power_kw <= owed_kw / 2 else (owed_kw, waited_s + seconds)
            if self._owed and waited_s + seconds > LATEST_S:
                self._owed, self._distrusted_s = None, DISTRUST_S
