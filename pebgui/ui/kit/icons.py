"""Line icons from resources/icons, drawn in the theme's colours."""

from functools import cache

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QIcon, QPainter, QPixmap
from PySide6.QtSvg import QSvgRenderer

import resources
from pebgui.ui.kit.theme import Tone, theme

FOLDER = resources.ROOT / "icons"


@cache
def _render(name: str, colour: str, size: int, ratio: float, gap: int) -> QPixmap:
    source = (FOLDER / f"{name}.svg").read_text("utf-8").replace("currentColor", colour)
    image = QPixmap(round((size + gap) * ratio), round(size * ratio))
    image.fill(Qt.GlobalColor.transparent)
    with QPainter(image) as painter:
        QSvgRenderer(source.encode()).render(painter, QRectF(0, 0, image.height(), image.height()))
    image.setDevicePixelRatio(ratio)
    return image


def pixmap(name: str, colour: str, size: int, ratio: float, gap: int = 0) -> QPixmap:
    """`colour` names one of the theme's; `ratio` is the widget's `devicePixelRatio()`."""
    return _render(name, getattr(theme.colours, colour), size, ratio, gap)


def icon(name: str, colour: str = Tone.NORMAL, size: int = 16, gap: int = 0) -> QIcon:
    """It keeps its colour when the theme changes. `gap` is empty room before a button's text."""
    made = QIcon()
    for ratio in (1, 2):
        made.addPixmap(pixmap(name, colour, size, ratio, gap))
        made.addPixmap(pixmap(name, "faint", size, ratio, gap), QIcon.Mode.Disabled)
    return made
