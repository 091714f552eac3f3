"""Kill the running depot at random moments, and look at what each kill leaves.

    python -m benchmarks.kills [--kills 50]

The victim is the program with its window, off screen, giving overrides as fast as they are
confirmed. The first kills may hit it while it makes its file.
"""

import argparse
import os
import sqlite3
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path
from random import Random

from benchmarks import fault_injection
from pebgui.domain.errors import InputError
from pebgui.domain.snapshot import CommandState

READY, RESUMED = "ready", "resumed"


def victim(path: Path, seed: int) -> None:
    from pebgui.app import depots
    from pebgui.app.workspace import OpenDepot
    from pebgui.ui.launch import run_window

    print(READY, flush=True)
    workspace = OpenDepot(depots.open_or_demo(path), speed=120, past_days=False)

    def operate() -> None:
        desk, random = workspace.desk, Random(seed)
        while not ((scene := desk.scene()) and scene.schedule):
            time.sleep(0.02)
        while desk.scene().snapshot.piles[0].command is CommandState.NOT_SENT:
            time.sleep(0.02)
        print(RESUMED, flush=True)
        while True:
            override = fault_injection.override(random, desk.scene().snapshot)
            with suppress(InputError):
                desk.act(override).result()
                print(override.id, flush=True)
            time.sleep(random.uniform(0, 0.2))

    threading.Thread(target=operate, daemon=True).start()
    run_window(workspace)


@dataclass
class Tally:
    whole: int = 0
    confirmed: int = 0
    lost: int = 0
    waited_for: int = 0
    resumed: int = 0


def kill_repeatedly(path: Path, kills: int) -> Tally:
    """Four kills in five wait for control to resume. The others hit the start-up."""
    random, tally, confirmed = Random(1), Tally(), set()
    environment = {**os.environ, "QT_QPA_PLATFORM": "offscreen", "PEBGUI_HOME": str(path.parent)}
    for kill in range(kills):
        command = [sys.executable, "-m", __spec__.name, "--victim", path, "--seed", str(kill)]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as child:
            child.stdout.readline()
            if kill % 5:
                tally.waited_for += 1
                tally.resumed += child.stdout.readline().strip() == RESUMED
            time.sleep(random.uniform(0, 2 if kill % 5 else 0.5))
            child.kill()
            confirmed |= set(child.stdout.read().split()) - {RESUMED}
        stored = set()
        if path.exists():
            with closing(sqlite3.connect(f"{path.as_uri()}?mode=ro", uri=True)) as file:
                tally.whole += file.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
                stored = {row[0] for row in file.execute("SELECT id FROM overrides")}
        else:
            tally.whole += 1  # It is made whole or not at all.
        tally.confirmed, tally.lost = len(confirmed), max(tally.lost, len(confirmed - stored))
    return tally


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=50)
    parser.add_argument("--victim", type=Path, help=argparse.SUPPRESS)
    parser.add_argument("--seed", type=int, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.victim:
        victim(options.victim, options.seed)
        return
    with tempfile.TemporaryDirectory() as folder:
        tally = kill_repeatedly(Path(folder) / "depot.sqlite", options.kills)
    print(f"| Kills that left the file whole | {tally.whole} of {options.kills} |")
    print(f"| Confirmed overrides missing from it | {tally.lost} of {tally.confirmed} |")
    print(
        f"| Starts after a kill in which control resumed | {tally.resumed} of {tally.waited_for} |"
    )


if __name__ == "__main__":
    main()
