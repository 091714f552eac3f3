"""The stationary battery: how full it is, what it was told, and what it does."""

from PySide6.QtCore import QRect, QRectF
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from pebgui.domain.actions import Override, OverrideKind
from pebgui.domain.depot import Storage
from pebgui.domain.desk import Scene
from pebgui.domain.snapshot import Authority, Quality, StorageView
from pebgui.ui.acting.commands import overrides_of, refusal, release
from pebgui.ui.acting.overrides import set_storage_power
from pebgui.ui.context import Context
from pebgui.ui.kit.paint import RIGHT, Bar, draw_bar, draw_text
from pebgui.ui.kit.text import kwh, number, percent, tip, tr
from pebgui.ui.kit.theme import Tone, font
from pebgui.ui.kit.widgets import Button, Card, ElidedLabel, Notice, form
from pebgui.ui.wording import (
    AUTHORITIES,
    COMMAND_STATES,
    doubt,
    flow,
    marked,
    override_end,
    qualified,
    term,
)


class Gauge(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.shown = "", "", "", Bar(0)
        self.setFixedHeight(38)
        self.setMinimumWidth(260)
        self.setAccessibleName(tr("SOC"))
        self.setToolTip(tip(term("floor")))

    def draw(self, view: StorageView, storage: Storage, scene: Scene) -> None:
        soc = view.soc.value
        energy = tr("{held} of {capacity}").format(
            held=number(None if soc is None else soc * storage.capacity_kwh),
            capacity=kwh(storage.capacity_kwh),
        )
        colour = "storage" if view.soc.quality is Quality.GOOD else "other"
        shown = (
            marked(view.soc, percent),
            tr("Floor {soc}").format(soc=percent(storage.min_soc)),
            doubt(view.soc, scene.snapshot.at) or energy,
            Bar(soc or 0, storage.min_soc, colour),
        )
        if shown != self.shown:
            self.shown = shown
            self.setAccessibleDescription(", ".join(shown[:3]))
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        soc, floor, energy, bar = self.shown
        with QPainter(self) as painter:
            draw_text(painter, QRect(0, 0, 88, 36), soc, "text", font(24, strong=True))
            box = QRect(88, 20, self.width() - 88, 18)
            draw_bar(painter, QRectF(box.x(), 5, box.width(), 12), bar)
            taken = draw_text(painter, box, floor, "muted", font(12))
            draw_text(painter, box.adjusted(taken + 8, 0, 0, 0), energy, "muted", font(12), RIGHT)


class StorageCard(Card):
    def __init__(self, context: Context) -> None:
        super().__init__(tr("Storage"))
        self._context = context
        self._held: list[Override] = []
        self.back = Button(
            tr("Automatic"), self._release, icon="undo", hint=tr("Back to automatic")
        )
        self.set_power = Button(tr("Set power…"), lambda: set_storage_power(context))
        self.tools.addWidget(self.back)
        self.tools.addWidget(self.set_power)
        self.back.hide()
        self.gauge, self.fault = Gauge(), Notice()
        self.measured, self.commanded = ElidedLabel(strong=True), ElidedLabel()
        powers = form((tr("Measured"), self.measured), (tr("Commanded"), self.commanded))
        powers.setVerticalSpacing(3)
        powers.setHorizontalSpacing(12)
        self.body.addWidget(self.gauge)
        self.body.addLayout(powers)
        self.body.addWidget(self.fault)

    def draw(self, scene: Scene) -> None:
        view, storage = scene.snapshot.storage, scene.depot.storage
        self.setVisible(bool(view and storage))
        if not view or not storage:
            return
        self._held = overrides_of(scene.snapshot, OverrideKind.STORAGE_POWER)
        self.gauge.draw(view, storage, scene)
        good = view.power_kw.quality is Quality.GOOD
        measured = qualified(view.power_kw, flow, scene.snapshot.at)
        self.measured.say(measured, Tone.NORMAL if good else Tone.MUTED)
        state = COMMAND_STATES[view.command]
        commanded = f"{flow(view.commanded_kw)}, {state.word}"
        self.commanded.say(commanded, Tone.ALARM if state.tone is Tone.ALARM else Tone.NORMAL)
        ends = [override_end(held, scene) for held in self._held]
        guarded = view.authority is Authority.GUARD
        self.note.setText(
            ends[0]
            if ends and not guarded
            else tr("run {by}").format(by=AUTHORITIES[view.authority])
        )
        self.fault.say(view.fault)
        self.back.setVisible(bool(self._held))
        for button in (self.back, self.set_power):
            button.disable_because(refusal(self._context))

    def _release(self) -> None:
        release(self._context, *self._held)
