"""The dialog that imports a timetable from a table or a GTFS feed."""

from collections.abc import Sequence
from datetime import UTC, date
from itertools import accumulate
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QListWidget, QListWidgetItem, QWidget

from pebgui.domain.clock import wall_time
from pebgui.domain.depot import Depot
from pebgui.domain.progress import Progress, part
from pebgui.domain.series import Spelling
from pebgui.domain.timetable import DayType
from pebgui.importing.gtfs.feed import is_feed
from pebgui.importing.questions import Question
from pebgui.importing.tables.table import FileTable, numbered
from pebgui.importing.timetables.adopt import TimetableImport, adopt, read_source
from pebgui.importing.timetables.roles import ROLES, labels_of
from pebgui.importing.timetables.rows import KM_PER
from pebgui.importing.timetables.source import TimetableOptions, TimetableSource
from pebgui.ui.kit.text import number, tr, trn
from pebgui.ui.kit.theme import Tone
from pebgui.ui.kit.widgets import Label
from pebgui.ui.setup import notation
from pebgui.ui.setup.editor import checked
from pebgui.ui.setup.preview import Option, PreviewDialog, typed

_COLOURS = ("piles", "storage", "price", "other")
_NO_COLUMN = tr("None")
_ROLE_TITLES = {
    "out": tr("Out"),
    "back": tr("Back"),
    "km": tr("Distance"),
    "kwh": tr("Energy"),
    "duty": tr("Duty"),
    "trip": tr("Trip"),
    "block": tr("Block"),
    "route": tr("Route"),
    "day_type": tr("Day type"),
    "date": tr("Date"),
    "bus": tr("Bus"),
    "origin": tr("From stop"),
    "destination": tr("To stop"),
    "every": tr("Headway"),
    "duration": tr("Duration"),
    "activity": tr("Activity"),
}


class Picks(QListWidget):
    """Names to tick. Ticked ones stay when the offer changes."""

    def __init__(self, title: str) -> None:
        super().__init__()
        self.title = Label(title, Tone.MUTED)
        self.setAccessibleName(title)
        self.setFixedHeight(130)
        self.offer(())

    @property
    def ticked(self) -> list[str]:
        items = map(self.item, range(self.count()))
        return [item.text() for item in items if item.checkState() == Qt.CheckState.Checked]

    def offer(self, names: Sequence[str]) -> None:
        ticked = self.ticked
        names = list(dict.fromkeys([*names, *ticked]))
        if names != [self.item(index).text() for index in range(self.count())]:
            self.clear()
            for name in names:
                item = QListWidgetItem(name)
                item.setCheckState(
                    Qt.CheckState.Checked if name in ticked else Qt.CheckState.Unchecked
                )
                self.addItem(item)
        for widget in (self, self.title):
            if not names or widget.parent():
                widget.setVisible(bool(names))


