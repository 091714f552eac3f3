"""The peak as the meter bills it: the highest mean over fixed intervals in a billing period."""

from collections.abc import Iterable
from datetime import date, datetime, timedelta

from pebgui.control.situation import STEP
from pebgui.domain.case import DemandWindow
from pebgui.domain.clock import DAY, HOUR, MINUTE
from pebgui.domain.costs import billed_peak_kw, window_start
from pebgui.domain.depot import Depot
from pebgui.domain.records import Usage
from pebgui.domain.snapshot import BillView
from pebgui.domain.tariff import DemandKind
from pebgui.domain.wiring import Role


class Billing:
    """The period's peak so far, the interval under way, and the peak that control holds to."""

    def __init__(self, depot: Depot, now: datetime) -> None:
        self.expected_peak_kw = 0.0
        """What a usual day needs. A period starts from this, since it will be reached anyway."""
        self.expected_for: date | None = None
        """The day for which that was found. None asks for it afresh."""
        self.window = now, now
        """The meter's interval that is under way."""
        self._kwh = self._hours = 0.0
        """What has been measured of it."""
        self._before_step = 0.0, 0.0
        self._peaks_kw: dict[datetime, float] = {}
        """By period, so that a clock that is wrong for a while loses nothing."""
        self._step_start: datetime | None = None
        self._meter, self._demand, self._zone = _meter(depot), depot.tariff.demand, depot.site.zone
        self.period = self._demand.period(now, self._zone)

    def configure(self, depot: Depot, now: datetime) -> None:
        """The peak so far stands, also if the period's first day is corrected."""
        if depot.tariff.demand.interval_min != self._demand.interval_min:
            self.window = now, now
        peak_kw, self._demand, self._zone = self.peak_kw, depot.tariff.demand, depot.site.zone
        self.period, self.expected_for = self._demand.period(now, self._zone), None
        self._peaks_kw[self.period[0]] = max(self.peak_kw, peak_kw)
        if _meter(depot) != self._meter:  # What a wrongly set meter read was never billed.
            self._meter, self._peaks_kw = _meter(depot), {}
            self._forget_window()

    def resume(self, bill: BillView) -> None:
        self._peaks_kw[bill.period_start] = bill.peak_kw
        self.expected_peak_kw = bill.target_peak_kw

    def recall(self, usage: Iterable[Usage]) -> None:
        """With no snapshot to resume from, the recorded minutes give the peak so far."""
        since = (minute for minute in usage if minute.start >= self.period[0])
        self._peaks_kw[self.period[0]] = billed_peak_kw(since, self._demand, self._zone)

    def enter_peak(self, peak_kw: float) -> None:
        """A false peak may lie in the interval under way, so that is forgotten too."""
        self._peaks_kw[self.period[0]], self.expected_for = peak_kw, None
        self._forget_window()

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
            self._forget_window()
            self.period = self._demand.period(now, self._zone)
        step_start = now - (now - self.window[0]) % STEP
        if step_start != self._step_start:
            self._step_start, self._before_step = step_start, (self._kwh, self._hours)

    def add(self, start: datetime, hours: float, import_kwh: float) -> None:
        """Count energy that was imported from `start` on, within one clock minute."""
        self.move_to(start)
        self._kwh, self._hours = self._kwh + import_kwh, self._hours + hours
        mean_kw = self._kwh * 60 / self._demand.interval_min
        self._peaks_kw[self.period[0]] = max(self.peak_kw, mean_kw)

    def interval(
        self, now: datetime, kw: float, seconds: float
    ) -> tuple[datetime, datetime, float]:
        """The start and end of the interval under way, and the kWh that it has imported so far.

        The last `seconds`, at `kw`, have not been booked yet: the accounts come after the commands.
        """
        start = window_start(now, self._demand, self._zone)
        kwh, hours = (self._kwh, self._hours) if start == self.window[0] else (0.0, 0.0)
        unbooked_hours = min(seconds / 3600, (now - start) / HOUR)
        kwh = self._with_unmeasured(kwh + kw * unbooked_hours, hours + unbooked_hours, now - start)
        return start, start + self._demand.interval_min * MINUTE, kwh

    def demand_window(self, step_start: datetime) -> DemandWindow:
        elapsed = step_start - self.window[0]
        kwh = self._with_unmeasured(*self._before_step, elapsed)
        return DemandWindow(
            steps=(self.window[1] - self.window[0]) // STEP,
            elapsed_steps=elapsed // STEP,
            elapsed_mean_kw=round(kwh / (elapsed / HOUR), 1) if elapsed else 0.0,
        )

    def _with_unmeasured(self, kwh: float, hours: float, elapsed: timedelta) -> float:
        """Time that was not measured is taken to have used up its whole share of the target."""
        return kwh + self.target_kw * max(0.0, elapsed / HOUR - hours)

    def _forget_window(self) -> None:
        self._kwh = self._hours = 0.0
        self._before_step = 0.0, 0.0


def _meter(depot: Depot) -> tuple[str, bool] | None:
    """The settings that decide what the meter's registers mean. Its line and address do not."""
    meter = depot.wiring.only(Role.METER) if depot.wiring else None
    return (meter.profile, meter.invert_power) if meter else None
