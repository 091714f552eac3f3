"""A case made ready for the solvers, with the charges that are forced already placed."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from pebgui.domain.case import Case
from pebgui.planning.arrays import Floats
from pebgui.planning.headroom import Headroom
from pebgui.planning.placing import Placer
from pebgui.planning.schedule import Schedule
from pebgui.planning.site import build_site
from pebgui.planning.vehicle import Charge, Charges, Vehicle
from pebgui.planning.yard import build_yard


class Problem:
    def __init__(self, case: Case, *, use_storage: bool = True) -> None:
        self.case = case
        self.site = build_site(case, use_storage=use_storage)
        self.yard = build_yard(case)
        self.vehicles = [Vehicle(bus, case, self.yard) for bus in case.buses]
        forced = self._place_forced()
        self.pins: list[Charge | None] = [own[0] if own else None for own in forced.charges]
        """For each bus, a charge in its first stay that may be made longer but not moved."""
        self.pinned_kw: Floats = forced.load_kw
        self.headroom = Headroom(self.site, self.site.limit_kw, self.pinned_kw)

    def schedule(self, charges: Sequence[Charges] = ()) -> Schedule:
        return Schedule(self.yard, self.vehicles, charges)

    def pinned(self, bus: int) -> Charges:
        """The least that a bus can be given."""
        stays = len(self.vehicles[bus].stays)
        return (self.pins[bus], *(None,) * stays)[:stays]

    def _place_forced(self) -> Schedule:
        """Running charges, then priority ones. Where the grid is short, the emptiest go first."""
        schedule = self.schedule()
        placer = Placer(self.yard, self.vehicles, schedule, Headroom(self.site, self.site.limit_kw))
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
        return schedule

    @cached_property
    def typical_price(self) -> float:
        """The scale of what moving a kWh can gain. It sizes penalties in any currency."""
        site = self.site
        flat_peak = min(site.peak_price / (site.steps * site.hours), 1.0)
        return float(np.abs(site.price).mean()) or flat_peak or 1.0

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
