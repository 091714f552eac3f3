"""Makes docs/board.png: the yard board of the demo depot, on a wall screen.

    python -m docs.board

It needs Chromium, and the development dependencies.
"""

import os
import tempfile
from contextlib import closing
from datetime import date
from pathlib import Path

from pebgui.app.depots import demo_depot
from pebgui.app.headless import HeadlessRun
from pebgui.domain.clock import HOUR, MINUTE, wall_time
from pebgui.domain.moves import next_moves
from pebgui.domain.simulation import Disturbance, DisturbanceKind, Scenario
from pebgui.service.host import Host
from tests.service.browser import Browser
from tests.ui.still import StillDesk

TARGET = Path(__file__).with_suffix(".png")


def telling_scene():
    """The first with something in each column, after a bus has lost charge."""
    depot = demo_depot()
    start = wall_time(date(2026, 3, 2), 8 * 60, depot.site.zone)
    run = HeadlessRun(Scenario(depot, start, start + 3 * HOUR))
    for scene in run.scenes():
        buses = scene.snapshot.buses
        if scene.snapshot.at == start + 90 * MINUTE:
            next_out = min((bus for bus in buses if not bus.arrives), key=lambda bus: bus.departs)
            run.mock.inject(Disturbance(DisturbanceKind.BUS_DRAINED, bus=next_out.id, amount=200))
        if (
            scene.snapshot.at > start + 90 * MINUTE
            and any(bus.short_kwh for bus in buses)
            and next_moves(scene)
        ):
            break
    return scene


def main() -> None:
    scene = telling_scene()
    with tempfile.TemporaryDirectory() as folder:
        os.environ["PEBGUI_HOME"] = folder
        with closing(Host(StillDesk(scene.depot, scene))) as host, Browser() as browser:
            browser.open(host.status.board_url, 1600, 900)
            browser.screenshot(TARGET)
    print(TARGET)


if __name__ == "__main__":
    main()
