"""The permanent alarm banner, and the strip that says control is held."""

from PySide6.QtWidgets import QBoxLayout, QFrame, QSizePolicy, QWidget

from pebgui.domain.actions import OverrideKind
from pebgui.domain.alarms import Alarm
from pebgui.domain.desk import Scene
from pebgui.domain.moves import NextMove, next_moves
from pebgui.domain.snapshot import Mode
from pebgui.ui.acting.commands import (
    acknowledge,
    has_place,
    overrides_of,
    point_to,
    refusal,
    resume,
)
from pebgui.ui.acting.offer import OfferButton
from pebgui.ui.context import Context
from pebgui.ui.frame.header import stalled
from pebgui.ui.kit.text import tr, trn
from pebgui.ui.kit.theme import MARGIN, Tone
from pebgui.ui.kit.widgets import Button, ElidedLabel, Glyph, Label, restyle, row
from pebgui.ui.overview.buses import arrivals, is_arriving
from pebgui.ui.wording import (
    MODE_HINTS,
    MODES,
    PRIORITIES,
    Look,
    at,
    idle_caveat,
    override_story,
    some,
    stop_caveat,
)


def _move(move: NextMove) -> str:
    words = tr("{bus} to pile {n}") if move.plugs_in else tr("{bus} off pile {n}")
    return words.format(bus=move.bus, n=move.pile)


def calls(scene: Scene) -> str:
    """What there is to do when nothing is wrong."""
    moves = next_moves(scene)
    if due := [_move(move) for move in moves if move.due]:
        return tr("Take {moves} now.").format(moves=some(due))
    told = tr("No bus is to be moved.")
    if moves:
        words = (
            tr("Next move: {move} at {time}.")
            if scene.depot.crew
            else tr("Next call: {move} for {time}.")
        )
        told = words.format(move=_move(moves[0]), time=at(moves[0].at, scene))
    coming = [
        tr("{bus} to pile {n}").format(bus=bus.id, n=bus.call_pile)
        for bus in arrivals(scene)
        if is_arriving(bus, scene)
    ]
    return f"{told} " + tr("Arriving: {buses}.").format(buses=some(coming)) if coming else told


class Strip(QFrame):
    """A band across the window, of a fixed height, so that nothing under it moves."""

    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("strip")
        self.setFixedHeight(40)
        self._glyph, self.word = Glyph("ok", size=18), Label(strong=True)
        self.text, self.remedy = ElidedLabel(strong=True), ElidedLabel()
        self._words = QWidget()
        self._words.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self._flow = row(self.text, self.remedy)
        self._flow.setStretch(1, 1)
        self._words.setLayout(self._flow)
        self.line = row(self._glyph, self.word, self._words, gap=10)
        self.line.setStretch(2, 1)
        self.line.setContentsMargins(MARGIN + 2, 0, MARGIN, 1)
        self.setLayout(self.line)

    def say(self, look: Look, text: str, remedy: str, *, loud: bool) -> None:
        self._glyph.become(look.icon, look.tone)
        self.word.say(look.word, look.tone)
        self.text.say(text, Tone.MUTED if look.tone is Tone.MUTED else Tone.NORMAL)
        self.text.setVisible(bool(text))
        self.remedy.setText(remedy)
        needed = self.text.sizeHint().width() + self.remedy.sizeHint().width() + 10
        stacked = bool(text and remedy) and needed > self._words.width()
        direction = QBoxLayout.Direction
        self._flow.setDirection(direction.TopToBottom if stacked else direction.LeftToRight)
        self._flow.setSpacing(0 if stacked else 10)
        restyle(self, "tone", look.tone.value if loud else "")


class Banner(Strip):
    """The worst alarm that nobody has acknowledged. It is the live depot's, also in a replay."""

    def __init__(self, context: Context) -> None:
        super().__init__()
        self._context = context
        self.alarm: Alarm | None = None
        self.more = Button("", self._show_list, kind="quiet")
        self.point = Button(tr("Show"), self._point, hint=tr("Go to its bus or pile."))
        self.acknowledge = Button(tr("Acknowledge"), self.acknowledge_shown, hint="F9")
        self.offer = OfferButton(context)
        for button in (self.offer, self.more, self.point, self.acknowledge):
            self.line.addWidget(button)

    def tick(self) -> None:
        scene, hung = self._context.live, stalled(self._context)
        alarms = scene.snapshot.alarms if scene and not hung else ()
        new = sorted((a for a in alarms if a.needs_attention), key=lambda a: not a.active)
        standing = [a for a in alarms if a.active and not a.shelved_until]
        self.alarm = shown = next(iter(new or standing), None)
        if hung:
            text = tr("The control cycle has stopped, so all that is shown is old.")
            remedy = tr("Check the piles on site, and restart the program.")
            self.say(Look(tr("High"), "alarm", Tone.ALARM), text, remedy, loud=True)
        elif shown:
            look = PRIORITIES[shown.priority]
            if not (new and shown.active):
                word = tr("Cleared") if new else tr("Acknowledged")
                look = Look(word, look.icon, Tone.MUTED if new else look.tone)
            self.say(look, shown.text, shown.remedy * shown.active, loud=bool(new) and shown.active)
        else:
            self.say(
                Look(tr("No alarms"), "ok", Tone.MUTED),
                "",
                calls(scene) if scene else "",
                loud=False,
            )
        others = len(alarms) - (shown is not None)
        self.more.setText(
            trn("{n} more", "{n} more", others) if shown else tr("{n} shelved").format(n=others)
        )
        self.more.setVisible(others > 0)
        self.point.setVisible(bool(shown and has_place(shown)))
        self.offer.show_for(shown)
        self.acknowledge.setVisible(shown is not None)
        self.acknowledge.disable_because(
            None if new else tr("It is acknowledged, and still active.")
        )

    def acknowledge_shown(self) -> None:
        if self.alarm and self.alarm.needs_attention:
            acknowledge(self._context, self.alarm)

    def _point(self) -> None:
        if alarm := self.alarm:
            self._context.leave_replay()
            point_to(self._context, alarm)

    def _show_list(self) -> None:
        self._context.leave_replay()
        self._context.show_screen("alarms")


class HoldStrip(Strip):
    """Resume is far from Stop all, so that a double click cannot undo a stop."""

    def __init__(self, context: Context) -> None:
        super().__init__()
        self._context = context
        self.resume = Button(tr("Resume"), lambda: resume(context), kind="primary", icon="play")
        self.line.insertWidget(2, self.resume)
        self.hide()

    def tick(self) -> None:
        scene = self._context.live
        holds = (
            overrides_of(scene.snapshot, OverrideKind.STOP_ALL, OverrideKind.PAUSE) if scene else []
        )
        observing = scene is not None and scene.snapshot.mode is Mode.OBSERVING
        self.setVisible(bool(holds) or observing)
        if scene and (holds or observing):
            mode = scene.snapshot.mode
            told = ". ".join([*(override_story(hold, scene) for hold in holds), MODE_HINTS[mode]])
            stopped = scene.snapshot.piles if mode is Mode.STOPPED else ()
            caveats = " ".join(filter(None, (stop_caveat(stopped), idle_caveat(stopped))))
            self.say(MODES[mode], caveats, told, loud=True)
            self.resume.setVisible(bool(holds))
            self.resume.disable_because(refusal(self._context))
