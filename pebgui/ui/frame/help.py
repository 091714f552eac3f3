"""The Help menu's dialogs."""

from collections.abc import Iterable
from importlib.metadata import PackageNotFoundError, version

from PySide6.QtCore import Qt, qVersion
from PySide6.QtWidgets import QScrollArea

from pebgui.domain.home import home
from pebgui.ui.context import Context
from pebgui.ui.frame.faults import log_file
from pebgui.ui.kit.dialogs import Dialog
from pebgui.ui.kit.text import DASH, tr
from pebgui.ui.kit.widgets import Label, Page, form
from pebgui.ui.wording import TERMS

KEYS = (
    ("F12", tr("Stop all")),
    ("F9", tr("Acknowledge the alarm in the banner")),
    ("Ctrl+1 … 9", tr("Switch screens")),
    ("Ctrl+F", tr("Find a bus, or search the events")),
    ("Ctrl+P", tr("Go to the piles")),
    (tr("Tab, arrows"), tr("Move between parts, and within one")),
    (tr("Enter"), tr("Act on the selected pile or bus")),
    (tr("Backspace"), tr("Put the selected pile back to automatic")),
    ("+  −", tr("Zoom the schedule")),
    ("Ctrl+U", tr("Change the operator")),
    ("Ctrl+L", tr("Lock the settings")),
    ("Ctrl+D", tr("Dark or light theme")),
    ("F11", tr("Full screen")),
)


def _show(context: Context, title: str, lines: Iterable[tuple[str, str]], height: int) -> None:
    dialog, page = Dialog(context.window, title, tr("Close")), Page()
    dialog.cancel.hide()
    fields = form()
    for name, text in lines:
        value = Label(text, wrap=True)
        value.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        value.setAlignment(Qt.AlignmentFlag.AlignTop)
        heading = Label(name, strong=True)
        heading.setAlignment(Qt.AlignmentFlag.AlignTop)
        fields.addRow(heading, value)
    page.body.addLayout(fields)
    page.body.addStretch(1)
    if layout := page.layout():
        layout.setContentsMargins(0, 0, 8, 0)
    scroll = QScrollArea(widgetResizable=True)
    scroll.setWidget(page)
    dialog.body.addWidget(scroll)
    dialog.resize(640, min(height, context.window.height()))
    dialog.pop_up()


def show_terms(context: Context) -> None:
    _show(context, tr("Terms"), TERMS.values(), 460)


def show_keys(context: Context) -> None:
    _show(context, tr("Keyboard"), KEYS, 470)


def show_about(context: Context) -> None:
    try:
        release = version("pebgui")
    except PackageNotFoundError:
        release = DASH
    lines = (
        (tr("Version"), f"{release}, Qt {qVersion()}"),
        (tr("Depot file"), str(context.desk.path)),
        (tr("Data folder"), str(home())),
        (tr("Log"), str(log_file() or DASH)),
    )
    _show(context, tr("About pebgui"), lines, 250)
