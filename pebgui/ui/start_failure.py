"""Why the window could not open, for a start that has no terminal to say it in."""

from pebgui.ui.kit.dialogs import Dialog
from pebgui.ui.kit.style import apply_theme
from pebgui.ui.kit.text import tr
from pebgui.ui.kit.theme import LIGHT
from pebgui.ui.kit.widgets import Label
from pebgui.ui.launch import start_qt


def show_start_failure(text: str) -> None:
    start_qt()
    dialog = Dialog(None, tr("pebgui could not start"), tr("Close"))
    apply_theme(dialog, LIGHT)
    dialog.body.addWidget(Label(text, wrap=True))
    dialog.cancel.hide()
    dialog.ask()
