"""One bus as the solvers see it: where it can charge, how fast, and what it needs."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pebgui.domain.case import Case, CaseBus, Stay
from pebgui.domain.curve import ChargeCurve
from pebgui.planning.model.arrays import TINY, Floats
from pebgui.planning.model.pile_groups import PileGroups
from pebgui.planning.model.triage import severity


class ChargeBlock(NamedTuple):
    """A block on some pile of a group, over steps `start <= k < end`."""

    group: int
    start: int
    end: int


Charges = tuple[ChargeBlock | None, ...]
"""One entry for each stay of a bus."""


class BusModel:
    """A bus's energies in kWh, its power on each group of piles, and its charge curve."""

    def __init__(self, bus: CaseBus, case: Case, pile_groups: PileGroups) -> None:
        self.bus = bus
        self.stays = bus.stays
        self.full_kwh = bus.max_soc * bus.capacity_kwh
        self.start_kwh = bus.soc * bus.capacity_kwh
        self.end_kwh = bus.end_soc * bus.capacity_kwh
        self.kwh_per_kw = case.step_hours * bus.charge_efficiency
        """What a step at 1 kW puts into the battery."""
        self.floor_kwh = bus.min_soc * bus.capacity_kwh
        self.used_kwh = [stay.trip_kwh + _heating_kwh(stay, case) for stay in bus.stays]
        """By each trip. All levels here count preconditioning as part of the trip that follows."""
        self.need_kwh = [
            self.floor_kwh + stay.reserve_kwh + used_kwh
            for stay, used_kwh in zip(bus.stays, self.used_kwh, strict=True)
        ]
        """What it should hold as it leaves each stay."""
        self.leaves = [stay.depart < case.steps or stay.trip_kwh > 0 for stay in bus.stays]
        """False for a stay that the horizon cuts off."""
        self.slack_from = [_slack_from(stay, case) for stay in bus.stays]
        """The step by which each stay's charge is best over."""
        groups, of_pile = pile_groups.groups, pile_groups.of_pile
        fitting: Iterable[int] = range(len(groups))
        if bus.piles is not None:
            fitting = sorted({of_pile[n] for n in (*bus.piles, bus.on_pile or 0) if n in of_pile})
        most_kw = bus.max_power_kw or np.inf
        self.power_kw = {index: min(groups[index].power_kw, most_kw) for index in fitting}
        """Its full power on each group that it fits."""
        self.home = of_pile.get(bus.on_pile or 0)
        """The group in which it is plugged in."""
        shares = [1.0, *(share for _, share in bus.curve)]
        self._corners = [
            (soc * bus.capacity_kwh, share)
            for (soc, share), before in zip(bus.curve, shares, strict=False)
            if share < before
        ]
        self.knots = [corner for corner in self._corners if corner[0] < self.full_kwh]
        """The levels below full from which it takes a lower share of its full power."""
        self.tapers = bool(self.knots)
        self.even = not self.tapers and len(set(self.power_kw.values())) <= 1
        """Every step of charging adds the same energy."""
        self._changeover = pile_groups.changeover_steps
        self._earliest = self._earliest_starts()
        if self.tapers:
            self._knots_kwh, self._knots_untapered_kwh = _taper_knots(bus.curve, bus.capacity_kwh)

    def _earliest_starts(self) -> list[int]:
        """Its own blocks lie a changeover apart too, so that they never contend for a pile."""
        starts = []
        clear = 0 if self.bus.on_pile is None else self._changeover
        for stay in self.stays:
            starts.append(min(max(stay.arrive, stay.ready, clear), stay.depart))
            if stay.depart > stay.arrive:
                clear = stay.depart + self._changeover
        return starts

    def earliest(self, stay: int, group: int) -> int:
        if stay == 0 and group == self.home:
            return min(max(self.stays[0].arrive, self.stays[0].ready), self.stays[0].depart)
        return self._earliest[stay]

    def holds_from(self, stay: int, charge: ChargeBlock) -> int:
        """The first step in which the charge takes up room that the bus does not have already."""
        if stay == 0 and charge.group == self.home:
            return max(charge.start, self._changeover)
        return charge.start

    def step_kwh(self, group: int) -> float:
        return self.power_kw[group] * self.kwh_per_kw

    def after(self, energy_kwh: float | Floats, offered_kwh: float | Floats) -> Floats:
        """What it holds after the time in which full power would deliver `offered_kwh`."""
        if not self.tapers:
            return np.asarray(energy_kwh + offered_kwh)
        reached = np.interp(energy_kwh, self._knots_kwh, self._knots_untapered_kwh) + offered_kwh
        return np.asarray(np.interp(reached, self._knots_untapered_kwh, self._knots_kwh))

    def gain_kwh(self, energy_kwh: float, offered_kwh: float) -> float:
        """What that time adds. For single numbers, on which arrays are slow."""
        level, share = energy_kwh, 1.0
        for corner_kwh, next_share in self._corners:
            if level + offered_kwh * share <= corner_kwh:
                break
            if level < corner_kwh:
                offered_kwh -= (corner_kwh - level) / share
                level = corner_kwh
            share = next_share
        return level + offered_kwh * share - energy_kwh

    def steps_between(self, from_kwh: float, to_kwh: float, group: int) -> float:
        span, share = to_kwh - from_kwh, 1.0
        for corner_kwh, next_share in self.knots:
            above_kwh = max(to_kwh, corner_kwh) - max(from_kwh, corner_kwh)
            span, share = span + above_kwh * (1 / next_share - 1 / share), next_share
        return span / self.step_kwh(group)

    def steps_to_full(self, energy_kwh: float, group: int) -> int:
        return max(int(self.steps_between(energy_kwh, self.full_kwh, group) + TINY), 0)

    def added_kwh(self, energy_kwh: float, charge: ChargeBlock) -> float:
        offered_kwh = (charge.end - charge.start) * self.power_kw[charge.group] * self.kwh_per_kw
        return self.gain_kwh(energy_kwh, offered_kwh) if self.tapers else offered_kwh

    def draw(self, energy_kwh: float, charge: ChargeBlock) -> tuple[float | Floats, float]:
        """The power that a charge draws, and the energy that it adds."""
        added_kwh = self.added_kwh(energy_kwh, charge)
        if not self.tapers or energy_kwh + added_kwh <= self.knots[0][0]:
            return self.power_kw[charge.group], added_kwh
        steps = np.arange(charge.end - charge.start + 1.0)
        levels = self.after(energy_kwh, steps * self.step_kwh(charge.group))
        return (levels[1:] - levels[:-1]) / self.kwh_per_kw, added_kwh

    def leaving_kwh(self, charges: Sequence[ChargeBlock | None]) -> list[float]:
        """What it holds as it leaves each stay, and then at the end of the horizon."""
        levels, energy = [], self.start_kwh
        for used_kwh, charge in zip(self.used_kwh, charges, strict=True):
            if charge:
                energy += self.added_kwh(energy, charge)
            levels.append(energy)
            energy -= used_kwh
        return [*levels, energy]

    def lacks(self, levels_kwh: Sequence[float]) -> tuple[float, float]:
        """What those levels lack: at its departures, weighted by severity, and at the end."""
        departures, end = 0.0, max(self.end_kwh - levels_kwh[-1], 0.0)
        for stay, (need, level) in enumerate(zip(self.need_kwh, levels_kwh, strict=False)):
            if not self.leaves[stay]:
                end = max(end, need - level)
            elif need > level + TINY:
                reserve_kwh = self.stays[stay].reserve_kwh
                departures += float(severity(np.array(need - level), reserve_kwh, self.floor_kwh))
        return departures, end

    def short(self, charges: Charges) -> tuple[float, float]:
        """The same for its charges, without rounding noise, so that two can be compared."""
        departures, end = self.lacks(self.leaving_kwh(charges))
        return round(departures, 3), round(end, 3)


def _slack_from(stay: Stay, case: Case) -> int:
    """A stay that is hardly longer than the slack has none, nor one that the horizon cuts off."""
    long = stay.depart - max(stay.arrive, stay.ready) > 2 * case.slack_steps
    return stay.depart - case.slack_steps * (long and stay.depart < case.steps)


def _heating_kwh(stay: Stay, case: Case) -> float:
    steps = min(stay.precondition_steps, stay.depart - stay.arrive)
    return stay.precondition_kw * steps * case.step_hours


@lru_cache(maxsize=256)
def _taper_knots(curve: ChargeCurve, capacity_kwh: float) -> tuple[Floats, Floats]:
    """Energies at which the power drops, and the same on a scale on which it would not."""
    far = 1e3  # a bus that is short of its trips lies below 0, and a trial charge above 1
    socs = np.array([-far, *(soc for soc, _ in curve), far])
    shares = np.array([1.0, *(share for _, share in curve)])
    untapered = np.concatenate(([-far], np.cumsum(np.diff(socs) / shares) - far))
    return socs * capacity_kwh, untapered * capacity_kwh
