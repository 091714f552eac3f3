"""The crew's moves, on the screen and on paper."""

from datetime import UTC, datetime

from PySide6.QtPrintSupport import QPrinter

from pebgui.domain.clock import DAY, HOUR
from pebgui.domain.crew import Crew
from pebgui.domain.snapshot import (
    Place,
)
from pebgui.ui.history.pages import Pages
from pebgui.ui.overview.moves import shift_span
from tests.ui.operating import (
    click,
    dialog,
    overview,
    queue_row,
)
from tests.ui.still import show


def test_a_move_that_is_due_shows_in_the_queue(window, yard):
    show(
        window,
        at=yard.snapshot.at + 2 * HOUR,
        buses={"B01": {"place": Place.PLUGGED, "pile": 1, "departs": None}},
    )
    assert queue_row(window, "B01")["Status"] == "Take it off pile 1 now"
    assert overview(window).queue.moves.text() == "Moves: 1 now…"
    assert window.banner.remedy.text() == "Take B01 off pile 1 now."


def test_the_shifts_moves_are_listed_and_printed(window, tmp_path, monkeypatch):
    click(overview(window).queue.moves)
    moves = dialog(window)
    assert moves.about.text() == "The shift from 05:00 to 10:00."
    assert (len(moves.table.rows), moves.table.texts(0)) == (
        1,
        ["08:40", "B01", "Plug in at pile 1"],
    )
    click(moves.span.buttons[1])
    printer, sheets, draw = QPrinter(), [], Pages.table
    monkeypatch.setattr(Pages, "table", lambda *both: sheets.append(both[1]) or draw(*both))
    printer.setOutputFileName(str(tmp_path / "missing" / "moves.pdf"))
    moves.print_on(printer)
    assert "could not be opened" in moves.problem.label.text()
    printer.setOutputFileName(str(tmp_path / "moves.pdf"))
    moves.print_on(printer)
    assert sheets[0].rows[1] == ["10:30", "B01", "Take off pile 1", ""]
    assert (tmp_path / "moves.pdf").read_bytes().startswith(b"%PDF")


def test_without_a_crew_the_calls_are_the_moves(still_window, busy_scene):
    call = {"place": Place.PARKED, "pile": None, "call_pile": 9, "starts": busy_scene.snapshot.at}
    show(still_window, buses={"B01": {**call, "wait": None}})
    click(overview(still_window).queue.moves)
    table = dialog(still_window).table
    assert ["08:34", "B01", "Plug in at pile 9"] in map(table.texts, range(len(table.rows)))


def test_the_shift_is_the_one_that_is_on_or_the_next():
    crew = Crew(shifts=[{"start": "22:00", "end": "02:00", "moves_per_hour": 1, "weekdays": [5]}])
    friday = datetime(2030, 1, 11, 22, tzinfo=UTC)
    assert shift_span(crew, friday + 3 * HOUR, UTC) == (friday, friday + 4 * HOUR)
    assert shift_span(crew, friday + 4 * HOUR, UTC)[0] == friday + 7 * DAY
    assert shift_span(Crew(), friday, UTC) is None
