"""The schedule's layout and its tools."""

from dataclasses import replace

from PySide6.QtCore import QPoint, QTimer
from PySide6.QtGui import QFontMetrics

from pebgui.domain.desk import Scene
from pebgui.domain.files import save_file
from pebgui.domain.records import Schedule
from pebgui.ui.acting.menus import bus_menu, pile_menu
from pebgui.ui.context import Context
from pebgui.ui.kit.dialogs import save_path
from pebgui.ui.kit.jobs import in_background
from pebgui.ui.kit.plot import Legend
from pebgui.ui.kit.text import tr
from pebgui.ui.kit.theme import MARGIN, font
from pebgui.ui.kit.widgets import Button, Card, Choice, row
from pebgui.ui.overview.buses import at_risk
from pebgui.ui.overview.moves import show_moves
from pebgui.ui.overview.power import price_runs
from pebgui.ui.scene_page import STAGGER_MS, ScenePage
from pebgui.ui.schedule.curves import BusPlot, StoragePlot
from pebgui.ui.schedule.gantt import ZOOM, Gantt
from pebgui.ui.schedule.lanes import Lanes
from pebgui.ui.schedule.marks import fill_legend
from pebgui.ui.schedule.summary import Summary
from pebgui.ui.wording import term


class ScheduleScreen(ScenePage):
    def __init__(self, context: Context) -> None:
        super().__init__(context, tr("Schedule"))
        self._drawn: Schedule | None = None
        self.gantt, self.legend, self.summary = Gantt(), Legend(), Summary()
        self.bus_plot, self.storage_plot = BusPlot(), StoragePlot()
        self.note.setText(tr("Ctrl+wheel zooms, dragging moves"))
        self._add_tools()
        chart = Card()
        chart.body.setSpacing(4)
        chart.body.addWidget(self.legend)
        for part, stretch in ((self.gantt, 14), (self.bus_plot, 4), (self.storage_plot, 4)):
            chart.body.addWidget(part, stretch)
        self.content.setLayout(row(chart, self.summary, gap=MARGIN))
        self._plots_due = QTimer(self, singleShot=True, interval=STAGGER_MS)
        self._plots_due.timeout.connect(self._draw_plots)
        self.gantt.span_changed.connect(self._draw_plots_soon)
        self.gantt.chosen.connect(self._draw_plots_soon)
        self.gantt.menu_wanted.connect(self._open_menu)

    def _add_tools(self) -> None:
        self.by = Choice(tr("By bus"), tr("By pile"))
        self.by.changed.connect(self._redraw)
        gantt = self.gantt
        self.zoom_out = Button("", lambda: gantt.zoom(1 / ZOOM), icon="minus", hint=tr("Zoom out"))
        self.zoom_in = Button("", lambda: gantt.zoom(ZOOM), icon="add", hint=tr("Zoom in"))
        self.whole = Button(tr("Whole plan"), lambda: gantt.show_span(0, float("inf")))
        hint = tr("Save all that the planner knew, as a file for `pebgui plan`.")
        self.export = Button(tr("Export case…"), self._export, icon="export", hint=hint)
        self.moves = Button(tr("Moves…"), lambda: show_moves(self.context), hint=term("move"))
        for tool in (self.by, self.zoom_out, self.zoom_in, self.whole, self.moves, self.export):
            self.tools.addWidget(tool)

    def lack(self, scene: Scene | None) -> tuple[str, str] | None:
        planless = scene is None or scene.schedule is None
        for tool in (self.zoom_out, self.zoom_in, self.whole, self.export):
            tool.disable_because(tr("There is no plan.") if planless else None)
        if scene and planless:
            return tr("There is no plan"), tr("Until there is one, the least laxity charges first.")
        return super().lack(scene)

    def draw(self, scene: Scene) -> None:
        if (schedule := scene.schedule) is None:
            return
        if schedule is not self._drawn:
            self._drawn = schedule
            self._draw_chart(scene, schedule)
            self.summary.draw(scene, schedule)
        self.gantt.show_now(scene.snapshot.at.timestamp())
        self.summary.tick(scene, schedule)

    def show_bus(self, bus: str) -> None:
        self.by.buttons[0].click()
        self.gantt.choose(bus)
        self.gantt.setFocus()

    def _draw_chart(self, scene: Scene, schedule: Schedule) -> None:
        gantt, lanes = self.gantt, Lanes(schedule, scene.snapshot, by_pile=self.by.index == 1)
        longest = max((bus.id for bus in schedule.case.buses), key=len, default="")
        width = QFontMetrics(font(12, strong=True)).horizontalAdvance(longest)
        gantt.names_width, gantt.zone = min(max(width + 30, 64), 180), scene.depot.site.zone
        fill_legend(self.legend, schedule.case, schedule.plan)
        gantt.show_lanes(lanes, price_runs(replace(scene, trend=())))
        if gantt.key not in lanes.keys and lanes.keys:
            likely = [gantt.bus, *at_risk(scene)]
            gantt.choose(next((bus for bus in likely if bus and bus in lanes.keys), lanes.keys[0]))

    def _redraw(self) -> None:
        self._drawn = None
        self.refresh()

    def _draw_plots_soon(self) -> None:
        if not self._plots_due.isActive():
            self._plots_due.start()

    def _draw_plots(self) -> None:
        if (scene := self.context.scene) and scene.schedule:
            self.bus_plot.draw(scene, scene.schedule, self.gantt.bus)
            self.storage_plot.draw(scene, scene.schedule)
            for plot in (self.bus_plot, self.storage_plot):
                plot.follow(self.gantt)

    def _open_menu(self, where: QPoint) -> None:
        if scene := self.context.scene:
            for bus in scene.snapshot.buses:
                if bus.id == self.gantt.key:
                    bus_menu(self.context, scene, bus).pop_up(where)
            for pile in scene.snapshot.piles:
                if pile.number == self.gantt.key:
                    pile_menu(self.context, scene, pile).pop_up(where)

    def _export(self) -> None:
        if (schedule := self._drawn) is None:
            return
        name = f"case-{schedule.made.astimezone(self.gantt.zone):%Y-%m-%d-%H%M}.json"
        if path := save_path(self, tr("Export the case"), name, tr("Planning case (*.json)")):
            written = in_background(
                lambda: save_file(path, schedule.case.model_dump_json().encode())
            )
            self.context.report(written, tr("The case is saved as {file}").format(file=path))
