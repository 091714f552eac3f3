"""Whatever a charger sends, it gets a valid answer and control gets a sane reading."""

import asyncio
import json
from dataclasses import asdict

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from ocpp.messages import CallResult, get_validator

from hardware.ocpp.fields import Fields
from hardware.ocpp.limiter import Lease
from hardware.ocpp.v16 import Ocpp16
from hardware.ocpp.v201 import Ocpp201
from pebgui.domain.devices import Commands
from tests.hardware.ocpp.rig import Script, ago

AWKWARD = [
    *(None, True, [], {}, [[]], [None], "", "\ud800", "<b>\n\x1b", "9" * 500, "²", "NaN"),
    *(-1, 0, 1, 2, 65, 1.5, 10**30, 10**400, 1e308, float("nan"), float("inf")),
    *("0001-01-01T00:00:00+23:00", "9999-12-31T23:59:59Z", "2100-01-01", "1970-01-01T00:00Z"),
    *("Available", "Faulted", "Finishing", "Occupied", "SuspendedEV", "Ended", "SoC", "kW"),
]
SAMPLE = {
    "value": "50000",
    "measurand": "Power.Active.Import",
    "phase": "L1",
    "location": "Outlet",
    "unit": "W",
    "unitOfMeasure": {"unit": "W", "multiplier": 0},
}


def well_formed():
    """Every key that either version reads, in one payload."""
    event = {"component": {"name": "EVSE", "evse": {"id": 1}}, "variable": {"name": "Problem"}}
    return {
        **{"connectorId": 1, "evseId": 1, "evse": {"id": 1}, "timestamp": ago(0), "seqNo": 1},
        **{"status": "Charging", "connectorStatus": "Occupied", "errorCode": "NoError"},
        **{"idTag": "A", "idToken": {"idToken": "A", "type": "MacAddress"}, "meterStart": 0},
        **{"transactionId": 7, "eventType": "Started", "reason": "Local", "eventData": [event]},
        "transactionInfo": {"transactionId": "T", "chargingState": "Charging"},
        "meterValue": [{"timestamp": ago(0), "sampledValue": [dict(SAMPLE)]}],
    }


def places(value):
    for key in value if isinstance(value, dict) else range(len(value)):
        yield value, key
        if isinstance(value[key], dict | list):
            yield from places(value[key])


CHANGES = st.lists(st.tuples(st.integers(0, 44), st.sampled_from(AWKWARD)), max_size=4)


@pytest.mark.parametrize("dialect", [Ocpp16, Ocpp201])
@settings(max_examples=100, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(calls=st.lists(st.tuples(st.integers(0, 20), CHANGES), min_size=1, max_size=8))
def test_payloads(dialect, calls, monkeypatch):
    monkeypatch.setattr("hardware.ocpp.transactions.save_file", lambda *_: None)
    script = Script(dialect)
    actions = [*script.dialect.handlers] * 3 + ["Authorize", "DataTransfer"]

    async def play():
        for number, changes in calls:
            action, payload = actions[number % len(actions)], well_formed()
            found = list(places(payload))
            for index, value in changes:
                holder, key = found[index % len(found)]
                holder[key] = value
            answer = await script.dialect.handle(action, Fields(payload))
            get_validator(CallResult.message_type_id, action, dialect.version).validate(answer)
            reading = asdict(script.read()) | {"at": None}
            assert json.dumps(reading, allow_nan=False, ensure_ascii=False).encode()
            assert 0 <= (reading["power_kw"] or 0) <= 150
            assert reading["soc"] is None or 0 < reading["soc"] <= 1
            assert reading["fault"].isprintable()
            script.dialect.settings(Fields(payload))
            script.dialect.set_limit(1, Lease(1, 2, script.charger.outlets[1].charge, 1e6))

    asyncio.run(play())


def test_frames_that_are_no_message_end_nothing(bench, demo):
    peer = bench.open(demo).peer()
    broken = ["", "{", "null", "[]", "[2]", '[2,"a"]', "[9,1,2,3]", "[" * 100_000, b"\xff\x00"]
    broken += ["[2," + "9" * 5000 + "]", '[2,"a","Heartbeat",{},5]', '[3,"nobody",{}]']
    shapes = ([2, x, "Heartbeat", x] for x in AWKWARD), ([2, "a", x, {}] for x in AWKWARD[:12])
    broken += [json.dumps(frame) for frames in shapes for frame in frames]
    broken += [json.dumps([4, x, x, x, x]) for x in AWKWARD[:8]]
    for frame in broken:
        peer.socket.send(frame)
    assert peer.call("Dance") == "NotImplemented"
    assert peer.call("ReserveNow") == "NotSupported"
    assert peer.call("DataTransfer", vendorId="x") == {"status": "UnknownVendorId"}
    assert not peer.closed


def test_a_call_that_lacks_a_part_is_answered_all_the_same(bench, demo):
    socket = bench.open(demo, observe_only=True).dial()

    def answer(*frame):
        socket.send(json.dumps(frame))
        return next(x for x in map(json.loads, iter(lambda: socket.recv(30), None)) if x[0] != 2)

    assert "currentTime" in answer(2, "a", "Heartbeat")[2]
    assert answer(2, "b") == [4, "b", "NotImplemented", "The action is not known", {}]


@pytest.mark.parametrize("error", [["NotSupported"], ["NotImplemented", "", {}]])
def test_either_refusal_of_an_action_shows_that_smart_charging_is_off(bench, demo, error):
    bench.open(demo, answer_s=60).peer(error=error).charge()
    bench.commands = Commands({1: 40})
    bench.explains(1, "smart charging is off")
