"""The guided flow from nothing to a depot that runs on the mock."""

from datetime import UTC, datetime
from pathlib import Path

from PySide6.QtCore import QTimeZone
from PySide6.QtWidgets import QFileDialog, QStackedWidget

from pebgui.domain.capacity import shortcomings
from pebgui.domain.clock import DAY, format_minutes
from pebgui.domain.depot import Depot
from pebgui.domain.errors import InputError
from pebgui.domain.roster import problems
from pebgui.domain.tariff import EVERY_DAY
from pebgui.domain.timetable import Timetable
from pebgui.importing import starter
from pebgui.importing.timetables.adopt import TimetableImport
from pebgui.importing.timetables.weekdays import name_of
from pebgui.ui.context import Context
from pebgui.ui.kit.dialogs import Dialog
from pebgui.ui.kit.jobs import in_background, when_done
from pebgui.ui.kit.text import kw, kwh, literal, tr, trn
from pebgui.ui.kit.theme import Tone
from pebgui.ui.kit.widgets import Button, Label, Notice, row
from pebgui.ui.setup import catalogue, commands, notation
from pebgui.ui.setup.editor import checked
from pebgui.ui.setup.form import line_edit
from pebgui.ui.setup.import_timetable import duty_counts
from pebgui.ui.setup.new_steps import FleetStep, TariffStep, YardStep
from pebgui.ui.setup.sections import FormSection, Section, Settings, StorageSection


class _Text(Section):
    """A step that changes no setting by itself."""

    def load(self, depot: Depot) -> None:
        return

    def change(self, settings: Settings) -> None:
        return


class NewDepotDialog(Dialog):
    def __init__(self, context: Context) -> None:
        super().__init__(context.window, tr("New depot"), tr("Next"))
        self._context = context
        zone = bytes(QTimeZone.systemTimeZoneId().data()).decode()
        self._base = starter.blank_depot(
            tr("My depot"), zone if zone in notation.zone_names() else "UTC"
        )
        self._tables = Timetable()
        """What tables have brought so far, for another sheet to add to."""
        self.imported, self.outline, self.outlook = Notice(), Label(wrap=True), Notice()
        self.choose_button = Button(tr("Choose a file…"), self._choose_timetable, icon="import")
        self.path = line_edit(tr("The depot's file"))
        self.path.setText(str(_free_path(context)))
        self.steps: list[Section] = [
            self._timetable_step(),
            FormSection(tr("Site"), "site", catalogue.site_form(brief=True)),
            FleetStep(),
            YardStep(),
            StorageSection(),
            TariffStep(),
            self._last_step(),
        ]
        self.pages = QStackedWidget()
        for step in self.steps:
            step.load(self._base)
            step.edited.connect(self._review)
            self.pages.addWidget(step)
        self.back = Button(tr("Back"), lambda: self._turn_to(self.pages.currentIndex() - 1))
        self.buttons.insertWidget(2, self.back)
        self.body.addWidget(self.pages)
        context.depot_opened.connect(self.accept)
        self.resize(820, 580)
        self._turn_to(0)

    def _timetable_step(self) -> Section:
        text = tr(
            "Start from the file that you have: a list of duties or a run cut in CSV or Excel, or "
            "a GTFS feed. The next steps are then filled in to suit it.\n\n"
            "Without one, go on, and type the duties in later on the Timetable screen."
        )
        return _Text(
            tr("Timetable"),
            Label(text, wrap=True),
            row(self.choose_button, None),
            self.imported,
            None,
        )

    def _last_step(self) -> Section:
        text = tr("It runs as a simulation until hardware is connected on the Devices screen.")
        place = row(Label(tr("Saved as")), self.path, Button(tr("Change…"), self._choose_path))
        return _Text(tr("Check"), self.outline, self.outlook, Label(text, Tone.MUTED), place, None)

    def _choose_timetable(self) -> None:
        blank = self._base.but(buses=(), piles=(), timetable=self._tables)
        if found := commands.ask_timetable(self._context, self, blank, is_new=True):
            self.take_timetable(found)

    def take_timetable(self, found: TimetableImport) -> None:
        site = found.depot.site
        self._base = found.depot.but(site=site.but(currency=starter.currency_of(site.timezone)))
        # A feed is a whole week, so choosing again starts afresh.
        self._tables = found.depot.timetable if found.source.columns else Timetable()
        for step in self.steps:
            if not step.touched:
                step.load(self._base)
        lines = [
            tr("Read from {file}").format(file=found.source.name),
            duty_counts(self._base.timetable.day_types),
        ]
        if idle := _days_without_duties(self._base):
            more = tr("No duties on {days}. Choose a file again to add their sheet.")
            lines.append(more.format(days=idle))
        self.imported.say("\n".join(lines), Tone.ACCENT)
        self._review()

    def _choose_path(self) -> None:
        kinds = tr("Depots (*.sqlite)")
        name, _ = QFileDialog.getSaveFileName(self, tr("The depot's file"), self.path.text(), kinds)
        if name:
            self.path.setText(name)

    def draft(self) -> Depot:
        settings = dict(self._base)
        for step in self.steps:
            with checked(step.title):
                step.change(settings)
        with checked():
            return Depot(**settings)

    def _review(self) -> None:
        try:
            self.draft()
        except InputError as error:
            self.problem.say(str(error))
            self.confirm.disable_because(str(error))
        else:
            self.problem.say("")
            self.confirm.disable_because(None)
        first = tr("This is the first step.") if self.pages.currentIndex() == 0 else None
        self.back.disable_because(first or self.problem.label.text())

    def _turn_to(self, index: int) -> None:
        is_last = index == len(self.steps) - 1
        self.pages.setCurrentIndex(index)
        heading = tr("New depot, step {n} of {count}: {title}")
        self.heading.setText(
            heading.format(n=index + 1, count=len(self.steps), title=self.steps[index].title)
        )
        self.confirm.setText(literal(tr("Create and open") if is_last else tr("Next")))
        self._review()
        if is_last:
            depot = self.draft()
            self.outline.setText(_outline(depot))
            self.outlook.say(tr("Checking the coming week…"), Tone.ACCENT)
            outlook = in_background(lambda: _outlook(depot))
            when_done(self, outlook, lambda said: self.outlook.say(*said), self.outlook.say)

    def submit(self) -> None:
        if (index := self.pages.currentIndex()) < len(self.steps) - 1:
            self._turn_to(index + 1)
            return
        depot, path, by = self.draft(), Path(self.path.text()).expanduser(), self._context.operator
        if self._context.require_supervisor() and self._context.change_depot(
            lambda workspace: workspace.create(path, depot, by), self._refused
        ):
            self.confirm.disable_because(tr("The depot is being made."))

    def _refused(self, message: str) -> None:
        self.problem.say(message)
        self.confirm.disable_because(None)


