"""The paper's Model B as it is printed, in PuLP with HiGHS: the yardstick for the planner's speed.

Only what makes its answer a valid plan is mended: blocks at a stay's edges count, the storage does
not export, and buses and storage have end targets. It is for piles that are alike, and no solar.
"""

import time

import pulp

from pebgui.domain.case import Case


def _add_bus(lp, case, number, charging):
    bus = case.buses[number]
    step_kwh = case.piles.power_kw * case.step_hours * bus.charge_efficiency
    energy = bus.soc * bus.capacity_kwh
    for stay in bus.stays:
        steps = range(stay.arrive, stay.depart)
        on, up, down = (
            {k: lp.add_variable(f"{name}_{number}_{k}", cat=pulp.LpBinary) for k in steps}
            for name in "cuv"
        )
        for k in steps:
            lp += up[k] >= on[k] - on.get(k - 1, 0)
            lp += down[k] >= on[k] - on.get(k + 1, 0)
            charging[k].append(on[k])
        energy = energy + step_kwh * pulp.lpSum(on.values())
        lp += pulp.lpSum(up.values()) == pulp.lpSum(down.values())
        lp += pulp.lpSum(up.values()) <= 1
        lp += energy <= bus.capacity_kwh
        energy = energy - stay.trip_kwh
        lp += energy >= bus.min_soc * bus.capacity_kwh
    lp += energy >= bus.end_soc * bus.capacity_kwh


def _model(case):
    lp, store, hours = pulp.LpProblem("model_b"), case.storage, case.step_hours
    charging = [[] for _ in range(case.steps)]
    for number in range(len(case.buses)):
        _add_bus(lp, case, number, charging)
    peak, level = lp.add_variable("peak", 0), store.soc * store.capacity_kwh
    costs = [case.capacity_charge_per_kw * peak]
    for k, (price, other) in enumerate(zip(case.price_per_kwh, case.other_load_kw, strict=True)):
        stored = lp.add_variable(f"in_{k}", 0, store.charge_kw)
        given = lp.add_variable(f"out_{k}", 0, store.discharge_kw)
        after = lp.add_variable(f"e_{k}", store.min_soc * store.capacity_kwh, store.capacity_kwh)
        extra = case.piles.power_kw * pulp.lpSum(charging[k]) + stored - given
        gain = hours * store.charge_efficiency * stored
        lp += pulp.lpSum(charging[k]) <= case.piles.count
        lp += extra + other <= peak
        lp += extra + other >= 0
        lp += after == level + gain - hours / store.discharge_efficiency * given
        costs += [price * hours * extra, store.wear_per_kwh * gain]
        level = after
    lp += level >= store.end_soc * store.capacity_kwh
    lp.setObjective(pulp.lpSum(costs))
    return lp


def printed_model_b(case: Case, cpu_s: float) -> tuple[float, float]:
    """The cost that it reaches in so much CPU time (infinite for no plan), and the time used."""
    lp, solver = _model(case), pulp.HiGHS(msg=False)
    solver.createAndConfigureSolver(lp)
    solver.buildSolverModel(lp)
    highs, began, reached = lp.solverModel, time.process_time(), [float("inf")]

    def note(event):
        if time.process_time() - began <= cpu_s:
            reached.append(event.data_out.objective_function_value)

    highs.cbMipImprovingSolution.subscribe(note)
    highs.cbMipInterrupt.subscribe(
        lambda event: event.interrupt(time.process_time() - began > cpu_s)
    )
    highs.run()
    return min(reached), min(time.process_time() - began, cpu_s)
