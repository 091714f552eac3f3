"""Outside cases, put to an outside judge."""

import json
import runpy
from statistics import mean

import pytest

from pebgui.domain.case import Strategy
from pebgui.planning import lower_bound, read_case
from tests.planning.small import planned

CLOSE = ("chongqing", "dear-storage", "cheap-storage", "double-3min", "tenfold", "overnight-80")


@pytest.fixture(scope="module")
def bounds(reference):
    return json.loads((reference / "planning/bounds.json").read_text("utf-8"))


@pytest.fixture(scope="module")
def judged(reference):
    judge = runpy.run_path(str(reference / "planning/judge.py"))["judge"]

    def run(name, strategy=Strategy.FAST):
        path = reference / f"planning/cases/{name}.json"
        plan = planned(read_case(path)[0], strategy)
        verdict = judge(json.loads(path.read_text("utf-8")), plan.model_dump(mode="json"))
        assert verdict["faults"] == []
        return plan

    return run


def test_fast_is_within_a_percent_of_the_bound(judged, bounds):
    gaps = [judged(name).cost / bounds[name]["cost_lower_bound"] - 1 for name in CLOSE]
    assert max(gaps) <= 0.01
    assert mean(gaps) <= 0.006


@pytest.mark.parametrize("name", ["no-storage", "tight-grid", "peak-paid", "solar"])
def test_and_within_two_on_the_harder_cases(judged, bounds, name):
    assert judged(name).cost <= 1.02 * bounds[name]["cost_lower_bound"]


def test_negative_prices(judged, bounds):
    assert judged("negative-prices").cost <= bounds["negative-prices"]["cost_lower_bound"] + 20


@pytest.mark.parametrize("name", ["low-start", "too-few-piles"])
def test_the_shortfall_is_the_least_possible(judged, bounds, name):
    short_kwh = sum(short.kwh for short in judged(name).shortfalls)
    assert short_kwh <= bounds[name]["least_shortfall_kwh"] + 117 * 0.92 / 12


@pytest.mark.parametrize("strategy", sorted(set(Strategy) - {Strategy.FAST, Strategy.OPTIMAL}))
def test_the_other_strategies_pass_too(judged, strategy):
    for name in ("low-start", "negative-prices", "tight-grid"):
        assert judged(name, strategy).charging


@pytest.mark.parametrize("name", ["chongqing", "solar", "tight-grid"])
def test_our_bound_is_the_published_one(reference, bounds, name):
    case, _ = read_case(reference / f"planning/cases/{name}.json")
    assert lower_bound(case) == pytest.approx(bounds[name]["cost_lower_bound"], abs=0.02)
