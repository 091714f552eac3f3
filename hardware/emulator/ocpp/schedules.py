"""The charging profiles that an emulated charger stores, and the limit that follows from them.

It follows the specifications and open charger firmware, and shares no code with what writes them.
"""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

TX, DEFAULT = "TxProfile", "TxDefaultProfile"
WATTS_PER_AMP = 690


@dataclass(frozen=True, slots=True)
class StoredProfile:
    id: int
    connector: int
    purpose: str
    level: int
    periods: tuple[tuple[int, float], ...]
    """From which second, and how many watts."""
    start: float | None = None
    """None: with the transaction."""
    duration_s: int | None = None
    transaction: str | None = None

    @classmethod
    def parse(cls, connector: int, profile: dict[str, Any]) -> "StoredProfile | None":
        """Of either version. None: it is not valid."""
        schedule = profile["chargingSchedule"]
        schedule = schedule[0] if isinstance(schedule, list) else schedule
        start, scale = schedule.get("startSchedule"), {"W": 1, "A": WATTS_PER_AMP}
        periods = tuple(
            (period["startPeriod"], period["limit"] * scale[schedule["chargingRateUnit"]])
            for period in schedule["chargingSchedulePeriod"]
        )
        seconds = [second for second, _ in periods]
        absolute = profile["chargingProfileKind"] == "Absolute"
        if absolute != bool(start) or seconds[:1] != [0] or seconds != sorted(set(seconds)):
            return None
        return cls(
            profile.get("id") or profile["chargingProfileId"],
            connector,
            profile["chargingProfilePurpose"],
            profile["stackLevel"],
            periods,
            datetime.fromisoformat(start).timestamp() if start else None,
            schedule.get("duration"),
            str(profile["transactionId"]) if "transactionId" in profile else None,
        )

    def watts(self, now: float, began: float) -> float | None:
        """None before it starts and after its duration."""
        elapsed_s = now - (began if self.start is None else self.start)
        if elapsed_s < 0 or (self.duration_s is not None and elapsed_s >= self.duration_s):
            return None
        return [watts for second, watts in self.periods if second <= elapsed_s][-1]


class ProfileStore:
    """It survives reboots, as a real one does."""

    def __init__(self) -> None:
        self.profiles: list[StoredProfile] = []

    def put(self, new: StoredProfile) -> None:
        place = new.connector, new.purpose, new.level
        kept = (x for x in self.profiles if (x.connector, x.purpose, x.level) != place)
        self.profiles = [*(old for old in kept if old.id != new.id), new]

    def clear(self, **criteria: object) -> bool:
        """Remove those that match every criterion that is not None. False if there were none."""
        given = {name: value for name, value in criteria.items() if value is not None}
        before = self.profiles
        self.profiles = [x for x in before if any(getattr(x, k) != v for k, v in given.items())]
        return len(self.profiles) < len(before)

    def watts(self, connector: int, now: float, began: float) -> float | None:
        """None: nothing limits it."""
        running = [
            (profile.purpose == TX, profile.level, watts)
            for profile in self.profiles
            if profile.connector in (0, connector)
            and (watts := profile.watts(now, began)) is not None
        ]
        return max(running)[2] if running else None
