"""What a start that cannot work says."""

import sys

import pytest
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication, QLabel

from pebgui.cli import desktop


def test_a_missing_depot_is_named_and_not_made(pebgui, tmp_path):
    outcome = pebgui("--db", tmp_path / "typo.sqlite")
    assert (outcome.code, outcome.err) == (
        2,
        f"pebgui: {tmp_path / 'typo.sqlite'}: there is no such depot.\n",
    )
    assert not (tmp_path / "typo.sqlite").exists()


def test_the_windows_options_are_not_ignored_before_a_command(pebgui):
    outcome = pebgui("--demo", "simulate")
    assert (outcome.code, "window's" in outcome.err) == (2, True)


def test_a_launcher_shows_why_it_cannot_start(qapp, tmp_path, monkeypatch):
    shown = []

    def read_and_close():
        dialog = QApplication.activeModalWidget()
        shown.extend(label.text() for label in dialog.findChildren(QLabel))
        dialog.accept()

    monkeypatch.setattr(sys, "argv", ["pebgui-desktop", "--db", str(tmp_path / "typo.sqlite")])
    QTimer.singleShot(0, read_and_close)
    with pytest.raises(SystemExit, match="2"):
        desktop()
    assert any("there is no such depot" in text for text in shown)
