"""The wiring and vehicle ids as they are being edited. They can be tested before they apply."""

from collections.abc import Sequence
from typing import Any

from pydantic import ValidationError
from PySide6.QtCore import QObject, Signal

from pebgui.domain.depot import Depot
from pebgui.domain.errors import InputError, explain
from pebgui.domain.wiring import Device, Line, Wiring
from pebgui.ui.context import Context


class Draft(QObject):
    """An edit that would make the settings invalid raises `InputError`, and changes nothing."""

    changed = Signal()

    def __init__(self, context: Context, parent: QObject) -> None:
        super().__init__(parent)
        self._context = context
        self._wiring: Wiring | None = None
        self._vehicle_ids: dict[str, tuple[str, ...]] = {}
        self.depot: Depot = context.depot
        """The settings in force, with the edits laid over them."""
        self.base = context.depot
        """What the edits began from, so that another window's later save is not overwritten."""
        self.handed_on: Depot | None = None
        """What was given to a new depot, and so is not lost when this one closes."""
        context.settings_changed.connect(self._rebase)

    @property
    def wiring(self) -> Wiring:
        return self.depot.wiring or Wiring()

    @property
    def dirty(self) -> bool:
        return self.depot != self._context.depot

    def discard(self) -> None:
        self._adopt(None, {})

    def set_wiring(self, wiring: Wiring) -> None:
        self._adopt(wiring, self._vehicle_ids)

    def put_line(self, line: Line, instead_of: Line | None) -> None:
        if instead_of is None:
            self._edit(lines=(*self.wiring.lines, line))
            return
        moved = self.wiring.on(instead_of)
        self._edit(
            lines=[line if old == instead_of else old for old in self.wiring.lines],
            devices=[x.but(line=line.name) if x in moved else x for x in self.wiring.devices],
        )

    def remove_line(self, line: Line) -> None:
        self._edit(
            lines=[other for other in self.wiring.lines if other != line],
            devices=[device for device in self.wiring.devices if device.line != line.name],
        )

    def put_devices(self, devices: Sequence[Device], instead_of: Device | None) -> None:
        """A password or version that they give goes for their charger's other outlets too."""
        kept = [device for device in self.wiring.devices if device != instead_of]
        if devices and (new := devices[0]).charger:
            login = {"ocpp_version": new.ocpp_version} | (
                {"password": new.password} if new.password else {}
            )
            kept = [x.but(**login) if x.charger == new.charger else x for x in kept]
        ordered = sorted((*kept, *devices), key=lambda x: (x.pile is None, x.pile or 0))
        self._edit(devices=ordered)

    def set_vehicle_ids(self, bus: str, vehicle_ids: tuple[str, ...]) -> None:
        self._adopt(self._wiring, self._vehicle_ids | {bus: vehicle_ids})

    def _edit(self, **changes: Any) -> None:
        try:
            wiring = self.wiring.but(**changes)
        except ValidationError as error:
            raise InputError(explain(error)) from None
        self.set_wiring(wiring)

    def _rebase(self) -> None:
        """Others may have changed the fleet meanwhile, or these edits may now be in force."""
        try:
            self._adopt(self._wiring, self._vehicle_ids)
        except InputError:
            self._adopt(self._wiring, {})

    def _adopt(self, wiring: Wiring | None, vehicle_ids: dict[str, tuple[str, ...]]) -> None:
        base = self._context.depot
        if wiring is None or (base.wiring is None and not wiring.lines):
            wiring = base.wiring
        elif (
            base.wiring is None or wiring.but(observe_only=base.wiring.observe_only) != base.wiring
        ):
            wiring = wiring.replacing(base.wiring)
        else:
            wiring = base.wiring
        try:
            buses = [x.but(vehicle_ids=vehicle_ids.get(x.id, x.vehicle_ids)) for x in base.buses]
            self.depot = base.but(wiring=wiring, buses=buses)
        except ValidationError as error:
            raise InputError(explain(error)) from None
        self._wiring = None if wiring is base.wiring else wiring
        self._vehicle_ids = {x.id: x.vehicle_ids for x in buses if x not in base.buses}
        if not self.dirty:
            self.base = base
        self.changed.emit()
