"""The Bus story tab: a bus's SOC against its needs, its stays, and what happened in each."""

from collections.abc import Callable
from datetime import date, datetime
from functools import partial

from pebgui.domain.alarms import Event, EventKind
from pebgui.domain.clock import MINUTE, day_span
from pebgui.domain.history import LONGEST_PAUSE
from pebgui.domain.snapshot import BusView, Place
from pebgui.review.story import BusStay, Story, stories
from pebgui.ui.context import Context
from pebgui.ui.history.charts import Chart, ChartPlot, Curve, Points, steps
from pebgui.ui.history.day_view import DayView
from pebgui.ui.history.transport import start_replay
from pebgui.ui.history.words import WAITS, event_text, explanation, shortage
from pebgui.ui.kit.table import Cell, Column, Table
from pebgui.ui.kit.text import DASH, clock, minutes, percent, tr, trn
from pebgui.ui.kit.theme import MARGIN, Tone
from pebgui.ui.kit.widgets import Button, Card, Notice, row
from pebgui.ui.wording import marked

_ICONS = {
    EventKind.ARRIVAL: "import",
    EventKind.CALL: "arrow",
    EventKind.WAIT: "clock",
    EventKind.CHARGE_START: "bolt",
    EventKind.CHARGE_END: "check",
    EventKind.DEPARTURE: "bus",
    EventKind.MOVE: "plug",
    EventKind.LOW_ARRIVAL: "battery",
    EventKind.ALARM: "alarms",
    EventKind.GUARD: "shield",
}


