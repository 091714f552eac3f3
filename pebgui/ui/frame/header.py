"""The line that is always there: which depot, is it real, is control alive, and Stop all."""

from datetime import timedelta

from PySide6.QtCore import Qt
from PySide6.QtGui import QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QFrame

from pebgui.domain.desk import STALLED_S
from pebgui.domain.snapshot import Source
from pebgui.ui.acting.commands import stop_all
from pebgui.ui.acting.in_force import OverridesDialog
from pebgui.ui.context import Context
from pebgui.ui.frame.people import OperatorDialog
from pebgui.ui.frame.simulation import SpeedBox
from pebgui.ui.kit.text import age, clock, literal, tip, tr, trn
from pebgui.ui.kit.theme import GAP, MARGIN, Tone, font, theme
from pebgui.ui.kit.widgets import Button, ElidedLabel, Glyph, Label, column, restyle, row
from pebgui.ui.wording import MODE_HINTS, MODES, Look

OLD_PLAN = timedelta(minutes=15)
COMPACT = 1200


def stalled(context: Context) -> bool:
    return bool(context.desk.lost) or context.desk.cycle_age_s() > STALLED_S


class Header(QFrame):
    """It shows the live depot, also while the screens under it replay."""

    def __init__(self, context: Context) -> None:
        super().__init__()
        self.setObjectName("header")
        self.setFixedHeight(48)
        self._context = context
        self.depot_name = ElidedLabel(size=16, strong=True)
        self.source = Label(size=11, strong=True)
        self.source.setObjectName("chip")
        self.source.setFixedHeight(22)
        self.speed = SpeedBox(context)
        self.time, self.date = Label(size=18, strong=True), Label("", Tone.MUTED)
        self._mode_glyph, self.mode = Glyph("clock"), Label(strong=True)
        self.plan_age, self.cycle_age = (Label("", Tone.MUTED, size=11) for _ in range(2))
        self.plan_age.setMinimumWidth(104)
        self.overrides = Button("", lambda: OverridesDialog(context).pop_up(), kind="quiet")
        self.operator = Button(" ", lambda: OperatorDialog(context).pop_up(), kind="quiet")
        hint = tr("Stops all charging and the storage at once (F12). Not an emergency stop.")
        self.stop = Button(
            tr("Stop all"), lambda: stop_all(context), kind="danger", icon="stop", hint=hint
        )
        self.stop.setMinimumSize(104, 32)
        layout = self._line = row(
            row(self.depot_name, self.source, self.speed),
            None,
            row(self.time, self.date),
            row(self._mode_glyph, self.mode, gap=5),
            column(None, self.plan_age, self.cycle_age, None, gap=0),
            row(self.overrides, self.operator, self.stop, gap=GAP // 2),
            gap=16,
        )
        layout.setContentsMargins(MARGIN + 2, 0, MARGIN, 1)
        self.setLayout(layout)
        context.operator_changed.connect(self.tick)

    def tick(self) -> None:
        """Called by the window's own timer, so that the ages grow even when control hangs."""
        context, scene = self._context, self._context.live
        self.depot_name.setText(context.depot.site.name)
        simulated = (
            scene.snapshot.source is Source.SIMULATION if scene else context.depot.wiring is None
        )
        self.source.setText(tr("SIMULATION") if simulated else tr("LIVE"))
        restyle(self.source, "fill", "simulation" if simulated else "live")
        restyle(self, "simulated", "yes" if simulated else "")
        self.speed.tick()
        self._show_people()
        self._show_ages()
        look, hint = Look(tr("Starting"), "clock", Tone.MUTED), ""
        if scene:
            snapshot, zone = scene.snapshot, scene.depot.site.zone
            local = snapshot.at.astimezone(zone)
            self.time.setText(clock(local, zone, seconds=True))
            self.time.setToolTip(tip(tr("The site's time: {zone}").format(zone=zone.key)))
            self.date.setText(f"{local:%a} {local.day} {local:%b}")
            look, hint = MODES[snapshot.mode], MODE_HINTS[snapshot.mode]
        if stalled(context):
            look, hint = Look(tr("Not running"), "alarm", Tone.ALARM), ""
        self.mode.say(look.word, look.tone)
        self.mode.setToolTip(tip(hint))
        self._mode_glyph.become(look.icon, look.tone)

    def _show_ages(self) -> None:
        scene, late = self._context.live, stalled(self._context)
        waited = timedelta(seconds=min(self._context.desk.cycle_age_s(), 1e9))
        cycle = tr("Cycle {age} ago").format(age=age(waited)) if scene else tr("No cycle yet")
        self.cycle_age.say(cycle, Tone.ALARM if late else Tone.MUTED)
        if scene is None or scene.schedule is None:
            self.plan_age.say(tr("No plan yet"), Tone.MUTED)
            return
        old = scene.snapshot.at - scene.schedule.made + waited * late
        tone = Tone.WARNING if old > OLD_PLAN else Tone.MUTED
        self.plan_age.say(tr("Plan {age} old").format(age=age(old)), tone)

    def _show_people(self) -> None:
        context = self._context
        count = len(context.live.snapshot.overrides) if context.live else 0
        self.overrides.setText(
            trn("{n} override", "{n} overrides", count) if count else tr("No overrides")
        )
        restyle(self.overrides, "kind", "marked" if count else "quiet")
        name = context.operator
        room = 70 if self.width() < COMPACT else 150
        self.operator.setText(
            literal(self.fontMetrics().elidedText(name, Qt.TextElideMode.ElideRight, room))
        )
        self.operator.set_icon("unlock" if context.unlocked else "user")
        self.operator.setToolTip(
            tip(tr("Actions are logged as {name}. Click to change.").format(name=name))
        )

    def paintEvent(self, event: QPaintEvent) -> None:
        """A simulation may be open beside the live depot, and must not be taken for it."""
        super().paintEvent(event)
        if self.property("simulated"):
            with QPainter(self) as painter:
                painter.fillRect(self.rect(), theme.colour("simulation", 0.16))
                painter.fillRect(0, 0, self.width(), 4, theme.colour("simulation"))

    def resizeEvent(self, event: QResizeEvent) -> None:
        roomy = self.width() >= COMPACT
        self.date.setVisible(roomy)
        self.depot_name.setFont(font(16 if roomy else 13, strong=True))
        self._line.setSpacing(16 if roomy else 10)
