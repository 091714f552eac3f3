"""The operator's screens on a yard: modulated piles, circuits, a crew, and what is learnt."""

from dataclasses import replace
from datetime import UTC, datetime

import pytest
from PySide6.QtCore import QPoint
from PySide6.QtPrintSupport import QPrinter
from PySide6.QtWidgets import QLabel

from pebgui.domain.actions import EnterPeak, Override, OverrideKind
from pebgui.domain.alarms import Alarm, EventKind, Priority
from pebgui.domain.case import CaseBus, CaseCrew, Stay
from pebgui.domain.circuit import Circuit
from pebgui.domain.clock import DAY, HOUR, MINUTE
from pebgui.domain.crew import Crew
from pebgui.domain.plan import Block, Move
from pebgui.domain.snapshot import (
    Authority,
    CommandState,
    Mode,
    PileState,
    PileView,
    Place,
    Quality,
    Traits,
    Value,
    Wait,
)
from pebgui.ui.alarms.log import KINDS
from pebgui.ui.history.pages import Pages
from pebgui.ui.kit.dialogs import Dialog
from pebgui.ui.kit.theme import Tone
from pebgui.ui.kit.widgets import Notice
from pebgui.ui.overview.buses import why_short
from pebgui.ui.overview.moves import shift_span
from pebgui.ui.overview.tiles import story
from pebgui.ui.schedule.gantt import ROW
from pebgui.ui.schedule.lanes import Lanes, StretchKind, bus_soc
from pebgui.ui.schedule.marks import describe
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
    queue_row,
    tile,
)
from tests.ui.still import StillDesk, StillWorkspace, show

CREW = Crew(shifts=[{"start": "05:00", "end": "10:00", "moves_per_hour": 12}])
THROTTLED = {
    "state": PileState.CHARGING,
    "plugged": True,
    "bus": "B01",
    "power_kw": Value(58),
    "commanded_kw": 60,
}


@pytest.fixture(scope="module")
def yard(busy_scene):
    """At 08:34. The plan, from 08:30, has B01 on pile 1 from 08:40 to 10:30, with a pause."""
    depot, snapshot, schedule = busy_scene.depot, busy_scene.snapshot, busy_scene.schedule
    circuits = [
        Circuit(name="A", piles=(1, 2), limit_kw=120),
        Circuit(name="B", piles=(3, 4), at_once=1),
    ]
    piles = [*(pile.but(min_kw=10) for pile in depot.piles[:-1]), depot.piles[-1]]
    stay = Stay(arrive=0, depart=30, trip_kwh=50, precondition_kw=12, precondition_steps=3)
    bus = CaseBus(
        id="B01",
        capacity_kwh=100,
        charge_efficiency=1,
        min_soc=0.2,
        soc=0.5,
        end_soc=0,
        stays=[stay],
    )
    case = schedule.case.but(
        start=snapshot.at - 4 * MINUTE,
        buses=[bus, bus.but(id="B02", on_pile=2)],
        crew=CaseCrew(move_cost=4, moves_per_step=[1] * 25 + [0] * (schedule.case.steps - 25)),
    )
    block = Block(
        bus="B01", pile=1, start=4, end=8, kwh=20, plug_in=2, unplug=24, kw=(60, 60, 0, 120)
    )
    moves = [Move(step=step, bus="B01", pile=1, plugs_in=step == 2) for step in (2, 24)]
    plan = schedule.plan.but(charging=[block], moves=moves, short_departures=())
    idle = PileState.FREE, Value(0), 0, CommandState.CONFIRMED, Authority.PLAN
    parked = {"place": Place.PARKED, "pile": None, "call_pile": None, "wait": None, "arrives": None}
    snapshot = replace(
        snapshot,
        piles=tuple(PileView(pile.number, *idle) for pile in piles),
        buses=tuple(replace(view, **parked) for view in snapshot.buses),
    )
    return replace(
        busy_scene,
        depot=depot.but(piles=piles, circuits=circuits, crew=CREW),
        snapshot=snapshot,
        schedule=replace(schedule, case=case, plan=plan),
    )


