"""What is known of one outlet, each part with its own age, and the reading that follows from it.

Times are on the monotonic clock. Both OCPP versions are mapped onto 1.6's statuses.
"""

from dataclasses import dataclass
from enum import StrEnum
from math import inf

from hardware.ocpp.clock import TOLERANCE_S
from hardware.ocpp.profile import ChargerProfile
from hardware.ocpp.samples import MeterSample
from hardware.ocpp.transactions import Transaction
from pebgui.domain.devices import Connector

IDLE_KW = 1.0
"""Less than this above the pause's floor is no charge."""
SOC_LASTS_S = 120.0
"""While charging. A bus gains a few per cent in that time."""
REPLAY_S = 1.0
"""A backlog is over when no old message has come for this long."""
FULL_SOC = 0.95
"""A bus that declines power from the start is full above this, and asleep below."""
SHORT_SOC, REPLUG_AFTER_S = 0.75, 120.0
"""A charge that ended below this SOC needs a person, if no driver takes the bus in that time."""
_USUAL_ENDS = {"", "Local", "Other", "EVDisconnected", "StoppedByEV", "SOCLimitReached"}


class OutletStatus(StrEnum):
    AVAILABLE = "Available"
    PREPARING = "Preparing"
    OCCUPIED = "Occupied"
    """OCPP 2.0.1's, until a transaction says more."""
    CHARGING = "Charging"
    SUSPENDED_EVSE = "SuspendedEVSE"
    SUSPENDED_EV = "SuspendedEV"
    FINISHING = "Finishing"
    RESERVED = "Reserved"
    UNAVAILABLE = "Unavailable"
    FAULTED = "Faulted"


STATUSES = {status.value.lower(): status for status in OutletStatus}
IN_CHARGE = {OutletStatus.CHARGING, OutletStatus.SUSPENDED_EVSE, OutletStatus.SUSPENDED_EV}
WITH_BUS = {*IN_CHARGE, OutletStatus.PREPARING, OutletStatus.OCCUPIED, OutletStatus.FINISHING}
OUT_OF_USE = {OutletStatus.RESERVED, OutletStatus.UNAVAILABLE, OutletStatus.FAULTED}
_MAY_DRAW = {None, OutletStatus.CHARGING, OutletStatus.OCCUPIED}


@dataclass(frozen=True, slots=True)
class Measured:
    value: float
    at: float


