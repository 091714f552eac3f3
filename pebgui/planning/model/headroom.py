"""Which charging loads the site can carry under a cap on import, with the storage's help.

No solver is needed: a storage that charges whenever it can, and discharges only when it must,
holds at every step the most that any schedule could.
"""

import numpy as np

from pebgui.planning.model.arrays import TINY, Floats
from pebgui.planning.model.site import Site, Store


def fullest_kwh(store: Store, start_kwh: float, room_kw: Floats) -> Floats:
    """The most that the storage can hold after each step, given the room left under the cap."""
    gained = np.cumsum(store.gain_kwh(np.clip(room_kw, -store.discharge_kw, store.charge_kw)))
    top_kwh = max(store.top_kwh, start_kwh)
    return np.asarray(gained + np.minimum(start_kwh, np.minimum.accumulate(top_kwh - gained)))


class Headroom:
    """Built on `base_kw`, the load that cannot be refused: the end target gives way to that."""

    def __init__(self, site: Site, cap_kw: Floats, base_kw: Floats | None = None) -> None:
        self._store = store = site.store
        self._room_kw = cap_kw - site.other_kw
        self._base_kw = np.zeros(site.steps) if base_kw is None else base_kw
        self.most_kw = self._room_kw + (store.discharge_kw if store else 0.0)
        """The load that no step can exceed, however full the storage is."""
        self._start_kwh = self.end_kwh = 0.0
        if store:
            # What a forced discharge takes depends on the load, so count on the worst.
            drained = -sum(min(kw, 0) for kw in store.forced_kw) * store.kwh_out_per_kw
            self._start_kwh = max(store.start_kwh - drained, min(store.start_kwh, store.floor_kwh))
            if base_kw is not None:
                reach = fullest_kwh(store, self._start_kwh, self._room_kw - base_kw)[-1]
                self.end_kwh = min(store.end_kwh, float(reach))

    def carries(self, load_kw: Floats) -> bool:
        if (load_kw > self.most_kw + TINY).any():
            return False
        if self._store is None:
            return True
        room_kw = self._room_kw - load_kw
        level = fullest_kwh(self._store, self._start_kwh, room_kw)
        drained = (room_kw < -TINY) & (level < self._store.floor_kwh - TINY)
        return not drained.any() and bool(level[-1] >= self.end_kwh - TINY)

    def safe_kw(self, load_kw: Floats) -> Floats:
        """A ceiling under which any load is carried, and that keeps most of this one."""
        store = self._store
        if store is None:
            return self._room_kw
        wanted_kw = np.clip(self._room_kw - load_kw, -store.discharge_kw, store.charge_kw)
        level, storage_kw = self._start_kwh, []
        for gain, keep in zip(store.gain_kwh(wanted_kw).tolist(), self._keep(store), strict=True):
            reached = min(max(level + gain, keep, min(level, store.floor_kwh)), store.top_kwh)
            storage_kw.append(store.power_kw(reached - level))
            level = reached
        return np.maximum(self._room_kw - storage_kw, self._base_kw)

    def _keep(self, store: Store) -> list[float]:
        """What the storage must hold after each step, for the base load and its end target."""
        power_kw = np.clip(self._room_kw - self._base_kw, -store.discharge_kw, store.charge_kw)
        keep, levels = self.end_kwh, []
        for gain in reversed(store.gain_kwh(power_kw).tolist()):
            keep = max(keep, store.floor_kwh) if gain < -TINY else keep
            levels.append(keep)
            keep -= gain
        return levels[::-1]
