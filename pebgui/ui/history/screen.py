"""The History screen: one chosen day, and four ways to look at it."""

from datetime import datetime, timedelta

from PySide6.QtCore import QTimer
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QTabWidget

from pebgui.ui.context import Context
from pebgui.ui.history.days import DaysView
from pebgui.ui.history.reports import ReportView
from pebgui.ui.history.story import StoryView
from pebgui.ui.history.transport import start_replay
from pebgui.ui.history.whatif import WhatIfView
from pebgui.ui.kit.day_edit import DayEdit
from pebgui.ui.kit.text import percent, tr
from pebgui.ui.kit.widgets import Button, Page

REFRESH_MS = 3000


class HistoryScreen(Page):
    def __init__(self, context: Context) -> None:
        super().__init__(tr("History"))
        self._context = context
        self._filling = False
        day = self._context.today()
        self.date = DayEdit(day, tr("Day"))
        self.date.dateChanged.connect(self._show_day)
        self.replay_button = Button(
            tr("Replay this day"), self._replay, kind="primary", icon="play"
        )
        for tool in (
            Button("", lambda: self._step(-1), icon="left", hint=tr("Day before")),
            self.date,
            Button("", lambda: self._step(1), icon="right", hint=tr("Next day")),
            self.replay_button,
        ):
            self.tools.addWidget(tool)

        self.days, self.story = DaysView(context, day), StoryView(context, day)
        self.what_if, self.report = WhatIfView(context, day), ReportView(context, day)
        self._views = {
            tr("Calendar"): self.days,
            tr("Bus story"): self.story,
            tr("What if"): self.what_if,
            tr("Report"): self.report,
        }
        self.tabs = QTabWidget()
        for title, view in self._views.items():
            self.tabs.addTab(view, title)
        self.body.addWidget(self.tabs)
        self.days.day_wanted.connect(self.date.set_day)
        self.days.story_wanted.connect(self._tell)
        self.days.found_empty.connect(self._offer_replay)
        self._timer = QTimer(self, interval=REFRESH_MS)
        self._timer.timeout.connect(self._refresh)
        self._timer.start()

    def showEvent(self, event: QShowEvent) -> None:
        """Today goes on while the user is away. A what-if is kept: it took long to make."""
        self._refresh()
        if self.date.day == self._context.today() and not self._context.replaying:
            for view in (self.story, self.report):
                view.set_day(self.date.day)

    def shut(self) -> None:
        self._timer.stop()
        for view in self._views.values():
            view.job.cancel()

    def _step(self, days: int) -> None:
        self.date.set_day(self.date.day + timedelta(days=days))

    def _show_day(self) -> None:
        self._offer_replay(empty=False)
        for view in self._views.values():
            view.set_day(self.date.day)

    def _refresh(self) -> None:
        if not self.isVisible():
            return
        simulation = self._context.desk.simulation
        done = simulation.past_days_progress if simulation else None
        making = tr("Simulating past days for you to replay: {share}").format(share=percent(done))
        usual = tr("Replay a day, follow a bus, try a change, or make a report")
        self.note.setText(usual if done is None else making)
        self.days.set_day(self.date.day)
        if self._filling and done is None:  # What was read meanwhile lacks hours.
            for view in (self.story, self.report):
                view.set_day(self.date.day)
        self._filling = done is not None

    def _offer_replay(self, empty: bool) -> None:
        """Today has snapshots before its first minute has been counted."""
        nothing = empty and self.date.day != self._context.today()
        self.replay_button.disable_because(
            tr("Nothing was recorded on this day.") if nothing else None
        )

    def _replay(self) -> None:
        start_replay(self._context, self.date.day)

    def _tell(self, bus: str, at: datetime) -> None:
        self.tabs.setCurrentWidget(self.story)
        self.story.tell(bus, at)
