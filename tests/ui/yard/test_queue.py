"""What the queue says of a yard's buses."""

from dataclasses import replace

from pebgui.domain.clock import DAY, MINUTE
from pebgui.domain.snapshot import (
    PileState,
    Place,
    Traits,
    Wait,
)
from pebgui.ui.overview.buses import doing, why_short
from tests.ui.operating import (
    click,
    overview,
    queue_row,
    tile,
)
from tests.ui.still import show


def test_a_bus_that_is_nearly_back_is_told_its_pile(window, yard):
    def away(minutes, pile):
        back = yard.snapshot.at + minutes * MINUTE
        return {"place": Place.AWAY, "arrives": back, "call_pile": pile}

    queue = overview(window).queue
    show(window, buses={"B03": away(90, 5), "B04": away(10, 7)})
    assert queue_row(window, "B04")["Status"] == "Back at 08:44, to plug in at pile 7"
    assert "B03" not in [row.bus.id for row in queue.table.rows]
    assert (
        window.banner.remedy.text() == "Next move: B01 to pile 1 at 08:40. Arriving: B04 to pile 7."
    )
    assert tile(window, 5).note[0] == "B03 arrives at 10:04"
    click(queue.which.buttons[2])
    assert [row.bus.id for row in queue.table.rows] == ["B04", "B03"]


def test_a_bus_that_leaves_full_and_short_is_not_said_to_wait_for_the_peak(yard):
    bus = replace(yard.snapshot.buses[0], short_kwh=9, laxity_min=300, wait=Wait.PEAK)
    causes = [why_short(replace(bus, target_soc=soc), yard) for soc in (1.0, 0.8)]
    assert causes == ["Even when full", "Waits to keep the peak down"]
    called = replace(bus, target_soc=1.0, wait=Wait.CALLED, call_pile=3)
    assert why_short(called, yard) == "Take it to pile 3 now"


def test_what_is_learnt_shows_only_where_it_stands_out(window):
    screen = overview(window)
    show(window, consumption=1.02)
    assert not screen.ready.reading.aside
    assert screen.queue.which.buttons[3].isHidden()
    show(window, consumption=1.3, buses={"B05": {"traits": Traits(1.2, capacity=0.8)}})
    assert "Consumption +30%" in screen.ready.reading.aside
    click(screen.queue.which.buttons[3])
    assert len(screen.queue.table.rows) == 1
    assert queue_row(window, "B05")["Status"].startswith("Uses 20% more · Holds 80% of its rating")


def test_a_spare_bus_is_not_said_to_have_a_trip(yard):
    ready = replace(yard.snapshot.buses[0], place=Place.PARKED, wait=Wait.READY)
    said = [doing(replace(ready, departs=at), yard) for at in (yard.snapshot.at, None)]
    assert said == ["Ready for its trip", "No trip is due"]


def test_a_bus_that_leaves_after_the_plan_ends_is_not_said_to_wait_for_one(yard):
    bus, now = replace(yard.snapshot.buses[0], place=Place.PLUGGED), yard.snapshot.at
    said = [doing(replace(bus, wait=Wait.NO_PLAN, departs=now + n * DAY), yard) for n in (0.5, 2)]
    assert said == ["Waits for a plan", "Charges nearer its trip"]


def test_a_bus_on_a_silent_pile_is_not_said_to_lack_one(yard):
    pile = replace(yard.snapshot.piles[0], state=PileState.OFFLINE)
    bus = replace(yard.snapshot.buses[0], place=Place.PLUGGED, pile=pile.number, wait=Wait.NO_PILE)
    scene = replace(yard, snapshot=replace(yard.snapshot, piles=(pile,)))
    assert doing(bus, scene) == f"Pile {pile.number} does not answer"
