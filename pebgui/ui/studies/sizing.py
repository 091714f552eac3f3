"""A year's cost over the storage's capacity, and where more stops paying."""

from collections.abc import Sequence

from PySide6.QtWidgets import QWidget

from pebgui.review.studies import SizeRow, SizingCurve
from pebgui.ui.kit.plot import Plot
from pebgui.ui.kit.table import Column, Table
from pebgui.ui.kit.text import kwh, money, number, tr
from pebgui.ui.kit.theme import MARGIN, theme
from pebgui.ui.kit.widgets import Card, Label, row
from pebgui.ui.studies.cells import cost_cell, with_storage

_COLOURS = ("grid", "storage", "price", "other")


def _columns() -> list[Column[SizeRow]]:
    payback = tr("Until the lower electricity bills have paid for it, without interest.")
    return [
        Column(
            tr("Price"), lambda r: with_storage(r.run, number(r.storage_price)), 60, numeric=True
        ),
        Column(tr("Size, kWh"), lambda r: number(r.capacity_kwh), 80, 1, numeric=True),
        Column(tr("Annual cost"), lambda r: cost_cell(r.run), 100, 1, numeric=True),
        Column(tr("Storage saves"), lambda r: with_storage(r.run, number(r.saving)), 100, 1, True),
        Column(tr("Peak, kW"), lambda r: number(r.run.plan.peak_kw), 70, 1, numeric=True),
        Column(
            tr("Payback, years"),
            lambda r: with_storage(r.run, number(r.payback_years, 1)),
            105,
            1,
            numeric=True,
            hint=payback,
        ),
    ]


def _conclusion(curve: SizingCurve, currency: str) -> str:
    size_kwh = curve.enough_kwh
    if size_kwh is None:
        text, size_kwh = (
            tr("At {price} a kWh, the cost still falls at {size}."),
            curve.rows[-1].capacity_kwh,
        )
    elif size_kwh == 0:
        text = tr("At {price} a kWh, storage does not pay.")
    else:
        text = tr("At {price} a kWh, more storage stops paying at about {size}.")
    return text.format(price=money(curve.storage_price, currency), size=kwh(size_kwh))


class SizingView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.table = Table(_columns())
        self.plot = Plot("", x_title=tr("Storage size, kWh"))
        self.conclusion = Label(strong=True)
        self._year, curve = Card(tr("Year")), Card(tr("Cost over size"))
        self._year.body.addWidget(self.table)
        curve.body.addWidget(self.conclusion)
        curve.body.addWidget(self.plot, 1)
        layout = row(self._year, curve, gap=MARGIN)
        layout.setStretch(0, 1)
        layout.setStretch(1, 1)
        self.setLayout(layout)

    def show_curves(self, curves: Sequence[SizingCurve], about: str) -> None:
        bare = curves[0].rows[0]
        currency = bare.run.case.currency
        self._year.note.setText(about)
        self.table.set_rows([bare, *(sized for curve in curves for sized in curve.rows[1:])])
        self.conclusion.setText("\n".join(_conclusion(curve, currency) for curve in curves))
        self.plot.clear()
        self.plot.legend.unit = tr("Annual cost, 1,000 {currency}").format(currency=currency)
        for curve, colour in zip(curves, _COLOURS, strict=False):
            name = f"{money(curve.storage_price, currency)}/kWh"
            line = self.plot.line(colour, name, symbol="o", symbolSize=6, symbolPen=None)
            line.setSymbolBrush(theme.colour(colour))
            line.setData(
                [sized.capacity_kwh for sized in curve.rows],
                [sized.run.annual_cost / 1000 for sized in curve.rows],
            )
            if curve.enough_kwh:
                self.plot.level(colour, vertical=True).setValue(curve.enough_kwh)
        self.plot.item.enableAutoRange()
