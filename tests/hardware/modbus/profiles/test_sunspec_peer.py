"""Our SunSpec side against pysunspec2, the SunSpec Alliance's own library."""

import pytest
from sunspec2.device import Model
from sunspec2.modbus.client import SunSpecModbusClientDeviceTCP

from hardware.emulator.image import MODEL_LENGTHS
from hardware.modbus.profiles.loading import load_profile
from hardware.modbus.wire import frames
from pebgui.domain.wiring import Transport
from tests.hardware.rig import Table, turn, until

NAMES = {
    "sunspec-storage": {
        "inverter_state": "InvSt",
        "power_kw": "W",
        "soc": "SoC",
        "storage_state": "Sta",
        "rating_kw": "WMaxRtg",
        "revert_left_s": "WSetRvrtRem",
        "revert_kw": "WSetRvrt",
        "revert_enabled": "WSetEnaRvrt",
        "watchdog_s": "WSetRvrtTms",
        "mode": "WSetMod",
        "setpoint_kw": "WSet",
        "enabled": "WSetEna",
    },
    "sunspec-battery": {"soc": "SoC", "battery_state": "State"},
    "sunspec-meter": {
        "power_kw": "W",
        "import_kwh": "TotWhImp",
        "export_kwh": "TotWhExp",
        "frequency_hz": "Hz",
    },
}
TYPES = {"int16": "i16", "uint16": "u16", "enum16": "u16", "int32": "i32", "string": "text"}
TYPES |= {"uint32": "u32", "acc32": "u32"}


@pytest.mark.parametrize("name", NAMES)
def test_offsets_types_and_scale_factors_are_the_standards(name):
    profile = load_profile(name)
    names = NAMES[name] | {"maker": "Mn", "product": "Md"}
    for ours, register in {**profile.points, **profile.extras, **profile.writes}.items():
        model = Model(register.model)
        point = model.points[names[ours]]
        factor = model.points[point.sf].offset if point.sf else None
        theirs = (point.offset, TYPES[point.pdef["type"]], point.len, factor)
        assert (register.address, register.type, register.size, register.scale_factor) == theirs
        assert ours not in profile.writes or point.pdef["access"] == "RW"
        assert MODEL_LENGTHS[register.model] == len(model.get_mb()) // 2 - 2


def served(models):
    """Registers as pysunspec2 encodes them. Points that are not given are "not implemented"."""
    data = b"SunS"
    for number, values in models.items():
        model = Model(number)
        for name, value in ({"ID": number, "L": len(model.get_mb()) // 2 - 2} | values).items():
            model.points[name].value = value
        data += model.get_mb()
    table = Table()
    table.tables["holding"].update(enumerate((*frames.unpack(data), 0xFFFF, 0), 40000))
    return table


def test_we_read_what_pysunspec2_encodes_and_it_decodes_what_we_write(rig):
    table = served(
        {
            1: {"Mn": "Acme"},
            701: {"W": -3210, "W_SF": 1},
            704: {"WSet_SF": 2},
            713: {"SoC": 4321, "Pct_SF": -2},
        }
    )
    link = rig.link("sunspec-storage", table)
    storage = turn(link, -75.0, extras=True)
    assert (storage.power_kw, storage.soc, storage.fault) == (32.1, 0.4321, "")
    assert {x.name: x.value for x in link.record.poll.values}["maker"] == "Acme"
    control = Model(704, data=frames.pack(table.read("holding", 40002 + 68 + 155, 67)))
    assert (control.WSet.cvalue, control.WSetMod.value, control.WSetEna.value) == (75_000, 1, 1)
    assert (control.WSetRvrt.cvalue, control.WSetRvrtTms.value) == (0, 30)


def test_pysunspec2_scans_reads_and_commands_the_emulator(rig):
    site = rig.site("sunspec-storage", "sunspec-meter", transport=Transport.TCP)
    host, port = site.emulator.wiring.lines[0].endpoint

    def scanned(name):
        unit = site.emulator.devices[name].spec.device.unit
        device = SunSpecModbusClientDeviceTCP(unit, host, port, timeout=30)
        rig.callback(device.close)
        device.scan()
        return device

    control = scanned("Storage").models[704][0]
    control.WSetEna.value = control.WSetMod.value = control.WSetEnaRvrt.value = 1
    control.WSet.cvalue = -200_000
    control.write()
    until(lambda: site.mock.read().storage.power_kw == pytest.approx(200))
    storage = scanned("Storage").models
    assert sorted(key for key in storage if isinstance(key, int)) == [1, 701, 702, 704, 713]
    assert storage[701][0].W.cvalue == -200_000
    assert storage[713][0].SoC.cvalue == pytest.approx(100 * site.mock.read().storage.soc, abs=0.5)
    meter_kw = scanned("Meter").models[203][0].W.cvalue / 1000
    assert meter_kw == pytest.approx(site.mock.read().meter.power_kw, rel=0.02)
