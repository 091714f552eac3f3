import pytest

DAY = ("--date", "2026-01-05")


def test_prices_gives_a_row_for_each_strategy_with_its_curves(pebgui):
    document = pebgui("study", "prices", "--storage-price", 4000, "--curves", *DAY, "--json").json
    rows = {row["strategy"]: row for row in document["rows"]}
    assert set(rows) == {"uncoordinated", "no-storage", "storage-only", "heuristic", "fast"}
    assert {row["storage_price"] for row in rows.values()} == {4000}
    fast, bare = rows["fast"], rows["no-storage"]
    assert fast["annual_saving"] == pytest.approx(
        bare["annual_cost"] - fast["annual_cost"], abs=0.02
    )
    assert (bare["stored_kwh_per_day"], bare["storage_soc"]) == (0, [])
    assert fast["stored_kwh_per_day"] > 500
    assert fast["peak_kw"] <= max(fast["grid_kw"]) + 0.01
    assert fast["storage_soc"][-1] == pytest.approx(fast["storage_soc"][0], abs=1e-3)


def test_sizing_ends_with_its_conclusion(pebgui):
    outcome = pebgui("study", "sizing", "--storage-price", 4000, "--capacity", 800, *DAY)
    assert "Payback years" in outcome.out
    assert outcome.out.endswith("At 4,000 a kWh, the cost still falls at 800 kWh.\n")


@pytest.mark.parametrize(
    "arguments",
    [
        ("prices", "--storage-price", "-1"),
        ("prices", "--time-limit", "nan"),
        ("sizing", "--capacity", "inf"),
    ],
)
def test_a_bad_amount_is_refused(pebgui, arguments):
    outcome = pebgui("study", *arguments)
    assert (outcome.code, arguments[1] in outcome.err) == (2, True)
