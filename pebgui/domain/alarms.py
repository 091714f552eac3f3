"""Alarms ask for an action. Everything else that is worth remembering is an event."""

from dataclasses import dataclass
from datetime import datetime
from enum import IntEnum, StrEnum

from pebgui.domain.actions import Override


class Priority(IntEnum):
    HIGH = 1
    MEDIUM = 2
    LOW = 3


@dataclass(frozen=True, slots=True)
class Alarm:
    """It is listed until it has both cleared and been acknowledged."""

    key: str
    """Names the condition, as in `short:B07` or `pile-fault:3`."""
    priority: Priority
    text: str
    remedy: str
    raised: datetime
    active: bool = True
    acknowledged_by: str | None = None
    shelved_until: datetime | None = None
    shelved_reason: str = ""
    bus: str | None = None
    pile: int | None = None
    buses: tuple[str, ...] = ()
    """All the buses that it warns will be short."""
    offer: Override | None = None
    """The remedy as an override, which a trial plan has shown to help. To take it, act on a copy
    with the operator's name and the time."""

    @property
    def needs_attention(self) -> bool:
        return self.acknowledged_by is None and self.shelved_until is None


class EventKind(StrEnum):
    ALARM = "alarm"
    CLEARED = "cleared"
    ACKNOWLEDGED = "acknowledged"
    SHELVED = "shelved"
    OVERRIDE = "override"
    RELEASED = "released"
    ENTRY = "entry"
    SETTINGS = "settings"
    ARRIVAL = "arrival"
    CALL = "call"
    WAIT = "wait"
    CHARGE_START = "charge-start"
    CHARGE_END = "charge-end"
    DEPARTURE = "departure"
    MOVE = "move"
    """The crew plugged a bus in, or took it off its pile."""
    LOW_ARRIVAL = "low-arrival"
    """A bus came back below its minimum SOC."""
    GUARD = "guard"
    SYSTEM = "system"


@dataclass(frozen=True, slots=True)
class Event:
    at: datetime
    kind: EventKind
    text: str
    """A whole sentence that stands without the other fields."""
    by: str = ""
    """The operator; empty when the program did it."""
    bus: str | None = None
    pile: int | None = None
