"""One charger as the central system knows it, through any number of connections."""

import re
import time
from collections import Counter, deque
from dataclasses import replace
from datetime import datetime
from math import inf

from hardware.ocpp.clock import ChargerClock
from hardware.ocpp.fields import Fields, printable
from hardware.ocpp.limiter import Limiter
from hardware.ocpp.outlet import IDLE_KW, Outlet, OutletStatus
from hardware.ocpp.samples import meter_samples
from hardware.ocpp.spec import OutletSpec
from hardware.ocpp.transactions import Transaction, TransactionFile
from pebgui.domain.clock import Clock
from pebgui.domain.devices import Connector, PileReading
from pebgui.domain.ocpp import ChargerFrame
from pebgui.domain.vehicle_id import normalise_vehicle_id

FRAMES_KEPT, FRAME_CHARACTERS = 100, 1500
"""A few minutes of traffic, with room for a whole charging profile in each."""
MOST_OUTLETS = 64
"""Higher numbers are ignored, so that a charger cannot fill the memory with outlets."""
SLOWEST_SAMPLE_S = 30
"""Power that is reported less often than this is no guide to what an outlet draws now."""
DELIVERY_S = 2.0
"""Allowed for a message to arrive and be published."""
OVERLOAD = 1.5
"""Power beyond this share of the pile's rating is a bad value."""
RESTARTS, RESTARTS_WITHIN_S = 4, 600.0
"""So many boots or connections in that time are a loop, which our set-up may be causing."""
_SECRET = re.compile("AuthorizationKey|passw", re.IGNORECASE)


class Charger:
    """Only the central system's thread may touch it."""

    def __init__(self, specs: list[OutletSpec], file: TransactionFile, clock: Clock) -> None:
        self.file, self.clock = file, ChargerClock()
        self._site_clock = clock
        self.outlets: dict[int, Outlet] = {}
        """By connector: all that it has spoken of, whether they are set up or not."""
        self.limiters: dict[int, Limiter] = {}
        self.make = ""
        self.parting = ""
        """Why its last connection ended."""
        self.fault, self.fault_at = "", -inf
        """Of the whole charger."""
        self.sample_s: int | None = None
        """As read back."""
        self.smart_charging: bool | None = None
        self.frames: deque[ChargerFrame] = deque(maxlen=FRAMES_KEPT)
        self.messages = 0
        self.troubles: Counter[str] = Counter()
        self._starts: deque[float] = deque([-inf] * RESTARTS, maxlen=RESTARTS)
        self.configure(specs)
        for transaction in list(file.transactions.values()):
            if transaction.running and (outlet := self.outlet(transaction.connector)):
                outlet.start(transaction, -inf, -inf)

    def configure(self, specs: list[OutletSpec]) -> None:
        self.specs = {spec.device.connector: spec for spec in specs}
        self.id, self.profile = specs[0].device.charger or "", specs[0].profile
        old, self.limiters = self.limiters, {}
        for number, spec in self.specs.items():
            self.outlets.setdefault(number, Outlet())
            limiter = old.get(number)
            if not limiter or limiter.profile != spec.profile:
                limiter = Limiter(spec.profile)
            limiter.lease_s, limiter.short_lease_s = spec.lease_s, spec.short_lease_s
            self.limiters[number] = limiter

    def outlet(self, number: int | None) -> Outlet | None:
        if number is None or not 1 <= number <= MOST_OUTLETS:
            return None
        return self.outlets.setdefault(number, Outlet())

    def record(self, direction: str, text: str) -> None:
        """We never ask for a password, but a charger may list one among its settings."""
        self.messages += direction == "in"
        if _SECRET.search(text):
            text = "(not shown, since it may hold a password)"
        text = printable(text[:FRAME_CHARACTERS]) + "…" * (len(text) > FRAME_CHARACTERS)
        self.frames.append(ChargerFrame(self._site_clock.now(), direction, text))

    def started(self) -> None:
        """It has connected or booted, and may have lost what we wrote."""
        self._starts.append(time.monotonic())
        self._doubt()

    @property
    def loops(self) -> bool:
        return time.monotonic() - self._starts[0] < RESTARTS_WITHIN_S

    def date(self, stamp: float | None, now: float) -> float:
        before_s, at = self.clock.ahead_s, self.clock.date(stamp, now)
        if self.clock.ahead_s != before_s:
            self._doubt()  # Their schedules were dated by its clock.
        return at

    def vehicle_id(self, tag: str) -> str | None:
        anonymous = map(normalise_vehicle_id, ("", *self.profile.anonymous_tags))
        return None if (name := normalise_vehicle_id(tag)) in anonymous else name

    def measure(self, number: int | None, message: Fields, transaction: Transaction | None) -> None:
        if number is None or (outlet := self.outlet(number)) is None:
            return
        now, spec = time.monotonic(), self.specs.get(number)
        for sample in meter_samples(message, self.profile.efficiency):
            at, power_kw = self.date(sample.stamp, now), sample.power_kw
            if now - at > self.power_lasts_s:
                continue  # No fault: a charger must deliver what it measured while offline.
            if (
                spec
                and power_kw is not None
                and not -IDLE_KW <= power_kw <= OVERLOAD * spec.rated_kw
            ):
                self.troubles["implausible power"] += 1
                sample, power_kw = replace(sample, power_kw=None), None
            outlet.measure(sample, at, transaction)
            if spec and power_kw is not None and at == now:
                self.limiters[number].compare(power_kw, at, outlet.charge)

    @property
    def lag_s(self) -> float:
        return min(self.sample_s or self.profile.sample_s, SLOWEST_SAMPLE_S) + DELIVERY_S

    @property
    def power_lasts_s(self) -> float:
        """One sample may be lost."""
        return 2 * self.lag_s + 1

    def reading(self, number: int, at: datetime, now: float, controlled: bool) -> PileReading:
        outlet, limiter, spec = self.outlets[number], self.limiters[number], self.specs[number]
        profile, charge = spec.profile, outlet.charge
        limit_kw, fallback_kw = limiter.limit_kw(charge, now), limiter.fallback_kw(charge)
        paused = limit_kw is not None and limit_kw <= profile.paused_kw + IDLE_KW / 10
        power_kw = outlet.power_kw(now, self.power_lasts_s)
        state, fault = outlet.state(power_kw, paused, profile, now)
        if self.fault and state not in (Connector.CHARGING, Connector.FAULT):
            state, fault = Connector.FAULT, self.fault
        has_bus = outlet.status is not OutletStatus.AVAILABLE
        return PileReading(
            at,
            state,
            power_kw,
            outlet.soc_now(now) if has_bus else None,
            outlet.vehicle_id if has_bus else None,
            limit_kw=0.0 if paused else limit_kw,
            paused_kw=profile.paused_kw,
            fault=fault,
            fallback_kw=spec.rated_kw if fallback_kw is None and controlled else fallback_kw,
            fallback_after_s=0.0 if profile.expiry == "none" else limiter.short_lease_s,
            keeps_stop=not limiter.is_stuck(charge) and self.smart_charging is not False,
            lag_s=self.lag_s + profile.increase_wait_s * limiter.holds_back(charge, now),
        )

    def _doubt(self) -> None:
        for limiter in self.limiters.values():
            limiter.doubt()
