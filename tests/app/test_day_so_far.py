from dataclasses import replace

import pytest

from db import Store
from pebgui.app.day_so_far import opening_time, with_day_so_far
from pebgui.app.depots import demo_depot, demo_names
from pebgui.app.recorded_run import missing_past
from pebgui.control.memory import Memory
from pebgui.domain.clock import DAY, HOUR, MINUTE, day_span
from pebgui.domain.costs import costs
from pebgui.domain.roster import problems
from tests.loop import at, small_depot


@pytest.mark.parametrize("name", demo_names())
def test_each_demo_opens_with_its_day_so_far(name):
    depot = demo_depot(name)
    site, opens = depot.site, opening_time(depot, at("12:00"))
    day = opens.astimezone(site.zone).date()
    usage = with_day_so_far(Memory(), depot, opens).usage
    assert (usage[0].start, usage[-1].end) == (day_span(day, site.zone)[0], opens)
    assert max(site.other_load_kw) < costs(usage, depot.tariff.demand, site.zone).peak_kw
    assert max(minute.grid_kw for minute in usage) <= site.grid_limit_kw
    assert problems(depot, day) == []


def test_the_recording_is_shown_only_where_it_joins_a_demos_history(demo):
    opens = opening_time(demo, at("12:00"))
    assert with_day_so_far(Memory(), demo, opens + HOUR) == Memory()
    assert with_day_so_far(Memory(), small_depot(), opens) == Memory()


def test_it_is_shown_again_if_the_demo_was_closed_before_its_past_was_simulated(demo):
    opens = opening_time(demo, at("12:00"))
    so_far = with_day_so_far(Memory(), demo, opens).usage
    old = with_day_so_far(Memory(), demo, opens - 2 * DAY).usage[:5]
    ran = replace(so_far[-1], start=opens, end=opens + MINUTE)
    assert with_day_so_far(Memory(usage=[*old, ran]), demo, ran.end).usage == [*old, *so_far, ran]


def test_the_simulated_past_reaches_up_to_the_opening(demo, tmp_path):
    opens = opening_time(demo, at("12:00"))
    with Store.create(tmp_path / "demo.sqlite", demo, opens, "", demo=True) as store:
        scenario = missing_past(store, opens + HOUR)
    assert (scenario.end, scenario.end - scenario.start) == (opens, 2 * DAY + 8.5 * HOUR)
