"""Edits the timetable's day types: which days each runs, and its duties and headways."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QListWidget, QTabWidget, QWidget

from pebgui.domain.errors import InputError
from pebgui.domain.tariff import EVERY_DAY, WEEKDAY_NAMES
from pebgui.domain.timetable import DayType, Timetable
from pebgui.importing.timetables.weekdays import name_of
from pebgui.ui.kit.text import tip, tr, trn
from pebgui.ui.kit.theme import MARGIN, Tone
from pebgui.ui.kit.widgets import Button, Label, column, row
from pebgui.ui.setup import catalogue, notation
from pebgui.ui.setup.editor import checked
from pebgui.ui.setup.fields import Field, read_record
from pebgui.ui.setup.form import line_edit

_HEADING = (Field("name", tr("Name")), Field("dates", tr("Dates"), notation.DATES))
_SPEED = (Field("speed_kmh", tr("Mean speed"), notation.NUMBER),)


class DayTypeEditor(QWidget):
    """Only the selected day type can hold a fault: the selection stays until it is mended."""

    edited = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._timetable, self._index = Timetable(), -1
        self.list = QListWidget()
        self.list.setAccessibleName(tr("Day types"))
        self.list.setFixedWidth(230)
        self.add_button = Button(tr("Add"), self.add, icon="add", hint=tr("A copy of this one."))
        self.remove_button = Button(tr("Remove"), self.remove, icon="delete")
        self.speed = line_edit(tr("Mean speed"), width=56)
        self.speed.setToolTip(tip(tr("It stands in for duties that give neither km nor kWh.")))
        self.name = line_edit(tr("Name"), width=180)
        self.weekdays = [QCheckBox(name) for name in WEEKDAY_NAMES]
        self.dates = line_edit(tr("Dates"))
        self.dates.setPlaceholderText(tr("Holidays and other days, as in 2026-12-25, 2027-01-01"))
        self.duties, self.headways = catalogue.duty_grid(), catalogue.headway_grid()
        self.tabs = QTabWidget()
        self.tabs.addTab(self.duties, tr("Duties"))
        self.tabs.addTab(self.headways, tr("Headways"))
        self._detail = QWidget()
        self._lay_out()
        self.list.currentRowChanged.connect(self._select)
        for field in (self.name, self.dates, self.speed):
            field.textEdited.connect(self.edited)
        for box in self.weekdays:
            box.clicked.connect(self.edited)
        self.duties.edited.connect(self.edited)
        self.headways.edited.connect(self.edited)

    def _lay_out(self) -> None:
        runs = row(self.name, Label(tr("runs on"), Tone.MUTED), *self.weekdays, None)
        also = row(Label(tr("and on"), Tone.MUTED), self.dates)
        self._detail.setLayout(column(runs, also, self.tabs))
        speed = row(Label(tr("Mean speed, km/h"), Tone.MUTED), self.speed, None)
        side = column(self.list, row(self.add_button, self.remove_button, None), speed)
        layout = row(side, self._detail, gap=2 * MARGIN)
        layout.setStretch(1, 1)
        self.setLayout(layout)

    def load(self, timetable: Timetable, index: int | None = None) -> None:
        self._timetable = timetable
        index = self._index if index is None else index
        self._index = min(max(index, 0), len(timetable.day_types) - 1)
        self.speed.setText(_SPEED[0].show(timetable))
        self.list.blockSignals(True)
        self.list.clear()
        self.list.addItems([""] * len(timetable.day_types))
        self.list.setCurrentRow(self._index)
        self.list.blockSignals(False)
        kind = timetable.day_types[self._index] if timetable.day_types else None
        self._detail.setEnabled(kind is not None)
        self.name.setText(kind.name if kind else "")
        self.dates.setText(notation.DATES.show(kind.dates) if kind else "")
        for day, box in zip(EVERY_DAY, self.weekdays, strict=True):
            box.setChecked(kind is not None and day in kind.weekdays)
        self.duties.load(kind.duties if kind else ())
        self.headways.load(kind.headways if kind else ())
        self.tabs.setCurrentIndex(bool(kind and kind.headways and not kind.duties))
        self.show_state(timetable)

    def timetable(self) -> Timetable:
        """A weekday that is ticked here is taken from the day type that had it."""
        speed = read_record(Timetable, _SPEED, [self.speed.text()], self._timetable)
        if speed.record is None:
            raise InputError(speed.complaint(_SPEED))
        if self._index < 0:
            return speed.record
        heading = read_record(DayType, _HEADING, [self.name.text(), self.dates.text()])
        if heading.record is None:
            raise InputError(heading.complaint(_HEADING))
        with checked(tr("Duties")):
            duties = self.duties.records()
        with checked(tr("Headways")):
            headways = self.headways.records()
        ticked = tuple(
            d for d, box in zip(EVERY_DAY, self.weekdays, strict=True) if box.isChecked()
        )
        kinds = [
            kind.model_copy(update={"weekdays": tuple(d for d in kind.weekdays if d not in ticked)})
            for kind in self._timetable.day_types
        ]
        kinds[self._index] = heading.record.but(weekdays=ticked, duties=duties, headways=headways)
        return speed.record.but(day_types=kinds)

    def show_state(self, timetable: Timetable | None) -> None:
        """None while there is a fault."""
        held = None if timetable else tr("Mend the fault first, or discard the changes.")
        self.list.setEnabled(not held)
        self.add_button.disable_because(held)
        self.remove_button.disable_because(held or (tr("There is none.") * (self._index < 0)))
        for index, kind in enumerate(timetable.day_types if timetable else ()):
            dates = trn("{n} date", "{n} dates", len(kind.dates)) if kind.dates else ""
            days = ", ".join(filter(None, (name_of(kind.weekdays), dates))) or tr("Never runs")
            count = len(kind.duties) + sum(len(headway.duties()) for headway in kind.headways)
            duties = trn("{n} duty", "{n} duties", count)
            self.list.item(index).setText(f"{kind.name}\n{days} · {duties}")

    def add(self) -> None:
        timetable = self.timetable()
        kinds = timetable.day_types
        if kinds:
            name = catalogue.next_name(tr("Day type 1"), {kind.name for kind in kinds})
            new = kinds[self._index].but(name=name, weekdays=(), dates=())
        else:
            new = DayType(name=tr("Every day"))
        self.load(timetable.but(day_types=(*kinds, new)), len(kinds))
        self.edited.emit()

    def remove(self) -> None:
        timetable = self.timetable()
        kinds = [kind for index, kind in enumerate(timetable.day_types) if index != self._index]
        self.load(timetable.but(day_types=kinds))
        self.edited.emit()

    def _select(self, index: int) -> None:
        self.load(self.timetable(), index)