def _free_path(context: Context) -> Path:
    path = first = context.workspace.default_path
    number = 1
    while path.exists():
        number += 1
        path = first.with_stem(f"{first.stem}-{number}")
    return path


def _outline(depot: Depot) -> str:
    site, buses, piles = depot.site, depot.buses, depot.piles
    lines = [
        f"{site.name} · {site.timezone} · {site.currency}",
        trn("{n} bus of {size}", "{n} buses of {size}", len(buses)).format(
            size=kwh(buses[0].capacity_kwh)
        ),
        trn("{n} pile of {size}", "{n} piles of {size}", len(piles)).format(
            size=kw(piles[0].power_kw)
        ),
        *([trn("{n} cabinet", "{n} cabinets", len(depot.circuits))] if depot.circuits else []),
        _staffing(depot),
        tr("Storage: {size}").format(
            size=kwh(depot.storage.capacity_kwh) if depot.storage else tr("none")
        ),
        tr("Grid limit: {limit}").format(
            limit=kw(site.grid_limit_kw) if site.grid_limit_kw else tr("none")
        ),
    ]
    if depot.timetable.day_types and (idle := _days_without_duties(depot)):
        lines.append(tr("No duties on {days}").format(days=idle))
    return "\n".join(lines)


def _days_without_duties(depot: Depot) -> str:
    served = {day for kind in depot.timetable.day_types for day in kind.weekdays}
    return name_of(day for day in EVERY_DAY if day not in served)


def _staffing(depot: Depot) -> str:
    if depot.crew is None:
        return tr("Staff plug buses in when they are called, at any hour")
    shift = depot.crew.shifts[0]
    return tr("Drivers plug in on arrival, and the crew is there from {start} to {end}").format(
        start=format_minutes(shift.start), end=format_minutes(shift.end)
    )


def _outlook(depot: Depot) -> tuple[str, Tone]:
    if not depot.timetable.day_types:
        return tr("It has no duties yet. Add them on the Timetable screen."), Tone.ACCENT
    today = datetime.now(UTC).astimezone(depot.site.zone).date()
    found = [(day, p) for day in (today + n * DAY for n in range(7)) for p in problems(depot, day)]
    if not found and (lacks := shortcomings(depot, today)):
        return "\n".join(lacks), Tone.WARNING
    if not found:
        return tr(
            "In the coming week every duty has a bus, with time to charge for it."
        ), Tone.ACCENT
    day, first = found[0]
    count = trn(
        "There is {n} problem in the coming week.",
        "There are {n} problems in the coming week.",
        len(found),
    )
    example = tr("On {day}, duty {duty} {problem}.").format(
        day=day, duty=first.duty, problem=first.text
    )
    return f"{count} {example}", Tone.WARNING


def new_depot(context: Context) -> None:
    NewDepotDialog(context).ask()
