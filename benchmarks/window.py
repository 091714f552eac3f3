"""How quickly the window opens and answers, and what it costs to leave it running.

    python -m benchmarks.window [start] [clicks] [idle] [lag] [--seconds N]

It needs a display; `xvfb-run -a -s "-screen 0 1920x1080x24"` gives one.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from itertools import pairwise
from pathlib import Path

import numpy as np
import psutil
from PySide6.QtCore import QEventLoop, Qt, QTimer

from db import Store
from hardware.mock import MockDepot
from pebgui.app.depots import demo_depot
from pebgui.app.process import prepare_process
from pebgui.app.solving import SolverProcesses
from pebgui.app.workspace import OpenDepot
from pebgui.domain.clock import SystemClock
from pebgui.domain.depot import Depot
from pebgui.ui.launch import collecting_garbage_here, start_qt
from pebgui.ui.window import MainWindow

PROBE_MS = 5
_UNTIL_DRAWN = """
import os
from pebgui.ui.overview.piles import PileGrid

def paint(grid, event, paint=PileGrid.paintEvent):
    paint(grid, event)
    if grid.tiles:
        print(sum(os.times()[:2]), flush=True)
        os._exit(0)

PileGrid.paintEvent = paint
from pebgui.cli import main
main(["--demo"])
"""
_VISIT_EACH_SCREEN = """
import time
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication
from pebgui.ui.window import MainWindow

def visit(window, keys):
    began_s, cpu_s = time.perf_counter(), time.thread_time()
    if keys[0] == "theme":
        window.menuBar()._switch_theme()
    else:
        window.rail.buttons[keys[0]].click()
    window.repaint()
    print(keys[0], time.perf_counter() - began_s, time.thread_time() - cpu_s, flush=True)
    then = (lambda: visit(window, keys[1:])) if keys[1:] else (lambda: QApplication.exit(0))
    QTimer.singleShot(1500, then)

def present(window, present=MainWindow.present):
    present(window)
    QTimer.singleShot(5000, lambda: visit(window, [*reversed(window.rail.buttons), "theme"]))

MainWindow.present = present
from pebgui.cli import main
main(["--demo"])
"""


def scaled_depot(times: int) -> Depot:
    """The demo depot several times over, on one connection."""
    demo = demo_depot()
    site, storage, day = demo.site, demo.storage, demo.timetable.day_types[0]
    assert storage
    assert site.grid_limit_kw
    headways = [
        headway.but(
            route=f"Route {n + 1}", first=headway.first + n % 5, until=headway.until + n % 5
        )
        for n in range(times)
        for headway in day.headways
    ]
    return demo.but(
        site=site.but(
            grid_limit_kw=site.grid_limit_kw * times,
            other_load_kw=[kw * times for kw in site.other_load_kw],
        ),
        piles=[demo.piles[0].but(number=n + 1) for n in range(len(demo.piles) * times)],
        buses=[demo.buses[0].but(id=f"B{n + 1:03}") for n in range(len(demo.buses) * times)],
        storage=storage.but(
            capacity_kwh=storage.capacity_kwh * times,
            charge_kw=storage.charge_kw * times,
            discharge_kw=storage.discharge_kw * times,
        ),
        timetable=demo.timetable.but(day_types=[day.but(headways=headways)]),
    )


def _spin(seconds: float) -> None:
    loop = QEventLoop()
    QTimer.singleShot(round(1000 * seconds), loop.quit)
    loop.exec()


def _cpu_s() -> np.ndarray:
    """Of the GUI's thread; of control and the recorder; and of the solver and other programs."""
    gui_s, own_s, machine = time.thread_time(), time.process_time(), psutil.cpu_times()
    busy_s = machine.user + machine.system + getattr(machine, "nice", 0)
    return np.array([gui_s, own_s - gui_s, busy_s - own_s])


def _lags_ms(seconds: float) -> np.ndarray:
    """For each millisecond, how long an event that came then would have waited for the loop.

    Counting per timer tick would give a long freeze only one sample.
    """
    served: list[float] = []
    probe = QTimer(interval=PROBE_MS, timerType=Qt.TimerType.PreciseTimer)
    probe.timeout.connect(lambda: served.append(1000 * time.perf_counter()))
    probe.start()
    _spin(seconds)
    probe.stop()
    waits = [np.arange(later - earlier) - PROBE_MS for earlier, later in pairwise(served)]
    return np.maximum(np.concatenate(waits), 0)