@pytest.fixture
def window(open_window, yard):
    return open_window(StillWorkspace(StillDesk(yard.depot, yard)))


def confirmed(window):
    click(dialog(window).confirm)
    return window.context.desk.actions[-1]


def test_every_override_and_event_has_words(yard):
    names = {override_name(Override(kind, "x", yard.snapshot.at)) for kind in OverrideKind}
    assert len(names) == len(OverrideKind)
    assert set(KINDS) == set(EventKind)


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


def test_a_bus_that_is_nearly_back_is_told_its_pile(window, yard):
    def away(minutes, pile):
        back = yard.snapshot.at + minutes * MINUTE
        return {"place": Place.AWAY, "arrives": back, "call_pile": pile}

    queue = overview(window).queue
    show(window, buses={"B03": away(90, 5), "B04": away(10, 7)})
    assert queue_row(window, "B04")["Status"] == "Back at 08:44, to plug in at pile 7"
    assert "B03" not in [row.bus.id for row in queue.table.rows]
    assert (
        window.banner.remedy.text() == "Next move: B01 to pile 1 at 08:40. Arriving: B04 to pile 7."
    )
    assert tile(window, 5).note[0] == "B03 arrives at 10:04"
    click(queue.which.buttons[2])
    assert [row.bus.id for row in queue.table.rows] == ["B04", "B03"]


def test_a_move_that_is_due_shows_in_the_queue(window, yard):
    show(
        window,
        at=yard.snapshot.at + 2 * HOUR,
        buses={"B01": {"place": Place.PLUGGED, "pile": 1, "departs": None}},
    )
    assert queue_row(window, "B01")["Status"] == "Take it off pile 1 now"
    assert overview(window).queue.moves.text() == "Moves: 1 now…"
    assert window.banner.remedy.text() == "Take B01 off pile 1 now."


def test_the_chart_shows_the_hold_the_power_the_moves_and_the_hours_without_crew(yard):
    lanes = Lanes(yard.schedule, yard.snapshot, by_pile=False)
    told = [describe(stretch, yard.depot.site.zone) for stretch in lanes[0].stretches]
    assert told[2:] == [
        "08:40–10:30  B01 is on pile 1, and takes 20 kWh in all",
        "08:50–09:00  B01 takes 60 kW on pile 1",
        "09:05–09:10  B01 takes 120 kW on pile 1",
        "10:45–11:00  B01 heats or cools itself at 12 kW",
        "08:40  The crew plugs B01 in at pile 1",
        "10:30  The crew takes B01 off pile 1",
    ]
    case = yard.schedule.case
    assert lanes.unstaffed == [(case.time_of(25).timestamp(), case.time_of(case.steps).timestamp())]
    (held,) = Lanes(yard.schedule, yard.snapshot, by_pile=True)[1].stretches
    assert (held.kind, held.bus, held.end_s - held.start_s) == (StretchKind.PLUGGED, "B02", 9000)


