"""The form that says what is to be different in a what-if."""

from pydantic import ValidationError
from PySide6.QtWidgets import QCheckBox, QComboBox, QDoubleSpinBox, QWidget

from pebgui.domain.case import Strategy
from pebgui.domain.depot import Depot
from pebgui.domain.errors import explain
from pebgui.domain.simulation import Stress
from pebgui.domain.tariff import Tariff
from pebgui.review.whatif import Changes
from pebgui.ui.kit.dialogs import Dialog
from pebgui.ui.kit.text import kwh, tip, tr, trn
from pebgui.ui.kit.widgets import column, form
from pebgui.ui.wording import STRATEGIES

_AS_IT_WAS, _OF_TODAY, _OTHER_PRICES = range(3)


class NumberBox(QDoubleSpinBox):
    """It knows whether the user changed it, even where it shows its first value rounded."""

    def __init__(self, least: float, most: float, decimals: int, step: float) -> None:
        super().__init__()
        self.setDecimals(decimals)
        self.setRange(least, most)
        self.setSingleStep(step)
        self._shown = self.value()

    def start_at(self, value: float, unit: str = "") -> None:
        self.setSuffix(f" {unit}" if unit else "")
        self.setValue(value)
        self._shown = self.value()

    @property
    def changed(self) -> float | None:
        return None if self.value() == self._shown else self.value()


class PricesDialog(Dialog):
    """Other prices for a tariff's bands, which keep their times."""

    def __init__(self, parent: QWidget, tariff: Tariff, currency: str) -> None:
        super().__init__(parent, tr("Other prices"), tr("Use these"))
        self.tariff = tariff
        self.prices: dict[tuple[str, float], NumberBox] = {}
        for name, price in dict.fromkeys((band.name, band.price_per_kwh) for band in tariff.bands):
            self.prices[name, price] = NumberBox(-1e6, 1e6, 4, 0.05)
            self.prices[name, price].start_at(price, f"{currency}/kWh")
        self.demand = NumberBox(0, 1e9, 2, 1)
        self.demand.start_at(tariff.demand.price_per_kw, f"{currency}/kW")
        self.market = QCheckBox(tr("Pay the imported market prices where there are any"))
        self.market.setChecked(tariff.market)
        fields = [(name, box) for (name, _), box in self.prices.items()]
        self.body.addLayout(form(*fields, (tr("Demand charge"), self.demand)))
        self.body.addWidget(self.market)

    def submit(self) -> None:
        was = self.tariff
        try:
            self.tariff = was.but(
                bands=tuple(
                    band.but(price_per_kwh=self.prices[band.name, band.price_per_kwh].value())
                    for band in was.bands
                ),
                demand=was.demand.but(price_per_kw=self.demand.value()),
                market=self.market.isChecked(),
            )
        except ValidationError as error:
            self.problem.say(explain(error))
        else:
            self.accept()


