"""Makes docs/screenshot.png, the demo on a busy morning, and schedule.png, the yard at night.

    python docs/screenshot.py

It needs no display.
"""

import os
import tempfile
import time
from contextlib import closing
from datetime import date
from pathlib import Path

from PySide6.QtWidgets import QApplication

from db import Store
from pebgui.app.depots import demo_depot
from pebgui.app.headless import HeadlessRun
from pebgui.app.workspace import OpenDepot
from pebgui.domain.actions import Override, OverrideKind
from pebgui.domain.clock import HOUR, MINUTE, wall_time
from pebgui.domain.simulation import Scenario
from pebgui.ui.launch import start_qt
from pebgui.ui.window import MainWindow

OPERATOR = "Day shift"


def record_morning(path: Path) -> Store:
    depot = demo_depot()
    start = wall_time(date(2026, 3, 2), 0, depot.site.zone)
    store = Store.create(path, depot, start, "", demo=True)
    with closing(store.recorder()) as recorder:
        run = HeadlessRun(Scenario(depot, start, start + 9 * HOUR + 33 * MINUTE), recorder)
        for scene in run.scenes():
            if (now := scene.snapshot.at) == start + 9 * HOUR + 20 * MINUTE:
                until = now + 40 * MINUTE
                run.controller.act(Override(OverrideKind.FORCE_OFF, OPERATOR, now, until, pile=10))
    return store


def record_evening(path: Path) -> Store:
    depot = demo_depot("demo-yard")
    start = wall_time(date(2026, 3, 2), 15 * 60, depot.site.zone)
    store = Store.create(path, depot, start, "", demo=True)
    with closing(store.recorder()) as recorder:
        HeadlessRun(Scenario(depot, start, start + 5 * HOUR), recorder).run()
    return store


def photograph(app: QApplication, store: Store, screen: str, name: str) -> None:
    start = store.last_snapshot().at
    with closing(OpenDepot(store, speed=30, past_days=False)) as workspace:
        window = MainWindow(workspace)
        window.context.set_operator(OPERATOR)
        window.resize(1440, 860)
        window.show()
        window.show_screen(screen)
        while not (scene := window.context.live) or scene.snapshot.at < start + 4 * MINUTE:
            app.processEvents()
            time.sleep(0.02)
        for _ in range(3):  # Texts that have just changed are laid out.
            app.processEvents()
        window.grab().save(str(target := Path(__file__).with_name(name)))
        window.shut()
    print(target)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        os.environ |= {
            "PEBGUI_HOME": folder,
            "QT_QPA_PLATFORM": "offscreen",
            "QT_SCALE_FACTOR": "2",
        }
        app = start_qt()
        photograph(app, record_morning(Path(folder, "demo.sqlite")), "overview", "screenshot.png")
        photograph(app, record_evening(Path(folder, "yard.sqlite")), "schedule", "schedule.png")


if __name__ == "__main__":
    main()
