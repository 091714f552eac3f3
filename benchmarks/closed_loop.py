"""The demo depot in closed loop: safety, cost against hindsight, and the time a day takes.

    python -m benchmarks.closed_loop [--days 30] [--seed 1] [--failed-piles N]

`--failed-piles` also makes a tenth of the trips 20 minutes late, and raises the other load by
1,000 kW for an hour each night.
"""

import argparse
import time
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from random import Random
from statistics import median

from pebgui.app.depots import demo_depot
from pebgui.app.headless import HeadlessRun
from pebgui.domain.case import Case
from pebgui.domain.clock import DAY, HOUR, MINUTE, wall_time
from pebgui.domain.costs import Costs
from pebgui.domain.depot import Depot
from pebgui.domain.roster import roster
from pebgui.domain.simulation import Disturbance, DisturbanceKind, Scenario
from pebgui.domain.snapshot import Snapshot
from pebgui.planning import lower_bound

FIRST_DAY = date(2026, 1, 1)


def disturbances(
    depot: Depot, days: int, seed: int, failed: int
) -> list[tuple[datetime, Disturbance]]:
    random, start = Random(seed), wall_time(FIRST_DAY, 0, depot.site.zone)
    script = [
        (start, Disturbance(DisturbanceKind.PILE_FAULT, days * 24 * 60, pile=pile))
        for pile in range(1, failed + 1)
    ]
    for day in range(days):
        surge = Disturbance(DisturbanceKind.LOAD_SURGE, 60, amount=1000)
        script.append((start + day * DAY + 3 * HOUR, surge))
        for trip in roster(depot, FIRST_DAY + day * DAY):
            if random.random() < 0.1:
                late = Disturbance(DisturbanceKind.BUS_LATE, 20, bus=trip.bus)
                script.append((trip.departs + MINUTE, late))
    return script


@dataclass
class Watch:
    """What only the run's single cycles show."""

    limit_kw: float
    longest_over: int = 0
    _over: int = 0

    def see(self, snapshot: Snapshot) -> None:
        sheddable = any(pile.power_kw.value for pile in snapshot.piles)
        over = sheddable and (snapshot.grid_kw.value or 0) > self.limit_kw
        self._over = self._over + 1 if over else 0
        self.longest_over = max(self.longest_over, self._over)


def in_whole_steps(run: HeadlessRun) -> Case:
    """Hindsight for plans that switch piles only at a step's edge. Control may beat its bound."""
    case = run.hindsight()
    switched = [pile.but(min_kw=None) for pile in case.piles.listed()]
    return case.but(piles=case.piles.but(each=switched))


def _gap(costs: Costs, case: Case) -> str:
    bound, at_peak = lower_bound(case), lower_bound(case.but(peak_already_paid_kw=costs.peak_kw))
    return f"{costs.charging / bound - 1:.2%}, of which the peak is {at_peak / bound - 1:.2%}"


def _notice(spans: list[timedelta]) -> str:
    minutes = [span / MINUTE for span in spans]
    return f"{min(minutes):.0f} and {median(minutes):.0f} min" if minutes else ""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=30)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--failed-piles", type=int, default=0)
    options = parser.parse_args()
    depot = demo_depot()
    start = wall_time(FIRST_DAY, 0, depot.site.zone)
    failed = options.failed_piles
    script = disturbances(depot, options.days, options.seed, failed) if failed else []
    end = start + options.days * DAY
    run = HeadlessRun(Scenario(depot, start, end, options.seed, disturbances=tuple(script)))
    watch, began_s = Watch(depot.site.grid_limit_kw or 0), time.process_time()
    for scene in run.scenes():
        watch.see(scene.snapshot)
    day_s = (time.process_time() - began_s) / options.days
    outcome = run.outcome()
    short = [journey for journey in outcome.journeys if journey.short_kwh > 0]
    warned = {j.trip: since for j, since in zip(run.mock.fleet.journeys, run.warned, strict=True)}
    announced = [j.departed - since for j in short if (since := warned.get(j.trip))]
    cost, peak_kw = outcome.costs.charging, outcome.costs.peak_kw
    rows = {
        "Trips": f"{outcome.trips:,}",
        "Arrivals below the minimum SOC": outcome.arrivals_below_min_soc,
        "Charges interrupted by a plan": outcome.interrupted_charges,
        "Most cycles in a row over the grid limit": watch.longest_over,
        "Short departures, and those announced first": f"{len(short)}, {len(announced)}",
        "Least and median notice": _notice(announced),
        "Billing peak": f"{peak_kw:,.0f} kW",
        "Cost, and the hindsight bound": f"{cost:,.0f}, {outcome.hindsight_cost:,.0f}",
        "Cost over the bound": _gap(outcome.costs, run.hindsight()),
        "Cost over the best plan in whole steps": _gap(outcome.costs, in_whole_steps(run)),
        "Processor time for a day": f"{day_s:.0f} s",
    }
    for name, figure in rows.items():
        print(f"| {name} | {figure} |")


if __name__ == "__main__":
    main()
