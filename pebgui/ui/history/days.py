"""The Calendar tab: a month's days, and the chosen day's incidents."""

from collections.abc import Mapping
from datetime import date, datetime, timedelta
from functools import partial

from PySide6.QtCore import Signal

from pebgui.domain.alarms import Event, EventKind
from pebgui.domain.clock import day_span
from pebgui.domain.history import Digest, History, Span
from pebgui.review.incidents import incidents as recorded_incidents
from pebgui.ui.context import Context
from pebgui.ui.history.calendar import MonthGrid, days_shown, describe
from pebgui.ui.history.day_view import DayView
from pebgui.ui.history.transport import start_replay
from pebgui.ui.history.words import event_text, shortage
from pebgui.ui.kit.jobs import in_background, when_done
from pebgui.ui.kit.table import Cell, Column, Table
from pebgui.ui.kit.text import clock, tr
from pebgui.ui.kit.theme import MARGIN, Tone
from pebgui.ui.kit.widgets import Button, Card, Label, row

_LOOKS = {
    EventKind.ALARM: ("alarms", Tone.NORMAL),
    EventKind.OVERRIDE: ("user", Tone.NORMAL),
    EventKind.LOW_ARRIVAL: ("battery", Tone.WARNING),
    EventKind.DEPARTURE: ("bus", Tone.WARNING),
}


class DaysView(DayView):
    day_wanted = Signal(date)
    story_wanted = Signal(str, datetime)
    found_empty = Signal(bool)
    """Whether the chosen day is known to have no record."""

    def __init__(self, context: Context, day: date) -> None:
        super().__init__(context, day)
        self._loads = 0
        self.grid = MonthGrid(day)
        self.grid.chosen.connect(self.day_wanted)
        self.grid.opened.connect(self._replay_day)
        self.month = Card(f"{day:%B %Y}")
        self.month.note.setText(tr("Cost, low arrivals, short departures, alarms, overrides"))
        for icon, hint, step in (("left", tr("Month before"), -1), ("right", tr("Next month"), 1)):
            turn = Button("", partial(self._turn, step), kind="quiet", icon=icon, hint=hint)
            self.month.tools.addWidget(turn)
        self.month.body.addWidget(self.grid)

        self.facts = Label(wrap=True)
        self.incidents: Table[Event] = Table(
            [
                Column(tr("Time"), lambda event: clock(event.at, context.depot.site.zone), 56),
                Column(tr("Incident"), _incident, 160, stretch=1),
            ],
            key=lambda event: event,
        )
        self.incidents.selected.connect(self._offer)
        self.incidents.opened.connect(self._replay_incident)
        self.replay_button = Button(tr("Replay from there"), self._replay_incident, icon="play")
        self.story_button = Button(tr("That bus's story"), self._tell, icon="bus")
        self.chosen = Card(f"{day}")
        for part in (self.facts, self.incidents):
            self.chosen.body.addWidget(part)
        self.chosen.body.addLayout(row(self.replay_button, self.story_button, None))
        cards = row(self.month, self.chosen, gap=MARGIN)
        cards.setStretch(0, 3)
        cards.setStretch(1, 2)
        self.content.setLayout(cards)
        self._offer()

    def load(self) -> None:
        """It takes a moment only, so no bar flashes up for it."""
        day, zone = self.day, self.context.depot.site.zone
        damage: set[str] = set()
        history = self.context.desk.history.salvage(damage.add)
        self._loads += 1
        load = self._loads

        def read() -> tuple[dict[date, Digest], list[Event]]:
            digests = {shown: history.digest(*day_span(shown, zone)) for shown in days_shown(day)}
            return digests, _incidents(history, day_span(day, zone))

        def show(found: tuple[dict[date, Digest], list[Event]]) -> None:
            if load == self._loads:
                self._show(*found)
                self.facts.setText("\n".join([self.facts.text(), *sorted(damage)]))

        if day != self.grid.day:
            self._show(self.grid.digests, None)
        when_done(self, in_background(read), show, self.facts.setText)

    def _show(self, digests: Mapping[date, Digest], incidents: list[Event] | None) -> None:
        """Without `incidents`, the day is still being read."""
        day, currency = self.day, self.context.depot.site.currency
        digest = digests.get(day)
        self.grid.show_days(day, digests, currency)
        self.month.title.setText(f"{day:%B %Y}")
        self.chosen.title.setText(f"{day:%A} {day.day} {day:%B %Y}")
        self.facts.setText(describe(digest, currency) if digest else "")
        quiet = incidents is not None and digest is not None and digest.hours > 0
        self.incidents.empty = tr("No incident on this day.") if quiet else ""
        self.incidents.set_rows(incidents or [])
        self.incidents.viewport().update()
        self.found_empty.emit(digest is not None and not digest.hours)

    def _turn(self, months: int) -> None:
        inside = self.day.replace(day=15) + timedelta(days=30 * months)
        self.day_wanted.emit(inside.replace(day=min(self.day.day, 28)))

    def _offer(self) -> None:
        event = self.incidents.current
        self.replay_button.disable_because(None if event else tr("Select an incident first."))
        about_bus = event is not None and event.bus is not None
        self.story_button.disable_because(
            None if about_bus else tr("Select a bus's incident first.")
        )

    def _replay_day(self) -> None:
        start_replay(self.context, self.day)

    def _replay_incident(self) -> None:
        if event := self.incidents.current:
            start_replay(self.context, self.day, event.at)

    def _tell(self) -> None:
        if (event := self.incidents.current) and event.bus:
            self.story_wanted.emit(event.bus, event.at)


def _incidents(history: History, span: Span) -> list[Event]:
    short = (
        Event(
            journey.departed,
            EventKind.DEPARTURE,
            tr("{bus} left {energy} short").format(
                bus=journey.bus, energy=shortage(journey.short_kwh)
            ),
            bus=journey.bus,
        )
        for journey in history.journeys(*span)
        if journey.short_kwh > 0
    )
    return sorted([*recorded_incidents(history, *span), *short], key=lambda event: event.at)


def _incident(event: Event) -> Cell:
    icon, tone = _LOOKS[event.kind]
    return Cell(event_text(event), tone, icon)
