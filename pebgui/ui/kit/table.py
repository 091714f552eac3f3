"""A read-only table of records, whose selection follows its record when the rows move."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from PySide6.QtCore import (
    QAbstractTableModel,
    QItemSelectionModel,
    QModelIndex,
    QObject,
    QPersistentModelIndex,
    QRect,
    QRectF,
    Qt,
    Signal,
)
from PySide6.QtGui import QFontMetrics, QKeyEvent, QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QHeaderView, QTableView

from pebgui.ui.kit.paint import (
    CENTRE,
    LEFT,
    RIGHT,
    Bar,
    draw_bar,
    draw_icon,
    draw_text,
    ink,
    text_width,
)
from pebgui.ui.kit.text import tip
from pebgui.ui.kit.theme import GAP, Tone, font, theme

R = TypeVar("R")
Index = QModelIndex | QPersistentModelIndex
ROW_HEIGHT = 26
_ROOT = QModelIndex()
_Role = Qt.ItemDataRole


@dataclass(frozen=True, slots=True)
class Cell:
    text: str
    tone: Tone = Tone.NORMAL
    icon: str = ""
    bar: Bar | None = None
    strong: bool = False
    hint: str = ""


@dataclass(frozen=True, slots=True)
class Column(Generic[R]):
    title: str
    cell: Callable[[R], str | Cell]
    width: int = 90
    """The least that it needs, in pixels."""
    stretch: int = 0
    """Its share of the room that is left over."""
    numeric: bool = False
    hint: str = ""


class TableModel(QAbstractTableModel, Generic[R]):
    """Cells are made only for the rows that someone looks at."""

    def __init__(self, columns: Sequence[Column[R]], parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.columns = columns
        self.rows: Sequence[R] = ()

    def set_rows(self, rows: Sequence[R]) -> None:
        """Grows or shrinks at the end: a reset would lose the scroll position."""
        before, after = len(self.rows), len(rows)
        if after > before:
            self.beginInsertRows(_ROOT, before, after - 1)
            self.rows = rows
            self.endInsertRows()
        elif after < before:
            self.beginRemoveRows(_ROOT, after, before - 1)
            self.rows = rows
            self.endRemoveRows()
        self.rows = rows

    def cells(self, row: int) -> list[Cell]:
        made = (column.cell(self.rows[row]) for column in self.columns)
        return [Cell(cell) if isinstance(cell, str) else cell for cell in made]

    def rowCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.rows)

    def columnCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.columns)

    def data(self, index: Index, role: int = _Role.DisplayRole) -> Any:
        if role not in (_Role.DisplayRole, _Role.AccessibleTextRole, _Role.ToolTipRole):
            return None
        cell = self.cells(index.row())[index.column()]
        if role == _Role.ToolTipRole:
            return tip(cell.hint or (cell.text if len(cell.text) > 12 else ""))
        return cell.text

    def headerData(
        self, section: int, orientation: Qt.Orientation, role: int = _Role.DisplayRole
    ) -> Any:
        if orientation != Qt.Orientation.Horizontal:
            return None
        column = self.columns[section]
        if role == _Role.TextAlignmentRole:
            return RIGHT if column.numeric else LEFT
        if role == _Role.ToolTipRole:
            return tip(column.hint)
        return column.title if role == _Role.DisplayRole else None


class Table(QTableView, Generic[R]):
    """It paints its rows in one call. Qt would ask Python several times for every cell, and wait
    each time for the planner's thread to give up the interpreter.
    """

    selected = Signal()
    """The user chose another record, or the chosen one is gone."""
    opened = Signal()
    """A double click or Enter on `current`."""

    def __init__(
        self, columns: Sequence[Column[R]], key: Callable[[R], Hashable] = id, empty: str = ""
    ) -> None:
        super().__init__()
        self.records = TableModel(columns, self)
        self.empty = empty
        self._key = key
        self._moving = False
        self._fitted: dict[int, int] = {}
        self._painted: dict[int, list[Cell]] = {}
        self.setModel(self.records)
        self.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QTableView.SelectionMode.SingleSelection)
        self.setHorizontalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        self.setTabKeyNavigation(False)
        self.setShowGrid(False)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(ROW_HEIGHT)
        header = self.horizontalHeader()
        header.setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        header.setSectionsClickable(False)
        header.setMinimumSectionSize(16)
        self.selectionModel().selectionChanged.connect(self._on_selection)
        self.doubleClicked.connect(self.opened)

    @property
    def rows(self) -> Sequence[R]:
        return self.records.rows

    @property
    def current(self) -> R | None:
        chosen = self.selectionModel().selection()
        return None if chosen.isEmpty() else self.rows[chosen.first().top()]

    def texts(self, row: int) -> list[str]:
        return [cell.text for cell in self.records.cells(row)]

    def set_columns(self, columns: Sequence[Column[R]], rows: Sequence[R]) -> None:
        """Become another table, from its top and with nothing selected."""
        self.records.beginResetModel()
        self.records.columns, self.records.rows = columns, rows
        self.records.endResetModel()
        self.scrollToTop()
        self.horizontalScrollBar().setValue(0)
        self._share_width()

    def set_rows(self, rows: Sequence[R]) -> None:
        was, count = self.current, len(self.rows)
        self._moving = True
        self.records.set_rows(rows)
        kept = was is not None and self._place(self._key(was))
        if not kept:
            self.selectionModel().clear()
        self._moving = False
        if len(rows) != count or not rows:
            self.viewport().update()
        else:
            self._repaint_changes()
        if was is not None and not kept:
            self.selected.emit()

    def select(self, key: Hashable) -> None:
        if self._place(key):
            self.scrollTo(self.currentIndex())

    def _place(self, key: Hashable) -> bool:
        row = next((n for n, record in enumerate(self.rows) if self._key(record) == key), None)
        if row is None:
            return False
        flag = QItemSelectionModel.SelectionFlag
        self.setAutoScroll(False)
        self.selectionModel().setCurrentIndex(
            self.records.index(row, 0), flag.ClearAndSelect | flag.Rows
        )
        self.setAutoScroll(True)
        return True

    def _on_selection(self) -> None:
        if not self._moving:
            self.selected.emit()

    def _visible_rows(self, box: QRect) -> range:
        first, last = self.rowAt(box.top()), self.rowAt(box.bottom())
        return range(0) if first < 0 else range(first, len(self.rows) if last < 0 else last + 1)

    def _repaint_changes(self) -> None:
        port = self.viewport()
        for row in self._visible_rows(port.rect()):
            if self._painted.get(row) != self.records.cells(row):
                port.update(0, self.rowViewportPosition(row), port.width(), ROW_HEIGHT)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter) and self.current is not None:
            self.opened.emit()
        else:
            super().keyPressEvent(event)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._share_width()

    def scrollContentsBy(self, dx: int, dy: int) -> None:
        super().scrollContentsBy(dx, dy)
        self.viewport().update()

    def fit_column(self, index: int, texts: Sequence[str], most: int = 180) -> None:
        """Widen a column for texts whose length is not known beforehand."""
        widest = max((text_width(text, font(strong=True)) for text in texts), default=0)
        if (width := min(widest + 2 * GAP + 2, most)) != self._fitted.get(index):
            self._fitted[index] = width
            self._share_width()

    def _share_width(self) -> None:
        columns, metrics = self.records.columns, QFontMetrics(font(12))
        least = [max(c.width, metrics.horizontalAdvance(c.title) + 2 * GAP + 2) for c in columns]
        least = [max(width, self._fitted.get(index, 0)) for index, width in enumerate(least)]
        shares = [c.stretch for c in columns] if any(c.stretch for c in columns) else least
        spare = max(self.viewport().width() - sum(least), 0)
        for index, (width, share) in enumerate(zip(least, shares, strict=True)):
            self.setColumnWidth(index, width + spare * share // sum(shares))

    def paintEvent(self, event: QPaintEvent) -> None:
        port = self.viewport()
        with QPainter(port) as painter:
            if not self.rows:
                painter.setPen(theme.colour("muted"))
                painter.drawText(port.rect(), CENTRE | Qt.TextFlag.TextWordWrap, self.empty)
            chosen = self.selectionModel().selection()
            current = -1 if chosen.isEmpty() else chosen.first().top()
            for row in self._visible_rows(event.rect()):
                box = QRect(0, self.rowViewportPosition(row), port.width(), ROW_HEIGHT)
                whole = box.bottom() - 4 <= port.height()
                if whole and event.region().intersects(box):
                    self._paint_row(painter, box, row, row == current)

    def _paint_row(self, painter: QPainter, box: QRect, row: int, current: bool) -> None:
        if current:
            painter.fillRect(box, theme.colour("accent_soft"))
            edge = theme.colour("accent" if self.hasFocus() else "strong_line")
            painter.fillRect(0, box.y(), 3, ROW_HEIGHT, edge)
        painter.fillRect(0, box.bottom(), box.width(), 1, ink("line", 0.6))
        cells = self._painted[row] = self.records.cells(row)
        for index, (column, cell) in enumerate(zip(self.records.columns, cells, strict=True)):
            left, width = self.columnViewportPosition(index), self.columnWidth(index)
            _paint_cell(
                painter, QRect(left + GAP, box.y(), width - 2 * GAP, ROW_HEIGHT), cell, column
            )


def _paint_cell(painter: QPainter, box: QRect, cell: Cell, column: Column[Any]) -> None:
    if cell.icon:
        draw_icon(painter, box.x(), box.y() + 6, cell.icon, cell.tone, 14)
        box.setLeft(box.x() + 20)
    if cell.bar:
        draw_bar(painter, QRectF(box.x() + 48, box.y() + 10, box.width() - 48, 6), cell.bar)
        box.setWidth(42)
    align = RIGHT if column.numeric or cell.bar else LEFT
    draw_text(painter, box, cell.text, cell.tone, font(strong=cell.strong), align)
