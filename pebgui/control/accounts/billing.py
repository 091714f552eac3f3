"""The peak as the meter bills it: the highest mean over fixed intervals in a billing period."""

from datetime import datetime

from pebgui.control.situation import STEP
from pebgui.domain.case import DemandWindow
from pebgui.domain.clock import DAY, HOUR, MINUTE
from pebgui.domain.costs import window_start
from pebgui.domain.depot import Depot
from pebgui.domain.snapshot import BillView
from pebgui.domain.tariff import DemandKind
from pebgui.domain.wiring import Device, Role


class Billing:
    def __init__(self, depot: Depot, now: datetime) -> None:
        self.expected_peak_kw = 0.0
        """What a usual day needs. A period starts from this, since it will be reached anyway."""
        self.window_kwh = self._kwh_before_step = 0.0
        self.window = now, now
        self._peaks_kw: dict[datetime, float] = {}
        """By period, so that a clock that is wrong for a while loses nothing."""
        self._step_start: datetime | None = None
        self._meter = _meter(depot)
        self.configure(depot, now)

    def configure(self, depot: Depot, now: datetime) -> None:
        self._demand, self._zone = depot.tariff.demand, depot.site.zone
        self.period = self._demand.period(now, self._zone)
        if _meter(depot) != self._meter:  # What a wrongly set meter read was never billed.
            self._meter, self._peaks_kw, self.window_kwh = _meter(depot), {}, 0.0

    def resume(self, bill: BillView) -> None:
        self._peaks_kw[bill.period_start] = bill.peak_kw
        self.expected_peak_kw = bill.target_peak_kw

    @property
    def peak_kw(self) -> float:
        return self._peaks_kw.get(self.period[0], 0.0)

    @property
    def target_kw(self) -> float:
        return max(self.peak_kw, self.expected_peak_kw)

    @property
    def price_per_kw(self) -> float:
        """What a new peak really costs: the whole period's price."""
        return self._demand.period_price_per_kw

    def daily_price_per_kw(self, now: datetime) -> float:
        """What a kW of peak must save on each day that it serves, to pay.

        Late in a month there are few such days. A connection's capacity serves for good.
        """
        if self._demand.kind is DemandKind.CAPACITY or not self.peak_kw:
            return self._demand.daily_price_per_kw(now, self._zone)
        return self.price_per_kw / max(1.0, (self.period[1] - now) / DAY)

    def move_to(self, now: datetime) -> None:
        if not self.window[0] <= now < self.window[1]:
            start = window_start(now, self._demand, self._zone)
            self.window = start, start + self._demand.interval_min * MINUTE
            self.window_kwh = self._kwh_before_step = 0.0
            self.period = self._demand.period(now, self._zone)
        step_start = now - (now - self.window[0]) % STEP
        if step_start != self._step_start:
            self._step_start, self._kwh_before_step = step_start, self.window_kwh

    def add(self, start: datetime, import_kwh: float) -> None:
        """Count energy that was imported from `start` on, within one clock minute."""
        self.move_to(start)
        self.window_kwh += import_kwh
        mean_kw = self.window_kwh * 60 / self._demand.interval_min
        self._peaks_kw[self.period[0]] = max(self.peak_kw, mean_kw)

    def demand_window(self, step_start: datetime) -> DemandWindow:
        elapsed = step_start - self.window[0]
        return DemandWindow(
            steps=(self.window[1] - self.window[0]) // STEP,
            elapsed_steps=elapsed // STEP,
            elapsed_mean_kw=round(self._kwh_before_step / (elapsed / HOUR), 1) if elapsed else 0.0,
        )


def _meter(depot: Depot) -> Device | None:
    return depot.wiring.only(Role.METER) if depot.wiring else None
