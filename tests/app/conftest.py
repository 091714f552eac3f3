import time
from datetime import UTC, datetime

import pytest

from pebgui.app import depots
from pebgui.app.workspace import OpenDepot
from tests.hardware.rig import RunningClock

MONDAY = datetime(2026, 3, 2, 4, tzinfo=UTC)


def eventually(holds, seconds=60):
    deadline = time.monotonic() + seconds
    while not (result := holds()):
        assert time.monotonic() < deadline, "It did not happen"
        time.sleep(0.02)
    return result


@pytest.fixture
def open_depot():
    opened = []

    def open_one(store=None, speed=0, past_days=False, clock=None):
        store, clock = store or depots.open_store(None), clock or RunningClock(MONDAY)
        opened.append(OpenDepot(store, speed, clock=clock, past_days=past_days))
        eventually(opened[-1].desk.scene)
        return opened[-1]

    yield open_one
    for workspace in opened:
        workspace.close()
