"""The Site screen's tabs. Each shows a part of the settings, and gives back what it changes."""

from collections.abc import Callable
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QWidget

from pebgui.domain.depot import Depot, Storage
from pebgui.ui.kit.text import tr
from pebgui.ui.kit.theme import MARGIN
from pebgui.ui.kit.widgets import Part, column
from pebgui.ui.setup import catalogue
from pebgui.ui.setup.form import RecordForm
from pebgui.ui.setup.grid import RecordGrid

Settings = dict[str, Any]
"""A depot's fields, before they are checked against one another."""
_FIRST_STORAGE = Storage(capacity_kwh=500, charge_kw=250, discharge_kw=250, price_per_kwh=300)


class Section(QWidget):
    edited = Signal()

    def __init__(self, title: str, *parts: Part) -> None:
        super().__init__()
        self.title, self.touched = title, False
        layout = column(*parts, gap=MARGIN)
        layout.setContentsMargins(0, MARGIN, 0, 0)
        self.setLayout(layout)
        for part in parts:
            if isinstance(part, RecordForm | RecordGrid):
                part.edited.connect(self.touch)

    def touch(self) -> None:
        self.touched = True
        self.edited.emit()

    def load(self, depot: Depot) -> None:
        raise NotImplementedError

    def change(self, settings: Settings) -> None:
        raise NotImplementedError

    def preview(self, depot: Depot) -> None:
        """Called with each draft that is sound."""


class FormSection(Section):
    def __init__(self, title: str, key: str, form: RecordForm[Any]) -> None:
        super().__init__(title, form, None)
        self._key, self.form = key, form

    def load(self, depot: Depot) -> None:
        self.form.load(getattr(depot, self._key))

    def change(self, settings: Settings) -> None:
        settings[self._key] = self.form.record(settings[self._key])


class GridSection(Section):
    def __init__(
        self, title: str, key: str, grid: RecordGrid[Any], total: Callable[[Depot], str]
    ) -> None:
        super().__init__(title, grid)
        self._key, self.grid, self._total = key, grid, total

    def load(self, depot: Depot) -> None:
        self.grid.load(getattr(depot, self._key))

    def change(self, settings: Settings) -> None:
        settings[self._key] = self.grid.records()

    def preview(self, depot: Depot) -> None:
        if not self.touched and tuple(self.grid.records()) != getattr(depot, self._key):
            self.load(depot)  # A change on another tab has reached this one.
        self.grid.note.setText(self._total(depot))


class StorageSection(Section):
    def __init__(self) -> None:
        present, form = QCheckBox(tr("The site has a stationary battery")), catalogue.storage_form()
        super().__init__(tr("Storage"), present, form, None)
        self.present, self.form = present, form
        present.clicked.connect(self.touch)
        present.toggled.connect(form.setVisible)

    def load(self, depot: Depot) -> None:
        self.present.setChecked(depot.storage is not None)
        self.form.setHidden(depot.storage is None)
        self.form.load(depot.storage or _FIRST_STORAGE)

    def change(self, settings: Settings) -> None:
        settings["storage"] = self.form.record() if self.present.isChecked() else None
