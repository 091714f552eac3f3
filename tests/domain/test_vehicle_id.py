import pytest

from pebgui.domain.vehicle_id import normalise_vehicle_id


@pytest.mark.parametrize(
    "text",
    [
        "VID:007DFA0A1B2C",
        "vid:7dfa0a1b2c",
        "00:7d:fa:0a:1b:2c",
        " 00-7D-FA-0A-1B-2C",
        "0000007DFA0A1B2C",
    ],
)
def test_a_mac_has_one_spelling(text):
    assert normalise_vehicle_id(text) == "007DFA0A1B2C"


def test_other_ids_stay_apart():
    ids = ["1", "01", "B-1", "B1", "1-11", "11-1", "WEB62803113123456", "11007DFA0A1B2C", "公交1"]
    assert [normalise_vehicle_id(text.lower()) for text in ids] == ids
