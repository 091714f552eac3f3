"""What the service's benchmarks share: an emulated site, real processes, and a real window."""

import json
import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from datetime import timedelta
from itertools import pairwise
from pathlib import Path

from PySide6.QtCore import QEventLoop, QTimer

from benchmarks.fault_injection import OPERATOR
from db import Store
from hardware.emulator import Emulator
from hardware.emulator.ocpp import ChargerYard
from hardware.mock import MockDepot
from pebgui.app.attached import AttachedDesk
from pebgui.app.workspace import OpenDepot
from pebgui.domain.clock import SystemClock
from pebgui.domain.depot import Depot
from pebgui.domain.snapshot import CommandState
from pebgui.domain.wiring import Transport, Wiring
from pebgui.ui.launch import start_qt
from pebgui.ui.window import MainWindow


class Rig(ExitStack):
    """A data folder of its own. All that is started in it ends with it."""

    def __init__(self) -> None:
        super().__init__()
        # A screen's last read may outlive its window, and leave a log behind.
        home = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        os.environ["PEBGUI_HOME"] = self.enter_context(home)
        self.chargers: ChargerYard | None = None
        os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
        self.path = Path(os.environ["PEBGUI_HOME"], "depot.sqlite")
        start_qt()

    def connect(self, depot: Depot, transport: Transport) -> None:
        """Make the file of a depot that controls emulated devices, in real time."""
        clock = SystemClock()
        self.mock = MockDepot(depot, clock.now())
        self.mock.start_busy()
        if transport is Transport.OCPP:
            self.emulator = Emulator(depot, self.mock, clock, transport=Transport.TCP, piles=False)
            self.chargers = self.enter_context(ChargerYard(depot, self.mock))
        else:
            self.emulator = Emulator(depot, self.mock, clock, transport=transport)
        chargers = self.chargers.wiring if self.chargers else Wiring()
        rest = self.enter_context(self.emulator).wiring
        lines, devices = rest.lines + chargers.lines, chargers.devices + rest.devices
        wired = depot.but(wiring=Wiring(observe_only=False, lines=lines, devices=devices))
        Store.create(self.path, wired, clock.now(), OPERATOR).close()

    def run(self, *arguments: str) -> subprocess.Popen[bytes]:
        command = [sys.executable, "-m", "pebgui", *arguments, "--db", self.path]
        process = self.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE))
        self.callback(process.kill)
        return process

    def serve(self, *arguments: str) -> subprocess.Popen[bytes]:
        """Waits for its first line, which is then in `served`."""
        service = self.run("serve", "--json", *arguments)
        self.served = json.loads(service.stdout.readline())
        return service

    def attach(self) -> AttachedDesk:
        return self.enter_context(closing(AttachedDesk(Store.open(self.path))))

    def window(self) -> MainWindow:
        window = MainWindow(self.enter_context(closing(OpenDepot(Store.open(self.path)))))
        self.callback(window.shut)
        window.show()
        return window


def wait(condition: Callable[[], object], within_s: float = 120) -> float:
    """Runs Qt's event loop until the condition holds, and gives the seconds that this took."""
    began_s, loop, timer = time.monotonic(), QEventLoop(), QTimer(interval=5)
    timer.timeout.connect(
        lambda: (condition() or time.monotonic() > began_s + within_s) and loop.quit()
    )
    timer.start()
    loop.exec()
    timer.stop()
    if (took_s := time.monotonic() - began_s) > within_s:
        raise TimeoutError
    return took_s


def pause(seconds: float) -> None:
    end_s = time.monotonic() + seconds
    wait(lambda: time.monotonic() >= end_s, seconds + 60)


def in_control(desk: AttachedDesk) -> bool:
    scene = None if desk.lost else desk.scene()
    commands = {pile.command for pile in scene.snapshot.piles} if scene and scene.schedule else ()
    return CommandState.CONFIRMED in commands


class Cycles(threading.Thread):
    """Notes each cycle's time, as a window sees it. One that it fails to see counts as missed."""

    def __init__(self, desk: AttachedDesk) -> None:
        super().__init__(daemon=True)
        self._desk, self._times, self._ending = desk, set(), threading.Event()
        self.start()

    def run(self) -> None:
        while not self._ending.wait(0.05):
            self._times.add(self._desk.scene().snapshot.at)

    def summary(self) -> str:
        self._ending.set()
        self.join()
        gaps_s = [(b - a) / timedelta(seconds=1) for a, b in pairwise(sorted(self._times))]
        missed = sum(max(0, round(gap_s) - 1) for gap_s in gaps_s)
        return f"{missed} in {sum(gaps_s):.0f} s; longest gap {max(gaps_s):.2f} s"


def table(rows: dict[str, object]) -> None:
    for name, figure in rows.items():
        print(f"| {name} | {figure} |", flush=True)
