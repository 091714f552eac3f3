"""A depot that a service runs, behind the `Desk` port."""

import os
import subprocess
import sys
from functools import partial
from pathlib import Path
from threading import Thread
from time import monotonic, sleep
from typing import IO

from db import Store
from pebgui.app import depots
from pebgui.app.child import in_child
from pebgui.domain.desk import Scene
from pebgui.domain.errors import InputError
from pebgui.domain.home import home
from pebgui.domain.progress import Progress
from pebgui.domain.simulation import Outcome, Scenario
from pebgui.service.private import ServiceFolder, announced_depots
from pebgui.service.remote import Link, RemotePort, is_served
from resources import ROOT

START_WITHIN_S = 60.0
"""Ample for a slow PC that has just booted."""
RIVAL_WITHIN_S = 8.0
"""How long one that holds the file may need until it answers."""


class AttachedDesk(RemotePort):
    """It reads history from the file itself, so that no report or replay burdens control.

    It takes over the store. Closing it leaves the service running.
    """

    def __init__(self, store: Store, *, starting: bool = False) -> None:
        """`starting`: its service is about to be started, and so is not missed yet."""
        self.history, self.path, self.is_demo = store, store.path, store.is_demo
        self._folder, self._starting = ServiceFolder(store.path), starting
        super().__init__(Link(self._folder, store.depot()))
        # A closed store opens the file for each read. So a service can mend or replace it.
        store.close()

    @property
    def lost(self) -> str | None:
        return None if self._starting else self._link.lost

    def scene(self) -> Scene | None:
        return self._link.scene

    def cycle_age_s(self) -> float:
        return monotonic() - self._link.cycled_s

    def simulate(self, scenario: Scenario, progress: Progress) -> Outcome:
        from pebgui.app.headless import simulate

        return in_child(partial(simulate, scenario), progress)

    def backup(self, target: Path) -> None:
        self.history.backup(target)

    def start_service(self, speed: float) -> None:
        """Waits until this or any other service of the depot answers."""
        try:
            if not self._link.refresh():
                self._launch(speed)
        finally:
            self._starting = False

    def close(self) -> None:
        self._link.close()

    def _launch(self, speed: float) -> None:
        self._folder.make()
        output = self._folder.path / "start.log"
        with output.open("wb") as errors:
            arguments = "serve", "--db", str(self.path.resolve()), "--speed", str(speed)
            service = run_apart(*arguments, errors=errors)
        deadline_s = monotonic() + START_WITHIN_S
        while not self._link.refresh():
            if service.poll() is not None:  # Another service may have been a moment quicker.
                deadline_s = min(deadline_s, monotonic() + RIVAL_WITHIN_S)
            if monotonic() > deadline_s:
                said = output.read_text("utf-8", "replace").strip().rpartition("\n")[2]
                silent = f"The service does not answer. Its log is {self._folder.log_file}"
                raise InputError(said.removeprefix("pebgui: ") or silent)
            sleep(0.1)


def live_elsewhere() -> Path | None:
    """A connected depot that is being served under another name, while the default one is idle.

    A window that is opened without a name shows that one, or it would run on unseen.
    """
    usual = depots.chosen_path(None)
    if usual.exists() and (is_served(usual) or _is_connected(usual)):
        return None
    return next(
        (path for path in announced_depots() if is_served(path) and _is_connected(path)), None
    )


def _is_connected(path: Path) -> bool:
    try:
        with Store.open(path) as store:
            return store.depot().wiring is not None
    except InputError:  # Opening it says what is wrong.
        return False


def run_apart(*arguments: str, errors: IO[bytes] | None = None) -> subprocess.Popen[bytes]:
    """Start another pebgui, which goes on when this one and its terminal have ended."""
    # Without a place for its errors it is a window, which shows in a dialog why it cannot open.
    program = ["-m", "pebgui"] if errors else ["-c", "import pebgui.cli; pebgui.cli.desktop()"]
    flags = 0
    if sys.platform == "win32":
        flags = subprocess.CREATE_NO_WINDOW | subprocess.CREATE_NEW_PROCESS_GROUP
    process = subprocess.Popen(
        [sys.executable, *program, *arguments],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=errors or subprocess.DEVNULL,
        cwd=ROOT.parent,
        env=os.environ | {"PEBGUI_HOME": str(home().resolve())},
        start_new_session=True,
        creationflags=flags,
    )
    Thread(target=process.wait, name="reaper", daemon=True).start()
    return process
