"""A report as plain tables, which the screen, the terminal and every file format show alike."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime

from pebgui.domain.actions import Override
from pebgui.review.report.figures import Report, Sums


@dataclass(frozen=True, slots=True)
class Number:
    value: float | None
    decimals: int = 0


Entry = str | Number | date | datetime | None
"""Text is never to be read as a formula or markup. Times are the site's."""


@dataclass(frozen=True, slots=True)
class Sheet:
    key: str
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Entry]]
    empty: str = ""
    """What to say when it has no rows."""

    def is_numeric(self, column: int) -> bool:
        return bool(self.rows) and isinstance(self.rows[0][column], Number)


def shown(entry: Entry) -> str:
    if isinstance(entry, Number) and entry.value is not None:
        return f"{entry.value:z,.{entry.decimals}f}".replace("-", "−")
    if isinstance(entry, datetime):
        return f"{entry:%Y-%m-%d %H:%M}"
    return str(entry) if isinstance(entry, str | date) else "–"


def title(report: Report) -> str:
    span = f"{report.first}" if report.first == report.last else f"{report.first} to {report.last}"
    return f"{report.depot.site.name}, {span}" + (" (simulated)" if report.simulated else "")


METHOD = (
    "Uncoordinated charging is a model: the recorded trips, other load and prices, with each bus "
    "charged to full on arrival, modulated piles sharing the power equally, and no storage.",
    "Stored energy is what buses and storage gained or lost against that model, at the price of "
    "each day's cheapest quarter.",
    "The demand charge is the report's own peak in each billing period, for the recorded share of "
    "that period.",
)


def sheets(report: Report) -> list[Sheet]:
    """The last, `intervals`, is long: it is for checking against a bill in a spreadsheet."""
    figures = _summary, _saving, _bands, _demand, _days, _buses, _piles
    return [make(report) for make in (*figures, _short, _low, _alarms, _overrides, _intervals)]


def sheets_to_read(report: Report) -> list[Sheet]:
    """Without `intervals`, and silent on a storage that is not there. Files keep every row."""
    summary, saving, *others, _ = sheets(report)
    if not report.has_storage:
        summary, saving = (
            replace(sheet, rows=[row for row in sheet.rows if "storage" not in str(row[0]).lower()])
            for sheet in (summary, saving)
        )
    return [summary, saving, *others]


def _percent(share: float | None, decimals: int = 1) -> Number:
    return Number(None if share is None else 100 * share, decimals)


def _local(when: datetime | None, report: Report) -> datetime | None:
    return when and when.astimezone(report.depot.site.zone)


def _summary(report: Report) -> Sheet:
    total, meter, currency = report.total, report.meter, report.depot.site.currency
    compared = meter.agrees is not None
    moves = [
        ("Moves by the crew", Number(total.moves), ""),
        ("Their cost, not in the total", Number(total.move_cost, 2), currency),
    ]
    rows: list[Sequence[Entry]] = [
        ("Total cost", Number(total.cost, 2), currency),
        ("Energy cost", Number(total.energy_cost, 2), currency),
        ("Storage wear", Number(total.wear_cost, 2), currency),
        ("Demand charge", Number(total.demand_cost, 2), currency),
        ("Saving against uncoordinated charging", Number(total.saving, 2), currency),
        ("Mean price paid", Number(total.mean_price_per_kwh, 4), f"{currency}/kWh"),
        ("Peak", Number(report.peak.grid_kw, 1), "kW"),
        ("Departures", Number(total.departures), ""),
        ("Departures ready", Number(total.departures - total.short_departures), ""),
        ("Arrivals below the minimum SOC", Number(total.arrivals_below_min_soc), ""),
        *(moves if report.depot.crew or total.moves else ()),
        ("Pile use", _percent(total.pile_use), "%"),
        ("Storage cycles", Number(total.storage_cycles, 2), ""),
        ("Alarms", Number(total.alarms), ""),
        ("Overrides", Number(total.overrides), ""),
        ("Imported", Number(total.import_kwh, 1), "kWh"),
        ("Exported", Number(total.export_kwh, 1), "kWh"),
        ("To the piles", Number(total.piles_kwh, 1), "kWh"),
        ("To the other load, less solar", Number(total.other_kwh, 1), "kWh"),
        ("Into the storage", Number(total.storage_in_kwh, 1), "kWh"),
        ("Out of the storage", Number(total.storage_out_kwh, 1), "kWh"),
        ("Meter check: counted", Number(meter.counted_kwh if compared else None, 1), "kWh"),
        ("Meter check: recorded", Number(meter.recorded_kwh if compared else None, 1), "kWh"),
        ("Meter check: difference", _percent(meter.difference, 3), "%"),
        ("Time recorded", Number(total.hours, 1), "h"),
    ]
    return Sheet("summary", "Summary", ("Figure", "Value", "Unit"), rows)


