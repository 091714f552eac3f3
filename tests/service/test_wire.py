from dataclasses import is_dataclass
from typing import get_args, get_type_hints

import pytest
from pydantic import BaseModel

from pebgui.domain.actions import Acknowledge, Action, EnterSoc, Release
from pebgui.service import wire

HINTS = [
    *wire.STATE.values(),
    *(hint for m in wire.METHODS.values() for hint in (m.result, *m.parameters.values())),
]


def is_record(hint):
    return isinstance(hint, type) and (is_dataclass(hint) or issubclass(hint, BaseModel))


def inner_types(hint):
    if is_record(hint) and issubclass(hint, BaseModel):
        parts = [field.annotation for field in hint.model_fields.values()]
    else:
        parts = get_type_hints(hint).values() if is_record(hint) else get_args(hint)
    for part in parts:
        yield part
        yield from inner_types(part)


def test_every_member_of_the_ports_can_cross():
    assert {"act", "commissioning.probe", "simulation.inject", "service.end"} <= {*wire.METHODS}
    for hint in HINTS:
        assert wire._adapter(hint).pydantic_complete


def test_no_value_holds_a_choice_of_records_since_only_the_outermost_is_named():
    for inner in {inner for hint in HINTS for inner in inner_types(hint)}:
        assert sum(map(is_record, wire._choices(inner))) < 2, inner


def test_nothing_crosses_that_names_a_file_to_write():
    assert not {"backup", "history", "simulate"} & {*wire.METHODS, *wire.STATE}


@pytest.mark.parametrize("action", [Release("a\n[b", "Ann"), Acknowledge("a\n[b", "Ann")])
def test_actions_that_look_alike_stay_what_they_are(action):
    data = wire.encode(Action, action)
    assert (wire.decode(Action, data), b"\n" in data) == (action, False)


def test_an_infinite_number_reaches_control_which_refuses_it():
    action = EnterSoc("B1", float("inf"), "Ann")
    assert wire.decode(Action, wire.encode(Action, action)) == action


@pytest.mark.parametrize("data", [b"", b"Path[1]", b"Release[{}]", b"\x80\x04K\x01."])
def test_what_is_not_of_the_type_is_refused(data):
    with pytest.raises(ValueError):  # noqa: PT011 - the causes differ
        wire.decode(Action, data)
