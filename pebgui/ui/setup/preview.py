"""What the import dialogs share: a mapping to correct, and a preview that follows it."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any, Generic, TypeVar

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QFormLayout,
    QPlainTextEdit,
    QScrollArea,
    QTableWidget,
    QTableWidgetItem,
    QTabWidget,
    QWidget,
)

from pebgui.domain.errors import InputError
from pebgui.domain.progress import Progress
from pebgui.importing.questions import Question
from pebgui.importing.tables.table import FileTable, TableFile
from pebgui.importing.tables.text import ENCODINGS, SEPARATORS
from pebgui.ui.kit.dialogs import Dialog
from pebgui.ui.kit.jobs import JobBar
from pebgui.ui.kit.plot import Plot
from pebgui.ui.kit.table import ROW_HEIGHT
from pebgui.ui.kit.text import tip, tr
from pebgui.ui.kit.theme import MARGIN, Tone
from pebgui.ui.kit.widgets import Label, column, form, row
from pebgui.ui.setup.notation import Notation

T = TypeVar("T")
_ROWS_SHOWN, _COLUMNS_SHOWN = 60, 40
_PAUSE_MS = 350


def without_flags(text: str) -> str:
    """The importers name the command line's flags. Here the fields stand beside the message."""
    text = re.sub(r" \(--[^)]*\)|, --[\w-]+(?=\))", "", text)
    return re.sub(r"--([a-z][\w-]+)", lambda flag: flag[1].replace("-", " "), text)


class Option(QComboBox):
    """Left empty, it is recognised from the file, and shows in grey what was found."""

    def __init__(self, choices: Sequence[str] = (), blank: str = "", hint: str = "") -> None:
        super().__init__()
        self.setEditable(True)
        self.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setToolTip(tip(hint))
        self._blank = blank or tr("Automatic")
        self.offer(choices)
        self.found(None)
        self.currentIndexChanged.connect(self._show_start)

    @property
    def value(self) -> str | None:
        """Columns are offered as `3: Price`, and given by their number."""
        text = self.currentText().strip()
        return (match[1] if (match := re.match(r"(\d+): ", text)) else text) or None

    def offer(self, choices: Sequence[str]) -> None:
        if ["", *choices] != [self.itemText(index) for index in range(self.count())]:
            text = self.currentText()
            self.blockSignals(True)
            self.clear()
            self.addItems(["", *choices])
            self.setEditText(text)
            self.blockSignals(False)
            self.view().setMinimumWidth(min(self.view().sizeHintForColumn(0) + 30, 600))

    def _show_start(self) -> None:
        if line := self.lineEdit():
            line.setCursorPosition(0)

    def found(self, text: str | None) -> None:
        if line := self.lineEdit():
            line.setPlaceholderText(text or self._blank)


@dataclass(slots=True)
class Attempt(Generic[T]):
    """How far a reading got. The job fills it in, and the dialog shows all that it holds."""

    table: FileTable | None = None
    labels: Sequence[str] = ()
    found: T | None = None
    fault: InputError | None = None


