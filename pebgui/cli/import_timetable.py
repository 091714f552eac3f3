"""`pebgui import timetable`: a table or a GTFS feed."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pebgui.cli import import_target as shared
from pebgui.cli.common import DbOption, JsonOption, progress_bar
from pebgui.domain.errors import InputError

if TYPE_CHECKING:
    from pebgui.domain.depot import Depot
    from pebgui.importing.timetables.adopt import TimetableImport
    from pebgui.importing.timetables.source import TimetableSource


def timetable(
    file: shared.FileArgument,
    day: Annotated[
        str | None,
        typer.Option("--date", metavar="D", help="The day to count, and a feed's week to take."),
    ] = None,
    route: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only this route. Repeat for more.")
    ] = None,
    charge_at: Annotated[
        list[str] | None, typer.Option(metavar="STOP", help="A stop at the piles. Repeat for more.")
    ] = None,
    max_km: Annotated[
        float | None, typer.Option(metavar="KM", help="Change buses in longer blocks; 0: never.")
    ] = None,
    columns: Annotated[
        list[str] | None,
        typer.Option("--map", metavar="ROLE=NAME|N", help="A table's column, as in km=Length."),
    ] = None,
    unit: Annotated[
        str | None, typer.Option(metavar="km|m|mi", help="Of a table's distances.")
    ] = None,
    duration: Annotated[
        int | None, typer.Option(metavar="MINUTES", min=1, max=1440, help="Of each outing.")
    ] = None,
    at_depot: Annotated[
        list[str] | None, typer.Option(metavar="TEXT", help="Rows so marked are time in the depot.")
    ] = None,
    depot_km: Annotated[
        float | None, typer.Option(metavar="KM", help="Add runs so long to and from the depot.")
    ] = None,
    depot_min: Annotated[
        int | None, typer.Option(metavar="MINUTES", help="How long each of those runs takes.")
    ] = None,
    timezone: Annotated[
        str | None, typer.Option(metavar="TZ", help="The zone of a new depot.")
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
    """Import duties, headways, a run cut or a GTFS feed."""
    from pebgui.domain.progress import part
    from pebgui.importing.plausibility import require_plausible
    from pebgui.importing.timetables.adopt import adopt, read_source
    from pebgui.importing.timetables.source import TimetableOptions

    with shared.open_target(db) as target:
        options = shared.options(
            TimetableOptions,
            day=shared.parse_date(day, "--date", target.zone),
            routes=route or (),
            charge_at=charge_at or (),
            max_km=max_km,
            columns=dict(map(_role, columns or ())),
            unit=unit,
            duration_min=duration,
            at_depot=at_depot or (),
            depot_km=depot_km,
            depot_min=depot_min,
            separator=separator,
            sheet=sheet,
            encoding=encoding,
            decimal=decimal,
            date_order=date_order,
        )
        today = shared.today_in(target.zone)
        with progress_bar(f"Reading {file.name}") as progress:
            source = read_source(file, options, today, part(progress, 0, 2))
            depot, notes = _receiving(target.depot, source, timezone)
            found = adopt(source, depot, max_km, today, part(progress, 1, 2))
        require_plausible(source.name, found.objections, insist)
        if not dry_run:
            if found.refusal:
                raise InputError(found.refusal)
            target.save(found.depot)
    changed = found.depot != target.depot
    _report(found, changed, notes, None if dry_run else target.path, as_json)


def _role(entry: str) -> tuple[str, str]:
    role, equals, column = entry.partition("=")
    if not equals:
        raise InputError(f"--map: {entry!r} is not of the form km=Length or out=3")
    return role.strip().casefold(), column.strip()


def _receiving(
    depot: "Depot | None", source: "TimetableSource", timezone: str | None
) -> tuple["Depot", list[str]]:
    """A depot that an import of prices began has no place of its own yet, and takes the feed's."""
    from pebgui.importing import starter
    from pebgui.importing.series.zones import parse_zone

    zone = getattr(parse_zone(timezone), "key", None) if timezone else source.timezone
    if timezone and zone is None:
        raise InputError("--timezone: a depot's zone is a place, such as Europe/Berlin")
    if depot is None:
        depot = starter.blank_depot(source.operator or starter.NAME, zone or "UTC")
        return depot, [
            f"There was no depot. The new one is in {depot.site.timezone} (--timezone), has no "
            f"grid limit, and pays a stand-in {starter.STAND_IN_PRICE:.2f} {depot.site.currency} "
            "per kWh. Enter the real figures on the Site screen."
        ]
    if zone and depot.site.name == starter.NAME and not depot.buses:
        site = depot.site.but(name=source.operator[:120] or starter.NAME, timezone=zone)
        return depot.but(site=site), [f"The depot is now in {zone}."]
    if timezone and zone != depot.site.timezone:
        raise InputError(f"--timezone: the depot is in {depot.site.timezone}, and so are its times")
    return depot, []


def _report(
    found: "TimetableImport", changed: bool, notes: list[str], path: Path | None, as_json: bool
) -> None:
    from pebgui.importing.questions import counted
    from pebgui.importing.timetables.source import Figures
    from pebgui.importing.timetables.weekdays import name_of

    source, figures = found.source, found.source.figures
    km = "no distances" if figures.km is None else f"{figures.km:,.1f} km"
    lines = [
        f"{source.name}{f' on {source.day}' if source.day else ''}: "
        f"{counted(figures.trips, 'trip')}, {counted(figures.blocks, 'block')}, {km}."
    ]
    kinds = []
    for service, kind in zip(source.services, found.day_types, strict=True):
        duties = len(kind.all_duties())
        kinds.append(
            {"name": kind.name, "weekdays": kind.weekdays, "dates": kind.dates, "duties": duties}
            | asdict(Figures.of(service.legs))
        )
        days = [name_of(kind.weekdays), counted(len(kind.dates), "date") if kind.dates else ""]
        when = " and ".join(filter(None, days)) or "no day"
        lines.append(f"  {kind.name}: {counted(duties, 'duty', 'duties')} on {when}")
    if not changed:
        lines.append("The depot already has this timetable.")
    document = asdict(figures) | {"date": source.day, "day_types": kinds, "changed": changed}
    shared.report(
        document, "\n".join(lines), [*found.objections, *found.warnings, *notes], path, as_json
    )
