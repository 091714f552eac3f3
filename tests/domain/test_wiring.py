import pytest
from pydantic import ValidationError

from pebgui.domain.charger_password import password_matches
from pebgui.domain.errors import InputError, explain
from pebgui.domain.wiring import Device, Line, Wiring, load_wiring, save_wiring

LINE = {"name": "A", "port": "COM3"}
PILE = {"role": "pile", "profile": "pebgui-pile", "line": "A", "pile": 1}
METER = {"role": "meter", "profile": "eastron-sdm630", "line": "A", "unit": 9}


@pytest.mark.parametrize(
    ("lines", "devices", "message"),
    [
        ([LINE], [PILE | {"unit": 0}], "Pile 1: RTU unit ids start at 1"),
        ([LINE], [PILE | {"unit": 250}], "Pile 1: RTU unit ids start at 1 and end at 247"),
        ([LINE], [PILE, PILE | {"pile": 2}], "Pile 1 and Pile 2 are both unit 1 on A"),
        ([LINE], [PILE, PILE | {"unit": 2}], "device Pile 1 appears 2 times"),
        ([LINE], [METER, METER | {"unit": 2}], "device Meter appears 2 times"),
        ([LINE], [PILE | {"line": "B"}], "Pile 1 is on line 'B', which does not exist"),
        ([LINE], [PILE | {"pile": None}], "devices[0]: pile: say which"),
        ([LINE], [METER | {"fallback_kw": 5}], "fallback_kw: a meter has no such setting"),
        ([LINE, LINE | {"name": "B"}], [], "port COM3 appears 2 times"),
        ([LINE | {"transport": "tcp", "port": "a:99999"}], [], "is not an address"),
        ([LINE | {"transport": "tcp", "port": "http://a"}], [], "is not an address"),
    ],
)
def test_mistakes_are_named(lines, devices, message):
    with pytest.raises(ValidationError) as raised:
        Wiring(lines=lines, devices=devices)
    assert message in explain(raised.value)


@pytest.mark.parametrize(
    ("port", "endpoint"),
    [("hc-1", ("hc-1", 502)), ("127.0.0.1:515", ("127.0.0.1", 515)), ("[::1]:9", ("::1", 9))],
)
def test_network_addresses(port, endpoint):
    assert Line(name="A", transport="tcp", port=port).endpoint == endpoint


def test_a_file_keeps_everything_but_never_lifts_observe_only(tmp_path):
    path = tmp_path / "wiring.toml"
    wiring = Wiring(lines=[LINE | {"echo": True}], devices=[PILE | {"fallback_kw": 0}, METER])
    save_wiring(wiring, path)
    path.write_text("observe_only = false\n" + path.read_text("utf-8"), "utf-8")
    assert load_wiring(path) == wiring
    assert wiring.observe_only


@pytest.mark.parametrize("content", [None, b"\xff\xfe", b"lines = 3", b"[["])
def test_a_bad_file_is_named(tmp_path, content):
    path = tmp_path / "wiring.toml"
    if content:
        path.write_bytes(content)
    with pytest.raises(InputError, match=r"wiring\.toml: "):
        load_wiring(path)


@pytest.mark.parametrize(
    ("line", "devices", "keeps_control"),
    [
        (LINE | {"baud": 9600}, [PILE | {"unit": 4}, METER], True),
        (LINE, [METER], True),
        (LINE, [PILE], False),
        (LINE, [PILE, METER | {"invert_power": True}], False),
        (LINE, [PILE, METER | {"profile": "sunspec-meter"}], False),
        (LINE | {"port": "COM4"}, [PILE, METER], False),
    ],
)
def test_a_change_keeps_control_only_if_the_checked_signs_still_hold(line, devices, keeps_control):
    old = Wiring(observe_only=False, lines=[LINE], devices=[PILE, METER])
    new = Wiring(observe_only=False, lines=[line], devices=devices)
    assert new.replacing(old).observe_only != keeps_control
    assert new.replacing(old.but(observe_only=True)).observe_only
    assert new.replacing(None).observe_only


OCPP = Line(name="Yard", transport="ocpp", port="0.0.0.0:9000")


def outlet(pile, **more):
    fields = {"role": "pile", "profile": "ocpp-dc", "line": "Yard", "charger": "CP1"}
    return Device(**fields | {"pile": pile, "connector": pile} | more)


def test_a_password_is_kept_only_as_a_hash(tmp_path):
    wiring = Wiring(lines=[OCPP], devices=[outlet(1), outlet(2, password="sesame")])
    save_wiring(wiring, path := tmp_path / "wiring.toml")
    assert "sesame" not in path.read_text() + wiring.model_dump_json()
    assert load_wiring(path) == wiring
    stored = wiring.devices[0].password
    assert [password_matches(x, stored) for x in (b"sesame", b"Sesame", stored.encode())] == [
        True,
        False,
        False,
    ]


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: OCPP.but(port="localhost"), "such as 192.168.1.20:9000"),
        (lambda: OCPP.but(transport="tcp", tls_certificate="a.pem"), "only an OCPP line"),
        (lambda: outlet(1, charger=None, password="x"), "give the id"),
        (lambda: Wiring(lines=[OCPP], devices=[outlet(1, charger=None)]), "with a charger id"),
        (lambda: Wiring(lines=[OCPP], devices=[outlet(1), outlet(2, connector=1)]), "both CP1/1"),
        (
            lambda: Wiring(lines=[OCPP], devices=[outlet(n, password=str(n)) for n in (1, 2)]),
            "differ in password",
        ),
    ],
)
def test_what_is_wrong_with_an_ocpp_line_is_named(build, message):
    with pytest.raises(ValueError, match=message):
        build()
