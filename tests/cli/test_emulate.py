import json
import os
import subprocess
import sys
from contextlib import contextmanager

import pytest

from pebgui.domain.wiring import emulator_wiring_path
from resources import ROOT
from tests.hardware.rig import needs_pty, until


@contextmanager
def emulating(*options):
    command = [sys.executable, "-m", "pebgui", "emulate", *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=ROOT.parent) as process:
        try:
            yield process, json.loads(process.stdout.readline())
        finally:
            process.terminate()


def probed(pebgui, served):
    outcome = pebgui("probe", "--wiring", served["wiring"], "--json")
    return {device["name"]: device["health"] for device in json.loads(outcome.out)["devices"]}


@needs_pty
def test_it_serves_the_demo_on_a_pty_until_it_is_stopped(pebgui):
    with emulating("--json") as (process, served):
        assert (served["port"][:5], served["baud"]) == ("/dev/", 19200)
        devices = [(x["role"], x["unit"], x["profile"]) for x in served["devices"]]
        assert devices[9:] == [
            ("pile", 10, "pebgui-pile"),
            ("storage", 11, "pebgui-storage"),
            ("meter", 12, "eastron-sdm630"),
            ("yard", 13, "pebgui-yard"),
        ]
        until(lambda: list(probed(pebgui, served).values()) == ["good"] * 13)
    assert process.returncode == 0
    assert list(emulator_wiring_path().parent.glob("emulator-*")) == []


def test_it_serves_other_profiles_and_faults_on_tcp(pebgui):
    options = "--transport tcp --no-yard --profile sunspec-meter --fault busy@3"
    with emulating(*options.split()) as (_, served):
        assert served["port"].startswith("127.0.0.1:")
        assert served["devices"][-1]["profile"] == "sunspec-meter"
        until(lambda: [x for x, h in probed(pebgui, served).items() if h != "good"] == ["Pile 3"])


def test_a_yard_of_chargers_is_probed_beside_its_meter(pebgui):
    options = "--transport ocpp --no-yard --fault wrong-password@2 --fault no-smart-charging@3"
    with emulating(*options.split()) as (_, served):
        outcome = pebgui("probe", "--wiring", served["wiring"], "--wait", 5, "--json")
    found = json.loads(outcome.out)
    health = [device["health"] for device in found["devices"]]
    assert health == ["good"] * 2 + ["failed"] * 2 + ["doubtful"] * 2 + ["good"] * 6
    assert [(x["charger"], "password" in x["reason"]) for x in found["knocks"]] == [("CP02", True)]
    assert (outcome.code, served["ocpp_url"][:15]) == (1, "ws://127.0.0.1:")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--profile nothing", "there is no profile 'nothing'. There are: abb-terra-ac,"),
        ("--fault fire", "The kinds are silence,"),
        ("--fault late:5", "a share from 0 to 1"),
        ("--fault silence@77", "no device is unit 77"),
        ("--transport ocpp --fault backlog@6", "there is no charger 6"),
        ("--transport ocpp --fault fire", "no-smart-charging"),
        ("--transport serial --tcp-port 5020", "--tcp-port"),
    ],
)
def test_bad_options_are_named(pebgui, options, message):
    outcome = pebgui("emulate", *options.split())
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err


@needs_pty
def test_a_killed_emulator_leaves_no_way_to_whatever_gets_its_pty_next():
    with emulating() as (process, _):
        link = emulator_wiring_path().with_name("emulator-port")
        assert link.exists()
        process.kill()
        process.wait()
    master, slave = os.openpty()
    assert not link.exists()
    os.close(master)
    os.close(slave)
