"""What every solver reads of a case: the site, the piles, the buses and the objective's weights."""

from collections.abc import Sequence
from functools import cached_property
from operator import mul

import numpy as np

from pebgui.domain.case import Case
from pebgui.planning.model.arrays import TINY, Floats, running_total
from pebgui.planning.model.pile_groups import group_piles
from pebgui.planning.model.site import build_site
from pebgui.planning.model.vehicle import BusModel

ROOM_WORTH, FULL_WORTH = 0.005, 0.01
"""Of the typical price: a kWh more at the end, and as a bus leaves that should leave full. Enough
to use free power and to decide between equal prices, and too little to buy dearer power."""
SLACK_WORTH = 0.008
"""A kWh in the `slack_steps` before a departure counts as dearer by this share of the price."""
CHEAP_SHARE = 0.2
"""A bus that should leave full fills up in this share of its time in the depot, the cheapest."""


class CaseModel:
    """The part that the on/off model and the yard's model share."""

    def __init__(self, case: Case, *, use_storage: bool = True) -> None:
        self.case = case
        self.site = build_site(case, use_storage=use_storage)
        self.pile_groups = group_piles(case)
        self.vehicles = [BusModel(bus, case, self.pile_groups) for bus in case.buses]
        self.chargeable = [i for i, v in enumerate(self.vehicles) if v.stays and v.power_kw]
        self.pinned_kw: Floats = np.zeros(case.steps)
        """The load of the charges that are forced."""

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
    def fill_worth(self) -> list[list[float]]:
        """By bus and stay: what each kWh that it leaves with is worth, besides the end value."""
        worths, has_free_power = [], self.case.is_yard or bool((self.site.price == 0).any())
        for bus in self.case.buses:
            worths.append(
                own := [FULL_WORTH * self.typical_price * s.leave_full for s in bus.stays]
            )
            there = [self.site.price[s.arrive : s.depart] for s in bus.stays] if any(own) else []
            if there and len(prices := np.sort(np.concatenate(there))):
                cheap = prices[int(CHEAP_SHARE * (len(prices) - 1))] / bus.charge_efficiency
                own[-1] += max(cheap - self.case.end_value_per_kwh, 0.0)
            if own and has_free_power:
                own[-1] += ROOM_WORTH * self.typical_price
        return worths

    def fill_value(self, levels_kwh: Sequence[Sequence[float]]) -> float:
        pairs = zip(self.fill_worth, levels_kwh, strict=True)
        return sum(sum(map(mul, worths, levels)) for worths, levels in pairs)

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

    def most_load_kw(self) -> Floats:
        """The most that the buses can draw in each step: all that are there, on all piles."""
        load_kw = np.zeros(self.site.steps)
        for vehicle in self.vehicles:
            for stay in vehicle.stays:
                load_kw[stay.arrive : stay.depart] += max(vehicle.power_kw.values(), default=0.0)
        return np.minimum(
            load_kw, sum(len(g.numbers) * g.power_kw for g in self.pile_groups.groups)
        )

    @cached_property
    def even_pile_kw(self) -> float:
        """The power of every charge, if all have the same. Otherwise 0."""
        powers = {kw for vehicle in self.vehicles for kw in vehicle.power_kw.values()}
        even = len(powers) == 1 and not any(vehicle.tapers for vehicle in self.vehicles)
        on_off = all(group.min_kw is None for group in self.pile_groups.groups)
        return powers.pop() if even and on_off else 0.0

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
