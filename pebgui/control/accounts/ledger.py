"""The energy accounts, minute by minute."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from pebgui.control.accounts.billing import Billing
from pebgui.control.forecasts.site import SiteForecast
from pebgui.control.logbook import Logbook
from pebgui.control.situation import IDLE_KW, Situation
from pebgui.domain.clock import HOUR, MINUTE, day_span, floor_time
from pebgui.domain.depot import Depot
from pebgui.domain.desk import TREND_SPAN
from pebgui.domain.records import Usage

CATCH_UP_KW = 10.0
CATCH_UP_SHARE = 0.05
"""The accounts move toward the meter's counter no faster than this, so that its catching up after
a silence does not look like a peak."""
COUNTER_RESET_KWH = 50.0
"""A counter that differs by more than this from the summed power has been reset or misread."""


class _Counter:
    """Makes summed power agree with the meter's energy counter, however coarsely that moves."""

    def __init__(self) -> None:
        self.kwh: float | None = None
        self._summed_kwh = self._owed_kwh = 0.0

    def correct(self, kwh: float, hours: float, counter_kwh: float | None) -> float:
        self._summed_kwh += kwh
        if counter_kwh is not None and counter_kwh != self.kwh:
            if self.kwh is not None and counter_kwh > self.kwh:
                error_kwh = counter_kwh - self.kwh - self._summed_kwh
                if abs(error_kwh) < COUNTER_RESET_KWH + self._summed_kwh / 2:
                    self._owed_kwh += error_kwh
            self.kwh, self._summed_kwh = counter_kwh, 0.0
        most_kwh = CATCH_UP_KW * hours + CATCH_UP_SHARE * kwh
        paid_kwh = max(-min(most_kwh, kwh), min(most_kwh, self._owed_kwh))
        self._owed_kwh -= paid_kwh
        return kwh + paid_kwh


@dataclass
class _OpenMinute:
    start: datetime
    end: datetime
    import_kwh: float = 0.0
    export_kwh: float = 0.0
    piles_kwh: float = 0.0
    storage_in_kwh: float = 0.0
    storage_out_kwh: float = 0.0
    wear_cost: float = 0.0
    pile_hours: float = 0.0
    storage_soc: float | None = None
    estimated: bool = False


class Ledger:
    """Adds up each cycle's powers into minutes of usage, for the bill, history and forecast."""

    def __init__(
        self, log: Logbook, billing: Billing, forecast: SiteForecast, past: Sequence[Usage]
    ) -> None:
        self.trend: tuple[Usage, ...] = ()
        self._log, self._billing, self._forecast = log, billing, forecast
        self._counter = _Counter()
        self._minute: _OpenMinute | None = None
        self._recent = [usage for usage in past if log.now - usage.start < 25 * HOUR]
        self._today = log.now, log.now
        self._cost_today = 0.0
        for usage in past:
            forecast.learn(usage)
        billing.move_to(log.now)
        for usage in self._recent:
            if billing.window[0] <= usage.start < billing.window[1]:
                billing.add(usage.start, usage.hours, usage.import_kwh)
        self._trim()

    def cost_today(self, depot: Depot, now: datetime) -> float:
        if not self._today[0] <= now < self._today[1]:
            start, end = self._today = day_span(
                now.astimezone(depot.site.zone).date(), depot.site.zone
            )
            self._cost_today = sum(_cost(u) for u in self._recent if start <= u.start < end)
        return self._cost_today

    def add(self, situation: Situation, counter_kwh: float | None) -> None:
        """Count the time since the cycle before, at the powers measured at its end."""
        now, hours = situation.now, situation.seconds / 3600
        grid_kw = situation.import_kw
        import_kwh = self._counter.correct(max(grid_kw, 0.0) * hours, hours, counter_kwh)
        start = now - hours * HOUR
        while start < now:
            boundary = floor_time(start, MINUTE) + MINUTE
            end = min(now, boundary)
            self._count(situation, start, end, import_kwh / hours, max(-grid_kw, 0.0))
            if end == boundary:
                self.close_minute()
            start = end
        self._billing.move_to(now)

    def interrupt(self) -> None:
        """There is a gap: what the meter counted in it belongs to no recorded minute."""
        self.close_minute()
        self._counter = _Counter()

    def close_minute(self) -> None:
        minute, self._minute = self._minute, None
        if minute is None:
            return
        price = self._forecast.price(minute.start)
        usage = Usage(
            **vars(minute),
            price_per_kwh=price.per_kwh,
            band=price.band,
            meter_kwh=self._counter.kwh,
        )
        self._log.record(usage)
        self._forecast.learn(usage)
        self._cost_today += _cost(usage)
        while self._recent and self._recent[-1].start >= usage.start:
            self._recent.pop()  # The clock has gone back.
        self._recent.append(usage)
        self._trim()

    def _trim(self) -> None:
        if self._recent:
            end = self._recent[-1].end
            del self._recent[: bisect_left(self._recent, end - 25 * HOUR, key=_start)]
            first = bisect_left(self._recent, end - TREND_SPAN, key=_start)
            self.trend = tuple(self._recent[first:])

    def _count(
        self, situation: Situation, start: datetime, end: datetime, in_kw: float, out_kw: float
    ) -> None:
        minute = self._minute = self._minute or _OpenMinute(start, end)
        hours, minute.end = (end - start) / HOUR, end
        self._billing.add(start, hours, in_kw * hours)
        minute.import_kwh += in_kw * hours
        minute.export_kwh += out_kw * hours
        minute.estimated |= not situation.metered
        for pile in situation.piles.values():
            if power_kw := pile.drawn_kw:
                minute.piles_kwh += power_kw * hours
                minute.pile_hours += hours * (power_kw > pile.paused_kw + IDLE_KW)
        if status := situation.storage:
            in_kwh = max(situation.storage_kw, 0.0) * hours
            minute.storage_in_kwh += in_kwh
            minute.storage_out_kwh += max(-situation.storage_kw, 0.0) * hours
            minute.wear_cost += (
                in_kwh * status.storage.charge_efficiency * status.storage.wear_per_kwh
            )
            minute.storage_soc = status.soc.value if status.online else None


def _start(usage: Usage) -> datetime:
    return usage.start


def _cost(usage: Usage) -> float:
    return usage.import_kwh * usage.price_per_kwh + usage.wear_cost
