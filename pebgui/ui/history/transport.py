"""The bar that plays a recorded day on the operator's screens."""

import time
from datetime import date, datetime, timedelta

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QComboBox, QSizePolicy, QWidget

from pebgui.domain.alarms import Event
from pebgui.domain.clock import MINUTE
from pebgui.domain.errors import InputError
from pebgui.review.replay import Replay
from pebgui.ui.context import Context
from pebgui.ui.history.timeline import Timeline
from pebgui.ui.history.words import event_text
from pebgui.ui.kit.text import clock, tr
from pebgui.ui.kit.theme import Tone
from pebgui.ui.kit.widgets import Button, Label, row

SPEEDS = (1, 10, 60, 300, 1200)
TICK_MS = 250
GAP_SHOWN_S = 1.5
"""Playing rests in a gap for this long, and then goes on after it."""
_LAST_INSTANT = timedelta(microseconds=1)
_INCIDENT_SHOWN = 10 * MINUTE


def start_replay(context: Context, day: date, at: datetime | None = None) -> None:
    """Show a day on the overview, paused: from `at`, or from its first record."""
    try:
        replay = Replay(context.desk.history, day, context.depot.site.zone)
    except InputError as error:
        context.notify(str(error), Tone.ALARM)
        return
    if not replay.spans:
        context.notify(tr("Nothing was recorded on {day}.").format(day=day))
        return
    bar = TransportBar(context, replay)
    context.enter_replay(bar)
    bar.seek(at or replay.spans[0][0])
    context.show_screen("overview")
    bar.timeline.setFocus()


class TransportBar(QWidget):
    def __init__(self, context: Context, replay: Replay) -> None:
        super().__init__()
        self._context, self.replay = context, replay
        self.position = replay.start
        self._ticked_at = self._in_gap_s = 0.0
        self._player = QTimer(self, interval=TICK_MS)
        self._player.timeout.connect(self._tick)
        # A drag asks for far more instants than the screens can draw: only the last one counts.
        self._scrubber = QTimer(self, interval=30, singleShot=True)
        self._scrubber.timeout.connect(self._show)

        self.play_button = Button("", self.toggle, icon="play", hint=tr("Play or pause (Space)"))
        self.back_button = Button(
            "", self._jump_back, icon="previous", hint=tr("To the alarm or override before")
        )
        self.on_button = Button(
            "", self._jump_on, icon="next", hint=tr("To the next alarm or override")
        )
        self.speed = QComboBox()
        self.speed.setAccessibleName(tr("Speed of the replay"))
        for speed in SPEEDS:
            self.speed.addItem(f"{speed}×", speed)
        self.speed.setCurrentIndex(SPEEDS.index(60))
        self.time = Label(size=15, strong=True)
        self.caption = Label(tone=Tone.MUTED, size=12, wrap=True)
        # Its text must not move the strip under the pointer.
        self.caption.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.timeline = Timeline(replay)
        self.timeline.sought.connect(self._scrub)
        buttons = row(self.back_button, self.play_button, self.on_button, self.speed, gap=4)
        layout = row(buttons, self.time, self.timeline, self.caption)
        layout.setStretch(2, 4)
        layout.setStretch(3, 1)
        self.setLayout(layout)

    @property
    def playing(self) -> bool:
        return self._player.isActive()

    def toggle(self) -> None:
        if self.playing:
            self.pause()
            return
        if self.position >= self.replay.spans[-1][1]:
            self.seek(self.replay.spans[0][0])
        self._ticked_at = time.monotonic()
        self._player.start()
        self.play_button.set_icon("pause")

    def pause(self) -> None:
        self._player.stop()
        self.play_button.set_icon("play")

    def seek(self, when: datetime) -> None:
        self._move(when)
        self._show()

    def advance(self, real_s: float) -> None:
        """Play on by so much real time."""
        last = self.replay.spans[-1][1]
        resumes = self.replay.resumes(self.position) or last
        self._in_gap_s = self._in_gap_s + real_s if resumes > self.position else 0.0
        when = self.position + timedelta(seconds=real_s * self.speed.currentData())
        self.seek(resumes if self._in_gap_s >= GAP_SHOWN_S else min(when, last))
        if self.position >= last - _LAST_INSTANT:
            self.pause()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Space:
            self.toggle()
        else:
            super().keyPressEvent(event)

    def _tick(self) -> None:
        before, self._ticked_at = self._ticked_at, time.monotonic()
        self.advance(min(self._ticked_at - before, 1.0))

    def _move(self, when: datetime) -> None:
        self.position = min(max(when, self.replay.start), self.replay.end - _LAST_INSTANT)
        self.timeline.move_to(self.position)
        self.time.setText(clock(self.position, self.replay.zone, seconds=True))

    def _scrub(self, when: datetime) -> None:
        self._move(when)
        if not self._scrubber.isActive():
            self._scrubber.start()

    def _jump_back(self) -> None:
        self._jump(self.replay.previous_incident(self.position))

    def _jump_on(self) -> None:
        self._jump(self.replay.next_incident(self.position))

    def _jump(self, incident: Event | None) -> None:
        if incident:
            self.pause()
            self.seek(incident.at)

    def _show(self) -> None:
        if self._context.replay_bar is not self:  # It has been left, and is about to be deleted.
            return
        replay, position = self.replay, self.position
        try:
            scene = replay.scene(position)
            self.caption.say(self._incident_text() if scene else self._gap_text(), Tone.MUTED)
        except InputError as error:
            scene = None
            self.caption.say(str(error), Tone.ALARM)
        self._context.show_recorded(scene)
        none_before = tr("There is no earlier alarm or override on this day.")
        none_after = tr("There is no later alarm or override on this day.")
        self.back_button.disable_because(
            None if replay.previous_incident(position) else none_before
        )
        self.on_button.disable_because(None if replay.next_incident(position) else none_after)

    def _incident_text(self) -> str:
        incident = self.replay.previous_incident(self.position + _LAST_INSTANT)
        if incident is None or self.position - incident.at > _INCIDENT_SHOWN:
            return " ".join(sorted(self.replay.damage))
        return f"{clock(incident.at, self.replay.zone)}  {event_text(incident)}"

    def _gap_text(self) -> str:
        resumes = self.replay.resumes(self.position)
        if resumes is None:
            return tr("Nothing was recorded from here on.")
        return tr("Nothing was recorded until {time}.").format(
            time=clock(resumes, self.replay.zone)
        )