def test_the_bar_is_as_high_as_the_power(qapp, window, yard):
    gantt = window.show_screen("schedule").gantt
    gantt.show_span(0, 3600)
    image = gantt.viewport().grab().toImage()

    def colour(step, above_middle):
        x = gantt.x_of(yard.schedule.case.time_of(step + 0.4).timestamp())
        return image.pixelColor(QPoint(x, gantt.y_of(0) + ROW // 2 - above_middle))

    assert colour(4, -5) == colour(7, -5) == colour(7, 5)
    assert colour(4, 5) == colour(6, -5) != colour(7, 5)


def test_the_soc_follows_the_power_and_the_preconditioning(yard):
    case = yard.schedule.case
    socs = dict(bus_soc(case, yard.schedule.plan, case.buses[0]))
    assert [round(socs[step], 3) for step in (4, 6, 7, 8, 27, 30)] == [
        0.5,
        0.6,
        0.6,
        0.7,
        0.7,
        0.67,
    ]


def test_the_shifts_moves_are_listed_and_printed(window, tmp_path, monkeypatch):
    click(overview(window).queue.moves)
    moves = dialog(window)
    assert moves.about.text() == "The shift from 05:00 to 10:00."
    assert (len(moves.table.rows), moves.table.texts(0)) == (
        1,
        ["08:40", "B01", "Plug in at pile 1"],
    )
    click(moves.span.buttons[1])
    printer, sheets, draw = QPrinter(), [], Pages.table
    monkeypatch.setattr(Pages, "table", lambda *both: sheets.append(both[1]) or draw(*both))
    printer.setOutputFileName(str(tmp_path / "missing" / "moves.pdf"))
    moves.print_on(printer)
    assert "could not be opened" in moves.problem.label.text()
    printer.setOutputFileName(str(tmp_path / "moves.pdf"))
    moves.print_on(printer)
    assert sheets[0].rows[1] == ["10:30", "B01", "Take off pile 1", ""]
    assert (tmp_path / "moves.pdf").read_bytes().startswith(b"%PDF")


def test_without_a_crew_the_calls_are_the_moves(still_window, busy_scene):
    call = {"place": Place.PARKED, "pile": None, "call_pile": 9, "starts": busy_scene.snapshot.at}
    show(still_window, buses={"B01": {**call, "wait": None}})
    click(overview(still_window).queue.moves)
    table = dialog(still_window).table
    assert ["08:34", "B01", "Plug in at pile 9"] in map(table.texts, range(len(table.rows)))


def test_the_shift_is_the_one_that_is_on_or_the_next():
    crew = Crew(shifts=[{"start": "22:00", "end": "02:00", "moves_per_hour": 1, "weekdays": [5]}])
    friday = datetime(2030, 1, 11, 22, tzinfo=UTC)
    assert shift_span(crew, friday + 3 * HOUR, UTC) == (friday, friday + 4 * HOUR)
    assert shift_span(crew, friday + 4 * HOUR, UTC)[0] == friday + 7 * DAY
    assert shift_span(Crew(), friday, UTC) is None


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


def test_a_bus_that_leaves_full_and_short_is_not_said_to_wait_for_the_peak(yard):
    bus = replace(yard.snapshot.buses[0], short_kwh=9, laxity_min=300, wait=Wait.PEAK)
    causes = [why_short(replace(bus, target_soc=soc), yard) for soc in (1.0, 0.8)]
    assert causes == ["Even when full", "Waits to keep the peak down"]
    called = replace(bus, target_soc=1.0, wait=Wait.CALLED, call_pile=3)
    assert why_short(called, yard) == "Take it to pile 3 now"


def test_a_pile_says_why_a_bus_that_needs_nothing_waits(window, yard):
    parked = {"state": PileState.WAITING, "plugged": True, "bus": "B01", "next_bus": "B02"}
    piles = {1: {**parked, "next_at": yard.snapshot.at + DAY}}
    show(window, piles=piles, buses={"B01": {"wait": Wait.READY}})
    assert tile(window, 1).note == ("Ready for its trip",)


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


def test_what_is_learnt_shows_only_where_it_stands_out(window):
    screen = overview(window)
    show(window, consumption=1.02)
    assert not screen.ready.reading.aside
    assert screen.queue.which.buttons[3].isHidden()
    show(window, consumption=1.3, buses={"B05": {"traits": Traits(1.2, capacity=0.8)}})
    assert "Consumption +30%" in screen.ready.reading.aside
    click(screen.queue.which.buttons[3])
    assert len(screen.queue.table.rows) == 1
    assert queue_row(window, "B05")["Status"].startswith("Uses 20% more · Holds 80% of its rating")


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
