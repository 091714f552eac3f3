"""The File menu's imports and export. The screens' buttons call them too."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QFileDialog, QWidget

from pebgui.domain.depot import Depot
from pebgui.domain.errors import InputError
from pebgui.domain.series import SeriesKind
from pebgui.importing.depot_file import read_depot, taken_over, write_depot
from pebgui.importing.series.reader import SeriesImport
from pebgui.importing.timetables.adopt import TimetableImport
from pebgui.ui.context import Context
from pebgui.ui.kit.dialogs import confirm, save_path
from pebgui.ui.kit.jobs import in_background
from pebgui.ui.kit.text import tr, trn
from pebgui.ui.kit.theme import Tone
from pebgui.ui.setup.editor import check_saved
from pebgui.ui.setup.import_series import SeriesDialog
from pebgui.ui.setup.import_timetable import TimetableDialog

_TABLES = tr(
    "Tables and feeds (*.csv *.tsv *.txt *.xlsx *.xls *.ods *.json *.xml *.zip *.kmz *.gz *.1)"
    ";;All files (*)"
)
_SETTINGS = tr("Depot settings (*.toml);;All files (*)")
_FOLDER_KEY = "import_folder"


class Notices(QObject):
    series_added = Signal()


def notices(context: Context) -> Notices:
    """Series are no part of the settings, so screens hear of new ones here."""
    return context.findChild(Notices) or Notices(context)


def _choose(context: Context, parent: QWidget, title: str, kinds: str) -> Path | None:
    folder = str(context.preferences.value(_FOLDER_KEY) or Path.home())
    name, _ = QFileDialog.getOpenFileName(parent, title, folder, kinds)
    if not name:
        return None
    context.preferences.setValue(_FOLDER_KEY, str(Path(name).parent))
    return Path(name)


def ask_timetable(
    context: Context, parent: QWidget, depot: Depot, *, is_new: bool = False
) -> TimetableImport | None:
    if (path := _choose(context, parent, tr("Import a timetable"), _TABLES)) is None:
        return None
    if path.suffix == ".txt" and path.with_name("stop_times.txt").exists():
        path = path.parent  # A file dialog cannot choose a folder, so any of a feed's files does.
    try:
        dialog = TimetableDialog(parent, path, depot, context.today(), is_new=is_new)
    except InputError as error:
        context.notify(str(error), Tone.ALARM)
        return None
    return dialog.found if dialog.ask() else None


def import_timetable(context: Context) -> None:
    if not context.require_supervisor():
        return
    if found := ask_timetable(context, context.window, context.depot):
        new = found.depot
        depot = context.desk.depot.but(timetable=new.timetable, buses=new.buses, piles=new.piles)
        imported = tr("Imported {file}.").format(file=found.source.name)
        if context.configure(depot, imported, check_saved(context, depot)):
            context.show_screen("timetable")


def import_series(context: Context, kind: SeriesKind) -> None:
    if not context.require_supervisor():
        return
    if path := _choose(context, context.window, tr("Import"), _TABLES):
        dialog = SeriesDialog(context.window, path, kind, context.depot, context.today())
        if dialog.ask() and (found := dialog.found):
            _add_series(context, found, dialog.settings_for(found, context.desk.depot))


def _add_series(context: Context, found: SeriesImport, depot: Depot) -> None:
    def stored(count: int) -> None:
        added = trn("{n} interval is new or changed.", "{n} intervals are new or changed.", count)
        text = tr("Imported {file}.").format(file=found.source) + " " + added
        notices(context).series_added.emit()
        if depot == context.desk.depot:
            context.notify(text)
        else:
            context.configure(depot, text)

    adding = context.desk.add_series(found.kind, found.intervals, found.source, context.operator)
    context.report(adding, then=stored)


import_prices = partial(import_series, kind=SeriesKind.PRICES)
import_load = partial(import_series, kind=SeriesKind.LOAD)
import_solar = partial(import_series, kind=SeriesKind.SOLAR)
import_temperature = partial(import_series, kind=SeriesKind.TEMPERATURE)


def import_settings(context: Context) -> None:
    if not context.require_supervisor():
        return
    if path := _choose(context, context.window, tr("Import settings"), _SETTINGS):
        present = context.depot
        reading = in_background(lambda: taken_over(read_depot(path), present))
        context.report(reading, then=lambda read: _replace_settings(context, present, *read))


def _replace_settings(context: Context, base: Depot, depot: Depot, notes: list[str]) -> None:
    text = tr(
        "The site, fleet, tariff and timetable of {old} will be replaced by those of {new}, "
        "with {buses} and {piles}. The history stays."
    ).format(
        old=context.depot.site.name,
        new=depot.site.name,
        buses=trn("{n} bus", "{n} buses", len(depot.buses)),
        piles=trn("{n} pile", "{n} piles", len(depot.piles)),
    )
    title = tr("Replace all settings?")
    if confirm(context.window, title, "\n\n".join([text, *notes]), tr("Replace"), danger=True):
        context.configure(depot, then=check_saved(context, depot), base=base)


def export_settings(context: Context) -> None:
    suggested, depot = f"{context.desk.path.stem}.toml", context.depot
    if path := save_path(context.window, tr("Export settings"), suggested, _SETTINGS):
        written = in_background(lambda: write_depot(depot, path))
        context.report(written, tr("The settings are in {file}.").format(file=path))
