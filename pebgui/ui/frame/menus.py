"""The menu bar. Everything that the mouse can do has a place here or a key."""

import pkgutil
from collections.abc import Callable
from functools import partial

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QMenuBar

from pebgui.domain.actions import OverrideKind
from pebgui.domain.simulation import DisturbanceKind
from pebgui.ui.acting import commands, entries, limits, overrides
from pebgui.ui.acting.in_force import OverridesDialog
from pebgui.ui.context import Context
from pebgui.ui.frame import files, help
from pebgui.ui.frame.people import OperatorDialog, StrategyDialog, change_passphrase
from pebgui.ui.frame.simulation import SPEEDS, TROUBLES, TroubleDialog, speed_name
from pebgui.ui.frame.sound import Sounder
from pebgui.ui.frame.stop_overlay import STOP_KEYS
from pebgui.ui.kit.menu import Menu
from pebgui.ui.kit.style import apply_theme
from pebgui.ui.kit.text import literal, tr
from pebgui.ui.kit.theme import DARK, LIGHT, theme
from pebgui.ui.overview.moves import show_moves
from pebgui.ui.registry import FILE_COMMANDS, SCREENS


class MenuBar(QMenuBar):
    """It acts through the context, and signals what only the window's other parts can do."""

    quit_wanted = Signal()
    acknowledge_wanted = Signal()
    search_wanted = Signal()
    full_screen_wanted = Signal()

    def __init__(self, context: Context, sounder: Sounder) -> None:
        super().__init__()
        self._context, self._sounder = context, sounder
        self._rules: list[tuple[QAction, str, Callable[[], str | None]]] = []
        self._ticks: list[tuple[QAction, Callable[[], bool]]] = []
        self._fill_file(self._menu(tr("&File")))
        self._fill_control(self._menu(tr("&Control")))
        self._fill_view(self._menu(tr("&View")))
        self._simulation = self._menu(tr("&Simulation"))
        self._fill_simulation(self._simulation)
        menu = self._menu(tr("&Help"))
        menu.add(tr("Terms"), partial(help.show_terms, self._context), keys="F1")
        menu.add(tr("Keyboard"), partial(help.show_keys, self._context))
        menu.add(tr("About pebgui"), partial(help.show_about, self._context))

    def tick(self) -> None:
        self._simulation.menuAction().setVisible(self._context.desk.simulation is not None)

    def _menu(self, title: str) -> Menu:
        menu = Menu(self, title)
        menu.aboutToShow.connect(self._refresh)
        self.addMenu(menu)
        return menu

    def _refresh(self) -> None:
        for action, text, why_not in self._rules:
            refusal = why_not()
            action.setEnabled(not refusal)
            action.setText(f"{text}\t{literal(refusal)}" if refusal else text)
        for action, is_on in self._ticks:
            action.setChecked(is_on())

    def _command(self, action: QAction, why_not: Callable[[], str | None] = lambda: None) -> None:
        def refusal() -> str | None:
            return commands.refusal(self._context) or why_not()

        self._rules.append((action, action.text(), refusal))

    def _checked(self, action: QAction, is_on: Callable[[], bool]) -> None:
        action.setCheckable(True)
        self._ticks.append((action, is_on))

    def _fill_file(self, menu: Menu) -> None:
        context = self._context
        menu.add(tr("Open depot…"), partial(files.open_depot, context), keys="Ctrl+O")
        for name, title in context.workspace.demos.items():
            text = tr("Open the demo: {title}").format(title=title)
            menu.add(text, partial(files.open_demo, context, name))
        menu.addSeparator()
        for entry in FILE_COMMANDS:
            menu.add(entry.title, partial(self._run, entry.target))
        menu.addSeparator()
        menu.add(tr("Back up…"), partial(files.back_up, context))
        menu.addSeparator()
        menu.add(tr("Quit"), self.quit_wanted.emit, keys="Ctrl+Q")

    def _run(self, target: str) -> None:
        pkgutil.resolve_name(target)(self._context)

    def _not_held(self) -> str | None:
        live, kinds = self._context.live, (OverrideKind.STOP_ALL, OverrideKind.PAUSE)
        return (
            None if live and commands.overrides_of(live.snapshot, *kinds) else tr("It is running")
        )

    def _fill_control(self, menu: Menu) -> None:
        context = self._context
        stop = menu.add(tr("Stop all"), partial(commands.stop_all, context), keys=STOP_KEYS)
        stop.setShortcutContext(Qt.ShortcutContext.ApplicationShortcut)
        self._command(menu.add(tr("Pause automatic control…"), partial(overrides.pause, context)))
        self._command(menu.add(tr("Resume"), partial(commands.resume, context)), self._not_held)
        menu.addSeparator()
        self._command(
            menu.add(tr("Set the storage's power…"), partial(overrides.set_storage_power, context)),
            self._no_storage,
        )
        self._command(menu.add(tr("Cap the site's power…"), partial(limits.cap_site, context)))
        self._command(
            menu.add(tr("Expect trips to use more…"), partial(limits.expect_more, context))
        )
        self._command(menu.add(tr("Enter the peak so far…"), partial(entries.enter_peak, context)))
        menu.addSeparator()
        menu.add(tr("Moves…"), partial(show_moves, context))
        menu.add(tr("Overrides in force…"), lambda: OverridesDialog(context).pop_up())
        menu.add(tr("Acknowledge the alarm"), self.acknowledge_wanted.emit, keys="F9")
        menu.addSeparator()
        menu.add(tr("Change operator…"), lambda: OperatorDialog(context).pop_up(), keys="Ctrl+U")
        self._command(menu.add(tr("Planning strategy…"), lambda: StrategyDialog(context).pop_up()))
        menu.add(tr("Supervisor passphrase…"), partial(change_passphrase, context))
        menu.add(tr("Lock the settings"), context.lock, keys="Ctrl+L")
        menu.addSeparator()
        self._command(
            menu.add(tr("End control…"), partial(files.end_control, context)),
            lambda: None if context.desk.service else tr("It ends with this window"),
        )

    def _fill_view(self, menu: Menu) -> None:
        context, sounder = self._context, self._sounder
        for place, entry in enumerate(SCREENS, 1):
            menu.add(entry.title, partial(context.show_screen, entry.key), keys=f"Ctrl+{place}")
        menu.addSeparator()
        menu.add(tr("Find"), self.search_wanted.emit, keys="Ctrl+F")
        menu.add(tr("Go to the piles"), self._go_to_piles, keys="Ctrl+P")
        menu.addSeparator()
        dark = menu.add(tr("Dark theme"), self._switch_theme, keys="Ctrl+D")
        self._checked(dark, lambda: theme.colours is DARK)
        sound = menu.add(tr("Alarm sound"), lambda: sounder.switch(not sounder.enabled))
        self._checked(sound, lambda: sounder.enabled)
        full_screen = menu.add(tr("Full screen"), self.full_screen_wanted.emit, keys="F11")
        self._checked(full_screen, lambda: self.window().isFullScreen())

    def _switch_theme(self) -> None:
        apply_theme(self.window(), LIGHT if theme.colours is DARK else DARK)
        self._context.preferences.setValue("theme", "dark" if theme.colours is DARK else "light")

    def _go_to_piles(self) -> None:
        if piles := self._context.depot.piles:
            self._context.show_pile(piles[0].number)

    def _fill_simulation(self, menu: Menu) -> None:
        speeds = Menu(menu, tr("Speed"))
        menu.addMenu(speeds)
        for speed in SPEEDS:
            action = speeds.add(speed_name(speed), partial(self._set_speed, speed))
            self._checked(action, partial(self._runs_at, speed))
        group = None
        for kind, trouble in TROUBLES.items():
            if trouble.target != group:
                group = trouble.target
                menu.addSeparator()
            action = menu.add(trouble.title + "…", partial(self._disturb, kind))
            self._command(action, self._no_storage if trouble.target == "storage" else lambda: None)
        menu.addSeparator()
        self._command(menu.add(tr("End all disturbances"), self._calm))

    def _no_storage(self) -> str | None:
        return None if self._context.depot.storage else tr("There is no storage")

    def _disturb(self, kind: DisturbanceKind) -> None:
        TroubleDialog(self._context, kind).pop_up()

    def _runs_at(self, speed: float) -> bool:
        simulation = self._context.desk.simulation
        return simulation is not None and simulation.speed == speed

    def _set_speed(self, speed: float) -> None:
        if simulation := self._context.desk.simulation:
            simulation.speed = speed

    def _calm(self) -> None:
        if simulation := self._context.desk.simulation:
            simulation.calm()
