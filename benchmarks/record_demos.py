"""Renews the recordings with which the demos open. Run it after changing a demo's settings.

python -m benchmarks.record_demos
"""

import csv
from datetime import date
from statistics import fmean

from pebgui.app.day_so_far import COLUMNS, ROW_MIN, recording_path
from pebgui.app.depots import demo_depot, demo_names
from pebgui.app.headless import HeadlessRun
from pebgui.domain.clock import HOUR, wall_time
from pebgui.domain.simulation import Scenario

DAY = date(2026, 3, 10)
OPENS_MIN = {"demo": 8 * 60 + 30, "demo-yard": 21 * 60 + 30}
"""Busy times: the first has buses queueing, and at the second the last are coming home."""
RUN_IN = 6 * HOUR
"""From before the evening's arrivals, so that the night has a whole day's driving to make up."""


def record(name: str) -> None:
    depot = demo_depot(name)
    midnight, end = (wall_time(DAY, minute, depot.site.zone) for minute in (0, OPENS_MIN[name]))
    run = HeadlessRun(Scenario(depot, midnight - RUN_IN, end))
    run.run()
    usage = [minute for minute in run.recorder.usage if minute.start >= midnight]
    with recording_path(name).open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(COLUMNS)
        for first in range(0, len(usage), ROW_MIN):
            row = usage[first : first + ROW_MIN]
            kwh = [(m.other_kwh, m.piles_kwh, m.storage_in_kwh - m.storage_out_kwh) for m in row]
            powers_kw = (round(60 * fmean(column)) for column in zip(*kwh, strict=True))
            soc = row[-1].storage_soc
            writer.writerow([*powers_kw, "" if soc is None else round(soc, 3)])


if __name__ == "__main__":
    for demo in demo_names():
        record(demo)
