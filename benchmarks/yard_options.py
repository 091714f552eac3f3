"""What the closed-loop benchmarks of yards share: their options, and the scenarios they give."""

import argparse
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from datetime import date
from pathlib import Path
from typing import TypeVar

from pebgui.app.depots import demo_depot, demo_names
from pebgui.domain.clock import DAY, wall_time
from pebgui.domain.crew import Crew
from pebgui.domain.depot import Depot
from pebgui.domain.series import Series, SeriesKind, SeriesMapping
from pebgui.domain.simulation import Scenario
from pebgui.importing.depot_file import read_depot
from pebgui.importing.series.reader import read_series

T = TypeVar("T")


def parser_for(doc: str | None, days: int, seeds: list[int]) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=doc, formatter_class=argparse.RawTextHelpFormatter)
    add = parser.add_argument
    add("depots", nargs="+", metavar="DEPOT", help=f"A settings file, or one of {demo_names()}.")
    add("--yard", action="store_true", help="Let every pile modulate, and add a crew.")
    add("--days", type=float, default=days)
    add("--seeds", type=int, nargs="+", default=seeds)
    add("--start", type=date.fromisoformat, default=date(2027, 3, 2))
    add("--prices", type=Path, help="Market prices, for a tariff that pays them.")
    add("--jobs", type=int, default=1, help="How many runs at a time.")
    return parser


def as_yard(depot: Depot) -> Depot:
    """Piles from 10 kW, and a day shift. It is longer where buses have to share piles."""
    start, end = ("04:00", "01:00") if len(depot.piles) < len(depot.buses) else ("05:00", "23:00")
    shift = {"start": start, "end": end, "moves_per_hour": 12}
    crew = Crew.model_validate({"move_cost": 4, "shifts": [shift]})
    return depot.but(piles=[pile.but(min_kw=10) for pile in depot.piles], crew=crew)


def scenarios(name: str, options: argparse.Namespace) -> list[Scenario]:
    """One for each seed."""
    depot = demo_depot(name) if name in demo_names() else read_depot(Path(name))
    depot, zone, series = as_yard(depot) if options.yard else depot, depot.site.zone, {}
    if options.prices:
        found = read_series(options.prices, SeriesKind.PRICES, SeriesMapping(), zone)
        series[SeriesKind.PRICES] = Series(found.intervals)
    start = wall_time(options.start, 0, zone)
    end = start + options.days * DAY
    return [Scenario(depot, start, end, seed, series=series) for seed in options.seeds]


def run_all(run: Callable[[Scenario], T], todo: Iterable[Scenario], jobs: int) -> Iterator[T]:
    with ProcessPoolExecutor(jobs) as pool:
        yield from pool.map(run, todo)


def print_row(cells: Sequence[object], heading: bool = False) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)
    if heading:
        print("|---" * len(cells) + "|")