def _saving(report: Report) -> Sheet:
    total, currency = report.total, report.depot.site.currency
    pairs = [
        (f"Energy ({currency})", total.energy_cost, total.uncoordinated_energy_cost),
        (f"Storage wear ({currency})", total.wear_cost, 0.0),
        (f"Demand charge ({currency})", total.demand_cost, total.uncoordinated_demand_cost),
        (f"Stored energy ({currency})", -total.stored_value, 0.0),
        (f"Like for like ({currency})", total.cost - total.stored_value, total.uncoordinated_cost),
        ("Peak (kW)", report.peak.grid_kw, report.uncoordinated_peak_kw),
    ]
    rows = [(name, Number(a, 2), Number(b, 2), Number(b - a, 2)) for name, a, b in pairs]
    return Sheet("saving", "Saving", ("Figure", "Recorded", "Uncoordinated", "Saved"), rows)


def _bands(report: Report) -> Sheet:
    currency = report.depot.site.currency
    columns = (
        *("Band", "Hours", "Imported (kWh)", "To piles (kWh)"),
        *(f"Mean price ({currency}/kWh)", f"Cost ({currency})"),
    )
    rows = [
        (
            *(name, Number(sums.hours, 1), Number(sums.import_kwh, 1), Number(sums.piles_kwh, 1)),
            *(Number(sums.mean_price_per_kwh, 4), Number(sums.energy_cost, 2)),
        )
        for name, sums in (*report.bands.items(), ("Total", report.total))
    ]
    return Sheet("bands", "Tariff bands", columns, rows)


def _demand(report: Report) -> Sheet:
    columns = (
        *("Billing period from", "Peak (kW)", "At", "Period's peak so far (kW)"),
        f"Charge ({report.depot.site.currency})",
    )
    rows = [
        (
            period.start.astimezone(report.depot.site.zone).date(),
            *(Number(period.peak.grid_kw, 1), _local(period.peak.start, report)),
            *(Number(period.billed_peak_kw, 1), Number(period.demand_cost, 2)),
        )
        for period in report.periods
    ]
    return Sheet("demand", "Demand", columns, rows)


def _days(report: Report) -> Sheet:
    currency = report.depot.site.currency
    columns = (
        *("Day", "Hours", "Imported (kWh)", "Peak (kW)", f"Cost ({currency})"),
        *(f"Saving ({currency})", "Departures", "Short", "Alarms", "Overrides"),
    )

    def row(name: Entry, sums: Sums, peak_kw: float) -> Sequence[Entry]:
        counts = sums.departures, sums.short_departures, sums.alarms, sums.overrides
        energy = Number(sums.hours, 1), Number(sums.import_kwh, 1), Number(peak_kw, 1)
        return name, *energy, Number(sums.cost, 2), Number(sums.saving, 2), *map(Number, counts)

    rows = [row(day.day, day.sums, day.peak.grid_kw) for day in report.days]
    return Sheet("days", "Days", columns, [*rows, row("Total", report.total, report.peak.grid_kw)])


