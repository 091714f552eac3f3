"""What each visit should leave with, and what more is worth, in arrays over all visits."""

import numpy as np

from pebgui.planning.model.arrays import Floats
from pebgui.planning.model.case_model import CaseModel
from pebgui.planning.model.triage import severity

NOTHING_KWH = -1e7
"""A need that any level meets."""


class VisitNeeds:
    """Levels count preconditioning as part of the trip, as `BusModel` does."""

    def __init__(self, model: CaseModel) -> None:
        self._model, rows = model, []
        for bus, vehicle in enumerate(model.vehicles):
            opening_kwh = vehicle.start_kwh
            for index, (stay, need_kwh) in enumerate(
                zip(vehicle.stays, vehicle.need_kwh, strict=True)
            ):
                last, leaves = index == len(vehicle.stays) - 1, vehicle.leaves[index]
                end_kwh = vehicle.end_kwh + vehicle.used_kwh[index] if last else NOTHING_KWH
                departure_kwh = need_kwh if leaves else NOTHING_KWH
                rows.append((
                    not index, opening_kwh, vehicle.kwh_per_kw, stay.reserve_kwh, vehicle.floor_kwh,
                    departure_kwh, end_kwh if leaves else max(end_kwh, need_kwh),
                    last * model.case.end_value_per_kwh, model.fill_worth[bus][index],
                ))  # fmt: skip
                opening_kwh = -vehicle.used_kwh[index]
        table = np.array(rows, dtype=float).reshape(-1, 9).T
        self.fills = np.array(
            [
                stay.leave_full or (stay is bus.stays[-1] and any(s.leave_full for s in bus.stays))
                for bus in model.case.buses
                for stay in bus.stays
            ],
            dtype=bool,
        )
        """The visits that should leave full, and the last visits of their buses."""
        self.first = table[0] > 0
        self.opening_kwh: Floats = table[1]
        """What a visit begins with, besides the level of the visit before."""
        self.kwh_per_kw, self.reserve_kwh, self.floor_kwh = table[2:5]
        self.departure_kwh, self.end_kwh, self.end_value = table[5:8]
        self.value: Floats = self.end_value + table[8]
        """Of each kWh that it leaves with."""

    def lacking(self, levels_kwh: Floats, visits: range | None = None) -> tuple[float, float]:
        """At departures, weighted by severity, and at the end. By default of all visits."""
        own = slice(None) if visits is None else slice(visits.start, visits.stop)
        lacking = np.maximum(self.departure_kwh[own] - levels_kwh, 0)
        departures = severity(lacking, self.reserve_kwh[own], self.floor_kwh[own]).sum()
        return float(departures), float(np.maximum(self.end_kwh[own] - levels_kwh, 0).sum())

    def level_range(self, fixed_kwh: Floats, offered_kwh: Floats) -> tuple[Floats, Floats]:
        """The least and the most that each visit can leave with, if it must and may take these."""
        levels, gains = [], zip(fixed_kwh.tolist(), offered_kwh.tolist(), strict=True)
        for vehicle in self._model.vehicles:
            least = most = vehicle.start_kwh
            step_kwh = max(vehicle.power_kw.values(), default=0.0) * vehicle.kwh_per_kw
            for stay, used_kwh in zip(vehicle.stays, vehicle.used_kwh, strict=True):
                (fixed, offered), heating_kwh = next(gains), used_kwh - stay.trip_kwh
                gain = fixed + offered
                if vehicle.tapers:
                    at_full_power = (stay.depart - stay.arrive) * step_kwh
                    gain = min(gain, vehicle.gain_kwh(most - heating_kwh, at_full_power))
                least += fixed
                most = max(min(most + gain, vehicle.full_kwh + heating_kwh), least)
                levels.append((least, most))
                least, most = least - used_kwh, most - used_kwh
        least_kwh, most_kwh = np.array(levels).reshape(-1, 2).T
        return least_kwh, most_kwh
