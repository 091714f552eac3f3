"""The grid connection, its meter and the storage: all that the buses share, but for the piles."""

from dataclasses import dataclass

import numpy as np

from pebgui.domain.case import Case, CaseStorage
from pebgui.planning.model.arrays import TINY, Floats, Ints

GENTLE_HOURS = 6.0
"""A storage that fills in so long, about a night's cheap hours, is charged gently."""


@dataclass(frozen=True)
class StorageModel:
    """The storage, within the limits that the strategy may use."""

    spec: CaseStorage
    start_kwh: float
    floor_kwh: float
    top_kwh: float
    end_kwh: float
    charge_kw: Floats
    discharge_kw: Floats
    """Both are 0 in the steps that the operator has forced."""
    forced_kw: tuple[float, ...]
    kwh_in_per_kw: float
    kwh_out_per_kw: float

    @property
    def gentle_kw(self) -> float:
        return self.spec.capacity_kwh / GENTLE_HOURS

    def gain_kwh(self, power_kw: Floats) -> Floats:
        return power_kw * np.where(power_kw > 0, self.kwh_in_per_kw, self.kwh_out_per_kw)

    def power_kw(self, gain_kwh: float) -> float:
        return gain_kwh / (self.kwh_in_per_kw if gain_kwh > 0 else self.kwh_out_per_kw)


@dataclass(frozen=True)
class SiteModel:
    """Prices, other load and limits by step, and how the meter bills the peak."""

    steps: int
    hours: float
    price: Floats
    other_kw: Floats
    limit_kw: Floats
    """The grid limit or cap, or the other load where that alone is past it. Infinite if none."""
    peak_price: float
    paid_kw: float
    window: Ints
    """The demand window of each step."""
    window_steps: Floats
    """Each window's length, with its steps before the horizon and without those after."""
    window_used_kw: Floats
    """Each window's import before the horizon, summed over steps."""
    storage: StorageModel | None

    def peak_kw(self, grid_kw: Floats) -> float:
        imported = np.bincount(self.window, np.maximum(grid_kw, 0)) + self.window_used_kw
        return float((imported / self.window_steps).max())

    def cap_kw(self, peak_kw: float) -> Floats:
        """An import for each step that keeps both this peak and the grid limit."""
        allowed = peak_kw * self.window_steps - self.window_used_kw
        return np.minimum((allowed / np.bincount(self.window))[self.window], self.limit_kw)

    def costs(self, load_kw: Floats, storage_kw: Floats) -> tuple[float, float, float]:
        """Of energy, wear and capacity."""
        grid_kw = self.other_kw + load_kw + storage_kw
        extra_kw = np.maximum(grid_kw, 0) - np.maximum(self.other_kw, 0)
        wear = 0.0
        if storage := self.storage:
            stored_kwh = float(np.maximum(storage_kw, 0).sum()) * storage.kwh_in_per_kw
            wear = stored_kwh * storage.spec.wear_per_kwh
        capacity = self.peak_price * max(self.peak_kw(grid_kw), self.paid_kw)
        return float(self.price @ extra_kw) * self.hours, wear, capacity


def build_site(case: Case, *, use_storage: bool) -> SiteModel:
    other_kw = np.array(case.other_load_kw, dtype=float)
    meter = case.demand_window
    window = (np.arange(case.steps) + meter.elapsed_steps) // meter.steps
    window_steps = np.bincount(window).astype(float)
    window_steps[0] += meter.elapsed_steps
    used_kw = np.zeros(len(window_steps))
    used_kw[0] = meter.elapsed_steps * meter.elapsed_mean_kw
    limit_kw = np.full(case.steps, np.inf if case.grid_limit_kw is None else case.grid_limit_kw)
    if cap := case.site_cap:
        limit_kw[: cap.steps] = np.minimum(limit_kw[: cap.steps], cap.kw)
    return SiteModel(
        steps=case.steps,
        hours=case.step_hours,
        price=np.array(case.price_per_kwh, dtype=float),
        other_kw=other_kw,
        limit_kw=np.maximum(other_kw, limit_kw),
        peak_price=case.capacity_charge_per_kw,
        paid_kw=case.peak_already_paid_kw,
        window=window,
        window_steps=window_steps,
        window_used_kw=used_kw,
        storage=_build_storage(case, use_storage),
    )


def _build_storage(case: Case, in_use: bool) -> StorageModel | None:
    """A storage that is not in use still obeys the operator, and charges up to its end target."""
    spec = case.storage
    if spec is None or not (in_use or spec.forced_kw or spec.soc < spec.end_soc - TINY):
        return None
    forced_kw = spec.forced_kw[: case.steps]
    free = np.arange(case.steps) >= len(forced_kw)
    return StorageModel(
        spec=spec,
        start_kwh=spec.soc * spec.capacity_kwh,
        floor_kwh=spec.min_soc * spec.capacity_kwh,
        top_kwh=(1.0 if in_use else max(spec.soc, spec.end_soc)) * spec.capacity_kwh,
        end_kwh=spec.end_soc * spec.capacity_kwh,
        charge_kw=np.where(free, spec.charge_kw, 0.0),
        discharge_kw=np.where(free & in_use, spec.discharge_kw, 0.0),
        forced_kw=forced_kw,
        kwh_in_per_kw=case.step_hours * spec.charge_efficiency,
        kwh_out_per_kw=case.step_hours / spec.discharge_efficiency,
    )
