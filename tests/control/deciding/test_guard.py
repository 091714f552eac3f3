from concurrent.futures import Future

from hypothesis import given, settings
from hypothesis import strategies as st

from pebgui.control.futures import at_once
from pebgui.domain.alarms import Priority
from pebgui.domain.snapshot import Authority, Mode, Place, Wait
from pebgui.planning import plan_case
from tests.loop import STORAGE, Loop, at, broken_planner, busy_depot, duty, small_depot


def test_the_storage_holds_the_limit_before_any_pile_is_shed():
    loop = Loop(busy_depot(2, grid_limit_kw=400, storage=STORAGE), at("12:00"), 0.38, cycle_s=1)
    loop.until(lambda: len(loop.drawing()) == 2)
    loop.inject("load-surge", amount=300)
    _, *held = loop.run(3)
    assert max(snapshot.grid_kw.value for snapshot in held) <= 400
    assert len(loop.drawing()) == 2


def test_the_pile_with_most_laxity_is_shed_first_and_is_not_toggled():
    duties = [duty("B1", "15:00", "18:00", 130), duty("B2", "14:00", "18:00", 130)]
    loop = Loop(small_depot(duties, grid_limit_kw=330), at("12:00"), 0.38, planner=broken_planner)
    loop.until(lambda: len(loop.drawing()) == 2)
    loop.inject("load-surge", minutes=0.5, amount=100)
    loop.run(2)
    assert (loop.bus("B1").wait, loop.bus("B2").place) == (Wait.GRID_LIMIT, Place.CHARGING)
    loop.run(2)
    assert len(loop.drawing()) == 2


def test_a_storage_that_does_not_deliver_is_not_waited_for():
    loop = Loop(busy_depot(3, grid_limit_kw=450, storage=STORAGE), at("12:00"), 0.38, cycle_s=1)
    loop.until(lambda: len(loop.drawing()) == 3)
    loop.mock.storage.power_kw, loop.mock.storage.run = 0.0, lambda *_, **__: None
    loop.inject("load-surge", amount=200)
    over = [snapshot.grid_kw.value > 450 for snapshot in loop.run(1)]
    assert over[0]
    assert sum(over) <= 3
    assert "storage" in loop.alarms


def test_a_dead_planner_means_the_last_plan_and_then_least_laxity_first():
    alive = [True]

    def planner(case, strategy, *, previous):
        return (plan_case if alive else broken_planner)(case, strategy, previous=previous)

    duties = [duty(f"B{n}", f"{13 + n}:00", "20:00") for n in (3, 2, 1)]
    depot = small_depot(duties, buses=3, piles=2, grid_limit_kw=220)
    loop = Loop(depot, at("12:00"), 0.38, planner=planner, cycle_s=15)
    good = loop.step().schedule_id
    alive.clear()
    assert (loop.run(10)[-1].schedule_id, loop.snapshot.mode) == (good, Mode.AUTOMATIC)
    assert loop.alarms["planner"].priority is Priority.MEDIUM
    assert loop.run(25)[-1].mode is Mode.FALLBACK
    assert loop.alarms["planner"].priority is Priority.HIGH
    assert max(snapshot.grid_kw.value for snapshot in loop.run(210)) <= 220
    assert [journey.short_kwh for journey in loop.log.journeys.values()] == [0, 0, 0]
    alive.append(True)
    assert loop.run(6)[-1].mode is Mode.AUTOMATIC


def test_a_planner_that_hangs_never_holds_up_the_cycle_and_is_replaced():
    jobs = []

    def first_hangs(job):
        jobs.append(job)
        return Future() if len(jobs) == 1 else at_once(job)

    loop = Loop(busy_depot(1), at("12:00"), 0.38, launch=first_hangs)
    loop.until(loop.drawing, within_min=5)
    assert (loop.snapshot.mode, loop.pile(1).authority) == (Mode.FALLBACK, Authority.LAXITY)
    assert loop.run(10)[-1].mode is Mode.AUTOMATIC
    assert loop.mock.interruptions == []


@settings(max_examples=15)
@given(
    surges_kw=st.lists(st.integers(-90, 500), min_size=3, max_size=5),
    forced_kw=st.integers(-400, 400),
    storage_soc=st.sampled_from([0.2, 0.21, 0.6, 0.995]),
)
def test_whatever_is_ordered_the_limit_floor_and_export_ban_hold(surges_kw, forced_kw, storage_soc):
    depot = busy_depot(4, grid_limit_kw=620, storage=STORAGE)
    loop = Loop(depot, at("12:00"), 0.3, storage_soc=storage_soc, planner=broken_planner, cycle_s=2)
    loop.override("storage-power", power_kw=forced_kw)
    loop.run(2)
    for surge_kw in surges_kw:
        loop.inject("load-surge", amount=surge_kw)
        for snapshot in loop.run(1)[3:]:
            assert 0 <= snapshot.grid_kw.value <= 620
            assert 0.2 <= snapshot.storage.soc.value <= 1
