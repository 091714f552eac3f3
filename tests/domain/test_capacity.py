from datetime import date

import pytest

from pebgui.domain.capacity import shortcomings
from pebgui.domain.circuit import Circuit
from pebgui.domain.crew import Crew
from pebgui.domain.depot import Bus, Pile, Storage
from pebgui.domain.timetable import DayType, Duty, Timetable
from pebgui.importing.depot_file import read_depot
from pebgui.importing.starter import blank_depot

MONDAY = date(2030, 1, 7)


def depot(piles=4, power_kw=100, min_kw=10, limit_kw=None, **settings):
    """Four buses that each need their whole 400 kWh between 20:00 and 06:00."""
    blank = blank_depot("Yard", "Europe/Berlin")
    duties = [Duty(id=str(n), out="06:00", back="20:00", kwh=400) for n in range(4)]
    bus = Bus(id="B", capacity_kwh=500, charge_efficiency=1)
    return blank.but(
        site=blank.site.but(grid_limit_kw=limit_kw),
        buses=[bus.but(id=f"B{n}") for n in range(4)],
        piles=[Pile(number=n + 1, power_kw=power_kw, min_kw=min_kw) for n in range(piles)],
        timetable=Timetable(day_types=[DayType(name="Daily", duties=duties)]),
        **settings,
    )


def cabinet(**limits):
    return {"circuits": [Circuit(name="A", piles=(1, 2, 3, 4), **limits)]}


def crew(start, end, moves_per_hour=12):
    shift = {"start": start, "end": end, "moves_per_hour": moves_per_hour}
    return {"piles": 2, "crew": Crew(shifts=[shift])}


def storage(capacity_kwh):
    battery = Storage(capacity_kwh=capacity_kwh, charge_kw=99, discharge_kw=99, min_soc=0)
    return {"limit_kw": 150, "storage": battery}


@pytest.mark.parametrize(
    ("enough", "too_little", "told"),
    [
        ({"power_kw": 40}, {"power_kw": 39}, "bus B0 leaves 10 kWh short on Tue 06:00"),
        ({"piles": 1, "power_kw": 160}, {"piles": 1, "power_kw": 159}, "too few piles"),
        ({"piles": 2}, {"piles": 0}, "no piles"),
        (
            {"limit_kw": 160},
            {"limit_kw": 159},
            "The grid limit of 159 kW, less the usual other load, is too low: from Mon 20:00 to "
            "Tue 06:00 the buses need 1,600 kWh, and can get at most 1,590.",
        ),
        (storage(100), storage(90), "grid limit of 150 kW"),
        (
            {"limit_kw": 180, "power_kw": 200},
            {"limit_kw": 180, "power_kw": 200, "min_kw": None},
            "piles that give no less than 200 kW",
        ),
        (cabinet(limit_kw=160), cabinet(limit_kw=159), "Circuit A lets too little through"),
        (cabinet(at_once=2), cabinet(at_once=1), "Circuit A"),
        (crew("05:00", "01:00"), crew("07:00", "19:00"), "4 buses must charge on 2 piles, and no"),
        (crew("00:00", "24:00", 0.2), crew("00:00", "24:00", 0.1), "can make only 1 move."),
    ],
)
def test_it_warns_only_past_the_limit_and_names_the_cause(enough, too_little, told):
    assert shortcomings(depot(**enough), MONDAY) == []
    (only,) = shortcomings(depot(**too_little), MONDAY)
    assert told in only


def test_buses_that_fit_one_pile_get_no_help_from_the_others():
    roomy = depot()
    tied = roomy.but(buses=[*(bus.but(piles=(2,)) for bus in roomy.buses[:3]), roomy.buses[3]])
    (only,) = shortcomings(tied, MONDAY)
    assert "the buses that fit only pile 2 need 1,200 kWh, and can get at most 1,000" in only


def test_circuits_that_nest_or_cross_are_not_counted_twice():
    def circuits(*each):
        made = [Circuit(name=name, piles=piles, limit_kw=kw) for name, piles, kw in each]
        return shortcomings(depot(circuits=made), MONDAY)

    assert circuits(("A", (1, 2), 80), ("B", (2, 3), 80), ("C", (3, 4), 80)) == []
    (only,) = circuits(("A", (1, 2), 70), ("B", (3, 4), 70), ("Feeder", (1, 2, 3, 4), 160))
    assert only.startswith("Circuits A, B let too little through")


def test_the_demo_gets_no_warning(demo):
    assert shortcomings(demo, MONDAY) == []


@pytest.mark.parametrize("name", ["redding", "redding-small", "island", "laquila"])
def test_depots_that_are_known_to_work_get_no_warning(reference, name):
    real = read_depot(reference / "depots" / f"{name}.toml")
    start, end = ("05:00", "23:00") if name.startswith("redding") else ("04:00", "01:00")
    yard = real.but(piles=[p.but(min_kw=10) for p in real.piles], crew=crew(start, end)["crew"])
    assert shortcomings(real, MONDAY) == shortcomings(yard, MONDAY) == []
