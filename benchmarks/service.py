"""How quickly a served depot stops, and whether many clients delay its cycles.

python -m benchmarks.service stop [--clicks 20]
python -m benchmarks.service load [--seconds 120]
"""

import argparse
import threading
import time
from collections import Counter
from pathlib import Path
from random import Random
from statistics import median

import httpx
import psutil

from benchmarks.fault_injection import OPERATOR
from benchmarks.service_rig import Cycles, Rig, in_control, pause, table, wait
from benchmarks.window import scaled_depot
from pebgui.app.depots import demo_depot
from pebgui.domain.actions import Override, OverrideKind
from pebgui.domain.wiring import Transport
from pebgui.ui.acting.commands import resume

WINDOWS, BOARDS, BOARD_EVERY_S, REPORT_EVERY_S = 5, 20, 2, 30


def stop_all(transport: Transport, clicks: int) -> dict[str, object]:
    """From the click in an attached window until the emulated devices have been written 0 kW."""
    with Rig() as rig:
        rig.connect(demo_depot(), transport)
        rig.serve()
        window, random, first_s, last_s = rig.window(), Random(1), [], []
        desk, piles = window.context.desk, rig.mock.piles.values()

        def running() -> int:
            storage = rig.mock.read().storage
            return sum(pile.limit_kw > 0 for pile in piles) + bool(storage.setpoint_kw)

        wait(lambda: in_control(desk))
        for pile in piles:
            if pile.bus:
                order = OverrideKind.FORCE_ON, OPERATOR, window.context.now()
                desk.act(Override(*order, pile=pile.settings.number)).result()
        counts = []
        for _ in range(clicks):
            wait(running)
            pause(random.uniform(2, 3))
            counts.append(running())
            clicked_s = time.monotonic()
            window.header.stop.click()
            wait(lambda: running() < counts[-1])
            first_s.append(time.monotonic() - clicked_s)
            wait(lambda: not running())
            last_s.append(time.monotonic() - clicked_s)
            wait(window.hold.resume.isVisible)
            resume(window.context)
            wait(window.hold.isHidden)
    return {
        f"Stop all over {transport}: {which}, median and most": (
            f"{median(took_s):.2f} s, {max(took_s):.2f} s"
        )
        for which, took_s in (("first device", first_s), (f"last of {max(counts)}", last_s))
    }


def load(seconds: float) -> dict[str, object]:
    """240 buses and 100 piles over Modbus TCP, with real windows, boards and telemetry."""
    with Rig() as rig:
        depot = scaled_depot(10)
        rig.connect(depot, Transport.TCP)
        service = psutil.Process(rig.serve().pid)
        desk, answers, ending = rig.attach(), Counter(), threading.Event()
        windows = [rig.run() for _ in range(WINDOWS)]
        token_files = [Path(rig.served[key]) for key in ("board_token_file", "token_file")]

        def client(token_file: Path, every_s: float, ask, random: Random) -> None:
            headers = {"Authorization": f"Bearer {token_file.read_text()}"}
            with httpx.Client(
                base_url=rig.served["url"], headers=headers, trust_env=False, timeout=60
            ) as http:
                while not ending.wait(every_s * random.uniform(0.9, 1.1)):
                    answers[ask(http, random).status_code] += 1

        def report(http: httpx.Client, random: Random) -> httpx.Response:
            bus = random.choice(desk.scene().snapshot.buses)
            known = {"in_depot": False} if bus.arrives else {"soc": bus.soc.value}
            return http.post(f"/api/v1/buses/{bus.id}/telemetry", json=known)

        wait(lambda: in_control(desk))
        pause(30)  # The windows are starting.
        boards = [(token_files[0], BOARD_EVERY_S, lambda http, _: http.get("/board"))] * BOARDS
        fleet = [(token_files[1], 1, report)] * (len(depot.buses) // REPORT_EVERY_S)
        rows: dict[str, object] = {}
        for name, clients in ("windows and boards", boards), ("telemetry too", fleet):
            for seed, kind in enumerate(clients):
                thread = threading.Thread(target=client, args=(*kind, Random(seed)))
                thread.start()
                rig.callback(thread.join)
            rig.callback(ending.set)
            cycles, _ = Cycles(desk), service.cpu_percent()
            pause(seconds)
            rows[f"Cycles missed with {name}"] = cycles.summary()
            rows[f"The service's share of a core with {name}"] = f"{service.cpu_percent():.0f}%"
        rows["Windows still open"] = sum(window.poll() is None for window in windows)
        return rows | {"Answers to boards and telemetry, by code": dict(answers)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["stop", "load"])
    parser.add_argument("--clicks", type=int, default=20)
    parser.add_argument("--seconds", type=float, default=120)
    options = parser.parse_args()
    if options.what == "load":
        table(load(options.seconds))
        return
    for transport in (Transport.SERIAL, Transport.TCP):
        table(stop_all(transport, options.clicks))


if __name__ == "__main__":
    main()
