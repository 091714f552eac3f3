from dataclasses import replace

import pytest

from pebgui.domain.actions import Acknowledge, Shelve
from pebgui.domain.clock import MINUTE
from pebgui.domain.devices import DeadLine
from pebgui.domain.errors import InputError
from tests.loop import Loop, at, small_depot

KEY = "pile-fault:1"


@pytest.fixture
def loop():
    loop = Loop(small_depot(buses=0, piles=6), at("12:00"))
    loop.inject("pile-fault", pile=1)
    loop.step()
    return loop


def listed(loop):
    return [(alarm.key, alarm.active, alarm.acknowledged_by) for alarm in loop.snapshot.alarms]


def mend(loop):
    loop.mock.calm()
    loop.run(0.5)


def test_an_alarm_that_clears_unseen_stays_until_it_is_acknowledged(loop):
    mend(loop)
    assert listed(loop) == [(KEY, False, None)]
    loop.act(Acknowledge(KEY, "Operator"))
    assert listed(loop) == []
    kinds = [event.kind for event in loop.log.events if event.pile == 1]
    assert kinds == ["alarm", "cleared", "acknowledged"]


def test_an_acknowledged_alarm_stays_until_it_clears(loop):
    loop.act(Acknowledge(KEY, "Operator"))
    assert listed(loop) == [(KEY, True, "Operator")]
    mend(loop)
    assert listed(loop) == []


@pytest.mark.parametrize(("quiet_min", "acknowledged_by"), [(1, "Operator"), (15, None)])
def test_a_fault_that_flickers_does_not_ask_again(loop, quiet_min, acknowledged_by):
    loop.act(Acknowledge(KEY, "Operator"))
    mend(loop)
    loop.run(quiet_min)
    loop.inject("pile-fault", pile=1)
    loop.step()
    assert listed(loop) == [(KEY, True, acknowledged_by)]


def test_shelving_needs_a_reason_and_expires(loop):
    with pytest.raises(InputError, match="reason"):
        loop.act(Shelve(KEY, "Operator", " ", 10 * MINUTE))
    loop.act(Shelve(KEY, "Operator", "Electrician called", 10 * MINUTE))
    assert not loop.run(9)[-1].alarms[0].needs_attention
    assert loop.run(2)[-1].alarms[0].needs_attention


def test_the_worst_alarm_that_wants_attention_comes_first(loop):
    loop.inject("meter-silent")
    loop.run(0.5)
    assert [key for key, *_ in listed(loop)] == ["meter", KEY]
    loop.act(Acknowledge("meter", "Operator"))
    assert [key for key, *_ in listed(loop)] == [KEY, "meter"]


def test_a_pile_out_of_service_raises_no_alarm(loop):
    loop.override("out-of-service", pile=1)
    loop.run(0.5)
    assert not loop.alarms


def test_many_piles_with_one_trouble_are_one_alarm(loop):
    for pile in range(2, 7):
        loop.inject("pile-silent", pile=pile)
    loop.run(0.5)
    assert set(loop.alarms) == {KEY, "pile-silent"}
    assert loop.alarms["pile-silent"].text.endswith("likewise piles 3, 4, 5 and 1 more")


def test_a_dead_line_is_one_alarm(loop):
    last, line = loop.read(), DeadLine("A", "The adapter is gone", (1, 2, 3, 4, 5, 6), meter=True)
    loop.tamper = lambda _: replace(last, dead_lines=(line,))
    loop.run(1)
    assert set(loop.alarms) == {"line:A"}


def test_an_acknowledgement_does_not_cover_piles_that_fail_later(loop):
    for pile in range(2, 6):
        loop.inject("pile-silent", pile=pile)
    loop.run(0.5)
    loop.act(Acknowledge("pile-silent", "Operator"))
    loop.run(1)
    assert not loop.alarms["pile-silent"].needs_attention
    loop.inject("pile-silent", pile=6)
    loop.run(0.5)
    assert loop.alarms["pile-silent"].needs_attention
