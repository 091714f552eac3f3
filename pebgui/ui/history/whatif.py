"""The What if tab: the day run again with changes, beside what happened."""

from collections.abc import Callable, Sequence
from datetime import date
from functools import partial
from itertools import groupby
from operator import itemgetter

from pebgui.domain.costs import window_start
from pebgui.domain.depot import Depot
from pebgui.domain.errors import InputError
from pebgui.domain.progress import Progress
from pebgui.review.whatif import DayResult, WhatIf
from pebgui.ui.context import Context
from pebgui.ui.history.changes_form import ChangesForm
from pebgui.ui.history.charts import Chart, ChartPlot, Curve, Points, steps
from pebgui.ui.history.day_view import DayView
from pebgui.ui.kit.table import Cell, Column, Table
from pebgui.ui.kit.text import clock, number, tr
from pebgui.ui.kit.theme import MARGIN, Tone
from pebgui.ui.kit.widgets import Button, Card, Label, row

_COLOURS = ("storage", "price", "text")
"""One for each run that is kept."""
_LONGEST_NAME = 26
Line = Sequence[Cell]


class WhatIfView(DayView):
    def __init__(self, context: Context, day: date) -> None:
        super().__init__(context, day)
        self.what_if: WhatIf | None = None
        self.runs: list[tuple[str, DayResult]] = []
        self.form = ChangesForm()
        self.run_button = Button(tr("Run the day again"), self._run, icon="refresh")
        self.about = Label(tone=Tone.MUTED, size=12, wrap=True)
        asking, answers = Card(tr("Change")), Card()
        asking.setFixedWidth(280)
        for part in (self.form, self.run_button):
            asking.body.addWidget(part)
        asking.body.addStretch(1)
        self.table: Table[Line] = Table([])
        self.plot = ChartPlot()
        answers.body.addWidget(self.about)
        answers.body.addWidget(self.table, 2)
        answers.body.addWidget(self.plot, 1)
        self.content.setLayout(row(asking, answers, gap=MARGIN))

    def load(self) -> None:
        history, day, zone = self.context.desk.history, self.day, self.context.depot.site.zone

        def read(progress: Progress) -> WhatIf | str:
            try:
                return WhatIf(history, day, zone)
            except InputError as error:
                return str(error)

        self.job.cancel()
        self.what_if, self.runs = None, []
        self.show_instead("")
        unread = partial(self.show_instead, tr("The day has not been read."))
        self.job.start(tr("Reading the day"), read, self._begin, ended=unread)

    def _begin(self, what_if: WhatIf | str) -> None:
        self.show_instead(what_if if isinstance(what_if, str) else None)
        if isinstance(what_if, str):
            return
        self.what_if, scenario = what_if, what_if.scenario
        self.form.start_from(scenario.depot, self.context.depot.tariff, len(scenario.overrides))
        zone = scenario.depot.site.zone
        about = tr(
            "{start} to {end} is simulated with its recorded trips, other load and device faults."
            " The record is not altered. Run it once unchanged to see how closely the simulation"
            " follows the real day, and judge a change against that run."
        ).format(
            start=clock(scenario.start, zone),
            end=clock(scenario.end, zone).replace("00:00", "24:00"),
        )
        if what_if.settings_changed:
            about += " " + tr("Settings changed during this day. A run keeps those of its start.")
        self.about.setText(about)
        self._show()

    def _run(self) -> None:
        if (what_if := self.what_if) is None:
            return
        name = self.form.name()

        def add(run: DayResult) -> None:
            self.runs = [*self.runs, (name, run)][-len(_COLOURS) :]
            self._show()

        work = partial(what_if.run, self.form.changes(), self.context.desk.simulate)
        title = tr("Running the day again: {changes}").format(changes=name)
        self.job.start(title, work, add, ended=partial(self.run_button.disable_because, None))
        self.run_button.disable_because(tr("A run is under way."))

    def _show(self) -> None:
        if (what_if := self.what_if) is None:
            return
        scenario = what_if.scenario
        runs = [(tr("Recorded"), what_if.recorded), *self.runs]
        columns: list[Column[Line]] = [Column("", itemgetter(0), 200, stretch=1)]
        for index, (name, _) in enumerate(runs, 1):
            columns.append(Column(_short(name), itemgetter(index), 110, 1, numeric=True, hint=name))
        self.table.set_columns(columns, _lines([run for _, run in runs], scenario.depot))
        curves = tuple(
            Curve(_short(name), colour, _power(run, scenario.depot), filled=run is what_if.recorded)
            for (name, run), colour in zip(runs, ("grid", *_COLOURS), strict=False)
        )
        title, zone = tr("Grid power, kW"), scenario.depot.site.zone
        self.plot.show_chart(Chart(title, zone, scenario.start, scenario.end, curves))


def _short(name: str) -> str:
    return name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 1]}…"


def _power(run: DayResult, depot: Depot) -> Points:
    demand, zone = depot.tariff.demand, depot.site.zone
    levels = []
    for _, group in groupby(run.usage, key=lambda minute: window_start(minute.start, demand, zone)):
        minutes = list(group)
        mean_kw = sum(m.import_kwh for m in minutes) / sum(m.hours for m in minutes)
        levels.append((minutes[0].start, minutes[-1].end, mean_kw))
    return steps(levels)


def _lines(runs: list[DayResult], depot: Depot) -> list[Line]:
    recorded, currency = runs[0], depot.site.currency

    def line(
        title: str, text: Callable[[DayResult], str], hint: str = "", strong: bool = False
    ) -> Line:
        cells = (Cell(text(run), strong=strong) for run in runs)
        return [Cell(title.format(currency=currency), strong=strong, hint=hint), *cells]

    def against(run: DayResult) -> str:
        return "" if run is recorded else number(run.like_for_like - recorded.cost, signed=True)

    wear = line(tr("Storage wear, {currency}"), lambda run: number(run.costs.wear))
    return [
        line(tr("Energy, {currency}"), lambda run: number(run.costs.energy)),
        *([wear] if depot.storage or any(run.costs.wear for run in runs) else []),
        line(tr("Demand charge, {currency}"), lambda run: number(run.costs.demand)),
        line(tr("Total, {currency}"), lambda run: number(run.cost), strong=True),
        line(
            tr("Hindsight bound, {currency}"),
            lambda run: number(run.least_cost),
            tr("The least total with each bus as ready as it was, knowing the day beforehand."),
        ),
        line(
            tr("Energy left in store, {currency}"),
            lambda run: "" if run is recorded else number(-run.stored_value, signed=True),
            tr("A run that ends with fuller batteries than the real day is credited with that."),
        ),
        line(tr("Against the record, {currency}"), against, tr("Below zero is a saving."), True),
        line(tr("Peak, kW"), lambda run: number(run.costs.peak_kw)),
        line(
            tr("Departures ready"), lambda r: f"{r.departures - r.short_departures}/{r.departures}"
        ),
        line(tr("Arrivals below the floor"), lambda run: number(run.arrivals_below_min_soc)),
        *([line(tr("Moves by the crew"), lambda run: number(run.moves))] if depot.crew else []),
    ]
