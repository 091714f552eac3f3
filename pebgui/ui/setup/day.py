"""One date's duties: who drives each, what stands in the way, and changes for that day only."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date

from PySide6.QtCore import QTimer, Signal
from PySide6.QtWidgets import QWidget

from pebgui.domain.depot import Depot
from pebgui.domain.errors import InputError
from pebgui.domain.roster import problems, roster
from pebgui.domain.timetable import Duty, Timetable
from pebgui.ui.kit.day_edit import DayEdit
from pebgui.ui.kit.jobs import in_background, when_done
from pebgui.ui.kit.table import Cell
from pebgui.ui.kit.text import DASH, kwh, tr, trn
from pebgui.ui.kit.theme import Tone
from pebgui.ui.kit.widgets import Button, ElidedLabel, Label, column, row
from pebgui.ui.setup import catalogue

_PAUSE_MS = 200
"""The roster waits for a pause in the typing."""
_Findings = tuple[dict[str, str | None], dict[str, list[str]], float]


class DayEditor(QWidget):
    edited = Signal()

    def __init__(self, today: date) -> None:
        super().__init__()
        self._timetable, self.day = Timetable(), today
        self._touched = False
        self._depot: Depot | None = None
        self.picker = DayEdit(today, tr("Date"), weekday=True)
        self.picker.setMinimumWidth(150)
        self._steps = [
            Button("", lambda: self._step(-1), icon="left", hint=tr("The day before")),
            Button("", lambda: self._step(1), icon="right", hint=tr("The day after")),
        ]
        self.summary, self.verdict = ElidedLabel(tone=Tone.MUTED), Label()
        self.restore_button = Button(tr("As usual"), self.restore, icon="undo")
        self.grid = catalogue.duty_grid([tr("Driven by"), tr("Problem")])
        self.grid.note.setText(tr("Changes here hold for this date only. Name a bus to pin it."))
        self.grid.tools.addWidget(self.restore_button)
        top = row(self._steps[0], self.picker, self._steps[1], self.summary, self.verdict)
        top.setStretch(3, 1)
        self.setLayout(column(top, self.grid))
        self._pause = QTimer(self, singleShot=True, interval=_PAUSE_MS)
        self._pause.timeout.connect(self._check)
        self.picker.dateChanged.connect(self._on_date)
        self.grid.edited.connect(self._on_edit)

    def load(self, timetable: Timetable) -> None:
        self._timetable, self._touched = timetable, False
        self.grid.set_remarks(None)
        self.grid.load(timetable.duties_on(self.day))

    def timetable(self) -> Timetable:
        if not self._touched:
            return self._timetable
        try:
            return self._timetable.with_day(self.day, self.grid.records())
        except ValueError as error:
            raise InputError(str(error)) from None

    def show_state(self, depot: Depot | None) -> None:
        """None while there is a fault."""
        self._depot = depot
        for control in (self.picker, *self._steps):
            control.setEnabled(depot is not None)
        changed = depot is None or any(c.day == self.day for c in depot.timetable.changes)
        self.restore_button.disable_because(None if changed else tr("This day has no changes."))
        self._pause.start()

    def restore(self) -> None:
        others = [change for change in self._timetable.changes if change.day != self.day]
        self.load(self._timetable.but(changes=others))
        self.edited.emit()

    def _on_edit(self) -> None:
        self._touched = True
        self.edited.emit()

    def _step(self, days: int) -> None:
        self.picker.setDate(self.picker.date().addDays(days))

    def _on_date(self) -> None:
        timetable = self.timetable()
        self.day = self.picker.day
        self.load(timetable)
        self.show_state(self._depot)

    def _check(self) -> None:
        if (depot := self._depot) is None:
            return
        day = self.day

        def show(findings: _Findings) -> None:
            if depot is self._depot and day == self.day:
                self._show(depot, *findings)

        when_done(self, in_background(lambda: _findings(depot, day)), show, self.summary.setText)

    def _show(
        self, depot: Depot, buses: dict[str, str | None], faults: dict[str, list[str]], total: float
    ) -> None:
        def remarks(duty: Duty) -> Sequence[Cell]:
            text = "; ".join(faults.get(duty.id, ()))
            text = text[:1].upper() + text[1:]
            problem = Cell(text, Tone.WARNING, "warning", hint=text) if text else Cell("")
            return Cell(buses.get(duty.id) or DASH), problem

        self.grid.set_remarks(remarks)
        kind = depot.timetable.day_type_on(self.day)
        parts = [kind.name if kind else tr("No day type runs")]
        for change in depot.timetable.changes:
            if change.day == self.day:
                parts.append(
                    trn("{n} change", "{n} changes", len(change.cancelled + change.duties))
                )
        used = len(set(buses.values()) - {None})
        parts.append(trn("{n} duty", "{n} duties", len(buses)))
        parts += [tr("{used} of {n} buses").format(used=used, n=len(depot.buses)), kwh(total)]
        self.summary.setText(" · ".join(parts))
        if faults:
            wording = trn("{n} duty has a problem", "{n} duties have a problem", len(faults))
            self.verdict.say(wording, Tone.WARNING)
        else:
            self.verdict.say(tr("Every duty has a bus") if buses else "", Tone.MUTED)


def _findings(depot: Depot, day: date) -> _Findings:
    """Each duty's bus and problems, and the day's energy."""
    trips = roster(depot, day)
    duties = depot.timetable.duties_on(day)
    faults = defaultdict(list)
    for problem in problems(depot, day):
        faults[problem.duty].append(problem.text)
    buses = {duty.id: trip.bus for duty, trip in zip(duties, trips, strict=True)}
    return buses, dict(faults), sum(trip.kwh for trip in trips)
