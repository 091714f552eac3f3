"""Making a report. It reads one day at a time, so that a year needs little memory."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from itertools import groupby

from pebgui.domain.alarms import EventKind
from pebgui.domain.clock import HOUR, MINUTE, day_span
from pebgui.domain.costs import put_by_kwh, stored_kwh_price, window_start
from pebgui.domain.depot import Depot
from pebgui.domain.errors import InputError
from pebgui.domain.history import History
from pebgui.domain.progress import Progress, no_progress
from pebgui.domain.records import Journey, Usage
from pebgui.domain.snapshot import Snapshot, Source
from pebgui.review.incidents import came_back_low
from pebgui.review.report.figures import (
    BusUse,
    MeterInterval,
    Period,
    PileUse,
    Report,
    ReportDay,
    Sums,
)
from pebgui.review.report.meter import MeterCheck
from pebgui.review.report.uncoordinated import UncoordinatedDepot

_CHARGE_EVENTS = (EventKind.CHARGE_START, EventKind.CHARGE_END)


def build_report(
    history: History, first: date, last: date, progress: Progress = no_progress
) -> Report:
    """Of the site's calendar days `first` to `last`, both included."""
    if last < first:
        raise InputError(f"The report would end on {last}, before it starts on {first}.")
    if (extent := history.extent()) is None:
        raise InputError("Nothing has been recorded yet.")
    zone = history.depot_at(extent[1]).site.zone
    oldest, newest = (when.astimezone(zone).date() for when in extent)
    begin = max(first, oldest)
    count = (min(last, newest) - begin).days + 1
    builder = _Builder(history)
    for index in range(-1, count) if count > 0 else ():
        progress((index + 1) / (count + 1))
        day = begin + timedelta(days=index)
        if index < 0:
            builder.warm_up(*day_span(day, zone))
        else:
            builder.add_day(day, *day_span(day, zone))
    if not builder.days:
        asked = f"on {first}" if first == last else f"from {first} to {last}"
        raise InputError(
            f"Nothing was recorded {asked}. The history runs from {oldest} to {newest}."
        )
    return builder.report(first, last)


