"""The paper's Model C: the cheapest storage schedule for a given charging load."""

import numpy as np

from pebgui.planning.lp.program import DEVEX, LinearProgram, SolverError
from pebgui.planning.model.arrays import TINY, Floats
from pebgui.planning.model.headroom import fullest_kwh
from pebgui.planning.model.site import SiteModel, StorageModel

NOISE_KW = 1e-4
"""Less than this is the solver's tolerance, not a flow."""


class StorageDispatch:
    """Plans the storage. It keeps its programme, so that each solve starts from the last."""

    def __init__(self, site: SiteModel) -> None:
        self._site = site
        self._model = _StorageProgram(site, site.storage) if site.storage else None

    def storage_kw(self, load_kw: Floats) -> Floats:
        """For a load that the site can carry."""
        if self._model is None:
            return np.zeros(self._site.steps)
        return self._model.solve(self._site.other_kw + load_kw)

    def stored_price(self) -> Floats:
        """What one more kWh in the storage was worth, step by step, for the last load."""
        return self._model.stored_price() if self._model else np.zeros(self._site.steps)


def forced_power(site: SiteModel, storage: StorageModel, demand_kw: Floats) -> Floats:
    """The operator's setpoints, cut to the storage's limits and the grid's; 0 in other steps."""
    power_kw, level, spec = np.zeros(site.steps), storage.start_kwh, storage.spec
    for step, wanted in enumerate(storage.forced_kw):
        room_kw = site.limit_kw[step] - demand_kw[step]
        most = min(spec.charge_kw, room_kw, (spec.capacity_kwh - level) / storage.kwh_in_per_kw)
        spare_kw = (level - storage.floor_kwh) / storage.kwh_out_per_kw
        least = -min(spec.discharge_kw, demand_kw[step], spare_kw)
        power_kw[step] = power = min(max(wanted, min(least, 0.0)), max(most, 0.0))
        level += power * (storage.kwh_in_per_kw if power > 0 else storage.kwh_out_per_kw)
    return power_kw


def topping_up_kw(site: SiteModel, load_kw: Floats) -> Floats:
    """For a storage that is not in use: what is forced, and an even charge up to its end target."""
    if (storage := site.storage) is None:
        return np.zeros(site.steps)
    forced_kw = forced_power(site, storage, site.other_kw + load_kw)
    missing_kwh = storage.end_kwh - storage.start_kwh - float(storage.gain_kwh(forced_kw).sum())
    room_kw = np.clip(site.limit_kw - site.other_kw - load_kw, 0, storage.charge_kw)
    most_kwh = max(float(room_kw.sum()) * storage.kwh_in_per_kw, TINY)
    return forced_kw + room_kw * min(max(missing_kwh / most_kwh, 0.0), 1.0)


