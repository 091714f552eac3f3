"""Every profile against register values taken from the maps, with no help from the emulator."""

from pathlib import Path

import pytest

from pebgui.domain.devices import Connector
from tests.hardware.rig import MODBUS_PROFILES, Table, turn


def own_pile():
    # Charging at 116,500 W; 61.25%; "LC06S44R9K1000123".
    vin = "4C43 3036 5334 3452 394B 3130 3030 3132 3300 0000"
    return Table({0: f"0002 0000 0001 C714 17ED {vin}"}, zeros=[("holding", range(23))])


def hypercharger():
    # Connector 2: charging, 620.00 V, 180.00 A, 111,600 W, 54.32%. The limit and the lifetime
    # energy are from published traces of real stations.
    return Table(
        {200: "0002 4630"},
        {
            200: "0003 0000 F230 4650 0001 B3F0 0258 0744 1538",
            218: "0000 F07F 0C01 A2B3",
            232: "0000 0000 0002 7DA1",
        },
        zeros=[("input", range(200, 238))],
    )


def terra():
    # Locked, delivering, 11,040 W, limited to 16 A.
    table = Table(
        {0x400A: "0000 0111 0000 8400", 0x401C: "0000 2B20", 0x4020: "003C 0000 0000 3E80 0100"},
        zeros=[("holding", range(0x4000, 0x4025))],
    )
    table.mirrors = {0x4100: 0x4022, 0x4106: 0x4020, 0x4109: 0x4024}
    return table


def sinexcel():
    # Running on the grid, charging 12.34 kW, told to charge 12.5 kW.
    given = {32: "000C", 122: "FB2E", 135: "FF83", 327: "0005"}
    return Table(given, zeros=[("holding", range(400))])


def test_every_shipped_profile_is_tested_here():
    source = "".join(
        Path(__file__).with_name(name).read_text("utf-8")
        for name in ("test_maps.py", "test_sunspec.py")
    )
    assert [name for name in MODBUS_PROFILES if f'"{name}"' not in source] == []


def test_our_pile(rig):
    table = own_pile()
    link = rig.link("pebgui-pile", table, fallback_kw=40)
    pile = turn(link, 90.0)
    assert (pile.state, pile.power_kw, pile.soc) == (Connector.CHARGING, 116.5, 0.6125)
    assert (pile.vehicle_id, pile.limit_kw) == ("LC06S44R9K1000123", 90)
    assert table.writes == [(16, "001E"), (17, "0000 9C40"), (19, "0001 5F90")]
    table.put(0, "0004 0011")
    assert (turn(link).state, turn(link).fault) == (Connector.FAULT, "fault code 17")


def test_our_switched_pile_is_off_unless_it_may_have_full_power(rig):
    table = own_pile()
    link = rig.link("pebgui-pile-switched", table, fallback_kw=117)
    assert turn(link, 117.0).limit_kw == 117
    assert turn(link, 60.0).limit_kw == 0
    assert table.writes == [(16, "001E"), (21, "0001"), (22, "0001"), (22, "0000")]


def test_our_storage_and_battery(rig):
    table = Table({0: "0000 1388 FFFC F2C0 0000 0000 0000"})
    storage = turn(rig.link("pebgui-storage", table), -250.0)
    assert (storage.power_kw, storage.soc, storage.setpoint_kw) == (-200, 0.5, -250)
    assert table.writes == [(4, "001E"), (5, "FFFC 2F70")]
    battery = turn(rig.link("pebgui-battery", Table({0: "0003 1D4C"})))
    assert (battery.soc, battery.fault) == (0.75, "battery fault code 3")


def test_our_yard_gateway_is_matched_by_bus_id(rig):
    given = {0: "0003", 1000: "0001 0000 0001", 2000: "0FA0 FFFF 2710", 3000: "0000 0005 0000"}
    ids = {4000: "4230 3700", 4016: "4230 3200", 4032: "5A5A 0000"}
    table = Table(given | ids, zeros=[("holding", [1, *range(4000, 4048)])])
    buses = turn(rig.link("pebgui-yard", table), {"B07": 3})
    assert {bus: (x.in_depot, x.soc) for bus, x in buses.items()} == {
        "B07": (True, 0.4),
        "B02": (False, None),
    }
    assert table.writes == [(1, "003C"), (3000, "0003"), (3001, "0000")]


def test_hypercharger(rig):
    link = rig.link("alpitronic-hypercharger", hypercharger(), connector=2)
    pile = turn(link, extras=True)
    assert (pile.state, pile.power_kw, pile.soc) == (Connector.CHARGING, 111.6, 0.5432)
    assert (pile.vehicle_id, pile.limit_kw) == ("0000F07F0C01A2B3", 149.04)
    assert {x.name: x.value for x in link.record.poll.values}["lifetime_kwh"] == 163.233


def test_hypercharger_with_old_firmware_gives_power_from_volts_and_amperes(rig):
    table = hypercharger()
    table.put(204, "0000 0000", "input")
    assert turn(rig.link("alpitronic-hypercharger", table, connector=2)).power_kw == 111.6


def test_hypercharger_is_never_sent_0_w_which_would_end_the_session(rig):
    table = hypercharger()
    link = rig.link("alpitronic-hypercharger", table, connector=2)
    for limit_kw in (100.0, 0.0, 0.4):
        pile = turn(link, limit_kw)
    assert table.writes[0] == (200, "0001 86A0")
    assert set(table.writes[1:]) == {(200, "0000 060B")}
    assert (pile.limit_kw, pile.paused_kw) == (0, 1.547)


