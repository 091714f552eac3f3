"""Dresses Qt's own widgets in the theme."""

from dataclasses import asdict
from functools import cache
from string import Template

from PySide6.QtGui import QPalette
from PySide6.QtWidgets import QApplication, QWidget

from pebgui.ui.kit.icons import FOLDER
from pebgui.ui.kit.theme import Colours, font, theme

_Role = QPalette.ColorRole
_ROLES = {
    "window": [_Role.Window],
    "card": [_Role.Base, _Role.Button, _Role.ToolTipBase, _Role.Light],
    "raised": [_Role.AlternateBase, _Role.Midlight],
    "text": [_Role.WindowText, _Role.Text, _Role.ButtonText, _Role.ToolTipText],
    "muted": [_Role.PlaceholderText],
    "strong_line": [_Role.Mid, _Role.Dark],
    "accent": [_Role.Highlight, _Role.Link, _Role.Accent],
    "on_accent": [_Role.HighlightedText],
}


@cache
def _prepare(app: QApplication) -> None:
    app.setStyle("Fusion")
    app.setFont(font())


def apply_theme(window: QWidget, colours: Colours) -> None:
    """The style sheet is the window's. Changing the application's would take over a second, as
    Qt then restyles each widget once for each of its ancestors.
    """
    app = QApplication.instance()
    assert isinstance(app, QApplication)
    _prepare(app)
    theme.colours = colours
    palette = QPalette(theme.colour("card"), theme.colour("window"))
    for name, roles in _ROLES.items():
        for role in roles:
            palette.setColor(role, theme.colour(name))
    for role in _ROLES["text"]:
        palette.setColor(QPalette.ColorGroup.Disabled, role, theme.colour("faint"))
    app.setPalette(palette)
    sheet = Template((FOLDER.parent / "style.qss").read_text("utf-8"))
    window.setStyleSheet(sheet.substitute(asdict(colours), icons=FOLDER.as_posix()))
    theme.changed.emit()
