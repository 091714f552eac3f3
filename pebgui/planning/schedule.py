"""The buses' charges while a solver works on them, with the load and the piles that they take."""

from collections.abc import Sequence

import numpy as np

from pebgui.planning.vehicle import Charges, Vehicle
from pebgui.planning.yard import Yard


class Schedule:
    def __init__(
        self, yard: Yard, vehicles: Sequence[Vehicle], charges: Sequence[Charges] = ()
    ) -> None:
        self._vehicles = vehicles
        self._changeover = yard.changeover_steps
        self.charges: list[Charges] = [(None,) * len(vehicle.stays) for vehicle in vehicles]
        self.load_kw = np.zeros(yard.room.shape[1])
        self.free = yard.room.copy()
        """Piles left, by group and step: negative where they are overbooked."""
        for bus, own in enumerate(charges):
            self.put(bus, own)

    def put(self, bus: int, charges: Charges) -> None:
        """Replace the charges of a bus."""
        self._book(bus, -1)
        self.charges[bus] = charges
        self._book(bus, 1)

    def lift(self, bus: int) -> Charges:
        """Take the charges of a bus out, and return them."""
        charges = self.charges[bus]
        self.put(bus, (None,) * len(charges))
        return charges

    def _book(self, bus: int, sign: int) -> None:
        vehicle = self._vehicles[bus]
        energy = vehicle.start_kwh
        for stay, charge in enumerate(self.charges[bus]):
            if charge:
                power_kw, added_kwh = vehicle.draw(energy, charge)
                energy += added_kwh
                self.load_kw[charge.start : charge.end] += sign * power_kw
                held = slice(vehicle.holds_from(stay, charge), charge.end + self._changeover)
                self.free[charge.group, held] -= sign
            energy -= vehicle.stays[stay].trip_kwh
