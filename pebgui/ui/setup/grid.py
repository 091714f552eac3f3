"""A table of records that is edited like a spreadsheet, and checked with every key."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic

from PySide6.QtCore import QAbstractTableModel, QLocale, QModelIndex, QObject, Qt, Signal
from PySide6.QtGui import QKeyEvent, QKeySequence
from PySide6.QtWidgets import (
    QApplication,
    QLineEdit,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QTableView,
    QWidget,
)

from pebgui.domain.errors import InputError
from pebgui.ui.kit.icons import icon
from pebgui.ui.kit.paint import LEFT, RIGHT
from pebgui.ui.kit.table import ROW_HEIGHT, Cell, Index
from pebgui.ui.kit.text import tip, tr
from pebgui.ui.kit.theme import Tone, theme
from pebgui.ui.kit.widgets import Button, ElidedLabel, column, row
from pebgui.ui.setup.fields import WHOLE_RECORD, Field, M, Parsed, read_record

_ROOT = QModelIndex()
_Role = Qt.ItemDataRole
Remarks = Callable[[M], Sequence[Cell]]
"""The read-only cells that follow a record's own."""


@dataclass(slots=True)
class _Line(Generic[M]):
    texts: list[str]
    parsed: Parsed[M]
    base: M


class RecordsModel(QAbstractTableModel, Generic[M]):
    """It keeps what was typed, right or wrong, so that nothing typed is ever thrown away."""

    edited = Signal()

    def __init__(
        self, model: type[M], fields: Sequence[Field], extra: Sequence[str], parent: QObject
    ) -> None:
        super().__init__(parent)
        self._model, self.fields, self._extra = model, fields, extra
        self.lines: list[_Line[M]] = []
        self.remarks: Remarks[M] | None = None

    def _line(self, record: M) -> _Line[M]:
        return _Line([field.show(record) for field in self.fields], Parsed(record, {}), record)

    def load(self, records: Sequence[M]) -> None:
        self.beginResetModel()
        self.lines = [self._line(record) for record in records]
        self.endResetModel()

    def insert(self, at: int, record: M) -> None:
        self.beginInsertRows(_ROOT, at, at)
        self.lines.insert(at, self._line(record))
        self.endInsertRows()

    def remove(self, at: int) -> None:
        self.beginRemoveRows(_ROOT, at, at)
        del self.lines[at]
        self.endRemoveRows()

    def write(self, cells: Mapping[tuple[int, int], str]) -> None:
        changed = set()
        for (at, place), text in cells.items():
            if place < len(self.fields) and self.lines[at].texts[place] != text:
                self.lines[at].texts[place] = text
                changed.add(at)
        for at in changed:
            line = self.lines[at]
            line.parsed = read_record(self._model, self.fields, line.texts, line.base)
            self.dataChanged.emit(self.index(at, 0), self.index(at, self.columnCount() - 1))
        if changed:
            self.edited.emit()

    def rowCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.lines)

    def columnCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.fields) + len(self._extra)

    def flags(self, index: Index) -> Qt.ItemFlag:
        flags = super().flags(index)
        return flags | Qt.ItemFlag.ItemIsEditable if index.column() < len(self.fields) else flags

    def setData(self, index: Index, value: Any, role: int = _Role.EditRole) -> bool:
        self.write({(index.row(), index.column()): str(value)})
        return True

    def cell(self, at: int, place: int) -> Cell:
        line = self.lines[at]
        if place >= len(self.fields):
            if self.remarks is None or line.parsed.record is None:
                return Cell("")
            return self.remarks(line.parsed.record)[place - len(self.fields)]
        field, text, faults = self.fields[place], line.texts[place], line.parsed.faults
        if fault := faults.get(field.key) or (faults.get(WHOLE_RECORD) if place == 0 else None):
            return Cell(text, Tone.ALARM, "alarm", hint=fault)
        if text.strip() and field.places is not None:
            return Cell(field.notation.show(round(field.notation.read(text.strip()), field.places)))
        return Cell(text) if text else Cell(field.blank, Tone.MUTED)

    def data(self, index: Index, role: int = _Role.DisplayRole) -> Any:
        at, place = index.row(), index.column()
        match role:
            case _Role.DisplayRole:
                return self.cell(at, place).text
            case _Role.EditRole if place < len(self.fields):
                return self.lines[at].texts[place]
            case _Role.ForegroundRole:
                return theme.colour(self.cell(at, place).tone)
            case _Role.DecorationRole if (cell := self.cell(at, place)).icon:
                return icon(cell.icon, cell.tone)
            case _Role.ToolTipRole:
                return tip(self.cell(at, place).hint)
            case _Role.TextAlignmentRole:
                return self._alignment(place)
        return None

    def headerData(
        self, section: int, orientation: Qt.Orientation, role: int = _Role.DisplayRole
    ) -> Any:
        if orientation != Qt.Orientation.Horizontal:
            return section + 1 if role == _Role.DisplayRole else None
        if role == _Role.TextAlignmentRole:
            return self._alignment(section)
        if role == _Role.ToolTipRole and section < len(self.fields):
            return tip(self.fields[section].hint)
        titles = [*(field.title for field in self.fields), *self._extra]
        return titles[section] if role == _Role.DisplayRole else None

    def _alignment(self, place: int) -> Any:
        return RIGHT if place < len(self.fields) and self.fields[place].notation.numeric else LEFT


