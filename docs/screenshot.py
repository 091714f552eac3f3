"""Makes docs/screenshot.png: the demo depot in its window, on a busy morning.

    python docs/screenshot.py

It needs no display.
"""

import os
import tempfile
import time
from contextlib import closing
from datetime import date
from pathlib import Path

from db import Store
from pebgui.app.depots import demo_depot
from pebgui.app.headless import HeadlessRun
from pebgui.app.workspace import OpenDepot
from pebgui.domain.actions import Override, OverrideKind
from pebgui.domain.clock import HOUR, MINUTE, wall_time
from pebgui.domain.simulation import Scenario
from pebgui.ui.launch import start_qt
from pebgui.ui.window import MainWindow

TARGET = Path(__file__).with_suffix(".png")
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


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        os.environ |= {
            "PEBGUI_HOME": folder,
            "QT_QPA_PLATFORM": "offscreen",
            "QT_SCALE_FACTOR": "2",
        }
        app = start_qt()
        store = record_morning(Path(folder, "demo.sqlite"))
        start = store.last_snapshot().at
        with closing(OpenDepot(store, speed=30, past_days=False)) as workspace:
            window = MainWindow(workspace)
            window.context.set_operator(OPERATOR)
            window.resize(1440, 860)
            window.show()
            while not (scene := window.context.live) or scene.snapshot.at < start + 4 * MINUTE:
                app.processEvents()
                time.sleep(0.02)
            window.grab().save(str(TARGET))
            window.shut()
    print(TARGET)


if __name__ == "__main__":
    main()
