"""A case made ready for the solvers, with the charges that are forced already placed."""

from collections.abc import Sequence

from pebgui.domain.case import Case
from pebgui.planning.model.allocation import Allocation
from pebgui.planning.model.case_model import CaseModel
from pebgui.planning.model.headroom import Headroom
from pebgui.planning.model.vehicle import ChargeBlock, Charges
from pebgui.planning.rules.greedy import GreedyPlacer


class DepotModel(CaseModel):
    """The paper's depot: piles are on or off, and buses are moved at any time for nothing."""

    def __init__(self, case: Case, *, use_storage: bool = True) -> None:
        super().__init__(case, use_storage=use_storage)
        self._forced = forced = self._place_forced()
        self.pins: list[ChargeBlock | None] = [own[0] if own else None for own in forced.charges]
        """For each bus, a charge in its first stay that may be made longer but not moved."""
        self.pinned_kw = forced.load_kw
        self.headroom = Headroom(self.site, self.site.limit_kw, self.pinned_kw)

    def allocation(self, charges: Sequence[Charges] | None = None) -> Allocation:
        """By default, of the forced charges alone."""
        if charges is None:
            return self._forced.copy()
        return Allocation(self.pile_groups, self.vehicles, charges)

    def keeps_pins(self, charges: Sequence[Charges]) -> bool:
        firsts = ((pin, own[0]) for pin, own in zip(self.pins, charges, strict=True) if pin)
        return all(first and first[:2] == pin[:2] and first.end >= pin.end for pin, first in firsts)

    def short_kwh(self, allocation: Allocation) -> tuple[float, float]:
        """At all departures, and at the end."""
        shorts = [self.vehicles[bus].short(allocation[bus]) for bus in self.chargeable]
        return round(sum(s[0] for s in shorts), 2), round(sum(s[1] for s in shorts), 2)

    def short_buses(self, allocation: Allocation) -> list[int]:
        return [
            bus for bus in self.chargeable if self.vehicles[bus].short(allocation[bus]) > (0, 0)
        ]

    def _place_forced(self) -> Allocation:
        """Running charges, then priority ones. Where the grid is short, the emptiest go first."""
        allocation = self.allocation([(None,) * len(v.stays) for v in self.vehicles])
        placer = GreedyPlacer(
            self.pile_groups, self.vehicles, allocation, Headroom(self.site, self.site.limit_kw)
        )
        buses = self.case.buses
        order = sorted(range(len(buses)), key=lambda i: (not buses[i].priority, buses[i].soc))
        order = [index for index in order if buses[index].stays]
        for index in order:
            home = self.vehicles[index].home
            at_once = home is not None and not self.vehicles[index].earliest(0, home)
            if buses[index].running_steps and home is not None and at_once:
                placer.keep_running(index, home, buses[index].running_steps)
        for index in order:
            if buses[index].priority:
                placer.fill(index, 0)
        return allocation