class PreviewDialog(Dialog, Generic[T]):
    def __init__(self, parent: QWidget, title: str, path: Path) -> None:
        super().__init__(parent, title, tr("Import"))
        self.path = path
        self.found: T | None = None
        self.options: dict[str, Option] = {}
        self.fields: QFormLayout = form()
        self._asked: list[Option] = []
        self.summary = Label(wrap=True, strong=True)
        self.plot = Plot("")
        self.notes = QPlainTextEdit(readOnly=True)
        self.rows = QTableWidget()
        self.rows.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.rows.verticalHeader().setDefaultSectionSize(ROW_HEIGHT)
        self.tabs = QTabWidget()
        self.tabs.addTab(self.notes, tr("How it was read"))
        self.tabs.addTab(self.rows, tr("The file"))
        self.job = JobBar()
        self.file = TableFile(path)
        self.insist = QCheckBox(tr("The values are right: import them anyway"))
        self.insist.toggled.connect(self._weigh)
        self._pause = QTimer(self, singleShot=True, interval=_PAUSE_MS)
        self._pause.timeout.connect(self._start)
        self.finished.connect(self._stop)
        self._lay_out()
        self.resize(1060, 640)

    def _lay_out(self) -> None:
        holder = QWidget()
        holder.setLayout(column(self.fields, None))
        holder.setContentsMargins(0, 0, MARGIN, 0)
        self._side = QScrollArea(widgetResizable=True)
        self._side.setFrameShape(QScrollArea.Shape.NoFrame)
        self._side.setFixedWidth(360)
        self._side.setWidget(holder)
        for layer in (holder, self._side.viewport()):
            layer.setAutoFillBackground(False)
        preview = column(self.summary, self.plot, self.tabs, self.job)
        preview.setStretch(1, 1)
        preview.setStretch(2, 1)
        self.body.addLayout(row(self._side, preview, gap=MARGIN))
        self.buttons.insertWidget(0, self.insist)
        self.insist.hide()

    def add_option(self, key: str, title: str, option: Option) -> None:
        option.setAccessibleName(title)
        self.options[key] = option
        self.fields.addRow(Label(title, Tone.MUTED), option)
        option.currentTextChanged.connect(self.refresh)

    def add_spelling(self) -> None:
        orders = tr("dmy is day, month, year.")
        self.add_option("sheet", tr("Sheet"), Option())
        self.add_option("date_order", tr("Date order"), Option(("dmy", "mdy", "ymd"), hint=orders))
        self.add_option("decimal", tr("Decimal mark"), Option(("point", "comma")))
        self.add_option("separator", tr("Separator"), Option(list(SEPARATORS)))
        self.add_option("encoding", tr("Encoding"), Option(ENCODINGS))

    def given(self) -> dict[str, str | None]:
        return {key: option.value for key, option in self.options.items()}

    def read(self, given: dict[str, str | None], progress: Progress) -> T:
        """On the job's thread: it must not touch a widget."""
        raise NotImplementedError

    def labels_in(self, table: FileTable, given: dict[str, str | None]) -> Sequence[str]:
        """The columns to choose from. On the job's thread too."""
        raise NotImplementedError

    def show_found(self, found: T) -> Sequence[str]:
        """Fill in the summary and the plot, and give the notes."""
        raise NotImplementedError

    def objections(self, found: T) -> Sequence[str]:
        """What cannot be true of it, unless the user insists."""
        raise NotImplementedError

    def refusal(self, found: T) -> str | None:
        """Why it cannot be imported at all."""
        return None

    def offer_columns(self, labels: Sequence[str]) -> None:
        raise NotImplementedError

    def refresh(self) -> None:
        """What is shown no longer matches the fields, so it cannot be imported."""
        self.found = None
        self.job.cancel()
        self.insist.setChecked(False)
        self.insist.hide()
        self.confirm.disable_because(tr("The file has not been read with these settings yet."))
        self._pause.start()

    def _stop(self) -> None:
        self._pause.stop()
        self.job.cancel()

    def _start(self) -> None:
        given = self.given()

        def work(progress: Progress) -> Attempt[T]:
            attempt: Attempt[T] = Attempt()
            try:
                attempt.found = self.read(given, progress)
            except InputError as fault:
                attempt.fault = fault
            if (table := self.file.last_read) is not None:
                attempt.table = table
                with suppress(InputError):
                    attempt.labels = self.labels_in(table, given)
            return attempt

        self.job.start(tr("Reading {file}").format(file=self.path.name), work, self._show)

    def _show(self, attempt: Attempt[T]) -> None:
        self.found = attempt.found
        self.plot.clear()
        self.plot.setVisible(attempt.found is not None)
        self.problem.say("")
        self._show_rows(attempt.table)
        for option in self.options.values():
            option.found(None)
        if attempt.labels:
            self.offer_columns(attempt.labels)
        if attempt.found is not None:
            self._weigh()
            notes = [f"• {without_flags(note)}" for note in self.show_found(attempt.found)]
            self.notes.setPlainText("\n".join(notes) or tr("The file left nothing in doubt."))
            self.tabs.setCurrentIndex(0)
            return
        self.summary.setText(self.path.name)
        self.notes.clear()
        self.tabs.setCurrentIndex(attempt.table is not None)
        self._ask(attempt.fault)
        self.confirm.disable_because(self.problem.label.text())

    def option_for(self, question: Question) -> Option | None:
        if (option := self.options.get(question.option)) and question.choices:
            offered = [option.itemText(index) for index in range(1, option.count())]
            option.offer(list(dict.fromkeys([*question.choices, *offered])))
        return option

    def _weigh(self) -> None:
        if self.found is None:
            return
        objections = without_flags(" ".join(self.objections(self.found)))
        self.problem.say(objections, Tone.WARNING)
        self.insist.setVisible(bool(objections))
        doubted = objections and not self.insist.isChecked()
        reason = tr("Correct the fields, or tick that the values are right.") if doubted else None
        self.confirm.disable_because(self.refusal(self.found) or reason)

    def _ask(self, fault: InputError | None) -> None:
        if not isinstance(fault, Question):
            self.problem.say(without_flags(str(fault)))
            return
        lines: list[str] = []
        for question in fault.all:
            text = without_flags(question.cause)
            if option := self.option_for(question):
                text = tr("{cause}. Choose “{field}” on the left.").format(
                    cause=text, field=option.accessibleName()
                )
                option.found(tr("Choose…"))
                self._bring_up(option)
            lines.append(text)
        self.problem.say("\n".join(lines), Tone.WARNING)

    def _bring_up(self, option: Option) -> None:
        """Fields that are asked for gather at the top, since the form is too long to show whole."""
        if option in self._asked:
            return
        title = self.fields.labelForField(option)
        self.fields.takeRow(option)
        self.fields.insertRow(len(self._asked), title, option)
        self._asked.append(option)
        others = [other for other in self.options.values() if other not in self._asked]
        for first, second in pairwise([*self._asked, *others]):
            self.setTabOrder(first, second)
        self._side.verticalScrollBar().setValue(0)

    def _show_rows(self, table: FileTable | None) -> None:
        rows = table.rows[:_ROWS_SHOWN] if table else []
        self.tabs.setTabVisible(1, bool(rows))
        self.rows.clear()
        self.rows.setRowCount(len(rows))
        self.rows.setColumnCount(min(max((len(r.cells) for r in rows), default=0), _COLUMNS_SHOWN))
        self.rows.setVerticalHeaderLabels([str(line.line) for line in rows])
        for y, line in enumerate(rows):
            for x, cell in enumerate(line.cells[:_COLUMNS_SHOWN]):
                self.rows.setItem(y, x, QTableWidgetItem(cell[:44]))
        self.rows.resizeColumnsToContents()


def typed(given: dict[str, str | None], key: str, title: str, notation: Notation) -> Any:
    """The value of a field that holds a number or a date; None if it is empty."""
    try:
        return notation.read(text) if (text := given.get(key)) else None
    except ValueError as error:
        raise InputError(f"{title}: {error}") from None
