"""The overview's layout."""

from collections.abc import Callable

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QWidget

from pebgui.domain.desk import Scene
from pebgui.ui.acting.menus import peak_menu, site_menu
from pebgui.ui.context import Context
from pebgui.ui.kit.figure import Figure
from pebgui.ui.kit.menu import Menu
from pebgui.ui.kit.splitter import Splitter
from pebgui.ui.kit.text import tr
from pebgui.ui.kit.theme import MARGIN
from pebgui.ui.kit.widgets import column, row
from pebgui.ui.overview import figures
from pebgui.ui.overview.buses import at_risk
from pebgui.ui.overview.circuits import CircuitsCard
from pebgui.ui.overview.piles import PilesCard
from pebgui.ui.overview.power import PowerCard
from pebgui.ui.overview.queue import QueueCard
from pebgui.ui.overview.storage import StorageCard
from pebgui.ui.scene_page import STAGGER_MS, ScenePage
from pebgui.ui.wording import term

MANY_PILES = 30
NARROW = 1120
"""Below this width the two columns stand one under the other, and the window scrolls."""


class OverviewScreen(ScenePage):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.ready = Figure(tr("Buses ready"), term("ready"), clickable=True)
        site_hint = tr("The mark is the peak aimed at. Click to cap the site's power.")
        self.site = Figure(tr("Site power"), f"{term('limit')} {site_hint}", clickable=True)
        peak_hint = tr("Click to correct it.")
        self.peak = Figure(tr("Billing peak"), f"{term('peak')} {peak_hint}", clickable=True)
        self._figures = {
            self.ready: figures.readiness,
            self.site: figures.site_power,
            self.peak: figures.billing_peak,
            Figure(tr("Price now")): figures.price,
            Figure(tr("Cost today"), tr("Without the demand charge.")): figures.cost_today,
        }
        self.piles, self.queue = PilesCard(context), QueueCard(context)
        self.storage, self.power = StorageCard(context), PowerCard()
        self.circuits = CircuitsCard()
        saved = context.preferences
        self._left = Splitter(saved, "overview/rows", Qt.Orientation.Vertical)
        self._left.share((self.piles, 44), (self.queue, 56))
        right = QWidget()
        stack = column(self.storage, self.circuits, self.power, gap=MARGIN)
        stack.setStretch(2, 1)
        right.setLayout(stack)
        self._columns = Splitter(saved, "overview/columns", Qt.Orientation.Horizontal)
        self._columns.share((self._left, 67), (right, 33))
        layout = column(row(*self._figures, gap=MARGIN), self._columns, gap=MARGIN)
        layout.setStretch(1, 1)
        self.content.setLayout(layout)
        self._queue_due = QTimer(self, singleShot=True, interval=STAGGER_MS)
        self._queue_due.timeout.connect(self._draw_queue)
        self.ready.clicked.connect(self._show_next_at_risk)
        self.site.clicked.connect(lambda: self._open_menu(self.site, site_menu))
        self.peak.clicked.connect(lambda: self._open_menu(self.peak, peak_menu))

    def draw(self, scene: Scene) -> None:
        for figure, read in self._figures.items():
            unknown = figure is self.ready and self.context.outdated
            figure.show_reading(figures.WITHOUT_CONTROL if unknown else read(scene))
        for card in (self.piles, self.storage, self.circuits, self.power):
            card.draw(scene)
        if len(scene.snapshot.piles) > MANY_PILES and self.queue.table.rows:
            self._queue_due.start()
        else:
            self._draw_queue()

    def _draw_queue(self) -> None:
        if scene := self.context.scene:
            self.queue.draw(scene)

    def show_bus(self, bus: str) -> None:
        self.queue.show_bus(bus)

    def show_pile(self, pile: int) -> None:
        self.piles.grid.show_pile(pile)

    def start_search(self) -> None:
        self.queue.search.setFocus()
        self.queue.search.selectAll()

    def _open_menu(self, figure: Figure, make: Callable[[Context, Scene], Menu]) -> None:
        if scene := self.context.scene:
            make(self.context, scene).pop_up(figure.mapToGlobal(figure.rect().bottomLeft()))

    def _show_next_at_risk(self) -> None:
        if self.context.scene and (short := list(at_risk(self.context.scene))):
            chosen = self.queue.table.current
            after = short.index(chosen.bus.id) + 1 if chosen and chosen.bus.id in short else 0
            self.show_bus(short[after % len(short)])

    def resizeEvent(self, event: QResizeEvent) -> None:
        narrow = self.width() < NARROW
        self._columns.turn(Qt.Orientation.Vertical if narrow else Qt.Orientation.Horizontal)
        self._left.setMinimumHeight(500 if narrow else 0)
