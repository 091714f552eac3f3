"""The frame of the Studies screen: what to study, the job, and the two views of its results."""

import re
from datetime import date, datetime
from functools import partial

from PySide6.QtWidgets import QLineEdit, QSizePolicy, QStackedWidget, QTabBar

from pebgui.control import busiest_day
from pebgui.domain.progress import Progress
from pebgui.review.studies import (
    PriceRow,
    SizingCurve,
    StudyDay,
    study_day,
    study_prices,
    study_sizing,
)
from pebgui.ui.context import Context
from pebgui.ui.kit.day_edit import DayEdit
from pebgui.ui.kit.jobs import JobBar
from pebgui.ui.kit.text import tip, tr
from pebgui.ui.kit.theme import Tone
from pebgui.ui.kit.widgets import Button, EmptyState, Label, Notice, Page, row
from pebgui.ui.studies.prices import PricesView
from pebgui.ui.studies.sizing import SizingView

MOST_PRICES = 4
LEAST_RESULT_HEIGHT = 320
Result = tuple[StudyDay, list[PriceRow], list[SizingCurve]]


class StudiesScreen(Page):
    def __init__(self, context: Context) -> None:
        super().__init__(tr("Studies"), tr("What storage is worth to this depot"))
        self._context = context
        self.kind = QTabBar(expanding=False)
        self.kind.addTab(tr("Storage price"))
        self.kind.addTab(tr("Storage size"))
        self.prices_view, self.sizing_view = PricesView(), SizingView()
        self._views = (self.prices_view, self.sizing_view)
        self._notes: dict[int, str] = {}
        """For each study that has a result."""
        self._empty = (
            EmptyState(
                tr("What does a year cost, with and without storage?"),
                tr("One day is planned with each strategy, at several prices of storage."),
                icon="studies",
            ),
            EmptyState(
                tr("How much storage is enough?"),
                tr("One day is planned with ever more storage, until more no longer pays."),
                icon="studies",
            ),
        )
        self._stack = QStackedWidget()
        self._stack.setMinimumHeight(LEAST_RESULT_HEIGHT)
        # Under a wrapped notice, Qt would scroll the page to give the plots their preferred height.
        self._stack.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Ignored)
        for widget in (*self._empty, *self._views):
            self._stack.addWidget(widget)
        self.job, self.notice = JobBar(), Notice()
        self.run_button = Button(tr("Run the study"), self._run, kind="primary", icon="play")
        self.body.addWidget(self.kind)
        self._add_questions()
        self.body.addWidget(self.job)
        self.body.addWidget(self.notice)
        self.body.addWidget(self._stack, 1)
        self.kind.currentChanged.connect(self._show)
        context.settings_changed.connect(self._on_settings)
        self._show()

    def _add_questions(self) -> None:
        depot = self._context.depot
        day = busiest_day(depot, datetime.now(depot.site.zone).date())
        self.day = DayEdit(day, tr("Day"), weekday=True)
        self.day.setMinimumWidth(160)
        self.day.setToolTip(tip(tr("Its timetable, prices and other load stand for the year.")))
        self.prices = QLineEdit()
        self.prices.setPlaceholderText(tr("Around the depot's own"))
        self.prices.setAccessibleName(tr("Storage prices"))
        self.prices.setToolTip(tip(tr("Up to four, with spaces between them: 6000 4000")))
        self.prices.setFixedWidth(190)
        self.prices.returnPressed.connect(self.run_button.click)
        title = tr("Storage prices, {currency}/kWh").format(currency=depot.site.currency)
        day_title, prices_title = Label(tr("Day"), Tone.MUTED), Label(title, Tone.MUTED)
        self.body.addLayout(
            row(day_title, self.day, prices_title, self.prices, self.run_button, None)
        )

    def _run(self) -> None:
        words = self.prices.text().replace(";", " ").replace(", ", " ").split()
        if len(words) > MOST_PRICES or not all(re.fullmatch(r"\d{1,9}(\.\d+)?", w) for w in words):
            self.notice.say(tr("Give up to four prices, with spaces between them: 6000 4000"))
            return
        kind, context = self.kind.currentIndex(), self._context
        depot, history, compute = context.depot, context.desk.history, context.workspace.compute
        day, prices = self.day.day, [float(w) for w in words]

        def work(progress: Progress) -> Result:
            studied = study_day(depot, day, history)
            if kind == 0:
                return studied, compute(partial(study_prices, studied, prices), progress), []
            return studied, [], compute(partial(study_sizing, studied, prices, ()), progress)

        self._show()
        enable = partial(self.run_button.disable_because, None)
        self.job.start(tr("Planning the day"), work, partial(self._done, day), ended=enable)
        self.run_button.disable_because(tr("A study is under way."))

    def _done(self, day: date, result: Result) -> None:
        studied, rows, curves = result
        about = tr("A year of days like {day}, in {currency}: energy, wear and demand charge")
        if studied.case.crew:
            about = tr("A year of days like {day}, in {currency}: energy, moves, wear and demand")
        about = about.format(day=day.isoformat(), currency=studied.case.currency)
        if rows:
            zone = self._context.depot.site.zone
            self.prices_view.show_rows(rows, studied.storage_price, about, zone)
        else:
            self.sizing_view.show_curves(curves, about)
        plans = [row.run.plan for row in rows] + [r.run.plan for c in curves for r in c.rows]
        notes = [*studied.notes, *(note for plan in plans for note in plan.notes)]
        if any(plan.shortfalls for plan in plans):
            notes.append(tr("Marked rows leave buses short, so their cost is too low."))
        self._notes[0 if rows else 1] = " ".join(dict.fromkeys(notes))
        self._show()

    def _on_settings(self) -> None:
        stale = tr("The settings have changed since this study was run.")
        self._notes = dict.fromkeys(self._notes, stale)
        self._show()

    def _show(self) -> None:
        kind = self.kind.currentIndex()
        self._stack.setCurrentWidget((self._views if kind in self._notes else self._empty)[kind])
        self.notice.say(self._notes.get(kind, ""), Tone.ACCENT)

    def shut(self) -> None:
        self.job.cancel()
