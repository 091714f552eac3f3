"""Which vehicle id is which bus."""

import re

from PySide6.QtWidgets import QLineEdit, QWidget

from pebgui.domain.depot import Bus
from pebgui.domain.errors import InputError
from pebgui.domain.vehicle_id import normalise_vehicle_id
from pebgui.ui.context import Context
from pebgui.ui.devices.draft import Draft
from pebgui.ui.devices.forms import EditDialog, picker
from pebgui.ui.kit.table import Cell, Column, Table
from pebgui.ui.kit.text import tr
from pebgui.ui.kit.theme import MARGIN, Tone
from pebgui.ui.kit.widgets import Button, Card, Label, form, row

Sighting = tuple[str, str]
"""A pile's name, and the vehicle id that it reports."""


def owner(draft: Draft, vehicle_id: str) -> Bus | None:
    """Piles' reports are matched as control does it, against bus ids too."""
    wanted, buses = normalise_vehicle_id(vehicle_id), draft.depot.buses
    return next(
        (x for x in buses if wanted in map(normalise_vehicle_id, (x.id, *x.vehicle_ids))), None
    )


class IdsDialog(EditDialog):
    def __init__(self, parent: QWidget, draft: Draft, bus: Bus) -> None:
        super().__init__(parent, tr("Vehicle ids of {bus}").format(bus=bus.id), tr("OK"))
        self._draft, self._bus = draft, bus
        self.ids = QLineEdit(", ".join(bus.vehicle_ids))
        self.body.addLayout(form((tr("Ids"), self.ids)))
        hint = tr("As the piles report them, or as MAC addresses. Separate several with commas.")
        self.body.addWidget(Label(hint, Tone.MUTED, size=12, wrap=True))

    def save(self) -> None:
        ids = tuple(filter(None, map(str.strip, re.split("[,;]", self.ids.text()))))
        for vehicle_id in ids:
            if (other := owner(self._draft, vehicle_id)) and other.id != self._bus.id:
                raise InputError(tr("{id} belongs to {bus}.").format(id=vehicle_id, bus=other.id))
        self._draft.set_vehicle_ids(self._bus.id, ids)


class AssignDialog(EditDialog):
    def __init__(self, parent: QWidget, draft: Draft, sighting: Sighting) -> None:
        title = tr("Which bus is on {pile}?").format(pile=sighting[0])
        super().__init__(parent, title, tr("Assign"))
        self._draft, self._vehicle_id = draft, sighting[1]
        buses = sorted(draft.depot.buses, key=lambda bus: bool(bus.vehicle_ids))
        self.bus = picker({bus.id: bus.id for bus in buses})
        self.body.addLayout(form((tr("Vehicle id"), Label(sighting[1])), (tr("Bus"), self.bus)))

    def save(self) -> None:
        for bus in self._draft.depot.buses:
            if bus.id == self.bus.currentData():
                self._draft.set_vehicle_ids(bus.id, (*bus.vehicle_ids, self._vehicle_id))


class VehiclesTab(QWidget):
    def __init__(self, context: Context, draft: Draft) -> None:
        super().__init__()
        self._context, self._draft = context, draft
        self.buses: Table[Bus] = Table(
            [Column(tr("Bus"), lambda x: x.id, 90), Column(tr("Vehicle ids"), _ids, 160, 1)],
            key=lambda bus: bus.id,
            empty=tr("The depot has no buses. Add them on the Site screen."),
        )
        self.seen: Table[Sighting] = Table(
            [
                Column(tr("Pile"), lambda x: x[0], 72),
                Column(tr("Reports"), lambda x: x[1], 150, 1),
                Column(tr("Bus"), self._bus_cell, 110),
            ],
            key=lambda sighting: sighting,
            empty=tr("No pile reports a vehicle id now. Plug a bus in to learn its id."),
        )
        self.edit_button = Button(tr("Edit…"), self._edit, icon="edit")
        self.assign_button = Button(tr("Assign…"), self._assign, icon="bus")
        fleet, plugged = Card(tr("Fleet")), Card(tr("Plugged in now"))
        fleet.tools.addWidget(self.edit_button)
        fleet.body.addWidget(self.buses)
        plugged.tools.addWidget(self.assign_button)
        plugged.body.addWidget(self.seen)
        self.setLayout(row(fleet, plugged, gap=MARGIN))
        self.buses.opened.connect(self._edit)
        self.seen.opened.connect(self._assign)
        for signal in (self.buses.selected, self.seen.selected, draft.changed):
            signal.connect(self.refresh)
        self.refresh()

    def refresh(self) -> None:
        statuses = self._context.desk.commissioning.status()
        self.seen.set_rows([(x.device.name, x.vehicle_id) for x in statuses if x.vehicle_id])
        self.buses.set_rows(self._draft.depot.buses)
        self.buses.fit_column(0, [bus.id for bus in self._draft.depot.buses])
        self.edit_button.disable_because(None if self.buses.current else tr("Select a bus first."))
        self.assign_button.disable_because(
            None if self._unknown() else tr("Select an id that belongs to no bus.")
        )

    def _unknown(self) -> Sighting | None:
        sighting = self.seen.current
        return None if sighting is None or owner(self._draft, sighting[1]) else sighting

    def _bus_cell(self, sighting: Sighting) -> str | Cell:
        bus = owner(self._draft, sighting[1])
        return bus.id if bus else Cell(tr("Unknown"), Tone.WARNING, "warning")

    def _edit(self) -> None:
        if bus := self.buses.current:
            IdsDialog(self, self._draft, bus).ask()

    def _assign(self) -> None:
        if sighting := self._unknown():
            AssignDialog(self, self._draft, sighting).ask()


def _ids(bus: Bus) -> str | Cell:
    return ", ".join(bus.vehicle_ids) or Cell(tr("Only its own name"), Tone.MUTED)
