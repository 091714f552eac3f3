import pytest
from PySide6.QtCore import QEvent

from pebgui.ui.window import MainWindow
from tests.ui.still import StillDesk, StillWorkspace


@pytest.fixture
def open_window(qapp):
    """Show the main window on any workspace."""
    windows = []

    def open_on(workspace):
        windows.append(MainWindow(workspace))
        windows[-1].resize(1366, 700)
        windows[-1].show()
        return windows[-1]

    yield open_on
    for window in windows:
        window.shut()
        window.deleteLater()
    qapp.sendPostedEvents(None, QEvent.Type.DeferredDelete)


@pytest.fixture
def window(open_window, demo):
    return open_window(StillWorkspace(StillDesk(demo)))
