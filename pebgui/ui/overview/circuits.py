"""What each cabinet and feeder carries, against its limit."""

from dataclasses import dataclass
from math import ceil

from PySide6.QtCore import QRect, QRectF
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from pebgui.domain.circuit import Circuit
from pebgui.domain.desk import Scene
from pebgui.domain.snapshot import PileState, Quality
from pebgui.ui.kit.paint import RIGHT, Bar, draw_bar, draw_text
from pebgui.ui.kit.text import kw, number, tip, tr, trn
from pebgui.ui.kit.theme import MARGIN, Tone, font
from pebgui.ui.kit.widgets import Card
from pebgui.ui.wording import term

MOST_SHOWN = 8
"""More would crowd out the site's power. Each pile's tooltip has its own circuits."""
LOW_WINDOW = 780
"""In a lower window the storage's card leaves room for only half as many."""
COLUMNS, ROW = 2, 26
METER_ERROR = 0.02
"""A circuit that is held at its limit may read this much above it."""


@dataclass(frozen=True, slots=True)
class CircuitLoad:
    circuit: Circuit
    power_kw: float
    charging: int
    certain: bool
    """False: one of its piles is silent, and counts with its last value."""

    @property
    def share(self) -> float:
        """Of its limit on power, or else of the piles that it can feed at once."""
        if self.circuit.limit_kw is None:
            return self.charging / (self.circuit.at_once or 1)
        return self.power_kw / max(self.circuit.limit_kw, 1)

    @property
    def over(self) -> bool:
        too_many = self.charging > (self.circuit.at_once or self.charging)
        return too_many or self.share > 1 + METER_ERROR

    @property
    def wordings(self) -> tuple[str, ...]:
        """Longest first."""
        limit_kw, at_once = self.circuit.limit_kw, self.circuit.at_once
        parts = []
        if limit_kw is not None:
            power = number(self.power_kw) + "?" * (not self.certain)
            parts.append(tr("{power} of {limit}").format(power=power, limit=kw(limit_kw)))
        if at_once:
            count = trn("{on} of {n} pile", "{on} of {n} piles", at_once).format(on=self.charging)
            parts.insert(0 if self.charging > at_once else 1, count)
        return ", ".join(parts), parts[0]

    def __str__(self) -> str:
        return f"{self.circuit.name}: {self.wordings[0]}"


def circuit_loads(scene: Scene) -> list[CircuitLoad]:
    views = {pile.number: pile for pile in scene.snapshot.piles}
    loads = []
    for circuit in scene.depot.circuits:
        piles = [views[number] for number in circuit.piles if number in views]
        power_kw = sum(pile.power_kw.value or 0 for pile in piles)
        charging = sum(pile.state is PileState.CHARGING for pile in piles)
        certain = all(pile.power_kw.quality is Quality.GOOD for pile in piles)
        loads.append(CircuitLoad(circuit, power_kw, charging, certain))
    return loads


class CircuitBars(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.loads: list[CircuitLoad] = []
        self.setAccessibleName(tr("Circuits"))

    def show_loads(self, loads: list[CircuitLoad]) -> None:
        if loads != self.loads:
            self.loads, told = loads, "\n".join(map(str, loads))
            self.setFixedHeight(ceil(len(loads) / COLUMNS) * ROW)
            self.setAccessibleDescription(told)
            self.setToolTip(tip(told))
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        pitch = (self.width() + 2 * MARGIN) // min(COLUMNS, len(self.loads) or 1)
        with QPainter(self) as painter:
            for index, load in enumerate(self.loads):
                line = QRect(
                    index % COLUMNS * pitch, index // COLUMNS * ROW, pitch - 2 * MARGIN, 16
                )
                bar = Bar(load.share, None, "alarm" if load.over else "piles")
                draw_bar(painter, QRectF(line.x(), line.y() + 18, line.width(), 3), bar)
                tone, face = Tone.ALARM if load.over else Tone.MUTED, font(12, strong=load.over)
                room = line.adjusted(line.width() // 3, 0, 0, 0)
                taken = draw_text(painter, room, load.wordings, tone, face, RIGHT)
                name = line.adjusted(0, 0, -taken - 6, 0)
                draw_text(painter, name, load.circuit.name, "text", font(12))


class CircuitsCard(Card):
    """Of many circuits it shows the fullest, in the order of the settings."""

    def __init__(self) -> None:
        super().__init__(tr("Circuits"), term("circuit"))
        self.bars = CircuitBars()
        self.body.addWidget(self.bars)

    def draw(self, scene: Scene) -> None:
        loads = circuit_loads(scene)
        self.setVisible(bool(loads))
        cramped = scene.depot.storage and self.window().height() < LOW_WINDOW
        most = MOST_SHOWN // 2 if cramped else MOST_SHOWN
        # Shares are compared in tenths, so that a meter's noise does not reshuffle the card.
        ranked = sorted(loads, key=lambda load: (not load.over, -round(load.share, 1)))
        self.bars.show_loads([load for load in loads if load in ranked[:most]])
        if over := sum(load.over for load in loads):
            text = trn("{n} is over its limit", "{n} are over their limits", over)
            self.note.say(text, Tone.ALARM)
        else:
            some = tr("The {most} fullest of {n}").format(most=most, n=len(loads))
            self.note.say(some if len(loads) > most else "", Tone.MUTED)
