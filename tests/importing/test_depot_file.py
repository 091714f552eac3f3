import pytest

from pebgui.domain.errors import InputError
from pebgui.domain.series import SeriesMapping
from pebgui.domain.tariff import PriceFolder
from pebgui.domain.wiring import Device, Line, Wiring
from pebgui.importing.depot_file import depot_text, read_depot, taken_over
from pebgui.importing.starter import blank_depot
from resources import ROOT

EXAMPLE = ROOT / "examples" / "depot.toml"
WIRING = Wiring(
    observe_only=False,
    lines=[Line(name="A", port="COM3")],
    devices=[Device(role="pile", profile="any", line="A", pile=1)],
)


def test_settings_survive_the_file(demo, write):
    watch = PriceFolder(folder="C:\\prices", mapping=SeriesMapping(column='"Süd"\n电价'))
    odd = demo.but(tariff=demo.tariff.but(watch=watch), wiring=WIRING, storage=None)
    for depot in (demo, odd, read_depot(EXAMPLE), blank_depot("Empty", "UTC")):
        assert read_depot(write(depot_text(depot), encoding="utf-8-sig")) == depot


def test_a_file_carries_no_passphrase_and_lifts_none(demo):
    locked = demo.but(policy=demo.policy.but(supervisor_hash="secret"))
    assert "secret" not in depot_text(locked)
    assert taken_over(demo, locked) == (locked, [])
    assert taken_over(locked, None) == (demo, [])


def test_a_file_carries_no_password_and_still_fits_its_depot(demo, write):
    line = Line(name="A", transport="ocpp", port="0.0.0.0:9000")
    outlet = WIRING.devices[0].but(charger="CP1", password="sesame")
    wired = demo.but(wiring=Wiring(lines=[line], devices=[outlet]))
    text = depot_text(wired)
    assert [x in text for x in ("CP1", "sesame", outlet.password)] == [True, False, False]
    assert taken_over(read_depot(write(text)), wired) == (wired, [])


def test_a_file_neither_connects_nor_disconnects_hardware(demo):
    wired = demo.but(wiring=WIRING)
    depot, [note] = taken_over(wired, demo)
    assert depot.wiring is None
    assert "wiring was not taken" in note
    assert taken_over(demo, wired) == (wired, [])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("grid_limit_kw", "grid_limit", "site.grid_limit: Extra inputs"),
        ('"25:30"', '"01:30"', r"duties\[3\]: duty 109 .* write 25:30"),
        ("[storage]", "[storage", "line 26"),
    ],
)
def test_faults_are_named(write, old, new, message):
    with pytest.raises(InputError, match=message):
        read_depot(write(EXAMPLE.read_text("utf-8").replace(old, new)))