def lag(folder: Path, seconds: float) -> None:
    """100 piles and 240 buses, so fast that there is a new plan about every second."""
    prepare_process()
    start_qt()
    store = Store.create(folder / "large.sqlite", scaled_depot(10), SystemClock().now(), "")
    with (
        closing(SolverProcesses()) as planner,
        closing(OpenDepot(store, speed=60, past_days=False, planner=planner)) as workspace,
    ):
        window = MainWindow(workspace)
        window.resize(1920, 1080)
        window.show()
        with collecting_garbage_here():
            while not (window.context.live and window.context.live.schedule):
                _spin(0.5)
            plans: set[str | None] = set()
            window.context.live_changed.connect(
                lambda: plans.add(window.context.live and window.context.live.snapshot.schedule_id)
            )
            print("Screen | p50 ms | p99 ms | max ms | plans | CPU: GUI | workers | other programs")
            for key in ("overview", "schedule", "alarms"):
                window.show_screen(key)
                _spin(1)
                plans.clear()
                before_s = _cpu_s()
                lags = np.percentile(_lags_ms(seconds), [50, 99, 100])
                used = (_cpu_s() - before_s) / seconds
                cells = [*(f"{ms:.0f}" for ms in lags), len(plans), *(f"{s:.0%}" for s in used)]
                print(key, *cells, sep=" | ")
        window.shut()


def start(folder: Path, seconds: float) -> None:
    """From a new process to the first frame with piles in it. The first run makes the demo."""
    compiled = {**os.environ, "PYTHONPYCACHEPREFIX": str(folder), "PYTHONDONTWRITEBYTECODE": ""}
    command = [sys.executable, "-c", _UNTIL_DRAWN]
    other_home = {**compiled, "PEBGUI_HOME": str(folder / "other")}
    subprocess.run(command, capture_output=True, check=True, env=other_home)  # As installing does.
    walls, cpus = [], []
    for _ in range(5):
        began = time.perf_counter()
        done = subprocess.run(command, capture_output=True, check=True, env=compiled)
        walls.append(time.perf_counter() - began)
        cpus.append(float(done.stdout))
    print(f"Window up, first run: {walls[0]:.2f} s ({cpus[0]:.2f} s of CPU)")
    wall_s, cpu_s = statistics.median(walls[1:]), statistics.median(cpus[1:])
    print(f"Later, median: {wall_s:.2f} s ({cpu_s:.2f} s of CPU)")


def clicks(folder: Path, seconds: float) -> None:
    """The first visit to each screen on a first launch, while the demo's past is simulated.

    Last comes the change of theme, which restyles them all.
    """
    fresh = {**os.environ, "PEBGUI_HOME": str(folder / "fresh")}
    command = [sys.executable, "-c", _VISIT_EACH_SCREEN]
    print("Screen | from the click to its frame, s | of that, the GUI's CPU")
    for line in subprocess.check_output(command, env=fresh, text=True).splitlines():
        key, *times_s = line.split()
        print(key, *(f"{float(time_s):.2f}" for time_s in times_s), sep=" | ")


def idle(folder: Path, seconds: float) -> None:
    """The whole program in real time, on Modbus devices that this process emulates."""
    from hardware.emulator import Emulator

    depot, clock = demo_depot(), SystemClock()
    with Emulator(depot, MockDepot(depot, clock.now()), clock) as emulator:
        wired = depot.but(wiring=emulator.wiring.but(observe_only=False))
        Store.create(folder / "live.sqlite", wired, clock.now(), "").close()
        program = psutil.Popen([sys.executable, "-m", "pebgui", "--db", folder / "live.sqlite"])
        try:
            time.sleep(20)
            window_and_service = [program, *program.children()]
            for process in window_and_service:
                process.cpu_percent()
            time.sleep(seconds)
            share = sum(process.cpu_percent() for process in window_and_service)
            print(f"Idle live depot: {share:.1f}% of a core")
        finally:
            started = [*program.children(), program]
            for process in started:
                process.terminate()
            psutil.wait_procs(started)


def main() -> None:
    parts = {part.__name__: part for part in (start, clicks, idle, lag)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--seconds", type=float, default=60)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        os.environ["PEBGUI_HOME"] = folder
        for name in arguments.parts:
            parts[name](Path(folder), arguments.seconds)
    print(f"Load average: {psutil.getloadavg()[0]:.1f} on {os.cpu_count()} cores")


if __name__ == "__main__":
    main()
