"""The main window."""

import pkgutil

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QMainWindow, QStackedWidget

from pebgui.domain.desk import Workspace
from pebgui.ui.context import Context
from pebgui.ui.kit.style import apply_theme
from pebgui.ui.kit.theme import theme
from pebgui.ui.kit.widgets import Page
from pebgui.ui.registry import SCREENS


class MainWindow(QMainWindow):
    def __init__(self, workspace: Workspace) -> None:
        apply_theme(theme.colours)
        super().__init__()
        self.context = Context(workspace, self)
        self._stack = QStackedWidget()
        self._pages: dict[str, Page] = {}
        self.setCentralWidget(self._stack)
        self.resize(1366, 700)
        timer = QTimer(self)
        timer.timeout.connect(self.context.poll)
        timer.start(250)

    def show_screen(self, key: str) -> Page:
        if key not in self._pages:
            entry = next(entry for entry in SCREENS if entry.key == key)
            self._pages[key] = pkgutil.resolve_name(entry.target)(self.context)
            self._stack.addWidget(self._pages[key])
        self._stack.setCurrentWidget(self._pages[key])
        return self._pages[key]
