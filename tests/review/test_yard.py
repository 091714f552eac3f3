"""Reports, incidents and what-ifs on depots with modulated piles, circuits and a crew."""

from datetime import date

import pytest

from db import Store
from pebgui.domain.alarms import Event, EventKind
from pebgui.domain.clock import MINUTE, day_span
from pebgui.review.incidents import incidents
from pebgui.review.report import build_report
from pebgui.review.report.files import as_csv, as_document, as_text
from pebgui.review.report.load_manager import share_power
from pebgui.review.report.uncoordinated import UncoordinatedDepot
from pebgui.review.story import stories
from pebgui.review.whatif import Changes
from tests.db.samples import T0, journey, snapshot, usage, write
from tests.loop import BERLIN, small_depot
from tests.review.recorded import DAY, MARKUP

CABINET = {"name": "Cabinet", "piles": [1, 2], "limit_kw": 60}


def yard(buses=3, piles=3, bus=None, **changes):
    depot = small_depot(buses=buses, piles=piles, bus=bus, changeover_min=0)
    return depot.but(piles=[pile.but(min_kw=10) for pile in depot.piles], **changes)


@pytest.mark.parametrize(
    ("circuits", "wanted", "given"),
    [
        ([], [100, 100, 100], [50, 50, 50]),
        ([], [20, 100, 100], [20, 65, 65]),
        ([CABINET], [100, 100, 100], [30, 30, 90]),
        ([CABINET | {"at_once": 1}], [100, 100, 100], [60, 0, 90]),
    ],
)
def test_the_load_manager_shares_equally_within_the_circuits(circuits, wanted, given):
    shares = share_power(yard(circuits=circuits), dict(enumerate(wanted, 1)), 150)
    assert list(shares.values()) == pytest.approx(given)


def test_the_baseline_moves_no_bus_outside_a_shift():
    local = (T0 + 240 * MINUTE).astimezone(BERLIN)
    shift = {"start": f"{local:%H:%M}", "end": "23:59", "moves_per_hour": 6}
    trips = [journey(bus, -60, bus=bus, kwh=90.0) for bus in ("B1", "B2")]
    depot = yard(buses=2, piles=1, crew={"shifts": [shift]})
    drawn = UncoordinatedDepot().run(depot, map(usage, range(360)), trips)
    assert [sum(drawn[:70]), sum(drawn[70:240]), sum(drawn[240:])] == pytest.approx([100, 0, 100])


def test_the_baseline_preconditions_from_the_grid():
    depot = yard(bus={"precondition_kw": 18, "precondition_min": 30})
    trips = [journey("a", -60, bus="B1", kwh=9.0), journey("b", 120, bus="B1", kwh=9.0)]
    drawn = UncoordinatedDepot().run(depot, map(usage, range(120)), trips)
    assert [sum(drawn[:90]), sum(drawn[90:])] == pytest.approx([10, 10])


def test_a_report_counts_moves_apart_from_the_cost(tmp_path):
    moves = [Event(T0 + n * MINUTE, EventKind.MOVE, "B1 was plugged in") for n in (601, 605)]
    records = snapshot(600 * 60), *map(usage, range(600, 630)), *moves

    def report(name, **changes):
        with Store.create(tmp_path / name, yard(**changes), T0, "") as store:
            write(store, *records)
            return build_report(store, date.min, date.max)

    crewed = report("crew.sqlite", crew={"move_cost": 4})
    assert (as_document(crewed)["moves"], as_document(crewed)["move_cost"]) == (2, 8)
    assert crewed.total.cost == report("none.sqlite").total.cost
    assert "Moves by the crew" in as_text(crewed)


def test_a_low_arrival_is_one_incident_in_the_calendar_the_story_and_the_report(history):
    found = incidents(history, *day_span(DAY, BERLIN))
    low = [event for event in found if event.kind is EventKind.LOW_ARRIVAL]
    journeys = build_report(history, DAY, DAY).low_journeys
    assert sorted(event.bus for event in low) == sorted(journey.bus for journey in journeys)
    story = stories(history, DAY, BERLIN)[MARKUP]
    assert [visit.journey for visit in story.visits if visit.came_back_low] == [
        journey for journey in journeys if journey.bus == MARKUP
    ]
    assert next(event for event in low if event.bus == MARKUP) in story.events


def test_a_what_if_with_fewer_piles_takes_them_off_their_circuits():
    circuits = [CABINET, {"name": "Last", "piles": [3], "limit_kw": 50}]
    (left,) = Changes(piles=1).applied(yard(circuits=circuits)).circuits
    assert (left.name, left.piles) == ("Cabinet", (1,))


def test_a_report_without_storage_shows_no_wear_but_its_files_keep_their_rows(tmp_path, history):
    with Store.create(tmp_path / "bare.sqlite", yard(), T0, "") as store:
        write(store, snapshot(600 * 60), *map(usage, range(600, 630)))
        report = build_report(store, date.min, date.max)
    assert "storage" not in as_text(report).lower()
    assert b"Storage wear,0.00" in as_csv(report, "summary")
    assert "Storage wear" in as_text(build_report(history, DAY, DAY))
