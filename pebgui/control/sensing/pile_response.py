"""What one pile has been told, and how it responds."""

from datetime import datetime

from pebgui.control.sensing.pile_tracker import PileTracker
from pebgui.control.sensing.timers import Confirmation
from pebgui.control.situation import IDLE_KW, PileStatus
from pebgui.domain.devices import Connector, PileReading
from pebgui.domain.snapshot import CommandState, Quality

START_PATIENCE_S = 90.0
"""A DC pile checks the cable's insulation before it starts."""
STOP_PATIENCE_S = 30.0
"""Until the operator is asked to stop it at the pile."""
RAMP_DOWN_S = 10.0
RAMP_UP_S = 30.0
"""How long a pile may take to reach a lower setpoint, and a higher one."""
TOLERANCE = 0.1
"""Of its rating: piles limit on the DC side, so their grid side lies a little above a setpoint."""
REFUSAL_S = 15 * 60.0
"""A pile that would not start is left out of plans for this long, then tried again."""
FULL_ENOUGH_SOC = 0.8
"""A charge that stops by itself above this was ended by the bus. Below, something has failed."""
_TAKING = {Connector.PLUGGED, Connector.CHARGING}


class PileResponse:
    """Compares a pile's setpoint with what it does: it obeys, refuses, or draws too much."""

    def __init__(self, tracker: PileTracker) -> None:
        self.tracker = tracker
        self.commanded_kw = 0.0
        self.running_since: datetime | None = None
        self.borrowed = False
        self._confirmation = Confirmation()
        self._refused_s = self._drawing_s = self._idle_s = 0.0
        self._excess: tuple[float, float] | None = None
        """For how many seconds it has drawn more than it may, and at what power that began."""
        self._unheard_kw = 0.0
        self._held_at: datetime | None = None
        self._delivered = self._ignores_limit = self._was_plugged = False
        self._ended_at_soc: float | None = None

    @property
    def drawn_kw(self) -> float:
        """Where the pile's figure is of no use, its command stands in."""
        power = self.tracker.power_kw
        if power.quality is Quality.GOOD and power.value is not None:
            return power.value
        return self.commanded_kw if self.tracker.reading and self.running_since else 0.0

    @property
    def steady(self) -> bool:
        """It has been drawing for long enough to have reached its setpoint, if it ever will."""
        return self._drawing_s >= RAMP_UP_S + self._lag_s

    @property
    def state(self) -> Connector:
        """Not every pile says so when the bus ends the charge."""
        if (reading := self.tracker.reading) is None:
            return Connector.UNKNOWN
        ended = self._ended_at_soc is not None and reading.state in _TAKING
        return Connector.FINISHED if ended else reading.state

    def observe(self, soc: float | None, now: datetime, seconds: float) -> None:
        """`soc` is that of the bus on it."""
        self._refused_s = max(0.0, self._refused_s - seconds)
        if (reading := self.tracker.reading) is None:
            return
        if self.tracker.plugged != self._was_plugged:  # A fresh plug is a fresh try.
            self._was_plugged, self._ended_at_soc = self.tracker.plugged, None
            self._delivered = self._ignores_limit = False
            self._refused_s *= not self.tracker.plugged
        if self._confirmation.state is CommandState.NOT_SENT:
            self._adopt(reading, now)
        draws = self._draws()
        self._drawing_s = self._drawing_s + seconds if draws else 0.0
        self._unheard_kw = 0.0
        self._notice_end(draws, soc, seconds)
        if self.state not in _TAKING:
            self.running_since = None
        self._notice_excess(reading, seconds)
        self._confirm(reading, draws, seconds)

    def command(self, power_kw: float, now: datetime, by_operator: bool) -> None:
        if self.tracker.last_reading is None:
            return  # It has not been heard, so nothing was sent.
        switched = bool(power_kw) != bool(self.commanded_kw)
        if switched or self._confirmation.state is CommandState.NOT_SENT:
            self._confirmation.sent()
        if power_kw > max(self.commanded_kw, self.drawn_kw) + IDLE_KW:
            self._drawing_s = 0.0
        self._unheard_kw = max(self._unheard_kw, self.commanded_kw, power_kw)
        self.commanded_kw = power_kw
        self.borrowed = power_kw > 0 and (self.borrowed or by_operator)
        if power_kw <= 0:
            self._held_at = now if by_operator else self._held_at
            self.running_since = None
        elif self.state in _TAKING:
            self.running_since = self.running_since or now

    def let_go(self, now: datetime) -> None:
        """Commands are no longer sent."""
        self._confirmation, self._held_at = Confirmation(), now

    def status(
        self, bus: str | None, bus_quality: Quality, weak_kw: float | None, derated: bool
    ) -> PileStatus:
        tracker, reading, last = self.tracker, self.tracker.reading, self.tracker.last_reading
        overdue = self._excess is not None and self._excess[0] > RAMP_DOWN_S + self._lag_s
        return PileStatus(
            tracker.pile.but(min_kw=None) if self._ignores_limit else tracker.pile,
            self.state,
            tracker.power_kw,
            last_reading=last,
            plugged=tracker.plugged,
            bus=bus,
            bus_quality=bus_quality,
            plugged_s=tracker.plugged_s,
            paused_kw=reading.paused_kw if reading and tracker.plugged else 0.0,
            commanded_kw=self.commanded_kw,
            command=self._confirmation.state,
            running_since=self.running_since,
            borrowed=self.borrowed,
            steady=self.steady,
            weak_kw=weak_kw,
            derated=derated,
            stuck_on=overdue and not self.commanded_kw,
            ignores_limit=self._ignores_limit,
            refused=self._refused_s > 0,
            drawn_kw=self.drawn_kw,
            held_at=self._held_at,
            unheard_kw=self._unheard_kw,
        )

    @property
    def _lag_s(self) -> float:
        return self.tracker.reading.lag_s if self.tracker.reading else 0.0

    def _draws(self) -> bool:
        if (reading := self.tracker.reading) is None:
            return False
        least_kw = reading.paused_kw + IDLE_KW
        return self.drawn_kw > (min(least_kw, self.commanded_kw / 2) or least_kw)

    def _adopt(self, reading: PileReading, now: datetime) -> None:
        """Before its first command, take what the pile is doing as what it was told."""
        pile, self.commanded_kw = self.tracker.pile, 0.0
        limit_kw = (reading.limit_kw or 0.0) if self.tracker.plugged else 0.0
        running = limit_kw > 0 or self._draws()
        if running and pile.modulates:
            self.commanded_kw = min(pile.power_kw, limit_kw or self.drawn_kw)
        elif running:
            self.commanded_kw = pile.power_kw
        self.running_since = (self.running_since or now) if running else None
        # Plans give an on/off pile all or nothing: anything between is its own fallback.
        self.borrowed = not pile.modulates and 0 < limit_kw < 0.9 * pile.power_kw

    def _notice_end(self, draws: bool, soc: float | None, seconds: float) -> None:
        """A nearly full bus that stops taking power has ended its charge, until its SOC falls."""
        self._delivered = bool(self.commanded_kw) and (self._delivered or draws)
        self._idle_s = self._idle_s + seconds if self._delivered and not draws else 0.0
        if self._ended_at_soc is not None:
            if draws or (soc is not None and soc < self._ended_at_soc - 0.01):
                self._ended_at_soc = None
        elif self._idle_s > RAMP_UP_S + self._lag_s and (soc or 0.0) >= FULL_ENOUGH_SOC:
            self._ended_at_soc = soc

    def _notice_excess(self, reading: PileReading, seconds: float) -> None:
        """The wait starts again for as long as its power is on the way down."""
        pile, drawn_kw = self.tracker.pile, self.drawn_kw
        tolerance_kw = max(IDLE_KW, TOLERANCE * pile.power_kw)
        allowed_kw = reading.paused_kw + IDLE_KW
        if self.commanded_kw:
            allowed_kw = self.commanded_kw + tolerance_kw if pile.modulates else drawn_kw
        if drawn_kw <= allowed_kw or self._confirmation.state is CommandState.NOT_SENT:
            self._excess = None
        elif self._excess is None or drawn_kw < self._excess[1] - tolerance_kw:
            self._excess = seconds, drawn_kw
        else:
            self._excess = self._excess[0] + seconds, self._excess[1]
            overdue = self._excess[0] > RAMP_DOWN_S + self._lag_s
            self._ignores_limit |= overdue and bool(self.commanded_kw)

    def _confirm(self, reading: PileReading, draws: bool, seconds: float) -> None:
        if not self.commanded_kw:
            obeys = not draws and not reading.limit_kw
            self._confirmation.check(obeys, seconds, STOP_PATIENCE_S + self._lag_s)
            return
        obeys = draws or not self.running_since
        self._confirmation.check(obeys, seconds, START_PATIENCE_S + self._lag_s)
        if self._confirmation.state is CommandState.FAILED:
            self._refused_s = REFUSAL_S
        elif draws:
            self._refused_s = 0.0
