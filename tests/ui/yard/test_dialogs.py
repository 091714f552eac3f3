"""The actions that a yard adds, and their words."""

from dataclasses import replace
from datetime import datetime

import pytest

from pebgui.domain.actions import EnterPeak, Override, OverrideKind
from pebgui.domain.alarms import Alarm, EventKind, Priority
from pebgui.domain.clock import DAY, HOUR
from pebgui.domain.snapshot import (
    Value,
)
from pebgui.ui.alarms.log import KINDS
from pebgui.ui.kit.dialogs import Dialog
from pebgui.ui.wording import override_name
from tests.ui.operating import (
    choose,
    click,
    dialog,
    dialogs,
    menu_item,
    open_menu,
    overview,
    pile_item,
    tile,
)
from tests.ui.still import show


def confirmed(window):
    click(dialog(window).confirm)
    return window.context.desk.actions[-1]


def test_every_override_and_event_has_words(yard):
    names = {override_name(Override(kind, "x", yard.snapshot.at)) for kind in OverrideKind}
    assert len(names) == len(OverrideKind)
    assert set(KINDS) == set(EventKind)


def test_a_modulated_pile_is_capped_and_its_tile_says_so(window, yard):
    pile_item(window, 1, "Cap its power…")
    dialog(window).inputs[0].setValue(3)
    cap = confirmed(window)
    assert (cap.kind, cap.pile, cap.power_kw) == (OverrideKind.PILE_CAP, 1, 10)
    show(window, overrides=(cap,))
    assert tile(window, 1).note[1] == "Cap 10 kW to 10:34"
    show(window, overrides=(replace(cap, kind=OverrideKind.FORCE_OFF), cap))
    assert tile(window, 1).note[1] == "Forced off to 10:34"
    with pytest.raises(AssertionError, match="only on or off"):
        pile_item(window, 10, "Cap its power…")
    open_menu().close()


def test_the_sites_cap_shows_in_its_figure_and_on_the_plot(qtbot, window, yard):
    screen, now = overview(window), yard.snapshot.at
    click(screen.site)
    choose(open_menu(), "Cap the site's power…")
    dialog(window).inputs[0].setValue(600)
    show(window, overrides=(confirmed(window),), grid_kw=Value(590))
    assert (screen.site.reading.unit, screen.site.reading.note[0]) == (
        "of 600 kW",
        "Capped until 10:34",
    )
    qtbot.waitUntil(
        lambda: screen.power.cap.yData is not None and list(screen.power.cap.yData) == [600, 600]
    )
    assert list(screen.power.cap.xData) == [now.timestamp(), (now + 2 * HOUR).timestamp()]
    for grid_kw, note in ((640, "40 kW over the cap"), (1510, "10 kW over the limit")):
        show(window, grid_kw=Value(grid_kw))
        assert screen.site.reading.note == note


def test_only_the_supervisor_enters_the_peak(window, yard, monkeypatch):
    def enter():
        click(overview(window).peak)
        choose(open_menu(), "Enter the peak so far…")

    enter()
    dialog(window).peak.setValue(1228)
    assert confirmed(window) == EnterPeak(1228, window.context.operator)
    window.context.desk.depot = yard.depot.but(policy=yard.depot.policy.but(supervisor_hash="x"))
    window.tick()
    monkeypatch.setattr(Dialog, "exec", lambda dialog: 0)
    for shown in dialogs(window):
        shown.reject()
    enter()
    assert not dialogs(window)


def test_more_is_expected_for_tomorrows_service_day(window, yard):
    menu_item(window, "Control", "Expect trips to use more…")
    assert dialog(window).inputs[1].currentText() == "Tomorrow, Tuesday"
    expected, start = confirmed(window), datetime(2026, 3, 3, 3, tzinfo=yard.depot.site.zone)
    assert (expected.percent, expected.starts, expected.until) == (30, start, start + DAY)


def test_an_alarms_remedy_is_taken_with_one_click(window, yard):
    now, desk = yard.snapshot.at, window.context.desk
    offer = Override(OverrideKind.SWAP, "", now - HOUR, now + HOUR, bus="B01", other_bus="B09")
    alarm = Alarm("short", Priority.HIGH, "Short", "Swap.", now, buses=("B01", "B02"), offer=offer)
    show(window, alarms=(alarm,))
    card = window.show_screen("alarms").alarms
    assert "It concerns B01, B02." in card.detail.label.text()
    for button in (window.banner.offer, card.offer):
        assert button.text() == "Swap B01 with B09"
        click(button)
        taken = desk.actions.pop()
        assert taken == replace(offer, by=window.context.operator, since=now, id=taken.id)
    click(window.banner.point)
    assert overview(window).queue.table.current.bus.id == "B01"
    show(window, alarms=(replace(alarm, active=False),))
    assert window.banner.offer.isHidden()
