"""The last defence: values that cannot be true stop an import, unless the user insists."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from statistics import median

from pebgui.domain.depot import Depot
from pebgui.domain.errors import InputError
from pebgui.domain.series import SeriesKind
from pebgui.domain.timetable import DayType, Duty
from pebgui.importing import starter
from pebgui.importing.questions import counted, listed
from pebgui.importing.series.reader import SeriesImport
from pebgui.importing.series.units import currency_code

OVER_CONNECTION = 2
"""Solar power and storage behind the meter let a site pass its connection, but not by so much."""
LARGEST_SITE_KW = 50_000
"""Stands in for a connection that is not known. The largest depots draw less than half of it."""
DEARER, CHEAPER, SPIKE = 20, 50, 500
"""Times the tariff. Markets stay within these, and a slip of the unit is 100 or 1,000."""
_DEAR_PER_KWH = {
    3: "EUR GBP USD CHF AUD NZD CAD SGD BGN",
    20: "CNY SEK NOK DKK PLN RON BRL HKD",
    75: "CZK INR TWD ZAR MXN",
    1000: "HUF JPY ISK",
}
"""No market's usual price is near these."""
AIR_C = (-60, 60)
"""No town with buses has been colder or hotter."""
SPEED_KMH = (1, 130)
"""A duty's mean speed, its pauses included."""
KWH_PER_KM = (0.2, 6)
"""From a minibus in spring to a double-articulated bus in frost."""
MEAN_KW = 400
"""What no bus uses, hour after hour."""
_SHORTEST_KM = 10
"""On shorter duties, rounded minutes and kWh give wild ratios."""


def require_plausible(name: str, objections: Sequence[str], insist: bool) -> None:
    if objections and not insist:
        raise InputError(f"{name}: {' '.join(objections)} If the values are right, give --insist.")


def series_objections(found: SeriesImport, depot: Depot | None) -> list[str]:
    values = [interval.value for interval in found.intervals]
    if found.kind is SeriesKind.PRICES:
        return list(_of_prices(found, values, depot))
    if found.kind is SeriesKind.TEMPERATURE:
        return list(_of_temperatures(values))
    return list(_of_power(values, depot.site.grid_limit_kw if depot else None))


def _of_power(values: list[float], limit_kw: float | None) -> Iterator[str]:
    most_kw = OVER_CONNECTION * limit_kw if limit_kw else LARGEST_SITE_KW
    if not (over := sum(abs(value) > most_kw for value in values)):
        return
    bound = f"the connection's {limit_kw:,.0f} kW" if limit_kw else "what any depot draws"
    cause = "Check the unit (--unit), the column (--column) and the ratio (--ratio)."
    if over < len(values) / 20:
        cause = f"That is so in {counted(over, 'interval')} only: look for a faulty reading."
    elif sum(b > a for a, b in pairwise(values)) > 4 * sum(b < a for a, b in pairwise(values)):
        cause = "The values keep rising, as a meter's running total in kWh does (--readings)."
    yield f"It reaches {max(values, key=abs):,.0f} kW, far above {bound}. {cause}"


def _of_prices(found: SeriesImport, values: list[float], depot: Depot | None) -> Iterator[str]:
    usual, highest = median(values), max(map(abs, values))
    own = currency_code(depot.site.currency) if depot else ""
    currency = own if found.mapping.rate != 1 else found.currency or own
    bands = [band.price_per_kwh for band in depot.tariff.bands] if depot else []
    if bands == [starter.STAND_IN_PRICE] or currency != own:
        bands = []
    bands = [price for price in bands if price > 0]
    dear = next((most for most, codes in _DEAR_PER_KWH.items() if currency in codes.split()), None)
    check = "Check the unit (--unit)."
    if bands and usual > DEARER * max(bands):
        yield f"The usual price is {usual:g} per kWh, against the tariff's {max(bands):g}. {check}"
    elif bands and highest < min(bands) / CHEAPER:
        yield f"No price is over {highest:g} per kWh, against the tariff's {min(bands):g}. {check}"
    elif dear and usual > dear:
        yield f"The usual price comes to {usual:g} {currency} per kWh. {check}"
    elif bands and highest > SPIKE * max(bands):
        yield f"One price comes to {highest:g} per kWh. It may stand for a missing value."


def _of_temperatures(values: list[float]) -> Iterator[str]:
    if odd := [value for value in values if not AIR_C[0] <= value <= AIR_C[1]]:
        cause = "Check the unit (--unit) and the column (--column)."
        if len(set(odd)) == 1 and len(odd) < len(values):
            cause = "It may stand for a missing value: empty those cells."
        yield f"The temperature comes to {max(odd, key=abs):g} °C. {cause}"


def timetable_objections(day_types: Sequence[DayType]) -> list[str]:
    duties = [duty for kind in day_types for duty in kind.all_duties()]
    speeds = [(duty, duty.km / _hours(duty)) for duty in duties if duty.km]
    are_slow = bool(speeds) and median(speed for _, speed in speeds) < SPEED_KMH[0]
    far = [duty for duty in duties if (duty.km or 0) >= _SHORTEST_KM]
    uses = [(duty, duty.kwh / duty.km) for duty in far if duty.km and duty.kwh is not None]
    powers = [(duty, duty.kwh / _hours(duty)) for duty in duties if duty.kwh and not duty.km]
    distances = (
        "Check the distances' unit (--unit), and the columns of times and distances (--map)."
    )
    energies = "The column may hold the energy that is left, a percentage or Wh (--map)."
    checks = (
        (
            [(d, v) for d, v in speeds if v > SPEED_KMH[1] and (d.km or 0) >= _SHORTEST_KM],
            "km/h",
            distances,
        ),
        (speeds if are_slow else [], "km/h", distances),
        (
            [(d, v) for d, v in uses if not KWH_PER_KM[0] <= v <= KWH_PER_KM[1]],
            "kWh per km",
            energies,
        ),
        ([(d, v) for d, v in powers if v > MEAN_KW], "kWh an hour", energies),
    )
    return [
        f"No bus can drive {counted(len(odd), 'duty', 'duties')} as written: "
        f"{listed((f'duty {duty.id} at {value:,.1f} {unit}' for duty, value in odd), 3)}. {cause}"
        for odd, unit, cause in checks
        if odd
    ]


def _hours(duty: Duty) -> float:
    return (duty.back - duty.out) / 60
