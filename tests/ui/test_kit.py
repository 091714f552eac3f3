import locale
import struct
import threading
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from PySide6.QtCore import QEvent
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QApplication, QWidget

from pebgui.domain.clock import day_span
from pebgui.domain.errors import InputError
from pebgui.domain.home import home
from pebgui.ui.kit import text
from pebgui.ui.kit.dialogs import Dialog
from pebgui.ui.kit.jobs import JobBar
from pebgui.ui.kit.theme import DARK, LIGHT
from pebgui.ui.kit.timescale import tick_label, time_ticks
from pebgui.ui.kit.widgets import Label

BERLIN = ZoneInfo("Europe/Berlin")


def test_numbers_and_spans():
    assert [text.kw(kw) for kw in (1234.4, -5, -0.2, None)] == ["1,234 kW", "−5 kW", "0 kW", "–"]
    assert [text.minutes(n, signed=True) for n in (8, 0, -125)] == ["+8 min", "0 min", "−2 h 05"]
    assert [text.age(timedelta(seconds=s)) for s in (-3, 59, 60, 3 * 86_400)] == [
        "0 s",
        "59 s",
        "1 min",
        "3 d",
    ]
    now = datetime(2026, 3, 2, 22, 30, tzinfo=UTC)
    assert text.moment(now + timedelta(hours=1), now, BERLIN) == "00:30"
    assert text.moment(now + timedelta(days=1), now, BERLIN) == "Tue 23:30"


@pytest.mark.parametrize(
    ("day", "labels"),
    [
        (date(2026, 3, 29), ["29 Mar", "01:00", "03:00", "04:00"]),
        (date(2026, 10, 25), ["25 Oct", "01:00", "02:00", "03:00"]),
    ],
)
def test_ticks_follow_the_sites_clock_when_it_changes(day, labels):
    start, end = day_span(day, BERLIN)
    ticks = time_ticks(start.timestamp(), end.timestamp(), 1500, BERLIN)
    assert [tick_label(tick, BERLIN) for tick in ticks[:4]] == labels
    assert ticks == sorted(set(ticks))


def luminance(code):
    linear = (
        c / 12.92 if c <= 0.04045 else ((c + 0.055) / 1.055) ** 2.4
        for c in QColor(code).getRgbF()[:3]
    )
    return sum(weight * c for weight, c in zip((0.2126, 0.7152, 0.0722), linear, strict=True))


@pytest.mark.parametrize("colours", [LIGHT, DARK])
def test_all_text_has_a_contrast_of_at_least_four_and_a_half(colours):
    tones = ("accent", "warning", "alarm")
    grounds = ["window", "card", "raised", *(f"{tone}_soft" for tone in tones)]
    pairs = [(ink, ground) for ink in ("text", "muted", *tones) for ground in grounds]
    pairs += [("on_accent", solid) for solid in (*tones, "simulation", "replay")]
    for pair in pairs:
        dark, light = sorted(luminance(getattr(colours, name)) for name in pair)
        assert (light + 0.05) / (dark + 0.05) >= 4.5, pair


def test_a_catalogue_in_the_data_folder_translates(monkeypatch):
    source, target = b"Stop all", b"Alles anhalten"
    file = home() / "locale" / "de" / "LC_MESSAGES" / "pebgui.mo"
    file.parent.mkdir(parents=True)
    table = (0x950412DE, 0, 1, 28, 36, 0, 0, len(source), 44, len(target), 45 + len(source))
    file.write_bytes(struct.pack("<11I", *table) + source + b"\0" + target + b"\0")
    monkeypatch.setenv("LANGUAGE", "de")
    monkeypatch.setattr(text, "_catalogue", None)
    if hasattr(locale, "LC_MESSAGES"):  # Or the C library's errors would stay German for good.
        locale.setlocale(locale.LC_MESSAGES, "C")
    assert (text.tr("Stop all"), text.tr("Resume")) == ("Alles anhalten", "Resume")


def test_a_job_is_cancelled_through_its_progress_and_a_failure_is_shown(qtbot):
    bar, results, stopped = JobBar(), [], threading.Event()
    qtbot.addWidget(bar)

    def endless(progress):
        try:
            while not stopped.wait(0.005):
                progress(0.5)
        finally:
            stopped.set()

    def refused(progress):
        raise InputError("No such day.")

    bar.start("Endless", endless, results.append)
    bar.cancel_button.click()
    assert stopped.wait(30)
    bar.start("Refused", refused, results.append)
    qtbot.waitUntil(lambda: bar.problem.label.text() == "No such day.")
    bar.start("Quick", lambda progress: 7, results.append)
    qtbot.waitUntil(lambda: results == [7])
    assert bar.isHidden()


def test_a_dialog_is_not_made_tall_for_a_width_that_it_never_has(qtbot):
    qtbot.addWidget(window := QWidget())
    dialog = Dialog(window, "A question", "Go on")
    dialog.body.addWidget(Label("A few words that wrap. " * 6, wrap=True))
    QApplication.sendEvent(dialog, QEvent(QEvent.Type.LayoutRequest))
    dialog.show()
    assert dialog.height() == dialog.layout().totalMinimumHeightForWidth(dialog.width())
