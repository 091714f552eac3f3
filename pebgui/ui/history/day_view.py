"""What the History screen's tabs share."""

from datetime import date

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QStackedWidget, QWidget

from pebgui.ui.context import Context
from pebgui.ui.kit.jobs import JobBar
from pebgui.ui.kit.text import tr
from pebgui.ui.kit.theme import GAP
from pebgui.ui.kit.widgets import Button, EmptyState, column


class DayView(QWidget):
    """It shows the chosen day, and reads it only once somebody looks. Lay out `content`."""

    def __init__(self, context: Context, day: date) -> None:
        super().__init__()
        self.context, self.day = context, day
        self.top = column()
        self.content = QWidget()
        self.job = JobBar()
        self._again = Button(tr("Read again"), self.load, icon="refresh")
        self.instead = EmptyState("", "", self._again, icon="history")
        self._stale = True
        self._stack = QStackedWidget()
        self._stack.addWidget(self.content)
        self._stack.addWidget(self.instead)
        layout = column(self.top, self._stack, self.job)
        layout.setStretch(1, 1)
        layout.setContentsMargins(0, GAP, 0, 0)
        self.setLayout(layout)

    def load(self) -> None:
        raise NotImplementedError

    def set_day(self, day: date) -> None:
        self.day, self._stale = day, True
        if self.isVisible():
            self._catch_up()

    def show_instead(self, reason: str | None) -> None:
        """Say why there is no content: with "", that it is being read. None shows the content."""
        self.instead.title.setText(reason or tr("Reading the history…"))
        self._again.setVisible(bool(reason))
        self._stack.setCurrentWidget(self.content if reason is None else self.instead)

    def showEvent(self, event: QShowEvent) -> None:
        self._catch_up()

    def _catch_up(self) -> None:
        if self._stale:
            self._stale = False
            self.load()
