"""A case made ready for the solvers, with the charges that are forced already placed."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from pebgui.domain.case import Case
from pebgui.planning.model.allocation import Allocation
from pebgui.planning.model.arrays import TINY, Floats, running_total
from pebgui.planning.model.headroom import Headroom
from pebgui.planning.model.pile_groups import group_piles
from pebgui.planning.model.site import build_site
from pebgui.planning.model.vehicle import BusModel, ChargeBlock, Charges
from pebgui.planning.rules.greedy import GreedyPlacer


class DepotModel:
    """The site, piles and buses of a case, as every solver reads them."""

    def __init__(self, case: Case, *, use_storage: bool = True) -> None:
        self.case = case
        self.site = build_site(case, use_storage=use_storage)
        self.pile_groups = group_piles(case)
        self.vehicles = [BusModel(bus, case, self.pile_groups) for bus in case.buses]
        self.chargeable = [i for i, v in enumerate(self.vehicles) if v.stays and v.power_kw]
        self._forced = forced = self._place_forced()
        self.pins: list[ChargeBlock | None] = [own[0] if own else None for own in forced.charges]
        """For each bus, a charge in its first stay that may be made longer but not moved."""
        self.pinned_kw: Floats = forced.load_kw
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
            if buses[index].running_steps and home is not None and not buses[index].stays[0].arrive:
                placer.keep_running(index, home, buses[index].running_steps)
        for index in order:
            if buses[index].priority:
                placer.fill(index, 0)
        return allocation

    @cached_property
    def typical_price(self) -> float:
        """The scale of what moving a kWh can gain. It sizes penalties in any currency."""
        site = self.site
        flat_peak = min(site.peak_price / (site.steps * site.hours), 1.0)
        return float(np.abs(site.price).mean()) or flat_peak or 1.0

    @cached_property
    def cost_scale(self) -> float:
        """Roughly what the horizon's charging costs: the scale for what is worth more effort.

        Unlike the cost itself it holds no peak that is paid already, and it is never near 0.
        """
        trips_kwh = sum(stay.trip_kwh for bus in self.case.buses for stay in bus.stays)
        step_kwh = self.case.piles.power_kw * self.site.hours
        return self.typical_price * max(trips_kwh, step_kwh)

    @cached_property
    def end_weight(self) -> float:
        """The price of a kWh missing at the end: more than any way of delivering it costs."""
        site, spec = self.site, self.case.storage
        dearest = float(np.abs(site.price).max()) + site.peak_price / site.hours
        if spec:
            dearest += spec.wear_per_kwh
            dearest /= spec.charge_efficiency * spec.discharge_efficiency
        efficiency = min((bus.charge_efficiency for bus in self.case.buses), default=1.0)
        return 2 * (dearest / efficiency + abs(self.case.end_value_per_kwh)) or 1.0

    @property
    def departure_weight(self) -> float:
        """The price of a kWh missing at a departure."""
        return 10 * self.end_weight

    @cached_property
    def even_pile_kw(self) -> float:
        """The power of every charge, if all have the same. Otherwise 0."""
        powers = {kw for vehicle in self.vehicles for kw in vehicle.power_kw.values()}
        even = len(powers) == 1 and not any(vehicle.tapers for vehicle in self.vehicles)
        return powers.pop() if even else 0.0

    @cached_property
    def whole_pile_kw(self) -> float:
        """Likewise, but 0 with a storage, which fills the gaps between whole piles."""
        return 0.0 if self.site.storage else self.even_pile_kw

    def ceiling_kw(self, cap_kw: Floats) -> Floats:
        """Whole piles under a cap. What a step leaves over goes to the next of its window."""
        site, pile_kw = self.site, self.whole_pile_kw
        most = np.floor(
            np.minimum((site.limit_kw - site.other_kw) / pile_kw + TINY, len(self.vehicles))
        )
        room = np.minimum((cap_kw - site.other_kw) / pile_kw, len(self.vehicles))
        total = running_total(room)
        so_far = total[1:] - total[np.searchsorted(site.window, site.window)]
        piles = np.floor(so_far + TINY) - np.floor(so_far - room + TINY)
        return np.asarray(np.maximum(np.clip(piles, 0, most) * pile_kw, self.pinned_kw))
