"""The crew's list of moves for its shift, on the screen and on paper."""

from datetime import datetime, tzinfo
from typing import NamedTuple

from PySide6.QtCore import QMarginsF
from PySide6.QtGui import QPageLayout, QPainter
from PySide6.QtPrintSupport import QPrintDialog, QPrinter

from pebgui.domain.clock import DAY, wall_time
from pebgui.domain.crew import Crew
from pebgui.domain.desk import Scene
from pebgui.domain.moves import NextMove, next_moves
from pebgui.ui.context import Context
from pebgui.ui.kit.dialogs import Dialog
from pebgui.ui.kit.table import Cell, Column, Table
from pebgui.ui.kit.text import stamp, tr
from pebgui.ui.kit.theme import Tone, font
from pebgui.ui.kit.widgets import Choice, Label, row
from pebgui.ui.wording import at


def shift_span(crew: Crew, now: datetime, zone: tzinfo) -> tuple[datetime, datetime] | None:
    """The start and end of the shift that is on, or else of the next."""
    days = [now.astimezone(zone).date() + ahead * DAY for ahead in range(-1, 8)]
    spans = (
        (wall_time(day, shift.start, zone), wall_time(day, shift.start + shift.minutes, zone))
        for day in days
        for shift in crew.shifts
        if day.isoweekday() in shift.weekdays
    )
    return min((span for span in spans if span[1] > now), default=None)


class MoveRow(NamedTuple):
    move: NextMove
    scene: Scene


def _when(row: MoveRow) -> Cell:
    if row.move.due:
        return Cell(tr("Now"), Tone.ACCENT, strong=True)
    return Cell(at(row.move.at, row.scene))


def _task(row: MoveRow) -> str:
    task = tr("Plug in at pile {n}") if row.move.plugs_in else tr("Take off pile {n}")
    return task.format(n=row.move.pile)


COLUMNS: list[Column[MoveRow]] = [
    Column(tr("Time"), _when, 90),
    Column(tr("Bus"), lambda row: Cell(row.move.bus, strong=True), 120),
    Column(tr("What to do"), _task, 200, 1),
]


class MovesDialog(Dialog):
    """It follows the plan for as long as it is open."""

    def __init__(self, context: Context) -> None:
        super().__init__(context.window, tr("Moves"), tr("Print…"))
        self._context = context
        self.cancel.setText(tr("Close"))
        self.about = Label("", Tone.MUTED, wrap=True)
        self.span = Choice(tr("Shift"), tr("Whole plan"))
        self.table = Table(COLUMNS, lambda row: row.move, tr("No bus is to be moved."))
        self.table.setAccessibleName(tr("Moves"))
        self.table.setMinimumSize(500, 320)
        heading = row(self.about, self.span)
        heading.setStretch(0, 1)
        self.body.addLayout(heading)
        self.body.addWidget(self.table, 1)
        self.span.changed.connect(self._refresh)
        context.scene_changed.connect(self._refresh)
        context.depot_opened.connect(self.reject)
        self._refresh()

    def _refresh(self) -> None:
        scene, rows = self._context.scene, []
        if scene:
            about, end = self._scope(scene)
            self.about.setText(about)
            self.span.setVisible(scene.depot.crew is not None)
            rows = [MoveRow(m, scene) for m in next_moves(scene) if end is None or m.at < end]
        self.table.set_rows(rows)
        self.confirm.disable_because(None if rows else self.table.empty)

    def _scope(self, scene: Scene) -> tuple[str, datetime | None]:
        """What the list covers, in words, and where it ends."""
        if (crew := scene.depot.crew) is None:
            return tr("The calls of the buses that are in the depot."), None
        shift = shift_span(crew, scene.snapshot.at, scene.depot.site.zone)
        if shift is None or self.span.index == 1:
            return tr("All that is planned."), None
        start, end = (at(when, scene) for when in shift)
        return tr("The shift from {start} to {end}.").format(start=start, end=end), shift[1]

    def submit(self) -> None:
        printer = QPrinter()
        if QPrintDialog(printer, self).exec():
            self.print_on(printer)

    def print_on(self, printer: QPrinter) -> None:
        from pebgui.review.report.tables import Sheet
        from pebgui.ui.history.pages import Pages

        if (scene := self._context.scene) is None:
            return
        site, painter = scene.depot.site, QPainter()
        printer.setResolution(96)
        printer.setPageMargins(QMarginsF(17, 15, 17, 12), QPageLayout.Unit.Millimeter)
        if not painter.begin(printer):
            self.problem.say(tr("The printer or its file could not be opened."))
            return
        self.problem.say("")
        title = tr("Moves at {depot}").format(depot=site.name)
        made = tr("As planned at {time}. The plan changes when buses are late: check the screen.")
        heads = [*(column.title for column in COLUMNS), tr("Done")]
        rows = [[*self.table.texts(index), ""] for index in range(len(self.table.rows))]
        pages = Pages(printer, painter, title)
        pages.text(title, font(19, strong=True))
        pages.note(made.format(time=stamp(scene.snapshot.at, site.zone)))
        pages.table(Sheet("moves", self.about.text().rstrip("."), heads, rows))
        painter.end()


def show_moves(context: Context) -> None:
    MovesDialog(context).pop_up()
