"""OCPP chargers: where they connect to, those that knock, and what each has said."""

import re
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication, QComboBox, QPlainTextEdit, QWidget

from pebgui.domain.commissioning import Verdict
from pebgui.domain.errors import InputError
from pebgui.domain.ocpp import ChargerFrame, Knock, charger_url
from pebgui.domain.wiring import Device, Role, Transport, Wiring
from pebgui.ui.context import Context
from pebgui.ui.devices import applying
from pebgui.ui.devices.device_dialog import USUAL_CHARGER, free_piles
from pebgui.ui.devices.draft import Draft
from pebgui.ui.devices.forms import fill, spinner
from pebgui.ui.kit.dialogs import confirm
from pebgui.ui.kit.jobs import JobBar
from pebgui.ui.kit.table import Cell, Column, Table
from pebgui.ui.kit.text import clock, tr
from pebgui.ui.kit.theme import MARGIN, Tone
from pebgui.ui.kit.widgets import Button, Card, Label, column, row

MOST_OUTLETS = 8
"""As many as the usual profile allows."""


class ChargersTab(QWidget):
    def __init__(self, context: Context, draft: Draft) -> None:
        super().__init__()
        self._context, self._draft = context, draft
        self.job = JobBar()
        left = column(self._address_card(), self._knocks_card(), gap=MARGIN)
        left.setStretch(1, 1)
        layout = row(left, self._frames_card(), gap=MARGIN)
        layout.setStretch(0, 1)
        layout.setStretch(1, 1)
        self.setLayout(layout)
        draft.changed.connect(self._show_draft)
        self._show_draft()

    def _address_card(self) -> Card:
        self.url = Label(size=15, strong=True, wrap=True)
        self.url.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        advice = tr(
            "Give each charger an id and a password as well. Some makes want the id at the end "
            "of the URL. A charger that takes only one URL leaves its cloud and its maker's app "
            "by this: note the old one first."
        )
        card = Card(tr("Type this into the charger"))
        copy = Button(tr("Copy"), lambda: QApplication.clipboard().setText(self.url.text()))
        card.tools.addWidget(copy)
        card.body.addWidget(self.url)
        card.body.addWidget(Label(advice, Tone.MUTED, size=12, wrap=True))
        return card

    def _knocks_card(self) -> Card:
        self.knocks: Table[Knock] = Table(
            [
                Column(tr("Charger"), lambda x: Cell(x.charger, strong=True), 96, 1),
                Column(tr("From"), lambda x: x.address, 110),
                Column(tr("Last"), lambda x: self._time(x), 72),
                Column(tr("Turned away"), lambda x: x.reason, 130, 2),
            ],
            key=lambda knock: (knock.line, knock.charger),
        )
        self.pile, self.outlets = QComboBox(), spinner(1, 1, MOST_OUTLETS)
        self.adopt_button = Button(
            tr("Adopt"),
            self._adopt,
            icon="plug",
            hint=tr("Let it in from now on, with the password that it gave."),
        )
        self.knocks.selected.connect(self._enable)
        card = Card(tr("Knocking"))
        for tool in (Label(tr("Outlets"), Tone.MUTED), self.outlets, Label(tr("from"), Tone.MUTED)):
            card.tools.addWidget(tool)
        card.tools.addWidget(self.pile)
        card.tools.addWidget(self.adopt_button)
        card.body.addWidget(self.knocks, 1)
        return card

    def _frames_card(self) -> Card:
        self.charger = QComboBox()
        self.charger.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.frames: Table[ChargerFrame] = Table(
            [
                Column(tr("Time"), lambda x: self._time(x), 72),
                Column(
                    tr("Way"), lambda x: {"in": tr("In"), "out": tr("Out")}.get(x.direction, ""), 48
                ),
                Column(tr("Frame"), _short, 160, 1),
            ],
            key=lambda frame: frame,
            empty=tr("Nothing has been heard."),
        )
        self.frame = QPlainTextEdit(readOnly=True)
        self.frame.setPlaceholderText(tr("Select a frame to hold the list and read all of it."))
        self.frame.setFixedHeight(84)
        self.frames.selected.connect(self._show_frame)
        self.follow_button = Button(tr("Follow"), self._follow, icon="play")
        self.release_button = Button(
            tr("Release…"), self._release, hint=tr("Remove pebgui's limits from the charger.")
        )
        card = Card(tr("Recent frames"))
        for tool in (self.follow_button, self.charger, self.release_button):
            card.tools.addWidget(tool)
        for part in (self.frames, self.frame, self.job):
            card.body.addWidget(part, part is self.frames)
        self.charger.activated.connect(self._follow)
        return card

    def refresh(self) -> None:
        if not self.isVisible():
            return
        commissioning, device = self._context.desk.commissioning, self._device
        self.knocks.set_rows(sorted(commissioning.knocks(), key=lambda knock: knock.charger))
        if self.knocks.rows and self.knocks.current is None:
            self.knocks.selectRow(0)
        if not self.frame.toPlainText():
            self.frames.set_rows(commissioning.frames(device)[::-1] if device else ())
        self._enable()

    @property
    def _in_force(self) -> Wiring:
        return self._context.depot.wiring or Wiring()

    @property
    def _device(self) -> Device | None:
        name = self.charger.currentData()
        return next((x for x in self._in_force.devices if name and x.charger == name), None)

    def _time(self, event: Knock | ChargerFrame) -> str:
        return clock(event.at, self._context.depot.site.zone, seconds=True)

    def _show_draft(self) -> None:
        lines = [x for x in self._draft.wiring.lines if x.transport is Transport.OCPP]
        self.url.say("\n".join(map(charger_url, lines)))
        listening = any(line in self._in_force.lines for line in lines)
        self.knocks.empty = (
            tr("No charger is being turned away.") if listening else tr("Save to start listening.")
        )
        piles = {n: tr("Pile {n}").format(n=n) for n in free_piles(self._draft)}
        fill(self.pile, piles, self.pile.currentData())
        chargers = {x.charger: x.charger for x in self._in_force.devices if x.charger}
        fill(self.charger, chargers, self.charger.currentData())
        self._enable()

    def _enable(self) -> None:
        self.adopt_button.disable_because(self._why_not_adopt(self.knocks.current))
        self.follow_button.setVisible(bool(self.frame.toPlainText()))
        reason = None if self._device else tr("No charger is set up.")
        if applying.controls(self._context.depot):
            reason = tr("Control would limit it again. Choose Only observe first.")
        self.release_button.disable_because(reason)

    def _why_not_adopt(self, knock: Knock | None) -> str | None:
        if knock is None:
            return tr("No charger is knocking.")
        if self._draft.dirty:
            return tr("Save or discard the changes first.")
        if any(device.charger == knock.charger for device in self._in_force.devices):
            return tr("It is set up already. Edit it on the Devices tab.")
        if knock.password is None:
            return tr("Give the charger a password first. None gets in without one.")
        return None if self.pile.count() else tr("Every pile is wired. Add one on the Site screen.")

    def _adopt(self) -> None:
        if (knock := self.knocks.current) is None:
            return
        piles = free_piles(self._draft)[self.pile.currentIndex() :][: round(self.outlets.value())]
        outlets = [
            Device(
                role=Role.PILE,
                profile=USUAL_CHARGER,
                line=knock.line,
                pile=pile,
                charger=knock.charger,
                connector=connector,
                password=knock.password,
            )
            for connector, pile in enumerate(piles, 1)
        ]
        try:
            self._draft.put_devices(outlets, None)
        except InputError as error:
            self._context.notify(str(error), Tone.ALARM)
            return
        done = tr("{id} is adopted, and gets in when it next tries.").format(id=knock.charger)
        if not self._context.configure(self._draft.depot, done):
            self._draft.discard()

    def _show_frame(self) -> None:
        frame = self.frames.current
        self.frame.setPlainText(frame.text if frame else "")
        self._enable()

    def _follow(self) -> None:
        self.frames.set_rows(())
        self.frame.clear()
        self.refresh()

    def _release(self) -> None:
        if (device := self._device) is None:
            return
        title = tr("Release charger {id}?").format(id=device.charger)
        text = tr(
            "It will then charge at full power, with nothing to keep the site within its limit. "
            "Do this before you give it to another back end."
        )

        def tell(verdict: Verdict) -> None:
            self._context.notify(verdict.text, Tone.NORMAL if verdict.passed else Tone.ALARM)

        if self._context.require_supervisor() and confirm(
            self, title, text, tr("Release"), danger=True
        ):
            release = partial(self._context.desk.commissioning.release, device)
            self.job.start(tr("Releasing"), release, tell)


def _short(frame: ChargerFrame) -> str:
    """Without the type and id that begin it, which would fill the column."""
    return re.sub(r'^\[\s*[234]\s*,\s*"[^"]*"\s*,(.*?)\]?$', r"\1", frame.text)
