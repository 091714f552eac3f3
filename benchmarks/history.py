"""How much a day records, how a year of it reads, and how true reports and what-ifs are.

python -m benchmarks.history [size] [year] [saving] [what-if]

It needs about 3 GB in the temporary folder. The exit status says whether the targets were met.
"""

import os
import random
import shutil
import sqlite3
import sys
import tempfile
import time
from contextlib import closing
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path
from statistics import median, quantiles

from db import Store, tables
from pebgui.app.depots import demo_depot
from pebgui.app.headless import HeadlessRun, simulate
from pebgui.domain.case import Strategy
from pebgui.domain.clock import DAY, day_span
from pebgui.domain.simulation import Disturbance, DisturbanceKind, Scenario
from pebgui.domain.snapshot import Snapshot, Value
from pebgui.review.replay import Replay
from pebgui.review.report import build_report
from pebgui.review.whatif import Changes, WhatIf

FIRST_DAY = date(2027, 3, 1)
DEPOT = demo_depot()
ZONE = DEPOT.site.zone
START, END = day_span(FIRST_DAY, ZONE)
SECOND = timedelta(seconds=1)


class Both:
    """Records a run as it is, and again with the jitter of real devices and a real clock."""

    trouble = None

    def __init__(self, plain, noisy):
        self._plain, self._noisy, self._random = plain, noisy, random.Random(0)

    def record(self, record):
        self._plain.record(record)
        self._noisy.record(self._shaken(record) if isinstance(record, Snapshot) else record)

    def sync(self):
        return self._plain.sync()

    def _shaken(self, snapshot):
        def shake(power):
            noise_kw = self._random.gauss(0, 0.3 + 0.003 * abs(power.value or 0))
            return Value(round((power.value or 0) + noise_kw, 1))

        return replace(
            snapshot,
            at=snapshot.at + timedelta(microseconds=self._random.randrange(20_000)),
            grid_kw=shake(snapshot.grid_kw),
            storage=replace(snapshot.storage, power_kw=shake(snapshot.storage.power_kw)),
            piles=tuple(
                replace(pile, power_kw=shake(pile.power_kw)) if pile.power_kw.value else pile
                for pile in snapshot.piles
            ),
        )


def size(folder):
    """One demo day at the live rate of a cycle a second."""
    paths = {"as the mock gives it": folder / "day.sqlite", "with jitter": folder / "noisy.sqlite"}
    plain, noisy = (Store.create(path, DEPOT, START, "") for path in paths.values())
    empty = plain.path.stat().st_size
    with plain, noisy:
        run = HeadlessRun(Scenario(DEPOT, START, END), Both(plain.recorder(), noisy.recorder()))
        scenes = run.scenes(cycle=SECOND, quiet=SECOND)
        samples = [scene for index, scene in enumerate(scenes) if index % 173 == 0]
    with Store.open(plain.path) as store:
        replay = Replay(store, FIRST_DAY, ZONE)
        equal = sum(replay.scene(scene.snapshot.at) == scene for scene in samples)
        difference = build_report(store, FIRST_DAY, FIRST_DAY).meter.difference
    sizes_mb = {name: (path.stat().st_size - empty) / 1e6 for name, path in paths.items()}
    for name, mb in sizes_mb.items():
        print(f"A day, {name}: {mb:.2f} MB")
    print(f"Replay equals the live scene at {equal} of {len(samples)} instants")
    print(f"Report against the meter's counter: {difference:+.4%}")
    return max(sizes_mb.values()) <= 5 and equal == len(samples) and abs(difference) <= 0.001


def _repeat_day(source, target, days):
    """Copy each row of history to each later day, a day at a time as control would write them."""
    shutil.copyfile(source, target)
    with closing(sqlite3.connect(target)) as connection:
        connection.execute("ATTACH ? AS one", (str(source),))
        for day in range(1, days):
            for table in tables.HISTORY:
                values = ", ".join(_moved(column, day) for column in table.c)
                connection.execute(f"INSERT INTO {table} SELECT {values} FROM one.{table}")
            connection.commit()
    return target


def _moved(column, days):
    if isinstance(column.type, tables.Instant):
        return f'"{column.name}" + {days * DAY // tables.MICROSECOND}'
    if column.primary_key and column.type.python_type is int:
        return "NULL"
    return f'"{column.name}"' + (f" || '+{days}'" * bool(column.primary_key or column.foreign_keys))


