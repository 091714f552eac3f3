"""`pebgui study prices` and `pebgui study sizing`."""

from collections.abc import Iterable, Sequence
from datetime import date, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pebgui.cli.common import DbOption, JsonOption, emit, progress_bar
from pebgui.domain.errors import InputError

if TYPE_CHECKING:
    from pebgui.review.studies import SizingCurve, StudyDay, StudyRun

study = typer.Typer(help="What storage is worth to this depot.", no_args_is_help=True)

PricesOption = Annotated[
    list[float] | None,
    typer.Option(
        "--storage-price",
        metavar="P",
        help="Per kWh of capacity. Repeatable. Default: around the depot's own.",
    ),
]
DateOption = Annotated[
    datetime | None,
    typer.Option(
        "--date",
        formats=["%Y-%m-%d"],
        metavar="DATE",
        help="The day to study. Default: the busiest of the coming week.",
    ),
]
CurvesOption = Annotated[
    bool, typer.Option("--curves", help="Add each row's power and SOC by step to the JSON.")
]


@study.command()
def prices(
    storage_prices: PricesOption = None,
    when: DateOption = None,
    time_limit: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="Add `optimal`, with this long for each price."),
    ] = None,
    curves: CurvesOption = False,
    db: DbOption = None,
    as_json: JsonOption = False,
) -> None:
    """Each strategy's annual cost and peak at several prices of storage."""
    from pebgui.review.studies import study_prices

    _require_amounts("--storage-price", storage_prices or ())
    _require_amounts("--time-limit", [time_limit or 0])
    with progress_bar("Studying storage prices") as progress:
        on, day = _day(db, when)
        rows = study_prices(day, storage_prices or (), progress, time_limit)
    records = [
        {"strategy": row.strategy.value, "storage_price": row.storage_price}
        | _figures(row.run, row.saving, curves)
        for row in rows
    ]
    table = _table({"storage_price": "Storage price", "strategy": "Strategy"} | _HEADINGS, records)
    _report(on, day, [row.run for row in rows], {"rows": records}, table, as_json)


@study.command()
def sizing(
    storage_prices: PricesOption = None,
    capacities: Annotated[
        list[float] | None,
        typer.Option(
            "--capacity", metavar="KWH", help="Repeatable. Default: until the curve is flat."
        ),
    ] = None,
    when: DateOption = None,
    curves: CurvesOption = False,
    db: DbOption = None,
    as_json: JsonOption = False,
) -> None:
    """Annual cost over the storage's capacity, and where more stops paying."""
    from pebgui.review.studies import study_sizing

    _require_amounts("--storage-price", storage_prices or ())
    _require_amounts("--capacity", capacities or ())
    with progress_bar("Studying storage sizes") as progress:
        on, day = _day(db, when)
        found = study_sizing(day, storage_prices or (), capacities or (), progress)
    rows = [row for curve in found for row in curve.rows]
    records = [
        {"storage_price": row.storage_price, "capacity_kwh": row.capacity_kwh}
        | _figures(row.run, row.saving, curves)
        | {"payback_years": row.payback_years and round(row.payback_years, 1)}
        for row in rows
    ]
    enough = [{"storage_price": c.storage_price, "capacity_kwh": c.enough_kwh} for c in found]
    headings = {"storage_price": "Storage price", "capacity_kwh": "Capacity kWh"} | _HEADINGS
    lines = _table(headings | {"payback_years": "Payback years"}, records)
    lines += ["", *map(_conclusion, found)]
    _report(on, day, [row.run for row in rows], {"rows": records, "enough": enough}, lines, as_json)


_HEADINGS = {
    "annual_cost": "Annual cost",
    "annual_saving": "Storage saves",
    "peak_kw": "Peak kW",
    "stored_kwh_per_day": "Stored kWh/day",
}


def _require_amounts(option: str, values: Iterable[float]) -> None:
    for value in values:
        if not 0 <= value < 1e12:
            raise InputError(f"{option}: {value:g} is negative or out of range")


def _day(db: Path | None, when: datetime | None) -> tuple[date, "StudyDay"]:
    from pebgui.app.depots import open_store
    from pebgui.control import busiest_day
    from pebgui.review.studies import study_day

    with open_store(db) as store:
        depot = store.depot()
        on = when.date() if when else busiest_day(depot, datetime.now(depot.site.zone).date())
        return on, study_day(depot, on, store)


def _figures(run: "StudyRun", saving: float, curves: bool) -> dict[str, Any]:
    figures: dict[str, Any] = {
        "annual_cost": round(run.annual_cost, 2),
        "annual_saving": round(saving, 2),
        "peak_kw": run.plan.peak_kw,
        "stored_kwh_per_day": round(run.stored_kwh_per_day, 1),
        "shortfall_kwh": round(sum(short.kwh for short in run.plan.shortfalls), 1),
        "solve_s": run.plan.solve_s,
    }
    if curves:
        figures |= {"grid_kw": run.plan.grid_kw, "storage_kw": run.plan.storage_kw}
        figures["storage_soc"] = [round(soc, 4) for soc in run.storage_soc]
    return figures


def _table(headings: dict[str, str], records: list[dict[str, Any]]) -> list[str]:
    def cell(key: str, value: str | float | None) -> str:
        if isinstance(value, str | None):
            return value or "-"
        return f"{value:,.1f}" if key == "payback_years" else f"{value:,.0f}"

    if any(record["shortfall_kwh"] for record in records):
        headings = headings | {"shortfall_kwh": "Short kWh/day"}
    lines = [list(headings.values()), *([cell(key, r[key]) for key in headings] for r in records)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return ["  ".join(map(str.rjust, line, widths)) for line in lines]


def _conclusion(curve: "SizingCurve") -> str:
    opening = f"At {curve.storage_price:,.0f} a kWh,"
    if curve.enough_kwh is None:
        return f"{opening} the cost still falls at {curve.rows[-1].capacity_kwh:,.0f} kWh."
    if curve.enough_kwh == 0:
        return f"{opening} storage does not pay."
    return f"{opening} more storage stops paying at about {curve.enough_kwh:,.0f} kWh."


def _report(
    on: date,
    day: "StudyDay",
    runs: Sequence["StudyRun"],
    results: dict[str, Any],
    lines: list[str],
    as_json: bool,
) -> None:
    case = day.case
    notes = list(dict.fromkeys([*day.notes, *(note for run in runs for note in run.plan.notes)]))
    about = {"date": on.isoformat(), "start": case.start.isoformat(), "step_min": case.step_min}
    parts = f"energy, {'moves, ' * bool(case.crew)}storage wear and demand charge"
    title = f"A year of days like {on}, in {case.currency}: {parts}"
    document = about | {"currency": case.currency, "notes": notes} | results
    emit(document, "\n".join([title, "", *lines, *notes]), as_json)
