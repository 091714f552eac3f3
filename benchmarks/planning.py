"""The planner's cost and speed, on cases that it generates or on a folder of them.

Gaps are to `lower_bound`. Times are CPU seconds, the least of a few runs.
"""

import argparse
import time
from pathlib import Path
from statistics import mean, median

import psutil

from benchmarks.planning_cases import KINDS, line_case
from benchmarks.planning_rolling import RollingDepot
from benchmarks.planning_yards import YARDS, RollingYard, changes_per_stay
from pebgui.domain.case import Strategy
from pebgui.domain.errors import InputError
from pebgui.planning import lower_bound, plan_case, read_case
from pebgui.planning.yard.strategies import least_yard_cost


def timed(work, repeats=1):
    seconds = []
    for _ in range(repeats):
        began = time.process_time()
        result = work()
        seconds.append(time.process_time() - began)
    return result, min(seconds)


def verdict(plan, bound):
    if plan.shortfalls:
        return f"{sum(short.kwh for short in plan.shortfalls):.1f} kWh short"
    return f"{(plan.cost - bound) / abs(bound):z.2%}"


def costs(cases, limit_s):
    print("| Case | Buses | Bound | `fast` | CPU s | `heuristic` | CPU s |", end="")
    print(" `optimal` |" * bool(limit_s), "\n" + "|---" * (7 + bool(limit_s)) + "|", sep="")
    for name, case in cases.items():
        bound = lower_bound(case)
        cells = [name, len(case.buses), f"{bound:,.1f}"]
        for strategy, repeats in ((Strategy.FAST, 2), (Strategy.HEURISTIC, 1)):
            plan, seconds = timed(lambda c=case, s=strategy: plan_case(c, s), repeats)
            cells += [verdict(plan, bound), f"{seconds:.2f}"]
        if limit_s:
            cells.append(verdict(plan_case(case, Strategy.OPTIMAL, time_limit_s=limit_s), bound))
        print("|", " | ".join(map(str, cells)), "|", flush=True)


def scaling():
    small, large = line_case(1), line_case(1, scale=10)
    small_s, large_s = timed(lambda: plan_case(small), 3)[1], timed(lambda: plan_case(large), 2)[1]
    memory_mb = psutil.Process().memory_info().rss / 1e6
    print(
        f"Ten times the fleet takes {large_s / small_s:.1f} times as long, in {memory_mb:.0f} MB."
    )
    month = line_case(1, days=30)
    print(f"The bound of 30 days takes {timed(lambda: lower_bound(month))[1]:.1f} s.")


def replanning(steps):
    depot = RollingDepot(line_case(1, days=2 + steps // 288), paid_kw=1100)
    warm_s, cold_s, excess, previous = [], [], [], None
    for index, (case, plan) in enumerate(depot.run(steps)):
        if index % 5 == 4:  # Not in step with the replans that iterate.
            warm_s.append(timed(lambda c=case, p=previous: plan_case(c, previous=p))[1])
        if index % 13 == 12:
            cold, seconds = timed(lambda c=case: plan_case(c))
            cold_s.append(seconds)
            wider = (plan.cost - plan.lower_bound) - (cold.cost - cold.lower_bound)
            excess.append(wider / (cold.energy_cost + cold.wear_cost))
        previous = plan
    print(
        f"In a chain of {steps} replans a warm one takes {1e3 * mean(warm_s):.0f} ms on average "
        f"(median {1e3 * median(warm_s):.0f}), {mean(warm_s) / mean(cold_s):.2f} of a cold one. "
        f"Its gap is wider by {mean(excess):.2%} of energy and wear, at most by {max(excess):.2%}."
    )


def yards(cases):
    """The plain LP has a column for each bus and step. It is left out where it takes minutes."""
    print("| Yard | Buses | Gap | Moves | Changes of power | CPU s | Plain LP, CPU s |")
    print("|---" * 7 + "|")
    for name, case in cases.items():
        plan, seconds = timed(lambda c=case: plan_case(c), 2)
        plain = timed(lambda c=case: least_yard_cost(c, 1))[1] if len(case.buses) < 200 else None
        cells = [name, len(case.buses), verdict(plan, plan.lower_bound), len(plan.moves)]
        cells += [
            f"{changes_per_stay(plan):.1f}",
            f"{seconds:.2f}",
            f"{plain:.2f}" if plain else "",
        ]
        print("|", " | ".join(map(str, cells)), "|", flush=True)
    print(f"Memory: {psutil.Process().memory_info().rss / 1e6:.0f} MB.")


def yard_replanning(steps):
    for buses, piles, trips in ((20, 20, 2), (46, 23, 4)):
        depot = RollingYard(1, buses, piles, trips)
        _, seconds = timed(lambda d=depot: all(d.run(steps)))
        print(f"{buses} buses on {piles} piles: {1e3 * seconds / steps:.0f} ms a replan.")


def cases_in(folder):
    for path in sorted(folder.glob("*.json")):
        try:
            yield path.stem, read_case(path)[0]
        except InputError:
            print(f"{path.name} is not a case, and is left out.")


def main():
    parts = {
        "scaling": scaling,
        "costs": lambda: costs(cases(KINDS), options.optimal),
        "replanning": lambda: replanning(288),
        "yards": lambda: yards({n: c for n, c in cases(YARDS).items() if c.is_yard}),
        "yard-replanning": lambda: yard_replanning(288),
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts, nargs="?")
    parser.add_argument("--cases", type=Path, metavar="FOLDER", help="Of cases as .json files.")
    parser.add_argument("--only", nargs="+", metavar="NAME", help="Only the cases of these names.")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--optimal", type=float, metavar="SECONDS", help="Run `optimal` as well.")
    options = parser.parse_args()

    def cases(kinds):
        if options.cases:
            found = cases_in(options.cases)
        else:
            found = ((name, make(options.seed)) for name, make in kinds.items())
        return {name: case for name, case in found if name in (options.only or [name])}

    for name in [options.part] if options.part else parts:
        parts[name]()


if __name__ == "__main__":
    main()
