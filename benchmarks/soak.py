"""A service and its real window, for days, under random faults and overrides.

    python -m benchmarks.soak [--days 7]
    python -m benchmarks.soak --wired-minutes 5 [--transport ocpp]

The first runs the demo depot in Berlin across the autumn clock change, as fast as the PC allows.
The second runs it in real time, by default over Modbus on a pty, with faults on the wire too.
"""

import argparse
import logging
import sys
from collections import defaultdict
from contextlib import closing, suppress
from datetime import UTC, datetime
from pathlib import Path
from random import Random

import httpx
import psutil

from benchmarks import fault_injection
from benchmarks.service_rig import Rig, pause, table
from db import Store
from hardware.emulator import Fault
from pebgui.app.depots import demo_depot
from pebgui.app.headless import HeadlessRun
from pebgui.domain.clock import DAY, MINUTE
from pebgui.domain.errors import InputError
from pebgui.domain.simulation import Scenario
from pebgui.domain.wiring import Transport
from pebgui.ui.frame.faults import ErrorCollector
from pebgui.ui.launch import collecting_garbage_here
from pebgui.ui.registry import SCREENS

START = datetime(2026, 10, 22, 6, 30, tzinfo=UTC)


def resident_mb(*processes: psutil.Process) -> float:
    total = 0
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            total += process.memory_info().rss
    return total / 1e6


def soak(rig: Rig, minutes: float, every_min: float) -> dict[str, object]:
    service = rig.serve("--speed", "3600")
    process, window, random = psutil.Process(service.pid), rig.window(), Random(1)
    desk, actions, oldest_s = window.context.desk, [], 0.0
    headers = {"Authorization": f"Bearer {Path(rig.served['token_file']).read_text()}"}
    http = rig.enter_context(httpx.Client(headers=headers, trust_env=False, timeout=60))
    most: dict[str, dict[int, float]] = defaultdict(dict)
    began = due = desk.scene().snapshot.at
    while (snapshot := desk.scene().snapshot).at < began + minutes * MINUTE:
        day, oldest_s = (snapshot.at - began) // DAY, max(oldest_s, desk.cycle_age_s())
        for name, figure in (
            ("The service's memory on each day, MB", resident_mb(process)),
            ("With its children", resident_mb(process, *process.children())),
            ("Its threads", process.num_threads()),
            ("The window's memory, MB", resident_mb(psutil.Process())),
        ):
            most[name][day] = max(most[name].get(day, 0), figure)
        if snapshot.at >= due:
            due = snapshot.at + random.expovariate(1 / every_min) * MINUTE
            (desk.simulation or rig.mock).inject(fault_injection.disturbance(random, snapshot))
            actions.append(desk.act(fault_injection.action(random, snapshot)))
            window.show_screen(SCREENS[len(actions) % len(SCREENS)].key)
            for path in ("/board", "/api/v1/status"):
                http.get(rig.served["url"] + path).raise_for_status()
            if not desk.simulation:
                rig.emulator.faults.clear()
                rig.emulator.faults.add(random.choice(list(Fault)), unit=random.randint(1, 13))
            if rig.chargers:
                rig.chargers.soon(random.choice(rig.chargers.links).drop)
        pause(0.1)
    failed = [error for done in actions if (error := done.exception(60))]
    log = desk.service.status.log_file
    desk.service.end()
    code, text = service.wait(60), log.read_text("utf-8") if log.exists() else ""
    print(text, file=sys.stderr)
    return {
        "Actions, each with a disturbance": len(actions),
        "Actions that failed, other than by a refusal": sum(
            not isinstance(error, InputError) or "service" in str(error) for error in failed
        ),
        "Errors in the service's log, and its exit code": (text.count(" ERROR "), code),
        "Oldest that the last cycle ever was": f"{oldest_s:.1f} s",
        **{name: ", ".join(f"{x:.0f}" for x in days.values()) for name, days in most.items()},
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=float, default=7)
    parser.add_argument("--wired-minutes", type=float)
    parser.add_argument("--transport", type=Transport, default=Transport.SERIAL)
    options = parser.parse_args()
    logging.basicConfig()
    depot, errors = demo_depot(), ErrorCollector()
    depot = depot.but(site=depot.site.but(timezone="Europe/Berlin"))
    with Rig() as rig, errors.installed(), collecting_garbage_here():
        if options.wired_minutes:
            rig.connect(depot, options.transport)
            table(soak(rig, options.wired_minutes, every_min=0.25))
        else:
            # A simulation goes on from where its history ends.
            with Store.create(rig.path, depot, START, "") as store, closing(store.recorder()) as to:
                HeadlessRun(Scenario(depot, START, START + MINUTE), to).run()
            table(soak(rig, options.days * 24 * 60, every_min=60))
    table({"Errors in the window": len(list(errors.take()))})


if __name__ == "__main__":
    main()
