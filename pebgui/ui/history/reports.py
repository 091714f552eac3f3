"""The Report tab: a day, a month or a range, on the screen and as a file."""

import calendar
from collections.abc import Callable, Sequence
from datetime import date, timedelta
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QComboBox, QWidget

from pebgui.domain.errors import InputError
from pebgui.domain.files import save_file
from pebgui.domain.progress import Progress
from pebgui.review.report import Report, build_report
from pebgui.review.report.files import as_csv, as_xlsx
from pebgui.review.report.tables import METHOD, Entry, Sheet, sheets_to_read, shown
from pebgui.ui.context import Context
from pebgui.ui.history.charts import ChartPlot, report_charts
from pebgui.ui.history.day_view import DayView
from pebgui.ui.history.pdf import as_pdf
from pebgui.ui.kit.day_edit import DayEdit
from pebgui.ui.kit.dialogs import confirm, save_path
from pebgui.ui.kit.figure import Figure, Readout
from pebgui.ui.kit.jobs import in_background
from pebgui.ui.kit.table import Column, Table
from pebgui.ui.kit.text import kw, number, percent, tr, trn
from pebgui.ui.kit.theme import MARGIN, Tone
from pebgui.ui.kit.widgets import Button, Card, Choice, ElidedLabel, Label, column, row

_FORMATS: dict[str, Callable[[Report], bytes]] = {"pdf": as_pdf, "xlsx": as_xlsx, "csv": as_csv}
_DAY, _MONTH, _RANGE = range(3)


class ReportView(DayView):
    def __init__(self, context: Context, day: date) -> None:
        super().__init__(context, day)
        self.report: Report | None = None
        self._sheets: list[Sheet] = []
        self.span = Choice(tr("Day"), tr("Month"), tr("Range"))
        self.first = DayEdit(day - timedelta(days=6), tr("First day"))
        self.last = DayEdit(day, tr("Last day"))
        self._range = QWidget()
        self._range.setLayout(row(self.first, Label(tr("to"), Tone.MUTED), self.last))
        self._range.hide()
        for signal in (self.span.changed, self.first.dateChanged, self.last.dateChanged):
            signal.connect(self.load)
        self.notes = ElidedLabel(tone=Tone.MUTED)
        self.exports = {
            kind: Button(kind.upper(), partial(self._ask_where, kind), icon="export")
            for kind in _FORMATS
        }
        tools = row(self.span, self._range, self.notes, *self.exports.values())
        tools.setStretch(2, 1)
        self.top.addLayout(tools)

        self.figures = [
            Figure(tr("Total cost"), METHOD[2]),
            Figure(tr("Saving"), " ".join(METHOD[:2])),
            Figure(tr("Peak")),
            Figure(tr("Departures ready")),
            Figure(tr("Imported")),
        ]
        self.plots = [ChartPlot() for _ in range(2)]
        charts, tables = Card(), Card()
        charts.body.addWidget(self.plots[0], 3)
        charts.body.addWidget(self.plots[1], 2)
        self.sheet_choice = QComboBox()
        self.sheet_choice.setAccessibleName(tr("Table"))
        self.sheet_choice.setMaxVisibleItems(12)
        self.sheet_choice.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.sheet_choice.currentIndexChanged.connect(self._show_sheet)
        self.table: Table[Sequence[Entry]] = Table([])
        tables.body.addLayout(row(self.sheet_choice, None))
        tables.body.addWidget(self.table)
        lower = row(charts, tables, gap=MARGIN)
        lower.setStretch(0, 2)
        lower.setStretch(1, 3)
        self.content.setLayout(column(row(*self.figures, gap=MARGIN), lower, gap=MARGIN))

    def _days(self) -> tuple[date, date]:
        if self.span.index == _MONTH:
            length = calendar.monthrange(self.day.year, self.day.month)[1]
            return self.day.replace(day=1), self.day.replace(day=length)
        return (self.first.day, self.last.day) if self.span.index == _RANGE else (self.day,) * 2

    def load(self) -> None:
        self._range.setVisible(self.span.index == _RANGE)
        history, days = self.context.desk.history, self._days()

        def make(progress: Progress) -> Report | str:
            try:
                return build_report(history, *days, progress)
            except InputError as error:  # An empty day is no cause for a red notice.
                return str(error)

        self.job.cancel()
        self._show("")
        self.job.start(tr("Making the report"), make, self._show, ended=self._ended)

    def _ended(self) -> None:
        self._show(tr("The report has not been made."))

    def _show(self, report: Report | str) -> None:
        """A report, or why there is none."""
        self.report = None if isinstance(report, str) else report
        self.show_instead(report if isinstance(report, str) else None)
        self.notes.setText("" if isinstance(report, str) else " ".join(report.notes))
        for button in self.exports.values():
            button.disable_because(None if self.report else tr("There is no report to save."))
        if isinstance(report, str):
            return
        for figure, reading in zip(self.figures, _readings(report), strict=True):
            figure.show_reading(reading)
        for plot, chart in zip(self.plots, report_charts(report), strict=True):
            plot.show_chart(chart)
        self._sheets = sheets_to_read(report)
        if not self.sheet_choice.count():
            self.sheet_choice.addItems([sheet.title for sheet in self._sheets])
        self._show_sheet()

    def _show_sheet(self) -> None:
        sheet = self._sheets[self.sheet_choice.currentIndex()]
        measure = self.fontMetrics().horizontalAdvance
        columns = []
        for index, name in enumerate(sheet.columns):
            width = max(
                (measure(shown(entries[index])) for entries in sheet.rows[-400:]), default=0
            )
            cell = partial(_entry_text, index)
            columns.append(
                Column(name, cell, min(width, 360) + 24, numeric=sheet.is_numeric(index))
            )
        self.table.empty = sheet.empty
        self.table.set_columns(columns, sheet.rows)

    def _ask_where(self, kind: str) -> None:
        if (report := self.report) is None:
            return
        days = "_".join(dict.fromkeys(map(str, (report.first, report.last))))
        chosen = save_path(self, tr("Save the report"), f"report_{days}.{kind}", f"*.{kind}")
        if chosen is None:
            return
        path = chosen if chosen.suffix.lower() == f".{kind}" else Path(f"{chosen}.{kind}")
        unasked = path != chosen and path.exists()
        question = tr("{path} already exists.").format(path=path)
        if unasked and not confirm(self, tr("Replace the file?"), question, tr("Replace")):
            return
        saved = in_background(lambda: save_file(path, _FORMATS[kind](report)))
        self.context.report(saved, tr("The report is saved as {path}.").format(path=path))


