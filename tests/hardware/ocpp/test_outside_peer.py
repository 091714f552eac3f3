"""Against an OCPP stack that shares no code with ours. `.ci/run` installs it."""

import json
import shutil
import subprocess
from pathlib import Path

import pytest

from pebgui.domain.devices import Commands, Connector
from pebgui.domain.ocpp import charger_url
from pebgui.domain.progress import no_progress
from tests.hardware.ocpp.rig import PASSWORD, mac

SETTINGS = {
    "1.6": {"GetConfiguration", "ChangeConfiguration"},
    "2.0.1": {"GetVariables", "SetVariables"},
}
COMMON = {
    "SetChargingProfile",
    "ClearChargingProfile",
    "TriggerMessage",
    "Reset",
    "UnlockConnector",
}


@pytest.fixture(scope="module")
def node():
    path = shutil.which("node")
    lookup = [path, "-e", "require.resolve('ocpp-rpc')"]
    if not path or subprocess.run(lookup, capture_output=True).returncode:
        pytest.skip("Node with ocpp-rpc is not installed")
    return path


@pytest.mark.parametrize("version", SETTINGS)
def test_ocpp_rpc_in_strict_mode_takes_all_that_we_send(node, bench, demo, version):
    bench.open(demo)
    script, url = (
        Path(__file__).with_name("outside_peer.js"),
        charger_url(bench.depot.wiring.lines[0]),
    )
    command = [node, script, url, "A", PASSWORD, f"ocpp{version}"]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as peer:
        for kw, state in ((33.333, Connector.CHARGING), (0, Connector.PLUGGED)):
            bench.commands = Commands({1: kw})
            power_kw = pytest.approx(kw or 2.105, abs=0.01)
            bench.reads(state=state, power_kw=power_kw, soc=0.55, vehicle_id=mac(1), fallback_kw=30)
        bench.configure(observe_only=True)
        port, device = bench.commissioning, bench.device()
        assert all(
            act(device, no_progress).passed for act in (port.release, port.unlock, port.reset)
        )
        printed = [json.loads(line) for line in peer.communicate()[0].splitlines()]
    assert peer.returncode == 0
    assert [record for record in printed if "complaint" in record] == []
    assert {record["call"] for record in printed} == COMMON | SETTINGS[version]
