"""Fits a series that has been read to a depot: which days it is for, and what it changes."""

from dataclasses import replace
from datetime import UTC, date, tzinfo

from pebgui.domain.depot import Depot
from pebgui.domain.errors import InputError
from pebgui.domain.series import Interval, SeriesKind
from pebgui.domain.tariff import PriceFolder
from pebgui.importing.questions import counted
from pebgui.importing.series.reader import SeriesImport
from pebgui.importing.series.units import currency_code
from pebgui.importing.tables.moments import YEARS

WATCHED = {SeriesKind.PRICES: "watch", SeriesKind.TEMPERATURE: "temperature_watch"}
"""The kinds that a watched folder can bring, and the tariff's setting for each."""


def days_of(found: SeriesImport) -> tuple[date, date]:
    """Its first and last day, on its own clock."""
    first, last = found.intervals[0], found.intervals[-1]
    return first.start.astimezone(found.zone).date(), last.start.astimezone(found.zone).date()


def moved(found: SeriesImport, from_day: date | None, to_day: date, zone: tzinfo) -> SeriesImport:
    """Shift it by whole days, keeping each value's time of day on the depot's clock."""
    first, last = days_of(found)
    from_day = from_day or first
    if not first <= from_day <= last:
        raise InputError(f"{found.source}: it runs from {first} to {last}, without {from_day}")
    if to_day.year not in YEARS:
        raise InputError(f"values cannot be moved to the year {to_day.year}")
    intervals: list[Interval] = []
    for interval in found.intervals:
        wall = interval.start.astimezone(found.zone).replace(tzinfo=zone) + (to_day - from_day)
        start = wall.astimezone(UTC)
        if not intervals or start >= intervals[-1].end:
            intervals.append(
                Interval(start, start + (interval.end - interval.start), interval.value)
            )
    note = f"Moved so that {from_day} falls on {to_day}, at the same times of day in {zone}."
    if lost := len(found.intervals) - len(intervals):
        note += f" Clock changes left no room for {counted(lost, 'interval')}."
    return replace(found, intervals=tuple(intervals), zone=zone, warnings=(*found.warnings, note))


def doubts(found: SeriesImport, depot: Depot, today: date) -> list[str]:
    """What the depot's people should know before they rely on it."""
    notes = []
    # Past temperatures are of use as they are: consumption is learnt against them.
    if (last := days_of(found)[1]) < today and found.kind is not SeriesKind.TEMPERATURE:
        notes.append(f"It ends on {last}. To plan with it, move it to today (--move-to).")
    if found.kind is SeriesKind.SOLAR and found.mean < 0:
        notes.append("The values are mostly negative. Solar power is positive when it generates.")
    if found.kind is not SeriesKind.PRICES:
        return notes
    currency = currency_code(depot.site.currency)
    if found.currency not in ("", currency) and found.mapping.rate == 1:
        notes.append(
            f"The prices are in {found.currency} and the depot counts in {currency}. "
            "They were not converted (--rate)."
        )
    return notes


def paying_market_prices(depot: Depot) -> Depot:
    return depot.but(tariff=depot.tariff.but(market=True))


def watching(depot: Depot, folder: str, found: SeriesImport) -> Depot:
    """With that folder watched for files like the one that was read."""
    key = WATCHED[found.kind]
    before = getattr(depot.tariff, key) or PriceFolder(folder=folder)
    watch = before.but(folder=folder, mapping=found.mapping)
    return depot.but(tariff=depot.tariff.but(**{key: watch}))
