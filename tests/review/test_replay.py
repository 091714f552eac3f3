import random
from datetime import date, timedelta

import pytest

from db import Store
from pebgui.domain.alarms import EventKind
from pebgui.domain.clock import HOUR, MINUTE
from pebgui.review.replay import Replay
from tests.loop import BERLIN, Loop, at, small_depot
from tests.review.recorded import DAY


@pytest.fixture
def replay(history):
    return Replay(history, DAY, BERLIN)


def test_replay_equals_what_the_live_screens_were_given(morning, replay):
    times = list(morning.scenes)
    turning_points = [event.at for event in replay.incidents] + [at("09:10"), at("10:20")]
    near = [t for t in times if any(abs(t - point) <= MINUTE / 2 for point in turning_points)]
    for when in [*random.Random(1).sample(times, 200), *near, times[0], times[-1]]:
        assert replay.scene(when) == morning.scenes[when], when
    assert replay.scene(times[99] + timedelta(seconds=14)) == morning.scenes[times[99]]
    seen = [morning.scenes[when] for when in near]
    assert any(scene.snapshot.alarms and scene.snapshot.overrides for scene in seen)
    assert {len(scene.depot.piles) for scene in seen} == {2, 3}


def test_gaps_are_gaps(replay):
    assert replay.spans == [(at("04:00"), at("10:00")), (at("10:20"), at("11:00"))]
    assert [replay.scene(at(clock)) for clock in ("03:59", "10:02", "10:19", "11:02")] == [None] * 4
    resumed = [replay.resumes(at(clock)) for clock in ("01:00", "05:00", "10:10", "12:00")]
    assert resumed == [at("04:00"), at("05:00"), at("10:20"), None]


def test_jumps_land_where_the_incident_shows(replay):
    when, kinds = replay.start, set()
    while incident := replay.next_incident(when):
        assert (before := replay.previous_incident(incident.at)) is None or before.at == when
        when, snapshot = incident.at, replay.scene(incident.at).snapshot
        kinds.add(incident.kind)
        if incident.kind is EventKind.LOW_ARRIVAL:
            assert next(bus for bus in snapshot.buses if bus.id == incident.bus).soc.value < 0.2
        else:
            assert snapshot.alarms if incident.kind is EventKind.ALARM else snapshot.overrides
    assert kinds == {EventKind.ALARM, EventKind.OVERRIDE, EventKind.LOW_ARRIVAL}


def test_what_has_not_changed_stays_the_same_object(replay):
    first, second = (replay.scene(at(clock)) for clock in ("04:31:15", "04:31:30"))
    assert first.snapshot != second.snapshot
    assert first.schedule is second.schedule is not None
    assert first.depot is second.depot
    assert first.trend is second.trend


def test_a_day_has_25_hours_when_the_clocks_go_back(tmp_path):
    depot, start = small_depot(), at("02:50", "2026-10-25")
    with Store.create(tmp_path / "depot.sqlite", depot, start, "") as store:
        loop = Loop(depot, start, store=store, cycle_s=60)
        loop.run(70)
        loop.log.sync().result(60)
        replay = Replay(store, date(2026, 10, 25), BERLIN)
        assert replay.end - replay.start == 25 * HOUR
        assert [replay.scene(shown.at).snapshot for shown in loop.snapshots] == loop.snapshots