class Outlet:
    def __init__(self) -> None:
        self.status: OutletStatus | None = None
        self.status_at = self._since = -inf
        self.error = ""
        """In the charger's own words."""
        self.plugs: dict[int, OutletStatus] = {}
        """In OCPP 2.0.1 an outlet may have several cables, of which one is used at a time."""
        self.transaction: Transaction | None = None
        self.vehicle_id: str | None = None
        self.power: Measured | None = None
        self.soc: Measured | None = None
        self.meter: Measured | None = None
        self.charged: Measured | None = None
        self.replaying_until = -inf
        self._latest: Transaction | None = None
        self._stop_reason = ""
        self.started_at = -inf
        self._declined = self._offered = self._finished = False

    @property
    def charge(self) -> str | None:
        """The id of the running transaction. Empty: one runs, but its id is not known."""
        if self.transaction:
            return self.transaction.id
        return "" if self.status in IN_CHARGE else None

    @property
    def may_draw(self) -> bool:
        return self.status in _MAY_DRAW

    def knows_later(self, at: float) -> bool:
        return at < self.status_at - TOLERANCE_S

    def report(self, status: OutletStatus, at: float, now: float, error: str | None = None) -> None:
        """Take a status, unless a newer one is known."""
        if self.knows_later(at):
            return
        self.status_at = max(at, self.status_at)
        self.error = self.error if error is None else error
        if status is not self.status:
            self._note_replay(at, now)
            self._change(status, at)
        if status is OutletStatus.AVAILABLE and at >= self.started_at:
            self._close()
            self.vehicle_id = self.soc = self.charged = None

    def start(self, transaction: Transaction, at: float, now: float) -> None:
        """A replayed start does not displace what has happened since."""
        running, old = self.transaction, at < now - TOLERANCE_S
        superseded = running and (running.started or 0) > (transaction.started or 0)
        left = self.status is OutletStatus.AVAILABLE and self.knows_later(at)
        if transaction.stopped or running is transaction or (old and (superseded or left)):
            return
        self._note_replay(at, now)
        self._close()
        if self.soc and self.soc.at < at:
            self.soc = None
        self.transaction = self._latest = transaction
        transaction.running = True
        self.vehicle_id, self.started_at, self.charged = transaction.vehicle_id, at, None
        self._stop_reason, self._finished = "", False

    def stop(self, transaction: Transaction, reason: str, at: float, now: float) -> None:
        if transaction is self._latest:
            self._stop_reason = reason
        if transaction is self.transaction:
            self._close()
            if self.status in WITH_BUS:
                self.report(OutletStatus.FINISHING, at, now)

    def measure(self, sample: MeterSample, at: float, transaction: Transaction | None) -> None:
        def newer(value: float | None, held: Measured | None) -> Measured | None:
            return held if value is None or (held and held.at > at) else Measured(value, at)

        if transaction is None:
            self.meter = newer(sample.energy_kwh, self.meter)
        elif transaction is not self.transaction:
            return
        elif (energy_kwh := sample.energy_kwh) is not None:
            if transaction.start_kwh is None:
                transaction.start_kwh = energy_kwh
            # Some count from zero during a transaction, and for their lifetime outside it.
            start_kwh = transaction.start_kwh if energy_kwh >= transaction.start_kwh else 0.0
            self.charged = newer(energy_kwh - start_kwh, self.charged)
        self.power = newer(sample.power_kw, self.power)
        if self.status is not OutletStatus.AVAILABLE and at >= self.started_at - TOLERANCE_S:
            self.soc = newer(sample.soc, self.soc)

    def power_kw(self, now: float, lasts_s: float) -> float | None:
        if self.power and now - self.power.at <= lasts_s:
            return max(0.0, self.power.value)
        idle = self.status is OutletStatus.OCCUPIED and self.transaction is None
        return 0.0 if idle or not self.may_draw else None

    def soc_now(self, now: float) -> float | None:
        """A bus that takes no charge keeps its SOC."""
        if self.soc is None:
            return None
        age_s = (now if self.may_draw else self._since) - self.soc.at
        return self.soc.value if age_s <= SOC_LASTS_S else None

    def state(
        self, power_kw: float | None, paused: bool, profile: ChargerProfile, now: float
    ) -> tuple[Connector, str]:
        """With the text of a fault. Call it regularly: it notes whether power is on offer."""
        status, lasted_s = self.status, now - self._since
        if status is OutletStatus.SUSPENDED_EV and not paused:
            full = self._declined or (self.soc is not None and self.soc.value >= FULL_SOC)
            self._finished |= full and lasted_s >= profile.finished_after_s
        self._offered = not paused
        if status in OUT_OF_USE:
            return Connector.FAULT, self.error or f"the charger reports it as {status}"
        if (power_kw or 0.0) > profile.paused_kw + IDLE_KW:
            return Connector.CHARGING, ""
        if status is OutletStatus.FINISHING:
            return self._ended(lasted_s)
        if self._finished:
            return Connector.FINISHED, ""
        if status is OutletStatus.CHARGING and not paused:
            return Connector.CHARGING, ""
        if status in WITH_BUS or (self.transaction and (status or power_kw is not None)):
            return Connector.PLUGGED, ""
        return (Connector.FREE if status else Connector.UNKNOWN), ""

    def _ended(self, lasted_s: float) -> tuple[Connector, str]:
        """Many chargers start no new transaction until the bus is plugged in again."""
        reason, short = self._stop_reason, self.soc is not None and self.soc.value < SHORT_SOC
        if reason in _USUAL_ENDS and not short:
            return Connector.FINISHED, ""
        if reason in _USUAL_ENDS and lasted_s < REPLUG_AFTER_S:
            return Connector.PLUGGED, ""
        why = f" ({reason})" if reason else ""
        return Connector.FAULT, f"the charge ended early{why}: plug the bus in again"

    def _change(self, status: OutletStatus, at: float) -> None:
        before, self.status, self._since = self.status, status, at
        if (not self.may_draw or before not in _MAY_DRAW) and not (
            self.power and self.power.at > at
        ):
            self.power = Measured(0.0, at)
        self._declined = before is OutletStatus.CHARGING and self._offered
        self._finished &= status in (OutletStatus.SUSPENDED_EV, OutletStatus.SUSPENDED_EVSE)
        if status is OutletStatus.FINISHING and at >= self.started_at:
            self._close()

    def _close(self) -> None:
        if self.transaction:
            self.transaction.running, self.transaction = False, None

    def _note_replay(self, at: float, now: float) -> None:
        if at < now - TOLERANCE_S:
            self.replaying_until = now + REPLAY_S
