"""What differs between makes of OCPP charger, as data."""

from typing import Literal, Self

from pydantic import Field, model_validator

from pebgui.domain.model import Efficiency, Model, Name, NonNegative, Positive
from pebgui.domain.wiring import Role

SHORTEST_LEASE_S = 4
"""Schedules count whole seconds, so a shorter lease could end before its renewal."""


class ChargerProfile(Model):
    """A profile file with `protocol = "ocpp"`. docs/ocpp.md explains each key."""

    title: Name
    role: Literal[Role.PILE] = Role.PILE
    notes: str = ""
    unverified: tuple[str, ...] = ()
    connectors: int = Field(default=8, ge=1, le=64)

    purpose: Literal["TxProfile", "TxDefaultProfile"] = "TxProfile"
    kind: Literal["Absolute", "Relative"] = "Absolute"
    stack_level: int = Field(default=0, ge=0)
    expiry: Literal["periods", "duration", "none"] = "periods"
    watts_per_amp: Positive | None = None
    """Limits are sent in amperes, of so many watts each. None: they are sent in watts."""
    efficiency: Efficiency = 0.95
    """Its limits and measurements are this share of what the grid supplies."""
    pause_kw: NonNegative = 2.0
    """The limit that pauses, on the charger's side. Some chargers and buses abort at 0."""
    least_default_kw: Positive = 2.0
    """The lowest limit that is stored for charges to come. A stored 0 can end each at once."""

    lease_s: int = Field(default=120, ge=SHORTEST_LEASE_S, le=3600)
    storage_lease_s: int = Field(default=20, ge=SHORTEST_LEASE_S, le=3600)
    """A storage's watchdog of 30 s is fed every 10 s, so it may stop 20 s after a crash."""
    deadband_kw: NonNegative = 2.0
    increase_wait_s: NonNegative = 30.0
    """With the deadband, it spares chargers that store every limit in flash memory."""
    ramp_s: Positive = 10.0
    """How long it may take to come down to a limit."""
    finished_after_s: NonNegative = 30.0
    """A bus that declines power for this long is full."""

    measurands: tuple[Name, ...] = Field(
        default=("Power.Active.Import", "Energy.Active.Import.Register", "SoC"), min_length=1
    )
    sample_s: int = Field(default=5, ge=1, le=30)
    heartbeat_s: int = Field(default=10, ge=1, le=300)
    answer_s: float = Field(default=10, gt=0, le=60)
    anonymous_tags: tuple[Name, ...] = ()
    """Tags that it sends for every bus, as in free-charging mode."""

    @property
    def paused_kw(self) -> float:
        """Grid side."""
        shared = self.purpose == "TxDefaultProfile"
        return max(self.pause_kw, self.least_default_kw * shared) / self.efficiency

    @property
    def least_fallback_kw(self) -> float:
        """Grid side."""
        return max(self.pause_kw, self.least_default_kw) / self.efficiency

    @model_validator(mode="after")
    def _can_expire(self) -> Self:
        if self.kind == "Relative" and self.expiry != "none":
            raise ValueError('expiry: a Relative schedule cannot end at a set time, so give "none"')
        if self.purpose == "TxDefaultProfile" and self.expiry == "duration":
            raise ValueError("expiry: a TxDefaultProfile whose duration ends leaves no limit")
        return self
