"""The controls of a simulated depot: its speed, and trouble to practise on."""

from typing import NamedTuple

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QComboBox, QSpinBox, QWidget

from pebgui.domain.clock import DAY_MIN
from pebgui.domain.simulation import Disturbance, DisturbanceKind
from pebgui.domain.snapshot import PileState, Place
from pebgui.ui.context import Context
from pebgui.ui.kit.dialogs import Dialog
from pebgui.ui.kit.text import tip, tr
from pebgui.ui.kit.widgets import add_field, form

SPEEDS = (0, 1, 10, 30, 60, 120, 300)


class DisturbanceForm(NamedTuple):
    """What the dialog asks about a disturbance. A field with no name is left out."""

    title: str
    target: str = ""
    span: str = tr("For")
    amount: tuple[str, str, int] | None = None
    """Its name, unit and usual value."""
    usual_min: int = 30


_K = DisturbanceKind
TROUBLES = {
    _K.PILE_FAULT: DisturbanceForm(tr("A pile fails"), "pile"),
    _K.PILE_SILENT: DisturbanceForm(tr("A pile goes silent"), "pile"),
    _K.PILE_STUCK_ON: DisturbanceForm(tr("A pile sticks on"), "pile"),
    _K.PILE_BAD_SOC: DisturbanceForm(tr("A pile reports a false SOC"), "pile"),
    _K.PILE_BLIND: DisturbanceForm(tr("A pile reports no SOC or bus"), "pile"),
    _K.PILE_RESTART: DisturbanceForm(tr("A pile restarts"), "pile", ""),
    _K.BUS_LATE: DisturbanceForm(tr("A bus is late"), "bus", tr("By")),
    _K.BUS_OVERSTAYS: DisturbanceForm(tr("A bus does not leave"), "bus"),
    _K.BUS_DRAINED: DisturbanceForm(
        tr("A bus loses charge"), "bus", "", (tr("Energy"), "kWh", 100)
    ),
    _K.CALL_IGNORED: DisturbanceForm(tr("A call is ignored"), "bus"),
    _K.STORAGE_FAULT: DisturbanceForm(tr("The storage fails"), "storage"),
    _K.STORAGE_SILENT: DisturbanceForm(tr("The storage goes silent"), "storage"),
    _K.STORAGE_RESTART: DisturbanceForm(tr("The storage restarts"), "storage", ""),
    _K.WRONG_BUS: DisturbanceForm(tr("The wrong bus is plugged in")),
    _K.METER_SILENT: DisturbanceForm(tr("The meter goes silent")),
    _K.YARD_SILENT: DisturbanceForm(tr("The yard gateway goes silent")),
    _K.LOAD_SURGE: DisturbanceForm(tr("The other load surges"), amount=(tr("By"), "kW", 600)),
    _K.COLD: DisturbanceForm(
        tr("A cold snap"), amount=(tr("Trips take more energy by"), "%", 35), usual_min=DAY_MIN
    ),
    _K.SLOW_CHARGING: DisturbanceForm(
        tr("All buses charge slowly"), amount=(tr("Slower by"), "%", 50), usual_min=DAY_MIN
    ),
    _K.BLIND: DisturbanceForm(tr("No yard gateway and no vehicle ids"), usual_min=DAY_MIN),
    _K.DELAYS: DisturbanceForm(tr("Buses run late, a few by hours"), usual_min=DAY_MIN),
}


def speed_name(speed: float) -> str:
    return f"{speed:g}×" if speed else tr("Held")


class SpeedBox(QComboBox):
    def __init__(self, context: Context) -> None:
        super().__init__()
        self._context = context
        for speed in SPEEDS:
            self.addItem(speed_name(speed), float(speed))
        self.setAccessibleName(tr("Simulation speed"))
        self.setToolTip(tip(tr("How much faster than real time the simulation runs.")))
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setMinimumWidth(76)
        self.activated.connect(self._choose)

    def tick(self) -> None:
        simulation = self._context.desk.simulation
        self.setVisible(simulation is not None)
        if simulation and (speed := float(simulation.speed)) != self.currentData():
            if self.findData(speed) < 0:
                self.insertItem(
                    sum(self.itemData(n) < speed for n in range(self.count())),
                    speed_name(speed),
                    speed,
                )
            self.setCurrentIndex(self.findData(speed))

    def _choose(self) -> None:
        if simulation := self._context.desk.simulation:
            simulation.speed = self.currentData()


class TroubleDialog(Dialog):
    def __init__(self, context: Context, kind: DisturbanceKind) -> None:
        trouble = TROUBLES[kind]
        super().__init__(context.window, trouble.title, tr("Simulate it"))
        self._context, self._kind = context, kind
        self.target = QComboBox(self)
        self.span = QSpinBox(self, minimum=1, maximum=7 * DAY_MIN, singleStep=5, suffix=" min")
        self.span.setValue(trouble.usual_min)
        self.amount = QSpinBox(self, minimum=0, singleStep=10)
        self._offer_targets(trouble.target)
        name, unit, usual = trouble.amount or ("", "", 0)
        self.amount.setSuffix(f" {unit}")
        self.amount.setMaximum(100 if unit == "%" else 100_000)
        self.amount.setValue(usual)
        fields = form()
        target = {"pile": tr("Pile"), "bus": tr("Bus")}.get(trouble.target, "")
        parts: list[tuple[str, QWidget]] = [
            (target, self.target),
            (name, self.amount),
            (trouble.span, self.span),
        ]
        for title, field in parts:
            if title:
                add_field(fields, title, field)
            else:
                field.hide()
        self.body.addLayout(fields)
        next((field for title, field in parts if title), self.confirm).setFocus()
        if target and not self.target.count():
            self.confirm.disable_because(tr("The depot has none."))
        context.depot_opened.connect(self.reject)

    def _offer_targets(self, target: str) -> None:
        """The one chosen at first is one on which the trouble shows at once."""
        if (scene := self._context.live) is None:
            return
        telling: list[bool] = []
        if target == "pile":
            for pile in scene.snapshot.piles:
                self.target.addItem(str(pile.number), pile.number)
                telling.append(pile.state is PileState.CHARGING)
        elif target == "bus":
            for bus in scene.snapshot.buses:
                self.target.addItem(bus.id, bus.id)
                telling.append((bus.place is Place.AWAY) == (self._kind is _K.BUS_LATE))
        self.target.setCurrentIndex(telling.index(True) if True in telling else 0)

    def submit(self) -> None:
        trouble, chosen = TROUBLES[self._kind], self.target.currentData()
        if simulation := self._context.desk.simulation:
            pile, bus = (chosen, None) if trouble.target == "pile" else (None, chosen)
            simulation.inject(
                Disturbance(self._kind, self.span.value(), pile, bus, self.amount.value())
            )
        self.accept()