class ChangesForm(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._then: Depot | None = None
        self._today: Tariff | None = None
        self._tariff: Tariff | None = None
        self.strategy = QComboBox()
        for strategy, (name, _) in STRATEGIES.items():
            self.strategy.addItem(name, strategy.value)
        self.storage = NumberBox(0, 1e6, 0, 100)
        self.storage.setSpecialValueText(tr("None"))
        self.storage.setToolTip(tip(tr("Its power changes in proportion.")))
        self.storage_price = NumberBox(0, 1e7, 0, 100)
        self.storage_price.setToolTip(tip(tr("It is paid for as wear, cycle by cycle.")))
        self.piles = NumberBox(1, 500, 0, 1)
        self.tariff = QComboBox()
        self.tariff.addItems([tr("As it was"), tr("Today's"), tr("Other prices…")])
        self.tariff.activated.connect(self._choose_tariff)
        self.without_overrides = QCheckBox(tr("Without the overrides"))
        self.cold = NumberBox(0, 100, 0, 5)
        self.cold.setToolTip(tip(tr("Every trip takes so much more energy, unannounced.")))
        self.slow = NumberBox(0, 95, 0, 5)
        self.slow.setToolTip(tip(tr("Every bus takes so much less power than it should.")))
        self.blind = QCheckBox(tr("No gateway, no vehicle ids"))
        self.late = QCheckBox(tr("Buses run late"))
        self.late.setToolTip(tip(tr("Most by a few minutes, and a few by hours.")))
        fields = form(
            (tr("Strategy"), self.strategy),
            (tr("Storage"), self.storage),
            (tr("Its price"), self.storage_price),
            (tr("Piles"), self.piles),
            (tr("Tariff"), self.tariff),
            (tr("Cold"), self.cold),
            (tr("Slow charging"), self.slow),
        )
        self.setLayout(column(fields, self.blind, self.late, self.without_overrides))

    def start_from(self, then: Depot, today: Tariff, overrides: int) -> None:
        self._then, self._today, self._tariff = then, today, None
        storage = then.storage
        self.strategy.setCurrentIndex(self.strategy.findData(then.policy.strategy.value))
        self.storage.start_at(storage.capacity_kwh if storage else 0, "kWh")
        self.storage_price.start_at(
            storage.price_per_kwh if storage else 0, f"{then.site.currency}/kWh"
        )
        self.piles.start_at(len(then.piles))
        self.tariff.setCurrentIndex(_AS_IT_WAS)
        self.cold.start_at(0, tr("% more"))
        self.slow.start_at(0, tr("% less"))
        for box in (self.blind, self.late, self.without_overrides):
            box.setChecked(False)
        self.without_overrides.setEnabled(overrides > 0)
        self.without_overrides.setToolTip(tip("" if overrides else tr("The day had no override.")))

    def changes(self) -> Changes:
        strategy, piles = Strategy(self.strategy.currentData()), self.piles.changed
        return Changes(
            strategy=None if self._then and strategy is self._then.policy.strategy else strategy,
            storage_kwh=self.storage.changed,
            storage_price_per_kwh=self.storage_price.changed,
            piles=None if piles is None else round(piles),
            tariff=self._tariff,
            without_overrides=self.without_overrides.isChecked(),
            stress=Stress(
                cold=1 + self.cold.value() / 100,
                slow=1 - self.slow.value() / 100,
                blind=self.blind.isChecked(),
                late=self.late.isChecked(),
            ),
        )

    def name(self) -> str:
        """The changes in a few words, to head a column."""
        changes, parts = self.changes(), []
        if changes.strategy:
            parts.append(STRATEGIES[changes.strategy][0])
        if changes.storage_kwh is not None:
            parts.append(kwh(changes.storage_kwh) if changes.storage_kwh else tr("Storage removed"))
        if changes.storage_price_per_kwh is not None:
            parts.append(self.storage_price.text())
        if changes.piles:
            parts.append(trn("{n} pile", "{n} piles", changes.piles))
        if changes.tariff:
            of_today = self.tariff.currentIndex() == _OF_TODAY
            parts.append(tr("Today's tariff") if of_today else tr("Other prices"))
        others = {
            tr("Cold +{n:g}%").format(n=self.cold.value()): self.cold.changed,
            tr("Slow −{n:g}%").format(n=self.slow.value()): self.slow.changed,
            tr("Blind"): changes.stress.blind,
            tr("Late"): changes.stress.late,
            tr("No overrides"): changes.without_overrides,
        }
        parts += (name for name, chosen in others.items() if chosen)
        return ", ".join(parts) or tr("Unchanged")

    def _choose_tariff(self, choice: int) -> None:
        if choice == _OTHER_PRICES and (then := self._then):
            dialog = PricesDialog(self, self._tariff or then.tariff, then.site.currency)
            if dialog.ask():
                self._tariff = dialog.tariff
            elif self._tariff is None or self._tariff is self._today:
                self.tariff.setCurrentIndex(_OF_TODAY if self._tariff else _AS_IT_WAS)
        else:
            self._tariff = self._today if choice == _OF_TODAY else None
