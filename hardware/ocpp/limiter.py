"""Which limit to write to an outlet, and when. It knows no messages.

OCPP has no watchdog, so a limit is a lease: a schedule that turns into the fallback by itself
unless it is renewed. Beneath it, a default profile gives the fallback to charges that start later.
"""

from dataclasses import dataclass, replace
from enum import IntEnum
from math import inf

from hardware.ocpp.profile import ChargerProfile

STEP_KW = 0.1
"""Limits that differ by less are the same."""
LOW_LEASE = 1.5
"""A limit below the fallback lasts this many leases. So after a crash, every outlet that is to
come down has done so before the first goes up."""
OVERDRAW, OVERDRAW_KW = 1.05, 2.0
"""Power within both of these of its limit obeys it: regulation and meters are not exact."""
MOST_STRIKES = 2
"""A limit that is ignored is sent again once. Ignored again, the outlet disobeys."""
LONGEST_RETRY_S = 60.0
"""The wait after a refusal doubles from a second up to this."""


@dataclass(frozen=True, slots=True)
class OutletOrder:
    """What is wanted of an outlet, on the grid's side."""

    kw: float | None
    """None: leave the running lease to end."""
    fallback_kw: float
    short: bool = False
    """Give a limit above the fallback the storage's short lease."""
    trial: bool = False
    """The guided check's: it waits for nothing, and leaves what is stored alone if it can."""


class Urgency(IntEnum):
    REDUCTION = 0
    DEFAULT = 1
    OTHER = 2


@dataclass(frozen=True, slots=True)
class Lease:
    """`kw` until `ends_at` on the monotonic clock, and `then_kw` from then on."""

    kw: float
    then_kw: float
    transaction: str | None
    """None for the default profile. Empty if a charge runs whose id is not known."""
    ends_at: float = inf
    renew_at: float = inf

    def kw_at(self, now: float) -> float:
        return self.kw if now < self.ends_at else self.then_kw


@dataclass
class _Slot:
    """One of the two profiles that an outlet holds for us."""

    held: Lease | None = None
    sure: bool = False
    """False: it may have been lost, or replaced by a write that was not answered."""
    raised_at: float = -inf
    refused: Lease | None = None
    refusal: str = ""
    retry_at: float = -inf
    retry_s: float = 1.0

    def may_try(self, lease: Lease, now: float) -> bool:
        old = self.refused
        if old is None or now >= self.retry_at:
            return True
        return lease.transaction != old.transaction or lease.kw < old.kw - STEP_KW


