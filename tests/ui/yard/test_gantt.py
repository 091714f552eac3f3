"""A yard's plan on the schedule."""

from PySide6.QtCore import QPoint

from pebgui.ui.schedule.gantt import ROW
from pebgui.ui.schedule.lanes import Lanes, StretchKind, bus_soc
from pebgui.ui.schedule.marks import describe


def test_the_chart_shows_the_hold_the_power_the_moves_and_the_hours_without_crew(yard):
    lanes = Lanes(yard.schedule, yard.snapshot, by_pile=False)
    told = [describe(stretch, yard.depot.site.zone) for stretch in lanes[0].stretches]
    assert told[2:] == [
        "08:40–10:30  B01 is on pile 1, and takes 20 kWh in all",
        "08:50–09:00  B01 takes 60 kW on pile 1",
        "09:05–09:10  B01 takes 120 kW on pile 1",
        "10:45–11:00  B01 heats or cools itself at 12 kW",
        "08:40  The crew plugs B01 in at pile 1",
        "10:30  The crew takes B01 off pile 1",
    ]
    case = yard.schedule.case
    assert lanes.unstaffed == [(case.time_of(25).timestamp(), case.time_of(case.steps).timestamp())]
    (held,) = Lanes(yard.schedule, yard.snapshot, by_pile=True)[1].stretches
    assert (held.kind, held.bus, held.end_s - held.start_s) == (StretchKind.PLUGGED, "B02", 9000)


def test_the_bar_is_as_high_as_the_power(qapp, window, yard):
    gantt = window.show_screen("schedule").gantt
    gantt.show_span(0, 3600)
    image = gantt.viewport().grab().toImage()

    def colour(step, above_middle):
        x = gantt.x_of(yard.schedule.case.time_of(step + 0.4).timestamp())
        return image.pixelColor(QPoint(x, gantt.y_of(0) + ROW // 2 - above_middle))

    assert colour(4, -5) == colour(7, -5) == colour(7, 5)
    assert colour(4, 5) == colour(6, -5) != colour(7, 5)


def test_the_soc_follows_the_power_and_the_preconditioning(yard):
    case = yard.schedule.case
    socs = dict(bus_soc(case, yard.schedule.plan, case.buses[0]))
    assert [round(socs[step], 3) for step in (4, 6, 7, 8, 27, 30)] == [
        0.5,
        0.6,
        0.6,
        0.7,
        0.7,
        0.67,
    ]