class StoryView(DayView):
    def __init__(self, context: Context, day: date) -> None:
        super().__init__(context, day)
        self._wanted: tuple[str, datetime | None] | None = None
        self.buses: Table[Story] = Table(
            [Column(tr("Bus"), lambda story: story.bus, 64, 1), Column(tr("Left"), _verdict, 96)],
            key=lambda story: story.bus,
        )
        self.plot = ChartPlot()
        self.visits: Table[BusStay] = Table(self._visit_columns())
        self.why = Notice()
        self.events: Table[Event] = Table(
            [
                Column(tr("Time"), lambda event: self._clock(event.at), 56),
                Column(tr("What happened"), _happening, 120, stretch=1),
            ]
        )
        self.buses.selected.connect(self._show_story)
        self.visits.selected.connect(self._show_visit)
        self.visits.opened.connect(self._replay_visit)
        self.events.opened.connect(self._replay_event)

        fleet, self._course, stay = Card(), Card(), Card(tr("Selected stay"))
        fleet.body.addWidget(self.buses)
        fleet.setFixedWidth(204)
        for part in (self.plot, self.visits):
            self._course.body.addWidget(part, 1)
        stay.tools.addWidget(Button(tr("Replay it"), self._replay_visit, icon="play"))
        stay.body.addWidget(self.why)
        stay.body.addWidget(self.events, 1)
        cards = row(fleet, self._course, stay, gap=MARGIN)
        cards.setStretch(1, 7)
        cards.setStretch(2, 4)
        self.content.setLayout(cards)

    def _clock(self, when: datetime) -> str:
        return clock(when, self.context.depot.site.zone)

    def _visit_columns(self) -> list[Column[BusStay]]:
        return [
            Column(tr("In"), lambda visit: self._clock(visit.start), 54),
            Column(tr("With"), lambda v: marked(v.on_arrival.soc, percent), 56, numeric=True),
            Column(tr("Charged"), lambda v: minutes(v.charging_min or None), 68, numeric=True),
            Column(tr("Longest wait"), _longest_wait, 104, stretch=1),
            Column(tr("Out"), lambda v: self._clock(v.end) if v.journey else DASH, 54),
            Column(
                tr("With"), lambda v: percent(v.journey and v.journey.soc_out), 52, numeric=True
            ),
            Column(tr("Needed"), _needed, 60, numeric=True, hint=tr("Floor, reserve and trip.")),
            Column(tr("Left"), _departure, 96),
        ]

    def tell(self, bus: str, at: datetime | None = None) -> None:
        """Select a bus, and its stay at that time, now or once the day has been read."""
        self._wanted = bus, at
        if self.buses.rows and not self.job.running:
            self._select()

    def load(self) -> None:
        if self._wanted is None and (story := self.buses.current):
            self._wanted = story.bus, None
        self.job.cancel()
        self.show_instead("")
        read = partial(stories, self.context.desk.history, self.day, self.context.depot.site.zone)
        self.job.start(tr("Reading the day"), read, self._show, ended=self._ended)

    def _ended(self) -> None:
        self.show_instead(tr("The day has not been read."))

    def _show(self, found: dict[str, Story]) -> None:
        self.buses.set_rows(list(found.values()))
        self.show_instead(None if found else tr("No bus was recorded on this day."))
        if found:
            self._select()

    def _select(self) -> None:
        (bus, at), self._wanted = self._wanted or ("", None), None
        rows = self.buses.rows
        story = max(
            rows, key=lambda story: (story.bus == bus, any(v.went_wrong for v in story.visits))
        )
        self.buses.select(story.bus)
        self._show_story()
        if at and (visit := next((v for v in story.visits if v.end >= at), None)):
            self.visits.select(id(visit))

    def _show_story(self) -> None:
        story = self.buses.current
        self.plot.show_chart(self._chart(story) if story else None)
        self.visits.set_rows(story.visits if story else ())
        if story and story.visits:
            self.visits.select(id(max(story.visits, key=lambda v: (v.came_back_low, v.short_kwh))))
        self._show_visit()

    def _chart(self, story: Story) -> Chart:
        zone = self.context.depot.site.zone
        start, end = day_span(self.day, zone)

        def level(share: Callable[[BusView], float | None], *places: Place) -> Points:
            ends = [*(sample.at for sample in story.samples[1:]), end]
            return steps(
                (at, until if until - at <= 2 * LONGEST_PAUSE else at + MINUTE, 100 * value)
                for (at, view, *_), until in zip(story.samples, ends, strict=True)
                if view.place in places and (value := share(view)) is not None
            )

        here = Place.PARKED, Place.PLUGGED, Place.CHARGING
        curves = (
            Curve(tr("In the depot"), "other", level(lambda view: view.soc.value, *here), True),
            Curve(tr("Charging"), "grid", level(lambda view: view.soc.value, Place.CHARGING), True),
            Curve(tr("Needed"), "text", level(lambda view: view.need_soc, *here), dashed=True),
        )
        title = tr("SOC of {bus}, %").format(bus=story.bus)
        return Chart(title, zone, min(start, story.samples[0].at), end, curves)

    def _show_visit(self) -> None:
        story, visit = self.buses.current, self.visits.current
        if story is None or visit is None:
            self.why.say("")
            self.events.set_rows([])
            return
        self.why.say(explanation(story.bus, visit, self.context.depot.site.zone), Tone.MUTED)
        self.events.set_rows(story.events_of(visit))

    def _replay_visit(self) -> None:
        if visit := self.visits.current:
            self._replay(visit.start)

    def _replay_event(self) -> None:
        if event := self.events.current:
            self._replay(event.at)

    def _replay(self, at: datetime) -> None:
        start_replay(self.context, at.astimezone(self.context.depot.site.zone).date(), at)


def _verdict(story: Story) -> Cell:
    if low := sum(visit.came_back_low for visit in story.visits):
        return Cell(trn("{n} low", "{n} low", low), Tone.WARNING, "battery")
    if short := sum(visit.short_kwh > 0 for visit in story.visits):
        return Cell(trn("{n} short", "{n} short", short), Tone.WARNING, "warning")
    ready = sum(visit.journey is not None for visit in story.visits)
    return Cell(trn("{n} ready", "{n} ready", ready) if ready else DASH, Tone.MUTED)


def _longest_wait(visit: BusStay) -> str:
    return next((WAITS[wait][0] for wait in visit.waits_min), DASH)


def _needed(visit: BusStay) -> str:
    return percent(visit.on_leaving.need_soc)


def _departure(visit: BusStay) -> Cell:
    if visit.came_back_low:
        return Cell(tr("Back low"), Tone.WARNING, strong=True)
    if visit.short_kwh > 0:
        return Cell(
            tr("{energy} short").format(energy=shortage(visit.short_kwh)), Tone.WARNING, strong=True
        )
    if visit.lacked_reserve:
        return Cell(tr("Low reserve"))
    return Cell(tr("Ready") if visit.journey else DASH, Tone.MUTED)


def _happening(event: Event) -> Cell:
    return Cell(event_text(event), icon=_ICONS.get(event.kind, "user" if event.by else "info"))
