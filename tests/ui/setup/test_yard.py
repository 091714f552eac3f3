import pytest

from pebgui.domain.circuit import Circuit
from pebgui.domain.crew import Crew, Shift
from pebgui.ui.setup import notation
from pebgui.ui.setup.new_depot import NewDepotDialog
from tests.ui.setup.test_screens import saved
from tests.ui.still import StillDesk, StillWorkspace


@pytest.fixture
def site(open_window, demo):
    circuits = [
        Circuit(name="A", piles=(1, 2, 3), limit_kw=300),
        Circuit(name="B", piles=(4,), limit_kw=120),
    ]
    buses = [demo.buses[0].but(piles=(2, 3)), *demo.buses[1:]]
    desk = StillDesk(demo.but(circuits=circuits, buses=buses))
    return open_window(StillWorkspace(desk)).show_screen("site")


def write(site, section, cells):
    """By row and the field's key."""
    model = site.sections[section].grid.model
    keys = [field.key for field in model.fields]
    model.write({(row, keys.index(key)): text for (row, key), text in cells.items()})


def remove_pile(site, row):
    site.sections["piles"].grid.view.selectRow(row)
    site.sections["piles"].grid.remove()


def test_ranges_of_piles_read_back_in_their_order():
    assert notation.RANGES.read("7, 1 - 3") == (7, 1, 2, 3)
    assert notation.RANGES.show((7, 1, 2, 3)) == "7, 1-3"
    for text in ("3-1", "1-", "-1", "one", "1-999999999"):
        with pytest.raises(ValueError, match="such as 1-3"):
            notation.RANGES.read(text)


def test_a_yard_is_described_on_the_site_screen(site, until):
    write(site, "piles", {(0, "min_kw"): "10"})
    bus = {"max_soc": "90", "precondition_kw": "20", "precondition_min": "30"}
    write(site, "fleet", {(1, key): text for key, text in bus.items()})
    site.sections["circuits"].grid.add()
    write(site, "circuits", {(2, "piles"): "5-7", (2, "at_once"): "1", (2, "limit_kw"): ""})
    site.sections["crew"].present.click()
    write(site, "crew", {(0, "end"): "01:00", (0, "weekdays"): "Sat-Sun"})
    depot = saved(site, until)
    assert [pile.min_kw for pile in depot.piles[:2]] == [10, None]
    assert [getattr(depot.buses[1], key) for key in bus] == [0.9, 20, 30]
    assert depot.circuits[2] == Circuit(name="B2", piles=(5, 6, 7), at_once=1)
    shift = Shift(start="05:00", end="01:00", moves_per_hour=12, weekdays=(6, 7))
    assert depot.crew == Crew(move_cost=4, shifts=[shift])


@pytest.mark.parametrize(
    ("section", "key", "text", "told"),
    [
        ("circuits", "piles", "1, 99", "Circuit A names pile 99, which does not exist"),
        ("circuits", "limit_kw", "", "Circuits: Row 1, circuit A needs limit_kw or at_once"),
        ("crew", "start", "dawn", "Crew: Row 1, From: write a time, such as 06:30"),
        ("crew", "start", "25:00", "Crew: Row 1, From: must be at most 24:00"),
        ("piles", "min_kw", "500", "Piles: Row 1, pile 1: min_kw is more than its 117 kW"),
    ],
)
def test_a_fault_says_where_it_is(site, section, key, text, told):
    site.sections["crew"].present.click()
    write(site, section, {(0, key): text})
    assert site.problem.label.text() == told
    assert not site.save_button.isEnabled()


def test_circuits_and_buses_follow_piles_that_are_renumbered_or_removed(site, until):
    write(site, "piles", {(1, "number"): "5", (4, "number"): "2"})
    assert site.sections["circuits"].grid.model.cell(0, 1).text == "1, 5, 3"
    depot = saved(site, until)
    assert (depot.circuits[0].piles, depot.buses[0].piles) == ((1, 5, 3), (5, 3))
    remove_pile(site, 3)
    remove_pile(site, 2)
    depot = saved(site, until)
    assert [(c.name, c.piles) for c in depot.circuits] == [("A", (1, 5))]
    remove_pile(site, 1)
    assert "B01 is to fit pile 5" in site.problem.label.text()


def test_a_limit_that_is_too_low_is_warned_of_and_still_saved(site, retype, until):
    notes = []
    site.context.notified.connect(lambda text, tone: notes.append(text))
    limit = site.sections["site"].form.inputs["grid_limit_kw"]
    retype(limit, "300")
    until(lambda: "grid limit of 300 kW" in site.outlook.label.text())
    assert saved(site, until).site.grid_limit_kw == 300
    until(lambda: any("cannot serve its timetable" in note for note in notes))
    retype(limit, "1500")
    until(site.outlook.isHidden)


def test_a_new_depot_is_a_yard_unless_it_is_told_otherwise(window, retype):
    flow = NewDepotDialog(window.context)
    depot, inputs = flow.draft(), flow.steps[3].form.inputs
    assert len(depot.piles) == len(depot.buses)
    assert all(pile.modulates for pile in depot.piles)
    assert [(shift.start, shift.end) for shift in depot.crew.shifts] == [(300, 1380)]
    assert inputs["cabinet_kw"].isHidden()
    retype(inputs["cabinet_piles"], "4")
    assert not inputs["cabinet_kw"].isHidden()
    for key in ("parking", "one_at_a_time"):
        inputs[key].setCurrentIndex(1)
    depot = flow.draft()
    assert [(c.piles, c.at_once) for c in depot.circuits[1:]] == [((5, 6, 7, 8), 1), ((9, 10), 1)]
    assert depot.buses[6].piles == (7,)
    for key in ("parking", "modulated", "drivers_plug_in"):
        inputs[key].setCurrentIndex(inputs[key].count() - 1)
    depot = flow.draft()
    assert (len(depot.piles), depot.piles[0].min_kw, depot.crew) == (5, None, None)
