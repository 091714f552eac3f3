"""The Devices screen."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QFileDialog, QMenu, QTabWidget, QWidget

from pebgui.domain.commissioning import Finding
from pebgui.domain.errors import InputError
from pebgui.domain.wiring import Transport, emulator_wiring_path, load_wiring, save_wiring
from pebgui.ui.context import Context
from pebgui.ui.devices import applying
from pebgui.ui.devices.chargers_tab import ChargersTab
from pebgui.ui.devices.check_dialog import CheckDialog
from pebgui.ui.devices.devices_tab import DevicesTab
from pebgui.ui.devices.draft import Draft
from pebgui.ui.devices.lines_tab import LinesTab
from pebgui.ui.devices.vehicles_tab import VehiclesTab
from pebgui.ui.kit.dialogs import save_path
from pebgui.ui.kit.text import tr, trn
from pebgui.ui.kit.theme import GAP, Tone
from pebgui.ui.kit.widgets import Button, Notice, Page

REFRESH_MS = 500
MOST_FINDINGS_SHOWN = 2


class DevicesScreen(Page):
    def __init__(self, context: Context) -> None:
        super().__init__(tr("Devices"))
        self._context = context
        self.draft = Draft(context, self)
        self.lines = LinesTab(context, self.draft)
        self.devices = DevicesTab(context, self.draft, self.lines.add)
        self.vehicles = VehiclesTab(context, self.draft)
        self.chargers = ChargersTab(context, self.draft)
        self.tabs = QTabWidget()
        for tab, title in (
            (self.devices, tr("Devices")),
            (self.lines, tr("Lines")),
            (self.chargers, tr("OCPP chargers")),
            (self.vehicles, tr("Vehicle ids")),
        ):
            tab.setContentsMargins(0, GAP, 0, 0)
            self.tabs.addTab(tab, title)
        self._add_tools()
        self._add_notices()
        self.body.addWidget(self.tabs, 1)
        self._timer = QTimer(self, interval=REFRESH_MS)
        self._timer.timeout.connect(self._tick)
        self._timer.start()
        self.draft.changed.connect(self._show_draft)
        self._show_draft()

    def _add_tools(self) -> None:
        self.files_button = Button(tr("Files"), icon="file")
        menu = QMenu(self.files_button)
        menu.addAction(tr("Import a wiring…"), self._load)
        menu.addAction(tr("Export this wiring…"), self._save)
        menu.addAction(tr("Add a profile…"), self._add_profile)
        self.files_button.setMenu(menu)
        self.emulator_button = Button(
            tr("Use emulator"),
            lambda: self.load(emulator_wiring_path()),
            icon="plug",
            hint=tr("Take the wiring of the running pebgui emulate."),
        )
        self.discard_button = Button(tr("Discard"), self.draft.discard, icon="undo")
        self.save_button = Button(
            tr("Save"), lambda: applying.apply(self, self._context, self.draft), kind="primary"
        )
        for tool in (self.emulator_button, self.files_button, self.discard_button):
            self.tools.addWidget(tool)
        self.tools.addWidget(self.save_button)

    def _add_notices(self) -> None:
        self.mode = Notice()
        self.check_button = Button(tr("Guided check…"), self._check, icon="shield")
        self.observe_button = Button(
            tr("Only observe…"), lambda: applying.observe_only(self, self._context)
        )
        self.mode.line.addWidget(self.check_button)
        self.mode.line.addWidget(self.observe_button)
        self.findings = Notice()
        self.more_button = Button("", self._show_draft, kind="quiet")
        self.more_button.setCheckable(True)
        self.findings.line.addWidget(self.more_button)
        self.body.addWidget(self.mode)
        self.body.addWidget(self.findings)

    def unsaved(self) -> bool:
        return self.draft.dirty and self.draft.depot is not self.draft.handed_on

    def shut(self) -> None:
        self._timer.stop()
        self.devices.job.cancel()
        self.chargers.job.cancel()

    def show_pile(self, pile: int) -> None:
        self.tabs.setCurrentWidget(self.devices)
        self.devices.table.select(f"Pile {pile}")

    def load(self, path: Path) -> None:
        with self._reporting():
            self.draft.set_wiring(load_wiring(path))

    def _tick(self) -> None:
        if self.isVisible():
            self.devices.refresh()
            self.vehicles.refresh()
            self.chargers.refresh()
            self._look_for_emulator()

    def _look_for_emulator(self) -> None:
        """A real depot's wiring is not to be replaced by a slip of the mouse."""
        self.emulator_button.setVisible(not applying.controls(self._context.depot))
        absent = tr("Start pebgui emulate in a terminal first.")
        self.emulator_button.disable_because(None if emulator_wiring_path().exists() else absent)

    def _show_draft(self) -> None:
        depot, dirty = self._context.depot, self.draft.dirty
        self.note.say(tr("The changes are not saved yet.") if dirty else "")
        for button in (self.save_button, self.discard_button):
            button.disable_because(None if dirty else tr("Nothing has changed."))
        ocpp = any(line.transport is Transport.OCPP for line in self.draft.wiring.lines)
        self.tabs.setTabVisible(self.tabs.indexOf(self.chargers), ocpp)
        controlling = applying.controls(depot)
        self.observe_button.setVisible(controlling)
        self.check_button.setVisible(depot.wiring is not None and not controlling)
        self.check_button.disable_because(tr("Save the changes first.") if dirty else None)
        if controlling:
            self.mode.say(tr("pebgui controls these devices."), Tone.ACCENT)
        elif depot.wiring:
            text = tr("Pass the guided check to let pebgui control these devices.")
            self.mode.say(text, Tone.WARNING)
        else:
            text = tr("This depot is simulated. Add its devices, test them, and save to connect.")
            self.mode.say(text, Tone.ACCENT)
        self._show_findings(self._context.desk.commissioning.review(self.draft.depot))
        self._look_for_emulator()

    def _show_findings(self, findings: tuple[Finding, ...]) -> None:
        hidden, unfolded = len(findings) - MOST_FINDINGS_SHOWN, self.more_button.isChecked()
        self.more_button.setVisible(hidden > 0)
        self.more_button.setText(tr("Fewer") if unfolded else trn("{n} more", "{n} more", hidden))
        shown = findings if unfolded else findings[:MOST_FINDINGS_SHOWN]
        tone = Tone.ALARM if any(finding.blocking for finding in findings) else Tone.WARNING
        self.findings.say("\n".join(f"{x.subject}: {x.text}" for x in shown), tone)

    def _check(self) -> None:
        if self._context.require_supervisor():
            CheckDialog(self, self._context).ask()

    def _load(self) -> None:
        if path := _open_path(self, tr("Import a wiring")):
            self.load(path)

    def _save(self) -> None:
        if path := save_path(self, tr("Export the wiring"), "wiring.toml", "TOML (*.toml)"):
            with self._reporting():
                save_wiring(self.draft.wiring, path)
                self._context.notify(tr("Saved {file}.").format(file=path))

    def _add_profile(self) -> None:
        if self._context.require_supervisor() and (path := _open_path(self, tr("Add a profile"))):
            with self._reporting():
                profile = self._context.desk.commissioning.add_profile(path)
                self._context.notify(tr("Added the profile {name}.").format(name=profile.name))
                self._show_draft()

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self._context.notify(str(error), Tone.ALARM)


def _open_path(parent: QWidget, title: str) -> Path | None:
    chosen, _ = QFileDialog.getOpenFileName(parent, title, "", "TOML (*.toml)")
    return Path(chosen) if chosen else None
