"""The table of devices, with what each says."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from PySide6.QtWidgets import QWidget

from pebgui.domain.commissioning import DeviceStatus, Health, Verdict
from pebgui.domain.wiring import Device, Line, Wiring
from pebgui.ui.context import Context
from pebgui.ui.devices.details import TONES, Details, sentence
from pebgui.ui.devices.device_dialog import DeviceDialog, free_roles
from pebgui.ui.devices.draft import Draft
from pebgui.ui.kit.dialogs import confirm
from pebgui.ui.kit.jobs import JobBar
from pebgui.ui.kit.table import Cell, Column, Table
from pebgui.ui.kit.text import DASH, number, tr
from pebgui.ui.kit.theme import MARGIN, Tone
from pebgui.ui.kit.widgets import Button, Card, row

Place = tuple[Device, Line]
"""A result holds only for the settings that it was obtained with."""


class DevicesTab(QWidget):
    def __init__(self, context: Context, draft: Draft, add_line: Callable[[], bool]) -> None:
        super().__init__()
        self._context, self._draft, self._add_line = context, draft, add_line
        self._tested: dict[Place, DeviceStatus] = {}
        self.table: Table[DeviceStatus] = Table(
            [
                Column(tr("Device"), lambda x: Cell(x.device.name, strong=True), 72),
                Column(tr("Line"), lambda x: x.device.line, 84),
                Column(tr("Unit"), _unit, 50, hint=tr("Unit id or charger id, and connector")),
                Column(tr("State"), _health, 104),
                Column(tr("Reading"), lambda x: sentence(x.summary), 130, 1),
                Column(tr("Errors"), _errors, 56, numeric=True),
            ],
            key=lambda status: status.device.name,
            empty=tr("No device is set up yet."),
        )
        self.add_button = Button(tr("Add…"), self.add, icon="add")
        self.edit_button = Button(tr("Edit…"), self._edit, icon="edit")
        self.remove_button = Button("", self._remove, icon="delete", hint=tr("Remove the device"))
        self.test_button = Button(
            tr("Test all"), self._test, icon="refresh", hint=tr("Read once, and write nothing.")
        )
        self.search_button = Button(
            tr("Search"),
            self._search,
            icon="search",
            hint=tr("Look for the device at other baud rates, parities and unit ids."),
        )
        self.test_one_button = Button(tr("Test"), self._test_one, icon="refresh")
        self.reset_button = Button(
            tr("Reset…"), self._reset, icon="undo", hint=tr("Clear its fault, and start it again.")
        )
        self.unlock_button = Button(
            tr("Unlock…"), self._unlock, icon="unlock", hint=tr("Free a cable that is stuck.")
        )
        self.job = JobBar()
        self.card, self.details = Card(tr("Devices")), Details()
        for button in (self.add_button, self.edit_button, self.remove_button, self.test_button):
            self.card.tools.addWidget(button)
        for button in (
            self.test_one_button,
            self.search_button,
            self.unlock_button,
            self.reset_button,
        ):
            self.details.tools.addWidget(button)
        self.card.body.addWidget(self.table, 1)
        self.card.body.addWidget(self.job)
        layout = row(self.card, self.details, gap=MARGIN)
        layout.setStretch(0, 4)
        layout.setStretch(1, 3)
        self.setLayout(layout)
        self.table.selected.connect(self._show_selected)
        self.table.opened.connect(self._edit)
        draft.changed.connect(self.refresh)
        self.refresh()

    def refresh(self) -> None:
        in_force = self._context.depot.wiring or Wiring()
        live = _by_place(in_force, self._context.desk.commissioning.status())
        wiring = self._draft.wiring
        lines = {line.name: line for line in wiring.lines}
        rows = [self._status((x, lines[x.line]), live) for x in wiring.devices]
        self.table.set_rows(rows)
        self.table.fit_column(0, [device.name for device in wiring.devices])
        self.table.fit_column(1, list(lines))
        self.table.fit_column(2, [_unit(status) for status in rows])
        good = sum(status.health is Health.GOOD for status in rows)
        asked = any(status.health is not Health.WAITING for status in rows)
        self.card.note.say(
            tr("{good} of {all} answer well").format(good=good, all=len(rows)) * asked
        )
        self._show_selected()

    def add(self) -> None:
        if self._draft.wiring.lines or self._add_line():
            profiles = self._context.desk.commissioning.profiles()
            DeviceDialog(self.window(), self._draft, profiles).ask()

    def _status(self, place: Place, live: dict[Place, DeviceStatus]) -> DeviceStatus:
        now, tested = live.get(place), self._tested.get(place)
        if now is None:
            return tested or DeviceStatus(place[0], Health.WAITING, tr("not tested yet"))
        if tested is None or now.device.charger or tested.health is not now.health:
            return now
        # A test reads more registers than a poll, and a search knows more than the counts.
        values = {value.name: value for value in (*tested.values, *now.values)}
        return replace(now, values=tuple(values.values()), found=tested.found)

    def _show_selected(self) -> None:
        status = self.table.current
        self.details.show_status(status)
        unselected = None if status else tr("Select a device first.")
        for button in (self.edit_button, self.remove_button, self.test_one_button):
            button.disable_because(unselected)
        answers = status is not None and status.health in (Health.GOOD, Health.DOUBTFUL)
        self.search_button.disable_because(tr("It answers already.") if answers else unselected)
        resettable = answers and status is not None and status.can_reset
        charger = status is not None and status.device.charger is not None
        self.search_button.setVisible(not resettable and not charger)
        self.test_one_button.setVisible(not charger)
        self.unlock_button.setVisible(resettable and charger)
        self.reset_button.setVisible(resettable)
        unsaved = tr("Save the changes first.") if self._draft.dirty else None
        self.reset_button.disable_because(unsaved)
        self.unlock_button.disable_because(unsaved)
        self.test_button.disable_because(None if self.table.rows else tr("Add a device first."))
        complete = not free_roles(self._draft)
        self.add_button.disable_because(tr("Everything is wired.") if complete else None)

    def _edit(self) -> None:
        if status := self.table.current:
            profiles = self._context.desk.commissioning.profiles()
            DeviceDialog(self, self._draft, profiles, status.device).ask()

    def _remove(self) -> None:
        if status := self.table.current:
            self._draft.put_devices((), instead_of=status.device)

    def _test_one(self) -> None:
        if status := self.table.current:
            self._test(status.device)

    def _search(self) -> None:
        if status := self.table.current:
            self._test(status.device, search=True)

    def _reset(self) -> None:
        if (status := self.table.current) is None:
            return
        device, commissioning = status.device, self._context.desk.commissioning
        title = tr("Reset {device}?").format(device=device.name)
        text = tr(
            "This clears its fault and starts it. Someone may have stopped it to work on it: "
            "make sure that nobody is."
        )
        verb = tr("Reset and start")
        if device.charger:
            title, verb = tr("Restart charger {id}?").format(id=device.charger), tr("Restart")
            text = tr("This ends the charge on all its outlets. Buses may need plugging in again.")
        if confirm(self, title, text, verb, danger=True):
            self.job.start(tr("Resetting"), partial(commissioning.reset, device), self._tell)

    def _unlock(self) -> None:
        if (status := self.table.current) is None:
            return
        title = tr("Unlock the cable of {device}?").format(device=status.device.name)
        text = tr("This ends its charge, until the bus is plugged in again.")
        if confirm(self, title, text, tr("Unlock"), danger=True):
            unlock = partial(self._context.desk.commissioning.unlock, status.device)
            self.job.start(tr("Unlocking"), unlock, self._tell)

    def _tell(self, verdict: Verdict) -> None:
        self._context.notify(verdict.text, Tone.NORMAL if verdict.passed else Tone.ALARM)

    def _test(self, only: Device | None = None, search: bool = False) -> None:
        commissioning, depot = self._context.desk.commissioning, self._draft.depot
        wiring = self._draft.wiring

        def show(statuses: tuple[DeviceStatus, ...]) -> None:
            self._tested |= _by_place(wiring, statuses)
            self.refresh()
            worst = next((x for x in statuses if x.health is not Health.GOOD), None)
            if statuses and (worst or not self.table.current):
                self.table.select((worst or statuses[0]).device.name)

        title = tr("Searching") if search else tr("Asking the devices")
        self.job.start(title, lambda done: commissioning.probe(depot, done, only, search), show)


def _by_place(wiring: Wiring, statuses: tuple[DeviceStatus, ...]) -> dict[Place, DeviceStatus]:
    lines = {line.name: line for line in wiring.lines}
    return {(x.device, lines[x.device.line]): x for x in statuses if x.device.line in lines}


def _unit(status: DeviceStatus) -> str:
    device = status.device
    if device.charger:
        return device.address
    return f"{device.unit}.{device.connector}" if device.connector > 1 else str(device.unit)


def _health(status: DeviceStatus) -> Cell:
    text, icon = {
        Health.WAITING: (tr("Unknown"), "clock"),
        Health.GOOD: (tr("Answers"), "ok"),
        Health.DOUBTFUL: (tr("Doubtful"), "warning"),
        Health.FAILED: (tr("Fails"), "offline"),
    }[status.health]
    quiet = Tone.MUTED if status.health is Health.WAITING else Tone.NORMAL
    return Cell(text, TONES.get(status.health, quiet), icon)


def _errors(status: DeviceStatus) -> str:
    return number(sum(status.errors.values())) if status.requests else DASH
