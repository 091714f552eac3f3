"""Processor time of `pebgui simulate`, here and in another checkout.

    python -m benchmarks.simulated_day CHECKOUT DEPOT... [--days 3] [--start DATE] [--prices FILE]

The time is the whole command's: starting, recording the history and the hindsight bound too.
A virtual core's speed can halve from one second to the next, so both run at once on the same core,
and this checkout repeats its run for as long as the other takes. That needs Linux.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import fmean

from benchmarks.yard_options import print_row

_TIMED = """
import atexit, sys, time
atexit.register(lambda: print(time.process_time(), file=sys.stderr))
from pebgui.cli import main
main()
"""


def simulate(depot: str, options: argparse.Namespace, checkout: Path) -> float:
    """The CPU seconds of a day."""
    with tempfile.TemporaryDirectory() as folder:

        def pebgui(*arguments: object) -> subprocess.CompletedProcess[str]:
            command = [sys.executable, "-c", _TIMED, *map(str, arguments), "--db", f"{folder}/db"]
            return subprocess.run(command, cwd=checkout, capture_output=True, text=True, check=True)

        if depot != "demo":
            pebgui("import", "depot", Path(depot).resolve())
        if options.prices:
            pebgui("import", "prices", options.prices.resolve())
        days = options.days
        done = pebgui("simulate", "--days", days, "--seed", 1, "--start", options.start)
    return float(done.stderr.split()[-1]) / days


def side_by_side(depot: str, options: argparse.Namespace) -> tuple[float, float]:
    with ThreadPoolExecutor() as pool:
        there, here_s = pool.submit(simulate, depot, options, options.checkout), []
        while not (here_s and there.done()):
            here_s.append(simulate(depot, options, Path()))
    return there.result(), fmean(here_s)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", type=Path)
    parser.add_argument("depots", nargs="+", metavar="DEPOT", help="A settings file, or demo.")
    parser.add_argument("--days", type=int, default=3)
    parser.add_argument("--start", default="2027-03-02")
    parser.add_argument("--prices", type=Path, help="Market prices, for a tariff that pays them.")
    options = parser.parse_args()
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    print_row(["Depot", "CPU s a day there", "Here", "Ratio"], heading=True)
    for depot in options.depots:
        there_s, here_s = side_by_side(depot, options)
        print_row([Path(depot).stem, f"{there_s:.1f}", f"{here_s:.1f}", f"{here_s / there_s:.2f}"])


if __name__ == "__main__":
    main()
