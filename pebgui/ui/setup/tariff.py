"""The Site screen's tabs for what electricity costs."""

from collections.abc import Callable
from datetime import date
from functools import partial
from itertools import pairwise

from PySide6.QtWidgets import QFileDialog, QWidget

from pebgui.domain.clock import DAY, MINUTE, day_span
from pebgui.domain.depot import Depot
from pebgui.domain.series import Series, SeriesKind, SeriesMapping
from pebgui.domain.tariff import PriceFolder
from pebgui.ui.context import Context
from pebgui.ui.kit.jobs import in_background, when_done
from pebgui.ui.kit.plot import Plot
from pebgui.ui.kit.text import stamp, tr
from pebgui.ui.kit.theme import MARGIN, Tone
from pebgui.ui.kit.widgets import Button, ElidedLabel, Label, column, row
from pebgui.ui.setup import catalogue, commands
from pebgui.ui.setup.form import line_edit
from pebgui.ui.setup.sections import Section, Settings

_STEP = 15 * MINUTE
_SERIES_NAMES = {
    SeriesKind.PRICES: tr("Prices"),
    SeriesKind.LOAD: tr("Other load"),
    SeriesKind.SOLAR: tr("Solar"),
    SeriesKind.TEMPERATURE: tr("Temperature"),
}


