import pytest

from pebgui.domain.actions import Telemetry
from pebgui.domain.clock import HOUR, MINUTE
from pebgui.domain.errors import InputError
from pebgui.domain.snapshot import Place
from tests.loop import Loop, at, blind, duty, small_depot


@pytest.fixture
def loop():
    """B1 is out from 10:00 to 12:00, and nothing but telemetry says anything about it."""
    duties = [duty("B1", "10:00", "12:00", 120), duty("B1", "14:00", "16:00", 120)]
    loop = Loop(small_depot(duties, buses=1), at("09:58"), 0.9, tamper=blind, cycle_s=30)
    loop.act(Telemetry("B1", soc=0.9))
    loop.until(lambda: loop.now() == at("11:00"), within_min=65)
    return loop


def test_a_soc_from_the_road_corrects_what_the_bus_will_come_back_with(loop):
    assert loop.bus("B1").soc.value == pytest.approx(0.5)
    loop.act(Telemetry("B1", soc=0.5))
    assert loop.bus("B1").soc.value == pytest.approx(0.3, abs=0.01)
    loop.step()
    assert loop.scene.schedule.case.buses[0].soc == pytest.approx(0.3, abs=0.01)


def test_the_plan_follows_an_expected_arrival(loop):
    loop.act(Telemetry("B1", expected_arrival=at("13:40")))
    loop.run(1)
    assert loop.bus("B1").arrives == at("13:40")
    assert "short:B1" in loop.alarms


def test_presence_outranks_the_timetable_while_it_is_fresh(loop):
    loop.act(Telemetry("B1", in_depot=True, soc=0.62))
    assert (loop.bus("B1").place, loop.bus("B1").soc.value) == (Place.PARKED, 0.62)


def test_a_post_that_is_old_or_overtaken_changes_nothing(loop):
    loop.act(Telemetry("B1", in_depot=True, at=loop.now() - HOUR))
    loop.act(Telemetry("B1", in_depot=False))
    loop.act(Telemetry("B1", in_depot=True, at=loop.now() - 2 * MINUTE))
    assert loop.bus("B1").place is Place.AWAY


@pytest.mark.parametrize(
    ("post", "cause"),
    [
        (Telemetry("B9", soc=0.5), "no bus B9"),
        (Telemetry("B1", soc=55), "between 0 and 1"),
        (Telemetry("B1", soc=0.5, at=at("13:00")), "ahead of our clock"),
    ],
)
def test_a_post_that_cannot_be_true_is_refused(post, cause):
    with pytest.raises(InputError, match=cause):
        Loop(small_depot(buses=1), at("12:00")).act(post)
