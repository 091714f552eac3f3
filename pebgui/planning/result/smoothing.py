"""Of the storage schedules that cost the same, take the one with the evenest import.

A linear programme returns a corner: full power in some steps and none in the next. That strains
the storage, and leaves the meter no margin.
"""

from itertools import pairwise

import numpy as np

from pebgui.planning.model.arrays import TINY, Flags, Floats, water_level
from pebgui.planning.model.site import SiteModel, StorageModel

LONGEST_STEPS = 288
"""Levelling a stretch takes memory by the square of its length."""


def smoothed(site: SiteModel, load_kw: Floats, storage_kw: Floats) -> Floats:
    """Within a stretch of one price and one direction the level stays between its two ends."""
    if (storage := site.storage) is None or not storage_kw.any():
        return storage_kw
    steps, demand_kw = np.arange(site.steps), site.other_kw + load_kw
    last_active = np.maximum.accumulate(np.where(storage_kw != 0, steps, 0))
    direction = np.sign(storage_kw)[last_active]
    turns = (np.diff(direction) != 0) & (direction[:-1] != 0)
    breaks = np.append(True, turns | (np.diff(site.price) != 0))
    breaks[::LONGEST_STEPS] = True
    breaks[: len(storage.forced_kw) + 1] = True
    by_window = breaks | (np.diff(site.window, prepend=0) != 0)
    cost = sum(site.costs(load_kw, storage_kw))
    for stretch in _stretches(breaks, storage_kw):
        # Across demand windows an evener import can still raise one window's mean.
        for parts in (
            [stretch],
            _stretches(by_window[stretch], storage_kw[stretch], stretch.start),
        ):
            trial_kw = storage_kw.copy()
            for part in parts:
                trial_kw[part] = _levelled(storage, demand_kw[part], storage_kw[part])
            within = (demand_kw + trial_kw <= site.limit_kw + 100 * TINY).all()
            if within and sum(site.costs(load_kw, trial_kw)) <= cost + TINY:
                storage_kw = trial_kw
                break
    return storage_kw


def gently_filled(site: SiteModel, load_kw: Floats, storage_kw: Floats) -> Floats:
    """Spread each charge over all steps of its price up to the next discharge, under the peak.

    Water-filling: power = min(room, level), with the lowest level that stores the same energy.
    """
    if (storage := site.storage) is None or not (storage_kw > 0).any():
        return storage_kw
    demand_kw, storage_kw = site.other_kw + load_kw, storage_kw.copy()
    peak_kw = max(site.peak_kw(demand_kw + storage_kw), site.paid_kw) if site.peak_price else np.inf
    spare_kw = site.cap_kw(peak_kw) - demand_kw
    # Solar surplus is free, so it has a price of its own and its own stretches.
    sunny = demand_kw < 0
    room_kw = np.clip(np.where(sunny, -demand_kw, spare_kw), 0, storage.spec.charge_kw)
    apart = (storage_kw < 0) | (sunny & (storage_kw > room_kw + TINY))
    breaks = np.append(True, (np.diff(site.price) != 0) | np.diff(sunny) | apart[1:] | apart[:-1])
    breaks[: len(storage.forced_kw) + 1] = True
    cost = sum(site.costs(load_kw, storage_kw))
    for stretch in _stretches(breaks, storage_kw):
        if storage_kw[stretch].max() <= storage.gentle_kw:
            continue
        trial_kw, most_kw = storage_kw.copy(), np.maximum(room_kw[stretch], 0)
        total_kw = float(storage_kw[stretch].sum())
        if most_kw.sum() < total_kw:  # It has used the mean of a demand window.
            most_kw = storage_kw[stretch]
        trial_kw[stretch] = np.minimum(most_kw, water_level(most_kw, total_kw))
        if sum(site.costs(load_kw, trial_kw)) <= cost + TINY:
            storage_kw = trial_kw
    return storage_kw


def _stretches(breaks: Flags, storage_kw: Floats, offset: int = 0) -> list[slice]:
    edges = pairwise([*np.flatnonzero(breaks).tolist(), len(breaks)])
    return [slice(a + offset, b + offset) for a, b in edges if b > a + 1 and storage_kw[a:b].any()]


def _levelled(storage: StorageModel, demand_kw: Floats, storage_kw: Floats) -> Floats:
    """The same energy, put into the troughs of the demand or taken off its crests."""
    total_kw = float(storage_kw.sum())
    most = np.full(len(demand_kw), storage.spec.charge_kw * (total_kw > 0))
    least = -np.clip(demand_kw, 0, storage.spec.discharge_kw) * (total_kw < 0)
    levels = np.sort(np.concatenate((demand_kw + least, demand_kw + most)))
    totals = np.clip(levels[:, None] - demand_kw, least, most).sum(axis=1)
    return np.asarray(np.clip(np.interp(total_kw, totals, levels) - demand_kw, least, most))
