"""The real window and all its threads, for days, under random faults and overrides.

    xvfb-run -a python -m benchmarks.soak [--days 7]
    xvfb-run -a python -m benchmarks.soak --pty-minutes 5

The first runs the demo depot in Berlin across the autumn clock change, as fast as the PC allows.
The second runs it in real time over Modbus on a pty, with faults on the wire too.
"""

import argparse
import logging
import sys
import tempfile
import threading
import time
from contextlib import ExitStack, closing
from datetime import UTC, datetime
from pathlib import Path
from random import Random

import psutil
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication

from benchmarks import fault_injection
from db import Store
from hardware.emulator import Emulator, Fault
from hardware.mock import MockDepot
from pebgui.app.depots import demo_depot
from pebgui.app.process import SWITCH_INTERVAL_S
from pebgui.app.workspace import OpenDepot
from pebgui.domain.clock import DAY, MINUTE
from pebgui.domain.errors import InputError
from pebgui.ui.launch import run_window, start_qt
from pebgui.ui.window import MainWindow

START = datetime(2026, 10, 22, 6, 30, tzinfo=UTC)
SCREENS = "overview", "schedule", "alarms", "overview", "devices", "timetable", "site", "history"


class ShiftedClock:
    """Real time, from `START`."""

    def __init__(self) -> None:
        self._offset = START - datetime.now(UTC)

    def now(self) -> datetime:
        return datetime.now(UTC) + self._offset


class Errors(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.ERROR)
        self.count = 0

    def emit(self, record: logging.LogRecord) -> None:
        self.count += 1
        print(self.format(record), file=sys.stderr)


class Soak:
    def __init__(self, workspace: OpenDepot, minutes: float, every_min: float) -> None:
        self.desk, self.minutes, self.every_min = workspace.desk, minutes, every_min
        self.inject = self.desk.simulation and self.desk.simulation.inject
        self.emulator: Emulator | None = None
        self.random, self.actions = Random(1), []
        self.began = self.due = self.desk.now()
        self.memory_mb: dict[int, float] = {}
        self.oldest_cycle_s = 0.0

    def tick(self) -> None:
        if (scene := self.desk.scene()) is None:
            return
        snapshot, random = scene.snapshot, self.random
        day = max(0, min((snapshot.at - self.began) // DAY, int(self.minutes - 1) // (24 * 60)))
        resident_mb = psutil.Process().memory_info().rss / 1e6
        self.memory_mb[day] = max(self.memory_mb.get(day, 0.0), resident_mb)
        self.oldest_cycle_s = max(self.oldest_cycle_s, self.desk.cycle_age_s())
        if snapshot.at >= self.began + self.minutes * MINUTE:
            QApplication.exit(0)
        elif snapshot.at >= self.due:
            self.due = snapshot.at + random.expovariate(1 / self.every_min) * MINUTE
            self.inject(fault_injection.disturbance(random, snapshot))
            self.actions.append(self.desk.act(fault_injection.action(random, snapshot)))
            (window,) = (w for w in QApplication.topLevelWidgets() if isinstance(w, MainWindow))
            window.show_screen(SCREENS[len(self.actions) % len(SCREENS)])
            if self.emulator:
                self.emulator.faults.clear()
                self.emulator.faults.add(random.choice(list(Fault)), unit=random.randint(1, 13))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=float, default=7)
    parser.add_argument("--pty-minutes", type=float)
    options = parser.parse_args()
    sys.setswitchinterval(SWITCH_INTERVAL_S)
    logging.getLogger().addHandler(errors := Errors())
    start_qt()
    depot, clock = demo_depot(), ShiftedClock()
    depot = depot.but(site=depot.site.but(timezone="Europe/Berlin"))
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        if options.pty_minutes:
            mock = MockDepot(depot, clock.now())
            emulator = stack.enter_context(Emulator(depot, mock, clock))
            depot = depot.but(wiring=emulator.wiring.but(observe_only=False))
        store = Store.create(folder / "soak.sqlite", depot, clock.now(), fault_injection.OPERATOR)
        workspace = stack.enter_context(closing(OpenDepot(store, 3600, clock=clock)))
        if options.pty_minutes:
            soak = Soak(workspace, options.pty_minutes, every_min=0.25)
            soak.inject, soak.emulator = mock.inject, emulator
        else:
            soak = Soak(workspace, options.days * 24 * 60, every_min=60)
        timer = QTimer(interval=100)
        timer.timeout.connect(soak.tick)
        timer.start()
        run_window(workspace)
        timer.stop()
    time.sleep(2)  # A last plan may still be in the making.
    failed = [error for done in soak.actions if (error := done.exception(0))]
    rows = {
        "Actions, each with a disturbance": len(soak.actions),
        "Actions that failed, other than by a refusal": sum(
            not isinstance(error, InputError) for error in failed
        ),
        "Exceptions": errors.count,
        "Threads left at the end": threading.active_count() - 1,
        "Oldest that the last cycle ever was": f"{soak.oldest_cycle_s:.1f} s",
        "Most memory on each day, MB": ", ".join(f"{mb:.0f}" for mb in soak.memory_mb.values()),
    }
    for name, figure in rows.items():
        print(f"| {name} | {figure} |")


if __name__ == "__main__":
    main()
