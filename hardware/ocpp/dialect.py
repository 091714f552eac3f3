"""What the OCPP versions have in common, and what each must supply."""

import time
from abc import ABC, abstractmethod
from collections.abc import Awaitable, Callable, Collection
from dataclasses import dataclass
from math import inf
from typing import ClassVar

from ocpp import exceptions

from hardware.ocpp.charger import Charger
from hardware.ocpp.fields import Fields, Payload, timestamp
from hardware.ocpp.limiter import Lease

Request = tuple[str, Payload]
"""An action and its payload."""
PURPOSES = "TxProfile", "TxDefaultProfile"
"""Those that we write. A station's maximum may protect its cable, so it is never touched."""
PROFILE_IDS = {"TxProfile": 7100, "TxDefaultProfile": 7200}
"""Plus the connector's number. They never change, so that each write replaces the last."""
LEASE_BACKDATED_S, DEFAULT_BACKDATED_S = 60, 86400
"""So that a schedule has begun even by a clock that is slower than we think."""


@dataclass(frozen=True, slots=True)
class ChargerSettings:
    """None: it did not say."""

    measurands: str | None
    sample_s: int | None
    smart_charging: bool | None


class Dialect(ABC):
    """Applies one version's messages to a `Charger`, and words our calls to it."""

    version: ClassVar[str]
    actions: ClassVar[Collection[str]]
    """All that the version has."""
    acknowledged: ClassVar[dict[str, Payload]]
    """Calls that tell us nothing, and their answers."""

    def __init__(self, charger: Charger) -> None:
        self.charger = charger
        self.boots = 0
        charger.fault = ""  # It may have ended unheard. One that lasts shows on the outlets.
        self.reported: set[int] = set()
        """The outlets whose status has come over this connection."""
        self.handlers: dict[str, Callable[[Fields], Awaitable[Payload]]] = {
            "BootNotification": self._boot,
            "Heartbeat": self._heartbeat,
        }

    async def handle(self, action: str, message: Fields) -> Payload:
        if handler := self.handlers.get(action):
            return await handler(message)
        if action in self.acknowledged:
            return self.acknowledged[action]
        # The library's own descriptions of these two codes are swapped.
        if action in self.actions:
            raise exceptions.NotSupportedError("The action is not supported")
        raise exceptions.NotImplementedError("The action is not known")

    @abstractmethod
    def make(self, boot: Fields) -> tuple[str, ...]:
        """Vendor, model and firmware."""

    @abstractmethod
    def set_limit(self, connector: int, lease: Lease) -> Request: ...

    @abstractmethod
    def clear_purpose(self, purpose: str) -> Request: ...

    @abstractmethod
    def clear_profile(self, profile_id: int) -> Request: ...

    @abstractmethod
    def ask_status(self, connector: int) -> Request: ...

    @abstractmethod
    def ask_sample(self, connector: int) -> Request: ...

    @abstractmethod
    def ask_settings(self) -> Request:
        """By name: some chargers crash when asked for all."""

    @abstractmethod
    def settings(self, answer: Fields) -> ChargerSettings: ...

    @abstractmethod
    def set_measurands(self, measurands: str) -> Request: ...

    @abstractmethod
    def set_sample_s(self, seconds: int) -> Request: ...

    @abstractmethod
    def reset(self) -> Request: ...

    @abstractmethod
    def unlock(self, connector: int) -> Request: ...

    def _profile(self, connector: int, lease: Lease) -> tuple[int, Payload, Payload]:
        """A charging profile's id, its fields that both versions share, and its schedule."""
        make = self.charger.limiters[connector].profile
        purpose = "TxDefaultProfile" if lease.transaction is None else "TxProfile"

        def period(start_s: int, kw: float) -> Payload:
            # Whole numbers, since 1.6 wants multiples of 0.1 and floats seldom are.
            watts = round(kw * make.efficiency * 1000)
            return {"startPeriod": start_s, "limit": int(watts / (make.watts_per_amp or 1))}

        periods = [period(0, lease.kw)]
        unit = "A" if make.watts_per_amp else "W"
        schedule: Payload = {"chargingRateUnit": unit, "chargingSchedulePeriod": periods}
        ahead_s = self.charger.clock.ahead_s
        start = time.time() + min(ahead_s, 0.0) - DEFAULT_BACKDATED_S
        if lease.ends_at < inf:
            start = int(time.time() + ahead_s) - LEASE_BACKDATED_S
            end_s = int(time.time() + ahead_s + lease.ends_at - time.monotonic() - start)
            if make.expiry == "duration":
                schedule["duration"] = end_s
            else:
                periods.append(period(end_s, lease.then_kw))
        if make.kind == "Absolute":
            schedule["startSchedule"] = timestamp(max(0.0, start))
        shared = {
            "stackLevel": make.stack_level,
            "chargingProfilePurpose": purpose,
            "chargingProfileKind": make.kind,
        }
        return PROFILE_IDS[purpose] + connector, shared, schedule

    async def _boot(self, message: Fields) -> Payload:
        self.charger.make = " ".join(filter(None, self.make(message)))
        self.boots += 1
        self.charger.fault = ""
        return {
            "status": "Accepted",
            "currentTime": timestamp(time.time()),
            "interval": self.charger.profile.heartbeat_s,
        }

    async def _heartbeat(self, message: Fields) -> Payload:
        return {"currentTime": timestamp(time.time())}
