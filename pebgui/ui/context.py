"""What every screen is given: the open depot, who is at the desk, and the window's services."""

import getpass
from collections.abc import Callable
from concurrent.futures import Future
from datetime import UTC, date, datetime
from typing import TypeVar

from PySide6.QtCore import QObject, QSettings, Signal
from PySide6.QtWidgets import QApplication, QWidget

from pebgui.domain.actions import Action
from pebgui.domain.depot import Depot
from pebgui.domain.desk import Desk, Scene, Workspace
from pebgui.domain.home import home
from pebgui.ui.kit.jobs import in_background, when_done
from pebgui.ui.kit.text import tr
from pebgui.ui.kit.theme import Tone
from pebgui.ui.supervisor import UnlockDialog

T = TypeVar("T")


class Context(QObject):
    depot_opened = Signal()
    """Another file is open. The window throws all screens away and builds them anew."""
    settings_changed = Signal()
    """`depot` is another object."""
    scene_changed = Signal()
    """`scene` is another object: a live one, or in replay a recorded one."""
    live_changed = Signal()
    """`live` is another object, also during replay."""
    replay_changed = Signal()
    operator_changed = Signal()
    notified = Signal(str, str)
    screen_wanted = Signal(str)
    bus_wanted = Signal(str, str)
    pile_wanted = Signal(int)

    def __init__(self, workspace: Workspace, window: QWidget) -> None:
        super().__init__(window)
        self.workspace = workspace
        self.window = window
        self.desk: Desk = workspace.desk
        self.depot: Depot = self.desk.depot
        self.live: Scene | None = self.desk.scene()
        self.replay_bar: QWidget | None = None
        self.preferences = QSettings(str(home() / "window.ini"), QSettings.Format.IniFormat, self)
        self.may_leave: Callable[[], bool] = lambda: True
        self._recorded: Scene | None = None
        self._was_lost = False

    @property
    def scene(self) -> Scene | None:
        """What the operator's screens draw."""
        return self._recorded if self.replaying else self.live

    def now(self) -> datetime:
        """By the depot's clock, which in a simulation is not the PC's."""
        return self.live.snapshot.at if self.live else datetime.now(UTC)

    def today(self) -> date:
        return self.now().astimezone(self.depot.site.zone).date()

    def poll(self) -> None:
        """Catch up with the desk. The window calls it on a timer."""
        if self.workspace.desk is not self.desk:
            self.leave_replay()
            self.desk = self.workspace.desk
            self.depot, self.live = self.desk.depot, None
            self.depot_opened.emit()
        if self.desk.depot is not self.depot:
            self.depot = self.desk.depot
            self.settings_changed.emit()
        if (scene := self.desk.scene()) is not self.live:
            self.live = scene
            self.live_changed.emit()
            if not self.replaying:
                self.scene_changed.emit()
        if (is_lost := bool(self.desk.lost)) != self._was_lost:
            self._was_lost = is_lost
            self.scene_changed.emit()

    @property
    def outdated(self) -> bool:
        """The screens show the last scene of a control that no longer runs."""
        return bool(self.desk.lost) and not self.replaying

    @property
    def operator(self) -> str:
        """Never empty, so that no action has to wait for a name."""
        return str(self.preferences.value("operator") or _account_name())

    def set_operator(self, name: str) -> None:
        self.preferences.setValue("operator", name.strip())
        self.lock()

    @property
    def unlocked(self) -> bool:
        """Whether the supervisor's passphrase has been given, and still counts."""
        return self.desk.supervisor.unlocked

    def require_supervisor(self) -> bool:
        """Whether settings may be changed. It asks for the passphrase, if there is one."""
        if self.desk.depot.policy.supervisor_hash is None or self.unlocked:
            return True
        parent = QApplication.activeModalWidget() or self.window
        if not UnlockDialog(parent, self.desk.supervisor).ask():
            return False
        self.operator_changed.emit()
        return True

    def lock(self) -> None:
        if self.unlocked:
            self.desk.supervisor.lock()
        self.operator_changed.emit()

    def notify(self, text: str, tone: Tone = Tone.NORMAL) -> None:
        """A note in the window's corner. A warning or an alarm stays until it is dismissed."""
        self.notified.emit(text, tone.value)

    def report(
        self,
        future: Future[T],
        success: str = "",
        then: Callable[[T], object] | None = None,
        failed: Callable[[str], object] | None = None,
        owner: QObject | None = None,
    ) -> None:
        """Tell the user how it ended. Nothing is called if `owner` is gone by then."""

        def succeed(result: T) -> None:
            self.poll()
            if success:
                self.notify(success)
            if then:
                then(result)

        def fail(message: str) -> None:
            self.notify(message, Tone.ALARM)

        when_done(owner or self, future, succeed, failed or fail)

    def act(self, action: Action, success: str = "") -> None:
        self.report(self.desk.act(action), success)

    def configure(
        self,
        depot: Depot,
        success: str = "",
        then: Callable[[None], object] | None = None,
        failed: Callable[[str], object] | None = None,
        owner: QObject | None = None,
        base: Depot | None = None,
    ) -> bool:
        """Store settings in the operator's name. False if the supervisor did not allow it.

        `base` is what the edit began from, if that was before the settings now on the screens.
        """
        base = base or self.depot
        if not self.require_supervisor():
            return False
        stored = self.desk.configure(depot, self.operator, base)
        self.report(stored, success or tr("The settings are saved."), then, failed, owner)
        return True

    def change_depot(
        self, change: Callable[[Workspace], None], failed: Callable[[str], object] | None = None
    ) -> bool:
        """Open or create a depot in the background. False if the user would rather stay."""
        if not self.may_leave():
            return False
        workspace = self.workspace
        self.report(in_background(lambda: change(workspace)), failed=failed)
        return True

    def show_screen(self, key: str) -> None:
        self.screen_wanted.emit(key)

    def show_bus(self, bus: str, screen: str = "overview") -> None:
        self.bus_wanted.emit(screen, bus)

    def show_pile(self, pile: int) -> None:
        self.pile_wanted.emit(pile)

    @property
    def replaying(self) -> bool:
        return self.replay_bar is not None

    def enter_replay(self, bar: QWidget) -> None:
        """The window frames its screens, puts `bar` under them, and deletes it on leaving."""
        self.leave_replay()
        self.replay_bar, self._recorded = bar, None
        self.replay_changed.emit()
        self.scene_changed.emit()

    def show_recorded(self, scene: Scene | None) -> None:
        """None is a gap in the record."""
        if self.replaying and scene is not self._recorded:
            self._recorded = scene
            self.scene_changed.emit()

    def leave_replay(self) -> None:
        if bar := self.replay_bar:
            self.replay_bar = self._recorded = None
            bar.hide()
            bar.deleteLater()
            self.replay_changed.emit()
            self.scene_changed.emit()


def _account_name() -> str:
    try:
        return getpass.getuser()
    except (OSError, KeyError, ImportError):
        return tr("Operator")
