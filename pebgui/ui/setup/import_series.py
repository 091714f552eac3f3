"""The dialog that imports prices, other load, solar power or temperatures."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from math import nan
from pathlib import Path

from PySide6.QtWidgets import QCheckBox, QWidget

from pebgui.domain.depot import Depot
from pebgui.domain.progress import Progress
from pebgui.domain.series import SeriesKind, SeriesMapping
from pebgui.importing.plausibility import series_objections
from pebgui.importing.series.placing import WATCHED, doubts, moved, paying_market_prices, watching
from pebgui.importing.series.reader import SeriesImport, laid_out, read_series
from pebgui.importing.series.totals import READINGS
from pebgui.importing.series.units import UNITS
from pebgui.importing.tables.table import FileTable, numbered
from pebgui.ui.kit.text import number, stamp, tip, tr, trn
from pebgui.ui.setup import notation
from pebgui.ui.setup.editor import checked
from pebgui.ui.setup.preview import Option, PreviewDialog, typed

_MOST_POINTS = 3000


class SeriesDialog(PreviewDialog[SeriesImport]):
    def __init__(
        self, parent: QWidget, path: Path, kind: SeriesKind, depot: Depot, today: date
    ) -> None:
        titles = {
            SeriesKind.PRICES: tr("Import prices"),
            SeriesKind.LOAD: tr("Import other load"),
            SeriesKind.SOLAR: tr("Import solar power"),
            SeriesKind.TEMPERATURE: tr("Import temperatures"),
        }
        super().__init__(parent, titles[kind], path)
        self.kind, self._depot, self._today = kind, depot, today
        marks = tr("Whether a row's time is when its interval starts or ends.")
        only = tr("Where several series lie one below the other: a cell that marks the wanted one.")
        move = tr("Shifts the series by whole days, to try an old file today.")
        self.add_option("column", tr("Values"), Option(hint=tr("2+3 adds two columns up.")))
        self.add_option("unit", tr("Unit"), Option(UNITS[kind]))
        if kind in (SeriesKind.LOAD, SeriesKind.SOLAR):
            totals = tr(
                "interval: each row's own energy. total: a meter's running total. "
                "daily: a sum that starts again each day."
            )
            ratio = tr("Of the meter's transformers. It multiplies every value.")
            self.add_option("readings", tr("Energies are"), Option(READINGS, hint=totals))
            self.add_option("ratio", tr("Meter ratio"), Option(hint=ratio))
        self.add_option("time_column", tr("Times"), Option())
        self.add_option("timezone", tr("Time zone"), Option(notation.zone_names()))
        self.add_option("stamps", tr("Times mark the"), Option(("start", "end"), hint=marks))
        self.add_option("only", tr("Only rows with"), Option(blank=tr("All rows"), hint=only))
        self.add_option("rate", tr("Multiply by"), Option(blank="1", hint=tr("An exchange rate.")))
        self.add_option("date", tr("The file's day"), Option(blank=tr("Its first"), hint=move))
        self.add_option("move_to", tr("Move it to"), Option([str(today)], tr("Not moved"), move))
        self.add_spelling()
        self.watch = QCheckBox(tr("Watch its folder for files like it"))
        self.watch.setToolTip(tip(str(path.parent)))
        if kind in WATCHED:
            self.fields.addRow(self.watch)
        self.refresh()

    def read(self, given: dict[str, str | None], progress: Progress) -> SeriesImport:
        day = typed(given, "date", tr("The file's day"), notation.DATE)
        to_day = typed(given, "move_to", tr("Move it to"), notation.DATE)
        rate = typed(given, "rate", tr("Multiply by"), notation.NUMBER)
        values = {key: value for key, value in given.items() if key in SeriesMapping.model_fields}
        numbers = {"rate": 1 if rate is None else rate}
        numbers["ratio"] = typed(given, "ratio", tr("Meter ratio"), notation.NUMBER)
        with checked():
            mapping = SeriesMapping.model_validate(values | numbers)
        zone = self._depot.site.zone
        found = read_series(self.file, self.kind, mapping, zone, day, progress)
        if to_day:
            found = moved(found, day, to_day, zone)
        return replace(found, warnings=(*found.warnings, *doubts(found, self._depot, self._today)))

    def labels_in(self, table: FileTable, given: dict[str, str | None]) -> Sequence[str]:
        return laid_out(table, self.kind, given["only"], []).labels

    def objections(self, found: SeriesImport) -> Sequence[str]:
        return series_objections(found, self._depot)

    def offer_columns(self, labels: Sequence[str]) -> None:
        for key in ("column", "time_column"):
            self.options[key].offer(numbered(labels, range(len(labels))))

    def show_found(self, found: SeriesImport) -> Sequence[str]:
        shown = {"column", "unit", "readings", "timezone", "stamps", "date_order", "decimal"}
        for key in shown & set(self.options):
            self.options[key].found(getattr(found.mapping, key))
        is_prices, zone = self.kind is SeriesKind.PRICES, self._depot.site.zone
        unit, decimals = self.kind.unit(self._depot.site.currency), 4 if is_prices else 1
        values = [interval.value for interval in found.intervals]
        self.summary.setText(
            tr("{count} from {first} to {last}\nLowest {low}, mean {mean}, highest {high}").format(
                count=trn("{n} interval", "{n} intervals", len(values)),
                first=stamp(found.intervals[0].start, zone),
                last=stamp(found.intervals[-1].end, zone),
                low=number(min(values), decimals),
                mean=number(found.mean, decimals),
                high=number(max(values), decimals, unit),
            )
        )
        self.plot.legend.unit = unit
        self.plot.set_zone(zone)
        self.plot.line("price" if is_prices else "other").setData(*_outline(found))
        self.plot.item.enableAutoRange()
        if is_prices and not self._depot.tariff.market:
            return (*found.warnings, tr("The tariff will follow these prices, with its levies."))
        return found.warnings

    def settings_for(self, found: SeriesImport, depot: Depot) -> Depot:
        """The depot as it has to be for this import to be used."""
        if self.kind is SeriesKind.PRICES:
            depot = paying_market_prices(depot)
        if self.watch.isChecked():
            depot = watching(depot, str(self.path.resolve().parent), found)
        return depot


def _outline(found: SeriesImport) -> tuple[list[float], list[float]]:
    """Steps that break at gaps. Of a long series, the lowest and highest of each stretch."""
    times: list[float] = []
    values: list[float] = []
    size = 1 + len(found.intervals) // _MOST_POINTS
    for index in range(0, len(found.intervals), size):
        stretch = found.intervals[index : index + size]
        start, own = stretch[0].start.timestamp(), [interval.value for interval in stretch]
        if times and start > times[-1]:
            times.append(start)
            values.append(nan)
        times += [start, stretch[-1].end.timestamp()]
        values += [min(own), max(own)]
    return times, values
