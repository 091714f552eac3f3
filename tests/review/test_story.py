from pebgui.domain.alarms import EventKind
from pebgui.domain.clock import DAY as ONE_DAY
from pebgui.domain.snapshot import Wait
from pebgui.review.story import stories
from tests.loop import BERLIN, at
from tests.review.recorded import DAY, FORMULA, MARKUP


def test_a_short_departure_is_explained(history):
    story = stories(history, DAY, BERLIN)[MARKUP]
    night, brief, last = story.visits
    assert (night.start, night.end, night.short_kwh) == (at("04:00"), at("06:10"), 0)
    assert night.charging_min > 30
    assert brief.end == at("08:00")
    assert brief.short_kwh > 10
    assert brief.journey.soc_out < brief.on_leaving.need_soc
    longest, waited_min = next(iter(brief.waits_min.items()))
    assert longest in (Wait.NO_PILE, Wait.OPERATOR)
    assert waited_min >= 35
    assert [override.pile for override in brief.overrides] == [2]
    assert "pile-fault:1" in [alarm.key for alarm in brief.alarms]
    assert last.journey is None

    events = story.events_of(brief)
    kinds = [event.kind for event in events]
    assert kinds.index(EventKind.ARRIVAL) < kinds.index(EventKind.DEPARTURE)
    assert {EventKind.ALARM, EventKind.RELEASED, EventKind.WAIT} <= set(kinds)
    assert {event.bus for event in events} <= {MARKUP, None}


def test_every_recorded_minute_of_a_stay_is_accounted_for(history):
    found = stories(history, DAY, BERLIN)
    assert list(found) == [FORMULA, MARKUP, "B3"]
    for story in found.values():
        for visit in story.visits[:-1]:
            stayed_min = (visit.end - visit.start).total_seconds() / 60
            assert abs(visit.charging_min + sum(visit.waits_min.values()) - stayed_min) <= 1


def test_a_day_without_a_record_has_no_story(history):
    assert stories(history, DAY + ONE_DAY, BERLIN) == {}
