from datetime import timedelta

import pytest

from pebgui.domain.actions import Release
from pebgui.domain.errors import InputError
from pebgui.domain.snapshot import Authority, Mode, PileState, Place, Wait
from tests.loop import STORAGE, Loop, at, busy_depot, duty, small_depot


@pytest.fixture
def charging():
    """Two buses that cannot spare a minute, both on charge."""
    loop = Loop(busy_depot(2, storage=STORAGE), at("12:00"), 0.38)
    loop.until(lambda: len(loop.drawing()) == 2)
    return loop


@pytest.fixture
def waiting():
    """B1 stands on its pile, and waits for the night's price."""
    loop = Loop(small_depot([duty("B1", "07:00", "12:00")], buses=1), at("20:00"), 0.3)
    loop.mock.piles[1].bus = loop.mock.fleet.buses["B1"]
    loop.run(1)
    assert loop.bus("B1").wait is Wait.CHEAPER_LATER
    return loop


def test_force_off_reaches_the_pile_in_the_next_cycle_and_the_plan_after_it(charging):
    charging.override("force-off", 30, pile=1, reason="Cable check")
    assert charging.sent[-1].pile_kw[1] == 0
    assert charging.pile(1).authority is Authority.OPERATOR
    charging.step()
    assert charging.drawing() == {2}
    assert all(block.start >= 6 for block in charging.plan.charging if block.pile == 1)
    event = next(event for event in charging.log.events if event.kind == "override")
    assert (event.by, event.pile) == ("Operator", 1)
    assert event.text.endswith("Cable check")


def test_force_on_holds_until_it_expires_and_the_plan_counts_on_it(waiting):
    waiting.override("force-on", 30, pile=1)
    waiting.step()
    assert waiting.drawing() == {1}
    assert (waiting.plan.charging[0].start, waiting.plan.charging[0].end >= 6) == (0, True)
    waiting.run(29)
    assert waiting.drawing() == {1}
    assert waiting.run(1)[-1].overrides == ()
    waiting.run(6)
    assert waiting.drawing() == set()
    assert waiting.bus("B1").starts >= at("23:00")


def test_force_on_waits_for_a_bus(waiting):
    waiting.override("force-on", pile=2)
    assert waiting.sent[-1].pile_kw[2] == 0


def test_a_second_order_on_a_pile_replaces_the_first(waiting):
    waiting.override("force-on", pile=1)
    second = waiting.override("out-of-service", pile=1)
    assert waiting.step().overrides == (second,)
    assert waiting.pile(1).state is PileState.OUT_OF_SERVICE
    assert {block.pile for block in waiting.plan.charging} == {2}


def test_a_pile_stays_out_of_service_when_a_later_force_off_ends(waiting):
    first = waiting.override("out-of-service", pile=1)
    waiting.override("force-off", 5, pile=1)
    assert waiting.pile(1).state is PileState.OUT_OF_SERVICE
    assert waiting.run(6)[-1].overrides == (first,)
    waiting.override("force-off", 5, pile=1)
    forced = waiting.override("force-on", pile=1)
    assert waiting.step().overrides == (forced,)


def test_a_prioritised_bus_charges_now_whatever_the_price(waiting):
    waiting.override("prioritise", bus="B1")
    waiting.run(150)
    assert waiting.true_soc("B1") > 0.97


def test_stop_all_stops_everything_and_release_resumes(charging):
    charging.override("storage-power", power_kw=200)
    stop = charging.override("stop-all")
    snapshot = charging.step()
    assert (snapshot.mode, charging.drawing()) == (Mode.STOPPED, set())
    assert snapshot.storage.power_kw.value == 0
    charging.step()
    assert "resume" in charging.alarms["short-stopped"].remedy
    charging.act(Release(stop.id, "Operator"))
    assert "resume" in charging.alarms["short-stopped"].remedy  # No advice from the stopped plan.
    charging.until(lambda: len(charging.drawing()) == 2, within_min=0.5)
    assert charging.snapshot.storage.power_kw.value == 200


def test_pause_lets_running_charges_go_on_and_starts_none():
    duties = [duty("B1", "13:30", "18:00", 130), duty("B2", "15:00", "18:00", 130)]
    loop = Loop(small_depot(duties, piles=1), at("12:00"), 0.38, cycle_s=15)
    loop.until(loop.drawing)
    loop.override("pause")
    loop.run(150)
    assert loop.snapshot.mode is Mode.PAUSED
    assert loop.log.journeys["2026-03-10 B1 13:30"].soc_out > 0.75
    assert loop.true_soc("B2") == 0.38
    assert "B2" in loop.alarms["short-paused"].buses