def _buses(report: Report) -> Sheet:
    columns = "Bus", "Departures", "Short", "Driven (kWh)", "Lowest SOC on arrival (%)"
    rows = [
        (
            *(bus, Number(use.departures), Number(use.short_departures)),
            *(Number(use.driven_kwh), _percent(use.lowest_soc)),
        )
        for bus, use in report.buses.items()
    ]
    return Sheet("buses", "Buses", columns, rows, "The depot has no buses.")


def _piles(report: Report) -> Sheet:
    hours = report.total.hours
    rows = [
        (f"Pile {pile}", Number(use.charges), Number(use.hours, 1), _percent(use.hours / hours))
        for pile, use in sorted(report.piles.items())
    ]
    columns = "Pile", "Charges", "Charging (h)", "Use (%)"
    return Sheet("piles", "Piles", columns, rows, "The depot has no piles.")


def _short(report: Report) -> Sheet:
    columns = "Left", "Bus", "Route", "Short (kWh)", "SOC out (%)", "SOC back (%)"
    rows = [
        (
            *(_local(journey.departed, report), journey.bus, journey.route),
            *(Number(journey.short_kwh, 1), _percent(journey.soc_out), _percent(journey.soc_in)),
        )
        for journey in report.short_journeys
    ]
    return Sheet("short", "Short departures", columns, rows, "No bus left short.")


def _low(report: Report) -> Sheet:
    columns = "Back", "Bus", "Route", "SOC out (%)", "SOC back (%)", "Used (kWh)", "Timetable (kWh)"
    rows = [
        (
            *(_local(journey.arrived, report), journey.bus, journey.route),
            *(_percent(journey.soc_out), _percent(journey.soc_in)),
            *(Number(journey.kwh), Number(journey.timetable_kwh)),
        )
        for journey in report.low_journeys
    ]
    return Sheet("low", "Low arrivals", columns, rows, "No bus came back below its minimum SOC.")


def _alarms(report: Report) -> Sheet:
    rows = [(_local(alarm.at, report), alarm.text) for alarm in report.alarms]
    return Sheet("alarms", "Alarms", ("Raised", "Alarm"), rows, "No alarm was raised.")


def _overrides(report: Report) -> Sheet:
    rows = [
        (
            *(_local(record.override.since, report), _local(record.ended, report)),
            *(_described(record.override), record.override.by, record.override.reason),
        )
        for record in report.overrides
    ]
    columns = "From", "Until", "Override", "By", "Reason"
    return Sheet("overrides", "Overrides", columns, rows, "No override was in force.")


def _described(override: Override) -> str:
    parts: Iterable[str | None] = (
        None if override.pile is None else f"pile {override.pile}",
        *(override.bus, override.other_bus),
        None if override.minutes is None else f"{override.minutes} min",
        None if override.power_kw is None else f"{override.power_kw:,.0f} kW",
        None if override.percent is None else f"{override.percent}% more",
    )
    name = override.kind.replace("-", " ").capitalize()
    return f"{name}: {', '.join(filter(None, parts))}".removesuffix(": ")


def _intervals(report: Report) -> Sheet:
    columns = (
        *("Start", "UTC offset", "Imported (kWh)", "Mean (kW)", "Uncoordinated (kW)"),
        f"Energy cost ({report.depot.site.currency})",
    )
    rows = []
    for interval in report.intervals:
        start = interval.start.astimezone(report.depot.site.zone)
        energy = Number(interval.import_kwh, 3), Number(interval.grid_kw, 1)
        rest = Number(interval.uncoordinated_kw, 1), Number(interval.energy_cost, 3)
        rows.append((start, f"UTC{start:%z}", *energy, *rest))
    return Sheet("intervals", "Meter intervals", columns, rows)
