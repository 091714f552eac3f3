"""A desk that shows any scene, for states that a running depot is slow to reach."""

from concurrent.futures import Future
from dataclasses import replace
from pathlib import Path

from pebgui.service.seat import Passphrase


def finished(result=None):
    future = Future()
    future.set_result(result)
    return future


class StillDesk:
    def __init__(self, depot, scene=None):
        self.path = Path("still.db")
        self.depot, self.shown = depot, scene
        self.history = self.simulation = self.commissioning = None
        self.service = self.lost = None
        self.supervisor = Passphrase(lambda: self.depot)
        self.is_demo = False
        self.age_s = 0.0
        self.actions = []

    def scene(self):
        return self.shown

    def cycle_age_s(self):
        return self.age_s

    def act(self, action):
        self.actions.append(action)
        return finished()

    def preview(self, override):
        return Future()

    def configure(self, depot, by, base=None):
        self.depot = depot
        return finished()


class StillWorkspace:
    def __init__(self, desk):
        self.desk = desk
        self.default_path = desk.path
        self.demos = {}

    def compute(self, job, progress):
        return job(progress)


def show(window, *, piles=None, buses=None, **changes):
    """Change the still desk's snapshot. `piles` and `buses` map a number or id to its changes."""
    desk = window.context.desk
    snapshot = desk.shown.snapshot
    changes["piles"] = tuple(replace(p, **(piles or {}).get(p.number, {})) for p in snapshot.piles)
    changes["buses"] = tuple(replace(b, **(buses or {}).get(b.id, {})) for b in snapshot.buses)
    desk.shown = replace(desk.shown, snapshot=replace(snapshot, **changes))
    window.tick()