class Limiter:
    """The limits that one outlet holds, and those that it is due."""

    def __init__(self, profile: ChargerProfile) -> None:
        self.profile = profile
        self.lease_s, self.short_lease_s = profile.lease_s, profile.storage_lease_s
        self.order: OutletOrder | None = None
        """None: write nothing."""
        self.forget()

    def forget(self) -> None:
        """Our profiles have been removed."""
        self._lease, self._default = _Slot(), _Slot()
        self._strikes, self._changed_at = 0, -inf

    def doubt(self) -> None:
        """Write both profiles again, as after a boot."""
        for slot in (self._lease, self._default):
            slot.sure, slot.retry_at = False, -inf

    @property
    def disobeys(self) -> bool:
        return self._strikes >= MOST_STRIKES

    @property
    def refusal(self) -> str:
        return self._default.refusal or self._lease.refusal

    def limit_kw(self, transaction: str | None, now: float) -> float | None:
        """What the running charge is held to, as far as the charger has accepted."""
        if transaction is None or self.disobeys:
            return None
        if lease := self._held(transaction):
            return lease.kw_at(now)
        return None  # It may hold a lease from before a restart.

    def fallback_kw(self, transaction: str | None) -> float | None:
        """The most that it gives once its lease has ended. None: nothing is known to limit it."""
        default = (self._lease if self._shared else self._default).held
        if default is None or self.disobeys:
            return None
        lease = self._held(transaction)
        return max(default.then_kw, lease.then_kw if lease else 0.0)

    def is_stuck(self, transaction: str | None) -> bool:
        """Whether it would give more than its fallback, since it refuses or ignores limits."""
        if not (self.disobeys or self.refusal):
            return False
        held_kw, wanted_kw = self.fallback_kw(transaction), self.order and self.order.fallback_kw
        floor_kw = self.profile.least_fallback_kw
        return held_kw is None or held_kw > max(wanted_kw or 0.0, floor_kw) + STEP_KW

    def holds_back(self, transaction: str | None, now: float) -> bool:
        """Whether an increase is waiting for its turn."""
        limit_kw, wanted_kw = self.limit_kw(transaction, now), self.order and self.order.kw
        return limit_kw is not None and (wanted_kw or 0.0) >= limit_kw + self._deadband_kw

    def due(self, transaction: str | None, now: float) -> tuple[Urgency, Lease] | None:
        """The most urgent write, if any is needed."""
        if (order := self.order) is None:
            return None
        writes = self._due_lease(order, transaction, now), self._due_default(order, now)
        allowed = (w for w in writes if w and self._slot(w[1]).may_try(w[1], now))
        return min(allowed, key=lambda write: write[0], default=None)

    def accepted(self, lease: Lease, now: float) -> None:
        slot = self._slot(lease)
        old = slot.held if slot.held and slot.held.transaction == lease.transaction else None
        if old and max(lease.kw - old.kw_at(now), lease.then_kw - old.then_kw) > STEP_KW:
            slot.raised_at = now
        if slot is self._lease and (old is None or lease.kw < old.kw_at(now) - self._deadband_kw):
            self._changed_at = now
        slot.held, slot.sure, slot.refused, slot.refusal, slot.retry_s = lease, True, None, "", 1.0

    def failed(self, lease: Lease, why: str, answered: bool, now: float) -> None:
        slot = self._slot(lease)
        slot.refused, slot.refusal, slot.retry_at = lease, why, now + slot.retry_s
        slot.retry_s = min(2 * slot.retry_s, LONGEST_RETRY_S)
        if not answered and (old := slot.held):
            # It may have been carried out, so count on the higher of the two.
            slot.sure = False
            if lease.kw > old.kw_at(now):
                slot.held = replace(lease, then_kw=max(lease.then_kw, old.then_kw))

    def compare(self, power_kw: float, at: float, transaction: str | None) -> None:
        """Believe measured power, not `Accepted`."""
        if (lease := self._held(transaction)) is None:
            return
        changed_at = max(self._changed_at, lease.ends_at if at >= lease.ends_at else -inf)
        if power_kw <= lease.kw_at(at) * OVERDRAW + OVERDRAW_KW:
            self._strikes = 0
        elif at - changed_at >= self.profile.ramp_s:
            self._strikes, self._changed_at = self._strikes + 1, at
            self._lease.sure = self._lease.sure and self.disobeys

    @property
    def _shared(self) -> bool:
        """The lease is itself the default profile, for makes that take no other."""
        return self.profile.purpose == "TxDefaultProfile"

    @property
    def _deadband_kw(self) -> float:
        return max(STEP_KW, self.profile.deadband_kw)

    def _slot(self, lease: Lease) -> _Slot:
        return self._default if lease.transaction is None and not self._shared else self._lease

    def _held(self, transaction: str | None) -> Lease | None:
        held = self._lease.held
        return held if held and (self._shared or held.transaction == transaction) else None

    def _may_raise(self, slot: _Slot, now: float) -> bool:
        return now - slot.raised_at >= self.profile.increase_wait_s

    def _due_default(self, order: OutletOrder, now: float) -> tuple[Urgency, Lease] | None:
        if self._shared or (order.trial and self.profile.expiry != "duration"):
            return None
        slot, kw = self._default, max(order.fallback_kw, self.profile.least_fallback_kw)
        if slot.held and slot.sure and kw >= slot.held.kw - STEP_KW:
            stopped = slot.held.kw <= self.profile.least_fallback_kw + STEP_KW
            if kw < slot.held.kw + self._deadband_kw or not (stopped or self._may_raise(slot, now)):
                return None
        return Urgency.DEFAULT, Lease(kw, kw, None)

    def _due_lease(
        self, order: OutletOrder, transaction: str | None, now: float
    ) -> tuple[Urgency, Lease] | None:
        slot, held, floor_kw = self._lease, self._held(transaction), self.profile.paused_kw
        kw, then_kw = order.kw, max(order.fallback_kw, floor_kw)
        if self._shared and (transaction is None or (kw is None and held is None)):
            kw = then_kw
        elif kw is None and held and transaction is not None and then_kw < held.then_kw - STEP_KW:
            kw = min(held.kw_at(now), then_kw)
        elif kw is None or transaction is None:
            return None
        kw = max(kw, floor_kw)
        if held is None or not slot.sure or kw < held.kw_at(now) - STEP_KW:
            return Urgency.REDUCTION, self._lease_of(kw, then_kw, order, transaction, now)
        held_kw = held.kw_at(now)
        if not (order.trial or held_kw <= floor_kw + STEP_KW or self._may_raise(slot, now)):
            kw, then_kw = min(kw, held_kw), min(then_kw, held.then_kw)
        lease = self._lease_of(kw, then_kw, order, transaction, now)
        too_long = held_kw > lease.then_kw + STEP_KW and held.ends_at > lease.ends_at
        if too_long or lease.then_kw < held.then_kw - STEP_KW:
            return Urgency.REDUCTION, lease
        rise_kw = max(lease.kw - held_kw, lease.then_kw - held.then_kw)
        stale = now >= held.renew_at and (held.ends_at < inf or rise_kw > STEP_KW)
        return (Urgency.OTHER, lease) if stale or rise_kw >= self._deadband_kw else None

    def _lease_of(
        self, kw: float, then_kw: float, order: OutletOrder, transaction: str | None, now: float
    ) -> Lease:
        transaction = None if self._shared else transaction
        expiry, half_s = self.profile.expiry, self.lease_s / 2
        nothing_beneath = expiry == "duration" and self._default.held is None
        if expiry == "none" or nothing_beneath or abs(kw - then_kw) <= STEP_KW:
            kw = min(kw, then_kw)
            return Lease(kw, kw, transaction, inf, now + half_s)
        if kw < then_kw:
            return Lease(kw, then_kw, transaction, now + LOW_LEASE * self.lease_s, now + half_s)
        life_s = self.short_lease_s if order.short else self.lease_s
        return Lease(kw, then_kw, transaction, now + life_s, now + life_s / 2)
