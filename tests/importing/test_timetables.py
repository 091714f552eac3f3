from datetime import date

import openpyxl
import pytest

from pebgui.domain.clock import format_minutes
from pebgui.domain.errors import InputError
from pebgui.domain.roster import problems
from pebgui.importing.questions import Question
from pebgui.importing.timetables.source import Figures
from pebgui.importing.timetables.weekdays import weekdays_in
from resources import ROOT

EXAMPLES = ROOT / "examples"
MONDAY, SATURDAY = date(2026, 6, 1), date(2026, 6, 6)


def duties(found, day=MONDAY):
    return [
        (format_minutes(duty.out), format_minutes(duty.back), duty.km)
        for duty in found.depot.timetable.duties_on(day)
    ]


@pytest.mark.parametrize(
    "text",
    [
        "Duty,Out,Back,km\na,06:30,14:00,120.5\nb,17:00,25:30,99",
        "Umlaufplan Sommer\n\nUmlauf;Ausfahrt;Einfahrt;Länge (km)\n1;6.30;14.00;120,5\n"
        "2;17.00;1.30;99\nSumme;;;219,5",
        "班次,线路,发车时间,回场时间,里程(公里)\n1,8路,6:30,14:00,120.5\n2,8路,17:00,次日1:30,99",
        "RUN,PULL-OUT,PULL-IN,DISTANCE\n1,6:30 AM,2:00 PM,120500\n2,5:00 PM,1:30 AM,99000",
        "run,pull out,pull in,total km,dead km\n1,630a,200p,120.5,3\n2,500p,130x,99,3",
        "id,start,end,km\n1,0630,1400,120.5\n2,1700,2530,99",
        "id,start,end,km\n1,0.2708333,0.5833333,120.5\n2,0.7083333,1.0625,99",
        "Departure,Duration (min),km\n06:30,450,120.5\n17:00,510,99",
        "Time,Length\n06:30-14:00,120.5 km\n17:00-01:30,99 km",
        "Start,End,km\n2026-05-25 06:30,2026-05-25 14:00,120.5\n"
        "2026-05-25 17:00,2026-05-26 01:30,99",
        "Datum;von;bis;km\n25.05.2026;06:30;14:00;120,5\n;17:00;01:30;99",
        "Pull out,Start,End,Pull in,km\n6:30,6:40,13:50,14:00,120.5\n17:00,17:10,1:20,1:30,99",
        "Sign on,Off garage,On garage,km\n6:20,6:30,14:00,120.5\n16:50,17:00,1:30,99",
        "Vertrek,Aankomst,km\n06:30,14:00,120.5\n17:00,01:30,99",
    ],
)
def test_duty_layouts(take, text):
    assert duties(take(text)) == [("06:30", "14:00", 120.5), ("17:00", "25:30", 99)]


def test_the_workbook_and_the_text_file_give_the_same(take):
    found = take(EXAMPLES / "duties.csv")
    assert found.depot == take(EXAMPLES / "duties.xlsx").depot
    assert found.source.figures == Figures(12, 2, 1457.4)
    assert take(EXAMPLES / "duties.csv", day=SATURDAY).source.figures == Figures(3, 0, 475.1)
    assert "E01" in [bus.id for bus in found.depot.buses]


def test_miles_and_energy(take):
    [duty] = take("Out,Back,Miles,Energy (kWh),kWh/km\n6:00,9:00,50,90,1.1").day_types[0].duties
    assert (duty.km, duty.kwh) == (pytest.approx(80.4672), 90)


def test_columns_without_a_header_are_mapped(take):
    text = "a,06:00,09:00,50\nb,10:00,12:00,30"
    with pytest.raises(Question, match="--map"):
        take(text)
    found = take(text, columns={"duty": "1", "km": "4"})
    assert duties(found) == [("06:00", "09:00", 50), ("10:00", "12:00", 30)]


def test_among_unknown_times_the_return_is_asked_for_as_a_column(take):
    text = "Report,Away,Home,km\n5:50,6:00,9:00,50"
    with pytest.raises(Question) as raised:
        take(text, columns={"out": "2"})
    assert raised.value.choices == ("back=1: Report", "back=3: Home")
    assert duties(take(text, columns={"out": "2"}, duration_min=60)) == [("06:00", "07:00", 50)]


def test_headways_printed_in_two_halves(take):
    text = (
        "Time,Number,Interval (min),Time,Number,Interval (min)\n"
        "06:00-07:00,12,5,08:00-09:00,2,30\n07:00-08:00,4,15,Other,0,-"
    )
    with pytest.raises(Question, match="--duration"):
        take(text)
    found = take(text, duration_min=60)
    assert found.source.figures.trips == len(duties(found)) == 18
    assert len(found.day_types[0].headways) == 3


def test_a_run_cut_is_joined_into_duties(take):
    path = EXAMPLES / "run-cut.csv"
    evening = [("15:10", "16:50", 30.4), ("22:30", "24:40", 38.3)]
    assert duties(take(path)) == [("05:40", "09:20", 59.5), *evening]
    morning = [("05:40", "07:25", 30.6), ("07:45", "09:20", 28.9)]
    assert duties(take(path, charge_at=["station"])) == [*morning, *evening]
    assert duties(take(path, routes=["N1"])) == evening[1:]


def test_trips_after_midnight_stay_with_their_block_in_any_order(take):
    text = "Block,Start,End\n1,00:20,01:00\n1,22:00,23:10\n1,23:20,00:10\n2,00:30,04:00"
    assert duties(take(text)) == [("00:30", "04:00", None), ("22:00", "25:00", None)]


