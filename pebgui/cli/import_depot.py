"""`pebgui import depot` and `pebgui export depot`: all settings as one TOML file."""

from pathlib import Path
from typing import Annotated

import typer

from pebgui.cli import import_target as shared
from pebgui.cli.common import DbOption, JsonOption, emit


def import_depot(
    file: shared.FileArgument,
    forget_passphrase: Annotated[
        bool, typer.Option("--forget-passphrase", help="Remove the supervisor's passphrase.")
    ] = False,
    dry_run: shared.DryRunOption = False,
    db: DbOption = None,
    as_json: JsonOption = False,
) -> None:
    """Replace the depot's settings with a file's, or make a depot from it. History stays."""
    from pebgui.domain.capacity import shortcomings
    from pebgui.importing.depot_file import read_depot, taken_over

    imported = read_depot(file)
    with shared.open_target(db) as target:
        depot, warnings = taken_over(imported, target.depot)
        if forget_passphrase and depot.policy.supervisor_hash:
            depot = depot.but(policy=depot.policy.but(supervisor_hash=None))
            warnings.append("The supervisor's passphrase is removed: settings are open to all.")
        warnings += shortcomings(depot, shared.today_in(depot.site.zone))
        if not dry_run:
            target.save(depot)
    counts = {"buses": len(depot.buses), "piles": len(depot.piles)}
    document = {"name": depot.site.name, **counts, "changed": depot != target.depot}
    summary = f"{depot.site.name}: {counts['buses']} buses and {counts['piles']} piles."
    shared.report(document, summary, warnings, None if dry_run else target.path, as_json)


def export_depot(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The TOML file to write.")],
    db: DbOption = None,
    as_json: JsonOption = False,
) -> None:
    """Write the depot's site, fleet, tariff, timetable and wiring to one readable file."""
    from pebgui.app.depots import open_store
    from pebgui.importing.depot_file import write_depot

    with open_store(db) as store:
        write_depot(store.depot(), file)
    emit({"db": store.path, "file": file}, f"Wrote the settings to {file}.", as_json)
