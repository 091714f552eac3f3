"""Bad days: low arrivals beside those of charging on arrival, and how many were announced.

python -m benchmarks.stresses DEPOT... [--yard] [--days 4] [--seeds 1 2 3] [--stress S]...

Each S is a row, summed over the seeds: `none`, or stresses of `pebgui simulate` joined by `+`.
A low arrival is announced in time if an alarm called its bus short from an hour before it left, or
from its arrival in the depot if that was later. The first day of `cold` does not count.
"""

from dataclasses import replace
from datetime import datetime
from itertools import islice
from pathlib import Path

from benchmarks.yard_options import parser_for, print_row, run_all, scenarios
from pebgui.app.headless import simulate
from pebgui.domain.case import Strategy
from pebgui.domain.clock import DAY, HOUR, MINUTE
from pebgui.domain.simulation import LowArrival, Outcome, Scenario, Stress

STRESSES = ("none", "cold=1.35", "frost=1.35", "slow=0.5", "blind", "late")
HEADINGS = (
    *("Depot", "Stress", "Trips", "Low arrivals", "Uncoordinated", "Announced in time"),
    *("Unannounced", "Alarms a day", "Moves a day", "Cost", "Against none", "Over hindsight"),
)
ON_ARRIVAL = 5 * MINUTE
"""Plugging in, reading the SOC and planning again all count as the arrival."""


def judged(scenario: Scenario) -> Outcome:
    return replace(simulate(scenario), usage=(), journeys=())


def uncoordinated(scenario: Scenario) -> Scenario:
    policy = scenario.depot.policy.but(strategy=Strategy.UNCOORDINATED)
    return replace(scenario, depot=scenario.depot.but(policy=policy))


def in_time(low: LowArrival) -> bool:
    due = max(low.journey.departed - HOUR, low.home_since + ON_ARRIVAL)
    return low.warned is not None and low.warned <= due


def announced(outcomes: list[Outcome], since: datetime) -> str:
    lows = [low for o in outcomes for low in o.low_arrivals if low.journey.departed >= since]
    return f"{sum(map(in_time, lows))} of {len(lows)}"


def main() -> None:
    parser = parser_for(__doc__, days=4, seeds=[1, 2, 3])
    parser.add_argument("--stress", action="append", help=f"Default: {', '.join(STRESSES)}.")
    parser.add_argument("--no-baseline", action="store_true", help="Leave out `uncoordinated`.")
    options = parser.parse_args()
    rows, todo = [], []
    for name in options.depots:
        for words in options.stress or STRESSES:
            stress = Stress.parse([] if words == "none" else words.split("+"))
            runs = [replace(scenario, stress=stress) for scenario in scenarios(name, options)]
            baselines = [] if options.no_baseline else list(map(uncoordinated, runs))
            rows.append((Path(name).stem, words, runs[0], len(baselines)))
            todo += [*runs, *baselines]
    print_row(HEADINGS, heading=True)
    outcomes, seeds = run_all(judged, todo, options.jobs), len(options.seeds)
    calm: dict[str, float] = {}
    for name, words, scenario, compared in rows:
        ours, theirs = list(islice(outcomes, seeds)), list(islice(outcomes, compared))
        cost, bound = sum(o.costs.charging for o in ours), sum(o.hindsight_cost for o in ours)
        if words == "none":
            calm[name] = cost
        unforeseen_days = scenario.stress.mild_days + 1 if scenario.stress.cold > 1 else 0
        days = seeds * options.days
        print_row(
            [
                *(name, words, sum(o.trips for o in ours)),
                sum(o.arrivals_below_min_soc for o in ours),
                sum(o.arrivals_below_min_soc for o in theirs) if theirs else "",
                announced(ours, scenario.start + unforeseen_days * DAY),
                sum(o.unannounced_low_arrivals for o in ours),
                f"{sum(o.alarms for o in ours) / days:.1f}",
                f"{sum(o.moves for o in ours) / days:.1f}",
                f"{cost:,.0f}",
                f"{cost / calm[name] - 1:+.2%}" if calm.get(name) else "",
                f"{cost / bound - 1:.2%}" if bound > 0 else "",
            ]
        )


if __name__ == "__main__":
    main()
