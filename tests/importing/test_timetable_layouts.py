"""Other languages, columns whose values do not fit their headers, and runs to the depot."""

import pytest

from pebgui.domain.errors import InputError
from pebgui.importing.questions import Question
from pebgui.importing.timetables.weekdays import weekdays_in

WORKING = (1, 2, 3, 4, 5)


def duties(found):
    return [(d.out, d.back, d.km, d.kwh) for d in found.day_types[0].all_duties()]


@pytest.mark.parametrize(
    "text",
    [
        "N° de service voiture;Jours;Ligne;Départ;Heure d'arrivée;Kilométrage;Consommation\n"
        "1;Lundi au vendredi;7;6h00;9h30;60,5;70",
        "Omloop;Dagsoort;Lijn;Vertrektijd;Aankomsttijd;Afstand (km);Verbruik\n"
        "1;ma t/m vr;7;06:00;09:30;60,5;70",
        "Servicio;Tipo de día;Línea;Hora de llegada;Hora de salida;Kilómetros;Consumo (Wh)\n"
        "1;L-V;7;09:30;06:00;60,5;70000",
        "Duty,Days,Line,Start (s),End (s),km,Energy used,Energy left (kWh),Range (km)\n"
        "1,MTWTF--,7,21 600,34200,60.5,70,200,150",
        "Duty,Days,Line,Out (minutes after midnight),Back,Odometer km,km,kWh,Energy (%)\n"
        "1,12345,7,360,570,88000,60.5,70,20",
        "Duty,Days,Line,Out (decimal hours),Back,Headway,km,kWh,Remark\n"
        "1,1-5,7,6,9.50,10,60.5,70,charge first",
    ],
)
def test_headers_and_their_units(take, text):
    found = take(text)
    assert duties(found) == [(360, 570, 60.5, 70)]
    assert (found.day_types[0].weekdays, found.day_types[0].duties[0].route) == (WORKING, "7")


@pytest.mark.parametrize(
    ("names", "days"),
    [
        ("MTWThF|SaSu", (6, 7)),
        ("MTWTF|-----S-", (6,)),
        ("MTWTF|......S", (7,)),
        ("MTWTFS", (*WORKING, 6)),
        ("MoTuWe", (1, 2, 3)),
        ("LMMJV", WORKING),
        ("LMXJV|S", (6,)),
        ("YYYYYNN", WORKING),
        ("1-5|67", (6, 7)),
        ("SX|SO", (6,)),
        ("Mo-Fr|So", (7,)),
        ("Lu-Ve|Sa-Di", (6, 7)),
        ("Mo|Di-Do", (2, 3, 4)),
        ("Lunes a viernes|Do", (7,)),
        ("Dimanches et jours fériés", (7,)),
        ("Sábados y domingos", (6, 7)),
        ("Fin de semana", (6, 7)),
        ("Zon- en feestdagen", (7,)),
        ("Daily except Sunday", (*WORKING, 6)),
        ("sauf samedi et dimanche", WORKING),
    ],
)
def test_day_codes_are_read_in_the_language_of_those_beside_them(names, days):
    *others, name = names.split("|")
    assert weekdays_in(name, others) == (days, True)


@pytest.mark.parametrize("name", ["MTh", "school", "12", "Winter", "must", "S"])
def test_other_names_are_no_days(name):
    assert weekdays_in(name) == ((), False)


def test_days_are_found_under_an_unknown_header(take):
    found = take("Variante,Out,Back\nMo-Fr,6:00,9:00\nSa,7:00,9:00")
    assert [kind.weekdays for kind in found.day_types] == [WORKING, (6,)]


def test_a_time_beside_a_stamp_that_agrees_is_no_question(take):
    text = "Start time,End time,Start,End\n06:00,09:30,2026-06-01 06:00,2026-06-01 {}"
    assert duties(take(text.format("09:30"))) == [(360, 570, None, None)]
    with pytest.raises(Question, match="could be 'back'"):
        take(text.format("10:00"))


def test_a_headway_column_makes_headways_only_of_rows_that_are_spans(take):
    head = "Route,Start,End,Headway,Duration\n"
    trips = take(head + "7,6:00,6:40,,40\n7,6:10,6:50,10,40\n7,6:25,7:05,15,40")
    assert [out for out, *_ in duties(trips)] == [360, 370, 385]
    assert len(duties(take(head + "7,6:00,7:00,10,60\n7,7:00,8:00,20,60"))) == 9


PLAN = [
    "1,depot,A,6:00,7:00,rit,20,25",
    "1,A,A,7:00,7:20,idle,0,0.1",
    "1,A,depot,7:20,8:00,rit,10,15",
    "1,depot,depot,8:00,8:30,{},0,-60",
    "1,depot,A,8:30,9:30,rit,20,25",
]


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(("word", "given"), [("opladen", ()), ("Idle", ()), ("P4", ("p4",))])
def test_charging_and_standing_at_the_depot_part_a_bus_s_duties(take, order, word, given):
    text = "\n".join(["Omloop,Van,Naar,Start,Eind,Soort,km,kWh", *PLAN[::order]]).format(word)
    assert duties(take(text, at_depot=given)) == [(360, 480, 30, 40), (510, 570, 20, 25)]
    if given:
        with pytest.raises(InputError, match="--at-depot"):
            take(text)


def test_runs_to_and_from_the_depot_are_added_except_at_the_piles(take):
    trips = "Block,From,To,Dep,Arr,km,kWh\n1,A,B,6:00,7:00,20,30\n1,B,A,7:15,8:00,20,30"
    assert duties(take(trips, depot_km=5)) == [(345, 495, 50, 75)]
    assert duties(take(trips, depot_km=5, depot_min=10, charge_at=["B"])) == [
        (350, 420, 25, 37.5),
        (435, 490, 25, 37.5),
    ]
    assert duties(take("Out,Back,km\n6:00,8:00,40", depot_min=6)) == [(354, 486, 44, None)]
    headways = take("From,Until,Every,Duration,km\n6:00,7:00,30,50,20", depot_min=6)
    assert duties(headways) == [(354, 416, 24, None), (384, 446, 24, None)]


def test_a_gap_too_short_for_both_runs_is_no_break(take):
    text = "Block,Dep,Arr,km\n1,6:00,7:00,20\n1,8:05,9:00,20"
    assert duties(take(text, depot_km=10, depot_min=35)) == [(325, 575, 60, None)]


def test_a_tables_questions_come_at_once_and_distances_add_up(take):
    text = "Start A,Start B,Service km,Dead km\n6:00,6:10,40,5"
    with pytest.raises(Question) as asked:
        take(text, columns={"back": ""})
    assert [one.choices[-1:] for one in asked.value.all] == [("km=3+4",), ("out=2: Start B",), ()]
    found = take(text, columns={"back": "", "out": "1", "km": "3+4"}, duration_min=120)
    assert duties(found) == [(360, 480, 45, None)]


@pytest.mark.parametrize(
    ("row", "sign"),
    [
        ("6:00,8:00,40000,", "km/h"),
        ("6:00,18:00,0.2,", "km/h"),
        ("6:00,18:00,220,40", "kWh per km"),
        ("6:00,8:00,30,310", "kWh per km"),
        ("6:00,8:00,,50000", "kWh an hour"),
        ("6:00,8:00,40,50", None),
    ],
)
def test_what_no_bus_can_drive_is_objected_to(take, row, sign):
    objections = take(f"Out,Back,km,kWh\n{row}").objections
    assert [sign in text for text in objections] == [True] * bool(sign)