def test_trips_without_blocks_stay_with_the_bus_that_they_name(take):
    found = take("Bus,From,Dep,To,Arr\nX,A,6:00,B,7:00\nY,B,7:10,A,8:00\nX,B,7:20,A,8:10")
    assert [(d.bus, d.out, d.back) for d in found.day_types[0].duties] == [
        ("X", 360, 490),
        ("Y", 430, 480),
    ]


def test_overlaps_are_reported_and_no_trip_is_lost(take):
    found = take("Block,Start,End,km\n7,06:00,08:00,30\n7,07:00,09:00,40")
    assert duties(found) == [("06:00", "08:00", 30), ("07:00", "09:00", 40)]
    assert any("overlap in 1 block" in warning for warning in found.warnings)


def test_a_long_block_is_reported_or_handed_over(take, demo):
    text = "Block,Start,End,km\n" + "\n".join(f"7,{h}:00,{h + 3}:50,100" for h in (6, 10, 14))
    assert "1 duty too long for any bus on one charge" in take(text, demo).warnings[0]
    assert [km for _, _, km in duties(take(text, demo, max_km=150))] == [100] * 3
    new = take(text)
    assert [km for _, _, km in duties(new)] == [200, 100]
    assert problems(new.depot, MONDAY) == []
    assert take(text, new.depot).depot == new.depot


def test_day_types_add_up_or_stand_side_by_side(take):
    found = take("Days,Out,Back\nMo-Fr,6:00,7:00\ndaily,8:00,9:00\nMo-Fr Ferien,10:00,11:00")
    assert (len(duties(found)), len(duties(found, SATURDAY))) == (2, 1)
    assert found.day_types[-1].weekdays == ()
    assert any("No weekday runs Mo-Fr Ferien" in warning for warning in found.warnings)


def test_an_import_takes_only_its_own_days(take, demo):
    weekend = take("Service,Out,Back\nSaturday,8:00,9:00", demo)
    assert (len(duties(weekend)), len(duties(weekend, SATURDAY))) == (147, 1)
    dated = take("Date,Out,Back\n2026-06-06,8:00,9:00", demo)
    assert (len(duties(dated, SATURDAY)), len(duties(dated, date(2026, 6, 13)))) == (1, 147)


@pytest.mark.parametrize(
    ("name", "days"),
    [
        ("WEEKDAY", (1, 2, 3, 4, 5)),
        ("Fri-Mon", (1, 5, 6, 7)),
        ("Montag bis Donnerstag", (1, 2, 3, 4)),
        ("Sonn- und Feiertag", (7,)),
        ("周一至周五", (1, 2, 3, 4, 5)),
        ("周末", (6, 7)),
        ("0000011", (6, 7)),
    ],
)
def test_names_of_days(name, days):
    assert weekdays_in(name) == (days, True)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("b,09:00,08:30,1", "line 3: the bus is back before it leaves"),
        ("b,09:00,9h,1", "line 3: '9h' is not a time"),
        ("b,soon,10:00,1", "line 3: 'soon' is not a time"),
        ("b,09:00,,1", "line 3: the time of return is missing"),
        ("b,,,1", "line 3: the time of departure is missing"),
        ("b,09:00,10:00,-1", "line 3: km is negative"),
        ("b,09:00,10:00,1,5", "line 3: it has 5 cells"),
    ],
)
def test_a_bad_row_is_named(take, row, message):
    with pytest.raises(InputError, match=message):
        take(f"Duty,Out,Back,km\na,06:00,07:00,1\n{row}\nc,11:00,12:00,1")


def test_a_service_with_a_number_is_a_route_and_all_of_them_run(take):
    found = take(
        "Running board,Service,Days,Leaves,Due back\n"
        "N1,12,Mon-Fri,6:00,9:00\nN2,M1,Mon-Fri,7:00,10:00\nN3,X4,Sat,8:00,11:00"
    )
    monday = found.depot.timetable.duties_on(MONDAY)
    assert [(duty.id, duty.route) for duty in monday] == [("N1", "12"), ("N2", "M1")]
    assert duties(found, SATURDAY) == [("08:00", "11:00", None)]


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("Service,Out,Back\nWK1,6:00,9:00\nSA1,7:00,9:00", {}),
        ("Service,Route,Out,Back\n1,7,6:00,9:00\n2,7,7:00,9:00", {}),
        ("service_id,Out,Back\n1,6:00,9:00\n2,7:00,9:00", {}),
        ("Service,Out,Back\n1,6:00,9:00\n2,7:00,9:00", {"day_type": "Service"}),
    ],
)
def test_other_services_are_day_types(take, text, columns):
    assert len(take(text, columns=columns).day_types) == 2


def test_mileage_is_converted_with_a_word(take):
    text = "Out,Back,Mileage\n6:00,9:00,50"
    assert any("taken as miles" in note for note in take(text).warnings)
    assert not any("miles" in note for note in take(text, unit="km").warnings)


def test_each_sheet_takes_only_the_days_in_its_name(take, tmp_path):
    book, path, depot = openpyxl.Workbook(), tmp_path / "week.xlsx", None
    for title, out in {"Depot F": "5:00", "Mon-Fri": "6:00", "Saturday duties": "8:00"}.items():
        sheet = book.create_sheet(title)
        sheet.append(["Out", "Back"])
        sheet.append([out, "12:00"])
        book.save(path)
        found = take(path, depot, sheet=title)
        depot = found.depot
    days = MONDAY, SATURDAY, date(2026, 6, 7)
    assert [duties(found, day)[0][0] for day in days] == ["06:00", "08:00", "05:00"]
