import pytest
from PySide6.QtCore import QDate

from pebgui.domain.case import Strategy
from tests.review.test_studies import NoImports
from tests.ui.still import StillDesk, StillWorkspace


@pytest.fixture
def screen(open_window, demo):
    def open_on(**changes):
        desk = StillDesk(demo.but(**changes))
        desk.history = NoImports()
        page = open_window(StillWorkspace(desk)).show_screen("studies")
        page.day.setDate(QDate(2026, 1, 5))
        return page

    return open_on


def run(qtbot, page, prices):
    page.prices.setText(prices)
    page.run_button.click()
    assert not page.run_button.isEnabled()
    qtbot.waitUntil(page.run_button.isEnabled, timeout=200_000)


def test_the_price_study_fills_the_table_and_draws_the_chosen_row(qtbot, screen):
    page = screen()
    run(qtbot, page, "8000 4000")
    view = page.prices_view
    assert view.isVisible()
    assert [view.table.texts(row)[:2] for row in (0, 7)] == [
        ["", "Uncoordinated"],
        ["4,000", "Fast"],
    ]
    assert (view.table.current.strategy, view.table.current.storage_price) == (Strategy.FAST, 4000)
    assert max(view.soc.chart.curves[0].points[1]) == pytest.approx(100, abs=0.1)
    view.table.selectRow(0)
    assert view.load.chart.curves[0].name == "Uncoordinated"
    assert not view.soc.isVisible()
    page._context.settings_changed.emit()
    assert "settings have changed" in page.notice.label.text()


def test_the_size_study_says_when_storage_does_not_pay(qtbot, screen):
    page = screen()
    page.kind.setCurrentIndex(1)
    run(qtbot, page, "900000")
    assert page.sizing_view.conclusion.text() == "At 900,000 CNY a kWh, storage does not pay."
    page.kind.setCurrentIndex(0)
    assert not page.sizing_view.isVisible()
    assert not page.prices_view.isVisible()


def test_a_study_can_be_cancelled(screen):
    page = screen()
    page.run_button.click()
    page.job.cancel_button.click()
    assert page.run_button.isEnabled()
    assert not page.job.running


@pytest.mark.parametrize("text", ["cheap", "-5", "4,000", "1 2 3 4 5"])
def test_prices_that_cannot_be_read_start_nothing(screen, text):
    page = screen()
    page.prices.setText(text)
    page.run_button.click()
    assert not page.job.running
    assert "up to four prices" in page.notice.label.text()


def test_a_depot_with_nothing_to_study_says_why(qtbot, screen, demo):
    page = screen(timetable=type(demo.timetable)())
    run(qtbot, page, "")
    assert "no trips on 2026-01-05" in page.job.problem.label.text()