class _Typing(QStyledItemDelegate):
    """Hands each key to the model. Escape puts the earlier text back."""

    def createEditor(self, parent: QWidget, option: QStyleOptionViewItem, index: Index) -> QWidget:
        editor = QLineEdit(parent)
        editor.setProperty("before", index.data(_Role.EditRole))
        editor.textEdited.connect(self._hand_over)
        return editor

    def displayText(self, value: Any, locale: QLocale | QLocale.Language) -> str:
        return f" {value} "

    def _hand_over(self) -> None:
        if isinstance(editor := self.sender(), QWidget):
            self.commitData.emit(editor)

    def setEditorData(self, editor: QWidget, index: Index) -> None:
        if isinstance(editor, QLineEdit) and not editor.isModified():
            super().setEditorData(editor, index)

    def eventFilter(self, editor: QObject, event: Any) -> bool:
        pressed = isinstance(event, QKeyEvent) and event.type() == QKeyEvent.Type.KeyPress
        if pressed and event.key() == Qt.Key.Key_Escape and isinstance(editor, QLineEdit):
            editor.setText(editor.property("before"))
            self.commitData.emit(editor)
        return super().eventFilter(editor, event)


class _View(QTableView):
    pasted = Signal(str)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.matches(QKeySequence.StandardKey.Paste):
            self.pasted.emit(QApplication.clipboard().text())
        elif event.matches(QKeySequence.StandardKey.Delete):
            self.pasted.emit("")
        elif event.matches(QKeySequence.StandardKey.Copy):
            lines: dict[int, list[str]] = {}
            for index in sorted(self.selectedIndexes()):
                lines.setdefault(index.row(), []).append(index.data(_Role.EditRole) or "")
            QApplication.clipboard().setText("\n".join(map("\t".join, lines.values())))
        else:
            super().keyPressEvent(event)


class RecordGrid(QWidget, Generic[M]):
    """`fresh` makes the record for a new row, from those that there are and the selected one."""

    edited = Signal()

    def __init__(
        self,
        model: type[M],
        fields: Sequence[Field],
        fresh: Callable[[Sequence[M], M | None], M],
        add: str,
        extra: Sequence[str] = (),
    ) -> None:
        super().__init__()
        self._fresh = fresh
        self.model = RecordsModel(model, fields, extra, self)
        self.model.edited.connect(self.edited)
        self.view = _View()
        self.view.setModel(self.model)
        self.view.setItemDelegate(_Typing(self.view))
        self.view.setWordWrap(False)
        self.view.setMinimumHeight(110)
        self.view.verticalHeader().setDefaultSectionSize(ROW_HEIGHT)
        self.view.horizontalHeader().setStretchLastSection(
            not fields[-1].notation.numeric or bool(extra)
        )
        for place, field in enumerate(fields):
            least = self.view.horizontalHeader().sectionSizeHint(place)
            self.view.setColumnWidth(place, max(field.width, least))
        self.view.pasted.connect(self.paste)
        self.add_button = Button(add, self.add, icon="add")
        self.remove_button = Button(tr("Remove"), self.remove, icon="delete")
        self.note = ElidedLabel(
            tr("Type in a cell, or paste from a spreadsheet."), Tone.MUTED, size=12
        )
        self.tools = row(self.add_button, self.remove_button, self.note)
        self.tools.setStretch(2, 1)
        self.setLayout(column(self.view, self.tools))
        self.view.selectionModel().selectionChanged.connect(self._offer)
        self._offer()

    def load(self, records: Sequence[M]) -> None:
        self.model.load(records)
        self._offer()

    def records(self) -> list[M]:
        records = []
        for number, line in enumerate(self.model.lines, 1):
            if line.parsed.record is None:
                complaint = line.parsed.complaint(self.model.fields)
                raise InputError(tr("Row {n}, {fault}").format(n=number, fault=complaint))
            records.append(line.parsed.record)
        return records

    def set_remarks(self, remarks: Remarks[M] | None) -> None:
        self.model.remarks = remarks
        self.view.viewport().update()

    def _append(self, like: int) -> None:
        known = [line.parsed.record or line.base for line in self.model.lines]
        self.model.insert(len(known), self._fresh(known, known[like] if known else None))

    def add(self) -> None:
        self._append(self.view.currentIndex().row())
        self.view.setCurrentIndex(self.model.index(len(self.model.lines) - 1, 0))
        self.view.setFocus()
        self.edited.emit()

    def remove(self) -> None:
        for at in sorted({index.row() for index in self.view.selectedIndexes()}, reverse=True):
            self.model.remove(at)
        self._offer()
        self.edited.emit()

    def paste(self, text: str) -> None:
        """One value fills the selection. A block goes in at its corner, and adds rows as needed."""
        block = [line.split("\t") for line in text.splitlines()] or [[""]]
        chosen = [(index.row(), index.column()) for index in self.view.selectedIndexes()]
        if len(block) == len(block[0]) == 1:
            self.model.write(dict.fromkeys(chosen, block[0][0]))
            return
        top, left = min(chosen, default=(len(self.model.lines), 0))
        while len(self.model.lines) < top + len(block):
            self._append(-1)
        self.model.write(
            {
                (top + y, left + x): cell
                for y, line in enumerate(block)
                for x, cell in enumerate(line)
            }
        )
        self.edited.emit()

    def _offer(self) -> None:
        chosen = self.view.selectionModel().hasSelection()
        self.remove_button.disable_because(None if chosen else tr("Select the rows to remove."))
