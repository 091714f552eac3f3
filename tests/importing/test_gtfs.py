import zipfile
from datetime import date

import pytest

from pebgui.domain.errors import Cancelled, InputError
from pebgui.importing import limits
from pebgui.importing.gtfs.reader import read_feed
from pebgui.importing.starter import blank_depot
from pebgui.importing.timetables.adopt import adopt, read_source
from pebgui.importing.timetables.source import TimetableOptions
from resources import ROOT

FEED = ROOT / "examples" / "gtfs"
TUESDAY, CHRISTMAS = date(2026, 12, 22), date(2026, 12, 25)
KM_PER_DEGREE = 111.195
SHAPE_KM, SHUTTLE_KM = 0.14 * KM_PER_DEGREE, 0.2 * KM_PER_DEGREE


@pytest.fixture
def feed(tmp_path):
    """The example feed as a zip. Each keyword rewrites a file, or with None removes it."""

    def pack(folder="", encoding="utf-8", every=str, **changes):
        with zipfile.ZipFile(tmp_path / "feed.zip", "w", zipfile.ZIP_DEFLATED) as archive:
            for path in FEED.iterdir():
                if change := changes.get(path.stem, str):
                    text = every(change(path.read_text("utf-8")))
                    archive.writestr(folder + path.name, text.encode(encoding))
        return tmp_path / "feed.zip"

    return pack


def read(path, day=TUESDAY, today=TUESDAY, **options):
    return read_source(path, TimetableOptions(day=day, **options), today)


def timetable(source):
    return adopt(source, blank_depot("Test", source.timezone), None, TUESDAY).depot.timetable


def swap(old, new):
    return lambda text: text.replace(old, new)


def upside_down(text):
    header, *rows = text.splitlines()
    return "\n".join([header, *reversed(rows)])


def test_the_figures_of_a_day():
    source = read(FEED)
    assert (source.figures.trips, source.figures.blocks) == (4 + 12, 1)
    assert source.figures.km == pytest.approx(4 * SHAPE_KM + 12 * SHUTTLE_KM, abs=0.01)
    assert (source.timezone, source.operator) == ("Europe/Berlin", "Riverside Buses")
    assert "Left out 1 route not run by bus: F." in source.notes
    assert any("for 12 trips straight lines" in note for note in source.notes)


def test_blocks_are_kept_and_other_trips_chained():
    duties = timetable(read(FEED)).duties_on(TUESDAY)
    assert [(d.out, d.back, d.block) for d in duties] == [
        (360, 440, "A"),
        (420, 765, ""),
        (450, 795, ""),
        (1410, 1490, "A"),
    ]
    assert duties[1].km == pytest.approx(6 * SHUTTLE_KM * 1.25, abs=0.1)


def test_buses_charge_in_layovers_at_the_chosen_stop():
    source = read(FEED, routes=["3"], charge_at=["Station"])
    duties = timetable(source).duties_on(TUESDAY)
    assert (len(duties), len({duty.block for duty in duties})) == (12, 2)


def test_a_holiday_is_a_date_and_does_not_become_its_weekday():
    week = timetable(read(FEED))
    assert len(week.duties_on(CHRISTMAS)) == 2
    assert len(week.duties_on(date(2027, 1, 8))) == 4
    assert read(FEED, CHRISTMAS).figures.trips == 12


def test_a_feed_that_has_ended_runs_by_weekday():
    source = read(FEED, None, today=date(2031, 1, 1))
    assert source.day.isoweekday() <= 5
    assert len(timetable(source).duties_on(date(2031, 1, 1))) == 4


def test_a_feed_with_only_calendar_dates(feed):
    added = feed(calendar=None, calendar_dates=lambda text: text + "work,20261222,1\n")
    assert read(added, None).figures.trips == 4


@pytest.mark.parametrize(
    "variant",
    [
        {"folder": "export/"},
        {"encoding": "utf-8-sig", "every": swap("\n", "\r\n\r\n")},
        {"encoding": "utf-16"},
        {"every": swap(",", ";")},
        {"every": swap(",", ", ")},
        {"every": upside_down},
        {"stop_times": swap("market", "unlisted")},
        {"stop_times": swap(",0", ",")},
        {"stop_times": swap("24:05:00", "00:05:00")},
        {"calendar": swap("20271231", "99991231")},
    ],
    ids=lambda variant: "+".join(variant),
)
def test_variants_give_the_same_timetable(feed, variant):
    expected = timetable(read(FEED)).duties_on(TUESDAY)
    assert timetable(read(feed(**variant))).duties_on(TUESDAY) == expected