class _Builder:
    def __init__(self, history: History) -> None:
        self.days: list[ReportDay] = []
        self._history = history
        self._depots: dict[date, Depot] = {}
        self._ends: dict[date, datetime] = {}
        self._uncoordinated = UncoordinatedDepot()
        self._hours_in_days = 0.0
        self._meter = MeterCheck()
        self._bands: defaultdict[str, Sums] = defaultdict(Sums)
        self._intervals: list[MeterInterval] = []
        self._buses: defaultdict[str, BusUse] = defaultdict(BusUse)
        self._piles: defaultdict[int, PileUse] = defaultdict(PileUse)
        self._charging: dict[int, datetime] = {}
        self._short: list[Journey] = []
        self._low: list[Journey] = []

    def warm_up(self, start: datetime, end: datetime) -> None:
        """The day before gives the counter's reading, and what was under way at midnight."""
        usage, depot = self._history.usage(start, end), self._history.depot_at(end)
        self._uncoordinated.run(depot, usage, self._history.journeys(start, end))
        self._add_charges(usage, start, end)
        self._piles.clear()
        if usage and usage[-1].end == end:
            self._meter.add(usage[-1])

    def add_day(self, day: date, start: datetime, end: datetime) -> None:
        if not (usage := self._history.usage(start, end)):
            return
        self._ends[day] = usage[-1].end
        self._hours_in_days += (end - start) / HOUR
        depot = self._depots[day] = self._history.depot_at(usage[-1].start)
        journeys = self._history.journeys(start, end)
        uncoordinated_kwh = self._uncoordinated.run(depot, usage, journeys)
        windows: defaultdict[datetime, Sums] = defaultdict(Sums)
        for minute, kwh in zip(usage, uncoordinated_kwh, strict=True):
            window = window_start(minute.start, depot.tariff.demand, depot.site.zone)
            windows[window].add_minute(minute, kwh)
            self._bands[minute.band].add_minute(minute, kwh)
            self._meter.add(minute)
        length = depot.tariff.demand.interval_min * MINUTE
        intervals = [_interval(begins, length, sums) for begins, sums in windows.items()]
        self._intervals += intervals

        sums = sum(windows.values(), Sums())
        gained_kwh = put_by_kwh(usage, depot.storage) - sum(uncoordinated_kwh)
        sums.stored_value = gained_kwh * stored_kwh_price(usage)
        sums.pile_hours_available = sums.hours * len(depot.piles)
        if storage := depot.storage:
            stored_kwh = sums.storage_in_kwh * storage.charge_efficiency
            sums.storage_cycles = stored_kwh / storage.capacity_kwh
        digest = self._history.digest(start, end)
        sums.alarms, sums.overrides = digest.alarms, digest.overrides
        sums.moves = digest.moves
        sums.move_cost = digest.moves * depot.crew.move_cost if depot.crew else 0.0
        self._add_journeys(depot, journeys, sums)
        self._add_charges(usage, start, end)
        peak = max(intervals, key=lambda interval: interval.grid_kw)
        self.days.append(ReportDay(day, sums, peak, max(i.uncoordinated_kw for i in intervals)))

    def _add_journeys(self, depot: Depot, journeys: list[Journey], sums: Sums) -> None:
        for journey in journeys:
            use = self._buses[journey.bus]
            use.driven_kwh += journey.timetable_kwh if journey.kwh is None else journey.kwh
            for counts in (use, sums):
                counts.departures += 1
                counts.short_departures += journey.short_kwh > 0
            if journey.short_kwh > 0:
                self._short.append(journey)
            if (soc := journey.soc_in) is not None:
                use.lowest_soc = soc if use.lowest_soc is None else min(use.lowest_soc, soc)
            if came_back_low(journey, depot):
                sums.arrivals_below_min_soc += 1
                self._low.append(journey)

    def _add_charges(self, usage: list[Usage], start: datetime, end: datetime) -> None:
        """A charge counts for the time that control saw of it."""
        runs = list(_unbroken(usage))

        def count_until(pile: int, until: datetime) -> None:
            if since := self._charging.pop(pile, None):
                seen = (min(until, last) - max(since, first) for first, last in runs)
                self._piles[pile].hours += sum(max(span / HOUR, 0) for span in seen)

        for event in self._history.events(start, end, kinds=_CHARGE_EVENTS):
            if event.pile is not None:
                count_until(event.pile, event.at)
                if event.kind is EventKind.CHARGE_START:
                    self._charging[event.pile] = event.at
                    self._piles[event.pile].charges += 1
        for pile in list(self._charging):
            count_until(pile, end)
            self._charging[pile] = end

    def _periods(self) -> Iterator[Period]:
        """Also lays each period's demand charge on its days."""

        def period_start(day: ReportDay) -> datetime:
            depot = self._depots[day.day]
            return depot.tariff.demand.period(day.peak.start, depot.site.zone)[0]

        for start, group in groupby(self.days, key=period_start):
            days = list(group)
            peak = max((day.peak for day in days), key=lambda interval: interval.grid_kw)
            uncoordinated_kw = max(day.uncoordinated_peak_kw for day in days)
            for day in days:
                depot = self._depots[day.day]
                daily = depot.tariff.demand.daily_price_per_kw(day.peak.start, depot.site.zone)
                begins, ends = day_span(day.day, depot.site.zone)
                per_kw = daily * (day.sums.hours * HOUR / (ends - begins))
                day.sums.demand_cost = peak.grid_kw * per_kw
                day.sums.uncoordinated_demand_cost = uncoordinated_kw * per_kw
            closing = self._closing(days[-1])
            cost = sum(day.sums.demand_cost for day in days)
            billed_kw = closing.bill.peak_kw if closing else None
            yield Period(start, peak, uncoordinated_kw, cost, billed_kw)

    def _closing(self, day: ReportDay) -> Snapshot | None:
        return self._history.snapshot_at(self._ends[day.day] - timedelta(microseconds=1))

    def report(self, first: date, last: date) -> Report:
        periods = tuple(self._periods())
        depot = self._depots[self.days[-1].day]
        start = day_span(self.days[0].day, depot.site.zone)[0]
        end = day_span(self.days[-1].day, depot.site.zone)[1]
        total = sum((day.sums for day in self.days), Sums())
        closing = self._closing(self.days[-1])
        simulated = closing.source is Source.SIMULATION if closing else depot.wiring is None
        return Report(
            depot=depot,
            first=first,
            last=last,
            simulated=simulated,
            total=total,
            days=tuple(self.days),
            bands=dict(sorted(self._bands.items(), key=lambda b: b[1].mean_price_per_kwh or 0)),
            periods=periods,
            intervals=tuple(self._intervals),
            buses={bus.id: BusUse() for bus in depot.buses} | self._buses,
            piles={pile.number: PileUse() for pile in depot.piles} | self._piles,
            short_journeys=tuple(self._short),
            low_journeys=tuple(self._low),
            alarms=tuple(self._history.events(start, end, kinds=[EventKind.ALARM])),
            overrides=tuple(self._history.overrides(start, end)),
            meter=self._meter,
            notes=tuple(self._notes(total, (last - first).days + 1, simulated)),
        )

    def _notes(self, total: Sums, days_asked: int, simulated: bool) -> Iterator[str]:
        meter = self._meter
        hours = self._hours_in_days + 24 * (days_asked - len(self.days))
        if total.hours < hours - 0.1:
            yield f"Only {total.hours:,.1f} of these {hours:,.0f} hours were recorded."
        if total.hours < 22:
            yield "Part of a day says little of the saving, since charging moves between hours."
        if meter.agrees is False:
            yield (
                f"The recorded energy differs from the meter's counter by "
                f"{meter.recorded_kwh - meter.counted_kwh:+,.1f} kWh. Check the meter's scaling."
            )
        if meter.unrecorded_kwh >= 0.5 and not simulated:
            yield f"The meter counted {meter.unrecorded_kwh:,.0f} kWh more in gaps of the record."
        if meter.resets and not simulated:  # A simulated meter starts from zero in every run.
            yield "The meter's counter was reset or replaced, and is not compared across that."
        if silent_min := total.estimated_hours * 60:
            yield f"The meter was silent in {silent_min:,.0f} min, whose energy is estimated."
        if len(currencies := {depot.site.currency for depot in self._depots.values()}) > 1:
            yield f"The currency changed ({', '.join(sorted(currencies))}). Nothing is converted."


def _interval(start: datetime, length: timedelta, sums: Sums) -> MeterInterval:
    hours = max(length / HOUR, sums.hours)  # More, where the clock went back and ran it twice.
    powers_kw = sums.import_kwh / hours, sums.uncoordinated_kwh / hours
    price = sums.price_hours / sums.hours
    return MeterInterval(
        start, start + length, sums.import_kwh, sums.energy_cost, *powers_kw, price
    )


def _unbroken(usage: list[Usage]) -> Iterator[tuple[datetime, datetime]]:
    first = 0
    for index, minute in enumerate(usage, 1):
        if index == len(usage) or usage[index].start != minute.end:
            yield usage[first].start, minute.end
            first = index
