"""The base of the screens that draw a scene, live or recorded."""

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QStackedWidget, QWidget

from pebgui.domain.desk import Scene
from pebgui.ui.context import Context
from pebgui.ui.kit.text import tr
from pebgui.ui.kit.widgets import EmptyState, Page

STAGGER_MS = 60
"""The heavy parts of a screen are redrawn this far apart, which keeps each frame short."""


class ScenePage(Page):
    """It draws only while it can be seen, and never leaves an old scene standing."""

    def __init__(self, context: Context, title: str = "") -> None:
        super().__init__(title)
        self.context = context
        self.empty = EmptyState("", icon="clock")
        self._stack = QStackedWidget()
        self._stack.addWidget(self.empty)
        self.content = QWidget()
        self._stack.addWidget(self.content)
        self.body.addWidget(self._stack)
        context.scene_changed.connect(self.refresh)

    def draw(self, scene: Scene) -> None:
        raise NotImplementedError

    def lack(self, scene: Scene | None) -> tuple[str, str] | None:
        """The title and text of the empty state, if there is nothing to draw."""
        if scene:
            return None
        if self.context.replaying:
            return tr("Nothing was recorded at this time"), tr("Control was not running.")
        return tr("Reading the devices"), tr("The depot appears after the first control cycle.")

    def refresh(self) -> None:
        if not self.isVisible():
            return
        scene = self.context.scene
        if lack := self.lack(scene):
            self.empty.title.setText(lack[0])
            self.empty.text.setText(lack[1])
            self._stack.setCurrentWidget(self.empty)
        elif scene:
            self._stack.setCurrentWidget(self.content)
            self.draw(scene)

    def showEvent(self, event: QShowEvent) -> None:
        self.refresh()