def test_trips_without_stop_times_are_reported(feed):
    source = read(feed(trips=lambda text: text + "r1,work,ghost,,\nr1,never,x,,\n"))
    assert "Left out the trips of services not in the calendar: never." in source.notes
    assert "Left out 1 trip without stop times: ghost." in source.notes


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({"stop_times": None}, {}, "needs stop_times.txt"),
        (
            {"stop_times": swap("06:35:00", "six")},
            {},
            "stop_times.txt, line 4: 'six' is not a time",
        ),
        ({"trips": swap("early-in", '"early-in')}, {}, "trips.txt, line 3: a quotation mark"),
        ({"trips": swap("service_id", "service")}, {}, "no column service_id"),
        ({"frequencies": swap("1800", "0")}, {}, "headway_secs is '0'"),
        ({"calendar": swap("work,1", "work,yes")}, {}, "monday is 'yes'"),
        ({"stops": swap("53.05", "530")}, {}, "not a coordinate"),
        ({"calendar": swap("20260101", "20261301")}, {}, "is not a date"),
        ({}, {"day": date(2030, 1, 1)}, "covers 2026-01-01 to 2027-12-31. Give --date"),
        ({}, {"routes": ["9"]}, r"--route \(1, 3\)"),
        ({}, {"charge_at": ["Moon"]}, "--charge-at"),
    ],
)
def test_faults_are_named(feed, changes, options, message):
    with pytest.raises(InputError, match=message):
        read(feed(**changes), **options)


def test_a_feed_too_large_is_refused_before_it_is_read(feed, monkeypatch):
    monkeypatch.setattr(limits, "FEED_UNPACKED_BYTES", limits.MB)
    with pytest.raises(InputError, match="2 MB unpacked is over the limit"):
        read(feed(shapes=lambda text: "x" * 2 * limits.MB))


def test_progress_rises_and_can_cancel():
    seen = []
    read_feed(FEED, TimetableOptions(), TUESDAY, seen.append)
    assert seen == sorted(seen)
    assert seen[-1] == 1

    def cancel(done):
        raise Cancelled

    with pytest.raises(Cancelled):
        read_feed(FEED, TimetableOptions(), TUESDAY, cancel)


@pytest.mark.parametrize(
    ("stops", "along", "degrees"),
    [("AB", None, 0.1), ("BC", (100, 200), 0.1), ("AB", (0, 0.1), 0.1), ("ABA", (0, 1, 400), 0.4)],
)
def test_a_short_working_counts_its_part_of_the_shape(feed, stops, along, degrees):
    """The shape runs from A over B to C, and for the last case back again."""
    norths = [50, 50.2, 50] if stops == "ABA" else [50, 50.2]
    calls = [
        f"t,{n},{stop},0{6 + n}:00:00,{along[n] if along else ''}" for n, stop in enumerate(stops)
    ]
    files = {
        "routes": ["route_id,route_type", "r,3"],
        "calendar_dates": ["service_id,date,exception_type", f"s,{TUESDAY:%Y%m%d},1"],
        "trips": ["trip_id,route_id,service_id,shape_id", "t,r,s,x"],
        "stops": ["stop_id,stop_lat,stop_lon", "A,50,8", "B,50.1,8.0001", "C,50.2,8"],
        "stop_times": ["trip_id,stop_sequence,stop_id,arrival_time,shape_dist_traveled", *calls],
        "shapes": [
            "shape_id,shape_pt_sequence,shape_pt_lat,shape_pt_lon,shape_dist_traveled",
            *(f"x,{n},{north},8,{200 * n}" for n, north in enumerate(norths)),
        ],
    }
    changes = {name: lambda _, rows=rows: "\n".join(rows) for name, rows in files.items()}
    found = read(feed(calendar=None, frequencies=None, **changes))
    assert found.figures.km == pytest.approx(degrees * KM_PER_DEGREE, abs=0.01)


def test_a_shape_that_is_shorter_than_the_way_between_its_stops_is_not_used(feed):
    def stub(text):
        _, *rows = text.splitlines()
        shapes = {row.split(",")[0] for row in rows}
        points = [f"{shape},{n},52.{n:04},13" for shape in shapes for n in (1, 2)]
        return "\n".join(["shape_id,shape_pt_sequence,shape_pt_lat,shape_pt_lon", *points])

    assert read(feed(shapes=stub)).figures == read(feed(shapes=None)).figures
