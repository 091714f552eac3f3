"""The disturbances that are in force."""

from datetime import datetime

from pebgui.domain.clock import MINUTE
from pebgui.domain.simulation import Disturbance, DisturbanceKind

_Key = tuple[DisturbanceKind, int | str | None]
_WAIT_TO_BE_TAKEN = {
    DisturbanceKind.BUS_LATE,
    DisturbanceKind.BUS_OVERSTAYS,
    DisturbanceKind.BUS_DRAINED,
    DisturbanceKind.WRONG_BUS,
    DisturbanceKind.PILE_RESTART,
    DisturbanceKind.STORAGE_RESTART,
}


class Disturbances:
    """Some last for their `minutes`. The others happen once, when their moment comes."""

    def __init__(self) -> None:
        self._active: dict[_Key, tuple[Disturbance, datetime]] = {}

    def __bool__(self) -> bool:
        return bool(self._active)

    def add(self, disturbance: Disturbance, now: datetime) -> None:
        target = disturbance.pile if disturbance.pile is not None else disturbance.bus
        self._active[disturbance.kind, target] = disturbance, now + disturbance.minutes * MINUTE

    def clear(self) -> None:
        self._active.clear()

    def expire(self, now: datetime) -> None:
        for key, (disturbance, until) in list(self._active.items()):
            if now >= until and disturbance.kind not in _WAIT_TO_BE_TAKEN:
                del self._active[key]

    def get(self, kind: DisturbanceKind, target: int | str | None = None) -> Disturbance | None:
        found = self._active.get((kind, target)) if self._active else None
        return found[0] if found else None

    def amount(self, kind: DisturbanceKind) -> float:
        found = self.get(kind)
        return found.amount if found else 0.0

    def take(self, kind: DisturbanceKind, target: int | str | None = None) -> Disturbance | None:
        found = self._active.pop((kind, target), None) if self._active else None
        return found[0] if found else None
