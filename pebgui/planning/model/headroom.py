"""Which charging loads the site can carry under a cap on import, with the storage's help.

No solver is needed: a storage that charges whenever it can, and discharges only when it must,
holds at every step the most that any schedule could.
"""

import numpy as np

from pebgui.planning.model.arrays import TINY, Floats
from pebgui.planning.model.site import SiteModel, StorageModel


def fullest_kwh(storage: StorageModel, start_kwh: float, room_kw: Floats) -> Floats:
    """The most that the storage can hold after each step, given the room left under the cap."""
    gained = np.cumsum(storage.gain_kwh(np.clip(room_kw, -storage.discharge_kw, storage.charge_kw)))
    top_kwh = max(storage.top_kwh, start_kwh)
    return np.asarray(gained + np.minimum(start_kwh, np.minimum.accumulate(top_kwh - gained)))


class Headroom:
    """Tests loads against a cap. The storage's end target gives way to the forced `base_kw`."""

    def __init__(self, site: SiteModel, cap_kw: Floats, base_kw: Floats | None = None) -> None:
        self._storage = storage = site.storage
        self._room_kw = cap_kw - site.other_kw
        self._base_kw = np.zeros(site.steps) if base_kw is None else base_kw
        self.most_kw = self._room_kw + (storage.discharge_kw if storage else 0.0)
        """The load that no step can exceed, however full the storage is."""
        self._start_kwh = self.end_kwh = 0.0
        if storage:
            # What a forced discharge takes depends on the load, so count on the worst.
            drained = -sum(min(kw, 0) for kw in storage.forced_kw) * storage.kwh_out_per_kw
            self._start_kwh = max(
                storage.start_kwh - drained, min(storage.start_kwh, storage.floor_kwh)
            )
            if base_kw is not None:
                reach = fullest_kwh(storage, self._start_kwh, self._room_kw - base_kw)[-1]
                self.end_kwh = min(storage.end_kwh, float(reach))

    def carries(self, load_kw: Floats) -> bool:
        if (load_kw > self.most_kw + TINY).any():
            return False
        if self._storage is None:
            return True
        room_kw = self._room_kw - load_kw
        level = fullest_kwh(self._storage, self._start_kwh, room_kw)
        drained = (room_kw < -TINY) & (level < self._storage.floor_kwh - TINY)
        return not drained.any() and bool(level[-1] >= self.end_kwh - TINY)

    def safe_kw(self, load_kw: Floats) -> Floats:
        """A ceiling under which any load is carried, and that keeps most of this one."""
        storage = self._storage
        if storage is None:
            return self._room_kw
        wanted_kw = np.clip(self._room_kw - load_kw, -storage.discharge_kw, storage.charge_kw)
        level, storage_kw = self._start_kwh, []
        for gain, keep in zip(
            storage.gain_kwh(wanted_kw).tolist(), self._keep(storage), strict=True
        ):
            reached = min(max(level + gain, keep, min(level, storage.floor_kwh)), storage.top_kwh)
            storage_kw.append(storage.power_kw(reached - level))
            level = reached
        return np.maximum(self._room_kw - storage_kw, self._base_kw)

    def _keep(self, storage: StorageModel) -> list[float]:
        """What the storage must hold after each step, for the base load and its end target."""
        power_kw = np.clip(self._room_kw - self._base_kw, -storage.discharge_kw, storage.charge_kw)
        keep, levels = self.end_kwh, []
        for gain in reversed(storage.gain_kwh(power_kw).tolist()):
            keep = max(keep, storage.floor_kwh) if gain < -TINY else keep
            levels.append(keep)
            keep -= gain
        return levels[::-1]
