"""What an operator's hands do to the window."""

from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QMenu

from pebgui.ui.kit.dialogs import Dialog

PATIENCE_MS = 60_000


def click(widget, point=None):
    assert widget.isVisible()
    assert widget.isEnabled()
    QTest.mouseClick(widget, Qt.MouseButton.LeftButton, pos=point or widget.rect().center())


def wait(qtbot, window, condition):
    def caught_up():
        window.tick()
        return bool(condition())

    qtbot.waitUntil(caught_up, timeout=PATIENCE_MS)


def run_until(qtbot, window, condition):
    """Let a simulated depot's time pass until the condition holds, then hold its clock again."""
    simulation = window.context.desk.simulation
    simulation.speed = 120
    wait(qtbot, window, condition)
    simulation.speed = 0


def open_menu():
    menu = QApplication.activePopupWidget()
    assert isinstance(menu, QMenu)
    return menu


def choose(menu, text):
    (action,) = [a for a in menu.actions() if a.text().partition("\t")[0] == text]
    assert action.isEnabled(), action.text()
    click(menu, menu.actionGeometry(action).center())


def menu_item(window, title, text):
    (menu,) = [m for m in window.findChildren(QMenu) if m.title().replace("&", "") == title]
    menu.popup(window.pos())
    choose(menu, text)


def overview(window):
    return window.show_screen("overview")


def tile(window, number):
    return next(tile for tile in overview(window).piles.grid.tiles if tile.number == number)


def tile_box(window, number):
    grid = overview(window).piles.grid
    return grid.boxes[grid.tiles.index(tile(window, number))]


def pile_item(window, number, text):
    click(overview(window).piles.grid, tile_box(window, number).center())
    choose(open_menu(), text)


def queue_row(window, bus):
    """Its cells by their headings."""
    table = overview(window).queue.table
    index = [row.bus.id for row in table.rows].index(bus)
    return dict(zip((c.title for c in table.records.columns), table.texts(index), strict=True))


def bus_item(window, bus, text):
    queue = overview(window).queue
    queue.show_bus(bus)
    last = queue.table.currentIndex().siblingAtColumn(queue.table.model().columnCount() - 1)
    click(queue.table.viewport(), queue.table.visualRect(last).center())
    choose(open_menu(), text)


def dialogs(window):
    return [dialog for dialog in window.findChildren(Dialog) if dialog.isVisible()]


def dialog(window):
    (only,) = dialogs(window)
    return only


def previewed(qtbot, window):
    panel = dialog(window).effect
    wait(qtbot, window, lambda: panel.preview)
    return panel


def confirm(qtbot, window):
    """Confirm the open dialog, and wait until its action has been taken."""
    click(dialog(window).confirm)
    wait(qtbot, window, lambda: not dialogs(window))
