"""Keeps Stop all in reach while a modal dialog blocks the window."""

from PySide6.QtCore import QPoint, QRect, Qt
from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import QApplication, QDialog, QWidget

from pebgui.ui.acting.commands import stop_all
from pebgui.ui.context import Context
from pebgui.ui.kit.widgets import Button, row

STOP_KEYS = "F12"
_NAME = "stop-in-reach"


def show_stop_overlay(context: Context, stop: Button) -> QWidget | None:
    """A modal dialog lets its own child windows through, so one is laid over the real button."""
    modal = QApplication.activeModalWidget()
    if modal is None or not stop.isVisible():
        return None
    twin = modal.findChild(QWidget, _NAME, Qt.FindChildOption.FindDirectChildrenOnly)
    if twin is None:
        kind = Qt.WindowType
        twin = QWidget(modal, kind.Tool | kind.FramelessWindowHint | kind.WindowDoesNotAcceptFocus)
        twin.setObjectName(_NAME)
        twin.setAttribute(Qt.WidgetAttribute.WA_ShowWithoutActivating)
        button = Button(stop.text(), lambda: stop_all(context), kind="danger", icon="stop")
        button.setFixedSize(stop.size())
        twin.setLayout(row(button))
        keys = QShortcut(QKeySequence(STOP_KEYS), modal)
        keys.setAutoRepeat(False)
        keys.activated.connect(button.click)
        if isinstance(modal, QDialog):
            modal.finished.connect(twin.hide)
    place = QRect(stop.mapToGlobal(QPoint()), stop.size())
    twin.setGeometry(place)
    twin.setVisible(not place.intersects(modal.frameGeometry()))
    return twin
