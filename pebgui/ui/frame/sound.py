"""The optional alarm sound. Qt's multimedia module is not installed, so the system plays it."""

import math
import shutil
import struct
import sys
import time
import wave
from pathlib import Path

from PySide6.QtCore import QProcess
from PySide6.QtWidgets import QApplication

from pebgui.domain.alarms import Priority
from pebgui.domain.home import home
from pebgui.ui.context import Context
from pebgui.ui.frame.header import stalled

REPEAT_S = 15
_RATE = 22_050
_PLAYERS = ("pw-play", "paplay", "aplay")


def write_chime(path: Path) -> None:
    """Three falling tones."""
    length = _RATE // 5
    samples = [
        round(14_000 * math.sin(math.pi * n / length) * math.sin(math.tau * hertz * n / _RATE))
        for hertz in (988, 784, 659)
        for n in range(length)
    ]
    with path.open("wb") as file, wave.open(file, "wb") as sound:
        sound.setparams((1, 2, _RATE, len(samples), "NONE", ""))
        sound.writeframes(struct.pack(f"<{len(samples)}h", *samples))


def play() -> None:
    """A file `alarm.wav` of the user's own in the data folder is played in place of the chime."""
    path = home() / "alarm.wav"
    try:
        if not path.exists():
            write_chime(path)
    except OSError:
        QApplication.beep()
        return
    if sys.platform == "win32":
        import winsound

        try:
            winsound.PlaySound(str(path), winsound.SND_FILENAME | winsound.SND_ASYNC)
        except RuntimeError:  # As on a PC without a sound device.
            QApplication.beep()
    elif player := next(filter(None, map(shutil.which, _PLAYERS)), None):
        QProcess.startDetached(player, [str(path)])
    else:
        QApplication.beep()


class Sounder:
    """Once for each new alarm, and again and again while a high one is not acknowledged."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._heard: set[str] = set()
        self._last_s = 0.0
        self.enabled = context.preferences.value("sound") == "on"

    def switch(self, on: bool) -> None:
        self.enabled = on
        self._context.preferences.setValue("sound", "on" if on else "off")
        if on:
            play()

    def tick(self) -> None:
        scene = self._context.live
        alarms = scene.snapshot.alarms if scene else ()
        calling = {a.key: a.priority for a in alarms if a.needs_attention and a.active}
        if stalled(self._context):
            calling["stalled"] = Priority.HIGH
        overdue = Priority.HIGH in calling.values() and time.monotonic() > self._last_s + REPEAT_S
        if self.enabled and (overdue or calling.keys() - self._heard):
            self._last_s = time.monotonic()
            play()
        self._heard = set(calling)