def test_the_storage_takes_the_operators_power_but_keeps_its_floor():
    loop = Loop(small_depot(buses=0, storage=STORAGE, other_load_kw=[500] * 24), at("12:00"))
    loop.override("storage-power", 120, power_kw=-300)
    loop.step()
    assert loop.snapshot.storage.power_kw.value == -300
    assert loop.plan.storage_kw[1] == pytest.approx(-300)
    loop.run(40)
    assert loop.mock.storage.soc == pytest.approx(0.2, abs=0.001)
    assert loop.snapshot.storage.authority is Authority.GUARD


def test_the_guard_outranks_a_forced_pile():
    loop = Loop(busy_depot(1, grid_limit_kw=250), at("12:00"), 0.38)
    loop.until(loop.drawing)
    loop.override("force-on", pile=1)
    loop.inject("load-surge", amount=120)
    loop.run(0.25)
    assert loop.drawing() == set()
    assert loop.pile(1).authority is Authority.GUARD


def test_a_delay_mends_a_short_departure_and_ends_when_the_bus_leaves():
    loop = Loop(busy_depot(1), at("12:45"), 0.38, cycle_s=15)
    loop.run(1)
    minutes = loop.act(loop.alarms["short:B1"].offer).minutes
    loop.run(1)
    assert "short:B1" not in loop.alarms
    left = loop.until(lambda: loop.bus("B1").place is Place.AWAY, within_min=120)
    assert left.at == at("13:30") + timedelta(minutes=minutes)
    assert left.overrides == ()


def test_the_proposed_swap_mends_a_short_departure():
    duties = [duty("B1", "12:20", "15:00"), duty("B2", "16:00", "19:00")]
    loop = Loop(small_depot(duties), at("12:00"), [0.3, 0.9], cycle_s=15)
    loop.run(1)
    assert loop.alarms["short:B1"].remedy.startswith("Swap B1 with B2")
    loop.act(loop.alarms["short:B1"].offer)
    loop.run(4 * 60)
    assert [journey.short_kwh for journey in loop.log.journeys.values()] == [0, 0]
    assert loop.log.journeys["2026-03-10 B1 12:20"].bus == "B2"


def test_a_withdrawn_bus_hands_its_trip_on_or_raises_an_alarm():
    loop = Loop(small_depot([duty("B1", "12:20", "15:00")]), at("12:00"), 0.9)
    loop.override("withdraw", bus="B1")
    assert (loop.bus("B1").trip, loop.bus("B2").departs) == (None, at("12:20"))
    assert loop.bus("B1").wait is Wait.WITHDRAWN
    loop.override("withdraw", bus="B2")
    assert "12:20" in loop.alarms["uncovered"].text


def test_a_preview_names_who_would_be_short_and_changes_nothing(charging):
    preview = charging.preview(charging.order("stop-all", 45))
    assert preview.short_before == ()
    assert {(short.bus, short.departs) for short in preview.short} == {
        ("B1", at("13:30")),
        ("B2", at("13:30")),
    }
    assert charging.step().overrides == ()
    assert len(charging.drawing()) == 2


def test_a_preview_prices_charging_at_the_dear_hour(waiting):
    preview = waiting.preview(waiting.order("force-on", 120, pile=1))
    assert preview.extra_cost == pytest.approx(200 * (0.30 - 0.10), rel=0.1)
    assert preview.short == ()


@pytest.mark.parametrize(
    ("kind", "fields", "cause"),
    [
        ("force-on", {"pile": 9}, "no pile 9"),
        ("prioritise", {"bus": "X"}, "no bus X"),
        ("swap", {"bus": "B1", "other_bus": "B1"}, "another bus"),
        ("delay", {"bus": "B1", "trip": "gone", "minutes": 5}, "already left"),
        ("delay", {"bus": "B1", "trip": "gone", "minutes": 0}, "one minute"),
        ("storage-power", {"power_kw": 10}, "no storage"),
        ("pause", {"for_min": -5}, "already be over"),
    ],
)
def test_an_override_that_makes_no_sense_is_refused(waiting, kind, fields, cause):
    with pytest.raises(InputError, match=cause):
        waiting.override(kind, **fields)
    assert waiting.step().overrides == ()


def test_a_swap_gives_no_trip_to_a_bus_that_will_not_be_there():
    duties = [duty("B1", "11:00", "13:00", 60), duty("B2", "07:00", "18:00")]
    loop = Loop(small_depot(duties), at("10:00"), 0.9)
    loop.override("swap", bus="B1", other_bus="B2")
    assert loop.bus("B1").departs == at("11:00")


def test_a_preview_of_what_changes_nothing_costs_next_to_nothing(demo):
    loop = Loop(demo, at("01:30"), 0.7, cycle_s=15)
    loop.run(12)
    pile = next(pile for pile in loop.snapshot.piles if pile.until)
    assert abs(loop.preview(loop.order("force-on", 1, pile=pile.number)).extra_cost) < 15
