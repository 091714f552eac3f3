import pytest

from db import Store
from hardware.emulator import Fault
from hardware.emulator.ocpp.yard import free_port
from pebgui.domain.wiring import save_wiring
from tests.hardware.rig import NIGHT, Rig


@pytest.fixture
def site(demo):
    with Rig(demo) as rig:
        yield rig.site()


def stored(depot, tmp_path):
    with Store.create(tmp_path / "depot.sqlite", depot, NIGHT, by="test") as store:
        return store.path


def test_it_reads_the_depots_devices_and_writes_nothing(pebgui, site, tmp_path):
    path = stored(site.wired(line={"timeout_s": 10}), tmp_path)
    devices = pebgui("probe", "--db", path, "--json").json["devices"]
    assert [(x["role"], x["unit"], x["health"]) for x in devices[2:]] == [
        ("pile", 3, "good"),
        ("storage", 4, "good"),
        ("meter", 5, "good"),
    ]
    soc = {"name": "soc", "table": "holding", "address": 1, "words": [5000], "value": 0.5}
    assert soc | {"age_s": None} in devices[3]["values"]
    text = " ".join(pebgui("probe", "--db", path, "--values").out.split())
    assert "soc holding 1 0.5 1388" in text
    assert "5 of 5 devices answer well." in text
    assert not any(device.written for device in site.emulator.devices.values())


def test_a_silent_line_fails_and_is_explained_once(pebgui, site, tmp_path):
    site.faults.add(Fault.SILENCE)
    outcome = pebgui("probe", "--db", stored(site.wired(line={"timeout_s": 0.02}), tmp_path))
    assert outcome.code == 1
    assert outcome.out.count("no reply (2)") == 5
    assert outcome.out.count("It may be off") == 1


def test_a_wiring_file_with_a_missing_port(pebgui, site, tmp_path):
    line = {"transport": "serial", "port": str(tmp_path / "gone")}
    save_wiring(site.wired(line=line).wiring, tmp_path / "wiring.toml")
    outcome = pebgui("probe", "--wiring", tmp_path / "wiring.toml")
    assert outcome.code == 1
    assert f"{tmp_path / 'gone'}: " in outcome.out
    assert "Note: Pile 4, 5, 6, 7, 8, 9, 10: No device is set up" in outcome.out


def test_a_depot_without_devices_says_where_to_add_them(pebgui):
    outcome = pebgui("probe")
    assert outcome.code == 0
    assert "Devices screen" in outcome.out


def test_a_charger_that_does_not_come_is_explained(pebgui, tmp_path):
    port = free_port()
    (path := tmp_path / "wiring.toml").write_text(f"""
        lines = [{{ name = "Yard", transport = "ocpp", port = "127.0.0.1:{port}" }}]
        [[devices]]
        role = "pile"
        pile = 1
        line = "Yard"
        profile = "ocpp-dc"
        charger = "CP1"
        connector = 2
        password = "sesame"
    """)
    outcome = pebgui("probe", "--wiring", path, "--wait", 0.1)
    assert outcome.code == 1
    assert "Pile 1 CP1/2 failed It has not connected" in " ".join(outcome.out.split())
    assert f"Set its back end to ws://127.0.0.1:{port}/ocpp" in outcome.out
