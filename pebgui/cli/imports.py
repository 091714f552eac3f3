"""The `import` and `export` groups of commands."""

import typer

from pebgui.cli.import_depot import export_depot, import_depot
from pebgui.cli.import_series import series_command
from pebgui.cli.import_timetable import timetable
from pebgui.domain.series import SeriesKind

imports = typer.Typer(help="Read a timetable, prices, load or settings.", rich_markup_mode=None)
imports.command("timetable")(timetable)
for kind, purpose in {
    SeriesKind.PRICES: "Import market prices.",
    SeriesKind.LOAD: "Import what the site draws besides piles and storage.",
    SeriesKind.SOLAR: "Import solar generation.",
    SeriesKind.TEMPERATURE: "Import outside temperatures, measured or forecast.",
}.items():
    imports.command(kind.value, help=purpose)(series_command(kind))
imports.command("depot")(import_depot)

exports = typer.Typer(help="Write the depot's settings to a file.", rich_markup_mode=None)
exports.command("depot")(export_depot)
