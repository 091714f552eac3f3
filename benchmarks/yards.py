"""Depots in closed loop: moves, low arrivals, alarms, steadiness and cost against hindsight.

python -m benchmarks.yards DEPOT... [--yard] [--days 7] [--seeds 1] [--stress S]...
"""

import time
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from benchmarks.yard_options import parser_for, print_row, run_all, scenarios
from hardware.mock import MockDepot
from pebgui.app.headless import HeadlessRun
from pebgui.domain.clock import DAY, MINUTE
from pebgui.domain.simulation import Scenario, Stress

HEADINGS = (
    *("Depot", "Seed", "Trips", "Low arrivals", "Alarms a day", "Moves", "Outside a shift"),
    *("Charges a day", "Under 10 min", "Changes of limit a charge", "Over a limit, s"),
    *("Peak, kW", "Cost", "Over hindsight", "CPU s a day"),
)
SHORT_CHARGE = 10 * MINUTE
CHANGE_KW = 1.0


class ChargeCounter:
    """Counts each unbroken run of power on a pile, and the changes of its limit meanwhile."""

    def __init__(self) -> None:
        self.charges = self.short = self.changes = 0
        self._running: dict[int, tuple[datetime, float]] = {}

    def see(self, mock: MockDepot, now: datetime) -> None:
        for number, pile in mock.piles.items():
            running = self._running.pop(number, None)
            if pile.power_kw:
                since, limit_kw = running or (now, pile.limit_kw)
                if pile.limit_kw and abs(pile.limit_kw - limit_kw) > CHANGE_KW:
                    self.changes, limit_kw = self.changes + 1, pile.limit_kw
                self._running[number] = since, limit_kw
            elif running:
                self.charges += 1
                self.short += now - running[0] < SHORT_CHARGE


def measure(scenario: Scenario) -> list[object]:
    began_s, run, counter = time.process_time(), HeadlessRun(scenario), ChargeCounter()
    for scene in run.scenes():
        counter.see(run.mock, scene.snapshot.at)
    days, crew = (scenario.end - scenario.start) / DAY, scenario.depot.crew
    day_s, outcome = (time.process_time() - began_s) / days, run.outcome()
    zone, cost, bound = scenario.depot.site.zone, outcome.costs.charging, outcome.hindsight_cost
    unstaffed = sum(not crew.moves_per_hour(m.at, zone) for m in run.mock.moves) if crew else 0
    return [
        *(scenario.seed, outcome.trips, outcome.arrivals_below_min_soc),
        *(f"{outcome.alarms / days:.1f}", outcome.moves, unstaffed),
        *(f"{counter.charges / days:.0f}", f"{counter.short / days:.1f}"),
        *(f"{counter.changes / max(counter.charges, 1):.1f}", f"{outcome.overloaded_s:.0f}"),
        *(f"{outcome.costs.peak_kw:,.0f}", f"{cost:,.0f}"),
        *(f"{cost / bound - 1:.2%}" if bound > 0 else "", f"{day_s:.0f}"),
    ]


def main() -> None:
    parser = parser_for(__doc__, days=7, seeds=[1])
    parser.add_argument("--stress", action="append", default=[], help="As for `pebgui simulate`.")
    options = parser.parse_args()
    stress = Stress.parse(options.stress)
    todo = [
        (Path(name).stem, replace(scenario, stress=stress))
        for name in options.depots
        for scenario in scenarios(name, options)
    ]
    print_row(HEADINGS, heading=True)
    rows = run_all(measure, (scenario for _, scenario in todo), options.jobs)
    for (name, _), row in zip(todo, rows, strict=True):
        print_row([name, *row])


if __name__ == "__main__":
    main()
