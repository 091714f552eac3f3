"""Colours, fonts and spacing. Normal is quiet: red and amber mean "act", and nothing else."""

from dataclasses import dataclass
from enum import StrEnum
from functools import cache

from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QColor, QFont

GAP = 8
"""Between the controls of a group."""
MARGIN = 12
"""Around and between cards."""
RADIUS = 6


class Tone(StrEnum):
    """What a text or mark means. Each is also the name of a colour."""

    NORMAL = "text"
    MUTED = "muted"
    ACCENT = "accent"
    WARNING = "warning"
    ALARM = "alarm"


@dataclass(frozen=True, slots=True)
class Colours:
    window: str
    card: str
    raised: str
    """A surface on a card: a tile, a hovered row."""
    line: str
    strong_line: str
    text: str
    muted: str
    faint: str
    """Disabled controls only: too pale for anything that must be read."""
    accent: str
    accent_soft: str
    on_accent: str
    """Text on a solid accent, warning, alarm, simulation or replay colour."""
    warning: str
    warning_soft: str
    alarm: str
    alarm_soft: str
    simulation: str
    replay: str
    grid: str
    piles: str
    storage: str
    other: str
    price: str
    """These five are the plots' series, the same on every screen."""


# fmt: off
LIGHT = Colours(
    window="#eff2f5", card="#ffffff", raised="#f5f7f9", line="#dfe4ea", strong_line="#bcc5cf",
    text="#17212b", muted="#586574", faint="#98a3af",
    accent="#1565b3", accent_soft="#e3eefa", on_accent="#ffffff",
    warning="#935400", warning_soft="#fff1d1", alarm="#bf1f24", alarm_soft="#fde6e5",
    simulation="#6741c0", replay="#0b7078",
    grid="#1565b3", piles="#5ba3de", storage="#16897f", other="#8894a2", price="#7a68b8",
)
DARK = Colours(
    window="#10151b", card="#1a212a", raised="#212a35", line="#2c3744", strong_line="#475566",
    text="#e6ebf1", muted="#9ba8b7", faint="#617081",
    accent="#62adf0", accent_soft="#1c334b", on_accent="#0c1218",
    warning="#f3b445", warning_soft="#3a2e15", alarm="#ff7b76", alarm_soft="#431f22",
    simulation="#b49af5", replay="#4cc7cf",
    grid="#62adf0", piles="#3b7fbd", storage="#45c2b1", other="#788798", price="#a695e0",
)
# fmt: on


class Theme(QObject):
    """Widgets that paint themselves ask for colours when they paint; others follow `changed`."""

    changed = Signal()
    colours = LIGHT

    def colour(self, name: str, alpha: float = 1.0) -> QColor:
        """By a field of `Colours`, or a `Tone`."""
        colour = QColor(getattr(self.colours, name))
        if alpha < 1:
            colour.setAlphaF(alpha)
        return colour


theme = Theme()


@cache
def font(pixels: int = 13, *, strong: bool = False) -> QFont:
    """Figures are of one width, so that columns align and changing numbers stand still."""
    made = QFont()
    made.setFamilies(["Segoe UI", "Inter", "Noto Sans", "Ubuntu", "Liberation Sans", "Arial"])
    made.setPixelSize(pixels)
    made.setWeight(QFont.Weight.DemiBold if strong else QFont.Weight.Normal)
    made.setFeature(QFont.Tag("tnum"), 1)
    return made
