"""The site's part of a linear programme over periods: import, the peak and the storage."""

from collections.abc import Callable

import numpy as np

from pebgui.planning.lp.periods import Periods
from pebgui.planning.lp.program import LinearProgram
from pebgui.planning.model.arrays import TINY, Floats, Ints
from pebgui.planning.model.site import SiteModel, StorageModel


class SiteRows:
    """Powers are summed over each period's steps, so every plan satisfies these rows."""

    def __init__(
        self,
        site: SiteModel,
        periods: Periods,
        program: LinearProgram,
        forced_kw: Floats,
        storage_end_kwh: float,
    ) -> None:
        """import - export - storage - buses = other load. The caller adds the buses."""
        self._site, self._periods, self._program = site, periods, program
        count, other_kw = len(periods), periods.sums(site.other_kw)
        self._price = site.price[periods.edges[:-1]] * site.hours
        self.fixed_cost = -float(site.price @ np.maximum(site.other_kw, 0)) * site.hours
        """The other load's own cost, which is no part of a plan's."""
        self.balance = program.rows(count, other_kw, other_kw)
        self._imported = program.columns(count, self._price, 0.0, periods.sums(site.limit_kw))
        program.put(self.balance, self._imported, 1.0)
        self._sunny = sunny = np.flatnonzero(other_kw < 0)
        self._exported = program.columns(len(sunny), 0, 0, -other_kw[sunny])
        program.put(self.balance[sunny], self._exported, -1.0)
        help_kw = site.storage.spec.discharge_kw if site.storage else 0.0
        self.least_peak_kw = max(site.paid_kw, site.peak_kw(site.other_kw + forced_kw - help_kw))
        """What single windows force, and sums over a span would hide."""
        self.peak = self._add_peak()
        self.charged = self.discharged = self._levels = np.zeros(0, dtype=np.intp)
        if site.storage:
            self._add_storage(site.storage, storage_end_kwh)

    def _add_peak(self) -> Ints:
        """A span's mean import <= peak, because each of its windows' is."""
        site, periods, program = self._site, self._periods, self._program
        span_steps = np.bincount(periods.span, periods.steps)
        span_steps[0] += site.window_steps[0] - np.count_nonzero(site.window == 0)
        used_kw = np.zeros(len(span_steps))
        used_kw[0] = site.window_used_kw[0]
        spans = program.rows(len(span_steps), -np.inf, -used_kw)
        peak = program.columns(1, site.peak_price, self.least_peak_kw)
        program.put(spans[periods.span], self._imported, 1.0)
        program.put(spans, peak.repeat(len(spans)), -span_steps)
        return peak

    def _add_storage(self, storage: StorageModel, end_kwh: float) -> None:
        """level = level before + in * charged - out * discharged, between floor and top."""
        site, program, periods = self._site, self._program, self._periods
        count, spec = len(periods), storage.spec
        forced_kw = np.zeros(site.steps)
        forced_kw[: len(storage.forced_kw)] = storage.forced_kw
        most_in = periods.sums(storage.charge_kw + np.clip(forced_kw, 0, spec.charge_kw))
        most_out = periods.sums(storage.discharge_kw + np.clip(-forced_kw, 0, spec.discharge_kw))
        charged = program.columns(count, spec.wear_per_kwh * storage.kwh_in_per_kw, 0.0, most_in)
        discharged = program.columns(count, 0.0, 0.0, most_out)
        lowest = np.full(count, min(storage.floor_kwh, storage.start_kwh))
        lowest[-1] = max(lowest[-1], end_kwh)
        top_kwh = spec.capacity_kwh if storage.forced_kw else storage.top_kwh
        level = program.columns(count, 0.0, lowest, top_kwh)
        opening = np.zeros(count)
        opening[0] = storage.start_kwh
        rows = program.rows(count, opening, opening)
        program.put(rows, level, 1.0)
        program.put(rows[1:], level[:-1], -1.0)
        program.put(rows, charged, -storage.kwh_in_per_kw)
        program.put(rows, discharged, storage.kwh_out_per_kw)
        program.put(self.balance, charged, -1.0)
        program.put(self.balance, discharged, 1.0)
        # Where import is paid for, it would charge and discharge at once: they share the time.
        paid = (self._price < 0) & (most_in > 0) & (most_out > 0)
        shares = program.rows(int(paid.sum()), -np.inf, periods.steps[paid])
        program.put(shares, charged[paid], 1 / (spec.charge_kw or 1.0))
        program.put(shares, discharged[paid], 1 / (spec.discharge_kw or 1.0))
        self.charged, self.discharged, self._levels = charged, discharged, rows

    def limit_export(self, most_load_kw: Callable[[], Floats]) -> None:
        """import / most import + export / surplus <= steps, where import is paid for.

        A meter runs one way in a step. This is the convex hull of that choice, given the most that
        the buses can draw in each step. Without it all surplus would be exported and bought back.
        """
        site, periods, program = self._site, self._periods, self._program
        paid = self._price[self._sunny] < 0
        if not paid.any():
            return
        storage_kw = site.storage.spec.charge_kw if site.storage else 0.0
        most_kw = np.clip(site.other_kw + most_load_kw() + storage_kw, 0, site.limit_kw)
        # Each step's import is at most this share of its surplus that is not exported.
        slope = np.maximum.reduceat(most_kw / np.maximum(-site.other_kw, TINY), periods.edges[:-1])
        where = self._sunny[paid]
        surplus_kw = -periods.sums(site.other_kw)[where]
        rows = program.rows(len(where), -np.inf, slope[where] * surplus_kw)
        program.put(rows, self._imported[where], 1.0)
        program.put(rows, self._exported[paid], slope[where])

    def peak_kw(self) -> float:
        """At the optimum. Infinite where it costs nothing."""
        return float(self._program.values[self.peak[0]]) if self._site.peak_price else np.inf

    def stored_price(self) -> Floats:
        """What a kWh in the storage is worth in each step."""
        if not self._site.storage:
            return np.zeros(self._site.steps)
        return -self._program.duals[self._levels][self._periods.of_step]
