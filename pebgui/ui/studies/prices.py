"""Each strategy's year at several prices of storage, with the chosen row's day in curves."""

from collections.abc import Sequence
from datetime import tzinfo

from PySide6.QtWidgets import QWidget

from pebgui.domain.case import Case, Strategy
from pebgui.review.studies import PriceRow
from pebgui.ui.history.charts import Chart, ChartPlot, Curve, Points, steps
from pebgui.ui.kit.table import Column, Table
from pebgui.ui.kit.text import number, tr
from pebgui.ui.kit.theme import MARGIN
from pebgui.ui.kit.widgets import Card, row
from pebgui.ui.studies.cells import cost_cell, with_storage
from pebgui.ui.wording import STRATEGIES


def _columns() -> list[Column[PriceRow]]:
    saves = tr("In a year and after wear, against the same way of charging without a storage.")
    return [
        Column(
            tr("Price"), lambda r: with_storage(r.run, number(r.storage_price)), 60, numeric=True
        ),
        Column(tr("Strategy"), lambda r: STRATEGIES[r.strategy][0], 110, stretch=2),
        Column(tr("Annual cost"), lambda r: cost_cell(r.run), 100, 1, numeric=True),
        Column(
            tr("Storage saves"),
            lambda r: with_storage(r.run, number(r.saving)),
            100,
            1,
            True,
            saves,
        ),
        Column(tr("Peak, kW"), lambda r: number(r.run.plan.peak_kw), 70, 1, numeric=True),
        Column(
            tr("kWh a day"),
            lambda r: with_storage(r.run, number(r.run.stored_kwh_per_day)),
            80,
            1,
            numeric=True,
            hint=tr("What the storage takes in."),
        ),
    ]


class PricesView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.table = Table(_columns())
        self.load, self.power, self.soc = ChartPlot(), ChartPlot(), ChartPlot()
        self._zone: tzinfo | None = None
        self._year, self._day = Card(tr("Year")), Card(tr("Day"))
        self._year.body.addWidget(self.table)
        for plot, stretch in ((self.load, 3), (self.power, 2), (self.soc, 2)):
            plot.setMinimumHeight(80)
            self._day.body.addWidget(plot, stretch)
        layout = row(self._year, self._day, gap=MARGIN)
        layout.setStretch(0, 1)
        layout.setStretch(1, 1)
        self.setLayout(layout)
        self.table.selected.connect(self._show_day)

    def show_rows(
        self, rows: Sequence[PriceRow], own_price: float, about: str, zone: tzinfo
    ) -> None:
        """Rows without a storage are alike at every price, so they stand once."""
        bare = {r.strategy: r for r in rows if r.run.case.storage is None}
        self._zone = zone
        self._year.note.setText(about)
        self.table.set_rows([*bare.values(), *(r for r in rows if r.run.case.storage)])
        fast = (r for r in rows if r.strategy is Strategy.FAST)
        self.table.select(id(min(fast, key=lambda r: abs(r.storage_price - own_price))))
        self._show_day()

    def _show_day(self) -> None:
        if (chosen := self.table.current) is None or (zone := self._zone) is None:
            return
        case, plan, name = chosen.run.case, chosen.run.plan, STRATEGIES[chosen.strategy][0]

        def chart(title: str, *curves: Curve) -> Chart:
            return Chart(title, zone, case.start, case.time_of(case.steps), curves)

        load = [Curve(name, "grid", _stepped(case, plan.grid_kw), filled=True)]
        if case.storage:
            load.append(
                Curve(tr("Without storage"), "other", _stepped(case, chosen.without.plan.grid_kw))
            )
            name = tr("{strategy}, storage at {price} a kWh").format(
                strategy=name, price=number(chosen.storage_price, 0, case.currency)
            )
        other = Curve(tr("Other load"), "muted", _stepped(case, case.other_load_kw), dashed=True)
        socs = [100 * soc for soc in chosen.run.storage_soc]
        times = [case.time_of(step).timestamp() for step in range(len(socs))]
        power = Curve("", "storage", _stepped(case, plan.storage_kw), filled=True)
        self._day.note.setText(name)
        self.load.show_chart(chart(tr("Grid power, kW"), *load, other))
        self.power.show_chart(chart(tr("Storage power, kW, charging above zero"), power))
        self.soc.show_chart(chart(tr("Storage SOC, %"), Curve("", "storage", (times, socs))))
        for plot in (self.power, self.soc):
            plot.setVisible(case.storage is not None)


def _stepped(case: Case, values: Sequence[float]) -> Points:
    return steps((case.time_of(k), case.time_of(k + 1), value) for k, value in enumerate(values))
