"""A large yard of OCPP chargers under the real controller, on loopback.

The depot runs in a child process, which is killed at random moments. The chargers run in this one,
so the child's CPU time is pebgui's alone, and the mock's power is the truth.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from pathlib import Path
from random import Random
from typing import Any

import psutil

from db import Store
from hardware.emulator import Emulator
from hardware.emulator.ocpp import ChargerYard
from hardware.emulator.ocpp.schedules import TX
from hardware.mock import MockDepot
from pebgui.app.depots import demo_depot
from pebgui.app.process import prepare_process
from pebgui.app.workspace import OpenDepot
from pebgui.domain.actions import Override, OverrideKind
from pebgui.domain.depot import Depot, Pile
from pebgui.domain.timetable import Timetable
from pebgui.domain.wiring import Transport, Wiring

NIGHT = datetime(2026, 3, 2, 17, tzinfo=UTC)
PILE_KW, LIMIT_KW_A_PILE = 100, 50


class ShiftedClock:
    def __init__(self, shift_s: float) -> None:
        self.shift_s = shift_s

    def now(self) -> datetime:
        return datetime.fromtimestamp(time.time() + self.shift_s, UTC)


def large_depot(outlets: int) -> Depot:
    demo = demo_depot()
    site = demo.site.but(
        grid_limit_kw=LIMIT_KW_A_PILE * outlets + 500, safe_power_kw=0.9 * LIMIT_KW_A_PILE * outlets
    )
    numbers = range(1, outlets + 1)
    return demo.but(
        site=site,
        piles=[Pile(number=n, power_kw=PILE_KW, min_kw=10) for n in numbers],
        buses=[demo.buses[0].but(id=f"B{n}", piles=(n,)) for n in numbers],
        timetable=Timetable(),
        storage=None,
    )


def run_depot(path: Path, shift_s: float) -> None:
    """The child. It takes one word a line, and answers each with a line of JSON."""
    prepare_process()
    clock = ShiftedClock(shift_s)
    with closing(OpenDepot(Store.open(path), clock=clock)) as workspace:
        desk, cycles = workspace.desk, list[float]()

        def watch() -> None:
            while True:
                if (scene := desk.scene()) and cycles[-1:] != [at := scene.snapshot.at.timestamp()]:
                    cycles.append(at)
                time.sleep(0.2)

        threading.Thread(target=watch, daemon=True).start()
        for line in sys.stdin:
            now, answer = clock.now(), None
            if line.strip() == "force":
                until = now + timedelta(hours=2)
                for pile in desk.depot.piles[::2]:  # The other half stays paused.
                    done = desk.act(
                        Override(OverrideKind.FORCE_ON, "", now, until, pile=pile.number)
                    )
                done.result()
            elif line.strip() == "stop":
                answer = time.time()
                desk.act(Override(OverrideKind.STOP_ALL, "", now, None))
            else:
                lines = [x.native_id for x in threading.enumerate() if x.name.endswith("chargers")]
                threads = psutil.Process().threads()
                line_s = sum(x.user_time + x.system_time for x in threads if x.id in lines)
                gaps = [later - earlier for earlier, later in pairwise(cycles)]
                answer = time.monotonic(), time.process_time(), line_s, max(gaps, default=0)
                cycles.clear()
            print(json.dumps(answer), flush=True)


class Child(subprocess.Popen[str]):
    def ask(self, word: str) -> Any:
        assert self.stdin
        assert self.stdout
        print(word, file=self.stdin, flush=True)
        return json.loads(self.stdout.readline())


@contextmanager
def depot_process(path: Path, clock: ShiftedClock) -> Iterator[Child]:
    command = [sys.executable, "-m", __spec__.name, "--child", str(path), str(clock.shift_s)]
    with Child(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as child:
        try:
            yield child
        finally:
            child.kill()


def wait(condition: Callable[[], bool]) -> float:
    """Gives the Unix time at which it was first seen to hold."""
    end = time.monotonic() + 300
    while not condition():
        if time.monotonic() > end:
            raise SystemExit("It did not happen within five minutes.")
        time.sleep(0.02)
    return time.time()


def leased(yard: ChargerYard, most_w: float = float("inf")) -> Callable[[], bool]:
    """Every outlet has been given a TxProfile since now, of at most so many watts."""
    stores = [link.charger.store for link in yard.links]
    before = {id(x): x for store in stores for x in store.profiles}
    outlets = len(yard.wiring.devices)

    def done() -> bool:
        new = (x for store in stores for x in store.profiles if id(x) not in before)
        return outlets == sum(
            x.purpose == TX and max(w for _, w in x.periods) <= most_w for x in new
        )

    return done


def measure(outlets: int, seconds: float, kills: int, lease_s: int, folder: Path) -> None:
    clock, depot = ShiftedClock(NIGHT.timestamp() - time.time()), large_depot(outlets)
    mock, random, path = MockDepot(depot, clock.now()), Random(1), folder / "depot.sqlite"
    for pile, bus in zip(mock.piles.values(), mock.fleet.buses.values(), strict=True):
        pile.bus, pile.idle_since, bus.soc = bus, NIGHT, 0.25
    limit_kw, done = depot.site.grid_limit_kw or 0.0, threading.Event()

    def advance() -> None:
        while not done.wait(0.5):
            for pile in mock.piles.values():  # Or drivers would take the paused buses away.
                pile.idle_since = clock.now()
            mock.advance(clock.now())

    meter = Emulator(depot, mock, transport=Transport.TCP, piles=False, yard=False, delay_s=0)
    yard = ChargerYard(depot, mock, outlets=1, redial_s=5, strict=False)
    devices = [x.but(watchdog_s=lease_s) for x in yard.wiring.devices] + list(meter.wiring.devices)
    wiring = Wiring(
        observe_only=False, lines=yard.wiring.lines + meter.wiring.lines, devices=devices
    )
    Store.create(path, depot.but(wiring=wiring), clock.now(), "").close()
    threading.Thread(target=advance, daemon=True).start()
    with meter, yard:
        with depot_process(path, clock) as child:
            wait(leased(yard))
            child.ask("force")
            wait(lambda: mock.grid_kw > 0.9 * limit_kw)
            time.sleep(10)
            first = child.ask("times")
            time.sleep(seconds)
            last = child.ask("times")
            wall_s, cpu_s, line_s = (last[index] - first[index] for index in range(3))
            print(f"{outlets} outlets, a charger each, reporting every 5 s, for {wall_s:.0f} s:")
            print(f"  OCPP takes {line_s / wall_s:.1%} of a core, the depot {cpu_s / wall_s:.1%}")
            print(f"  longest time between two cycles of 1 s: {last[3]:.2f} s")
        for _ in range(kills):
            with depot_process(path, clock):
                time.sleep(lived_s := random.uniform(0, 30))
            killed, peak_kw, after_kw = time.monotonic(), 0.0, 0.0
            while (dead_s := time.monotonic() - killed) < 1.5 * lease_s + 3:
                peak_kw = max(peak_kw, mock.grid_kw)
                after_kw = max(after_kw, mock.grid_kw) if dead_s > lease_s + 1 else 0.0
                time.sleep(0.1)
            least_kw = min(pile.power_kw for pile in mock.piles.values())
            print(
                f"  killed {lived_s:.0f} s after a start: at most {peak_kw / limit_kw:.0%} of the "
                f"limit, and {after_kw / limit_kw:.0%} after the {lease_s} s lease; in the end "
                f"every bus gets {least_kw:.0f} kW or more"
            )
        began, controlled = time.time(), leased(yard)
        with depot_process(path, clock) as child:
            print(f"  all are under control {wait(controlled) - began:.1f} s after a start")
            time.sleep(10)
            stopped = leased(yard, most_w=2000)
            asked = child.ask("stop")
            print(f"  Stop all is stored in every charger after {wait(stopped) - asked:.2f} s")
    done.set()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--outlets", type=int, default=300)
    parser.add_argument("--seconds", type=float, default=60, help="of measuring the CPU time")
    parser.add_argument("--kills", type=int, default=3)
    parser.add_argument("--lease", type=int, default=20, help="in seconds; the profile's is 120")
    parser.add_argument("--child", nargs=2, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.child:
        run_depot(Path(options.child[0]), float(options.child[1]))
        return
    with tempfile.TemporaryDirectory() as folder:
        os.environ["PEBGUI_HOME"] = folder
        measure(options.outlets, options.seconds, options.kills, options.lease, Path(folder))


if __name__ == "__main__":
    main()
