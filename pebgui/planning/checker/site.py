"""The rules of the grid and the storage, and what a plan costs."""

from pebgui.domain.case import Case, CaseStorage
from pebgui.domain.plan import Plan

TOLERANCE = 1e-2
"""In kW and in kWh."""


class SiteAudit:
    """Collects faults. The buses' load must be added to `demand_kw` before its checks."""

    def __init__(self, case: Case, plan: Plan) -> None:
        self.case, self.plan = case, plan
        self.demand_kw = list(case.other_load_kw)
        limits_kw = [
            float("inf") if case.grid_limit_kw is None else case.grid_limit_kw
        ] * case.steps
        if cap := case.site_cap:
            limits_kw[: cap.steps] = [min(kw, cap.kw) for kw in limits_kw[: cap.steps]]
        self.limit_kw = list(map(max, limits_kw, case.other_load_kw))
        self.faults: list[str] = []

    def check_grid(self) -> None:
        series = zip(self.demand_kw, self.plan.storage_kw, self.plan.grid_kw, strict=True)
        for step, (demand, storage, stated) in enumerate(series):
            grid = demand + storage
            if abs(grid - stated) > TOLERANCE:
                self.faults.append(f"step {step} imports {grid:.1f} kW, not {stated:.1f}")
            if grid > self.limit_kw[step] + TOLERANCE:
                self.faults.append(f"{grid:.0f} kW at step {step} is past the grid limit")
            if storage < -TOLERANCE and grid < -TOLERANCE:
                self.faults.append(f"storage exports at step {step}")

    def check_storage(self) -> float:
        """Return the cost of its wear."""
        storage, hours = self.case.storage, self.case.step_hours
        if storage is None:
            if any(abs(power) > TOLERANCE for power in self.plan.storage_kw):
                self.faults.append("storage power in a case without storage")
            return 0.0
        energy, stored = storage.soc * storage.capacity_kwh, 0.0
        for step, power in enumerate(self.plan.storage_kw):
            if power > 0:
                energy += (gain := power * hours * storage.charge_efficiency)
                stored += gain
            else:
                energy += power * hours / storage.discharge_efficiency
            self._check_storage_step(storage, step, power, energy)
        end_kwh = storage.end_soc * storage.capacity_kwh
        if energy < end_kwh - TOLERANCE and not self._end_may_give_way(storage):
            self.faults.append(f"storage: ends {end_kwh - energy:.1f} kWh below end_soc")
        return stored * storage.wear_per_kwh

    def _check_storage_step(
        self, storage: CaseStorage, step: int, power_kw: float, energy_kwh: float
    ) -> None:
        floor_kwh = storage.min_soc * storage.capacity_kwh
        if not -storage.discharge_kw - TOLERANCE <= power_kw <= storage.charge_kw + TOLERANCE:
            self.faults.append(f"storage: {power_kw:.1f} kW at step {step} is past its rating")
        if energy_kwh > storage.capacity_kwh + TOLERANCE:
            self.faults.append(f"storage: past full at step {step}")
        if power_kw < -TOLERANCE and energy_kwh < floor_kwh - TOLERANCE:
            self.faults.append(f"storage: discharged below its floor at step {step}")
        if step >= len(storage.forced_kw):
            return
        forced_kw, grid_kw = storage.forced_kw[step], self.demand_kw[step] + power_kw
        if forced_kw > 0:
            rated_kw = min(forced_kw, storage.charge_kw)
            slack = min(storage.capacity_kwh - energy_kwh, self.limit_kw[step] - grid_kw)
        else:
            rated_kw = max(forced_kw, -storage.discharge_kw)
            slack = min(energy_kwh - floor_kwh, grid_kw)
        between = min(rated_kw, 0) - TOLERANCE <= power_kw <= max(rated_kw, 0) + TOLERANCE
        if abs(power_kw - rated_kw) > TOLERANCE and not (between and slack <= TOLERANCE):
            self.faults.append(f"storage: {power_kw:.1f} kW at step {step} is not the forced power")

    def _end_may_give_way(self, storage: CaseStorage) -> bool:
        """To what is forced, or because charging all the time would not reach it."""
        if storage.forced_kw or any(bus.running_steps or bus.priority for bus in self.case.buses):
            return True
        rooms = zip(self.limit_kw, self.case.other_load_kw, strict=True)
        most_kw = sum(min(storage.charge_kw, limit - other) for limit, other in rooms)
        most_kwh = most_kw * self.case.step_hours * storage.charge_efficiency
        return most_kwh < (storage.end_soc - storage.soc) * storage.capacity_kwh

    def check_costs(self, wear: float) -> None:
        case, plan, meter = self.case, self.plan, self.case.demand_window
        imports = [max(d + s, 0.0) for d, s in zip(self.demand_kw, plan.storage_kw, strict=True)]
        series = zip(case.price_per_kwh, imports, case.other_load_kw, strict=True)
        energy = case.step_hours * sum(price * (kw - max(other, 0)) for price, kw, other in series)
        metered = [meter.elapsed_mean_kw] * meter.elapsed_steps + imports
        windows = (metered[k : k + meter.steps] for k in range(0, len(metered), meter.steps))
        peak = max(sum(window) / len(window) for window in windows)
        capacity = case.capacity_charge_per_kw * max(peak, case.peak_already_paid_kw)
        moves = len(plan.moves) * case.crew.move_cost if case.crew else 0.0
        for name, stated, found in (
            ("peak_kw", plan.peak_kw, peak),
            ("energy_cost", plan.energy_cost, energy),
            ("wear_cost", plan.wear_cost, wear),
            ("capacity_cost", plan.capacity_cost, capacity),
            ("move_cost", plan.move_cost, moves),
            ("cost", plan.cost, energy + wear + capacity + moves),
        ):
            if abs(stated - found) > TOLERANCE + 1e-6 * abs(found):
                self.faults.append(f"{name} is {found:.2f}, not {stated:.2f}")
