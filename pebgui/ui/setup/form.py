"""A form for one record, checked with every key."""

from collections.abc import Sequence
from typing import Generic

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QComboBox, QCompleter, QGridLayout, QLineEdit, QWidget

from pebgui.domain.errors import InputError
from pebgui.ui.kit.text import tip
from pebgui.ui.kit.theme import GAP, Tone
from pebgui.ui.kit.widgets import ElidedLabel, Label
from pebgui.ui.setup.fields import Field, M, Parsed, read_record
from pebgui.ui.setup.hours import Hours
from pebgui.ui.setup.notation import HOURLY

FIELD_WIDTH = 200


def line_edit(name: str, blank: str = "", width: int | None = None) -> QLineEdit:
    """A field outside any form, with a name for screen readers."""
    field = QLineEdit(placeholderText=blank)
    field.setAccessibleName(name)
    if width:
        field.setFixedWidth(width)
    return field


class RecordForm(QWidget, Generic[M]):
    """Beside each field stands its hint, or else what is wrong with it."""

    edited = Signal()

    def __init__(self, model: type[M], fields: Sequence[Field]) -> None:
        super().__init__()
        self._model, self._fields = model, fields
        self._base: M | None = None
        self.inputs = {field.key: self._input(field) for field in fields}
        self._titles = {field.key: Label(field.title) for field in fields}
        self.remarks = {field.key: ElidedLabel(field.hint, Tone.MUTED, size=12) for field in fields}
        layout = QGridLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setHorizontalSpacing(2 * GAP)
        layout.setVerticalSpacing(GAP)
        layout.setColumnMinimumWidth(0, 170)
        layout.setColumnStretch(2, 1)
        for line, field in enumerate(fields):
            layout.addWidget(self._titles[field.key], line, 0)
            if field.width > FIELD_WIDTH:
                layout.addWidget(self.inputs[field.key], 2 * len(fields) + line, 1, 1, 2)
                layout.addWidget(self.remarks[field.key], line, 1, 1, 2)
            else:
                layout.addWidget(self.inputs[field.key], line, 1)
                layout.addWidget(self.remarks[field.key], line, 2)

    def _input(self, field: Field) -> QLineEdit | QComboBox | Hours:
        widget: QLineEdit | QComboBox | Hours
        if field.notation is HOURLY:
            widget = Hours(field.title)
            widget.textEdited.connect(self._on_edit)
        elif field.choices:
            widget = QComboBox()
            widget.addItems(list(field.choices))
            widget.activated.connect(self._on_edit)
        else:
            widget = QLineEdit(placeholderText=field.blank)
            widget.textEdited.connect(self._on_edit)
            if field.suggestions:
                completer = QCompleter(list(field.suggestions), widget)
                completer.setFilterMode(Qt.MatchFlag.MatchContains)
                completer.setCaseSensitivity(Qt.CaseSensitivity.CaseInsensitive)
                widget.setCompleter(completer)
                completer.activated.connect(self._on_edit)
        if field.width <= FIELD_WIDTH:
            widget.setFixedWidth(FIELD_WIDTH)
        widget.setAccessibleName(field.title)
        widget.setToolTip(tip(field.hint))
        return widget

    def load(self, record: M) -> None:
        self._base = record
        for field in self._fields:
            widget = self.inputs[field.key]
            if isinstance(widget, QComboBox):
                widget.setCurrentText(field.show(record))
            else:
                widget.setText(field.show(record))
            if isinstance(widget, QLineEdit):
                widget.setCursorPosition(0)
        self._mark(self._read(record))

    def show_fields(self, shown: bool, *keys: str) -> None:
        for key in keys:
            for widget in (self._titles[key], self.inputs[key], self.remarks[key]):
                widget.setVisible(shown)

    def record(self, base: M | None = None) -> M:
        """`base` gives what has no field here; without it, the record that was loaded does."""
        parsed = self._read(base or self._base)
        if parsed.record is None:
            raise InputError(parsed.complaint(self._fields))
        return parsed.record

    def _read(self, base: M | None) -> Parsed[M]:
        widgets = self.inputs.values()
        texts = [w.currentText() if isinstance(w, QComboBox) else w.text() for w in widgets]
        return read_record(self._model, self._fields, texts, base)

    def _mark(self, parsed: Parsed[M]) -> None:
        for field in self._fields:
            fault = parsed.faults.get(field.key)
            text = fault[:1].upper() + fault[1:] if fault else field.hint
            self.remarks[field.key].say(text, Tone.ALARM if fault else Tone.MUTED)

    def _on_edit(self) -> None:
        self._mark(self._read(self._base))
        self.edited.emit()
