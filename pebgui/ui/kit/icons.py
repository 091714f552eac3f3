"""Line icons from resources/icons, drawn in the theme's colours."""

from functools import cache
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtGui import QIcon, QPainter, QPixmap
from PySide6.QtSvg import QSvgRenderer

import resources
from pebgui.ui.kit.theme import Tone, theme

FOLDER = Path(resources.__file__).parent / "icons"


@cache
def _render(name: str, colour: str, size: int, ratio: float) -> QPixmap:
    source = (FOLDER / f"{name}.svg").read_text("utf-8").replace("currentColor", colour)
    image = QPixmap(round(size * ratio), round(size * ratio))
    image.fill(Qt.GlobalColor.transparent)
    with QPainter(image) as painter:
        QSvgRenderer(source.encode()).render(painter)
    image.setDevicePixelRatio(ratio)
    return image


def pixmap(name: str, colour: str, size: int, ratio: float) -> QPixmap:
    """`colour` names one of the theme's; `ratio` is the widget's `devicePixelRatio()`."""
    return _render(name, getattr(theme.colours, colour), size, ratio)


def icon(name: str, colour: str = Tone.NORMAL, size: int = 16) -> QIcon:
    """It keeps its colour when the theme changes. `Button` looks after that by itself."""
    made = QIcon()
    for ratio in (1, 2):
        made.addPixmap(pixmap(name, colour, size, ratio))
        made.addPixmap(pixmap(name, "faint", size, ratio), QIcon.Mode.Disabled)
    return made