def _forget(path):
    """Where the system allows it, drop the file from its cache, so that reads reach the disk."""
    if hasattr(os, "posix_fadvise"):
        with path.open("r+b") as stream:
            os.fsync(stream.fileno())
            os.posix_fadvise(stream.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def _timed(work, *arguments):
    began = time.perf_counter()
    result = work(*arguments)
    return result, 1000 * (time.perf_counter() - began)


def _open_day(store, day):
    replay = Replay(store, day, ZONE)
    assert replay.scene(replay.start + DAY / 2).schedule
    return replay


def year(folder):
    """A week and a year of the jittery day, read in turns so that both see the same machine."""
    if not (folder / "noisy.sqlite").exists():
        size(folder)
    files = {n: _repeat_day(folder / "noisy.sqlite", folder / f"{n}.sqlite", n) for n in (7, 365)}
    names = "open the file", "open a day", "seek"
    times_ms = {(name, days): [] for name in names for days in files}
    chance = random.Random(0)
    for _ in range(20):
        for days, path in files.items():
            _forget(path)
            store, ms = _timed(Store.open, path)
            times_ms["open the file", days].append(ms)
            _forget(path)
            with store:
                replay, ms = _timed(_open_day, store, FIRST_DAY + chance.randrange(1, days) * DAY)
                times_ms["open a day", days].append(ms)
                for _ in range(15):
                    _, ms = _timed(replay.scene, replay.start + chance.random() * DAY)
                    times_ms["seek", days].append(ms)
    met = True
    print(f"A year: {files[365].stat().st_size / 1e9:.2f} GB. In ms, median and 95th percentile:")
    for name, limit_ms in zip(names, (1000, 1000, 100), strict=True):
        week, whole = (
            (median(t), quantiles(t, n=20)[-1]) for t in (times_ms[name, n] for n in files)
        )
        ratio = whole[0] / week[0]
        print(
            f"  {name:14} week {week[0]:5.0f} {week[1]:5.0f}   year {whole[0]:5.0f} {whole[1]:5.0f}"
            f"   ratio {ratio:.2f}"
        )
        met &= whole[1] < limit_ms and ratio <= 2
    with Store.open(files[365]) as store:
        for name, days in (("month", 30), ("year", 365)):
            began = time.process_time()
            build_report(store, FIRST_DAY, FIRST_DAY + (days - 1) * DAY)
            print(f"  report of a {name}: {time.process_time() - began:.1f} s of CPU")
        print(f"  backup: {_timed(store.backup, folder / 'backup.sqlite')[1] / 1000:.0f} s")
    return met


def saving(folder):
    """A depot that really is uncoordinated should be reported to save nothing."""
    depot = DEPOT.but(policy=DEPOT.policy.but(strategy=Strategy.UNCOORDINATED))
    with Store.create(folder / "uncoordinated.sqlite", depot, START, "") as store:
        with closing(store.recorder()) as recorder:
            HeadlessRun(Scenario(depot, START, START + 3 * DAY), recorder).run()
        report = build_report(store, FIRST_DAY + DAY, FIRST_DAY + 2 * DAY)
    share = report.total.saving / report.total.cost
    print(
        f"Saving reported for an uncoordinated depot: {share:+.1%} of its cost; peak "
        f"{report.peak.grid_kw:,.0f} kW, modelled {report.uncoordinated_peak_kw:,.0f} kW"
    )
    return abs(share) < 0.03


def what_if(folder):
    """A day with a failed pile, run again unchanged, should come out as it was recorded."""
    fault = START + DAY * 0.6, Disturbance(DisturbanceKind.PILE_FAULT, 180, pile=3)
    with Store.create(folder / "what-if.sqlite", DEPOT, START, "") as store:
        with closing(store.recorder()) as recorder:
            others_s = time.process_time() - time.thread_time()
            HeadlessRun(Scenario(DEPOT, START, END, seed=7, disturbances=(fault,)), recorder).run()
        others_s = time.process_time() - time.thread_time() - others_s
        day = WhatIf(store, FIRST_DAY, ZONE)
    began = time.process_time()
    share = day.run(Changes(), simulate).like_for_like / day.recorded.cost - 1
    print(f"Recording a headless day: {others_s:.1f} s of CPU in other threads than control's")
    cpu_s = time.process_time() - began
    print(f"An unchanged what-if: {share:+.2%} on the record, in {cpu_s:.0f} s of CPU")
    return abs(share) < 0.02


def main():
    parts = {"size": size, "year": year, "saving": saving, "what-if": what_if}
    with tempfile.TemporaryDirectory() as folder:
        results = [parts[name](Path(folder)) for name in sys.argv[1:] or parts]
    sys.exit(0 if all(results) else "A target was missed.")


if __name__ == "__main__":
    main()
