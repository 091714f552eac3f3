"""Profiles as users write them."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hardware.catalogue import SHIPPED
from hardware.modbus.profiles import codec
from hardware.modbus.profiles.layout import Placed, plan_reads
from hardware.modbus.profiles.loading import load_profile
from hardware.modbus.profiles.profile import Register
from pebgui.domain.devices import Connector
from pebgui.domain.errors import InputError
from resources import ROOT
from tests.hardware.rig import Table, commissioning, turn

PILE = (SHIPPED / "pebgui-pile.toml").read_text("utf-8")


def install(tmp_path, text, name="mine"):
    path = tmp_path / f"{name}.toml"
    path.write_text(text, "utf-8")
    return commissioning().add_profile(path).name


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("address = 2,", "address = 70000,", "points.power_kw.address: Input should be less"),
        ("address = 2,", "address = 65535,", "points.power_kw.address: it ends beyond"),
        ("address = 2,", "adress = 2,", "points.power_kw.adress: Extra inputs"),
        ('"i32"', '"float"', "points.power_kw.type: Input should be 'u16'"),
        ("scale = 0.0001", "scale = 0", "points.soc: scale cannot be 0"),
        (", length = 10", "", "points.vehicle_id: length is needed"),
        ("soc =", "sooc =", "points.sooc: a pile has only"),
        ("state = { address = 0 }", "", "points.state: a pile must have it"),
        ('"charging"', '"busy"', "states.2: Input should be 'free'"),
        ('point = "fault"', 'point = "alarm"', "faults[0].point: there is no point 'alarm'"),
        ('value = "command"', "value = 1", 'writes: exactly one must have value = "command"'),
        ('value = "command"', 'value = "limit"', "writes.limit_kw.value: 'limit' is neither"),
        ("address = 19,", "address = 19, function = 6,", "writes.limit_kw: function 6 writes one"),
        ("address = 19,", "address = 19, on = 1,", "writes.limit_kw: on and off go together"),
        ("address = 19,", "address = 19, read_back = 65535,", "writes.limit_kw.address: it ends"),
        (", refresh = true", "", "watchdog: no write has refresh"),
        ("max_gap = 8", "max_read = 8", "points.vehicle_id: it does not fit in one read"),
        ("max_gap = 8", "connectors = 2", "connector_stride: it is needed"),
        ("max_gap = 8", 'word_order = "big"', "word_order: Input should be"),
        ("max_gap = 8", 'protocol = "can"', "protocol: 'can' is not modbus"),
        (
            "max_gap = 8",
            'reset.go = { address = 30, value = "command" }',
            "reset.go.value: it must",
        ),
        ("max_gap = 8", "max_gap = ", "not a profile in TOML"),
    ],
)
def test_a_mistake_is_refused_by_file_and_field(tmp_path, old, new, message):
    assert old in PILE
    with pytest.raises(InputError) as raised:
        install(tmp_path, PILE.replace(old, new))
    assert str(raised.value).startswith(str(tmp_path / "mine.toml"))
    assert message in str(raised.value)
    with pytest.raises(InputError, match="there is no profile 'mine'"):
        load_profile("mine")


def test_a_shipped_name_cannot_be_taken_by_mistake(tmp_path):
    with pytest.raises(InputError, match="a shipped profile has this name"):
        install(tmp_path, PILE, "pebgui-pile")


def test_the_guides_example_drives_a_heidelberg_wallbox(rig, tmp_path):
    guide = (ROOT.parent / "docs" / "profiles.md").read_text("utf-8")
    name = install(tmp_path, guide.split("```toml")[1].split("```")[0])
    table = Table(
        {257: "3A98 0000 0001 0000 0000 0000"}, {5: "0007", 14: "2B20"}, [("input", range(4, 19))]
    )
    pile = turn(rig.link(name, table, fallback_kw=4.2), 6.9)
    assert (pile.state, pile.power_kw, pile.limit_kw) == (Connector.CHARGING, 11.04, 6.9)
    assert table.writes == [(258, "0004"), (257, "3A98"), (262, "003C"), (261, "0064")]


def test_low_word_first_and_a_heartbeat_counter(rig, tmp_path):
    text = PILE.replace("max_gap = 8", 'max_gap = 8\nword_order = "low-first"')
    name = install(tmp_path, text + 'beat = { address = 22, value = "counter", refresh = true }')
    table = Table({0: "0002 0000 C714 0001"}, zeros=[("holding", range(23))])
    assert turn(rig.link(name, table), 90.0).power_kw == 116.5
    assert table.writes[-2:] == [(19, "5F90 0001"), (22, "0001")]


@given(
    st.sampled_from(["u16", "i16", "u32", "i32", "i64"]),
    st.sampled_from([1, 0.1, 0.001, -0.01, 0.69]),
    st.sampled_from(["high-first", "low-first"]),
    st.floats(-1e6, 1e6),
)
def test_a_written_value_never_grows_or_changes_sign(kind, scale, order, value):
    register = Register(address=0, type=kind, scale=scale)
    back = codec.decode(register, codec.encode(register, value, order), order)
    assert abs(back) <= abs(value) + 1e-5
    assert back * value >= 0
    lowest, highest = codec.count_range(register)
    if lowest <= value / scale <= highest:
        assert abs(back - value) <= abs(scale)


@given(st.lists(st.tuples(st.integers(0, 400), st.sampled_from(["u16", "f32", "u64"])), min_size=1))
def test_reads_cover_each_value_whole_and_keep_to_the_devices_size(points):
    profile = load_profile("eastron-sdm630")
    wanted = [Placed("x", Register(address=at, type=kind), at) for at, kind in points]
    blocks = plan_reads(profile, wanted)
    assert sum(len(block.members) for block in blocks) == len(wanted)
    for block in blocks:
        assert block.stop - block.start <= 60
        assert all(
            block.start <= x.address and x.addresses.stop <= block.stop for x in block.members
        )
