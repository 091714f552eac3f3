import sys
import wave
from types import SimpleNamespace

from pebgui.domain.home import home
from pebgui.ui.frame import sound


def test_windows_without_a_sound_device_beeps_instead(monkeypatch):
    def fail(*_):
        raise RuntimeError("Failed to play sound")

    beeps = []
    winsound = SimpleNamespace(PlaySound=fail, SND_FILENAME=0x20000, SND_ASYNC=1)
    monkeypatch.setitem(sys.modules, "winsound", winsound)
    monkeypatch.setattr(sound, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(sound, "QApplication", SimpleNamespace(beep=lambda: beeps.append(1)))
    sound.play()
    assert beeps == [1]
    with wave.open(str(home() / "alarm.wav")) as chime:
        assert chime.getnframes() > chime.getframerate() / 2
