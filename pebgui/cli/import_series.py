"""`pebgui import prices`, `load`, `solar` and `temperature`."""

from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path
from statistics import median
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pebgui.cli import import_target as shared
from pebgui.cli.common import DbOption, JsonOption, progress_bar
from pebgui.domain.errors import InputError
from pebgui.domain.series import SeriesKind, SeriesMapping

if TYPE_CHECKING:
    from pebgui.domain.depot import Depot
    from pebgui.importing.series.reader import SeriesImport


def _text(metavar: str, purpose: str, *flag: str) -> Any:
    return typer.Option(*flag, metavar=metavar, help=purpose)


def series_command(kind: SeriesKind) -> Callable[..., None]:
    def command(
        file: shared.FileArgument,
        timezone: Annotated[str | None, _text("TZ", "The zone of the file's times.")] = None,
        column: Annotated[
            str | None, _text("NAME|N", "The values. N counts from 1; 2+3 adds up.")
        ] = None,
        unit: Annotated[str | None, _text("U", "Such as EUR/MWh, p/kWh, kW, kWh or °F.")] = None,
        stamps: Annotated[str | None, _text("start|end", "What a row's time marks.")] = None,
        time_column: Annotated[str | None, _text("NAME|N", "The times.")] = None,
        only: Annotated[
            list[str] | None, _text("TEXT", "Only rows so marked. Repeat for more.")
        ] = None,
        readings: Annotated[
            str | None, _text("interval|total|daily", "Whether energies are a running total.")
        ] = None,
        ratio: Annotated[float | None, _text("R", "Of a meter's transformers.")] = None,
        rate: Annotated[float, _text("R", "Multiply the values, as by an exchange rate.")] = 1.0,
        day: Annotated[
            str | None, _text("D", "The day that --move-to moves, or of bare times.", "--date")
        ] = None,
        move_to: Annotated[
            str | None, _text("D|today", "Shift it so that --date, or its first day, is D.")
        ] = None,
        watch: Annotated[
            Path | None, _text("FOLDER", "Prices, temperature: read new files there likewise.")
        ] = None,
        sheet: shared.SheetOption = None,
        encoding: shared.EncodingOption = None,
        separator: shared.SeparatorOption = None,
        decimal: shared.DecimalOption = None,
        date_order: shared.DateOrderOption = None,
        insist: shared.InsistOption = False,
        dry_run: shared.DryRunOption = False,
        db: DbOption = None,
        as_json: JsonOption = False,
    ) -> None:
        from pebgui.importing.plausibility import require_plausible, series_objections
        from pebgui.importing.series.placing import doubts, moved
        from pebgui.importing.series.reader import read_series

        mapping = shared.options(
            SeriesMapping,
            sheet=sheet,
            encoding=encoding,
            separator=separator,
            decimal=decimal,
            date_order=date_order,
            column=column,
            time_column=time_column,
            unit=unit,
            timezone=timezone,
            stamps=stamps,
            only=",".join(only) if only else None,
            readings=readings,
            ratio=ratio,
            rate=rate,
        )
        with shared.open_target(db) as target:
            from_day = shared.parse_date(day, "--date", target.zone)
            with progress_bar(f"Reading {file.name}") as progress:
                found = read_series(file, kind, mapping, target.zone, from_day, progress)
            objections = series_objections(found, target.depot)
            # Without a depot there is only the weather to judge by, so the rest are warnings.
            if target.depot or kind is SeriesKind.TEMPERATURE:
                require_plausible(found.source, objections, insist)
            depot, notes = _receiving(target, found, watch)
            zone = depot.site.zone
            if to_day := shared.parse_date(move_to, "--move-to", zone):
                found = moved(found, from_day, to_day, zone)
            warnings = [
                *objections,
                *found.warnings,
                *doubts(found, depot, shared.today_in(zone)),
                *notes,
            ]
            added = None
            if not dry_run:
                added = target.save(depot).add_series(
                    kind, found.intervals, found.source, datetime.now(UTC), shared.BY
                )
        _report(found, added, warnings, None if dry_run else target.path, as_json)

    return command


def _receiving(
    target: shared.Target, found: "SeriesImport", watch: Path | None
) -> tuple["Depot", list[str]]:
    """The depot as it has to be for this series to be used."""
    from pebgui.importing import starter
    from pebgui.importing.series.placing import WATCHED, paying_market_prices, watching

    depot, notes = target.depot, []
    is_prices = found.kind is SeriesKind.PRICES
    if depot is None:
        usual = median(i.value for i in found.intervals) if is_prices else starter.STAND_IN_PRICE
        currency = found.currency if found.mapping.rate == 1 else ""
        zone = getattr(found.zone, "key", "UTC")
        depot = starter.blank_depot(starter.NAME, zone, currency, round(usual, 4))
        notes.append(
            f"There was no depot. The new one is in {zone}, counts in {depot.site.currency}, "
            "and gets its buses when a timetable is imported."
        )
    if is_prices and not depot.tariff.market:
        depot = paying_market_prices(depot)
        notes.append("The tariff now follows market prices. Its bands stand in where they run out.")
    if watch is not None:
        if found.kind not in WATCHED:
            raise InputError("--watch: only prices and temperatures are taken from a folder")
        if not watch.is_dir():
            raise InputError(f"--watch: {watch} is not a folder")
        depot = watching(depot, str(watch.resolve()), found)
        notes.append(f"While the depot runs, new files in {watch.resolve()} are read in this way.")
    return depot, notes


def _report(
    found: "SeriesImport", added: int | None, warnings: list[str], path: Path | None, as_json: bool
) -> None:
    values = [interval.value for interval in found.intervals]
    unit = found.kind.unit(found.currency)
    first, last = found.intervals[0].start, found.intervals[-1].end
    document = {
        "intervals": len(values),
        "first_start": f"{first:%Y-%m-%dT%H:%M:%SZ}",
        "last_end": f"{last:%Y-%m-%dT%H:%M:%SZ}",
        "min": min(values),
        "max": max(values),
        "mean": found.mean,
        "unit": unit,
        "added": added,
        "mapping": found.mapping.model_dump(exclude_defaults=True),
    }
    summary = (
        f"{found.source}: {len(values):,} intervals from {first:%Y-%m-%d %H:%M} to "
        f"{last:%Y-%m-%d %H:%M} UTC{'' if added is None else f', {added:,} new or changed'}.\n"
        f"Lowest {min(values):.6g}, mean {found.mean:.6g}, highest {max(values):.6g} {unit}."
    )
    shared.report(document, summary, warnings, path, as_json)
