"""What is said of a wiring before any device is asked."""

import pytest

from hardware.catalogue import own_folder
from hardware.modbus.commissioning.validation import round_s
from hardware.modbus.profiles.spec import specify
from pebgui.domain.circuit import Circuit
from pebgui.domain.wiring import Device, Line, Role, Transport, Wiring
from tests.hardware.rig import commissioning


def planned(depot, pile="pebgui-pile", storage="pebgui-storage", line=None, **settings):
    devices = [
        Device(role=Role.PILE, profile=pile, line="A", unit=x.number, pile=x.number, **settings)
        for x in depot.piles
    ]
    devices.append(Device(role=Role.STORAGE, profile=storage, line="A", unit=50))
    devices.append(Device(role=Role.METER, profile="eastron-sdm630", line="A", unit=51))
    lines = [Line(name="A", port="COM1", **(line or {}))]
    return depot.but(wiring=Wiring(lines=lines, devices=devices))


def said(depot):
    return [
        (f"{found.subject}: {found.text}", found.blocking)
        for found in commissioning().review(depot)
    ]


def test_a_sound_wiring_has_no_findings(demo):
    assert said(planned(demo)) == []


def test_the_time_of_a_round_is_wire_time_gaps_and_delays(demo):
    depot = planned(demo, line={"baud": 9600})
    pile = specify(depot, depot.wiring.devices[0])
    characters = (13 + 2 * 21) + (17 + 2 * 2) + 2 * 3.5
    assert round_s(depot.wiring.lines[0], [pile]) == pytest.approx(characters * 11 / 9600 + 0.04)


@pytest.mark.parametrize(("baud", "blocking"), [(4800, False), (1200, True)])
def test_a_line_too_slow_for_a_watchdog_is_one_finding(demo, baud, blocking):
    findings = said(planned(demo, line={"baud": baud}, watchdog_s=4))
    (text,) = [text for text, blocks in findings if "watchdog of 4" in text and blocks == blocking]
    assert text.startswith("Pile 1, 2, 3, 4, 5, 6, 7, 8, 9, 10: A is polled every")


@pytest.mark.parametrize(
    ("options", "words", "blocking"),
    [
        ({"storage": "sinexcel-pws2"}, "Storage: It knows no SOC", True),
        ({"storage": "eastron-sdm630"}, "is for a meter, not a storage", True),
        ({"connector": 2}, "has no connector 2", True),
        ({"pile": "abb-terra-ac"}, "its profile ends at 22.08 kW", False),
        ({"pile": "alpitronic-hypercharger"}, "Set its watchdog to 5 s and its fallback", False),
        ({"fallback_kw": 0}, "No pile charges when control is lost", False),
    ],
)
def test_findings(demo, options, words, blocking):
    assert [blocks for text, blocks in said(planned(demo, **options)) if words in text] == [
        blocking
    ]


def test_fallbacks_that_pass_the_grid_limit_are_pointed_out(demo):
    depot = planned(demo.but(site=demo.site.but(grid_limit_kw=900)), fallback_kw=117)
    assert any("(1,170 kW)" in text and "grid limit (900 kW)" in text for text, _ in said(depot))


def test_a_broken_profile_of_the_users_is_named_and_left_out(rig):
    own_folder().mkdir()
    (own_folder() / "broken.toml").write_text("title = 3", "utf-8")
    assert "broken" not in [profile.name for profile in commissioning().profiles()]
    assert [found.subject for found in commissioning().review(rig.demo)] == ["Profile broken"]


@pytest.mark.parametrize(
    "pile", ["pebgui-pile", "pebgui-pile-switched", "abb-terra-ac", "alpitronic-hypercharger"]
)
@pytest.mark.parametrize("storage", ["pebgui-storage", "sunspec-storage", "sinexcel-pws2"])
def test_shipped_piles_fall_back_no_later_than_shipped_storages_rest(demo, pile, storage):
    def warned(**settings):
        return any(
            "storage rests after 30 s" in x
            for x, _ in said(planned(demo, pile, storage, **settings))
        )

    assert (warned(), warned(watchdog_s=31)) == (False, True)


@pytest.mark.parametrize(
    ("profile", "min_kw", "refusal"),
    [
        ("pebgui-pile", 0, None),
        ("pebgui-pile-switched", 20, "It only starts and stops"),
        ("abb-terra-ac", 4.14, None),
        ("abb-terra-ac", 4, "It runs from 4.14 kW up"),
        ("alpitronic-hypercharger", 1.547, "It runs from 1.6 kW up"),
    ],
)
def test_a_minimum_power_that_the_device_cannot_give_blocks(demo, profile, min_kw, refusal):
    depot = planned(demo.but(piles=[demo.piles[0].but(min_kw=min_kw)]), profile)
    blocking = [text.split(". ")[0] for text, blocks in said(depot) if blocks]
    assert blocking == ([f"Pile 1: {refusal}"] if refusal else [])


def test_fallbacks_that_a_circuit_cannot_carry_are_pointed_out(demo):
    depot = demo.but(circuits=[Circuit(name="East", piles=(1, 2), limit_kw=150, at_once=1)])
    assert said(planned(depot)) == []
    assert [text for text, _ in said(planned(depot, fallback_kw=80))] == [
        "Circuit East: Its piles' fallbacks (160 kW) pass its limit (150 kW).",
        "Circuit East: 2 of its piles have a fallback, but it feeds 1 at once.",
    ]


def test_a_hypercharger_is_never_advised_a_fallback_that_ends_its_charge(demo):
    texts = [text for text, _ in said(planned(demo, "alpitronic-hypercharger", fallback_kw=0))]
    assert any("its fallback to 1.547 kW on the device" in text for text in texts)


def test_a_terra_gets_no_shorter_watchdog_than_it_takes(demo):
    depot = planned(demo, "abb-terra-ac", watchdog_s=5)
    assert specify(depot, depot.wiring.devices[0]).watchdog_s == 10
    assert any("Its shortest watchdog is 10 s" in text for text, _ in said(depot))


def test_the_wire_behind_a_modbus_tcp_gateway_counts(demo):
    serial = planned(demo, line={"baud": 9600})
    specs, (line,) = [specify(serial, x) for x in serial.wiring.devices], serial.wiring.lines
    gateway = line.but(transport=Transport.TCP)
    assert round_s(gateway, specs) == round_s(line, specs)
    assert round_s(gateway, specs[:1]) == pytest.approx(0.04)


def test_unit_0_is_for_a_device_with_an_address_of_its_own(demo):
    depot = planned(demo, line={"transport": "tcp"})
    first, *others = depot.wiring.devices
    for devices, blocked in (([], False), (others, True)):
        wiring = depot.wiring.but(devices=[first.but(unit=0), *devices])
        assert any(blocks for _, blocks in said(depot.but(wiring=wiring))) == blocked
