"""The alarms above the log."""

from PySide6.QtCore import Qt

from pebgui.domain.desk import Scene
from pebgui.ui.alarms.current import AlarmsCard
from pebgui.ui.alarms.log import LogCard
from pebgui.ui.context import Context
from pebgui.ui.kit.splitter import Splitter
from pebgui.ui.kit.widgets import column
from pebgui.ui.scene_page import ScenePage


class AlarmsScreen(ScenePage):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.alarms, self.log = AlarmsCard(context), LogCard(context)
        rows = Splitter(context.preferences, "alarms/rows", Qt.Orientation.Vertical)
        rows.share((self.alarms, 46), (self.log, 54))
        self.content.setLayout(column(rows))

    def draw(self, scene: Scene) -> None:
        self.alarms.draw(scene)

    def start_search(self) -> None:
        self.log.search.setFocus()
        self.log.search.selectAll()
