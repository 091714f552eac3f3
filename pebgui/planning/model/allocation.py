"""The buses' charges while a solver works on them, with the load and the piles that they take."""

from collections.abc import Sequence
from copy import copy
from typing import NamedTuple, Self

import numpy as np

from pebgui.planning.model.arrays import TINY, Floats
from pebgui.planning.model.pile_groups import PileGroups
from pebgui.planning.model.vehicle import BusModel, Charges


class _Footprint(NamedTuple):
    """One bus's blocks, with its load and the piles that it holds in each step."""

    charges: Charges
    load_kw: Floats
    piles: Floats


class Allocation:
    """Each bus's blocks while they are being changed. It may overbook piles and power."""

    def __init__(
        self, pile_groups: PileGroups, vehicles: Sequence[BusModel], charges: Sequence[Charges]
    ) -> None:
        self._pile_groups, self._vehicles = pile_groups, vehicles
        self._footprints = [self._footprint(bus, own) for bus, own in enumerate(charges)]
        self.load_kw = sum(
            (own.load_kw for own in self._footprints), np.zeros(pile_groups.room.shape[1])
        )
        self.free = pile_groups.room - sum(own.piles for own in self._footprints)
        """Piles left, by group and step: negative where they are overbooked."""

    def __getitem__(self, bus: int) -> Charges:
        return self._footprints[bus].charges

    @property
    def charges(self) -> tuple[Charges, ...]:
        return tuple(own.charges for own in self._footprints)

    def copy(self) -> Self:
        twin = copy(self)
        twin._footprints = list(self._footprints)
        return twin

    def without(self, bus: int) -> tuple[Floats, Floats]:
        """The load and the free piles, were this bus not to charge."""
        own = self._footprints[bus]
        return self.load_kw - own.load_kw, self.free + own.piles

    def put(self, bus: int, charges: Charges) -> None:
        """Replace the charges of a bus. The arrays are replaced too, so that copies stay apart."""
        if charges != self[bus]:
            load_kw, free = self.without(bus)
            self._footprints[bus] = own = self._footprint(bus, charges)
            self.load_kw, self.free = load_kw + own.load_kw, free - own.piles

    def overbooks(self, ceiling_kw: Floats, bus: int | None = None) -> bool:
        """Whether the piles or the ceiling are exceeded: anywhere, or where this bus takes part."""
        too_much, too_many = self.load_kw > ceiling_kw + TINY, self.free < 0
        if bus is None:
            return bool(too_much.any() or too_many.any())
        own = self._footprints[bus]
        return bool(own.load_kw[too_much].any() or own.piles[too_many].any())

    def _footprint(self, bus: int, charges: Charges) -> _Footprint:
        vehicle, changeover = self._vehicles[bus], self._pile_groups.changeover_steps
        piles = np.zeros(self._pile_groups.room.shape)
        load_kw, energy = np.zeros(len(piles.T)), vehicle.start_kwh
        for stay, charge in enumerate(charges):
            if charge:
                load_kw[charge.start : charge.end], added_kwh = vehicle.draw(energy, charge)
                piles[charge.group, vehicle.holds_from(stay, charge) : charge.end + changeover] = 1
                energy += added_kwh
            energy -= vehicle.stays[stay].trip_kwh
        return _Footprint(charges, load_kw, piles)