class TimetableDialog(PreviewDialog[TimetableImport]):
    def __init__(
        self, parent: QWidget, path: Path, depot: Depot, today: date, *, is_new: bool = False
    ) -> None:
        """A depot that `is_new` takes a feed's name and zone."""
        super().__init__(parent, tr("Import a timetable"), path)
        self._depot, self._today, self._is_new = depot, today, is_new
        self._is_feed = is_feed(path)
        self.routes = Picks(tr("Routes of this depot (none ticked: all)"))
        self.termini = Picks(tr("Stops at which buses can charge"))
        week = tr("A feed's week around this date becomes the timetable. Write it as 2026-01-31.")
        cut = tr(
            "A fresh bus takes a block over before it has driven further. 0 never changes buses."
        )
        self.add_option("day", tr("Service date"), Option(hint=week))
        self.add_option("max_km", tr("Km on one charge"), Option(hint=cut))
        run = tr("Of each run to or from the depot, where the file has none.")
        self.add_option("depot_km", tr("Depot run, km"), Option(blank=tr("None"), hint=run))
        self.add_option("depot_min", tr("Depot run, minutes"), Option(hint=run))
        if not self._is_feed:
            standing = tr("A cell that marks rows in which a bus charges or stands.")
            self.add_option("unit", tr("Distances are in"), Option(list(KM_PER)))
            self.add_option("minutes", tr("Minutes away"), Option(blank=tr("From the file")))
            self.add_option("at_depot", tr("Rows in the depot"), Option(hint=standing))
            for role in sorted(ROLES, key=list(_ROLE_TITLES).index):
                self.add_option(role, _ROLE_TITLES[role], Option())
            self.add_spelling()
        for picks in (self.routes, self.termini):
            self.fields.addRow(picks.title)
            self.fields.addRow(picks)
            picks.itemChanged.connect(self.refresh)
        self.refresh()

    def given(self) -> dict[str, str | None]:
        picked = {"routes": self.routes.ticked, "charge_at": self.termini.ticked}
        return super().given() | {key: "\n".join(names) for key, names in picked.items()}

    def _options(self, given: dict[str, str | None]) -> TimetableOptions:
        columns = {role: given.get(role) for role in ROLES}
        values = {
            **{key: given.get(key) for key in (*Spelling.model_fields, "unit")},
            **{
                key: (given.get(key) or "").splitlines()
                for key in ("routes", "charge_at", "at_depot")
            },
            "depot_km": typed(given, "depot_km", tr("Depot run, km"), notation.NUMBER),
            "depot_min": typed(given, "depot_min", tr("Depot run, minutes"), notation.WHOLE),
            "day": typed(given, "day", tr("Service date"), notation.DATE),
            "max_km": typed(given, "max_km", tr("Km on one charge"), notation.NUMBER),
            "duration_min": typed(given, "minutes", tr("Minutes away"), notation.WHOLE),
            "columns": {r: "" if c == _NO_COLUMN else c for r, c in columns.items() if c},
        }
        with checked():
            return TimetableOptions.model_validate(values)

    def read(self, given: dict[str, str | None], progress: Progress) -> TimetableImport:
        options = self._options(given)
        source = read_source(self.file, options, self._today, part(progress, 0, 2))
        return adopt(
            source, self._receiving(source), options.max_km, self._today, part(progress, 1, 2)
        )

    def _receiving(self, source: TimetableSource) -> Depot:
        site = self._depot.site
        if not self._is_new or not source.timezone:
            return self._depot
        name = source.operator[:120] or site.name
        return self._depot.but(site=site.but(name=name, timezone=source.timezone))

    def labels_in(self, table: FileTable, given: dict[str, str | None]) -> Sequence[str]:
        return labels_of(table)

    def objections(self, found: TimetableImport) -> Sequence[str]:
        return found.objections

    def refusal(self, found: TimetableImport) -> str | None:
        return found.refusal and tr("It is too large for one depot. Tick fewer routes.")

    def offer_columns(self, labels: Sequence[str]) -> None:
        for role in ROLES:
            self.options[role].offer([*numbered(labels, range(len(labels))), _NO_COLUMN])

    def option_for(self, question: Question) -> Option | None:
        if question.option == "map":
            return self.options[question.choices[0].partition("=")[0]]
        key = {"date": "day", "duration": "minutes"}.get(question.option)
        return self.options[key] if key else super().option_for(question)

    def show_found(self, found: TimetableImport) -> Sequence[str]:
        source, figures = found.source, found.source.figures
        self.routes.offer(source.routes)
        self.termini.offer(source.termini)
        self.options["day"].found(str(source.day) if source.day else tr("All days"))
        limit = found.depot.timetable.max_km
        self.options["max_km"].found(f"{limit:g}" if limit else tr("Any"))
        for role in () if self._is_feed else ROLES:
            self.options[role].found(source.columns.get(role, _NO_COLUMN))
        counts = [
            trn("{n} trip", "{n} trips", figures.trips),
            trn("{n} block", "{n} blocks", figures.blocks),
        ]
        counts.append(tr("no distances") if figures.km is None else number(figures.km, 0, "km"))
        kinds = duty_counts(found.day_types)
        day = f" ({source.day})" if source.day else ""
        self.summary.setText(f"{source.name}{day}: {', '.join(counts)}\n{kinds}")
        self.plot.legend.unit = tr("Buses out")
        self.plot.set_zone(UTC)
        for kind, colour in zip(found.day_types, _COLOURS, strict=False):
            minutes, buses = _buses_out(kind)
            times = [wall_time(self._today, minute, UTC).timestamp() for minute in minutes]
            self.plot.line(colour, kind.name[:24]).setData(times, buses)
        self.plot.item.enableAutoRange()
        return found.warnings


def duty_counts(day_types: Sequence[DayType]) -> str:
    return " · ".join(
        f"{kind.name}: {trn('{n} duty', '{n} duties', len(kind.all_duties()))}"
        for kind in day_types[:8]
    )


def _buses_out(kind: DayType) -> tuple[list[float], list[float]]:
    """The corners of a step line over the minutes of the service day."""
    edges = sorted(edge for duty in kind.all_duties() for edge in ((duty.out, 1), (duty.back, -1)))
    times: list[float] = []
    counts: list[float] = []
    for (minute, step), count in zip(edges, accumulate(step for _, step in edges), strict=True):
        if times and times[-1] == minute:
            counts[-1] = count
        else:
            times += [minute, minute]
            counts += [count - step, count]
    return times, counts
