"""The Timetable screen: the usual days, and any one date."""

from PySide6.QtWidgets import QTabWidget, QWidget

from pebgui.domain.depot import Depot
from pebgui.domain.timetable import Timetable
from pebgui.ui.context import Context
from pebgui.ui.kit.text import tr
from pebgui.ui.kit.theme import MARGIN
from pebgui.ui.kit.widgets import Button
from pebgui.ui.setup import commands
from pebgui.ui.setup.day import DayEditor
from pebgui.ui.setup.day_types import DayTypeEditor
from pebgui.ui.setup.editor import Editor


class TimetableScreen(Editor):
    """The tab in view holds the draft, and hands it to the other when they change places."""

    def __init__(self, context: Context) -> None:
        note = tr("Buses are assigned to duties automatically, unless a duty names one.")
        super().__init__(context, tr("Timetable"), note)
        self.day, self.day_types = DayEditor(context.today()), DayTypeEditor()
        self._shown: DayEditor | DayTypeEditor = self.day
        self._touched = False
        self.tabs = QTabWidget()
        self._add(self.day, tr("By date"))
        self._add(self.day_types, tr("Day types"))
        self.import_button = Button(
            tr("Import…"),
            lambda: commands.import_timetable(context),
            icon="import",
            hint=tr("From CSV, Excel or a GTFS feed."),
        )
        self.lay_out(self.tabs, self.import_button)
        self.day.edited.connect(self._on_edit)
        self.day_types.edited.connect(self._on_edit)
        self.tabs.currentChanged.connect(self._on_tab)
        self.discard()

    def _add(self, editor: QWidget, title: str) -> None:
        editor.setContentsMargins(0, MARGIN, 0, 0)
        self.tabs.addTab(editor, title)

    def load(self, depot: Depot, keep_edits: bool) -> None:
        if not (keep_edits and self._touched):
            self._touched = False
            self._shown.load(depot.timetable)

    def draft(self, depot: Depot) -> Depot:
        return depot.but(timetable=self._shown.timetable()) if self._touched else depot

    def drafted(self, depot: Depot | None) -> None:
        self.tabs.tabBar().setEnabled(depot is not None)
        self.import_button.disable_because(
            tr("Save or discard the changes first.") * self.unsaved()
        )
        if self._shown is self.day:
            self.day.show_state(depot)
        else:
            self.day_types.show_state(depot.timetable if depot else None)

    def _on_edit(self) -> None:
        self._touched = True
        self.review()

    def _on_tab(self, index: int) -> None:
        timetable: Timetable = self.draft(self.context.depot).timetable
        self._shown = self.day_types if index else self.day
        self._shown.load(timetable)
        self.review()