class _StorageProgram:
    """Per step: power bought to charge, surplus solar taken in, power discharged, and the level.

    level[k] = level[k - 1] + in * (bought + surplus) - out * discharged, and each window's
    mean import <= peak. The grid limit and the ban on export are bounds on these, which
    keeps the programme small.
    """

    def __init__(self, site: SiteModel, storage: StorageModel) -> None:
        self._site, self._storage = site, storage
        self._program = program = LinearProgram(simplex_dual_edge_weight_strategy=DEVEX)
        steps, step_price = site.steps, site.price * site.hours
        wear = storage.spec.wear_per_kwh * storage.kwh_in_per_kw
        # Of equally cheap schedules, take the one that cycles least.
        nudge = 1e-5 * (float(np.abs(step_price).mean()) or 1.0)
        self._bought = program.columns(steps, step_price + wear + nudge)
        self._discharged = program.columns(steps, -step_price)
        self._level = program.columns(steps)
        self._sunny = np.flatnonzero(site.other_kw < 0)
        self._surplus = program.columns(len(self._sunny), wear + nudge)
        self._balance = program.rows(steps, 0.0, 0.0)
        program.put(self._balance, self._level, 1.0)
        program.put(self._balance[1:], self._level[:-1], -1.0)
        program.put(self._balance, self._bought, -storage.kwh_in_per_kw)
        program.put(self._balance[self._sunny], self._surplus, -storage.kwh_in_per_kw)
        program.put(self._balance, self._discharged, storage.kwh_out_per_kw)
        self._windows = program.rows(len(site.window_steps))
        peak = program.columns(1, site.peak_price, site.paid_kw)
        program.put(self._windows[site.window], self._bought, 1.0)
        program.put(self._windows[site.window], self._discharged, -1.0)
        program.put(self._windows, peak.repeat(len(self._windows)), -site.window_steps)
        program.start_from(self._level, self._windows)  # an idle storage

    def stored_price(self) -> Floats:
        return -self._program.duals[self._balance]

    def solve(self, demand_kw: Floats) -> Floats:
        site, storage = self._site, self._storage
        forced_kw = forced_power(site, storage, demand_kw)
        demand_kw = demand_kw + forced_kw
        start_kwh = storage.start_kwh + float(storage.gain_kwh(forced_kw).sum())
        self._program.bound_rows(self._balance[:1], start_kwh, start_kwh)
        imported = np.bincount(site.window, np.maximum(demand_kw, 0)) + site.window_used_kw
        self._program.bound_rows(self._windows, -np.inf, -imported)
        fullest = fullest_kwh(storage, start_kwh, site.limit_kw - demand_kw)
        if start_kwh >= storage.floor_kwh - TINY:
            return forced_kw + self._solve_from(0, demand_kw, start_kwh, fullest)
        return forced_kw + self._recover(demand_kw, start_kwh, fullest)

    def _recover(self, demand_kw: Floats, start_kwh: float, fullest: Floats) -> Floats:
        """Below its floor it may not discharge: try a few steps by which it is back above."""
        site = self._site
        reached = np.flatnonzero(fullest >= self._storage.floor_kwh)
        soonest = int(reached[0]) if len(reached) else site.steps
        needed = np.flatnonzero(demand_kw > site.limit_kw + TINY)
        latest = int(needed[0]) if len(needed) else site.steps
        dearer = np.flatnonzero(np.diff(site.price) > 0)
        tries = [soonest, soonest + 3, *dearer[dearer > soonest][:2].tolist(), latest]
        results = []
        for step in sorted({min(step, latest) for step in tries}):
            power_kw = self._solve_from(step, demand_kw, start_kwh, fullest)
            results.append((sum(site.costs(demand_kw - site.other_kw, power_kw)), step, power_kw))
        return min(results)[2]

    def _solve_from(
        self, recovered: int, demand_kw: Floats, start_kwh: float, fullest: Floats
    ) -> Floats:
        site, storage, program, sunny = self._site, self._storage, self._program, self._sunny
        lowest = np.minimum(storage.floor_kwh, fullest)
        lowest[:recovered] = np.minimum(lowest[:recovered], start_kwh)
        lowest[-1] = max(lowest[-1], min(storage.end_kwh, fullest[-1]))
        program.bound_columns(self._level, lowest, max(storage.top_kwh, start_kwh))
        free_kw = np.clip(-demand_kw, 0, storage.charge_kw)
        buy_kw = np.clip(site.limit_kw - demand_kw, 0, storage.charge_kw) - free_kw
        give_kw = np.clip(demand_kw, 0, storage.discharge_kw)
        give_kw[:recovered] = 0
        must_give_kw = np.clip(demand_kw - site.limit_kw, 0, give_kw)
        must_take_kw = np.zeros(site.steps)
        # At negative prices the programme is paid to do two things at once that exclude each
        # other. Each round closes one of the two wherever it did.
        for _ in range(site.steps + 1):
            program.bound_columns(self._bought, 0.0, np.maximum(buy_kw, 0))
            program.bound_columns(self._discharged, must_give_kw, give_kw)
            program.bound_columns(self._surplus, must_take_kw[sunny], free_kw[sunny])
            program.solve()
            bought, given = program.values[self._bought], program.values[self._discharged]
            taken = np.zeros(site.steps)
            taken[sunny] = program.values[self._surplus]
            both_ways = (bought > NOISE_KW) & (given > NOISE_KW)
            spills = (bought > NOISE_KW) & (taken < free_kw - NOISE_KW)
            if not (both_ways | spills).any():
                power_kw = bought + taken - given
                return np.where(np.abs(power_kw) > TINY, power_kw, 0.0)
            fills = bought * storage.kwh_in_per_kw > given * storage.kwh_out_per_kw
            imports = bought + taken >= free_kw
            give_kw[both_ways & fills] = 0
            buy_kw[(both_ways & ~fills) | (spills & ~imports)] = 0
            must_take_kw[spills & imports] = free_kw[spills & imports]
        raise SolverError("the storage schedule did not settle on one direction a step")
