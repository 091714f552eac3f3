import json

import pytest

from tests.planning.small import bus, case
from tests.planning.yard.small import yard

CASE = case((3, 1, 2), bus("=B 1", [(0, 2, 10)]), bus("B2", [(0, 1, 30)]))


@pytest.fixture
def saved(tmp_path):
    def save(change=lambda document: None):
        document = CASE.model_dump(mode="json")
        change(document)
        path = tmp_path / "case.json"
        path.write_text(json.dumps(document), "utf-8-sig")
        return path

    return save


def test_json_holds_the_plan(pebgui, saved):
    plan = pebgui("plan", saved(), "--json", "--strategy", "optimal").json
    assert {"bus": "=B 1", "start": 1, "end": 2, "pile": 2, "kwh": 10} in plan["charging"]
    assert plan["shortfalls"] == [{"bus": "B2", "kwh": 20}]
    assert (plan["cost"], plan["lower_bound"]) == pytest.approx((40, 40), abs=0.01)
    assert (plan["strategy"], plan["storage_kw"], plan["notes"]) == ("optimal", [0, 0, 0], [])


def test_text_gives_times_cost_and_who_is_short(pebgui, saved):
    out = pebgui("plan", saved()).out
    assert "03-02 01:00  02:00" in out
    assert "40.00 EUR (gap 0.00%)" in out
    assert "B2 is 20.0 kWh short for a trip." in out


def test_text_lists_the_moves_of_a_yard(pebgui, saved):
    shared = yard((1,) * 8, bus("A", [(0, 8, 20)]), bus("B", [(3, 8, 20)]), count=1, crew=1)
    out = pebgui("plan", saved(lambda d: d.update(shared.model_dump(mode="json")))).out
    assert "03-02 03:00  Take A off pile 1" in out
    assert "41.00 EUR" in out


def test_an_unknown_key_is_named_but_not_refused(pebgui, saved):
    path = saved(lambda d: (d.update(remark="x"), [b.update(max_power=5) for b in d["buses"]]))
    assert pebgui("plan", path, "--json").json["notes"] == [
        "The key buses.max_power is not known, and was ignored.",
        "The key remark is not known, and was ignored.",
    ]


def second_stay(arrive, depart):
    stay = {"arrive": arrive, "depart": depart, "trip_kwh": 0}
    return lambda d: d["buses"][0]["stays"].append(stay)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: d.pop("piles"), "piles: Field required"),
        (lambda d: d.update(format=2), "format: Input should be 1"),
        (lambda d: d.update(start="2026-01-01T00:00"), "start: Input should have timezone"),
        (
            lambda d: d.update(other_load_kw=[0]),
            "other_load_kw has 1 values, but price_per_kwh has 3",
        ),
        (lambda d: d.update(price_per_kwh=[1, float("nan"), 1]), "price_per_kwh[1]: Input should"),
        (lambda d: d["buses"][1].update(soc=95), "buses[1].soc: Input should be less than"),
        (lambda d: d["buses"][1].update(id="=B 1"), "id =B 1 appears 2 times"),
        (lambda d: d["buses"][1].update(piles=[7]), "bus B2 names pile 7, which does not exist"),
        (lambda d: d["buses"][1].update(running_steps=1), "running_steps but no on_pile"),
        (lambda d: [b.update(on_pile=1) for b in d["buses"]], "on_pile 1 appears 2 times"),
        (lambda d: d["piles"].update(each=[]), "count is 2, but each lists 0 piles"),
        (lambda d: d["demand_window"].update(elapsed_steps=1), "elapsed_steps must be less"),
        (second_stay(3, 2), "buses[0].stays[1]: departs at step 2, before it arrives at 3"),
        (second_stay(1, 3), "stays[1] of bus =B 1 begins at step 1, before"),
        (second_stay(2, 4), "departs at step 4, but the horizon has 3 steps"),
    ],
)
def test_a_bad_case_is_refused_with_its_place_and_cause(pebgui, saved, change, message):
    outcome = pebgui("plan", saved(change), "--json")
    assert (outcome.code, outcome.out) == (2, "")
    assert "case.json" in outcome.err
    assert message in outcome.err


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b'{\n"a": }', "line 2, column 6"),
        (b"[]", "a JSON object"),
        (b"\x89PNG", "not a JSON"),
        (None, ""),
    ],
)
def test_a_file_that_is_no_case_is_refused(pebgui, tmp_path, content, message):
    path = tmp_path / "case.json"
    if content:
        path.write_bytes(content)
    outcome = pebgui("plan", path)
    assert outcome.code == 2
    assert f"{path}: " in outcome.err
    assert message in outcome.err


@pytest.mark.parametrize("limit", ["0", "-1", "nan", "inf"])
def test_the_time_limit_must_be_positive(pebgui, saved, limit):
    outcome = pebgui("plan", saved(), "--time-limit", limit)
    assert (outcome.code, "--time-limit" in outcome.err) == (2, True)


def test_the_windows_speed_is_not_silently_ignored(pebgui):
    outcome = pebgui("--speed", "30", "plan", "case.json")
    assert (outcome.code, "do not apply" in outcome.err) == (2, True)
