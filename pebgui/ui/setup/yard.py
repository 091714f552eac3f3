"""The Site screen's tabs for piles, the circuits that they share, and the crew."""

from collections.abc import Mapping, Sequence

from PySide6.QtWidgets import QCheckBox

from pebgui.domain.circuit import Circuit
from pebgui.domain.crew import Crew, Shift
from pebgui.domain.depot import Depot, Pile
from pebgui.importing.starter import YardLayout
from pebgui.ui.kit.table import Cell
from pebgui.ui.kit.text import kw, tr, trn
from pebgui.ui.kit.theme import Tone
from pebgui.ui.kit.widgets import Label
from pebgui.ui.setup import notation as n
from pebgui.ui.setup.catalogue import next_name
from pebgui.ui.setup.fields import Field
from pebgui.ui.setup.form import RecordForm
from pebgui.ui.setup.grid import RecordGrid
from pebgui.ui.setup.sections import GridSection, Section, Settings

MIN_KW = Field(
    "min_kw",
    tr("Turns down to, kW"),
    n.NUMBER,
    tr("The least that it gives when it modulates. Empty: it is only on or off."),
    tr("On or off"),
)
MOVE_COST = Field(
    "move_cost",
    tr("Cost of a move"),
    n.NUMBER,
    tr("A bus is moved only where it must be, or to save more than this."),
    "0",
)


def _pile_total(depot: Depot) -> str:
    total = kw(sum(pile.power_kw for pile in depot.piles))
    count = trn("{n} pile", "{n} piles", len(depot.piles))
    return tr("{count}, {total} in all.").format(count=count, total=total)


class PileSection(GridSection):
    """A pile that is renumbered or removed is so too wherever circuits and buses name it."""

    def __init__(self) -> None:
        def fresh(piles: Sequence[Pile], like: Pile | None) -> Pile:
            number = max((pile.number for pile in piles), default=0) + 1
            return like.but(number=number) if like else Pile(number=number, power_kw=150)

        fields = [
            Field("number", tr("Pile"), n.WHOLE),
            Field("power_kw", tr("Power from the grid, kW"), n.NUMBER),
            MIN_KW,
        ]
        grid = RecordGrid(Pile, fields, fresh, tr("Add pile"), [tr("In circuits")])
        super().__init__(tr("Piles"), "piles", grid, _pile_total)

    def change(self, settings: Settings) -> None:
        stored, piles = settings["piles"], tuple(self.grid.records())
        if piles == stored:
            return
        before = {pile.number for pile in stored}
        rows = [
            (line.base.number, pile.number)
            for line, pile in zip(self.grid.model.lines, piles, strict=True)
        ]
        # A new row that is given a removed pile's number takes its place.
        now = {new: new for old, new in rows if old not in before}
        now |= {old: new for old, new in rows if old in before}
        settings["piles"] = piles
        settings["circuits"] = [
            circuit.but(piles=kept)
            for circuit in settings["circuits"]
            if (kept := _renumbered(circuit.piles, now))
        ]
        # A bus whose last pile is gone keeps naming it, so that the user is asked for another.
        settings["buses"] = [
            bus.but(piles=_renumbered(bus.piles, now) or bus.piles) if bus.piles else bus
            for bus in settings["buses"]
        ]

    def preview(self, depot: Depot) -> None:
        def remarks(pile: Pile) -> Sequence[Cell]:
            names = (circuit.name for circuit in depot.circuits if pile.number in circuit.piles)
            return [Cell(", ".join(names), Tone.MUTED)]

        super().preview(depot)
        self.grid.set_remarks(remarks)


def _renumbered(numbers: Sequence[int], now: Mapping[int, int]) -> tuple[int, ...]:
    return tuple(dict.fromkeys(now[number] for number in numbers if number in now))


def circuit_section() -> GridSection:
    def fresh(circuits: Sequence[Circuit], like: Circuit | None) -> Circuit:
        if like is None:
            return Circuit(name=tr("Cabinet 1"), piles=(1,), limit_kw=150)
        first = max(max(circuit.piles) for circuit in circuits) + 1
        name = next_name(like.name, {circuit.name for circuit in circuits})
        return like.but(name=name, piles=range(first, first + len(like.piles)))

    at_once = tr("How many of its piles can deliver at the same time.")
    fields = [
        Field("name", tr("Circuit"), width=160),
        Field("piles", tr("Piles"), n.RANGES, tr("As in 1-3, 7"), width=220),
        Field("limit_kw", tr("Limit, kW"), n.NUMBER, tr("For its piles together."), tr("None")),
        Field("at_once", tr("Piles at once"), n.WHOLE, at_once, tr("All")),
    ]
    grid = RecordGrid(Circuit, fields, fresh, tr("Add circuit"))
    note = tr("A cabinet or feeder that piles share. A pile may be in several.")
    return GridSection(tr("Circuits"), "circuits", grid, lambda _: note)


def _shift_grid() -> RecordGrid[Shift]:
    def fresh(shifts: Sequence[Shift], like: Shift | None) -> Shift:
        return like or YardLayout().shift

    fields = [
        Field("start", tr("From"), n.CLOCK, width=70),
        Field("end", tr("To"), n.CLOCK, tr("It may run across midnight."), width=70),
        Field("moves_per_hour", tr("Moves an hour"), n.NUMBER),
        Field("weekdays", tr("Begins on"), n.WEEKDAYS, tr("As in Mon-Fri."), tr("Every day")),
    ]
    grid = RecordGrid(Shift, fields, fresh, tr("Add shift"))
    grid.note.setText(tr("Outside the shifts no bus is moved. Shifts that overlap add up."))
    return grid


class CrewSection(Section):
    def __init__(self) -> None:
        present = QCheckBox(tr("Drivers plug in on arrival, and any other move needs a shift"))
        always = tr(
            "As it is, someone is taken to be there at all hours, to move any bus for free."
        )
        form, grid = RecordForm(Crew, [MOVE_COST]), _shift_grid()
        without = Label(always, Tone.MUTED, wrap=True)
        super().__init__(tr("Crew"), present, without, form, grid, None)
        self.present, self.form, self.grid, self._always = present, form, grid, without
        present.clicked.connect(self.touch)
        present.toggled.connect(self._show_crew)

    def _show_crew(self, shown: bool) -> None:
        self._always.setHidden(shown)
        self.form.setVisible(shown)
        self.grid.setVisible(shown)

    def load(self, depot: Depot) -> None:
        crew = depot.crew or YardLayout().crew
        self.present.setChecked(depot.crew is not None)
        self._show_crew(depot.crew is not None)
        self.form.load(crew)
        self.grid.load(crew.shifts)

    def change(self, settings: Settings) -> None:
        settings["crew"] = None
        if self.present.isChecked():
            settings["crew"] = self.form.record().but(shifts=self.grid.records())
