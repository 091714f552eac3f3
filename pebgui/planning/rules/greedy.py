"""Place charges one at a time, each where it fits beside those before it."""

from collections.abc import Sequence

import numpy as np

from pebgui.planning.model.allocation import Allocation
from pebgui.planning.model.arrays import TINY, Flags
from pebgui.planning.model.headroom import Headroom
from pebgui.planning.model.pile_groups import PileGroups
from pebgui.planning.model.vehicle import BusModel, ChargeBlock


class GreedyPlacer:
    """First-fit placement of blocks into an allocation, within the piles and the grid."""

    def __init__(
        self,
        pile_groups: PileGroups,
        vehicles: Sequence[BusModel],
        allocation: Allocation,
        headroom: Headroom,
    ) -> None:
        self._pile_groups = pile_groups
        self._vehicles = vehicles
        self._allocation = allocation
        self._headroom = headroom

    def keep_running(self, bus: int, group: int, steps: int) -> None:
        """Go on from step 0, blocked pile or not, as far as the grid allows."""
        vehicle = self._vehicles[bus]
        end = min(steps, vehicle.stays[0].depart, vehicle.steps_to_full(vehicle.start_kwh, group))
        self._set(bus, 0, self._carried(bus, vehicle.start_kwh, ChargeBlock(group, 0, end)))

    def fill(self, bus: int, stay: int, target_kwh: float | None = None) -> None:
        """Charge as soon as can be, by default until full. One that is there is made longer."""
        vehicle = self._vehicles[bus]
        placed = self._allocation[bus][stay]
        starts = range(vehicle.stays[stay].arrive, vehicle.stays[stay].depart)
        self._set(bus, stay, None)
        target_kwh = vehicle.full_kwh if target_kwh is None else target_kwh
        found = self._first_fit(bus, stay, starts, target_kwh, placed)
        self._set(bus, stay, max(filter(None, (found, placed)), default=None))

    def start_now(self, bus: int, stay: int, step: int, target_kwh: float) -> ChargeBlock | None:
        """Start at this step, if a pile and the grid allow, and go on to the target or near it."""
        found = self._first_fit(bus, stay, range(step, step + 1), target_kwh, None)
        if found:
            self._set(bus, stay, found)
        return found

    def _first_fit(
        self, bus: int, stay: int, starts: range, target_kwh: float, placed: ChargeBlock | None
    ) -> ChargeBlock | None:
        vehicle = self._vehicles[bus]
        energy = vehicle.leaving_kwh(self._allocation[bus])[stay]
        trials = []
        for group in [placed.group] if placed else vehicle.power_kw:
            wanted = int(np.ceil(vehicle.steps_between(energy, target_kwh, group) - TINY))
            steps = min(wanted, vehicle.steps_to_full(energy, group))
            usable = self._usable(bus, stay, group, placed)
            candidates = np.flatnonzero(usable[starts.start : starts.stop]) + starts.start
            for start in [placed.start] if placed else candidates.tolist() if steps > 0 else []:
                rank = (start, group != vehicle.home or stay > 0, -vehicle.power_kw[group])
                trials.append((rank, group, steps, usable))
        for (start, *_), group, steps, usable in sorted(trials, key=lambda trial: trial[0]):
            end = start + min(max(steps, 0), int(np.argmin(usable[start:])))
            if found := self._carried(bus, energy, ChargeBlock(group, start, end)):
                return found
        return None

    def _usable(self, bus: int, stay: int, group: int, placed: ChargeBlock | None) -> Flags:
        """The steps that a charge may cover, and one more that it may not."""
        vehicle, changeover = self._vehicles[bus], self._pile_groups.changeover_steps
        vacant = self._allocation.free[group] >= 1
        if stay == 0 and group == vehicle.home:
            vacant[:changeover] = True
        usable = np.append(vacant & self._pile_groups.groups[group].open, False)
        for ahead in range(1, changeover + 1):
            usable[: len(vacant) - ahead] &= vacant[ahead:]
        if placed:
            usable[placed.start : placed.end] = True
        usable[: vehicle.earliest(stay, group)] = False
        usable[vehicle.stays[stay].depart :] = False
        return usable

    def _carried(self, bus: int, energy_kwh: float, charge: ChargeBlock) -> ChargeBlock | None:
        """As much of the charge's beginning as the grid can carry."""
        carried, refused, end = charge.start, charge.end + 1, charge.end
        while end > carried:
            load_kw = self._allocation.load_kw.copy()
            trial = charge._replace(end=end)
            load_kw[charge.start : end] += self._vehicles[bus].draw(energy_kwh, trial)[0]
            if self._headroom.carries(load_kw):
                carried = end
            else:
                refused = end
            # A first step that fails is the common case, so it is tried before bisecting.
            end = (
                min(carried + 1, refused - 1)
                if carried == charge.start
                else (carried + refused) // 2
            )
        return charge._replace(end=carried) if carried > charge.start else None

    def _set(self, bus: int, stay: int, charge: ChargeBlock | None) -> None:
        charges = self._allocation[bus]
        self._allocation.put(bus, (*charges[:stay], charge, *charges[stay + 1 :]))