def _entry_text(index: int, entries: Sequence[Entry]) -> str:
    return shown(entries[index])


def _readings(report: Report) -> list[Readout]:
    total, site, meter = report.total, report.depot.site, report.meter
    parts, names = tr("Energy {energy}, demand {demand}"), tr("Energy and demand")
    if report.has_storage:
        parts = tr("Energy {energy}, wear {wear}, demand {demand}")
        names = tr("Energy, wear and demand")
    parts = parts.format(
        energy=number(total.energy_cost),
        wear=number(total.wear_cost),
        demand=number(total.demand_cost),
    )
    share = total.saving / total.uncoordinated_cost if total.uncoordinated_cost > 0 else None
    short, low = total.short_departures, total.arrivals_below_min_soc
    left_short = trn("{n} left short", "{n} left short", short) if short else tr("None left short")
    back_low = trn("{n} back low", "{n} back low", low)
    check = {
        True: tr("Agrees with the meter's counter"),
        False: tr("{share} off the meter's counter").format(share=percent(meter.difference, 2)),
        None: tr("No counter to check against"),
    }
    return [
        Readout(number(total.cost), site.currency, (parts, names)),
        Readout(
            number(total.saving),
            site.currency,
            tr("{share} of the uncoordinated cost").format(share=percent(share, 1)),
        ),
        Readout(
            number(report.peak.grid_kw),
            "kW",
            tr("Uncoordinated: {power}").format(power=kw(report.uncoordinated_peak_kw)),
        ),
        Readout(
            number(total.departures - short),
            tr("of {count}").format(count=number(total.departures)),
            f"{left_short}, {back_low}" if low else left_short,
            Tone.WARNING if low else Tone.NORMAL,
        ),
        Readout(
            number(total.import_kwh),
            "kWh",
            check[meter.agrees],
            Tone.WARNING if meter.agrees is False else Tone.NORMAL,
        ),
    ]
