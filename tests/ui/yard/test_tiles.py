"""What a yard's piles and circuits say on the overview."""

from dataclasses import replace

from PySide6.QtWidgets import QLabel

from pebgui.domain.actions import Override, OverrideKind
from pebgui.domain.clock import DAY, HOUR
from pebgui.domain.snapshot import (
    Authority,
    Mode,
    PileState,
    Quality,
    Value,
    Wait,
)
from pebgui.ui.kit.theme import Tone
from pebgui.ui.kit.widgets import Notice
from pebgui.ui.overview.tiles import story
from tests.ui.operating import (
    dialog,
    overview,
    pile_item,
    tile,
)
from tests.ui.still import show
from tests.ui.yard.conftest import THROTTLED


def test_a_throttled_or_resting_pile_looks_normal(window, yard):
    resting = {"state": PileState.WAITING, "plugged": True, "bus": "B02", "next_bus": "B02"}
    show(window, piles={1: THROTTLED, 2: {**resting, "next_at": yard.snapshot.at + HOUR}})
    first, second = tile(window, 1), tile(window, 2)
    assert (first.power_of_rating, first.note[-1]) == ("58/117 kW", "Set to 60 kW")
    assert (first.gauge.level, first.gauge.mark) == (58 / 117, 60 / 117)
    assert second.note[0] == "Rests as planned until 09:34"
    assert first.note_tone is second.note_tone is Tone.MUTED
    scene = window.context.scene
    assert "A: 58 of 120 kW" in story(scene.snapshot.piles[0], scene)


def test_circuits_show_their_load_and_stand_out_only_when_over(window, still_window):
    card = overview(window).circuits
    show(window, piles={1: THROTTLED, 2: {"power_kw": Value(63, Quality.STALE)}, 3: THROTTLED})
    assert list(map(str, card.bars.loads)) == ["A: 121? of 120 kW", "B: 1 of 1 pile"]
    assert card.note.text() == ""
    show(window, piles={2: {"power_kw": Value(80)}, 4: THROTTLED})
    assert card.note.text() == "2 are over their limits"
    assert overview(still_window).circuits.isHidden()


def test_a_stop_that_would_not_outlast_control_says_so(window):
    show(window, piles={2: {"keeps_stop": False}})
    caveat = "If control is lost, pile 2 may charge again."
    for number in (1, 2):
        pile_item(window, number, "Take out of service…")
        notices = [notice.label.text() for notice in dialog(window).findChildren(Notice)]
        assert any(caveat in text for text in notices) == (number == 2)
        dialog(window).reject()
    assert tile(window, 2).note == ()
    off = Override(OverrideKind.FORCE_OFF, "x", window.context.now(), pile=2)
    show(window, overrides=(off,))
    assert tile(window, 2).note[0] == "Forced off, not fail-safe"
    show(
        window, overrides=(replace(off, kind=OverrideKind.STOP_ALL, pile=None),), mode=Mode.STOPPED
    )
    assert [tile(window, n).note[-1] for n in (1, 2)] == ["Stop confirmed", "Not fail-safe"]
    assert window.hold.text.text() == caveat


def test_a_stop_that_keeps_a_few_kw_promises_no_zero_and_is_no_fault(window):
    idle = {**THROTTLED, "state": PileState.WAITING, "power_kw": Value(2), "commanded_kw": 0}
    show(window, piles={2: {**idle, "paused_kw": 2}})
    scene = window.context.live
    for number in (1, 2):
        pile_item(window, number, "Force off…")
        told = " ".join(label.text() for label in dialog(window).findChildren(QLabel))
        assert ("still gets about 2 kW" in told) == (number == 2)
        dialog(window).reject()
    assert "It is no fault" in story(scene.snapshot.piles[1], scene)
    stop = Override(OverrideKind.STOP_ALL, "x", window.context.now())
    show(window, overrides=(stop,), mode=Mode.STOPPED)
    assert (tile(window, 2).power, tile(window, 2).note_tone) == ("2 kW idle", Tone.NORMAL)
    assert "still gets about 2 kW" in window.hold.text.text()


def test_a_tile_claims_no_command_while_the_site_only_observes(window):
    guarded = {**THROTTLED, "commanded_kw": 0, "authority": Authority.GUARD}
    show(window, piles={1: THROTTLED, 2: guarded}, mode=Mode.OBSERVING)
    for number in (1, 2):
        assert tile(window, number).note == ("Not controlled",)
        assert tile(window, number).gauge.mark is None


def test_a_bus_is_not_said_to_follow_itself(window, yard):
    until = {"until": yard.snapshot.at + HOUR, "commanded_kw": 1000}
    show(window, piles={n: {**THROTTLED, **until, "next_bus": f"B0{n}"} for n in (1, 2)})
    assert [tile(window, n).note[0] for n in (1, 2)] == ["Until 09:34", "Until 09:34, then B02"]


def test_a_bus_that_comes_hours_later_is_not_said_to_follow(window, yard):
    ends = yard.snapshot.at + HOUR
    charging = {**THROTTLED, "until": ends, "commanded_kw": 1000, "next_bus": "B09"}
    show(window, piles={1: {**charging, "next_at": ends}, 2: {**charging, "next_at": ends + HOUR}})
    assert [tile(window, n).note[0] for n in (1, 2)] == ["Until 09:34, then B09", "Until 09:34"]


def test_a_pile_says_why_a_bus_that_needs_nothing_waits(window, yard):
    parked = {"state": PileState.WAITING, "plugged": True, "bus": "B01", "next_bus": "B02"}
    piles = {1: {**parked, "next_at": yard.snapshot.at + DAY}}
    show(window, piles=piles, buses={"B01": {"wait": Wait.READY}})
    assert tile(window, 1).note == ("Ready for its trip",)
