"""The log of what happened and who did it."""

from datetime import UTC, timedelta, tzinfo
from functools import partial

from PySide6.QtCore import QTimer
from PySide6.QtGui import QHideEvent, QShowEvent
from PySide6.QtWidgets import QComboBox, QLineEdit

from pebgui.domain.alarms import Event, EventKind
from pebgui.domain.clock import DAY
from pebgui.ui.context import Context
from pebgui.ui.kit.jobs import in_background, when_done
from pebgui.ui.kit.table import Cell, Column, Table
from pebgui.ui.kit.text import stamp, tr, trn
from pebgui.ui.kit.theme import Tone
from pebgui.ui.kit.widgets import Card, Notice

MOST = 500
REFRESH_MS = 2000
_K = EventKind
KINDS = {
    _K.ALARM: (tr("Alarm"), "alarms"),
    _K.CLEARED: (tr("Cleared"), "ok"),
    _K.ACKNOWLEDGED: (tr("Acknowledged"), "check"),
    _K.SHELVED: (tr("Shelved"), "clock"),
    _K.OVERRIDE: (tr("Override"), "user"),
    _K.RELEASED: (tr("Released"), "undo"),
    _K.ENTRY: (tr("Entry"), "edit"),
    _K.SETTINGS: (tr("Settings"), "site"),
    _K.ARRIVAL: (tr("Arrival"), "bus"),
    _K.CALL: (tr("Call"), "arrow"),
    _K.WAIT: (tr("Wait"), "clock"),
    _K.CHARGE_START: (tr("Charge start"), "bolt"),
    _K.CHARGE_END: (tr("Charge end"), "battery"),
    _K.DEPARTURE: (tr("Departure"), "bus"),
    _K.MOVE: (tr("Move"), "plug"),
    _K.LOW_ARRIVAL: (tr("Below the floor"), "warning"),
    _K.GUARD: (tr("Guard"), "shield"),
    _K.SYSTEM: (tr("System"), "info"),
}
FILTERS = {
    tr("All events"): None,
    tr("Operators' actions"): (
        _K.OVERRIDE,
        _K.RELEASED,
        _K.ENTRY,
        _K.SETTINGS,
        _K.ACKNOWLEDGED,
        _K.SHELVED,
    ),
    tr("Alarms"): (_K.ALARM, _K.CLEARED, _K.ACKNOWLEDGED, _K.SHELVED),
    tr("Buses"): (
        _K.ARRIVAL,
        _K.LOW_ARRIVAL,
        _K.CALL,
        _K.MOVE,
        _K.WAIT,
        _K.CHARGE_START,
        _K.CHARGE_END,
        _K.DEPARTURE,
    ),
    tr("Guard and system"): (_K.GUARD, _K.SYSTEM),
}
SPANS = {
    tr("24 hours"): DAY,
    tr("7 days"): 7 * DAY,
    tr("30 days"): 30 * DAY,
    tr("A year"): 366 * DAY,
}


def _kind(event: Event) -> Cell:
    word, icon = KINDS[event.kind]
    stands_out = event.by or event.kind in (_K.ALARM, _K.LOW_ARRIVAL)
    return Cell(word, Tone.NORMAL if stands_out else Tone.MUTED, icon)


class LogCard(Card):
    """The history is read on another thread, one question at a time."""

    def __init__(self, context: Context) -> None:
        super().__init__(tr("Events"))
        self._context = context
        self._zone: tzinfo = UTC
        self._asking = self._outdated = False
        self._answered: object = None
        self.search = QLineEdit(placeholderText=tr("Search: a bus, a name, any word"))
        self.search.setClearButtonEnabled(True)
        self.search.setFixedWidth(240)
        self.kinds, self.span = QComboBox(), QComboBox()
        self.kinds.addItems(list(FILTERS))
        self.span.addItems(list(SPANS))
        names = tr("Search the events"), tr("Kind of event"), tr("How far back")
        for tool, name in zip((self.search, self.kinds, self.span), names, strict=True):
            tool.setAccessibleName(name)
            self.tools.addWidget(tool)
        columns: list[Column[Event]] = [
            Column(
                tr("Time"), lambda e: Cell(stamp(e.at, self._zone, seconds=True), Tone.MUTED), 156
            ),
            Column(tr("Kind"), _kind, 144),
            Column(tr("What happened"), lambda event: event.text, 300, 1),
            Column(tr("By"), lambda event: event.by, 166),
        ]
        self.table = Table(columns, lambda event: event, tr("No event matches."))
        self.table.setAccessibleName(tr("Events"))
        self.table.setMinimumHeight(140)
        self.problem = Notice()
        self.body.addWidget(self.problem)
        self.body.addWidget(self.table)
        self._timer = QTimer(self, interval=REFRESH_MS)
        for signal in (
            self._timer.timeout,
            self.search.textChanged,
            self.kinds.currentIndexChanged,
            self.span.currentIndexChanged,
        ):
            signal.connect(self.refresh)

    def showEvent(self, event: QShowEvent) -> None:
        self._timer.start()
        self.refresh()

    def hideEvent(self, event: QHideEvent) -> None:
        self._timer.stop()

    def refresh(self) -> None:
        self._outdated = self._asking
        if self._asking or (scene := self._context.scene) is None:
            return
        end = scene.snapshot.at + timedelta(microseconds=1)
        start = end - SPANS[self.span.currentText()]
        words, kinds = self.search.text().strip(), FILTERS[self.kinds.currentText()]
        history = self._context.desk.history
        self._asking, self._zone = True, scene.depot.site.zone
        asked = in_background(
            lambda: history.events(start, end, containing=words, kinds=kinds, limit=MOST)
        )
        when_done(self, asked, partial(self._show, (words, kinds)), self._fail)

    def _show(self, question: object, events: list[Event]) -> None:
        self._asking = False
        self.problem.say("")
        bar, shown = self.table.verticalScrollBar(), self.table.rows
        top = shown[bar.value()] if 0 < bar.value() < len(shown) else None
        rows = events[::-1]
        self.table.set_rows(rows)
        # New events come in at the top: they must not push away what someone is reading.
        bar.setValue(rows.index(top) if question == self._answered and top and top in rows else 0)
        self._answered = question
        count = trn("{n} event", "{n} events", len(rows))
        self.note.setText(tr("The newest {n}").format(n=MOST) if len(rows) == MOST else count)
        if self._outdated:
            self.refresh()

    def _fail(self, message: str) -> None:
        self._asking = False
        self.problem.say(message)
