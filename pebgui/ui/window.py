"""The main window: it polls the desk, and holds the frame and the screens together."""

from PySide6.QtCore import QByteArray, QSize, Qt, QTimer
from PySide6.QtGui import QCloseEvent, QIcon, QResizeEvent
from PySide6.QtWidgets import QMainWindow, QWidget

from pebgui.domain.desk import Workspace
from pebgui.ui.context import Context
from pebgui.ui.frame.banner import Banner, HoldStrip
from pebgui.ui.frame.faults import ErrorCollector
from pebgui.ui.frame.files import leaving_dialog
from pebgui.ui.frame.header import Header
from pebgui.ui.frame.menus import MenuBar
from pebgui.ui.frame.rail import Rail
from pebgui.ui.frame.screen_stack import ScreenStack
from pebgui.ui.frame.service_strip import ServiceStrip
from pebgui.ui.frame.sound import Sounder
from pebgui.ui.frame.stop_overlay import show_stop_overlay
from pebgui.ui.frame.toasts import Toasts
from pebgui.ui.kit.dialogs import Dialog
from pebgui.ui.kit.icons import FOLDER
from pebgui.ui.kit.style import apply_theme
from pebgui.ui.kit.text import tr
from pebgui.ui.kit.theme import DARK, LIGHT, Tone
from pebgui.ui.kit.widgets import Page, column, row
from pebgui.ui.registry import SCREENS
from pebgui.ui.wording import PRIORITIES

POLL_MS = 250
USUAL_SIZE = QSize(1600, 940)


class MainWindow(QMainWindow):
    def __init__(self, workspace: Workspace, faults: ErrorCollector | None = None) -> None:
        super().__init__()
        context = self.context = Context(workspace, self)
        apply_theme(self, DARK if context.preferences.value("theme") == "dark" else LIGHT)
        self.header, self.banner, self.hold = Header(context), Banner(context), HoldStrip(context)
        self.service_strip, self._path = ServiceStrip(context), context.desk.path
        self.rail, self.stack = Rail(SCREENS), ScreenStack(context, SCREENS)
        self.toasts, self.sounder = Toasts(self), Sounder(context)
        self._menus, self._faults = MenuBar(context, self.sounder), faults
        self.setMenuBar(self._menus)
        self._leaving: Dialog | None = None
        self._may_close = self._fills_screen = False
        body = QWidget()
        screens = row(self.rail, self.stack, gap=0)
        strips = self.banner, self.service_strip, self.hold
        body.setLayout(column(self.header, *strips, screens, gap=0))
        self.setCentralWidget(body)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.NoContextMenu)
        self.setWindowIcon(QIcon(str(FOLDER / "app.svg")))
        self.setMinimumSize(900, 480)
        self._connect()
        self._restore_geometry()
        self._timer = QTimer(self, interval=POLL_MS)
        self._timer.timeout.connect(self.tick)
        self._timer.start()
        self.show_screen("overview")
        self.stack.setFocus()
        self.tick()

    def _connect(self) -> None:
        context = self.context
        context.may_leave = self._may_leave
        context.notified.connect(self.toasts.add)
        context.screen_wanted.connect(self.show_screen)
        context.bus_wanted.connect(self._show_bus)
        context.pile_wanted.connect(self._show_pile)
        context.depot_opened.connect(self._start_over)
        self.rail.chosen.connect(self.show_screen)
        self._menus.quit_wanted.connect(self.close)
        self._menus.acknowledge_wanted.connect(self.banner.acknowledge_shown)
        self._menus.search_wanted.connect(self._start_search)
        self._menus.full_screen_wanted.connect(self._switch_full_screen)

    def present(self) -> None:
        """Show it as it was left, or the first time as large as a small screen allows."""
        if self._fills_screen:
            self.showMaximized()
        else:
            self.show()
        self.stack.load_ahead()

    def tick(self) -> None:
        for text in self._faults.take() if self._faults else ():
            self.context.notify(text, Tone.ALARM)
        self.context.poll()
        parts = self.header, self.banner, self.service_strip, self.hold, self._menus, self.sounder
        for part in parts:
            part.tick()
        self.banner.setVisible(not self.context.desk.lost)
        show_stop_overlay(self.context, self.header.stop)
        live = self.context.live
        new = [alarm for alarm in live.snapshot.alarms if alarm.needs_attention] if live else []
        active = [alarm.priority for alarm in new if alarm.active]
        worst = PRIORITIES[min(active)].tone if active else Tone.MUTED
        self.rail.buttons["alarms"].show_badge(len(new), worst)
        # Qt takes [*] in a title for its own placeholder, unless it is doubled.
        name = self.context.depot.site.name.replace("[*]", "[*][*]")
        self.setWindowTitle(f"{name} – {self.header.source.text()} – pebgui")

    def show_screen(self, key: str) -> Page:
        try:
            return self.stack.show_page(key)
        finally:
            if button := self.rail.buttons.get(self.stack.key):
                button.setChecked(True)

    def _start_search(self) -> None:
        self.stack.pages[self.stack.key].start_search()
        self.stack.reveal_focus()

    def _switch_full_screen(self) -> None:
        self.setWindowState(self.windowState() ^ Qt.WindowState.WindowFullScreen)

    def shut(self) -> None:
        """Close without a question."""
        if not self._may_close:
            self._may_close = True
            self._timer.stop()
            self.context.preferences.setValue(self._geometry_key, self.saveGeometry())
            self.context.preferences.sync()
            self.context.leave_replay()
            self.stack.clear()
            self.close()

    def closeEvent(self, event: QCloseEvent) -> None:
        event.setAccepted(self._may_close)
        if self._may_close:
            return
        if self._leaving is None:
            self._leaving = leaving_dialog(self.context, self._unsaved(), tr("Quit"))
            self._leaving.finished.connect(self._answer_close)
        self._leaving.pop_up()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.toasts.place()

    def _answer_close(self, accepted: int) -> None:
        self._leaving = None
        if accepted:
            self.shut()

    def _unsaved(self) -> list[str]:
        pages = self.stack.pages
        return [e.title for e in SCREENS if e.key in pages and pages[e.key].unsaved()]

    def _may_leave(self) -> bool:
        unsaved = self._unsaved()
        if self.context.desk.simulation and not unsaved:
            return True
        return leaving_dialog(self.context, unsaved, tr("Leave this depot")).ask()

    def _start_over(self) -> None:
        """A depot that has only moved into a service stays on the screen that it showed."""
        before, self._path = self._path, self.context.desk.path
        key = self.stack.key if before == self._path else "overview"
        self.stack.clear()
        self.show_screen(key)

    def _show_bus(self, screen: str, bus: str) -> None:
        self.show_screen(screen).show_bus(bus)
        self.stack.reveal_focus()

    def _show_pile(self, pile: int) -> None:
        self.show_screen("overview").show_pile(pile)
        self.stack.reveal_focus()

    @property
    def _geometry_key(self) -> str:
        """The demo has a place of its own, so that it does not open exactly over the live depot."""
        return "layout/demo-window" if self.context.desk.is_demo else "layout/window"

    def _restore_geometry(self) -> None:
        saved = self.context.preferences.value(self._geometry_key)
        if not (isinstance(saved, QByteArray) and self.restoreGeometry(saved)):
            room = self.screen().availableSize()
            self.resize(USUAL_SIZE.boundedTo(room))
            self._fills_screen = self.size() != USUAL_SIZE