def draw_prices(plot: Plot, depot: Depot, first: date, days: int, market: Series) -> None:
    zone = depot.site.zone
    start, end = day_span(first, zone)[0], day_span(first + (days - 1) * DAY, zone)[1]
    edges = [start + n * _STEP for n in range((end - start) // _STEP + 1)]
    prices = [depot.tariff.price(edge, _STEP, zone, market) for edge in edges[:-1]]
    plot.clear()
    plot.legend.unit = f"{depot.site.currency}/kWh"
    plot.set_zone(zone)
    for estimated, name in ((False, tr("Price")), (True, tr("Bands standing in"))):
        values = [p.per_kwh if p.estimated == estimated else float("nan") for p in prices]
        if any(price.estimated == estimated for price in prices):
            times = [t.timestamp() for pair in pairwise(edges) for t in pair]
            line = plot.line("price", name, dashed=estimated)
            line.setData(times, [value for value in values for _ in range(2)])
    lowest, highest = min(p.per_kwh for p in prices), max(p.per_kwh for p in prices)
    plot.item.setYRange(min(0.0, lowest), max(highest, 0.01))
    plot.show_span(start, end)


class BandSection(Section):
    def __init__(self, context: Context) -> None:
        grid, holidays, plot = catalogue.band_grid(), catalogue.holiday_form(), Plot("")
        side = row(grid, plot, gap=MARGIN)
        side.setStretch(0, 1)
        side.setStretch(1, 1)
        super().__init__(tr("Tariff"), side, holidays)
        self._context, self.grid, self.holidays, self._plot = context, grid, holidays, plot
        grid.edited.connect(self.touch)

    def load(self, depot: Depot) -> None:
        self.grid.load(depot.tariff.bands)
        self.holidays.load(depot.tariff)

    def change(self, settings: Settings) -> None:
        settings["tariff"] = self.holidays.record(settings["tariff"]).but(bands=self.grid.records())

    def preview(self, depot: Depot) -> None:
        tariff = depot.tariff.model_copy(update={"market": False})
        bands_only = depot.model_copy(update={"tariff": tariff})
        draw_prices(self._plot, bands_only, self._context.today(), 2, Series())


class DemandSection(Section):
    def __init__(self) -> None:
        form = catalogue.demand_form()
        super().__init__(tr("Demand charge"), form, None)
        self.form = form

    def load(self, depot: Depot) -> None:
        self.form.load(depot.tariff.demand)

    def change(self, settings: Settings) -> None:
        settings["tariff"] = settings["tariff"].but(demand=self.form.record())


class _WatchFields(QWidget):
    """A watched folder, the names to take from it, and how its files are read."""

    def __init__(self, title: str, edited: Callable[[], None]) -> None:
        super().__init__()
        self._title, self._edited = title, edited
        self.folder = line_edit(title, tr("None"))
        self._pattern = line_edit(tr("File names"), "*", 140)
        self._remark = ElidedLabel(tone=Tone.MUTED, size=12)
        label, browse = Label(title), Button(tr("Choose…"), self._browse)
        label.setFixedWidth(178)
        fields = row(label, self.folder, browse, Label(tr("File names")), self._pattern)
        self.setLayout(column(fields, self._remark))
        for field in (self.folder, self._pattern):
            field.textEdited.connect(lambda: edited())

    def load(self, watch: PriceFolder | None) -> None:
        self.folder.setText(watch.folder if watch else "")
        self._pattern.setText(watch.pattern if watch else "")
        mapping = watch.mapping if watch else SeriesMapping()
        given = [mapping.column, mapping.unit, mapping.timezone]
        self._remark.setText(
            tr("New files are read as: {mapping}.").format(mapping=", ".join(filter(None, given)))
            if any(given)
            else tr("To say how its files are read, import one of them and tick Watch.")
        )

    def record(self, before: PriceFolder | None) -> PriceFolder | None:
        if not (folder := self.folder.text().strip()):
            return None
        pattern = self._pattern.text().strip() or "*"
        return (before or PriceFolder(folder=folder)).but(folder=folder, pattern=pattern)

    def _browse(self) -> None:
        if folder := QFileDialog.getExistingDirectory(self, self._title, self.folder.text()):
            self.folder.setText(folder)
            self._edited()


class MarketSection(Section):
    def __init__(self, context: Context) -> None:
        form, plot = catalogue.market_form(), Plot("")
        prices = _WatchFields(tr("Folder for prices"), lambda: self.touch())
        weather = _WatchFields(tr("Folder for temperatures"), lambda: self.touch())
        imports = [
            Button(f"{name}…", partial(commands.import_series, context, kind), icon="import")
            for kind, name in _SERIES_NAMES.items()
        ]
        reach = ElidedLabel(tone=Tone.MUTED)
        foot = row(*imports, reach)
        foot.setStretch(len(imports), 1)
        super().__init__(tr("Market and load"), form, prices, weather, plot, foot)
        self._context, self.form, self._plot, self.reach = context, form, plot, reach
        self.price_watch, self.temperature_watch = prices, weather
        self._prices, self._draft = Series(), context.depot
        commands.notices(context).series_added.connect(self._fetch)

    def load(self, depot: Depot) -> None:
        self.form.load(depot.tariff)
        self.price_watch.load(depot.tariff.watch)
        self.temperature_watch.load(depot.tariff.temperature_watch)

    def change(self, settings: Settings) -> None:
        tariff = self.form.record(settings["tariff"])
        settings["tariff"] = tariff.but(
            watch=self.price_watch.record(tariff.watch),
            temperature_watch=self.temperature_watch.record(tariff.temperature_watch),
        )

    def preview(self, depot: Depot) -> None:
        self._draft = depot
        draw_prices(self._plot, depot, self._context.today(), 2, self._prices)

    def showEvent(self, event: object) -> None:
        self._fetch()

    def _fetch(self) -> None:
        history, zone = self._context.desk.history, self._context.depot.site.zone
        start = day_span(self._context.today(), zone)[0]

        def read() -> dict[SeriesKind, Series]:
            return {kind: history.series(kind, start, start + 31 * DAY) for kind in SeriesKind}

        when_done(self, in_background(read), self._show_series, self.reach.setText)

    def _show_series(self, series: dict[SeriesKind, Series]) -> None:
        zone = self._context.depot.site.zone
        parts = [
            tr("{what}: to {end}").format(what=name, end=stamp(own.intervals[-1].end, zone))
            if own.intervals
            else tr("{what}: none").format(what=name)
            for kind, name in _SERIES_NAMES.items()
            for own in [series[kind]]
        ]
        self.reach.setText(tr("In the coming month.") + "  " + ".  ".join(parts) + ".")
        self._prices = series[SeriesKind.PRICES]
        self.preview(self._draft)
