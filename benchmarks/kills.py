"""Kill a connected depot's window, and then its service, at random moments.

    python -m benchmarks.kills [--kills 50] [--only window|service] [--transport ocpp]

The demo depot controls the emulator in real time, by default over Modbus TCP.
"""

import argparse
import sqlite3
import threading
import time
from contextlib import closing, suppress
from random import Random
from statistics import median

import psutil

from benchmarks import fault_injection
from benchmarks.service_rig import Cycles, Rig, in_control, pause, table, wait
from pebgui.app.depots import demo_depot
from pebgui.domain.errors import InputError
from pebgui.domain.wiring import Transport


def kill_windows(rig: Rig, kills: int) -> dict[str, object]:
    """The first window starts the service. Every fifth kill hits a window's start-up."""
    random, desk, window = Random(1), rig.attach(), rig.run()
    wait(lambda: in_control(desk))
    service = psutil.Process(desk.service.status.pid)
    rig.callback(service.kill)
    cycles = Cycles(desk)
    for kill in range(kills):
        if kill % 5 < 4:
            process = psutil.Process(window.pid)
            wait(lambda process=process: _is_drawing(process))
        pause(random.uniform(0, 1.5))
        window.kill()
        window.wait()
        window = rig.run()
    same = desk.service.status.pid == service.pid and not desk.lost
    return {
        f"Cycles missed over {kills} kills of the window": cycles.summary(),
        "The first service still ran": same,
    }


def _is_drawing(window: psutil.Process) -> bool:
    """A window reads a font only once it is attached, and lays out its frame."""
    return any(region.path.endswith((".ttf", ".otf")) for region in window.memory_maps())


def kill_services(rig: Rig, kills: int) -> dict[str, object]:
    """A real window stays open, and gives overrides as fast as they are confirmed.

    Before every fifth restart, one more service is killed during its start-up.
    """
    random, service, window = Random(1), rig.serve(), rig.window()
    desk, confirmed, ending = window.context.desk, [], threading.Event()
    noticed_s, back_s, cpu_s, whole, lost = [], [], [], 0, set()

    def operate(random: Random) -> None:
        while not ending.wait(random.uniform(0, 0.2)):
            override = fault_injection.override(random, desk.scene().snapshot)
            with suppress(InputError):
                desk.act(override).result()
                confirmed.append(override.id)

    operator = threading.Thread(target=operate, args=(Random(2),), daemon=True)
    operator.start()
    for kill in range(kills):
        wait(lambda: in_control(desk))
        pause(random.uniform(0, 2))
        service.kill()
        noticed_s.append(wait(window.service_strip.start.isVisible))
        if kill % 5 == 0:
            starting = rig.run("serve")
            pause(random.uniform(0, 1.5))
            starting.kill()
            starting.wait()
            pause(1)
        with closing(sqlite3.connect(f"{rig.path.as_uri()}?mode=ro", uri=True)) as file:
            whole += file.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
            lost |= set(confirmed) - {row[0] for row in file.execute("SELECT id FROM overrides")}
        old, restarted_s, service = window.context.live, time.monotonic(), rig.run("serve")
        wait(lambda old=old: window.banner.isVisible() and window.context.live not in (old, None))
        back_s.append(time.monotonic() - restarted_s)
        cpu_s.append(sum(psutil.Process(service.pid).cpu_times()[:2]))
    wait(lambda: in_control(desk))
    ending.set()
    operator.join()
    return {
        "Kills of the service that left the file whole": f"{whole} of {kills}",
        "Confirmed overrides missing from it": f"{len(lost)} of {len(confirmed)}",
        "From the kill until the window shows it, median and most": _spread(noticed_s),
        "From the restart until the window is back": _spread(back_s),
        "The service's processor time until then": _spread(cpu_s),
    }


def _spread(seconds: list[float]) -> str:
    return f"{median(seconds):.1f} s, {max(seconds):.1f} s"


def main() -> None:
    victims = {"window": kill_windows, "service": kill_services}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=50)
    parser.add_argument("--only", choices=victims)
    parser.add_argument("--transport", type=Transport, default=Transport.TCP)
    options = parser.parse_args()
    for victim in [options.only] if options.only else victims:
        with Rig() as rig:
            rig.connect(demo_depot(), options.transport)
            table(victims[victim](rig, options.kills))


if __name__ == "__main__":
    main()
