import time

import pytest

from pebgui.app import depots
from pebgui.app.workspace import OpenDepot


def eventually(holds, seconds=60):
    deadline = time.monotonic() + seconds
    while not (result := holds()):
        assert time.monotonic() < deadline, "It did not happen"
        time.sleep(0.02)
    return result


@pytest.fixture
def open_depot():
    opened = []

    def open_one(store=None, speed=0, past_days=False):
        opened.append(OpenDepot(store or depots.open_store(None), speed, past_days=past_days))
        eventually(opened[-1].desk.scene)
        return opened[-1]

    yield open_one
    for workspace in opened:
        workspace.close()