def test_hypercharger_states_raise_no_phantom_bus(rig):
    table = hypercharger()
    link = rig.link("alpitronic-hypercharger", table, connector=2)
    states = []
    for code in range(13):
        if code == 5:  # A new bus, since the last one has ended its charge.
            table.put(200, "0", "input")
            turn(link)
        table.put(200, f"{code:X}", "input")
        pile = turn(link)
        states.append(pile.state.value)
        assert (pile.soc is not None) == (2 <= code <= 6)
    assert " ".join(states) == (
        "free free plugged charging finished plugged finished free unknown unknown fault unknown "
        "unknown"
    )


def test_terra(rig):
    table = terra()
    link = rig.link("abb-terra-ac", table, fallback_kw=7)
    pile = turn(link)
    assert (pile.state, pile.power_kw, pile.limit_kw) == (Connector.CHARGING, 11.04, 11.04)
    assert (pile.soc, pile.vehicle_id) == (None, None)
    assert [turn(link, kw).limit_kw for kw in (6.9, 117.0, 4.0)] == [6.9, 22.08, 0]
    assert table.writes == [
        (0x4106, "001E"),
        (0x4109, "000A"),
        (0x4100, "0000 2710"),
        (0x4100, "0000 7D00"),
        (0x4100, "0000 0000"),
    ]


def test_terra_gets_its_fallback_and_limit_again_after_an_unplanned_reboot(rig):
    table = terra()
    link = rig.link("abb-terra-ac", table, fallback_kw=7)
    turn(link, 6.9)
    table.writes.clear()
    table.put(0x4022, "0000 7D00 0100")
    turn(link, 6.9)
    assert table.writes == [(0x4109, "000A"), (0x4100, "0000 2710")]


@pytest.mark.parametrize(
    ("address", "given", "state", "fault"),
    [
        (0x4008, "0000 0080", Connector.FAULT, "too hot"),
        (0x4008, "0082 0000", Connector.FAULT, "residual current, too hot"),
        (0x4008, "0000 0100", Connector.FAULT, "error code 256"),
        (0x400A, "0000 0101 0000 0500", Connector.PLUGGED, ""),
        (0x400A, "0000 0011 0000 0500", Connector.FREE, ""),
    ],
)
def test_terra_errors_and_its_state_5(rig, address, given, state, fault):
    table = terra()
    table.put(address, given)
    pile = turn(rig.link("abb-terra-ac", table))
    assert (pile.state, pile.fault) == (state, fault)


def test_sinexcel(rig):
    table = sinexcel()
    link = rig.link("sinexcel-pws2", table)
    storage = turn(link)
    assert (storage.power_kw, storage.setpoint_kw, storage.soc) == (12.34, 12.5, None)
    assert storage.fault == ""
    turn(link, 20.0)
    turn(link, -400.0)
    assert table.writes == [(327, "001E"), (135, "FF38"), (135, "012C")]
    table.put(32, "0008")
    assert turn(link).fault == "the converter is stopped"


def test_sdm630_is_read_in_even_blocks_of_60_at_most(rig):
    # 842,000 W; 123,456 kWh in; 2.5 kWh out; 230.5 V.
    given = {0: "4366 8000", 52: "494D 9100", 72: "47F1 2000 4020 0000"}
    table = Table(input=given, zeros=[("input", range(80))])
    link = rig.link("eastron-sdm630", table)
    meter = turn(link, extras=True)
    assert (meter.power_kw, meter.import_kwh, meter.export_kwh) == (842, 123456, 2.5)
    assert {x.name: x.value for x in link.record.poll.values}["voltage_l1_v"] == 230.5
    assert all(at % 2 == count % 2 == 0 and count <= 60 for _, at, count in table.reads)


@pytest.mark.parametrize(
    ("given", "power_kw"),
    [("C743 5000", -50), ("7FC0 0000", None), ("7F80 0000", None), ("5000 C743", None)],
)
def test_umg96rm_and_floats_that_are_no_power(rig, given, power_kw):
    # 2,000,000 Wh in; 1,000 Wh out.
    registers = {19026: given, 19068: "49F4 2400", 19076: "447A 0000"}
    table = Table(registers, zeros=[("holding", range(19000, 19100))])
    meter = turn(rig.link("janitza-umg96rm", table))
    assert (meter.power_kw, meter.import_kwh, meter.export_kwh) == (power_kw, 2000, 1)


def test_an_inverted_meter_swaps_its_counters_too(rig):
    registers = {19026: "C743 5000", 19068: "49F4 2400", 19076: "447A 0000"}
    table = Table(registers, zeros=[("holding", range(19000, 19100))])
    meter = turn(rig.link("janitza-umg96rm", table, invert_power=True))
    assert (meter.power_kw, meter.import_kwh, meter.export_kwh) == (50, 1, 2000)


@pytest.mark.parametrize(
    ("profile", "table", "address"),
    [("pebgui-pile", own_pile(), 4), ("pebgui-battery", Table({0: "0000 0000"}), 1)],
)
def test_a_garbage_soc_is_unknown_and_never_zero(rig, profile, table, address):
    link, socs = rig.link(profile, table), []
    for given in ("1838", "FFFF", "7530", "0000", "189C"):
        table.put(address, given)
        socs.append(turn(link).soc)
    assert socs == [0.62, None, None, None, 0.63]
