"""What one pile is doing, who is on it, and whether it obeys."""

from collections.abc import Mapping
from datetime import datetime

from pebgui.control.sensing.timers import Confirmation, Freshness
from pebgui.control.situation import IDLE_KW, PileStatus
from pebgui.domain.curve import power_share
from pebgui.domain.depot import Bus, Pile
from pebgui.domain.devices import Connector, PileReading
from pebgui.domain.snapshot import CommandState, Quality, Value

START_PATIENCE_S = 90.0
"""A DC pile checks the cable's insulation before it starts."""
STOP_PATIENCE_S = 30.0
RAMP_DOWN_S = 10.0
RAMP_UP_S = 30.0
WEAK_SHARE = 0.8
WEAK_AFTER_S = 120.0
TAPER_SOC = 0.75
"""Above this, low power is put down to the bus."""
REFUSAL_S = 15 * 60.0
"""A pile that would not start is left out of plans for this long, then tried again."""
_TAKING = {Connector.PLUGGED, Connector.CHARGING}
_WITH_A_BUS = {*_TAKING, Connector.FINISHED}


class PileTracker:
    def __init__(self, pile: Pile) -> None:
        self.pile = pile
        self.bus: str | None = None
        self.bus_quality = Quality.GOOD
        self.reading: PileReading | None = None
        """None while it is silent."""
        self.running_since: datetime | None = None
        self.commanded_kw = 0.0
        self.borrowed = False
        self._plugged = False
        self._plugged_s = self._refused_s = self._drawing_s = self._weak_s = self._blamed_s = 0.0
        self._weak_kw: float | None = None
        self._power_kw = Value(None, Quality.STALE)
        self._freshness, self._confirmation = Freshness(), Confirmation()

    @property
    def drawn_kw(self) -> float:
        """Where the pile's figure is of no use, its command stands in."""
        power = self._power_kw
        if power.quality is Quality.GOOD and power.value is not None:
            return power.value
        return self.commanded_kw if self.reading and self.running_since else 0.0

    @property
    def sees(self) -> bool:
        """Whether it can tell if a bus is on it."""
        return self.reading is not None and self.reading.state is not Connector.FAULT

    def lose_bus(self) -> None:
        """The bus that it last saw has been seen elsewhere."""
        self.bus, self._plugged = None, self._plugged and self.sees

    def observe(self, reading: PileReading | None, now: datetime, seconds: float) -> None:
        self._refused_s = max(0.0, self._refused_s - seconds)
        fresh = self._freshness.check(reading.at if reading else None, seconds)
        if reading is None or not fresh or reading.state is Connector.UNKNOWN:
            self.reading = None
            since = self._power_kw.since or self._freshness.last_at
            self._power_kw = Value(self._power_kw.value, Quality.STALE, since)
            return
        self.reading = reading
        self._power_kw = self._checked(reading.power_kw, now)
        if reading.state in _WITH_A_BUS and not self._plugged:
            self._refused_s = 0.0  # A fresh plug is a fresh try.
        if reading.state is not Connector.FAULT:  # A fault does not say whether the bus is there.
            self._plugged = reading.state in _WITH_A_BUS
        self._drawing_s = self._drawing_s + seconds if self._draws() else 0.0
        self._blamed_s = max(0.0, self._blamed_s - seconds)
        if not self._drawing_s and not self._blamed_s:
            self._weak_kw = None
        self._plugged_s = self._plugged_s + seconds if self._plugged else 0.0
        if not self._plugged:
            self.bus = None
        if self._confirmation.state is CommandState.NOT_SENT:
            self._adopt(reading, now)
        if reading.state not in _TAKING:
            self.running_since = None
        self._confirm(reading, seconds)

    def weigh(self, bus: Bus, soc: float | None, seconds: float) -> None:
        """Notice a charge that runs well below the power that plans expect of it."""
        if not self.running_since or self._drawing_s < RAMP_UP_S or soc is None:
            self._weak_s = 0.0
            return
        rated_kw = self.drawn_kw / power_share(bus.curve, soc)
        self._weak_s = (
            self._weak_s + seconds if rated_kw < WEAK_SHARE * bus.power_kw(self.pile) else 0
        )
        if not self._weak_s:
            self._weak_kw, self._blamed_s = None, 0.0
        elif self._weak_s >= WEAK_AFTER_S:
            self._weak_kw = max(IDLE_KW, rated_kw // 5 * 5)
            if soc < TAPER_SOC:
                self._blamed_s, self.borrowed = REFUSAL_S, True

    def identify(self, buses_by_vehicle_id: Mapping[str, str], called: str | None) -> None:
        """The pile's own word outranks the operator's, which outranks the call."""
        if not (self.reading and self.sees and self._plugged):
            return
        if bus := buses_by_vehicle_id.get((self.reading.vehicle_id or "").upper()):
            self.name(bus, Quality.GOOD)
        elif self.bus is None and called:
            self.name(called, Quality.ESTIMATED)

    def name(self, bus: str | None, quality: Quality) -> None:
        self.bus, self.bus_quality = bus, quality

    def command(self, power_kw: float, now: datetime, by_operator: bool) -> None:
        if self._freshness.last_at is None:
            return  # It has not been heard, so nothing was sent.
        if power_kw != self.commanded_kw or self._confirmation.state is CommandState.NOT_SENT:
            self._confirmation.sent()
        self.commanded_kw = power_kw
        self.borrowed = power_kw > 0 and (self.borrowed or by_operator)
        if power_kw <= 0:
            self.running_since = None
        elif self.reading and self.reading.state in _TAKING:
            self.running_since = self.running_since or now

    def let_go(self) -> None:
        """Commands are no longer sent."""
        self._confirmation = Confirmation()

    def status(self) -> PileStatus:
        reading, confirmation = self.reading, self._confirmation
        return PileStatus(
            self.pile,
            reading.state if reading else Connector.UNKNOWN,
            self._power_kw,
            heard=self._freshness.last_at is not None,
            plugged=self._plugged,
            bus=self.bus,
            bus_quality=self.bus_quality if self.bus else Quality.GOOD,
            vehicle_id=reading.vehicle_id if reading else None,
            plugged_s=self._plugged_s,
            paused_kw=reading.paused_kw if reading and self._plugged else 0.0,
            fault=reading.fault if reading else "",
            commanded_kw=self.commanded_kw,
            command=confirmation.state,
            running_since=self.running_since,
            borrowed=self.borrowed,
            steady=self._drawing_s >= RAMP_UP_S,
            weak_kw=self._weak_kw,
            derated=self._blamed_s > 0,
            stuck_on=not self.commanded_kw
            and confirmation.waited_s > RAMP_DOWN_S
            and self._draws(),
            refused=self._refused_s > 0,
        )

    def _checked(self, power_kw: float | None, now: datetime) -> Value:
        if power_kw is not None and -IDLE_KW <= power_kw <= 1.5 * self.pile.power_kw:
            return Value(max(0.0, power_kw))
        return Value(None, Quality.INVALID, self._power_kw.since or now)

    def _draws(self) -> bool:
        return self.reading is not None and self.drawn_kw > self.reading.paused_kw + IDLE_KW

    def _adopt(self, reading: PileReading, now: datetime) -> None:
        """Before its first command, take what the pile is doing as what it was told."""
        starting = self._plugged and (reading.limit_kw or 0) > 0
        running = starting or self._draws()
        self.commanded_kw = self.pile.power_kw if running else 0.0
        self.running_since = (self.running_since or now) if running else None
        # Plans command all or nothing: anything between is the pile's own fallback.
        self.borrowed = starting and (reading.limit_kw or 0) < 0.9 * self.pile.power_kw

    def _confirm(self, reading: PileReading, seconds: float) -> None:
        if not self.commanded_kw:
            obeys = not self._draws() and not reading.limit_kw
            self._confirmation.check(obeys, seconds, STOP_PATIENCE_S)
            return
        self._confirmation.check(self._draws() or not self.running_since, seconds, START_PATIENCE_S)
        if self._confirmation.state is CommandState.FAILED:
            self._refused_s = REFUSAL_S
        elif self._draws():
            self._refused_s = 0.0
