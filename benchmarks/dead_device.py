"""How much one dead device of twelve slows the polling of the other eleven.

The emulator answers at the pace of a real line. Each case runs beside its twin with no dead device.
"""

import argparse
import time
from collections import defaultdict
from contextlib import ExitStack, closing
from itertools import pairwise
from statistics import mean, quantiles

from hardware.emulator import Emulator, Fault
from hardware.mock import MockDepot
from pebgui.app.depots import demo_depot
from pebgui.app.protocols import site_devices
from pebgui.domain.clock import SystemClock
from pebgui.domain.devices import Commands

CASES = ((19200, 1.0), (9600, 1.0), (19200, 0.01), (9600, 0.01))
"""Baud rate and poll interval. At 0.01 s the line is never idle."""
DEAD_PILE = 4
WARM_UP_S = 5
MOST_GROWTH = 0.2


def connect(stack, depot, baud, poll_s):
    clock = SystemClock()
    emulator = Emulator(depot, MockDepot(depot, clock.now()), yard=False, baud=baud)
    emulator.server.paced = True
    stack.enter_context(emulator)
    lines = (emulator.wiring.lines[0].but(poll_s=poll_s),)
    wiring = emulator.wiring.but(lines=lines, observe_only=False)
    devices = stack.enter_context(closing(site_devices(depot.but(wiring=wiring), clock)))
    devices.start()
    return emulator, devices


def watch(sites, commands, seconds):
    """For each site, the periods between one reading of a live device and its next."""
    stamps = defaultdict(set)
    end = time.monotonic() + seconds
    while time.monotonic() < end:
        for key, (_, devices) in sites.items():
            devices.send(commands)
            readings = devices.read()
            live = {**readings.piles, "storage": readings.storage, "meter": readings.meter}
            for name, reading in live.items():
                if reading and name != DEAD_PILE:
                    stamps[key, name].add(reading.at)
        time.sleep(0.03)
    periods = defaultdict(list)
    for (key, _), times in sorted(stamps.items(), key=lambda item: str(item[0])):
        periods[key].append([(b - a).total_seconds() for a, b in pairwise(sorted(times))])
    return periods


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=90)
    seconds = parser.parse_args().seconds
    depot = demo_depot()
    commands = Commands({pile.number: pile.power_kw for pile in depot.piles}, storage_kw=0)
    with ExitStack() as stack:
        sites = {(case, dead): connect(stack, depot, *case) for case in CASES for dead in (0, 1)}
        watch(sites, commands, WARM_UP_S)
        for case in CASES:
            sites[case, 1][0].faults.add(Fault.SILENCE, unit=DEAD_PILE)
        periods = watch(sites, commands, seconds)
    print("| baud | poll_s | mean period s | worst device's growth | 95th percentile | longest |")
    print("|---" * 6 + "|")
    growths = []
    for case in CASES:
        pairs = zip(periods[case, 0], periods[case, 1], strict=True)
        growths.append(max(mean(after) / mean(before) - 1 for before, after in pairs))
        pooled = [[x for device in periods[case, dead] for x in device] for dead in (0, 1)]
        figures = [
            " to ".join(f"{figure(values):.2f}" for values in pooled)
            for figure in (mean, lambda values: quantiles(values, n=20)[-1], max)
        ]
        cells = [*case, figures[0], f"{growths[-1]:+.1%}", *figures[1:]]
        print("| " + " | ".join(map(str, cells)) + " |")
    raise SystemExit(max(growths) > MOST_GROWTH)


if __name__ == "__main__":
    main()
